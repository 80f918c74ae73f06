"""Requirements: simple, net and reorder, in total or over time, and what causes them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial
from typing import Literal, NamedTuple

from ecstore.errors import CheckError, InputError, NotFoundError
from ecstore.planning.calendars import Calendar
from ecstore.planning.explosion import Cover, Explosion, Outcome
from ecstore.planning.inputs import Amount, Clock, Demand, Demands, Supply, blaming, demand_list
from ecstore.planning.network import Network
from ecstore.projections.version import Version, contents
from ecstore.values.definitions import VARIANT_OF
from ecstore.values.exact import ZERO, Number, from_fraction, over, taken, text, unrounded
from ecstore.wording import some

Method = Literal["simple", "net", "reorder"]
Progress = Callable[[int, int], None]


class Requirement(NamedTuple):
    """What a plan needs of one part, over all its dates."""

    part: str
    quantity: Number  # to buy or make
    stock_left: Number  # of the stock and open orders, before any new order arrives
    gross: Number  # what the demand and the orders above it call for
    action: Literal["buy", "make", "phantom"]


class Order(NamedTuple):
    """A quantity of a part to buy or make, with the dates or periods when it starts and is due."""

    part: str
    start: date | int
    due: date | int
    quantity: Number
    late: bool  # it should already have started


class Schedule(NamedTuple):
    """One part's orders, as a list for each field."""

    part: str
    starts: list[date | int]
    dues: list[date | int]
    quantities: list[Number]
    late: list[bool]


class Peg(NamedTuple):
    """A share of a part's gross requirement, and the demand behind it."""

    demand: Demand | None  # None where a reorder point is the cause
    via: str  # the assembly that uses the part; empty if the part itself is demanded
    due: date | int | None
    quantity: Number


class Plan:
    """A demand, checked and ready to be exploded. Making one refuses any bad input.

    `method` is simple (R = T·D), net (stock is used first, from the top level down) or reorder (net, keeping
    each part at its reorder point with orders of at least its reorder quantity). `stock` replaces the recorded
    stock of the parts that it names, and `receipts` are open orders.

    A `time_phased` plan needs a due on each demand and receipt. With `phase_in` and dates, each order uses the
    BOM in force on its own start date. Lead times are in calendar days, or working days given a `calendar`.
    `notes` gathers, as results are read, what they leave out or assume.
    """

    def __init__(
        self,
        version: Version,
        demands: Demands,
        *,
        method: Method = "simple",
        stock: Mapping[str, Amount] | None = None,
        receipts: Iterable[Supply] = (),
        time_phased: bool = False,
        phase_in: bool = False,
        calendar: Calendar | None = None,
        today: date | None = None,
    ) -> None:
        if method not in ("simple", "net", "reorder"):
            raise InputError(f"method {method!r} is not one of simple, net and reorder")
        self._version, self._method, self._timed = version, method, time_phased
        self._clock = clock = Clock(time_phased)
        self._versions = [version]
        self._numbers = {contents(version).identity: 0}  # where each is in `_versions`
        self._wanted = [self._checked(demand) for demand in demand_list(demands)]
        self._unplanned: set[str] = set()
        known = self._supplied
        self._stock = {known(part): taken(held, f"stock of {part}") for part, held in (stock or {}).items()}
        self._receipts: defaultdict[str, dict[int, Number]] = defaultdict(dict)
        for supply in receipts:
            with blaming(supply.source or f"receipt of {supply.part}"), unrounded():
                arriving, time = self._receipts[known(supply.part)], clock.read(supply.due)
                arriving[time] = arriving.get(time, ZERO) + taken(supply.quantity, "quantity")
        if calendar and not clock.dated:
            raise InputError("a calendar needs a time-phased plan whose dues are dates")
        self._now = (today or date.today()).toordinal() if clock.dated else int(time_phased)
        times = [time for _, _, _, time in self._wanted]
        self._first = min([self._now, *times])
        self._low = self._below_reorder_point() if method == "reorder" else []
        roots: list[dict[str, int]] = [
            dict.fromkeys(self._low, self._first),
            *({} for _ in self._versions[1:]),
        ]
        for demand, number, _, time in self._wanted:
            roots[number][demand.part] = min(time, roots[number].get(demand.part, time))
        until = max([self._now, *times]) if phase_in and clock.dated else None
        self._network = Network(
            list(map(contents, self._versions)),
            roots,
            timed=time_phased,
            phased_until=until,
            calendar=calendar,
            now=self._now,
        )
        if clock.dated and self._network.earliest < 1:
            raise InputError("the lead times reach back before the year 1; check them")
        self._refuse_absent()
        generic = (contents(it).generic.items for it in self._versions)
        supplied = {*self._stock, *self._receipts}.difference(self._network.graph)
        self._unplanned.update(*map(supplied.intersection, generic if supplied else ()))
        self._vague: set[str] = set()
        self._early: set[str] = set()

    @property
    def notes(self) -> list[str]:
        """What the results that have been read so far leave out or assume."""
        notes = {
            'lines that are "as required" add nothing to the requirements for': self._vague,
            "an order starts before the first BOM takes effect, and uses that BOM, for": self._early,
            "no variant in this plan has the number, so no stock or receipt is used of": self._unplanned,
        }
        return [f"{note} {some(sorted(parts))}" for note, parts in notes.items() if parts]

    def requirements(
        self, only: Iterable[str] = (), *, progress: Progress | None = None
    ) -> list[Requirement]:
        """A row for each part reached, in level order. A phantom has no order, and a row only if it has stock."""
        rows = []
        for outcome in self._outcomes(only, progress):
            number = over(outcome.scale)
            recipes = [
                it
                for known in self._network.recipes
                if outcome.part in known
                for it in known[outcome.part].recipes
            ]
            phantom = all(recipe.phantom for recipe in recipes)
            if outcome.available or not phantom:
                left = (
                    self._cover(outcome.part).stock
                    if self._method == "simple"
                    else number(max(0, outcome.available - outcome.gross))
                )
                ordered = number(sum(sum(amounts) for _, _, amounts in outcome.orders))
                made = any(recipe.column for recipe in recipes)
                action: Literal["buy", "make", "phantom"] = (
                    "phantom" if phantom else "make" if made else "buy"
                )
                rows.append(Requirement(outcome.part, ordered, left, number(outcome.gross), action))
        return rows

    def orders(self, only: Iterable[str] = (), *, progress: Progress | None = None) -> Iterator[Order]:
        """The orders of a time-phased plan, streamed in level order and by due date within a part."""
        schedules = self.schedules(only, progress=progress)
        return (
            order
            for part, starts, dues, quantities, late in schedules
            for order in map(partial(Order, part), starts, dues, quantities, late)
        )

    def schedules(self, only: Iterable[str] = (), *, progress: Progress | None = None) -> Iterator[Schedule]:
        """The same orders, a part at a time. This is quicker where there are millions."""
        if not self._timed:
            raise InputError("orders need a time-phased plan")
        return self._schedules(self._outcomes(only, progress))

    def pegging(self, part: str) -> list[Peg]:
        """What causes a part's gross requirement. Stock goes to the earliest due, and then to the first demand."""
        wanted = sorted(self._wanted, key=lambda it: it[1])
        pegs: defaultdict[tuple[int, int, str], Fraction] = defaultdict(Fraction)
        for outcome in self._outcomes([part], None, pegged=True):
            for factor, launch in outcome.causes:
                for time, share in zip(launch.times, launch.amounts, strict=True):
                    pegs[time, launch.lane, launch.parent] += Fraction(factor) * share / launch.scale
        return [
            Peg(
                wanted[lane - 1][0] if lane else None,
                via,
                self._clock.show(time) if self._timed else None,
                from_fraction(share),
            )
            for (time, lane, via), share in sorted(pegs.items())
            if share
        ]

    def check(self) -> None:
        """Prove the plan by its back solution, G = D + N·R, and its checksum, U·G = U·D + (U·N)·R.

        R is what is ordered or blown through, and G the gross requirement. Raises CheckError if either fails.
        """
        back: defaultdict[str, Number] = defaultdict(lambda: ZERO)
        balance: Number = ZERO
        with unrounded():
            for demand, _, quantity, _ in self._wanted:
                back[demand.part] += quantity
                balance += quantity
            for outcome in self._outcomes((), None):
                number = over(outcome.scale)
                gross, launched = number(outcome.gross), sum(total for _, total in outcome.launched)
                if back[outcome.part] != gross:
                    raise CheckError(
                        f"the back solution gives {text(back[outcome.part])} for {outcome.part}, not {text(gross)}"
                    )
                if not self._covers(outcome, launched):
                    raise CheckError(f"the orders for {outcome.part} do not match its requirement")
                balance -= gross
                for recipe, total in outcome.launched:
                    balance += sum(recipe.column.values(), ZERO) * number(total)
                    for component, factor in recipe.column.items():
                        back[component] += factor * number(total)
        if balance:
            raise CheckError(f"the checksum of the requirements is off by {text(balance)}")

    def _covers(self, outcome: Outcome, launched: int) -> bool:
        """Whether enough is ordered, and no more. An open order may come too late, and a reorder is ahead of need."""
        short = max(0, outcome.gross - outcome.available)
        may_exceed = self._method == "reorder" or (self._timed and outcome.part in self._receipts)
        return launched >= short if may_exceed else launched == short

    def _known(self, part: str) -> str:
        """To any version of the plan: a generated number is known only to the one that holds its variant."""
        for version in self._versions[1:]:
            with suppress(NotFoundError):
                return contents(version).known(part)
        return contents(self._version).known(part)

    def _supplied(self, part: str) -> str:
        """A stock list may hold variants that this demand does not call for."""
        with suppress(NotFoundError):
            return self._known(part)
        contents(self._version).counted_as(part)
        self._unplanned.add(part)
        return part

    def _checked(self, demand: Demand) -> tuple[Demand, int, Number, int]:
        with blaming(demand.source or f"demand for {demand.part}"):
            version = demand.version or self._version
            held = contents(version)
            number = self._numbers.setdefault(held.identity, len(self._versions))
            if number == len(self._versions):
                number = len(self._versions)
                self._versions.append(version)
            demand = demand._replace(part=held.known(demand.part))
            return demand, number, taken(demand.quantity, "quantity"), self._clock.read(demand.due)

    def _refuse_absent(self) -> None:
        """A part that is not in its version would pass for one that is bought."""
        present = cache(
            lambda number, part: part in self._versions[number] or self._network.phases[number].names(part)
        )
        for number, held in enumerate(map(contents, self._versions)):
            defined, cell = self._network.phases[number].defined, held.state.part_data.cell
            since = dict.fromkeys(held.generic.items, 0) | defined
            demanded = {it.part for it, own, _, _ in self._wanted if own == number}
            if generic := [
                part
                for part in since.keys() & self._network.recipes[number].keys()
                if not cell(part, VARIANT_OF)[0]
                and (part in demanded or not since[part] or self._network.uses(number, part, since[part]))
            ]:
                raise InputError(
                    f"{min(generic)} is a generic item in this plan, so it needs a specification; "
                    "plan the result of `generate`, or an order's branch, on a date when it is defined"
                )
        for demand, number, _, _ in self._wanted:
            if not present(number, demand.part):
                with blaming(demand.source):
                    version = self._versions[number]
                    raise NotFoundError(
                        f"{demand.part} has no lines or data on {version.branch} as of {version.as_of}"
                    )

    def _below_reorder_point(self) -> list[str]:
        """These are reordered whether or not the demand reaches them."""
        return [
            part
            for part in contents(self._version).vector("reorder_point")
            if (it := self._cover(part)).stock < it.point
        ]

    def _cover(self, part: str) -> Cover:
        """Stock and reorder rules are the plan's own version's, or for a part that it lacks, the first that has it."""
        version = self._version
        if len(self._versions) > 1:
            version = next((it for it in self._versions if part in it), version)
        held = contents(version)
        cell = held.state.part_data.cell

        def recorded(field: str) -> Decimal:
            return Decimal(cell(part, field)[0] or 0)

        cover = Cover(self._stock.get(part, recorded("stock")), self._receipts.get(part, {}))
        if self._method != "reorder" or (cell(part, "phantom")[0] and held.matrix.column(part)):
            return cover
        return cover._replace(point=recorded("reorder_point"), least=recorded("reorder_quantity"))

    def _outcomes(
        self, only: Iterable[str], progress: Progress | None, *, pegged: bool = False
    ) -> Iterator[Outcome]:
        chosen = set(map(self._known, [only] if isinstance(only, str) else only))
        within = self._network.above(chosen) if chosen else None
        wanted = sorted(self._wanted, key=lambda it: it[1])
        lanes = [0, *(number for _, number, _, _ in wanted)] if pegged else list(range(len(self._versions)))
        explosion = Explosion(self._network, lanes)
        for part in self._low:
            explosion.demand(0, part, self._first, ZERO)
        for row, (demand, number, quantity, time) in enumerate(wanted, 1):
            explosion.demand(row if pegged else number, demand.part, time, quantity)
        outcomes = explosion.run(None if self._method == "simple" else self._cover, within)
        return self._observed(outcomes, chosen, len(within or self._network.order), progress)

    def _observed(
        self, outcomes: Iterator[Outcome], chosen: set[str], total: int, progress: Progress | None
    ) -> Iterator[Outcome]:
        for done, outcome in enumerate(outcomes, 1):
            self._vague.update(part for recipe, _ in outcome.launched for part in recipe.as_required)
            if outcome.early:
                self._early.add(outcome.part)
            if not chosen or outcome.part in chosen:
                yield outcome
            if progress:
                progress(done, total)

    def _schedules(self, outcomes: Iterator[Outcome]) -> Iterator[Schedule]:
        show = cache(self._clock.show)
        for outcome in outcomes:
            if outcome.orders:
                starts, dues, amounts = outcome.merged()
                yield Schedule(
                    outcome.part,
                    list(map(show, starts)),
                    list(map(show, dues)),
                    list(map(over(outcome.scale), amounts)),
                    list(map(self._now.__gt__, starts)),
                )
