"""The one pass behind every plan: g(i, t) = d(i, t) + Σ n(i, j)·r(j, t), and r(i, t - b(i)) covers g(i, t).

A plan without time is the case of one period and no lead times. Each part gathers its gross requirement from
the orders of its parents, in level order, so only assemblies' orders are ever held. They are held as integers
over one denominator for each part, which is exact, and a third of the size of as many Decimals.

A lane is demand that must be kept apart: that on one version, or for pegging, each demand by itself.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import lcm
from typing import NamedTuple

from ecstore.exact import ONE, ZERO, Number
from ecstore.planning.netting import Series, net
from ecstore.planning.network import Network, Recipe, Recipes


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
    orders: list[tuple[list[int], list[int], list[int]]] = field(
        default_factory=list
    )  # starts, dues, amounts
    launched: list[tuple[Recipe, int]] = field(default_factory=list)  # phantoms' amounts too
    early: bool = False  # whether an order starts before the part has any lines


class Explosion:
    def __init__(self, network: Network, lanes: Sequence[int], now: int) -> None:
        """`lanes` gives the version of each lane. No order can really start before `now`."""
        self._network = network
        self._lanes = lanes
        self._now = now
        self._waiting: defaultdict[str, list[tuple[Number, Launch]]] = defaultdict(list)

    def demand(self, lane: int, part: str, time: int, quantity: Number) -> None:
        amount, scale = quantity.as_integer_ratio()
        self._waiting[part].append((ONE, Launch(lane, "", (time,), (amount,), scale)))

    def run(self, cover: Callable[[str], Cover] | None, within: Collection[str] | None) -> Iterator[Outcome]:
        """Without `cover`, nothing is netted."""
        for part in self._network.order:
            causes = self._waiting.pop(part, [])
            if within is None or part in within:
                yield self._planned(part, causes, cover(part) if cover else None)

    def _planned(self, part: str, causes: list[tuple[Number, Launch]], cover: Cover | None) -> Outcome:
        ratios = [factor.as_integer_ratio() for factor, _ in causes]
        held = [cover.stock, cover.point, cover.least, *cover.receipts.values()] if cover else []
        scale = lcm(
            *{launch.scale * ratio[1] for (_, launch), ratio in zip(causes, ratios, strict=True)},
            *(number.as_integer_ratio()[1] for number in held),
        )
        gross: dict[int, Series] = {}
        for (_, (lane, _, times, amounts, own_scale)), (top, bottom) in zip(causes, ratios, strict=True):
            if top:
                factor, series = top * (scale // (own_scale * bottom)), gross.setdefault(lane, {})
                so_far = series.get
                for time, amount in zip(times, amounts, strict=True):
                    series[time] = so_far(time, 0) + amount * factor
        outcome = Outcome(part, scale, causes, sum(sum(series.values()) for series in gross.values()), 0)
        if cover:
            stock, point, least, *arriving = (
                top * (scale // bottom) for top, bottom in (number.as_integer_ratio() for number in held)
            )
            outcome.available = stock + sum(arriving)
            if outcome.available or point or least:
                gross = net(gross, stock, dict(zip(cover.receipts, arriving, strict=True)), point, least)
        for lane, series in gross.items():
            if dues := sorted(time for time, amount in series.items() if amount):
                self._launch(outcome, lane, dues, series)
        return outcome

    def _launch(self, outcome: Outcome, lane: int, dues: list[int], series: Series) -> None:
        recipes = self._network.recipes[self._lanes[lane]][outcome.part]
        start = self._network.start
        if len(recipes.recipes) == 1:
            only = recipes.recipes[0]
            starts = [start(due, only.lead_time) for due in dues] if only.lead_time else dues
            groups = {(0, only.phantom): (starts, dues)}
        else:
            groups = {}
            for due in dues:
                # Lead time, and being a phantom, are as on the due date; the BOM is as on the start date.
                timing = recipes.recipes[recipes.on(due)]
                begins = start(due, timing.lead_time)
                starts, own_dues = groups.setdefault(
                    (self._bom(outcome, recipes, begins, due), timing.phantom), ([], [])
                )
                starts.append(begins)
                own_dues.append(due)
        for (number, phantom), (starts, dues) in groups.items():
            recipe, amounts = recipes.recipes[number], [series[due] for due in dues]
            outcome.launched.append((recipe, sum(amounts)))
            if not phantom:
                outcome.orders.append((starts, dues, amounts))
            if recipe.column:
                launch = Launch(lane, outcome.part, list(map(_shared, starts)), amounts, outcome.scale)
                for component, factor in recipe.column.items():
                    self._waiting[component].append((factor, launch))

    def _bom(self, outcome: Outcome, recipes: Recipes, start: int, due: int) -> int:
        """An assembly started before its first BOM takes effect would pass for a bought part, so it takes that BOM."""
        number = recipes.on(start)
        if not any(recipe.column for recipe in recipes.recipes[: number + 1]):
            for later in range(number + 1, recipes.on(max(due, self._now)) + 1):
                if recipes.recipes[later].column:
                    outcome.early = True
                    return later
        return number


class _Shared(dict[int, int]):
    def __missing__(self, time: int) -> int:
        self[time] = time
        return time


_shared = _Shared().__getitem__  # one object for each day, however many orders start on it
