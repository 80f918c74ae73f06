"""N as numbers, and its products with T = (I - N)⁻¹. T itself is never built."""

from collections.abc import Mapping
from decimal import Decimal

from ecstore.exact import ZERO, Number, unrounded
from ecstore.fields import AS_REQUIRED, REMOVED
from ecstore.projections.cells import Entry
from ecstore.projections.order import level_order, reach
from ecstore.projections.state import State


class _Decimals(dict[str, Decimal]):
    """A BOM has few distinct quantities, so each is parsed once."""

    def __missing__(self, written: str) -> Decimal:
        number = self[written] = Decimal(written)
        return number


class Matrix:
    """n(i, j) sums the lines from parent j to component i. An "as required" line is there, and adds 0."""

    def __init__(self, state: State) -> None:
        self._structure = state.structure
        self._decimals = _Decimals({AS_REQUIRED: ZERO})
        self._columns: dict[str, dict[str, Number]] = {}
        self.as_required: dict[str, set[str]] = {}  # by parent, for the columns read so far
        self.row = state.structure.row

    def column(self, parent: str) -> dict[str, Number]:
        numbers = self._columns.get(parent)
        if numbers is None:
            numbers = {}
            if column := self._structure.column(parent):
                decimals = self._decimals
                for component, lines in column.items():
                    for entry in lines.values():
                        quantity = entry[0]
                        if quantity == REMOVED:
                            continue
                        if quantity == AS_REQUIRED:
                            self.as_required.setdefault(parent, set()).add(component)
                        if component in numbers:
                            with unrounded():
                                numbers[component] += decimals[quantity]
                        else:
                            numbers[component] = decimals[quantity]
            self._columns[parent] = numbers
        return numbers

    def per_parent(self, parent: str, component: str, entry: Entry) -> Number:
        """One line's share of n(component, parent)."""
        return self._decimals[entry[0]]

    def explode(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        """R = T·V, as R = V + N·R: one pass down the columns that V reaches, in level order."""
        graph = reach(vector, self.column)
        result: dict[str, Number] = dict.fromkeys(level_order(graph), ZERO)
        result.update(vector)
        columns = self._columns
        with unrounded():
            for parent, amount in result.items():
                for component, quantity in columns[parent].items():
                    result[component] += quantity * amount
        return result

    def implode(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        """R = V·T, as R = V + R·N: one pass up the rows that V reaches, in reverse level order."""
        graph = reach(vector, self.row)
        result: dict[str, Number] = dict.fromkeys(level_order(graph), ZERO)
        result.update(vector)
        columns = {parent: self.column(parent) for parent in result}
        with unrounded():
            for component, amount in result.items():
                for parent in graph[component]:
                    result[parent] += columns[parent][component] * amount
        return result
