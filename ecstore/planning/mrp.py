"""The mrp method: the one pass of `explosion.py`, with lot rules, substitutes and open orders.

A part's needs are met from, in turn: the stock of parts that are being used up for it, its own stock above the
safety stock, its open orders whenever they are due, what its substitutes can spare, and new orders.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate
from math import lcm

from ecstore.errors import InputError
from ecstore.planning import lots
from ecstore.planning.explosion import Cover, Explosion, Launch, Outcome, denominator, gathered
from ecstore.planning.lots import NO_RULES, Placed, Rulebook, Rules
from ecstore.planning.netting import Series
from ecstore.planning.network import Network
from ecstore.planning.substitution import Borrowing, Offers, Spare, Use
from ecstore.planning.supplies import Open, Supplies
from ecstore.values.exact import Number

MOST_ORDERS = 1_000_000  # that a maximum may split one part's needs into

_Amounts = defaultdict[int, Fraction]


@dataclass
class Lotted(Outcome):
    """The outcome of a part that has lot rules, substitutes or open orders."""

    placed: list[Placed] = field(default_factory=list)
    making: int = 0  # in its work orders, whose components are launched too

    def merged(self) -> tuple[list[int], list[int], list[int]]:
        """A lot is one order, however many lanes share it."""
        if len(self.orders) == 1 and not any(it.lots.full for it in self.placed):
            return self.orders[0]
        if sum(it.lots.full for it in self.placed) > MOST_ORDERS:
            raise InputError(f"part {self.part}: max_order splits its need into over {MOST_ORDERS:,} orders")
        pairs = (pair for starts, dues, _ in self.orders for pair in zip(dues, starts, strict=True))
        starts = dict(sorted(pairs, reverse=True))
        orders = [
            (due, size)
            for due, _, it in self.placed
            if due in starts
            for size in (*[it.most] * it.full, it.rest)
        ]
        return [starts[due] for due, _ in orders], [due for due, _ in orders], [size for _, size in orders]


class Terms:
    """The rules and substitutes of every part in a plan. Making this refuses any that cannot be used."""

    def __init__(self, network: Network, supplies: Supplies, books: list[Rulebook], first: int) -> None:
        self.network, self.supplies, self.first, self.offers = network, supplies, first, Offers(network)
        self.rules: dict[str, Rules] = {}
        for part in (
            *network.order,
            *sorted({*self.offers.substitutes, *supplies.open} - network.graph.keys()),
        ):
            rules = books[supplies.home(part)].rules(part, min(first, network.earliest))
            if rules is not NO_RULES:
                self.rules[part] = self._in_effect(part, rules)

    def _in_effect(self, part: str, rules: Rules) -> Rules:
        if part in self.offers.running_out:
            rules = Rules(rules.days, [it._replace(safety=0) for it in rules.rules])
        recipes = next((it[part] for it in self.network.recipes if part in it), None)
        if recipes is None or not any(it.phantom for it in recipes.recipes):
            return rules
        days = sorted({*rules.days, *recipes.days})
        return Rules(
            days,
            [rules.on(it).blown if recipes.recipes[recipes.on(it)].phantom else rules.on(it) for it in days],
        )

    def safety_steps(self, part: str) -> Iterator[tuple[int, Fraction]]:
        return self.rules.get(part, NO_RULES).safety_steps(self.first)

    def receipts(self, part: str) -> list[tuple[Open, Fraction]]:
        """Each open order with what will be left of it. Like a planned one, it is what is started."""
        rules = self.rules.get(part, NO_RULES)
        ruled = ((it, rules.on(it.time)) for it in self.supplies.open.get(part, ()))
        return [(it, Fraction(it.quantity) * rule.good / rule.started) for it, rule in ruled]


class Mrp(Explosion):
    """`making` gives the lane of each work order, by the order's identity."""

    def __init__(self, terms: Terms, lanes: list[int], making: Mapping[int, int]) -> None:
        super().__init__(terms.network, lanes, lambda part: Cover(terms.supplies.stock(part)))
        self._terms, self._making, offers = terms, making, terms.offers
        self._order = offers.order() if offers.rates else self._order
        self._traced = {*offers.substitutes, *terms.supplies.open}  # whose needs are kept
        self._special = {*self._traced, *offers.rates, *terms.rules}
        self._needs: dict[str, _Amounts] = {}  # less what substitutes meet, and with the safety stock
        self._lent: defaultdict[str, _Amounts] = defaultdict(lambda: defaultdict(Fraction))
        self._spare: dict[str, Spare] = {}
        self._done: set[str] = set()
        self._parents = {it: set[str]() for it in offers.substitutes}
        for parent, below in terms.network.graph.items() if self._parents else ():
            for part in self._parents.keys() & below:
                self._parents[part].add(parent)
        self.uses: list[Use] = []
        self.beneath: set[str] = (
            set()
        )  # substitutes that are not used, as their own needs were not known in time

    def run(self, within: Collection[str] | None) -> Iterator[Outcome]:
        for outcome in super().run(within):
            self._done.add(outcome.part)
            yield outcome

    def lent(self, part: str) -> Fraction:
        """To other parts, so far."""
        return sum(self._lent[part].values(), Fraction(0)) if part in self._lent else Fraction(0)

    def needed(self, part: str) -> list[tuple[Open, int | None]]:
        """Each open order, with the time from which the stock and those before it do not suffice."""
        needs = _sum(self._needs[part] if part in self._needs else self._raw_needs(part), self._lent[part])
        times, held, found = sorted(needs), Fraction(self._terms.supplies.stock(part)), []
        totals, at = list(accumulate(map(needs.__getitem__, times))), 0
        for order, good in self._terms.receipts(part):
            while at < len(times) and totals[at] <= held:
                at += 1
            found += [(order, times[at] if at < len(times) else None)] if good else []
            held += good
        return found

    def _planned(self, part: str, causes: list[tuple[Number, Launch]]) -> Outcome:
        if part not in self._special:
            return super()._planned(part, causes)
        terms, rules = self._terms, self._terms.rules.get(part, NO_RULES)
        stock, borrowing = terms.supplies.stock(part), self._borrowing(part, causes)
        others, held = (
            [],
            [stock.as_integer_ratio()],
        )  # needs that no parent has, and all that is or will be in hand
        if len(rules.rules) > 1:
            others = [(time, it.as_integer_ratio()) for time, it in terms.safety_steps(part)]
        elif rules.rules[0].safety:
            others = [(terms.first, (rules.rules[0].safety, rules.rules[0].scale))]
        odd = [borrowing.denominator] if borrowing else []
        if part in self._traced:
            others += [(time, it.as_integer_ratio()) for time, it in self._lent[part].items()]
            held += [good.as_integer_ratio() for _, good in terms.receipts(part)]
            odd += [it.quantity.as_integer_ratio()[1] for it in terms.supplies.open.get(part, ())]
        whole = lcm(denominator(causes), *odd, *(it[1] for it in held), *(it[1] for _, it in others))
        scale = lots.scale_for(rules.rules, whole)
        needs = gathered(causes, scale)
        gross, free = (
            sum(sum(it.values()) for it in needs.values()),
            sum(top * (scale // it) for top, it in held),
        )
        outcome = Lotted(part, scale, causes, gross, free)
        if others:
            own = needs.setdefault(self._own_lane(part), {})
            for time, (top, bottom) in others:
                own[time] = own.get(time, 0) + top * (scale // bottom)
        if borrowing:
            outcome.placed = self._cover_borrowing(outcome, needs, rules, borrowing)
        elif needs:
            outcome.placed = lots.cover(_total(needs), free, rules, scale)
        if outcome.placed:
            self.launch_all(outcome, lots.by_lane(needs, free, outcome.placed))
        if part in self._traced:
            self._trace(outcome, _total(needs))
        return outcome

    def _own_lane(self, part: str) -> int:
        """For the needs that no demand causes."""
        if part in self._network.recipes[0]:
            return 0
        return next(
            lane for lane, version in enumerate(self._lanes) if part in self._network.recipes[version]
        )

    def _cover_borrowing(
        self, outcome: Lotted, needs: dict[int, Series], rules: Rules, borrowing: Borrowing
    ) -> list[Placed]:
        """Leaves `needs` without what the substitutes meet."""
        scale = outcome.scale

        def credit(uses: list[Use]) -> None:
            for it in uses:
                needs[it.claim.lane][it.claim.time] -= int(it.amount * scale)
                self._lent[it.offer.substitute][it.claim.time] += it.taken

        def borrow(time: int, short: int) -> int:
            return int(borrowing.borrow(time, Fraction(short, scale)) * scale)

        borrowing.use_up()
        credit(first := list(borrowing.uses))
        placed = lots.cover(_total(needs), outcome.available, rules, scale, borrow)
        credit(borrowing.uses[len(first) :])
        outcome.borrowed = int(sum(it.amount for it in borrowing.uses) * scale)
        self.uses += borrowing.uses
        return placed

    def _borrowing(self, part: str, causes: list[tuple[Number, Launch]]) -> Borrowing | None:
        offers = self._terms.offers
        if part not in offers.rates:
            return None
        for other in offers.rates[part].keys() - self._spare.keys():
            if self._done.issuperset(self._parents[other]):
                self._spare[other] = self._spare_of(other, self._raw_needs(other), {})
            else:
                self.beneath.add(other)
        spare = {it: self._spare[it] for it in offers.rates[part] if it in self._spare}
        return Borrowing(part, offers.claims(part, causes, self._lanes), offers.rates[part], spare)

    def _raw_needs(self, part: str) -> _Amounts:
        """Of a part that has not been planned."""
        scale = denominator(causes := self._waiting.get(part, []))
        gross = {time: Fraction(it, scale) for time, it in _total(gathered(causes, scale)).items()}
        return _sum(gross, dict(self._terms.safety_steps(part)))

    def _spare_of(self, part: str, needs: Mapping[int, Fraction], ordered: Mapping[int, Fraction]) -> Spare:
        """An open order counts from its due, unless the part's own needs hurry it."""
        good = {id(order): it for order, it in self._terms.receipts(part)}
        arriving = ({_arrival(order, needed): good[id(order)]} for order, needed in self.needed(part))
        movements = _sum(ordered, *arriving, {time: -it for time, it in needs.items()})
        return Spare(Fraction(self._terms.supplies.stock(part)), movements)

    def _trace(self, outcome: Lotted, totals: Series) -> None:
        """Keep a part's needs for its messages and for those that may borrow, and launch its work orders."""
        part, scale = outcome.part, outcome.scale
        needs = {time: Fraction(it, scale) for time, it in totals.items()}
        self._needs[part] = _sum(needs, {time: -it for time, it in self._lent[part].items()})
        if part in self._parents:
            ordered = {it.due: Fraction(it.lots.good, scale) for it in outcome.placed}
            self._spare[part] = self._spare_of(part, needs, ordered)
        for order, needed in self.needed(part):
            if id(order) in self._making:  # one that is to be hurried needs its components sooner
                amount, due = int(Fraction(order.quantity) * scale), _arrival(order, needed)
                making = Outcome(part, scale, [], 0, 0, launched=outcome.launched)
                self._launch(making, self._making[id(order)], [due], {due: amount})
                outcome.making, outcome.early = outcome.making + amount, outcome.early or making.early


def _arrival(order: Open, needed: int | None) -> int:
    return order.time if needed is None else min(order.time, needed)


def _total(needs: Mapping[int, Series]) -> Series:
    if len(needs) == 1:
        return next(iter(needs.values()))
    total: Series = {}
    for time, amount in (item for series in needs.values() for item in series.items()):
        total[time] = total.get(time, 0) + amount
    return total


def _sum(*series: Mapping[int, Fraction]) -> _Amounts:
    total: _Amounts = defaultdict(Fraction)
    for time, amount in (item for it in series for item in it.items()):
        total[time] += amount
    return total
