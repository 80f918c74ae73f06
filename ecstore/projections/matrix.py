"""N as numbers, and its products with T = (I - N)⁻¹. T itself is never built."""

from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ecstore.errors import InputError
from ecstore.exact import ZERO, Number, from_fraction, product, unrounded
from ecstore.fields import AS_REQUIRED, REMOVED
from ecstore.projections.cells import Column, Entry
from ecstore.projections.collector import collector_paused
from ecstore.projections.order import Ranking
from ecstore.projections.packing import plain_quantities
from ecstore.projections.state import State
from ecstore.projections.structure import rows_disagree
from ecstore.units import factor

_NO_NUMBERS: dict[str, Number] = {}


class Decimals(dict[str, Decimal]):
    """A BOM has few distinct quantities, so each is parsed once."""

    def __missing__(self, written: str) -> Decimal:
        number = self[written] = Decimal(written)
        return number


class Entries(NamedTuple):
    numbers: dict[str, Number]  # by component
    as_required: Collection[str]  # the components that have a line without a quantity


Vectors = dict[str, dict[str, Number]]
"""Some columns of N, or some rows, by part."""


class Reached(NamedTuple):
    """Some parts and all that is under them, or all that is above."""

    parts: set[str]
    vectors: Vectors  # of those that lead further, each before all that it leads to


class Factors:
    """Lines as numbers: quantity × unit conversion × (1 + scrap) ÷ the parent's batch."""

    def __init__(self) -> None:
        self.decimals = Decimals({AS_REQUIRED: ZERO})
        self.unconverted: dict[str, set[str]] = {}  # the lines' units, for components that have none

    def entries(self, column: Column, batch: str, unit_of: Callable[[str], str]) -> Entries:
        numbers: dict[str, Number] = {}
        vague: tuple[str, ...] = ()
        decimals = self.decimals
        for component, lines in column.items():
            for entry in lines.values():
                quantity = entry[0]
                if quantity == REMOVED:
                    continue
                if quantity == AS_REQUIRED:
                    vague += (component,)
                number = (
                    self.share(component, entry, batch, unit_of) if batch or entry[3] else decimals[quantity]
                )
                if component in numbers:
                    with unrounded():
                        number += numbers[component]
                numbers[component] = number
        return Entries(numbers, vague)

    def share(self, component: str, entry: Entry, batch: str, unit_of: Callable[[str], str]) -> Number:
        cells = entry[3] or {}
        unit, scrap = (cells[field][0] if field in cells else "" for field in ("unit", "scrap"))
        own_unit = unit_of(component) if unit else ""
        if unit and not own_unit:
            self.unconverted.setdefault(component, set()).add(unit)
        if not (batch or scrap or (own_unit and own_unit != unit)):
            return self.decimals[entry[0]]
        conversion = factor(unit, own_unit) if own_unit else 1
        if conversion is None:
            raise InputError(f"a line in {unit} does not convert to {own_unit}, the unit of {component}")
        allowance = 1 + Fraction(scrap.removesuffix("%") or 0) / 100
        return from_fraction(
            Fraction(self.decimals[entry[0]]) * conversion * allowance / Fraction(batch or 1)
        )


class Matrix:
    """n(i, j) sums the lines from parent j to component i. An "as required" line is there, and adds 0."""

    def __init__(self, state: State) -> None:
        self._structure = state.structure
        self._cell = state.part_data.cell
        self._batched = "batch" in state.part_data.fields
        self._factors = Factors()
        self._columns: Vectors = {}
        self._rows: Vectors = {}
        self._downward, self._upward = Ranking(), Ranking()
        self.as_required: dict[str, Collection[str]] = {}  # by parent, for the columns read so far
        self.row = state.structure.row

    def column(self, parent: str) -> dict[str, Number]:
        numbers = self._columns.get(parent)
        if numbers is None:
            numbers = self._columns[parent] = self._numbers(parent, self._structure.packed(parent))
        return numbers

    def below(self, roots: Iterable[str]) -> Reached:
        return _reached(roots, self._columns_of, self._downward)

    def above(self, roots: Iterable[str]) -> Reached:
        return _reached(roots, self._rows_of, self._upward)

    def assemblies(self) -> Collection[str]:
        return self._columns_of(self._structure.parents()).keys()

    def _columns_of(self, parts: set[str]) -> Vectors:
        """The columns of those parts that have lines. Any not yet read are read together."""
        known = self._columns
        unread = parts.difference(known)
        found = {part: column for part in parts - unread if (column := known[part])}
        stored, held = self._structure.stored(unread)
        for parent, packed in (*stored.items(), *dict.fromkeys(sorted(held)).items()):
            column = known[parent] = self._numbers(parent, packed)
            if column:
                found[parent] = column
        return found

    def _rows_of(self, parts: set[str]) -> Vectors:
        """The rows of those parts that are used. A pivot's row has only parents, so the numbers are the columns'."""
        known = self._rows
        rows = self._structure.rows(parts.difference(known))
        columns = self._columns_of(set().union(*rows.values()))
        for component, parents in rows.items():
            try:
                known[component] = {parent: columns[parent][component] for parent in parents}
            except KeyError:
                parent = min(it for it in parents if component not in columns.get(it, ()))
                raise rows_disagree(parent, component) from None
        return {part: row for part in parts if (row := known[part])}

    def _numbers(self, parent: str, packed: bytes | None) -> dict[str, Number]:
        """A plain column that has not been edited since its pivot is read without its stamps."""
        written = packed and plain_quantities(packed)
        if written and not (self._batched and self._batch(parent)):
            decimals = self._factors.decimals
            return {component: decimals[quantity] for component, quantity in written.items()}
        if not (column := self._structure.column(parent)):
            return _NO_NUMBERS
        numbers, vague = self._factors.entries(column, self._batch(parent), self._unit)
        if vague:
            self.as_required[parent] = vague
        return numbers

    def per_parent(self, parent: str, component: str, entry: Entry) -> Number:
        """One line's share of n(component, parent)."""
        return self._factors.share(component, entry, self._batch(parent), self._unit)

    def scaled(
        self, parent: str, component: str, quantity: Number | None, fields: Mapping[str, str]
    ) -> Number | None:
        """The same, for a line that is not in N."""
        if quantity is None or not (fields or self._batched):
            return quantity
        entry = ("1", 0, 0, {field: (value, 0) for field, value in fields.items()})
        return product(quantity, self.per_parent(parent, component, entry))

    def _batch(self, parent: str) -> str:
        return self._cell(parent, "batch")[0] if self._batched else ""

    def _unit(self, part: str) -> str:
        return self._cell(part, "unit")[0]

    @collector_paused()
    def explode(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        """R = T·V, as R = V + N·R: one pass down the columns that V reaches, in level order."""
        return _spread(vector, self.below(vector))

    @collector_paused()
    def implode(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        """R = V·T, as R = V + R·N: one pass up the rows that V reaches, in reverse level order."""
        return _spread(vector, self.above(vector))


def _reached(roots: Iterable[str], onward: Callable[[set[str]], Vectors], ranking: Ranking) -> Reached:
    frontier = set(roots)
    parts = set(frontier)
    vectors: Vectors = {}
    while frontier:
        step = onward(frontier)
        vectors.update(step)
        frontier = set().union(*step.values()) - parts
        parts |= frontier
    return Reached(parts, {part: vectors[part] for part in ranking.order(vectors)})


def _spread(vector: Mapping[str, Number], reached: Reached) -> dict[str, Number]:
    result: dict[str, Number] = dict.fromkeys(reached.parts, ZERO)
    result.update(vector)
    with unrounded():
        for part, onward in reached.vectors.items():
            amount = result[part]
            for other, quantity in onward.items():
                result[other] += quantity * amount
    return result
