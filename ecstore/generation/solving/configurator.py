"""Van Veen's product specification and customer support systems, for one item on one version."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Literal, NamedTuple

from ecstore.errors import InputError, SpecificationError, UndecidedError
from ecstore.generation.family import Family, Parameter
from ecstore.generation.language.model import Include, Source, Value, spelled, statements
from ecstore.generation.solving.circuit import FALSE, TRUE
from ecstore.generation.solving.counting import counted
from ecstore.generation.solving.handovers import failures
from ecstore.generation.solving.optimising import least
from ecstore.generation.solving.pieces import Remainder
from ecstore.generation.solving.problem import Problem
from ecstore.generation.solving.search import Clock, Holds
from ecstore.generation.solving.sums import Sum, Whole, added
from ecstore.generation.solving.symbols import OPAQUE
from ecstore.projections.version import Version
from ecstore.values import exact
from ecstore.values.exact import Number
from ecstore.values.fields import field_name

Choices = Mapping[str, object]
Status = Literal["chosen", "implied", "open", "excluded", "unknown"]
Verdict = Literal["valid", "semi-valid", "invalid", "unknown"]

ANY = "any"


class Option(NamedTuple):
    """One value of a parameter, and how it stands after the choices made."""

    parameter: str
    value: str  # `any` stands for all the values of a parameter that does not list them
    status: Status


class Explanation(NamedTuple):
    """The choices and rules cannot hold together, and could if any one were left out."""

    choices: dict[str, str]
    rules: list[Source]
    give_up: list[str]  # the fewest choices; none if that would not help

    def __str__(self) -> str:
        lines = [f"  choice: {name}={value}" for name, value in self.choices.items()]
        lines += [f"  rule: {source}" for source in self.rules]
        lines += ["  a parameter can be chosen only where it applies"] * (not self.rules)
        return "\n".join(lines + [f"Give up {', '.join(self.give_up)}."] * bool(self.give_up))


class Advice(NamedTuple):
    """The best completions of a specification, each with its total of every field asked about."""

    completions: list[tuple[dict[str, str], dict[str, Number]]]  # specifications and scores, the best first
    proven: bool  # or else they are the best so far


class FamilyCheck(NamedTuple):
    """What is amiss in a family. Dead and forced values are (parameter, value): in no product, and in all."""

    satisfiable: bool | None  # None is unknown
    dead: list[tuple[str, str]]
    forced: list[tuple[str, str]]
    unused_parts: list[str]
    bad_conversions: list[tuple[Source, dict[str, str]]]  # with a specification of the parent that fails
    unknown: list[str]


class Configurator:
    """Compiles a family once, to be asked many times. Choices are named as for `generate`.

    Choosing a value requires that its parameter applies. `time_limit` is in seconds, for each question, and
    `progress` is given a line of text twice a second. An answer with no way to say unknown raises UndecidedError.
    """

    def __init__(
        self,
        version: Version,
        item: str,
        *,
        time_limit: float | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise InputError(f"the time limit must be 0 or more seconds, not {time_limit}")
        self.family = Family.of(version, item)
        self.item = self.family.root.item.name
        self._time_limit = time_limit
        self._progress = progress
        self._plain = self._sampled = Problem(self.family, {})
        self._samples: dict[Parameter, Value] = {}

    def judge(self, choices: Choices) -> Verdict:
        """Valid if exactly one variant is left, and semi-valid if more are."""
        problem, given, clock = self._posed(choices, "judging the specification")
        search, assumed = problem.search, problem.assumed(given)
        with suppress(UndecidedError):
            if not search.solve([*assumed, problem.sure], clock):
                return "unknown" if search.solve(assumed, clock) else "invalid"
            once = problem.circuit.variable()
            search.add([(-once, *problem.other_than(search.solution()))])
            try:
                return "semi-valid" if search.solve([*assumed, once], clock) else "valid"
            finally:
                search.add([(-once,)])
        return "unknown"

    def options(self, choices: Choices) -> list[Option]:
        """Every value of every parameter that is not decided from above, in the order of a run.

        Raises SpecificationError, with the reason, if the choices are invalid.
        """
        problem, given, clock = self._posed(choices, "finding what is open")
        status = self._statuses(problem, problem.assumed(given), clock)
        if status is None:
            raise self._invalid(problem, given, clock)
        found = []
        for parameter, cases in problem.values.items():
            name = parameter.name
            if parameter in given:
                chosen = given[parameter]
                values = parameter.attribute.values or [chosen]
                found += [
                    Option(name, spelled(it), "chosen" if it == chosen else "excluded") for it in values
                ]
            elif parameter not in problem.free:
                continue
            elif not cases or (OPAQUE in cases and status(cases[OPAQUE]) != "excluded"):
                applies = status(problem.applies(parameter))
                found.append(Option(name, ANY, "excluded" if applies == "excluded" else "unknown"))
            else:
                found += [Option(name, spelled(it), status(cases[it])) for it in cases if it is not OPAQUE]
        return found

    def explain(self, choices: Choices, parameter: str | None = None, value: object = None) -> Explanation:
        """Why the choices are invalid, or why they exclude a value. That value is not listed among the choices.

        Raises InputError if there is nothing to explain.
        """
        if (parameter is None) != (value is None):
            raise InputError("to explain why a value is excluded, give both the parameter and the value")
        given = self.family.given(choices)
        asked = {} if parameter is None else self.family.given({parameter: value})
        problem = self._problem(given | asked)
        return self._explained(problem, given, asked, self._clock("finding the reason"))

    def count(self, choices: Choices) -> int | None:
        """The exact number of variants left. None if time runs out, or an `any` value is open."""
        problem, given, clock = self._posed(choices, "counting variants")
        remainder = problem.consequences.of(problem.assumed(given), clock)
        if remainder is None:
            return 0
        with suppress(UndecidedError):
            if problem.sure in remainder.fixed:
                return counted(remainder, len(problem.consequences.variables), clock)
        return None

    def complete(self, choices: Choices) -> dict[str, str]:
        """One valid specification. In the order of a run, each parameter takes its default if it still can.

        Raises SpecificationError, with the reason, if the choices are invalid.
        """
        problem, given, clock = self._posed(choices, "completing the specification")
        self._require_valid(problem, given, clock)
        search = problem.new_search([*problem.assumed(given), problem.sure])
        wishes = [
            problem.circuit.any([-problem.applies(parameter), cases[parameter.attribute.default]])
            for parameter, cases in problem.values.items()
            if parameter in problem.free and parameter.attribute.default in cases
        ]
        search.prefer(wishes)
        search.solve((), clock)
        holds = search.solution()
        for wish in wishes:
            if not holds(wish) and search.solve([wish], clock):
                holds = search.solution()
            search.add([(wish if holds(wish) else -wish,)])
        return problem.specification(holds, problem.free | given)

    def score(
        self, choices: Choices, fields: Iterable[str]
    ) -> dict[str, tuple[Number | None, Number | None]]:
        """The least and greatest of each field over the variants left, with None for unknown."""
        problem, given, clock = self._posed(choices, "scoring")
        assumed = problem.assumed(given)
        found: dict[str, tuple[Number | None, Number | None]] = dict.fromkeys(fields, (None, None))
        with suppress(UndecidedError):
            self._require_valid(problem, given, clock)
            for name in found:
                total, ends = problem.figure(field_name(name), assumed, clock), list[Number | None]()
                for signed in (total, total.scaled(Fraction(-1))):
                    best, proven = self._least(problem, signed, assumed, 1, clock)
                    ends.append(exact.from_fraction(total.value(best[0])) if best and proven else None)
                found[name] = ends[0], ends[1]
        return found

    def best(
        self,
        choices: Choices,
        weights: Mapping[str, object],
        limits: Mapping[str, tuple[object, object]] | None = None,
        count: int = 1,
    ) -> Advice:
        """The completions with the least weighted sum of fields, each within its (low, high) limits.

        A negative weight asks for the greatest. Proven advice without completions means that none is within the limits.
        """
        if count < 1:
            raise InputError(f"the number of completions must be 1 or more, not {count}")
        problem, given, clock = self._posed(choices, "searching for the best")
        circuit, assumed, limits = problem.circuit, problem.assumed(given), limits or {}
        factors = {
            name: Fraction(exact.taken(it, f"the weight of {name}", signed=True))
            for name, it in weights.items()
        }
        try:
            self._require_valid(problem, given, clock)
            totals = {name: problem.figure(field_name(name), assumed, clock) for name in [*weights, *limits]}
        except UndecidedError:
            return Advice([], False)
        for name, ends in limits.items():
            whole = Whole(circuit, totals[name])
            low, high = (
                it if it is None else Fraction(exact.taken(it, f"the limit of {name}", signed=True))
                for it in ends
            )
            within = circuit.both(
                TRUE if low is None else -whole.below(low), TRUE if high is None else whole.at_most(high)
            )
            assumed.append(circuit.either(within, totals[name].opaque))
        goal = added(circuit, (totals[name].scaled(factors.get(name, Fraction())) for name in totals))
        best, proven = self._least(problem, goal, assumed, count, clock)
        completions = [
            (
                problem.specification(holds, problem.free | given),
                {name: exact.from_fraction(total.value(holds)) for name, total in totals.items()},
            )
            for holds in best
        ]
        return Advice(completions, proven)

    def check(self) -> FamilyCheck:
        """The dead and forced values, unused parts and failing conversions of the whole family.

        A family without a valid product has nothing listed as dead, forced or unused.
        """
        problem, _, clock = self._posed({}, "checking the family")
        status = self._statuses(problem, [], clock)
        found = FamilyCheck(
            False if status is None else True if status(TRUE) == "implied" else None, [], [], [], [], []
        )
        if status:
            for parameter in problem.free:
                values = parameter.attribute.values
                statuses = [(spelled(it), status(problem.values[parameter][it])) for it in values or ()]
                found.dead.extend((parameter.name, value) for value, it in statuses if it == "excluded")
                found.forced.extend(
                    (parameter.name, value) for value, it in statuses if it == "implied" and len(statuses) > 1
                )
                if any(it == "unknown" for _, it in statuses) or OPAQUE in problem.values[parameter]:
                    found.unknown.append(f"the values of {parameter.name}")
            lines = (it for item in self.family.items.values() for it, _ in statements(item.body))
            for part in sorted({it.component for it in lines if isinstance(it, Include)}):
                used = status(problem.used.get(part, FALSE))
                found.unused_parts.extend([part] * (used == "excluded"))
                found.unknown.extend([f"whether {part} is used"] * (used == "unknown"))
        bad: dict[Source, dict[str, str]] = {}
        try:
            for handover, holds in failures(problem.encoding, clock):
                if holds is None:
                    found.unknown.append(f"the conversion at {handover.source}")
                    continue
                met = {
                    name: spelled(value)
                    for name, parameter in handover.parent.place.parameters.items()
                    for value, literal in problem.values[parameter].items()
                    if holds(literal)
                }
                bad.setdefault(handover.source, met)
        except UndecidedError:
            found.unknown.append("the conversions, for lack of time")
        return found._replace(bad_conversions=list(bad.items()), unknown=list(dict.fromkeys(found.unknown)))

    def _clock(self, doing: str) -> Clock:
        return Clock(self._time_limit, self._progress, doing)

    def _posed(self, choices: Choices, doing: str) -> tuple[Problem, dict[Parameter, Value], Clock]:
        given = self.family.given(choices)
        return self._problem(given), given, self._clock(doing)

    def _problem(self, given: Mapping[Parameter, Value]) -> Problem:
        """A value chosen for an `any` parameter has to be compiled in."""
        samples = {it: value for it, value in given.items() if it.attribute.values is None}
        if samples and samples != self._samples:
            self._sampled, self._samples = Problem(self.family, samples), samples
        return self._sampled if samples else self._plain

    def _statuses(self, problem: Problem, assumed: list[int], clock: Clock) -> Callable[[int], Status] | None:
        """Excluded and implied rest on all that may be a variant, and open on what surely is one."""
        possible = problem.consequences.of(assumed, clock)
        if possible is None:
            return None
        sure: Remainder | None = possible
        if problem.sure not in possible.fixed:
            sure = problem.consequences.of([*assumed, problem.sure], clock)
        if sure is None or not all(piece.settled for piece in sure.pieces):
            return lambda literal: "excluded" if -literal in possible.fixed else "unknown"
        fixed, surely = possible.fixed, sure.fixed

        def status(literal: int) -> Status:
            if literal in fixed or -literal in fixed:
                return "implied" if literal in fixed else "excluded"
            return "unknown" if -literal in surely else "open"

        return status

    def _least(
        self, problem: Problem, goal: Sum, assumed: list[int], count: int, clock: Clock
    ) -> tuple[list[Holds], bool]:
        search, whole = problem.new_search(assumed), Whole(problem.circuit, goal)
        search.show(it for term in goal.terms for it in term)
        found: list[Holds] = []
        proven = True
        while proven and len(found) < count:
            holds, proven = least(search, whole, [problem.sure, -goal.opaque], clock)
            if holds is None:
                break
            found.append(holds)
            search.add([problem.other_than(holds)])
        if proven and (problem.sure, goal.opaque) != (TRUE, FALSE):
            better = whole.within(whole.value(found[-1]) - 1) if len(found) == count else TRUE
            try:
                proven = not search.solve([problem.circuit.either(better, goal.opaque)], clock)
            except UndecidedError:
                proven = False
        return found, proven

    def _require_valid(self, problem: Problem, given: Mapping[Parameter, Value], clock: Clock) -> None:
        assumed = problem.assumed(given)
        if not problem.search.solve([*assumed, problem.sure], clock):
            raise self._invalid(problem, given, clock)

    def _invalid(
        self, problem: Problem, given: Mapping[Parameter, Value], clock: Clock
    ) -> SpecificationError:
        reason = self._explained(problem, given, {}, clock)
        if not reason.choices:
            return SpecificationError(f"{self.item} has no valid product; change one of these:\n{reason}")
        return SpecificationError(
            f"the specification of {self.item} is invalid. These cannot all hold:\n{reason}"
        )

    def _explained(
        self,
        problem: Problem,
        given: Mapping[Parameter, Value],
        asked: Mapping[Parameter, Value],
        clock: Clock,
    ) -> Explanation:
        search, kept, assumed = problem.search, problem.assumed(asked), problem.assumed(given)
        if any(given.get(it, value) != value and it.attribute.values is None for it, value in asked.items()):
            (it,) = asked
            return Explanation({it.name: spelled(given[it])}, [], [it.name])
        if search.solve([*kept, *assumed, problem.sure], clock):
            subject = " ".join(f"{it.name}={spelled(value)} is not excluded" for it, value in asked.items())
            raise InputError(
                f"{subject or 'the specification is not invalid'}, so there is nothing to explain"
            )
        if search.solve([*kept, *assumed], clock):
            names = [it.name for it, cases in problem.values.items() if OPAQUE in cases and it not in given]
            cause = (
                f"{', '.join(names[:10])}, which can be any value; choose it"
                if names
                else "a rule with too many cases; simplify it"
            )
            raise UndecidedError(f"unknown: whether {self.item} can be completed depends on {cause}")
        needed = search.minimal(kept, list(dict.fromkeys(assumed)), clock)
        by_literal = dict(zip(assumed, given, strict=True))
        dropped = problem.fewest_to_drop(kept, assumed, clock)
        return Explanation(
            {by_literal[it].name: spelled(given[by_literal[it]]) for it in needed},
            problem.conflicting_rules([*kept, *needed], clock),
            [it.name for it, literal in zip(given, assumed, strict=True) if literal in dropped],
        )


def set_time_limit(configurator: Configurator, seconds: float) -> None:
    """Change the limit for the questions to come, so that several can share one deadline."""
    configurator._time_limit = seconds
