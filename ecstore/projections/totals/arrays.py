"""N and a few vectors of the PDF in arrays, as a pivot stores them for large totals.

A part is known here by its place in a list of names. A block holds whole columns and single cells, which
replace those in the blocks before it.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ecstore.projections.quantities import Outline
from ecstore.projections.tables import COLUMNS, NAMES
from ecstore.projections.totals import integer_arrays
from ecstore.projections.totals.integer_arrays import (
    Coded,
    Ints,
    Narrow,
    Tape,
    canonical,
    coded,
    firsts,
    ranges,
)
from ecstore.projections.totals.numbering import Names, Numbering

Stored = Mapping[str, Any]
"""A block: its NAMES, its COLUMNS, and its cells by field."""


class Columns(NamedTuple):
    parents: Narrow
    counts: Narrow  # of each parent's lines
    components: Narrow  # this and the rest are by line
    measures: Coded[str]
    positions: Coded[str]

    @staticmethod
    def of(outlines: Mapping[str, Outline], numbering: Numbering) -> "Columns":
        components, measures, positions = (
            chain.from_iterable([outline[index] for outline in outlines.values()]) for index in range(3)
        )
        counts = np.array([len(outline[0]) for outline in outlines.values()], np.int64)
        return Columns(
            numbering.of(outlines), counts, numbering.of(components), coded(measures), coded(positions)
        )

    @staticmethod
    def read(stored: Sequence[Any]) -> "Columns":
        parents, counts, components = map(integer_arrays.unpacked_numbers, stored[:3])
        measures, positions = (_read_texts(texts, len(components)) for texts in stored[3:])
        return Columns(parents, counts, components, measures, positions)

    def stored(self) -> tuple[Any, ...]:
        return *map(integer_arrays.packed_numbers, self[:3]), *map(_stored_texts, self[3:])


class _Texts:
    """A text for each line."""

    def __init__(self) -> None:
        self._values: list[str] = []
        self._codes = Tape()

    def extend(self, more: Iterable[Coded[str]]) -> None:
        pieces = []
        for values, codes in more:
            pieces.append((codes, len(self._values)))
            self._values += values
        self._codes.extend(pieces, len(self._values))

    def at(self, lines: Ints) -> Coded[str]:
        return Coded(self._values, self._codes.array.take(lines))


class Net:
    """Several blocks as one. The lines of a column that has been replaced stay, and no part leads to them."""

    def __init__(self, numbering: Numbering, blocks: Sequence[Stored]) -> None:
        self.numbering = numbering
        self._blocks = blocks
        self._added: list[tuple[Narrow, Narrow, int]] = []  # each block's parents, counts and first line
        self.starts: Ints = np.zeros(0, np.int64)  # by part
        self.counts: Ints = np.zeros(0, np.int64)
        self._components = Tape()
        self.measures, self.positions = _Texts(), _Texts()
        self.add([Columns.read(block[COLUMNS]) for block in blocks])

    @property
    def components(self) -> Narrow:
        """By line."""
        return self._components.array

    def add(self, more: Sequence[Columns]) -> None:
        """This also makes room for the names that have been numbered since."""
        size = self.numbering.size
        self.starts, self.counts = (integer_arrays.padded(it, size) for it in (self.starts, self.counts))
        end = len(self.components)
        for columns in more:
            counts = columns.counts.astype(np.int64)
            self.starts[columns.parents], self.counts[columns.parents] = end + firsts(counts), counts
            self._added.append((columns.parents, columns.counts, end))
            end += len(columns.components)
        self._components.extend([(columns.components, 0) for columns in more], self.numbering.size)
        self.measures.extend(columns.measures for columns in more)
        self.positions.extend(columns.positions for columns in more)

    def lines(self, parents: Ints) -> Ints:
        return ranges(self.starts[parents], self.counts[parents])

    def owners(self) -> Narrow:
        """Each line's parent. A line that has been replaced has a place past every part."""
        owners = [np.zeros(0, np.uint32)]
        for parents, counts, first in self._added:
            live = self.starts[parents] == first + firsts(counts.astype(np.int64))
            owners.append(np.repeat(np.where(live, parents.astype(np.uint32), np.uint32(2**32 - 1)), counts))
        return np.concatenate(owners)

    def outlines(self, parents: Ints) -> list[Outline]:
        lines, counts = self.lines(parents), self.counts[parents].tolist()
        places = self.components[lines].astype(np.int64)
        names = self.numbering.names(places)
        self.numbering.update(zip(names, places.tolist(), strict=True))  # which spares searching for them
        one, two, three = map(
            iter, (names, self.measures.at(lines).listed(), self.positions.at(lines).listed())
        )
        return [([*islice(one, size)], [*islice(two, size)], [*islice(three, size)]) for size in counts]

    def vector(self, field: str, later: Mapping[str, str]) -> Coded[str]:
        """Each part's cell, with later ones on top. Code 0 is for a part that has none."""
        cells = [_read_cells(*block[field]) for block in self._blocks if field in block]
        cells.append((self.numbering.of(later), coded(later.values())))
        self.add([])
        values, codes = [""], np.zeros(self.numbering.size, np.int64)
        for parts, texts in cells:
            codes[parts] = texts.codes.astype(np.int64) + len(values)
            values += texts.values
        return Coded(values, codes)

    def on_lines(self) -> Ints:
        """The parts that have a line or are on one."""
        found = self.counts > 0
        found[self.components.take(self.lines(np.flatnonzero(found)))] = True
        return np.flatnonzero(found)

    def replaced(self) -> Ints:
        """The parents that some block has a column for, even an empty one."""
        return integer_arrays.distinct(np.concatenate([parents for parents, _, _ in self._added]))

    def columns(self, parents: Ints, moved: Callable[[Narrow], Ints]) -> Columns:
        """With each part moved to a new place. Equal columns give equal arrays."""
        lines, counts = self.lines(parents), self.counts[parents]
        components, positions = moved(self.components[lines]), canonical(self.positions.at(lines))
        measures = canonical(self.measures.at(lines))
        owners = np.repeat(np.arange(len(parents)), counts)
        order = np.lexsort((measures.codes, positions.codes, owners << 32 | components))
        return Columns(moved(parents), counts, components[order], measures.at(order), positions.at(order))


def joined(kept: Sequence[Names], blocks: Sequence[Stored], revised: Mapping[str, Any]) -> Stored:
    """One block in place of these and a revision. `kept` are the names of the blocks before it."""
    numbering = Numbering([*kept, *(Names(block[NAMES]) for block in blocks)])
    net = Net(numbering, blocks)
    net.add([Columns.of(revised.get(COLUMNS, {}), numbering)])
    fields = sorted(set(revised).union(*blocks) - {NAMES, COLUMNS})
    for field in fields:
        numbering.of(revised.get(field, ()))
    vectors = {field: net.vector(field, revised.get(field, {})) for field in fields}
    moved: Callable[[Narrow], Ints]
    if kept:
        parents, names = net.replaced(), numbering.later[sum(map(len, kept[1:])) :]
        held = {field: np.flatnonzero(vector.codes) for field, vector in vectors.items()}
        moved = partial(np.asarray, dtype=np.int64)
    else:
        flags = {field: filled(vector) for field, vector in vectors.items()}
        needed = np.concatenate([net.on_lines(), *map(np.flatnonzero, flags.values())])
        parts, names = numbering.in_order(integer_arrays.distinct(needed))
        held = {field: parts[flags[field][parts]] for field in fields}
        places, parents = np.zeros(numbering.size, np.int64), parts[net.counts[parts] > 0]
        places[parts] = np.arange(len(parts))
        moved = places.take
    block = {NAMES: integer_arrays.packed_texts(names), COLUMNS: net.columns(parents, moved).stored()}
    for field, having in held.items():
        if len(having):
            steps = np.diff(moved(having), prepend=0)
            block[field] = (
                integer_arrays.packed_numbers(steps),
                _stored_texts(canonical(vectors[field].at(having))),
            )
    return block


def filled(texts: Coded[str]) -> integer_arrays.Flags:
    flags: integer_arrays.Flags = np.array(list(map(bool, texts.values)), bool)[texts.codes]
    return flags


def _stored_texts(texts: Coded[str]) -> tuple[str, tuple[bytes, ...]]:
    """Texts that are all the same need no codes."""
    return integer_arrays.packed_texts(texts.values), integer_arrays.packed_numbers(texts.codes) if len(
        texts.values
    ) > 1 else ()


def _read_texts(stored: Sequence[Any], length: int) -> Coded[str]:
    codes = integer_arrays.unpacked_numbers(stored[1]) if stored[1] else np.zeros(length, np.uint8)
    return Coded(integer_arrays.unpacked_texts(stored[0]), codes)


def _read_cells(steps: Sequence[bytes], texts: Sequence[Any]) -> tuple[Ints, Coded[str]]:
    parts = np.cumsum(integer_arrays.unpacked_numbers(steps), dtype=np.int64)
    return parts, _read_texts(texts, len(parts))
