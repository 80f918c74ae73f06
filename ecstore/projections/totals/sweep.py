"""Finding large sections of N in a pivot's arrays."""

from collections.abc import Callable, Collection
from functools import cached_property, partial
from threading import Lock

import numpy as np

from ecstore.projections.state import State
from ecstore.projections.tables import NAMES, PARTS
from ecstore.projections.totals.array_section import Lines, Swept
from ecstore.projections.totals.arrays import Columns, Net, filled
from ecstore.projections.totals.integer_arrays import (
    Coded,
    Flags,
    Ints,
    Narrow,
    distinct,
    firsts,
    padded,
    ranges,
    sorting,
)
from ecstore.projections.totals.numbering import Numbering, Renumbered


class Sweeper:
    """A column that has been edited since the pivot is stale, and is brought up to date when it is first reached."""

    def __init__(self, state: State) -> None:
        self._state = state
        blocks = state.base.blocks()
        names = [block[NAMES] for block in blocks]
        self._numbering = Renumbered(names, state.numbers) if state.numbers else Numbering(names)
        self._stale = self._numbering.of(state.structure.touched())
        self._net = Net(self._numbering, blocks)
        self._vectors: dict[str, Coded[str]] = {}
        self._lock = Lock()  # each sweep may add to the net

    def below(self, roots: Collection[str]) -> Swept:
        def components(parents: Ints) -> Narrow:
            self._freshen(np.isin(self._stale, parents, kind="table"))
            return self._net.components.take(self._net.lines(parents))

        with self._lock:
            return self._section(self._reach(self._placed(roots), components))

    def above(self, roots: Collection[str]) -> Swept:
        def users(assemblies: Ints) -> Narrow:
            starts, counts, parents = self._rows
            assemblies = assemblies[assemblies < len(counts)]
            return parents[ranges(starts[assemblies], counts[assemblies])]

        with self._lock:
            self._freshen(self._stale >= 0)
            places = self._placed(roots)
            asked = np.zeros(self._numbering.size, bool)
            asked[places] = True
            _, parents = self._lines_to(asked)
            return self._section(self._reach(np.concatenate([places, parents]), users))

    def whole(self, without: Collection[str]) -> Swept:
        """The parts on a line, and those that have data but for these."""
        with self._lock:
            self._freshen(self._stale >= 0)
            unwanted = self._placed(without)
            found = filled(self._vector(PARTS))
            found[unwanted] = False
            if not found.all():
                found[self._net.on_lines()] = True
            return self._section(np.flatnonzero(found))

    @cached_property
    def _owners(self) -> Narrow:
        """Like `_rows`, this is for when no column is stale, so that no line will be added."""
        return self._net.owners()

    @cached_property
    def _rows(self) -> tuple[Ints, Ints, Narrow]:
        """The rows of the assemblies alone, as most lines lead to details: first lines, counts, and parents."""
        components, parents = self._lines_to(self._net.counts > 0)
        counts = np.bincount(components)
        return firsts(counts), counts, parents.take(sorting(components))

    def _lines_to(self, parts: Flags) -> tuple[Narrow, Narrow]:
        """Their components and their parents."""
        lines = np.flatnonzero(parts.take(self._net.components))
        parents = self._owners.take(lines)
        live = parents < self._numbering.size
        return self._net.components.take(lines).compress(live), parents.compress(live)

    def _placed(self, parts: Collection[str]) -> Ints:
        places = self._numbering.of(parts)
        self._net.add([])
        return places

    def _freshen(self, due: Flags) -> None:
        if due.any():
            parents, outline = self._stale[due], self._state.structure.outline
            stored = zip(self._numbering.names(parents), self._net.outlines(parents), strict=True)
            self._net.add(
                [Columns.of({parent: outline(parent, it) for parent, it in stored}, self._numbering)]
            )
            self._stale = self._stale[~due]

    def _reach(self, roots: Ints, onward: Callable[[Ints], Narrow]) -> Ints:
        frontier, seen = distinct(roots), np.zeros(self._numbering.size, bool)
        while len(frontier):
            seen[frontier] = True
            found = onward(frontier)
            seen = padded(seen, self._numbering.size)
            frontier = distinct(found.compress(~seen.take(found)))
        return np.flatnonzero(seen)

    def _section(self, places: Ints) -> Swept:
        net = self._net
        places, parts = self._numbering.in_order(places)
        within = np.full(self._numbering.size, -1, np.int32)
        within[places] = np.arange(len(places))
        lines, counts = net.lines(places), net.counts[places]
        components = within.take(net.components.take(lines))
        if components.min(initial=0) < 0:
            inside = np.flatnonzero(components >= 0)
            counts = np.diff(np.searchsorted(inside, np.cumsum(counts)), prepend=0)
            lines, components = lines.take(inside), components.take(inside)
        measures = net.measures.at(lines)
        return Swept(
            parts, Lines(counts, components.astype(np.int64), measures.used()), partial(self._values, places)
        )

    def _values(self, places: Ints, field: str) -> Coded[str] | None:
        if field not in self._state.part_data.fields:
            return None
        with self._lock:
            return self._vector(field).at(places)

    def _vector(self, field: str) -> Coded[str]:
        if field not in self._vectors or len(self._vectors[field].codes) < self._numbering.size:
            self._vectors[field] = self._net.vector(field, self._state.part_data.since_pivot(field))
        return self._vectors[field]
