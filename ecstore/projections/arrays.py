"""N and a few vectors of the PDF in arrays, as a pivot stores them for large totals.

A part is known here by its place in a list of names. A block holds whole columns and single cells, which
replace those in the blocks before it. The first block's names are in order, and each later block adds
the names that it is the first to need.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count, islice
from typing import Any, NamedTuple

import numpy as np

from ecstore.projections import coding
from ecstore.projections.coding import Coded, Ints, Narrow, Places, Tape, canonical, coded, firsts, ranges
from ecstore.projections.factors import Outline
from ecstore.projections.tables import COLUMNS, NAMES

Stored = Mapping[str, Any]
"""A block: its NAMES, its COLUMNS, and its cells by field."""


class Numbering(Places):
    """The places of names. One that the blocks lack is given the next."""

    def __init__(self, stored: Sequence[str]) -> None:
        self._first = coding.unpacked_texts(stored[0]) if stored else []
        self.later = [name for packed in stored[1:] for name in coding.unpacked_texts(packed)]
        super().__init__(zip(self.later, count(len(self._first))))

    def __missing__(self, name: str) -> int:
        place = bisect_left(self._first, name)
        if place == len(self._first) or self._first[place] != name:
            place = self.size
            self.later.append(name)
        self[name] = place
        return place

    @property
    def size(self) -> int:
        return len(self._first) + len(self.later)

    @property
    def sound(self) -> bool:
        """Whether each name is found at its place."""
        return self._first == sorted(self._first) and len({*self._first, *self.later}) == self.size

    def names(self, places: Iterable[int]) -> list[str]:
        first, later, split = self._first, self.later, len(self._first)
        return [first[place] if place < split else later[place - split] for place in places]

    def in_order(self, places: Ints) -> tuple[Ints, list[str]]:
        """Places that are in order, and their names, both put in the order of the names."""
        split = int(np.searchsorted(places, len(self._first)))
        whole = split == len(self._first)
        names = self._first[:] if whole else list(map(self._first.__getitem__, places[:split].tolist()))
        if split == len(places):
            return places, names
        later = sorted(self.names(places[split:].tolist()))
        spots = [bisect_left(names, name) for name in later]
        names += later
        names.sort()
        return np.insert(places[:split], spots, self.of(later)), names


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
        parents, counts, components = map(coding.unpacked_numbers, stored[:3])
        return Columns(parents, counts, components, _read_texts(stored[3]), _read_texts(stored[4]))

    def stored(self) -> tuple[Any, ...]:
        return *map(coding.packed_numbers, self[:3]), *map(_stored_texts, self[3:])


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
        if new := self.numbering.size - len(self.starts):
            self.starts, self.counts = (
                np.append(it, np.zeros(new, np.int64)) for it in (self.starts, self.counts)
            )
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
        places = self.components[lines].tolist()
        names = self.numbering.names(places)
        self.numbering.update(zip(names, places, strict=True))  # which spares searching for them again
        one, two, three = map(
            iter, (names, self.measures.at(lines).listed(), self.positions.at(lines).listed())
        )
        return [([*islice(one, size)], [*islice(two, size)], [*islice(three, size)]) for size in counts]

    def vector(self, field: str, later: Mapping[str, str]) -> Coded[str]:
        """Each part's cell, with later ones on top. Code 0 is for a part that has none."""
        cells = [
            (
                np.cumsum(coding.unpacked_numbers(block[field][0]), dtype=np.int64),
                _read_texts(block[field][1]),
            )
            for block in self._blocks
            if field in block
        ]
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
        return coding.distinct(np.concatenate([parents for parents, _, _ in self._added]))

    def columns(self, parents: Ints, places: Ints) -> Columns:
        """With each part moved to its place among `places`. Equal columns give equal arrays."""
        lines, counts = self.lines(parents), self.counts[parents]
        components, positions = places[self.components[lines]], canonical(self.positions.at(lines))
        measures = canonical(self.measures.at(lines))
        owners = np.repeat(np.arange(len(parents)), counts)
        order = np.lexsort((measures.codes, positions.codes, owners * len(places) + components))
        return Columns(places[parents], counts, components[order], measures.at(order), positions.at(order))


def joined(kept: Sequence[str], blocks: Sequence[Stored], revised: Mapping[str, Any]) -> Stored:
    """One block in place of these and a revision. `kept` are the NAMES of the blocks before it."""
    numbering = Numbering([*kept, *(block[NAMES] for block in blocks)])
    net = Net(numbering, blocks)
    net.add([Columns.of(revised.get(COLUMNS, {}), numbering)])
    fields = sorted(set(revised).union(*blocks) - {NAMES, COLUMNS})
    for field in fields:
        numbering.of(revised.get(field, ()))
    vectors = {field: net.vector(field, revised.get(field, {})) for field in fields}
    if kept:
        parts = places = np.arange(numbering.size)
        parents = net.replaced()
        names = numbering.later[sum(len(coding.unpacked_texts(packed)) for packed in kept[1:]) :]
        held = {field: vector.codes > 0 for field, vector in vectors.items()}
    else:
        held = {field: filled(vector) for field, vector in vectors.items()}
        needed = np.concatenate([net.on_lines(), *map(np.flatnonzero, held.values())])
        parts, names = numbering.in_order(coding.distinct(needed))
        places, parents = np.zeros(numbering.size, np.int64), parts[net.counts[parts] > 0]
        places[parts] = np.arange(len(parts))
    block = {NAMES: coding.packed_texts(names), COLUMNS: net.columns(parents, places).stored()}
    for field, vector in vectors.items():
        if len(having := parts[held[field][parts]]):
            steps = np.diff(places[having], prepend=0)
            block[field] = (coding.packed_numbers(steps), _stored_texts(canonical(vector.at(having))))
    return block


def filled(texts: Coded[str]) -> coding.Flags:
    flags: coding.Flags = np.array(list(map(bool, texts.values)), bool)[texts.codes]
    return flags


def _stored_texts(texts: Coded[str]) -> tuple[str, tuple[bytes, ...]]:
    return coding.packed_texts(texts.values), coding.packed_numbers(texts.codes)


def _read_texts(stored: Sequence[Any]) -> Coded[str]:
    return Coded(coding.unpacked_texts(stored[0]), coding.unpacked_numbers(stored[1]))
