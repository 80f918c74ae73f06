"""Requirements by each method, in total or over time, and what causes them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from ecstore.errors import InputError, NotFoundError
from ecstore.planning import checking
from ecstore.planning.calendars import Calendar
from ecstore.planning.explosion import Cover, Explosion, Outcome
from ecstore.planning.inputs import (
    Amount,
    Clock,
    Demand,
    Demands,
    Supply,
    WorkOrder,
    blaming,
    demand_list,
    on_one_numbering,
)
from ecstore.planning.lots import Rulebook
from ecstore.planning.mrp import Mrp, Terms
from ecstore.planning.network import Network
from ecstore.planning.notes import Note, worded
from ecstore.planning.results import Message, Order, Peg, Requirement, Schedule, Substitution
from ecstore.planning.supplies import Open, Supplies
from ecstore.projections.cell_precedence import extra_values
from ecstore.projections.phases import Phases
from ecstore.projections.sourcing import substitutes
from ecstore.projections.version import Version, contents
from ecstore.values.definitions import VARIANT_OF
from ecstore.values.exact import ZERO, Number, from_fraction, over, taken, text
from ecstore.values.fields import LIFECYCLE, OBSOLETE, lifecycle
from ecstore.wording import setting

if TYPE_CHECKING:
    from ecstore.planning.bulk import Bulk, Orders

LEAST_BULK = 50_000  # of parts times dues, below which a plan is done before NumPy would be imported

Method = Literal["simple", "net", "reorder", "mrp"]
Progress = Callable[[int, int], None]


class _Wanted(NamedTuple):
    """A demand, or a work order that needs its components."""

    demand: Demand
    version: int
    quantity: Number
    time: int
    order: Open | None = None


class Plan:
    """A demand, checked and ready to be exploded. Making one refuses any bad input.

    `method` is simple (R = T·D), net (stock is used first, from the top level down), reorder (net, keeping
    each part at its reorder point with orders of at least its reorder quantity) or mrp (net, with lot rules,
    yield, substitutes and work orders). `stock` replaces the recorded stock of the parts that it names, and
    `receipts` are open orders.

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
        receipts: Iterable[Supply | WorkOrder] = (),
        time_phased: bool = False,
        phase_in: bool = False,
        calendar: Calendar | None = None,
        today: date | None = None,
    ) -> None:
        if method not in get_args(Method):
            raise InputError(f"method {method!r} is not one of simple, net, reorder and mrp")
        self._version, self._method, self._timed = version, method, time_phased
        self._clock = clock = Clock(time_phased)
        self._versions = [version]
        self._numbers = {contents(version).identity: 0}  # where each is in `_versions`
        self._noted: defaultdict[Note, set[str]] = defaultdict(set)
        self._wanted = list(map(self._checked, on_one_numbering(version, demand_list(demands))))
        self._supplies = Supplies(self._versions, stock or {}, receipts, self._supplied, clock)
        if calendar and not clock.dated:
            raise InputError("a calendar needs a time-phased plan whose dues are dates")
        self._now = (today or date.today()).toordinal() if clock.dated else int(time_phased)
        self._first = min([self._now, *(it.time for it in self._wanted)])
        self._wanted += self._work_orders()
        until = max([self._now, *(it.time for it in self._wanted)]) if phase_in and clock.dated else None
        self._low = self._below_reorder_point() if method == "reorder" else []
        self._low += self._below_safety_stock(until) if method == "mrp" else []
        roots: list[dict[str, int]] = [
            dict.fromkeys(self._low, self._first),
            *({} for _ in self._versions[1:]),
        ]
        for demand, number, _, time, _ in self._wanted:
            roots[number][demand.part] = min(time, roots[number].get(demand.part, time))
        self._network = network = Network(
            list(map(contents, self._versions)),
            roots,
            timed=time_phased,
            phased_until=until,
            calendar=calendar,
            now=self._now,
        )
        if clock.dated and network.earliest < 1:
            raise InputError("the lead times reach back before the year 1; check them")
        self._refuse_absent()
        self._supplies.join(network)
        generic = (contents(it).generic.items for it in self._versions)
        supplied = {*self._supplies.counted, *self._supplies.open}.difference(network.graph)
        self._noted[Note.UNPLANNED].update(*map(supplied.intersection, generic if supplied else ()))
        self._terms = None
        if method == "mrp":
            self._terms = Terms(network, self._supplies, list(map(Rulebook, network.phases)), self._first)

    @property
    def notes(self) -> list[str]:
        """What the results that have been read so far leave out or assume."""
        return worded(self._noted)

    def requirements(
        self, only: Iterable[str] = (), *, progress: Progress | None = None
    ) -> list[Requirement]:
        """A row for each part reached, in level order. A phantom has no order, and a row only if it has stock.

        Last come the substitutes that only stand in for others.
        """
        chosen, run, rows = self._chosen(only), self._explosion(), {}
        for outcome in self._outcomes(run, chosen, progress):
            number, action = over(outcome.scale), self._action(outcome.part)
            if outcome.available or action != "phantom":
                left = number(max(0, outcome.available + outcome.borrowed - outcome.gross))
                ordered = number(sum(sum(amounts) for _, _, amounts in outcome.orders))
                stock = self._supplies.stock(outcome.part) if self._method == "simple" else left
                rows[outcome.part] = Requirement(outcome.part, ordered, stock, number(outcome.gross), action)
        if not (isinstance(run, Mrp) and self._terms and self._terms.offers.rates):
            return list(rows.values())
        rows = {part: rows[part] for part in self._network.order if part in rows}
        for part in sorted(
            {it.offer.substitute for it in run.uses if not chosen or it.offer.substitute in chosen}
        ):
            held = sum((it for _, it in self._terms.receipts(part)), Fraction(self._supplies.stock(part)))
            row = rows.get(part) or Requirement(part, ZERO, from_fraction(held), ZERO, self._action(part))
            spare = max(Fraction(0), Fraction(row.stock_left) - run.lent(part))
            rows[part] = row._replace(stock_left=from_fraction(spare))
        return list(rows.values())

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
        return self._schedules(self._outcomes(self._explosion(), self._chosen(only), progress))

    def messages(self, only: Iterable[str] = ()) -> list[Message]:
        """For mrp, the open orders to expedite, defer or cancel. The plan counts on those that are to be expedited."""
        chosen, run = self._chosen(only), self._finished("messages")
        found = []
        for part in sorted(it for it in self._supplies.open if not chosen or it in chosen):
            for (time, quantity, given), needed in run.needed(part):
                if needed != time and part not in self._noted[Note.UNPLANNED]:
                    action: Literal["expedite", "defer", "cancel"]
                    action = "cancel" if needed is None else "expedite" if needed < time else "defer"
                    found.append(
                        Message(part, action, quantity, self._shown(time), self._shown(needed), given.source)
                    )
        return found

    def substitutions(self, only: Iterable[str] = ()) -> list[Substitution]:
        """For mrp, each need that is met from the stock of a substitute, or of a part that is being used up."""
        chosen, used = self._chosen(only), defaultdict[tuple[str, int, str, str, bool], Fraction](Fraction)
        for part, claim, (other, use_up), _, amount in self._finished("substitutions").uses:
            if not chosen or chosen & {part, other}:
                used[part, claim.time, other, claim.parent, use_up] += amount
        return [
            Substitution(part, other, parent, from_fraction(amount), self._shown(time), use_up)
            for (part, time, other, parent, use_up), amount in sorted(used.items())
        ]

    def pegging(self, part: str) -> list[Peg]:
        """What causes a part's gross requirement. Stock goes to the earliest due, and then to the first demand.

        Under mrp, a work order counts as a demand, and a substitute has the needs that it meets too.
        """
        wanted, run, chosen = self._by_version(), self._explosion(pegged=True), self._chosen([part])
        pegs: defaultdict[tuple[int, int, str], Fraction] = defaultdict(Fraction)
        for outcome in self._outcomes(run, chosen, None):
            for factor, launch in outcome.causes:
                for time, share in zip(launch.times, launch.amounts, strict=True):
                    pegs[time, launch.lane, launch.parent] += Fraction(factor) * share / launch.scale
        for use in run.uses if isinstance(run, Mrp) else ():
            if use.offer.substitute in chosen:
                pegs[use.claim.time, use.claim.lane, use.claim.parent] += use.taken
        return [
            Peg(wanted[lane - 1].demand if lane else None, via, self._shown(time), from_fraction(share))
            for (time, lane, via), share in sorted(pegs.items())
            if share
        ]

    def check(self) -> None:
        """Prove the plan by its back solution, G = D + N·R, and its checksum, U·G = U·D + (U·N)·R.

        R is what is ordered or blown through, and G the gross requirement. Under mrp each order must also obey its
        lot rule, and each part's stock must balance. Raises CheckError if any of that fails.
        """
        run, balances = self._explosion(), self._terms and checking.Balances(self._terms)
        demands = ((self._network.kept(it.demand.part), it.quantity) for it in self._wanted if not it.order)
        checking.back_solve(
            demands, self._outcomes(run, set(), None), balances.covers if balances else self._covers
        )
        if balances and isinstance(run, Mrp):
            balances.check_lending(run)

    def _covers(self, outcome: Outcome, launched: int) -> bool:
        """Whether enough is ordered, and no more. An open order may come too late, and a reorder is ahead of need."""
        short = max(0, outcome.gross - outcome.available)
        may_exceed = self._method == "reorder" or (self._timed and outcome.part in self._supplies.open)
        return launched >= short if may_exceed else launched == short

    def _known(self, part: str) -> str:
        """To any version of the plan: a generated number is known only to the one that holds its variant."""
        for version in self._versions[1:]:
            with suppress(NotFoundError):
                return contents(self._version).number(contents(version).known(part))
        return contents(self._version).known(part)

    def _chosen(self, only: Iterable[str]) -> set[str]:
        return {self._network.kept(self._known(it)) for it in ([only] if isinstance(only, str) else only)}

    def _supplied(self, part: str) -> str:
        """A stock list may hold variants that this demand does not call for."""
        with suppress(NotFoundError):
            return self._known(part)
        contents(self._version).counted_as(part)
        self._noted[Note.UNPLANNED].add(part)
        return part

    def _checked(self, demand: Demand) -> _Wanted:
        with blaming(demand.source or f"demand for {demand.part}"):
            version = demand.version or self._version
            held = contents(version)
            number = self._numbers.setdefault(held.identity, len(self._versions))
            if number == len(self._versions):
                self._versions.append(version)
            demand = demand._replace(part=held.known(demand.part))
            return _Wanted(demand, number, taken(demand.quantity, "quantity"), self._clock.read(demand.due))

    def _work_orders(self) -> Iterator[_Wanted]:
        for part, orders in self._supplies.open.items():
            for it in (it for it in orders if isinstance(it.given, WorkOrder)):
                source = it.given.source or f"the work order for {part}"
                if self._method != "mrp":
                    self._noted[Note.UNISSUED].add(part)
                elif part in self._noted[Note.UNPLANNED]:
                    raise InputError(f"{source}: no demand has the variant {part}; add one for it, of 0")
                else:
                    made = (at for at, one in enumerate(self._versions) if part in one and one.bom(part))
                    demand, number = Demand(part, it.quantity, it.given.due, None, source), next(made, None)
                    self._noted[Note.NO_LINES].update([part] if number is None else ())
                    yield _Wanted(demand, number or 0, it.quantity, it.time, it)

    def _refuse_absent(self) -> None:
        """A part that is not in its version would pass for one that is bought."""
        present = cache(
            lambda number, part: part in self._versions[number] or self._network.phases[number].names(part)
        )
        for number, held in enumerate(map(contents, self._versions)):
            defined, cell = self._network.phases[number].defined, held.state.part_data.cell
            since = dict.fromkeys(held.generic.items, 0) | defined
            demanded = {it.demand.part for it in self._wanted if it.version == number}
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
        for demand, number, *_ in self._wanted:
            if not present(number, demand.part):
                with blaming(demand.source):
                    version = self._versions[number]
                    raise NotFoundError(
                        f"{demand.part} has no lines or data on {version.branch} as of {version.as_of}"
                    )

    def _below_reorder_point(self) -> list[str]:
        """These are reordered whether or not the demand reaches them."""
        held = contents(self._version)
        parts = (it for it in held.vector("reorder_point") if it not in held.unlisted)
        return [part for part in parts if (it := self._cover(part)).stock < it.point]

    def _below_safety_stock(self, until: int | None) -> list[str]:
        """Likewise, unless they are obsolete or being used up."""
        held = contents(self._version)
        phases = Phases(held.state) if until is None else held.phases(self._first, until)
        book, low = Rulebook(phases), []
        ended = {
            *phases.duplicates(until or 0),
            *(it.substitute for it in substitutes(held.state) if it.use_up),
        }
        has_lifecycles = any(it.casefold() == LIFECYCLE for it in held.state.part_data.fields)
        for part in sorted(book.with_safety_stock() - ended):
            rules, (top, bottom) = (
                book.rules(part, self._first).rules,
                self._supplies.stock(part).as_integer_ratio(),
            )
            if not any(it.safety * bottom > top * it.scale for it in rules):
                continue
            if part in held.generic.configurable:
                self._noted[Note.GENERIC].add(part)
            elif not has_lifecycles or lifecycle(extra_values(held.state.part_data.cells(part))) != OBSOLETE:
                low.append(part)
        return low

    def _cover(self, part: str) -> Cover:
        supplies = self._supplies
        cover = Cover(supplies.stock(part), supplies.arriving(part))
        if self._method != "reorder":
            return cover
        held = contents(self._versions[supplies.home(part)])
        if held.state.part_data.cell(part, "phantom")[0] and held.matrix.column(part):
            return cover
        point, least = (supplies.recorded(part, it) for it in ("reorder_point", "reorder_quantity"))
        return cover._replace(point=point, least=least)

    def _action(self, part: str) -> Literal["buy", "make", "phantom"]:
        recipes = [it for known in self._network.recipes if part in known for it in known[part].recipes]
        if not recipes:
            return "make" if contents(self._version).matrix.column(part) else "buy"
        return (
            "phantom"
            if all(it.phantom for it in recipes)
            else "make"
            if any(it.column for it in recipes)
            else "buy"
        )

    def _by_version(self) -> list[_Wanted]:
        return sorted(self._wanted, key=lambda it: it.version)

    def _explosion(self, *, pegged: bool = False) -> Explosion:
        wanted, kept = self._by_version(), self._network.kept
        lanes = [0, *(it.version for it in wanted)] if pegged else list(range(len(self._versions)))
        placed = [(row if pegged else it.version, it) for row, it in enumerate(wanted, 1)]
        if self._terms:
            run: Explosion = Mrp(self._terms, lanes, {id(it.order): lane for lane, it in placed if it.order})
        else:
            run = Explosion(self._network, lanes, None if self._method == "simple" else self._cover)
        for part in self._low if self._method == "reorder" else ():
            run.demand(0, kept(part), self._first, ZERO)
        for lane, it in placed:
            if not it.order:
                run.demand(lane, kept(it.demand.part), it.time, it.quantity)
        return run

    def _finished(self, what: str) -> Mrp:
        if not isinstance(run := self._explosion(), Mrp):
            raise InputError(f"only the mrp method has {what}; give {setting('method', 'mrp')}")
        for _ in self._outcomes(run, set(), None):
            pass
        return run

    def _outcomes(
        self, run: "Explosion | Bulk", chosen: set[str], progress: Progress | None
    ) -> Iterator[Outcome]:
        """Where parts lend stock to each other, any may bear on the chosen ones."""
        lending = self._terms and self._terms.offers.rates
        within = self._network.above(chosen) if chosen and not lending else None
        total, vague, planned = len(within or self._network.order), self._noted[Note.VAGUE], []
        for done, outcome in enumerate(run.run(within), 1):
            vague.update(part for recipe, _ in outcome.launched for part in recipe.as_required)
            if outcome.early:
                self._noted[Note.EARLY].add(outcome.part)
            if not chosen or outcome.part in chosen:
                planned += [outcome.part] if outcome.part in self._supplies.open else []
                yield outcome
            if progress:
                progress(done, total)
        if isinstance(run, Mrp):
            self._note_mrp(run, planned)

    def _note_mrp(self, run: Mrp, supplied: list[str]) -> None:
        late = (
            it
            for it in supplied
            if any(time is not None and time < order.time for order, time in run.needed(it))
        )
        used: defaultdict[tuple[str, str], Fraction] = defaultdict(Fraction)
        for it in run.uses:
            used[it.offer.substitute, it.part] += it.taken
        self._noted[Note.LATE].update(late)
        self._noted[Note.BENEATH].update(run.beneath)
        self._noted[Note.USED] = {
            f"{other} for {part} ({text(from_fraction(it))})" for (other, part), it in used.items()
        }

    def _shown(self, time: int | None) -> date | int | None:
        return self._clock.show(time) if self._timed and time is not None else None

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


def bulk_orders(plan: Plan, only: Iterable[str], progress: Progress | None) -> "Iterator[Orders] | None":
    """What `schedules` gives, in arrays, for the rest of ecstore. None if the plan is small, or of another kind."""
    is_large = len(plan._network.order) * len({it.time for it in plan._wanted}) >= LEAST_BULK
    if not (
        is_large and plan._clock.dated and len(plan._versions) == 1 and plan._method in ("simple", "net")
    ):
        return None
    from ecstore.planning.bulk import Bulk, Dated

    run = Bulk(plan._network, plan._explosion(), plan._cover if plan._method == "net" else None)
    outcomes = plan._outcomes(run, plan._chosen(only), progress)
    return (it.arrays for it in outcomes if isinstance(it, Dated) and it.arrays)


def today_of(plan: Plan) -> int:
    """An order that starts before this is late."""
    return plan._now
