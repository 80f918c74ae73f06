"""The commands that compare, attribute and prove."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Literal

import click

import ecstore
from ecstore.commands import options
from ecstore.commands.options import Query, location, reading
from ecstore.commands.output import counted, note, print_rows, progress_bar, say
from ecstore.commands.receipts import print_redline
from ecstore.exchange import reports
from ecstore.values.fields import AS_REQUIRED
from ecstore.values.serials import Serials
from ecstore.values.spelling import near

if TYPE_CHECKING:
    from ecstore.history.audit.impact import Impact
    from ecstore.history.branching.orders import CustomOrder

time_limit_option = click.option(
    "--time-limit",
    type=click.FloatRange(min=0),
    default=20,
    metavar="SECONDS",
    help="For the effect on product families. Default: 20.",
)


@click.command()
@click.argument("earlier", metavar="FROM")
@click.argument("later", metavar="TO")
@click.argument("part", required=False)
@click.option("--total", is_flag=True, help="The net effect on total quantities.")
@click.option("--from-known-at", metavar="TIME|CHANGE", help="For FROM alone. Default: --known-at.")
@click.option("--from-serial", metavar="S", help="For FROM alone. Default: --serial.")
@time_limit_option
@reading
def diff(
    query: Query,
    earlier: str,
    later: str,
    part: str | None,
    total: bool,
    from_known_at: str | None,
    from_serial: str | None,
    time_limit: float,
) -> None:
    """Compare two versions, whole or under one part.

    A version is BRANCH, DATE, BRANCH@DATE or a tag. What it leaves open comes from the options.
    The last rows give the effect on the accumulated cost of PART, or of the final products reached,
    and on their families' values and orders.

    \b
    Example:
      ecstore diff 2025-02-01 order-17@2025-04-01 LAMP
    """
    for tag in query.store.tags():
        if tag.name == earlier and (from_known_at or (from_serial and tag.serial)):
            option = "--from-known-at" if from_known_at else "--from-serial"
            raise ecstore.InputError(f"tag {earlier} names one version for good, so it takes no {option}")
    before = _version(query, earlier, from_known_at or query.known_at, from_serial or query.serial)
    after = _version(query, later, query.known_at, query.serial)
    query.title = f"{part or 'All parts'}: from {before}, to {after}"
    differences = before.diff_totals(after, part) if total else before.diff(after, part)
    families = ecstore.family_effect(before, after, part, orders=_orders(query), time_limit=time_limit)
    differences = chain(differences, ecstore.cost_effect(before, after, part), families)
    if not print_redline(query, differences):
        note("No difference")
    query.note_serials(*([part] if part else []), versions=(before, after))


@click.command()
@click.argument("part")
@reading
def blame(query: Query, part: str) -> None:
    """Show the change behind each line of a part, and behind its data.

    A line has one row for each change that set some of its fields.

    \b
    Example:
      ecstore blame JOINT
    """
    unset = AS_REQUIRED if query.format == "table" else None
    rows = reports.blame(query.version, part, unset)
    if not query.print(reports.BLAME, rows, sparse=("position", "origin")):
        note(f"{part} has no lines and no data as of {query.version.as_of}")
    query.note_serials(part)


@click.command()
@click.argument("name", metavar="PART|CHANGE")
@click.option("--kind", type=click.Choice(["part", "change"]), help="For a name that is both. Default: part.")
@time_limit_option
@reading
def impact(query: Query, name: str, kind: Literal["part", "change"] | None, time_limit: float) -> None:
    """Show what a part or a change reaches.

    It lists assemblies, final products, open proposals and open branches. For a change to a family, it adds
    the values that become dead or forced, and the orders that become invalid.

    \b
    Example:
      ecstore impact SPRING-60
    """
    branch = query.branch if query.branch != "main" or options.given("branch") else None
    reached = query.store.impact(name, kind=kind, **query.where | {"branch": branch})
    is_part = kind != "change" and name in query.version
    print_impact(query, reached, () if is_part or kind == "part" else _family_rows(query, name, time_limit))
    query.note_serials(*([name] if is_part else []), upward=is_part)


def print_impact(query: Query, reached: "Impact", more: Iterable[tuple[str, str]] = ()) -> None:
    if not query.print(reports.IMPACT, chain(reports.impact(reached), more)):
        note("It reaches no assembly, open proposal or branch")


def _family_rows(query: Query, id: str, time_limit: float) -> Iterator[tuple[str, str]]:
    for it in _family_effect(query, id, time_limit):
        if it.kind == "value":
            yield f"{it.after} value", f"{it.parent}: {it.part}={it.field}"
        elif it.kind == "order":
            yield f"{it.after} order", it.part
        elif it.kind == "family" and it.after != "some":
            yield "no valid product" if it.after == "none" else "unknown effect", it.part


def _family_effect(query: Query, id: str, time_limit: float) -> Iterable["ecstore.Difference"]:
    """Of a change, on its effective date as known when it was recorded; of a proposal, if released now."""
    store = query.store
    with suppress(ecstore.NotFoundError):
        change = store.change(id, known_at=query.known_at)
        serial = str(Serials.parse(change.serials).first) if change.serials else None
        at = partial(store.version, branch=change.branch, as_of=change.effective, serial=serial)
        if not (after := at(known_at=change.position)).generic_items():
            return ()
        before = at(known_at=change.position - 1)
        return ecstore.family_effect(before, after, orders=_orders(query), time_limit=time_limit)
    with suppress(ecstore.NotFoundError, ecstore.InputError, ecstore.CycleError):  # it cannot be released
        if store.version(branch=store.proposal(id).branch, as_of=date.max).generic_items():
            return store.review(id).redline()
    return ()


def _orders(query: Query) -> "Callable[[], list[CustomOrder]]":
    return partial(query.store.orders, known_at=query.known_at)


@click.command()
@click.option("--head", metavar="HASH", help="A head hash noted earlier, which must still be in the chain.")
@options.store_option
@options.format_option()
def verify(head: str | None, store: str | None, format: str | None) -> None:
    """Prove the log, the indexes and the pivots, and print the head hash.

    Keep that hash somewhere else. Only with it can a log that was cut short or rewritten be told.

    \b
    Example:
      ecstore verify
    """
    with ecstore.open(location(store)) as opened, progress_bar("Verifying") as progress:
        verified = opened.verify(head, progress)
    if format in ("csv", "json"):
        print_rows(format, verified._fields, [verified])
        return
    say(f"Verified {counted(verified.events, 'event')} and {counted(verified.pivots, 'pivot')}")
    if verified.noted is not None:
        say(f"The hash noted is that of event {verified.noted}")
    say(f"Head: {verified.head}")


def _version(query: Query, written: str, known_at: str | None, serial: str | None) -> "ecstore.Version":
    branch, at, day = written.partition("@")
    if not at and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", written):
        branch, day = "", written
    tags = {tag.name: tag for tag in query.store.tags()}
    if tag := tags.get(written):
        return query.store.version(branch=written, serial=None if tag.serial else serial)
    try:
        return query.store.version(
            branch=branch or query.branch, as_of=day or query.as_of, known_at=known_at, serial=serial
        )
    except ecstore.NotFoundError:
        names = [*tags, *(it.name for it in query.store.branches())]
        if not branch or branch in names:
            raise
        raise ecstore.NotFoundError(
            f"{branch} is not a branch, a tag or a date (YYYY-MM-DD)", near(branch, names)
        ) from None
