"""What differs, cell by cell: across one change, or between two versions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from ecstore.deltas import Delta, LevelEdit, Place, Setting
from ecstore.intents import Intent, Named
from ecstore.projections.cell_precedence import Cell, Entry, edited, line_values
from ecstore.projections.definitions import Stamped
from ecstore.projections.state import State
from ecstore.values.fields import COMPONENT, DEFINITION, shown


class Difference(NamedTuple):
    """One cell, before and after. Empty text is no value: an added line's quantity is empty before."""

    kind: Literal[
        "line", "part", "definition", "level", "total", "cost", "family", "value", "order", "date", "policy"
    ]
    parent: str
    part: str
    field: str
    before: str
    after: str
    position: str = ""

    @property
    def action(self) -> str:
        """One of `added`, `removed`, `changed` and `unchanged`."""
        if self.before == self.after:
            return "unchanged"
        return "changed" if self.before and self.after else "removed" if self.before else "added"


class Effect(NamedTuple):
    """What one change did on its effective date. It holds the cells as they were, and is spelled out later."""

    at: int
    delta: Delta
    entries: Sequence[Entry]
    cells: Sequence[Sequence[Cell]]
    texts: Sequence[tuple[str, str, str]]  # each item whose definition it edits, with that before and after
    intent: Intent

    @staticmethod
    def before(state: State, at: int, delta: Delta, intent: Intent) -> "Effect":
        """Call this before the change is applied."""
        entry, cell = state.structure.place, state.part_data.cell
        return Effect(
            at,
            delta,
            [entry(it.parent, it.component, it.position) for it in delta.lines],
            [[cell(part, field) for field in cells] for part, cells in delta.parts],
            list(_texts(state, at, delta)),
            intent,
        )

    def differences(self) -> Iterator[Difference]:
        """Every cell that the change sets, even to the value that it had, and every cell that it clears."""
        names = {it.place: it for it in self.intent.named}
        for edit, entry in zip(self.delta.lines, self.entries, strict=True):
            parent, component, position, quantity, fields = edit
            line, named = (
                Place(parent, component, position),
                names.pop(Place(parent, component, position), None),
            )
            before, after = (_data(it) for it in (entry, edited(entry, self.at, quantity, fields)))
            if named and named.successor:
                yield from _replacement(named, before if before and after else named.values)
                continue
            given = {field for field, value in Setting(quantity, fields).values.items() if value}
            called = Place(parent, named.component, named.position) if named else line
            yield from line_differences(called, before, after, given)
        shown_by_text = {edit[:3] for edit in self.delta.statements}
        for named in (it for place, it in names.items() if place not in shown_by_text):
            yield from _replacement(named, named.values)
        for item, old, new in self.texts:
            yield from include_differences(item, old, new)
        for (part, cells), held in zip(self.delta.parts, self.cells, strict=True):
            for (field, value), (old, since) in zip(cells.items(), held, strict=True):
                if (old or value) and field != DEFINITION:
                    yield Difference("part", "", part, shown(field), old, value if self.at > since else old)
        for item, old, new in self.texts:
            yield Difference("definition", "", item, DEFINITION, old, new)
        yield from level_differences(self.delta.levels)


def _texts(state: State, at: int, delta: Delta) -> Iterator[tuple[str, str, str]]:
    edits: dict[str, list[Stamped]] = {}
    for edit in delta.statements:
        edits.setdefault(edit.parent, []).append((at, edit))
    for item, own in edits.items():
        yield item, state.definitions.text(item), state.definitions.text_after(item, own)
    for item, cells in delta.parts:
        if DEFINITION in cells:
            yield (
                item,
                state.definitions.text(item),
                state.definitions.text_after(item, (), (cells[DEFINITION], at)),
            )


def _data(entry: Entry) -> dict[str, str]:
    values = line_values(entry)
    values.pop(COMPONENT, None)
    return values


def _replacement(named: Named, before: Mapping[str, str]) -> Iterator[Difference]:
    """It reads as the old part's removal and the new part's line."""
    yield from line_differences(Place(named.parent, named.component, named.position), dict(before), {})
    yield from line_differences(
        Place(named.parent, named.successor, named.new_position), {}, dict(named.values)
    )


def line_differences(
    line: Place, before: dict[str, str], after: dict[str, str], also: Iterable[str] = ()
) -> Iterator[Difference]:
    for field in before | after:
        if before.get(field) != after.get(field) or field in also:
            yield Difference(
                "line",
                line.parent,
                line.component,
                field,
                before.get(field, ""),
                after.get(field, ""),
                line.position,
            )


def include_differences(item: str, before: str, after: str) -> Iterator[Difference]:
    """The includes that differ between two texts of a definition, as lines. The condition is one of their fields."""
    from ecstore.definitions.lines import paired  # most stores have no definitions

    for old, new in paired(before, after):
        line = new or old
        assert line
        was, now = (it.values if it else {} for it in (old, new))
        if old and new and old.position != new.position:
            was, now = was | {"position": old.position}, now | {"position": new.position}
        yield from line_differences(Place(item, line.part, line.position), was, now)


def level_differences(moves: Iterable[LevelEdit]) -> Iterator[Difference]:
    for part, before, after in moves:
        yield Difference("level", "", part, "level", str(before or ""), str(after or ""))
