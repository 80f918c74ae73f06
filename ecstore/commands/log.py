"""The commands that read the log."""

import click

import ecstore
from ecstore.commands.options import Query, reading
from ecstore.commands.output import Row, note, say, text
from ecstore.commands.receipts import heading, print_redline

COLUMNS = ("change", "effective", "recorded", "author", "reason")
EXTRA = ("branch", "until", "serials", "origin", "withdrawn")


@click.command()
@click.argument("part", required=False)
@click.option("--last", type=click.IntRange(min=1), metavar="N", help="Only the N recorded last.")
@reading
def log(query: Query, part: str | None, last: int | None) -> None:
    """List changes, in the order of recording.

    With PART, the changes that name it as parent, component or in part data. Future changes are listed
    too, unless --as-of is given.

    \b
    Example:
      ecstore log SCREW-M4
    """
    changes = query.store.log(part, **query.where)[-last if last else 0 :]
    on_main = query.format == "table" and all(change.branch == "main" for change in changes)
    if not query.print((*COLUMNS, *EXTRA), (_row(change, on_main) for change in changes), sparse=EXTRA):
        note("No changes")


@click.command()
@click.argument("id", metavar="CHANGE")
@reading
def show(query: Query, id: str) -> None:
    """Show one change, before and after.

    Values and levels are those of its first effective date, as known when it was recorded.

    \b
    Example:
      ecstore show ECO-1
    """
    query.check()
    change = query.store.change(id, known_at=query.known_at)
    redline = query.store.redline(id)
    tell = say if query.format == "table" else note
    tell(heading(change) + (" (withdrawn)" if change.withdrawn else ""))
    tell(f"Recorded {text(change.recorded)} by {change.author}, as event {change.position}")
    for label, value in (("Reason", change.reason), ("Merged from", change.origin), ("Hash", change.hash)):
        if value:
            tell(f"{label}: {value}")
    tell("")
    print_redline(query.format, redline)


def _row(change: "ecstore.Change", hide_branch: bool) -> Row:
    return (
        *(change.id, change.effective, change.recorded, change.author, change.reason),
        *(
            None if hide_branch else change.branch,
            change.until,
            change.serials,
            change.origin,
            change.withdrawn,
        ),
    )
