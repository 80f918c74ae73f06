"""x(t) = c(t) + Σ f·x(s), solved exactly for many parts at once.

A decimal is its digits, as a whole number, and a count of places. For most parts both fit in 64 bits, and
their sums are done in arrays, just as Decimal would do them. A part is **wide** if its digits might not
fit, or if it depends on a Ratio. Wide parts are then summed as Decimals and Ratios themselves.
"""

from collections.abc import Sequence
from decimal import Decimal
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecstore.projections.totals.integer_arrays import Coded, Flags, Ints, Narrow, distinct, firsts, ranges
from ecstore.values.exact import ONE, Number, unrounded

LIMIT = 2**62  # half of what fits, which leaves room for the rounding in a bound
MOST_PLACES = 40  # so that a bound stays far from the smallest float

# Sums and products of 64-bit numbers are right modulo 2⁶⁴. So one that fits is right, whatever overflowed on the way.
_POWERS = np.array([10**power % 2**64 for power in range(MOST_PLACES + 1)], np.uint64).view(np.int64)
_TENS = 10.0 ** np.arange(MOST_PLACES + 1)


class _Split(NamedTuple):
    digits: Ints
    places: NDArray[np.int8]
    bounds: NDArray[
        np.float64
    ]  # on each number's size, or infinite if it is wide. No figure comes from these


class _Round(NamedTuple):
    """Parts whose sums need none of each other."""

    targets: Ints
    counts: Ints  # of each one's terms
    sources: Ints  # by term
    codes: Narrow  # by term: its factor


class Sums:
    """The terms come in the order of their targets, and `counts` says how many each part has."""

    def __init__(self, counts: Ints, sources: Ints, factors: Coded[Number]) -> None:
        self._factors = factors.values
        self._rounds: list[_Round] = []
        starts, inner = firsts(counts), counts > 0
        waiting = np.bincount(sources, minlength=len(counts))
        targets = np.flatnonzero(inner & (waiting == 0))
        while len(targets):
            terms = ranges(starts[targets], counts[targets])
            below = sources.take(terms)
            self._rounds.append(_Round(targets, counts[targets], below, factors.codes.take(terms)))
            below = below.compress(inner.take(below))
            np.subtract.at(waiting, below, 1)
            targets = distinct(below.compress(waiting.take(below) == 0))
        self._rounds.reverse()
        self.cyclic = bool(waiting[inner].any())  # and so without a solution
        self._inner = inner

    def solved(self, own: Coded[Number]) -> list[Number]:
        factors, (digits, places, bounds) = _split(self._factors), _split(own.values)
        split = _Split(digits[own.codes], places[own.codes], bounds[own.codes])
        with np.errstate(invalid="ignore"):  # 0 × ∞ is no bound, and so counts as wide
            for step in self._rounds:
                _add_narrow(step, factors, split)
        values, wide = _objects(own.values)[own.codes], split.bounds == inf
        narrow = np.flatnonzero(self._inner & ~wide)
        with unrounded():
            units = _objects([ONE.scaleb(-count) for count in range(MOST_PLACES + 1)])
            values[narrow] = units[split.places[narrow]] * split.digits[narrow].astype(object)
            exact = _objects(self._factors)
            for step in self._rounds if wide.any() else ():
                _add_wide(step, exact, values, wide[step.targets])
        solution: list[Number] = values.tolist()
        return solution

    def dependent(self, flags: Flags) -> Flags:
        """The parts flagged, and those whose sums depend on one."""
        flags = flags.copy()
        for step in self._rounds:
            flags[step.targets] |= np.logical_or.reduceat(flags[step.sources], firsts(step.counts))
        return flags


def _add_narrow(step: _Round, factors: _Split, values: _Split) -> None:
    targets, counts, sources, _ = step
    starts, codes, own_places = firsts(counts), step.codes.astype(np.int64), values.places[targets]
    places = values.places.take(sources) + factors.places.take(codes)
    most = np.maximum(np.maximum.reduceat(places, starts), own_places)
    terms = values.digits.take(sources)
    terms *= factors.digits.take(codes)
    terms *= _POWERS.take(np.repeat(most, counts) - places, mode="clip")
    own = values.digits[targets] * _POWERS.take(most - own_places, mode="clip")
    sizes = values.bounds.take(sources)
    sizes *= factors.bounds.take(codes)
    bounds = np.add.reduceat(sizes, starts) + values.bounds[targets]
    fits = (most <= MOST_PLACES) & (bounds * _TENS.take(most, mode="clip") < LIMIT)
    values.digits[targets] = np.add.reduceat(terms, starts) + own
    values.places[targets] = np.where(fits, most, 0)
    values.bounds[targets] = np.where(fits, bounds, inf)


def _add_wide(step: _Round, factors: NDArray[Any], values: NDArray[Any], wide: Flags) -> None:
    if wide.any():
        counts = step.counts[wide]
        terms = ranges(firsts(step.counts)[wide], counts)
        products = values[step.sources[terms]] * factors[step.codes[terms]]
        values[step.targets[wide]] += np.add.reduceat(products, firsts(counts))


def _split(numbers: Sequence[Number]) -> _Split:
    digits, places, wide = [0] * len(numbers), [0] * len(numbers), [True] * len(numbers)
    for index, number in enumerate(numbers):
        if isinstance(number, Decimal):
            whole, _, fraction = format(number, "f").partition(".")
            if len(fraction) <= MOST_PLACES >= len(whole) and abs(value := int(whole + fraction)) < LIMIT:
                digits[index], places[index], wide[index] = value, len(fraction), False
    array, counts = np.array(digits, np.int64), np.array(places, np.int8)
    return _Split(array, counts, np.where(wide, inf, np.abs(array) / 10.0**counts))


def _objects(numbers: Sequence[Number]) -> NDArray[Any]:
    return np.fromiter(numbers, object, len(numbers))
