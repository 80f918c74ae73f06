"""A section of N in arrays."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ecstore.projections.level_order import level_order
from ecstore.projections.quantities import Factors, entry_of
from ecstore.projections.totals.arrays import filled
from ecstore.projections.totals.exact_sums import Sums
from ecstore.projections.totals.integer_arrays import Coded, Ints, distinct, sorting
from ecstore.values.exact import ZERO, Number
from ecstore.values.fields import AS_REQUIRED


class Lines(NamedTuple):
    """In the order of their parents. A part is known by its place in the section."""

    counts: Ints  # by part
    components: Ints
    measures: Coded[str]

    def parents(self) -> Ints:
        return np.repeat(np.arange(len(self.counts)), self.counts)


class Swept:
    """A Section. `vector` gives each part's value of a field, or None if no part has that field."""

    def __init__(self, parts: list[str], lines: Lines, vector: Callable[[str], Coded[str] | None]) -> None:
        self.parts = parts
        self._lines = lines
        self._vector = vector
        vague = Coded(
            [it if it.startswith(AS_REQUIRED) else "" for it in lines.measures.values], lines.measures.codes
        )
        self.as_required = self._pairs(np.flatnonzero(filled(vague))) if any(vague.values) else []

    def exploded(self, vector: Mapping[str, Number]) -> list[Number]:
        components = self._lines.components
        order, counts = sorting(components), np.bincount(components, minlength=len(self.parts))
        sums = self._sums(counts, self._lines.parents()[order], self._factors.at(order))
        return sums.solved(self._own(vector))

    def imploded(self, vector: Mapping[str, Number]) -> list[Number]:
        return self._upward.solved(self._own(vector))

    def accumulated(self, field: str) -> list[Number]:
        if (vector := self._vector(field)) is None:
            return [ZERO] * len(self.parts)
        values, codes = vector.used()
        return self._upward.solved(Coded([Decimal(value or 0) for value in values], codes))

    def details_without(self, field: str) -> list[str]:
        lacking = self._lines.counts == 0
        if (vector := self._vector(field)) is not None:
            lacking &= ~filled(vector)
        return list(map(self.parts.__getitem__, np.flatnonzero(lacking).tolist()))

    def over(self, parts: Collection[str]) -> set[str]:
        flags = np.fromiter(map(set(parts).__contains__, self.parts), bool)
        return set(compress(self.parts, self._upward.dependent(flags).tolist()))

    @cached_property
    def _upward(self) -> Sums:
        return self._sums(self._lines.counts, self._lines.components, self._factors)

    @cached_property
    def _factors(self) -> Coded[Number]:
        """Lines of one kind have the same measure, parent's batch and component's unit, so one speaks for all."""
        lines, batches, units = self._lines, self._vector("batch"), self._vector("unit")
        if batches is None and units is None:
            measures, codes = lines.measures
            return Coded([_factor("", measure, "", "") for measure in measures], codes)
        nothing = Coded([""], np.zeros(len(self.parts), np.int64))
        batches, units = (batches or nothing).at(lines.parents()), (units or nothing).at(lines.components)
        kinds = lines.measures.codes.astype(np.int64)
        for values, codes in (batches, units):
            kinds = _dense(kinds * len(values) + codes)
        examples = np.zeros(kinds.max(initial=-1) + 1, np.int64)
        examples[kinds] = np.arange(len(kinds))
        components = map(self.parts.__getitem__, lines.components[examples].tolist())
        texts = (it.at(examples).listed() for it in (lines.measures, batches, units))
        return Coded([_factor(*kind) for kind in zip(components, *texts, strict=True)], kinds)

    def _sums(self, counts: Ints, sources: Ints, factors: Coded[Number]) -> Sums:
        sums = Sums(counts, sources, factors)
        if sums.cyclic:
            graph: dict[str, list[str]] = {part: [] for part in self.parts}
            for parent, component in self._pairs(np.arange(len(sources))):
                graph[parent].append(component)
            level_order(graph)  # raises CycleError, with the path
        return sums

    def _own(self, vector: Mapping[str, Number]) -> Coded[Number]:
        codes = np.zeros(len(self.parts), np.int64)
        codes[[bisect_left(self.parts, part) for part in vector]] = np.arange(1, len(vector) + 1)
        return Coded([ZERO, *vector.values()], codes)

    def _pairs(self, lines: Ints) -> list[tuple[str, str]]:
        parents, components = self._lines.parents()[lines].tolist(), self._lines.components[lines].tolist()
        return [(self.parts[one], self.parts[other]) for one, other in zip(parents, components, strict=True)]


def _factor(component: str, measure: str, batch: str, unit: str) -> Number:
    return Factors().share(component, entry_of(measure), batch, lambda _: unit)


def _dense(values: Ints) -> Ints:
    """Each value's rank among the distinct ones."""
    if values.max(initial=0) > 4 * len(values):
        return np.searchsorted(distinct(values), values)
    return (np.cumsum(np.bincount(values) > 0) - 1)[values]
