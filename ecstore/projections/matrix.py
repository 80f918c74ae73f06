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
from ecstore.projections.order import level_order, reach_by_steps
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


class Reached(NamedTuple):
    """Some parts and all that is under them."""

    parts: set[str]
    columns: dict[str, dict[str, Number]]  # of the assemblies among them, in level order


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
        self._columns: dict[str, dict[str, Number]] = {}
        self.as_required: dict[str, Collection[str]] = {}  # by parent, for the columns read so far
        self.row = state.structure.row

    def column(self, parent: str) -> dict[str, Number]:
        numbers = self._columns.get(parent)
        if numbers is None:
            numbers = self._columns[parent] = self._numbers(parent, self._structure.packed(parent))
        return numbers

    def below(self, roots: Iterable[str]) -> Reached:
        """Details need no order, and most lines lead to one, so only assemblies are put in order."""
        parts, frontier = set(roots), set(roots)
        columns: dict[str, dict[str, Number]] = {}
        while frontier:
            step = self._assemblies(frontier)
            columns.update(step)
            frontier = set().union(*step.values()) - parts
            parts |= frontier
        subassemblies = {part: [*filter(columns.__contains__, column)] for part, column in columns.items()}
        return Reached(parts, {part: columns[part] for part in level_order(subassemblies)})

    def assemblies(self) -> Collection[str]:
        return self._assemblies(self._structure.parents()).keys()

    def _assemblies(self, parts: set[str]) -> dict[str, dict[str, Number]]:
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
        parts, columns = self.below(vector)
        result: dict[str, Number] = dict.fromkeys(parts, ZERO)
        result.update(vector)
        with unrounded():
            for parent, column in columns.items():
                amount = result[parent]
                for component, quantity in column.items():
                    result[component] += quantity * amount
        return result

    @collector_paused()
    def implode(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        """R = V·T, as R = V + R·N: one pass up the rows that V reaches, in reverse level order."""
        rows = reach_by_steps(vector, self._structure.rows)
        result: dict[str, Number] = dict.fromkeys(level_order(rows), ZERO)
        result.update(vector)
        columns = self._assemblies(set(rows))
        with unrounded():
            for component, amount in result.items():
                for parent in rows[component]:
                    try:
                        result[parent] += columns[parent][component] * amount
                    except KeyError:
                        raise rows_disagree(parent, component) from None
        return result
