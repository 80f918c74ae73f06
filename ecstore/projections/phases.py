"""A version's BOMs over a range of days, for plans in which scheduled changes phase in."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ecstore.deltas import Delta, LineEdit
from ecstore.events import FOREVER
from ecstore.projections.cell_precedence import ABSENT, edited
from ecstore.projections.places import filler, renames, shown
from ecstore.projections.quantities import Entries, Factors
from ecstore.projections.state import State
from ecstore.values.definitions import is_generic
from ecstore.values.fields import COMPONENT

_PLANNED_FIELDS = ("unit", "batch", "lead_time", "phantom")


class Timed(NamedTuple):
    """A change's stamp, the days on which it is in force, and its edits."""

    at: int
    first: int
    last: int
    delta: Delta


class Phases:
    """One state, as on the first day, and beside it the edits that come and go later.

    Edits commute, so a column on any day is the first day's plus the edits in force then. With no
    timed changes, this is simply the state on all days.
    """

    def __init__(
        self, state: State, changes: Iterable[Timed] = (), defined: Iterable[tuple[str, int]] = ()
    ) -> None:
        self._state = state
        self._lines: defaultdict[str, list[tuple[int, int, int, LineEdit]]] = defaultdict(list)
        self._cells: defaultdict[tuple[str, str], list[tuple[int, int, int, str]]] = defaultdict(list)
        self._named: dict[str, int] = {}  # the first day on which each part is edited
        self._parents: defaultdict[str, list[str]] = defaultdict(list)
        # The first day of each item that the timed changes make generic.
        self.defined = {it: day for it, day in sorted(defined, reverse=True) if not self._is_generic(it)}
        for at, first, last, delta in changes:
            for part in {*(edit.parent for edit in delta.lines), *dict(delta.parts)}:
                self._named[part] = min(first, self._named.get(part, first))
            for edit in delta.lines:
                self._lines[edit.parent].append((at, first, last, edit))
                for part in {edit.component, *self._fillers(edit)}:
                    self._parents[part].append(edit.parent)
                    self._named[part] = min(first, self._named.get(part, first))
            for part, cells in delta.parts:
                for field in cells.keys() & _PLANNED_FIELDS:
                    self._cells[part, field].append((at, first, last, cells[field]))
        self._factors = Factors()

    def _is_generic(self, item: str) -> bool:
        return is_generic(self._state.definitions.text(item))

    def _fillers(self, edit: LineEdit) -> Iterator[str]:
        structure = self._state.structure
        if edit.fields and COMPONENT in edit.fields:
            yield edit.fields[COMPONENT]
        if structure.renamed(edit.parent):
            yield filler(edit.component, structure.place(edit.parent, edit.component, edit.position))

    def names(self, part: str) -> bool:
        return part in self._named

    def exists(self, part: str, day: int) -> bool:
        structure = self._state.structure
        held = structure.components(part) or structure.row(part) or self._state.part_data.cells(part)
        return bool(held) or self._named.get(part, FOREVER) <= day

    def is_used(self, part: str, day: int) -> bool:
        parents = {*self._state.structure.row(part), *self._parents.get(part, ())}
        return any(part in self.entries(parent, day).numbers for parent in parents)

    def turning_days(self, part: str) -> list[int]:
        """0, and each day on which the part's lines or planning data may change."""
        edits = [
            *self._lines.get(part, ()),
            *(cell for f in _PLANNED_FIELDS for cell in self._cells.get((part, f), ())),
        ]
        return sorted({0, *(day for _, first, last, _ in edits for day in (first, last + 1))})

    def value(self, part: str, field: str, day: int) -> str:
        value, since = self._state.part_data.cell(part, field)
        for at, first, last, later in self._cells.get((part, field), ()):
            if first <= day <= last and at > since:
                value, since = later, at
        return value

    def lead_time(self, part: str, day: int, today: int) -> str:
        """A late order can be due before its part's first lead time takes effect. That one then holds, not 0.

        It does not if it is still to come for a part that already exists.
        """
        edits = self._cells.get((part, "lead_time"), ())
        first = min((first for _, first, last, _ in edits if last >= FOREVER), default=0)
        value = self.value(part, "lead_time", day)
        if value or day >= first:
            return value
        return "" if first > today and self.exists(part, first - 1) else self.value(part, "lead_time", first)

    def entries(self, parent: str, day: int) -> Entries:
        column = self._state.structure.column(parent)
        if parent in self._lines:
            column = {
                component: dict(lines) for component, lines in self._state.structure.places(parent).items()
            }
            for at, first, last, (_, component, position, quantity, fields) in self._lines[parent]:
                if first <= day <= last:
                    lines = column.setdefault(component, {})
                    lines[position] = edited(lines.get(position, ABSENT), at, quantity, fields)
            if self._state.structure.renamed(parent) or any(
                renames(edit) for *_, edit in self._lines[parent]
            ):
                column = shown(column)
        return self._factors.entries(column, self.value(parent, "batch", day), self.unit)

    def unit(self, part: str) -> str:
        """The one unit that the part has in these days, if it has one."""
        return next(iter(self.units(part)), "")

    def units(self, part: str) -> list[str]:
        held = [
            self._state.part_data.cell(part, "unit")[0],
            *(unit for *_, unit in self._cells.get((part, "unit"), ())),
        ]
        return [unit for unit in held if unit]

    def line_units(self, part: str) -> set[str]:
        """For a part without a unit, those of the lines read so far."""
        return self._factors.unconverted.get(part, set())
