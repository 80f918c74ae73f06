"""The commands that read the log."""

from collections.abc import Callable
from datetime import date, datetime

import click

import ecstore
from ecstore.commands.options import Query, given, reading
from ecstore.commands.output import note, say, text
from ecstore.commands.receipts import print_redline
from ecstore.exchange import reports
from ecstore.exchange.reports import heading
from ecstore.values import fields


@click.command()
@click.argument("part", required=False)
@click.option("--last", type=click.IntRange(min=1), metavar="N", help="Only the N recorded last.")
@click.option("--author", metavar="NAME", help="Only this author's, in any case.")
@click.option("--effective-from", metavar="DATE", help="Only those effective on or after this date.")
@click.option("--effective-to", metavar="DATE", help="Only those effective on or before this date.")
@click.option("--recorded-from", metavar="DATE", help="Only those recorded on or after this date (UTC).")
@click.option("--recorded-to", metavar="DATE", help="Only those recorded on or before this date (UTC).")
@click.option("--events", is_flag=True, help="Every event on every branch: approvals, merges and policy too.")
@reading
def log(
    query: Query, part: str | None, last: int | None, author: str | None, events: bool, **dates: str | None
) -> None:
    """List changes, in the order of recording.

    With PART, the changes that name it as parent, component or in part data. Future changes are listed
    too, unless --as-of is given.

    \b
    Example:
      ecstore log SCREW-M4
    """
    effective, recorded = (_between(dates, kind) for kind in ("effective", "recorded"))

    def wanted(who: str, when: datetime) -> bool:
        return recorded(when.date()) and (author is None or who.casefold() == author.strip().casefold())

    if events:
        if part or query.as_of or query.serial or dates["effective_from"] or dates["effective_to"]:
            raise click.UsageError(
                "--events is filtered only by --branch, --author and the time of recording"
            )
        happenings = [
            it
            for it in query.store.events(known_at=known_at(query))
            if wanted(it.author, it.recorded) and (it.branch == query.branch or not given("branch"))
        ]
        query.print(reports.EVENTS, map(reports.event, happenings[-last if last else 0 :]))
        return
    changes = query.store.log(part, **query.where)
    changes = [it for it in changes if wanted(it.author, it.recorded) and effective(it.effective)]
    changes = changes[-last if last else 0 :]
    on_main = query.format == "table" and all(change.branch == "main" for change in changes)
    rows = ((*row[:5], None, *row[6:]) if on_main else row for row in map(reports.change, changes))
    if not query.print(reports.LOG, rows, sparse=reports.LOG[5:]):
        note("No changes")


@click.command()
@click.argument("id", metavar="CHANGE")
@reading
def show(query: Query, id: str) -> None:
    """Show one change or proposal, before and after.

    Values and levels are those of its first effective date, as known when it was recorded.

    \b
    Example:
      ecstore show ECO-1
    """
    known = known_at(query)
    try:
        change = query.store.change(id, known_at=known)
    except ecstore.NotFoundError as no_change:
        from ecstore.commands.approval import print_proposal

        try:
            proposal = query.store.proposal(id, known_at=known)
        except ecstore.NotFoundError:
            raise no_change from None
        print_proposal(query, proposal)
        return
    redline = query.store.redline(id)
    tell = say if query.format == "table" else note
    tell(heading(change) + (" (withdrawn)" if change.withdrawn else ""))
    tell(f"Recorded {text(change.recorded)} by {change.author}, as event {change.position}")
    for label, value in (("Reason", change.reason), ("Merged from", change.origin), ("Hash", change.hash)):
        if value:
            tell(f"{label}: {value}")
    tell("")
    query.title = heading(change)
    print_redline(query, redline)


def known_at(query: Query) -> int | str | None:
    """For a command that reads the log and no version. A tag cuts the log too."""
    if query.branch != "main":
        return query.version.position
    query.check()
    return query.known_at


def _between(dates: dict[str, str | None], kind: str) -> Callable[[date], bool]:
    first = fields.day(dates[f"{kind}_from"] or date.min, f"--{kind}-from")
    last = fields.day(dates[f"{kind}_to"] or date.max, f"--{kind}-to")
    if last < first:
        raise click.UsageError(f"--{kind}-from {first} is after --{kind}-to {last}")
    return lambda day: first <= day <= last
