"""A state as users see it, with each renamed part under the number that it has in that version.

A renumbering is one to one, so the same pivot and edits, read through it, make the same state under other names.
Totals, plans and families therefore know nothing of renames.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from ecstore.deltas import Delta, LineEdit, PartEdit, Place
from ecstore.projections.cell_precedence import Cell, Column, Entry
from ecstore.projections.definitions import Definitions, Stamped
from ecstore.projections.levels import LevelFile
from ecstore.projections.part_data import PartData
from ecstore.projections.state import State
from ecstore.projections.structure import Structure
from ecstore.projections.tables import COLUMNS, FIELD, Tables
from ecstore.values.definitions import VARIANT_OF
from ecstore.values.fields import COMPONENT, NUMBER
from ecstore.values.renumbering import Renumbering


def numbers_in(state: State) -> Renumbering:
    """From each part's first number to the one that it has there."""
    return Renumbering(state.recorded.part_data.values(NUMBER))


def renumbered(state: State, numbers: Renumbering) -> State:
    """`numbers` start from first numbers. No more changes can be applied to the result."""
    return _Renumbered(state.recorded, numbers) if numbers else state.recorded


def renumbered_delta(delta: Delta, numbers: Renumbering) -> Delta:
    """Its lines and part data. Statements, and the parts that keyed cells name, stay as they are."""
    if not numbers:
        return delta
    lines = [
        LineEdit(
            numbers(parent),
            numbers(component),
            position,
            quantity,
            cells and _naming(cells, COMPONENT, numbers),
        )
        for parent, component, position, quantity, cells in delta.lines
    ]
    parts = [PartEdit(numbers(part), _naming(cells, VARIANT_OF, numbers)) for part, cells in delta.parts]
    return delta._replace(lines=lines, parts=parts)


def _naming(cells: dict[str, str], field: str, numbers: Renumbering) -> dict[str, str]:
    return cells | {field: numbers(cells[field])} if field in cells else cells


class _Renumbered(State):
    def __init__(self, recorded: State, numbers: Renumbering) -> None:
        self._recorded, self.numbers = recorded, numbers
        self.base = base = _Tables(recorded.base, numbers)
        self.structure = Structure(base, numbers.back)
        self.part_data = PartData(base)
        self.definitions = _Definitions(recorded.definitions, numbers)
        self.levels = LevelFile(base, self.structure)
        for at, delta in recorded.applied:
            lines, parts, _, _ = renumbered_delta(delta, numbers)
            if lines:
                self.structure.apply(at, lines)
                self.levels.apply(lines)
            self.part_data.apply(at, parts)

    @property
    def recorded(self) -> State:
        return self._recorded


class _Tables:
    """Its blocks are not renumbered: a sweep does that as it reads their names."""

    def __init__(self, base: Tables, numbers: Renumbering) -> None:
        self._base, self._numbers, self._first = base, numbers, numbers.back

    @property
    def weight(self) -> int:
        return self._base.weight

    @property
    def stamp(self) -> int:
        return self._base.stamp

    def names(self) -> Iterable[str]:
        return self._base.names()

    def get(self, table: str, key: str) -> Any:
        return self._value(table, self._base.get(table, self._first(key)))

    def map(self, table: str, key: str) -> dict[str, Any]:
        stored = self._base.map(table, self._first(key))
        for lines in stored.values() if table == COLUMNS else ():
            for position, (*line, cells) in lines.items():
                if cells and COMPONENT in cells:
                    lines[position] = (*line, cells | {COMPONENT: self._cell(cells[COMPONENT])})
        return {self._numbers(part): value for part, value in stored.items()}

    def uses(self, component: str) -> Column | None:
        found = self._base.uses(self._first(component))
        return found and {self._numbers(parent): lines for parent, lines in found.items()}

    def keys(self, table: str) -> set[str]:
        return set(map(self._numbers, self._base.keys(table)))

    def whole(self, table: str) -> dict[str, Any]:
        return {self._numbers(key): self._value(table, it) for key, it in self._base.whole(table).items()}

    def blocks(self) -> list[Mapping[str, Any]]:
        return self._base.blocks()

    def differing(self, other: Tables, table: str) -> set[str]:
        return self.keys(table) | other.keys(table)

    def _value(self, table: str, value: Any) -> Any:
        return self._cell(value) if value and table == FIELD + VARIANT_OF else value

    def _cell(self, cell: Cell) -> Cell:
        part, at = cell
        return self._numbers(part), at


class _Definitions(Definitions):
    def __init__(self, recorded: Definitions, numbers: Renumbering) -> None:
        self._recorded, self._numbers = recorded, numbers

    def text(self, item: str) -> str:
        return self._numbers.definition(self._recorded.text(self._numbers.back(item)))

    def texts(self) -> dict[str, str]:
        numbers = self._numbers
        return dict(
            sorted((numbers(item), numbers.definition(it)) for item, it in self._recorded.texts().items())
        )

    def places(
        self, item: str, more: Iterable[Stamped] = (), whole: Cell | None = None
    ) -> dict[Place, Entry]:
        numbers = self._numbers

        def cell(field: str, value: str, at: int) -> Cell:
            return numbers(value) if field == COMPONENT else numbers.definition(value), at

        return {
            Place(item, numbers(place.component), place.position): entry._replace(
                quantity=numbers.definition(entry.quantity),
                cells=entry.cells and {field: cell(field, *it) for field, it in entry.cells.items()},
            )
            for place, entry in self._recorded.places(numbers.back(item), more, whole).items()
        }
