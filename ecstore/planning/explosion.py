"""The one pass behind every plan: g(i, t) = d(i, t) + Σ n(i, j)·r(j, t), and r(i, t - b(i)) covers g(i, t).

A plan without time is the case of one period and no lead times. Each part gathers its gross requirement from
the orders of its parents, in level order, so only assemblies' orders are ever held. They are held as integers
over one denominator for each part, which is exact, and a third of the size of as many Decimals.

A lane is demand that must be kept apart: that on one version, or for pegging, each demand by itself.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, pairwise, repeat
from math import lcm
from typing import NamedTuple

from ecstore.planning.netting import Series, net
from ecstore.planning.network import Network, Recipe
from ecstore.values.exact import ONE, ZERO, Number


class Launch(NamedTuple):
    """Amounts by time, in one lane: one part's orders that start on one recipe, or else a demand."""

    lane: int
    parent: str  # empty for a demand
    times: Sequence[int]
    amounts: Sequence[int]
    scale: int  # the amounts' denominator


class Cover(NamedTuple):
    """What a part has and is to get, and how it is reordered."""

    stock: Number = ZERO
    receipts: Mapping[int, Number] = {}
    point: Number = ZERO
    least: Number = ZERO


@dataclass
class Outcome:
    """One part's plan, in multiples of 1/scale."""

    part: str
    scale: int
    causes: list[tuple[Number, Launch]]  # each with its factor
    gross: int
    available: int
    # Starts, dues and amounts.
    orders: list[tuple[list[int], list[int], list[int]]] = field(default_factory=list)
    launched: list[tuple[Recipe, int]] = field(default_factory=list)  # phantoms' amounts too
    borrowed: int = 0  # how much of the gross requirement other parts' stock meets
    early: bool = False  # whether an order starts before the part has any lines

    def merged(self) -> tuple[list[int], list[int], list[int]]:
        """Starts, dues and amounts in order of due. Orders of several lanes on the same days become one."""
        starts, dues, amounts = (list(chain(*lists)) for lists in zip(*self.orders, strict=True))
        if all(before[1][-1] < after[1][0] for before, after in pairwise(self.orders)):
            return starts, dues, amounts
        joined: defaultdict[tuple[int, int], int] = defaultdict(int)
        for start, due, amount in zip(starts, dues, amounts, strict=True):
            joined[due, start] += amount
        days = sorted(joined)
        return [start for _, start in days], [due for due, _ in days], [joined[key] for key in days]


class Explosion:
    def __init__(self, network: Network, lanes: list[int], cover: Callable[[str], Cover] | None) -> None:
        """`lanes` gives the version of each lane. Without `cover`, nothing is netted."""
        self._network = network
        self._lanes = lanes
        self._cover = cover
        self._order = network.order
        self._waiting: defaultdict[str, list[tuple[Number, Launch]]] = defaultdict(list)

    def demand(self, lane: int, part: str, time: int, quantity: Number) -> None:
        amount, scale = quantity.as_integer_ratio()
        self._waiting[part].append((ONE, Launch(lane, "", (time,), (amount,), scale)))

    def run(self, within: Collection[str] | None) -> Iterator[Outcome]:
        for part in self._order:
            causes = self.causes_of(part)
            if within is None or part in within:
                yield self._planned(part, causes)

    def causes_of(self, part: str) -> list[tuple[Number, Launch]]:
        """All that calls for a part, which is then forgotten."""
        return self._waiting.pop(part, [])

    def _planned(self, part: str, causes: list[tuple[Number, Launch]]) -> Outcome:
        cover = self._cover(part) if self._cover else None
        held = [cover.stock, cover.point, cover.least, *cover.receipts.values()] if cover else []
        scale = lcm(denominator(causes), *(number.as_integer_ratio()[1] for number in held))
        gross = gathered(causes, scale)
        outcome = Outcome(part, scale, causes, sum(sum(series.values()) for series in gross.values()), 0)
        if cover:
            stock, point, least, *arriving = (
                top * (scale // bottom) for top, bottom in (number.as_integer_ratio() for number in held)
            )
            outcome.available = stock + sum(arriving)
            if outcome.available or point or least:
                gross = net(gross, stock, dict(zip(cover.receipts, arriving, strict=True)), point, least)
        self.launch_all(outcome, gross)
        return outcome

    def launch_all(self, outcome: Outcome, orders: Mapping[int, Series]) -> None:
        for lane, series in orders.items():
            if dues := sorted(time for time, amount in series.items() if amount):
                self._launch(outcome, lane, dues, series)

    def _launch(self, outcome: Outcome, lane: int, dues: list[int], series: Series) -> None:
        for recipe, phantom, starts, own_dues in self._runs(outcome, self._lanes[lane], dues):
            amounts = list(map(series.__getitem__, own_dues))
            outcome.launched.append((recipe, sum(amounts)))
            if not phantom:
                outcome.orders.append((starts, own_dues, amounts))
            if recipe.column:
                launch = Launch(lane, outcome.part, list(map(_shared, starts)), amounts, outcome.scale)
                for component, factor in recipe.column.items():
                    self._waiting[component].append((factor, launch))

    def _runs(
        self, outcome: Outcome, version: int, dues: list[int]
    ) -> Iterator[tuple[Recipe, bool, list[int], list[int]]]:
        """Sorted dues, in runs that share a BOM: (recipe, phantom, starts, dues).

        Lead time, and being a phantom, are as on the due date; the BOM is as on the start date.
        """
        recipes, start = self._network.recipes[version][outcome.part], self._network.start
        for (lead_time, phantom), spans in groupby(recipes.spans(dues), lambda it: it[0].timing):
            timed = [due for _, span in spans for due in dues[span]]
            starts = list(map(start, timed, repeat(lead_time))) if lead_time else timed
            for recipe, span in recipes.spans(starts):
                if recipe.column or len(recipes.recipes) == 1:
                    yield recipe, phantom, starts[span], timed[span]
                    continue
                for begins, due in zip(starts[span], timed[span], strict=True):
                    first = self._first_bom(version, outcome.part, begins, due)
                    outcome.early |= first is not None
                    blown = bool(first and first.phantom)
                    yield first or recipe, phantom or blown, [due if blown else begins], [due]

    def _first_bom(self, version: int, part: str, start: int, due: int) -> Recipe | None:
        """A new assembly started before its first BOM takes effect would pass for bought, so it takes that BOM.

        A part that some assembly already uses on that day is not new: it really is bought until then.
        """
        recipes, phases = self._network.recipes[version][part], self._network.phases[version]
        first = next((at for at, recipe in enumerate(recipes.recipes) if recipe.column), 0)
        awaited = first <= recipes.on(max(due, self._network.now)) or not phases.exists(part, start)
        if recipes.on(start) < first and awaited and not phases.is_used(part, start):
            return recipes.recipes[first]
        return None


def denominator(causes: Sequence[tuple[Number, Launch]]) -> int:
    """In which every amount that these call for is whole."""
    return lcm(*{launch.scale * factor.as_integer_ratio()[1] for factor, launch in causes})


def gathered(causes: Sequence[tuple[Number, Launch]], scale: int) -> dict[int, Series]:
    """A gross requirement by lane and time, in multiples of 1/scale."""
    gross: dict[int, Series] = {}
    for each, (lane, _, times, amounts, own_scale) in causes:
        if each:
            top, bottom = each.as_integer_ratio()
            factor, series = top * (scale // (own_scale * bottom)), gross.setdefault(lane, {})
            so_far = series.get
            for time, amount in zip(times, amounts, strict=True):
                series[time] = so_far(time, 0) + amount * factor
    return gross


class _Shared(dict[int, int]):
    def __missing__(self, time: int) -> int:
        self[time] = time
        return time


_shared = _Shared().__getitem__  # one object for each day, however many orders start on it
