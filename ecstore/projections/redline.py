"""What differs, cell by cell: across one change, or between two versions."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from ecstore.deltas import Delta, LevelEdit, Place
from ecstore.projections.cells import Cell, Entry, edited, line_values
from ecstore.projections.state import State
from ecstore.values.fields import DEFINITION


class Difference(NamedTuple):
    """One cell, before and after. Empty text is no value: an added line's quantity is empty before."""

    kind: Literal["line", "part", "definition", "level", "total", "cost", "family", "value", "order"]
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

    @staticmethod
    def before(state: State, at: int, delta: Delta) -> "Effect":
        """Call this before the change is applied."""
        entry, cell = state.structure.entry, state.part_data.cell
        return Effect(
            at,
            delta,
            [entry(parent, component, position) for parent, component, position, _, _ in delta.lines],
            [[cell(part, field) for field in cells] for part, cells in delta.parts],
        )

    def differences(self) -> Iterator[Difference]:
        """Every cell that the change sets, even to the value that it had, and every cell that it clears."""
        for edit, entry in zip(self.delta.lines, self.entries, strict=True):
            parent, component, position, quantity, fields = edit
            before, after = line_values(entry), line_values(edited(entry, self.at, quantity, fields))
            named = {field for field, value in (fields or {}).items() if value}
            named |= set() if quantity is None else {"quantity"}
            yield from line_differences(Place(parent, component, position), before, after, named)
        for (part, cells), held in zip(self.delta.parts, self.cells, strict=True):
            for (field, value), (old, since) in zip(cells.items(), held, strict=True):
                if old or value:
                    yield part_difference(part, field, old, value if self.at > since else old)
        yield from level_differences(self.delta.levels)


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


def part_difference(part: str, field: str, before: str, after: str) -> Difference:
    return Difference("definition" if field == DEFINITION else "part", "", part, field, before, after)


def level_differences(moves: Iterable[LevelEdit]) -> Iterator[Difference]:
    for part, before, after in moves:
        yield Difference("level", "", part, "level", str(before or ""), str(after or ""))
