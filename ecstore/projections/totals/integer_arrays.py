"""Arrays of whole numbers, as the sweeps use them and as a pivot stores them."""

from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Narrow = NDArray[np.integer[Any]]  # of any width, so not for arithmetic
Flags = NDArray[np.bool_]

_T = TypeVar("_T")
_N = TypeVar("_N", bound=np.generic)


class Coded(NamedTuple, Generic[_T]):
    """Many values, of which few are distinct. Each code is a place among `values`."""

    values: Sequence[_T]
    codes: Narrow

    def at(self, places: Ints) -> "Coded[_T]":
        return Coded(self.values, self.codes.take(places))

    def listed(self) -> list[_T]:
        return list(map(self.values.__getitem__, self.codes.tolist()))

    def used(self) -> "Coded[_T]":
        """Without the values that no code refers to."""
        used = np.bincount(self.codes, minlength=len(self.values)) > 0
        if used.all():
            return self
        ranks = (np.cumsum(used) - 1).astype(self.codes.dtype)
        return Coded([self.values[code] for code in np.flatnonzero(used).tolist()], ranks[self.codes])


class Places(dict[Any, int]):
    """A place for each value, in the order of asking."""

    def __missing__(self, value: Any) -> int:
        place = self[value] = len(self)
        return place

    def of(self, values: Iterable[Any]) -> Ints:
        return np.fromiter(map(self.__getitem__, values), np.int64)


def coded(values: Iterable[_T]) -> Coded[_T]:
    places = Places()
    codes = places.of(values)
    return Coded(list(places), codes)


def canonical(texts: Coded[str]) -> Coded[str]:
    """The same texts, with each value once and in order. Equal lists of texts are then equal arrays."""
    values, codes = texts.used()
    ranks = Places(zip(sorted(set(values)), count()))
    return Coded(list(ranks), ranks.of(values)[codes])


class Tape:
    """An array that grows at its end, and is no wider than its numbers need."""

    def __init__(self) -> None:
        self._room: Narrow = np.zeros(0, np.uint8)
        self.array: Narrow = self._room

    def extend(self, pieces: Sequence[tuple[Narrow, int]], highest: int) -> None:
        """Each piece is some numbers, and what to add to them."""
        end, kind = len(self.array), np.promote_types(self._room.dtype, np.min_scalar_type(highest))
        length = end + sum(len(numbers) for numbers, _ in pieces)
        if length > len(self._room) or kind != self._room.dtype:
            self._room = np.empty(length + length // 8, kind)
            self._room[:end] = self.array
        for numbers, offset in pieces:
            piece = self._room[end : (end := end + len(numbers))]
            piece[:] = numbers
            if offset:
                piece += kind.type(offset)
        self.array = self._room[:length]


def padded(array: NDArray[_N], length: int) -> NDArray[_N]:
    """With zeros, which take no memory until they are used."""
    if len(array) == length:
        return array
    longer = np.zeros(length, array.dtype)
    longer[: len(array)] = array
    return longer


def ranges(starts: Ints, counts: Ints) -> Ints:
    """So many numbers from each start, one run after another."""
    numbers = np.repeat(starts - firsts(counts), counts)
    numbers += np.arange(len(numbers))
    return numbers


def firsts(counts: Ints) -> Ints:
    """Where each of these runs starts."""
    return np.cumsum(counts) - counts


def distinct(values: Narrow) -> Ints:
    """In order. `numpy.unique` hashes, and takes ten times as long."""
    ordered = np.sort(values).astype(np.int64)
    return np.compress(np.diff(ordered, prepend=-1), ordered)


def sorting(values: Narrow) -> Ints:
    """The stable order of values below 2³¹. Sorting plain numbers is much quicker than `argsort`."""
    keys = values.astype(np.int64)
    keys <<= 32
    keys |= np.arange(len(keys))
    keys.sort()
    keys &= 0xFFFF_FFFF
    return keys


def packed_numbers(numbers: Narrow) -> tuple[bytes, ...]:
    """All the lowest bytes, then all the next, as far as any is set. That is smaller and quicker to compress."""
    width = max(1, (int(numbers.max(initial=0)).bit_length() + 7) // 8)
    planes = numbers.astype("<u4").view(np.uint8).reshape(-1, 4)
    return tuple(planes[:, index].tobytes() for index in range(width))


def unpacked_numbers(planes: Sequence[bytes]) -> Narrow:
    if len(planes) == 1:
        return np.frombuffer(planes[0], np.uint8)
    numbers = np.frombuffer(planes[-1], np.uint8).astype(np.uint32)
    for plane in planes[-2::-1]:
        numbers <<= 8
        numbers |= np.frombuffer(plane, np.uint8)
    return numbers


def packed_texts(texts: Sequence[str]) -> str:
    """Each after a character that none of them holds. Splitting is the quickest way to many texts."""
    joined = "".join(texts)
    mark = next(mark for mark in map(chr, count()) if mark not in joined)
    return mark + mark.join(texts) if texts else ""


def unpacked_texts(packed: str) -> list[str]:
    return packed[1:].split(packed[0]) if packed else []
