"""The commands that read the log."""

from dataclasses import replace
from typing import Annotated

from ecstore.commands.flags import command
from ecstore.commands.output import say
from ecstore.commands.redlines import show_redline
from ecstore.commands.terminal import Terminal
from ecstore.events import MAIN
from ecstore.reports import change_log, review
from ecstore.reports.outcomes import REDLINE
from ecstore.reports.requests import Option
from ecstore.reports.table import Table


class _Log(change_log.Filters):
    events: Annotated[bool, Option("Every event on every branch: approvals, merges and policy too.")] = False


@command()
def log(terminal: Terminal, request: _Log) -> None:
    """List changes, in the order of recording.

    With PART, the changes that name it as parent, component or in part data. Future changes are listed
    too, unless --as-of is given.

    \b
    Example:
      ecstore log SCREW-M4
    """
    if request.events:
        terminal.show(change_log.all_events(terminal, request))
    else:
        table = change_log.changes(terminal, request)
        terminal.show(_without_main(table) if terminal.for_reading else table)


@command()
def show(terminal: Terminal, request: change_log.Identified) -> None:
    """Show one change or proposal, before and after, with who has signed it.

    Values and levels are those of its first effective date, as known when it was recorded.

    \b
    Example:
      ecstore show ECO-1
    """
    shown = review.change_or_proposal(terminal, request)
    for line in shown.heading:
        terminal.tell(line)
    table = shown.redline
    if table.columns[0] != "kind":  # a request has no redline
        terminal.show(table)
        return
    if terminal.for_reading and table.facts.get("one_span"):  # the heading has given its dates
        table = replace(table, columns=REDLINE, rows=[it[: len(REDLINE)] for it in table.rows])
    show_redline(terminal, table)
    if terminal.for_reading and shown.redline.facts.get("releasable"):
        from ecstore.reports.audit import reach_of_proposal

        say()
        terminal.show(reach_of_proposal(terminal, request.id))


def _without_main(table: Table) -> Table:
    """The branch is not worth a column if it is always main."""
    rows, at = list(table.rows), table.columns.index("branch")
    if all(row[at] == MAIN for row in rows):
        rows = [(*row[:at], None, *row[at + 1 :]) for row in rows]
    return replace(table, rows=rows)
