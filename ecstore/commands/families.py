"""The commands that ask the configurator one question: what is open, what is best, and is the family sound."""

import re
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import click

import ecstore
from ecstore.commands.options import Query, assignment, given, reading
from ecstore.commands.output import Row, note, printable, say, some
from ecstore.commands.specifications import specifying
from ecstore.exchange import reports
from ecstore.values import exact
from ecstore.values.fields import field_name
from ecstore.values.spelling import near

time_limit_option = click.option(
    "--time-limit",
    type=click.FloatRange(min=0),
    default=300,
    metavar="SECONDS",
    help="For each search. Default: 300.",
)
_LIMIT = re.compile(r"\s*([^<>=]+?)\s*(<=|>=|=)\s*([^<>=\s]+)\s*")


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A `progress` callback that rewrites one line of a terminal, which is blank again at the end."""
    shown = False

    def show(text: str) -> None:
        nonlocal shown
        if sys.stderr.isatty():
            shown = True
            click.echo(
                f"\r\x1b[K{printable(text)[: shutil.get_terminal_size().columns - 1]}", nl=False, err=True
            )

    try:
        yield show
    finally:
        if shown:
            click.echo("\r\x1b[K", nl=False, err=True)


@contextmanager
def _asking(query: Query, item: str, time_limit: float) -> Iterator["ecstore.Configurator"]:
    with status_line() as progress:
        yield ecstore.Configurator(query.version, item, time_limit=time_limit, progress=progress)
    query.note_serials(item)


@click.command("options")
@click.argument("item")
@specifying
@click.option("--count", is_flag=True, help="Print the number of variants that remain.")
@click.option("--why", metavar="NAME=VALUE", help="Say why this value is excluded.")
@time_limit_option
@reading
def options(
    query: Query, item: str, specification: dict[str, str], count: bool, why: str | None, time_limit: float
) -> None:
    """List each value as chosen, implied, open or excluded.

    Every open value leads to a valid product. An invalid specification is refused, with the reason.

    \b
    Example:
      ecstore options DESK-LAMP --set reach=900
    """
    if count and (why or query.file):
        raise click.UsageError("--count prints one number, and goes with neither --why nor --output")
    if why:
        name, value = assignment(why, "--why")
        with _asking(query, item, time_limit) as configurator:
            reason = configurator.explain(specification, name, value)
        _print_reason(query, f"{name}={value}", reason)
        return
    with _asking(query, item, time_limit) as configurator:
        verdict = configurator.judge(specification)
        rows = configurator.options(specification) if not count or verdict == "invalid" else []
        number = configurator.count(specification) if count else None
    if not count:
        query.print(("parameter", "value", "status"), rows)
    elif number is None:
        raise ecstore.UndecidedError(
            "the count is unknown: raise --time-limit, or set each parameter that takes any value"
        )
    else:
        say(f"{Decimal(number):f}")  # str() refuses an integer of thousands of digits
    note(_VERDICTS[verdict])


_VERDICTS = {
    "valid": "The specification is valid: one variant is left",
    "semi-valid": "The specification is semi-valid: it can be completed in more than one way",
    "unknown": "Whether the specification can be completed is unknown: time ran out, or it rests on an `any` value",
}


def _print_reason(query: Query, subject: str, reason: Any) -> None:
    if query.format == "table":
        for line in f"{subject} is excluded by:\n{reason}".split("\n"):
            say(line)
        return
    rows: list[Row] = [("choice", name, value, None, None) for name, value in reason.choices.items()]
    rows += [("rule", it.item, it.text, it.line, it.display) for it in reason.rules]
    rows += [("give up", name, None, None, None) for name in reason.give_up]
    query.print(("kind", "name", "text", "line", "display"), rows)


@click.command()
@click.argument("item")
@specifying
@click.option(
    "--field", "fields", multiple=True, metavar="FIELD", help="Score this. Default: cost, lead_time."
)
@click.option("--minimize", multiple=True, metavar="FIELD[=WEIGHT]", help="Seek the least. Weights add up.")
@click.option("--maximize", multiple=True, metavar="FIELD[=WEIGHT]", help="Seek the greatest.")
@click.option("--limit", "limits", multiple=True, metavar="'FIELD<=N'", help="Also with >= or =.")
@click.option("--best", type=click.IntRange(min=1), default=1, metavar="N", help="How many. Default: 1.")
@time_limit_option
@reading
def advise(
    query: Query,
    item: str,
    specification: dict[str, str],
    fields: tuple[str, ...],
    minimize: tuple[str, ...],
    maximize: tuple[str, ...],
    limits: tuple[str, ...],
    best: int,
    time_limit: float,
) -> None:
    """Score a specification, or find its best completions.

    Without a goal, it gives the least and greatest of each field over the variants that remain.

    \b
    Example:
      ecstore advise DESK-LAMP --set finish=brass --minimize cost --best 3
    """
    weights, bounds = _weights(minimize, maximize), _bounds(limits)
    if not weights and (bounds or given("best")):
        raise click.UsageError("--limit and --best need --minimize or --maximize")
    if not weights:
        with _asking(query, item, time_limit) as configurator:
            scores = configurator.score(specification, _known(configurator, *fields))
        if not scores:
            raise ecstore.InputError(f"nothing in {item} has a cost or lead time; name a field with --field")
        rows = [(name, *("unknown" if it is None else it for it in ends)) for name, ends in scores.items()]
        query.print(("field", "least", "greatest"), rows)
        return
    with _asking(query, item, time_limit) as configurator:
        _known(configurator, *fields, *weights, *bounds)
        shown = dict.fromkeys(fields, Decimal(0))
        completions, proven = configurator.best(specification, shown | weights, bounds, best)
    if not completions and proven:
        raise ecstore.InputError(f"no variant of {item} is within {some(limits)}; loosen a limit")
    if not completions:
        raise ecstore.UndecidedError(
            "unknown: no variant was found; raise --time-limit, or set more parameters"
        )
    query.print(
        ("rank", *completions[0][1], "specification"),
        (
            (rank, *scored.values(), ", ".join(f"{name}={value}" for name, value in chosen.items()))
            for rank, (chosen, scored) in enumerate(completions, 1)
        ),
    )
    if not proven:
        note("Best so far, not proven: raise --time-limit, or set each parameter that takes any value")


def _known(configurator: "ecstore.Configurator", *names: str) -> list[str]:
    """A misspelt field would score 0 everywhere. Without names, cost and lead time if there are any."""
    held = reports.fields_held(configurator)
    for name in names:
        if field_name(name) not in held:
            raise ecstore.NotFoundError(
                f"nothing in {configurator.item} has a field {name}", near(name, held)
            )
    return list(names) or [name for name in ("cost", "lead_time") if name in held]


def _weights(minimize: tuple[str, ...], maximize: tuple[str, ...]) -> dict[str, Decimal]:
    weights: dict[str, Decimal] = {}
    for written, least in (*((it, True) for it in minimize), *((it, False) for it in maximize)):
        name, weight = assignment(written, "a goal") if "=" in written else (written.strip(), "1")
        if name in weights:
            raise click.UsageError(f"{name} is a goal twice; give it one weight")
        number = exact.parse(weight, f"the weight of {name}")
        weights[name] = number if least else number.copy_negate()
    return weights


def _bounds(limits: tuple[str, ...]) -> dict[str, tuple[Decimal | None, Decimal | None]]:
    bounds: dict[str, tuple[Decimal | None, Decimal | None]] = {}
    for written in limits:
        if not (found := _LIMIT.fullmatch(written)):
            raise click.UsageError(f"--limit takes FIELD<=N, FIELD>=N or FIELD=N in quotes, not {written!r}")
        name, sign, number = (
            found[1],
            found[2],
            exact.parse(found[3], f"the limit of {found[1]}", signed=True),
        )
        low, high = bounds.get(name, (None, None))
        if sign != "<=":
            low = number if low is None else max(low, number)
        if sign != ">=":
            high = number if high is None else min(high, number)
        bounds[name] = low, high
    return bounds


@click.command()
@click.argument("item")
@time_limit_option
@reading
def check(query: Query, item: str, time_limit: float) -> None:
    """Find a family's dead values, unused parts and faults.

    It exits 1 if the family has no valid product, or if a valid parent converts to no valid component.

    \b
    Example:
      ecstore check DESK-LAMP
    """
    with _asking(query, item, time_limit) as configurator:
        found = configurator.check()
        if found.satisfiable is False:
            configurator.options({})  # raises, with the reason
    rows: list[Row] = [("dead", *it) for it in found.dead]
    rows += [("forced", *it) for it in found.forced]
    rows += [("unused part", part, None) for part in found.unused_parts]
    rows += [
        ("bad conversion", str(source), ", ".join(f"{name}={value}" for name, value in parent.items()))
        for source, parent in found.bad_conversions
    ]
    unknown = ["whether there is a valid product"] * (found.satisfiable is None) + found.unknown
    rows += [("unknown", it, None) for it in unknown]
    if not query.print(("finding", "subject", "value"), rows):
        note(f"{item} has valid products, and no dead value, unused part or bad conversion")
    if found.bad_conversions:
        raise ecstore.InputError(
            f"a valid specification in {item} converts to no valid component; "
            "forbid it in the parent, or widen the component"
        )
