"""The pass of `explosion.py` in arrays, for time-phased plans with millions of orders.

It serves dated plans on one version, by simple or net. Amounts are whole multiples of 1/scale, as they are there. They
are 64-bit numbers where a part's total shows that all of its sums fit, and else Python's own.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from itertools import accumulate
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecstore.planning.explosion import Cover, Explosion, Outcome
from ecstore.planning.network import Network, Recipe
from ecstore.projections.totals.integer_arrays import Ints

FITS = 2**62
SPARSE = 50  # times that are so much further apart than they are many are sorted, and not counted off

Amounts = NDArray[Any]


class Orders(NamedTuple):
    """One part's, in order of due."""

    part: str
    starts: Ints
    dues: Ints
    amounts: Amounts
    scale: int


class Dated(Outcome):
    """It has no causes, and its launches only name their recipes."""

    arrays: Orders | None = None


class _Launch(NamedTuple):
    times: Ints
    amounts: Amounts
    scale: int
    total: int


class Bulk:
    """`plain` does the same in dictionaries, and is left the rare part whose timing is not simple."""

    def __init__(self, network: Network, plain: Explosion, cover: Callable[[str], Cover] | None) -> None:
        self._network, self._plain, self._cover = network, plain, cover
        self._waiting: defaultdict[str, list[tuple[int, int, _Launch]]] = defaultdict(list)

    def run(self, within: Collection[str] | None) -> Iterator[Dated]:
        for part in self._network.order:
            for factor, it in self._plain.causes_of(part):
                launch = _Launch(
                    np.array(it.times), _array(it.amounts, sum(it.amounts)), it.scale, sum(it.amounts)
                )
                self._waiting[part].append((*factor.as_integer_ratio(), launch))
            causes = self._waiting.pop(part, [])
            if within is None or part in within:
                yield self._planned(part, causes)

    def _planned(self, part: str, causes: list[tuple[int, int, _Launch]]) -> Dated:
        cover = self._cover(part) if self._cover else Cover()
        held = [it.as_integer_ratio() for it in (cover.stock, *cover.receipts.values())]
        scale = lcm(*{bottom * it.scale for _, bottom, it in causes}, *(bottom for _, bottom in held))
        factors = [top * (scale // (bottom * it.scale)) for top, bottom, it in causes]
        launches = [it for _, _, it in causes]
        stock, *arriving = (top * (scale // bottom) for top, bottom in held)
        gross = sum(factor * it.total for factor, it in zip(factors, launches, strict=True))
        outcome = Dated(part, scale, [], gross, stock + sum(arriving))
        if not gross:
            return outcome
        kind = (
            np.int64
            if max(gross + outcome.available, *factors, *(it.total for it in launches)) < FITS
            else object
        )
        dues, amounts = _gathered(factors, launches, kind)
        if outcome.available:
            dues, amounts = _netted(dues, amounts, stock, sorted(zip(cover.receipts, arriving, strict=True)))
        if len(dues):
            outcome.arrays = self._launch(outcome, dues, amounts)
        return outcome

    def _launch(self, outcome: Outcome, dues: Ints, amounts: Amounts) -> Orders | None:
        part, network = outcome.part, self._network
        recipes = network.recipes[0][part]
        first, *others = recipes.recipes
        if others and not all(it.timing == first.timing and it.column for it in recipes.recipes):
            series = dict(zip(dues.tolist(), amounts.tolist(), strict=True))
            self._plain.launch_all(outcome, {0: series})
            if not outcome.orders:
                return None
            begins, ends, own = outcome.merged()
            return Orders(part, np.array(begins), np.array(ends), _array(own, sum(own)), outcome.scale)
        starts = self._starts(dues, first.lead_time)
        common = gcd(outcome.scale, int(np.gcd.reduce(amounts))) if first.column else 1
        reduced, scale = (amounts // common if common > 1 else amounts), outcome.scale // common
        cuts = np.searchsorted(starts, recipes.days[1:]).tolist() if others else []
        for recipe, begin, end in zip(recipes.recipes, [0, *cuts], [*cuts, len(dues)], strict=True):
            if begin < end:
                outcome.launched.append((recipe, 0))
                if recipe.column:
                    self._call_for(recipe, starts[begin:end], reduced[begin:end], scale)
        return None if first.phantom else Orders(part, starts, dues, reduced, scale)

    def _call_for(self, recipe: Recipe, times: Ints, amounts: Amounts, scale: int) -> None:
        launch, waiting = _Launch(times, amounts, scale, int(amounts.sum())), self._waiting
        for component, factor in recipe.column.items():
            waiting[component].append((*factor.as_integer_ratio(), launch))

    def _starts(self, dues: Ints, lead_time: int) -> Ints:
        if not lead_time or self._network.every_day_counts:
            return dues - lead_time
        return np.array([self._network.start(due, lead_time) for due in dues.tolist()])


def _array(amounts: Collection[int], total: int) -> Amounts:
    return np.array(amounts, np.int64 if total < FITS else object)


def _gathered(factors: list[int], launches: list[_Launch], kind: type) -> tuple[Ints, Amounts]:
    """The times that have a requirement, in order, and how much."""
    times = np.concatenate([it.times for it in launches])
    terms: Amounts = np.concatenate([it.amounts for it in launches]).astype(kind, copy=False)
    terms *= np.array(factors, kind).repeat([len(it.times) for it in launches])
    first, last = int(times.min()), int(times.max())
    if last - first > SPARSE * (len(times) + 100):
        days, places = np.unique(times, return_inverse=True)
    else:
        days, places = np.arange(first, last + 1), times - first
    sums: Amounts = np.zeros(len(days), kind)
    np.add.at(sums, places, terms)
    (wanted,) = sums.nonzero()
    return days.take(wanted), sums.take(wanted)


def _netted(dues: Ints, needs: Amounts, stock: int, receipts: list[tuple[int, int]]) -> tuple[Ints, Amounts]:
    """All that has been ordered by a time is the worst shortage until then."""
    short = needs.cumsum()
    short -= stock
    if receipts:
        times, amounts = zip(*receipts, strict=True)
        short -= np.array([0, *accumulate(amounts)], needs.dtype).take(np.searchsorted(times, dues, "right"))
        short = np.maximum.accumulate(short)
    ordered = np.maximum(short, 0)
    ordered[1:] -= ordered[:-1].copy()
    (wanted,) = ordered.nonzero()
    return dues.take(wanted), ordered.take(wanted)
