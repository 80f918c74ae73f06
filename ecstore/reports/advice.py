"""One question to the configurator: what is open, what is best, and whether the family is sound."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

import ecstore
from ecstore.errors import InputError, NotFoundError, UndecidedError, UsageError
from ecstore.projections.version import contents
from ecstore.reports.context import Context
from ecstore.reports.requests import Option, Versioned, assignment
from ecstore.reports.specifications import OneItem, named
from ecstore.reports.table import Row, Table, assignments, serial_notes, titled
from ecstore.values import exact
from ecstore.values.fields import field_name
from ecstore.values.spelling import near
from ecstore.wording import setting, some

TimeLimit = Annotated[float, Option("For each search. Default: 300.", "SECONDS", only="command", least=0)]
Bounds = dict[str, tuple[Decimal | None, Decimal | None]]

_LIMIT = re.compile(r"\s*([^<>=]+?)\s*(<=|>=|=)\s*([^<>=\s]+)\s*")
_VERDICTS = {
    "valid": "The specification is valid: one variant is left",
    "semi-valid": "The specification is semi-valid: it can be completed in more than one way",
    "unknown": "Whether the specification can be completed is unknown: time ran out, or it rests on an `any` value",
}


class Family(Versioned):
    item: Annotated[str, Option(argument=True)]
    time_limit: TimeLimit = 300


class Options(OneItem, Family):
    count: Annotated[bool, Option("Print the number of variants that remain.")] = False
    why: Annotated[str | None, Option("Say why this value is excluded.", "NAME=VALUE")] = None


class Goals(OneItem, Family):
    field: Annotated[list[str], Option("Score this. Default: cost, lead_time.", "FIELD")] = []
    minimize: Annotated[list[str], Option("Seek the least. Weights add up.", "FIELD[=WEIGHT]")] = []
    maximize: Annotated[list[str], Option("Seek the greatest.", "FIELD[=WEIGHT]")] = []
    limit: Annotated[list[str], Option("Also with >= or =.", "'FIELD<=N'")] = []
    best: Annotated[int | None, Option("How many. Default: 1.", "N", least=1)] = None


@dataclass
class Explained(Table):
    """With the same reason in words."""

    text: str = ""


@dataclass
class Findings(Table):
    """With the fault, if one of the findings is more than a warning."""

    fault: InputError | None = None


def options(context: Context, request: Options) -> Table:
    """Each value as chosen, implied, open or excluded; or why one is excluded; or how many variants remain."""
    if request.count and request.why:
        raise UsageError(f"{setting('count')} prints one number, and does not go with {setting('why')}")
    request = named(context, request, context.where(request))
    choices = request.specification()
    if request.why:
        name, value = assignment(request.why, setting("why"))
        with _asking(context, request) as configurator:
            reason = configurator.explain(choices, name, value)
        return _about(context, request, "options", _explained(f"{name}={value}", reason))
    with _asking(context, request) as configurator:
        rows = [] if request.count else configurator.options(choices)
        verdict = "semi-valid" if any(it.status == "open" for it in rows) else configurator.judge(choices)
        if verdict == "invalid":
            configurator.options(choices)  # raises, with the reason
        number = configurator.count(choices) if request.count else None
    if request.count and number is None:
        raise UndecidedError(f"the count is unknown: {_remedy()}")
    table = (
        Table(("parameter", "value", "status"), rows)
        if number is None
        else Table(["count"], [[Decimal(number)]])
    )
    table.remarks = [_VERDICTS[verdict]]
    return _about(context, request, "options", table)


def advise(context: Context, request: Goals) -> Table:
    """Score a specification, or find its best completions."""
    request = named(context, request, context.where(request))
    weights, bounds, choices = _weights(request), _bounds(request.limit), request.specification()
    if not weights and (bounds or request.best):
        goals = f"{setting('minimize')} or {setting('maximize')}"
        raise UsageError(f"{setting('limit')} and {setting('best')} need {goals}")
    if not weights:
        with _asking(context, request) as configurator:
            scores = configurator.score(choices, _known(configurator, *request.field))
        if not scores:
            raise InputError(
                f"nothing in {request.item} has a cost or lead time; name a field with {setting('field')}"
            )
        rows = [(name, *("unknown" if it is None else it for it in ends)) for name, ends in scores.items()]
        return _about(context, request, "advise", Table(("field", "least", "greatest"), rows))
    with _asking(context, request) as configurator:
        _known(configurator, *request.field, *weights, *bounds)
        shown = dict.fromkeys(request.field, Decimal(0))
        completions, proven = configurator.best(choices, shown | weights, bounds, request.best or 1)
    if not completions and proven:
        raise InputError(f"no variant of {request.item} is within {some(request.limit)}; loosen a limit")
    if not completions:
        raise UndecidedError(
            f"unknown: no variant was found; raise {setting('time_limit')}, or set more parameters"
        )
    (_, first_scores), *_ = completions
    table = Table(
        ("rank", *first_scores, "specification"),
        (
            (rank, *scores.values(), assignments(chosen))
            for rank, (chosen, scores) in enumerate(completions, 1)
        ),
        remarks=[] if proven else [f"Best so far, not proven: {_remedy()}"],
    )
    return _about(context, request, "advise", table)


def check(context: Context, request: Family) -> Findings:
    """A family's dead values, unused parts and faults."""
    with _asking(context, request) as configurator:
        found = configurator.check()
        if found.satisfiable is False:
            configurator.options({})  # raises, with the reason
    rows: list[Row] = [("dead", *it) for it in found.dead]
    rows += [("forced", *it) for it in found.forced]
    rows += [("unused part", part, None) for part in found.unused_parts]
    rows += [("bad conversion", str(source), assignments(parent)) for source, parent in found.bad_conversions]
    unknown = ["whether there is a valid product"] * (found.satisfiable is None) + found.unknown
    rows += [("unknown", it, None) for it in unknown]
    table = Findings(("finding", "subject", "value"), rows)
    table.empty = f"{request.item} has valid products, and no dead value, unused part or bad conversion"
    if found.bad_conversions:
        table.fault = InputError(
            f"a valid specification in {request.item} converts to no valid component; "
            "forbid it in the parent, or widen the component"
        )
    _about(context, request, "check", table)
    return table


def fields_held(configurator: "ecstore.Configurator") -> set[str]:
    """Those that some part has as data, or some item of the family as a parameter."""
    family = configurator.family
    return {
        *contents(family.version).state.part_data.fields,
        *(it.attribute.name for it in family.parameters),
        *(name for item in family.items.values() for name, _, _ in item.derived),
    }


@contextmanager
def _asking(context: Context, request: Family) -> "Iterator[ecstore.Configurator]":
    seconds = min(request.time_limit, context.solver_seconds)
    with context.searching() as progress:
        yield context.configurator(
            context.version(request), request.item, time_limit=seconds, progress=progress
        )


def _about(context: Context, request: Family, what: str, table: Table) -> Table:
    version = context.version(request)
    table.title, table.notes = titled(version, what, request.item), serial_notes([version], request.item)
    return table


def _remedy() -> str:
    return f"raise {setting('time_limit')}, or set each parameter that takes any value"


def _explained(subject: str, reason: "ecstore.Explanation") -> Table:
    rows: list[Row] = [("choice", name, value, None, None) for name, value in reason.choices.items()]
    rows += [("rule", it.item, it.text, it.line, it.display) for it in reason.rules]
    rows += [("give up", name, None, None, None) for name in reason.give_up]
    return Explained(
        ("kind", "name", "text", "line", "display"), rows, text=f"{subject} is excluded by:\n{reason}"
    )


def _known(configurator: "ecstore.Configurator", *names: str) -> list[str]:
    """A misspelt field would score 0 everywhere. Without names, cost and lead time if there are any."""
    held = fields_held(configurator)
    for name in names:
        if field_name(name) not in held:
            raise NotFoundError(f"nothing in {configurator.item} has a field {name}", near(name, held))
    return list(names) or [name for name in ("cost", "lead_time") if name in held]


def _weights(request: Goals) -> dict[str, Decimal]:
    weights: dict[str, Decimal] = {}
    for written, least in (
        *((it, True) for it in request.minimize),
        *((it, False) for it in request.maximize),
    ):
        name, weight = assignment(written, "a goal") if "=" in written else (written.strip(), "1")
        if name in weights:
            raise UsageError(f"{name} is a goal twice; give it one weight")
        number = exact.parse(weight, f"the weight of {name}")
        weights[name] = number if least else number.copy_negate()
    return weights


def _bounds(limits: list[str]) -> Bounds:
    bounds: Bounds = {}
    for written in limits:
        if not (found := _LIMIT.fullmatch(written)):
            raise UsageError(
                f"{setting('limit')} takes FIELD<=N, FIELD>=N or FIELD=N in quotes, not {written!r}"
            )
        name, sign, figure = found.groups()
        number = exact.parse(figure, f"the limit of {name}", signed=True)
        low, high = bounds.get(name, (None, None))
        if sign != "<=":
            low = number if low is None else max(low, number)
        if sign != ">=":
            high = number if high is None else min(high, number)
        bounds[name] = low, high
    return bounds
