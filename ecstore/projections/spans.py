"""All dates at once: each line and each part, for every stretch of days over which it stays the same."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

from ecstore.events import FOREVER
from ecstore.projections.cell_precedence import ABSENT, POSITION_MASK, Column, Entry, edited, extra_values
from ecstore.projections.phases import Timed
from ecstore.projections.places import Key, labels, renames
from ecstore.projections.quantities import Factors
from ecstore.values.exact import Number
from ecstore.values.fields import AS_REQUIRED, COMPONENT, NUMBER, UNIFIED

_T = TypeVar("_T")


class LineState(NamedTuple):
    parent: str
    part: str
    position: str
    quantity: str
    per_parent: Number | None  # in the part's own unit, with scrap and batch applied
    fields: dict[str, str]
    change: int  # the position of the latest of those that give it these values


class PartState(NamedTuple):
    part: str
    first_number: str
    cells: dict[str, str]


class _Edit(NamedTuple):
    first: int
    last: int
    at: int
    quantity: str | None
    fields: dict[str, str] | None


class _Counting(NamedTuple):
    """What a part's lines need of its data."""

    number: str
    unit: str = ""
    batch: str = ""


class _Steps(Generic[_T]):
    """A value that changes on some days."""

    def __init__(self, before: _T, days: Iterable[int], on: Callable[[int], _T]) -> None:
        """`on` is asked about each day once, in order."""
        self.days: list[int] = []
        self._values = [before]
        for day in days:
            if (value := on(day)) != self._values[-1]:
                self.days.append(day)
                self._values.append(value)

    def on(self, day: int) -> _T:
        return self._values[bisect_right(self.days, day)]

    def stretches(self) -> Iterator[tuple[int, int, _T]]:
        """Each with its first and last day."""
        return zip(self.days, [*(day - 1 for day in self.days[1:]), FOREVER], self._values[1:], strict=False)


class Spans:
    """`changes` are all that a branch has for one serial, with each part under its first number."""

    def __init__(self, changes: Iterable[Timed]) -> None:
        self._lines: defaultdict[str, defaultdict[Key, list[_Edit]]] = defaultdict(partial(defaultdict, list))
        self._parts: defaultdict[str, list[_Edit]] = defaultdict(list)
        self._relabelled: set[str] = set()
        self._counting: dict[str, _Steps[_Counting]] = {}
        self._factors = Factors()
        self._named: dict[str, int] = {}  # the first day on which each part is on a line or has data
        for at, first, last, delta in sorted(changes, key=lambda it: it.first):
            for edit in delta.lines:
                parent, component, position, quantity, fields = edit
                self._lines[parent][component, position].append(_Edit(first, last, at, quantity, fields))
                self._named.setdefault(parent, first)
                self._named.setdefault(component, first)
                if renames(edit):
                    self._relabelled.add(parent)
                    self._named.setdefault((fields or {}).get(COMPONENT, component), first)
            for part, cells in delta.parts:
                self._named.setdefault(part, first)
                self._parts[part].append(_Edit(first, last, at, None, cells))

    def under(self, top: str | None) -> list[str]:
        """A part and all that is ever under it, or every part, by first number."""
        found = {*self._lines, *self._parts} if top is None else {top}
        waiting = list(found)
        while waiting:
            for (born, _), edits in self._lines.get(waiting.pop(), {}).items():
                for part in {born, *(it.fields.get(COMPONENT, born) for it in edits if it.fields)} - found:
                    found.add(part)
                    waiting.append(part)
        return sorted(found)

    def part(self, part: str) -> Iterator[tuple[int, int, PartState]]:
        """From when it is first named, so that every line finds its parts. A duplicate ends where it is unified."""
        entries = _entries(self._parts.get(part, ()))

        days = [self._named[part], *entries.days] if part in self._named else []

        def on(day: int) -> PartState | None:
            cells = extra_values(entries.on(day).cells)
            return None if UNIFIED in cells else PartState(cells.pop(NUMBER, part), part, cells)

        return ((first, last, it) for first, last, it in _Steps(None, days, on).stretches() if it)

    def lines(self, parent: str) -> Iterator[tuple[int, int, LineState]]:
        places = {key: _entries(edits) for key, edits in self._lines.get(parent, {}).items()}
        named = _labels(places) if parent in self._relabelled else None
        for key, entries in sorted(places.items()):
            fillers = {it[key][0] for _, _, it in named.stretches() if key in it} if named else [key[0]]
            days = {*entries.days, *(named.days if named else ())}
            days.update(*(self._counted(it).days for it in (parent, *fillers)))
            steps = _Steps(None, sorted(days), partial(self._line, parent, key, entries, named))
            yield from ((first, last, it) for first, last, it in steps.stretches() if it)

    def _line(
        self, parent: str, key: Key, entries: _Steps[Entry], named: _Steps[dict[Key, Key]] | None, day: int
    ) -> LineState | None:
        if not (entry := entries.on(day)).present:
            return None
        part, position = named.on(day)[key] if named else key
        above, own = self._counted(parent).on(day), self._counted(part).on(day)
        share = self._factors.share(own.number, entry, above.batch, lambda _: own.unit)
        fields = extra_values(entry.cells)
        fields.pop(COMPONENT, None)
        latest = max(entry.since, *(at for _, at in entry.cells.values())) if entry.cells else entry.since
        per_parent = None if entry.quantity == AS_REQUIRED else share
        return LineState(
            above.number, own.number, position, entry.quantity, per_parent, fields, latest & POSITION_MASK
        )

    def _counted(self, part: str) -> _Steps[_Counting]:
        if part not in self._counting:
            edits = self._parts.get(part, ())
            entries = _entries(
                [it for it in edits if not {NUMBER, "unit", "batch"}.isdisjoint(it.fields or ())]
            )

            def on(day: int) -> _Counting:
                cells = extra_values(entries.on(day).cells)
                return _Counting(cells.get(NUMBER, part), cells.get("unit", ""), cells.get("batch", ""))

            self._counting[part] = _Steps(_Counting(part), entries.days, on)
        return self._counting[part]


def _entries(edits: Sequence[_Edit]) -> _Steps[Entry]:
    """Edits commute, so those that last are applied once, and those that lapse are laid over them day by day."""
    starting = {
        day: list(some) for day, some in groupby(sorted(edits, key=lambda it: it.first), lambda it: it.first)
    }
    lasting, lapsing = ABSENT, list[_Edit]()

    def on(day: int) -> Entry:
        nonlocal lasting, lapsing
        for it in starting.get(day, ()):
            if it.last == FOREVER:
                lasting = edited(lasting, it.at, it.quantity, it.fields)
            else:
                lapsing.append(it)
        entry, lapsing = lasting, [it for it in lapsing if day <= it.last]
        for it in lapsing:
            entry = edited(entry, it.at, it.quantity, it.fields)
        return entry

    return _Steps(ABSENT, sorted({*starting, *(it.last + 1 for it in edits if it.last < FOREVER)}), on)


def _labels(places: dict[Key, _Steps[Entry]]) -> _Steps[dict[Key, Key]]:
    def on(day: int) -> dict[Key, Key]:
        column: Column = {}
        for (born, slot), entries in places.items():
            column.setdefault(born, {})[slot] = entries.on(day)
        return labels(column)

    return _Steps({}, sorted({day for it in places.values() for day in it.days}), on)
