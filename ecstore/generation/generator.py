"""Generating one variant, or all of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from ecstore.errors import InputError, SpecificationError
from ecstore.generation.family import Family, Parameter
from ecstore.generation.implied_values import with_implied
from ecstore.generation.language.model import Value
from ecstore.generation.running.results import Generated
from ecstore.generation.running.reuse import ReusingRun
from ecstore.generation.running.run import Run
from ecstore.generation.running.variants import Link
from ecstore.projections.version import Version
from ecstore.wording import setting


def generate(
    version: Version, item: str, specification: Mapping[str, object] | None = None, *, scope: str = ""
) -> Generated:
    """The BOM of one variant. A parameter is named alone, by item (`400.colour`) or by path (`100/400.colour`).

    Raises SpecificationError, naming the rule, or IncompleteError, listing what is open. Equal variants get
    the same generated number throughout the store, or only within one `scope`, such as an order's name.
    """
    family = Family.of(version, item)

    def attempt(given: Mapping[Parameter, Value]) -> Generated:
        run = ReusingRun(family, given)
        return Generated(family, run.run(), run.decided, run.displays, scope)

    return with_implied(family, family.given(specification or {}), attempt)


def leniently(
    family: Family, given: Mapping[Parameter, Value], wished: Mapping[Parameter, Value], scope: str = ""
) -> Generated:
    """As `generate`, with more values that are dropped where their parameters do not apply."""

    def attempt(settings: Mapping[Parameter, Value]) -> Generated:
        run = ReusingRun(family, settings)
        return Generated(
            family, run.run(may_lapse=wished.keys() - given.keys()), run.decided, run.displays, scope
        )

    return with_implied(family, {**wished, **given}, attempt, may_lapse=bool(wished))


def variants(
    version: Version, item: str, specification: Mapping[str, object] | None = None
) -> Iterator[Generated]:
    """Every valid variant that agrees with a partial specification, found by running every path."""
    family = Family.of(version, item)
    return every_variant(family, family.given(specification or {}))


def every_variant(
    family: Family,
    given: Mapping[Parameter, Value],
    on_link: Callable[[Link], None] | None = None,
    most_runs: int | None = None,
) -> Iterator[Generated]:
    """Each run repeats the choices of the last, but for the final one that has an alternative left."""
    trail: list[list[int]] = []  # for each choice met: the index taken, and how many there are
    runs = depth = 0

    def choose(parameter: Parameter, allowed: Sequence[Value] | None) -> Value:
        nonlocal depth
        if allowed is None:
            raise InputError(f"{parameter.name} takes any value, so the variants cannot be listed; set it")
        if depth == len(trail):
            trail.append([0, len(allowed)])
        depth += 1
        return allowed[trail[depth - 1][0]]

    while True:
        runs, depth = runs + 1, 0
        if most_runs is not None and runs > most_runs:
            raise InputError(
                f"no single variant was found in {most_runs:,} tries; narrow the search with {setting('choices')}"
            )
        run, found = Run(family, given, choose, on_link), None
        with suppress(SpecificationError):
            found = Generated(family, run.run(), run.decided, run.displays, "")
        if found:
            yield found
        del trail[depth:]
        while trail and trail[-1][0] + 1 == trail[-1][1]:
            trail.pop()
        if not trail:
            return
        trail[-1][0] += 1
