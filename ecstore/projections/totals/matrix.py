"""N as numbers, and its products with T = (I - N)⁻¹. T itself is never built.

A total is worked out on the section of N that it reaches. A small section is walked, column by column.
A walk that grows large is given up for a sweep of the pivot's arrays, which first reads all of them.
"""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from ecstore.gc_pause import collector_paused
from ecstore.projections.cell_precedence import Entry
from ecstore.projections.quantities import Factors
from ecstore.projections.state import State
from ecstore.projections.structure import rows_disagree
from ecstore.projections.totals.walk import Columns, Section, Walked
from ecstore.values.exact import Number, product

if TYPE_CHECKING:
    from ecstore.projections.totals.sweep import Sweeper

# What a sweep costs before it starts, as a number of parts walked.
SWEEP_PARTS = 30
SWEEP_SHARE = 20_000  # and one more for so much of the pivot's weight
NUMPY_PARTS = 500  # and these too, until NumPy is imported
HISTORY_PARTS = 400  # likewise, what it costs to open a pivot, for a walk of the histories
LEAST_SWEPT = 20_000  # all of a pivot with less weight is walked in the time of that import

_NO_NUMBERS: dict[str, Number] = {}


class Matrix:
    """n(i, j) sums the lines from parent j to component i. An "as required" line is there, and adds 0."""

    def __init__(self, state: State, larger: "Callable[[], Matrix] | None" = None) -> None:
        """`larger` gives the matrix to turn to, for a state that has no arrays."""
        self._larger = larger
        self._state = state
        self._structure = state.structure
        self._cell = state.part_data.cell
        self._batched = "batch" in state.part_data.fields
        self._factors = Factors()
        self._columns: Columns = {}
        self.as_required: dict[str, Collection[str]] = {}  # by parent, for the columns read so far
        self.row = state.structure.row

    def column(self, parent: str) -> dict[str, Number]:
        numbers = self._columns.get(parent)
        if numbers is None:
            numbers = _NO_NUMBERS
            if column := self._structure.column(parent):
                numbers, vague = self._factors.entries(column, self._batch(parent), self._unit)
                if vague:
                    self.as_required[parent] = vague
            self._columns[parent] = numbers
        return numbers

    @collector_paused()
    def below(self, roots: Collection[str]) -> Section:
        parts = _walk(roots, self.column, self._patience())
        if parts is None:
            return self._for_large().below(roots)
        return self._walked(parts, {part: column for part in parts if (column := self._columns[part])})

    @collector_paused()
    def above(self, roots: Collection[str]) -> Section:
        parts = _walk(roots, self.row, self._patience())
        if parts is None:
            return self._for_large().above(roots)
        columns: Columns = {}
        for component in sorted(parts):
            for parent in sorted(self.row(component)):
                if component not in (column := self.column(parent)):
                    raise rows_disagree(parent, component)
                columns.setdefault(parent, {})[component] = column[component]
        return self._walked(parts, columns)

    def whole(self, without: Collection[str]) -> Section:
        """The parts on a line, and those that have data but for these."""
        if self._patience() < inf:
            return self._sweeper.whole(without)
        listed = self._state.part_data.parts().difference(without)
        return self.below(listed.union(filter(self.column, self._structure.parents())))

    def explode(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        """T·V, by part number."""
        section = self.below(vector)
        return dict(zip(section.parts, section.exploded(vector), strict=True))

    def implode(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        """V·T, by part number."""
        section = self.above(vector)
        return dict(zip(section.parts, section.imploded(vector), strict=True))

    def per_parent(self, parent: str, component: str, entry: Entry) -> Number:
        """One line's share of n(component, parent)."""
        return self._factors.share(component, entry, self._batch(parent), self._unit)

    def scaled(
        self, parent: str, component: str, quantity: Number | None, fields: Mapping[str, str]
    ) -> Number | None:
        """The same, for a line that is not in N."""
        if quantity is None or not (fields or self._batched):
            return quantity
        entry = Entry("1", 0, 0, {field: (value, 0) for field, value in fields.items()})
        return product(quantity, self.per_parent(parent, component, entry))

    @cached_property
    def _sweeper(self) -> "Sweeper":
        from ecstore.projections.totals.sweep import Sweeper

        return Sweeper(self._state)

    def _for_large(self) -> "Matrix | Sweeper":
        matrix = self._larger() if self._larger else self
        return matrix._sweeper if matrix._patience() < inf else matrix

    def _patience(self) -> float:
        """How many parts to walk before a sweep is the cheaper way."""
        importing, weight = 0 if "numpy" in sys.modules else NUMPY_PARTS, self._state.base.weight
        if self._larger:
            return HISTORY_PARTS + importing
        return inf if weight < LEAST_SWEPT else SWEEP_PARTS + weight // SWEEP_SHARE + importing

    def _walked(self, parts: set[str], columns: Columns) -> Walked:
        vague = [
            (parent, component)
            for parent in (columns if self.as_required else ())
            for component in self.as_required.get(parent, ())
            if component in parts
        ]
        return Walked(parts, columns, vague, self._state.part_data)

    def _batch(self, parent: str) -> str:
        return self._cell(parent, "batch")[0] if self._batched else ""

    def _unit(self, part: str) -> str:
        return self._cell(part, "unit")[0]


def _walk(roots: Iterable[str], onward: Callable[[str], Collection[str]], most: float) -> set[str] | None:
    """The parts within reach, or None if they are too many."""
    parts = set(roots)
    queue = sorted(parts)
    for part in queue:
        if len(parts) > most:
            return None
        for other in onward(part):
            if other not in parts:
                parts.add(other)
                queue.append(other)
    return parts
