"""The command that says how a store stands."""

from dataclasses import replace

from ecstore.commands.flags import command
from ecstore.commands.output import say
from ecstore.commands.terminal import Terminal
from ecstore.events import MAIN
from ecstore.reports import status as report
from ecstore.reports.requests import Versioned
from ecstore.storage.urls import shown
from ecstore.wording import counted

LISTED = 15  # rows of one kind

# By kind: its heading, and what its rows call the columns after `kind`.
_SECTIONS = {
    "scheduled": ("Scheduled", ("change", "branch", "effective", "limits", "author", "reason")),
    "ending": ("Deviations in force", ("change", "branch", "last_day", "limits", "author", "reason")),
    "proposal": ("Proposals", ("proposal", "branch", "proposed", "waits_for", "from", "reason")),
    "request": ("Open requests", ("request", "", "reported", "status", "author", "text")),
    "behind": ("Branches that are behind", ("branch", "", "", "by", "", "")),
}


@command()
def status(terminal: Terminal, request: Versioned) -> None:
    """Show what is scheduled, what waits for whom, and which branches are behind.

    The changes are those of one branch. Proposals, requests and branches are those of the whole store.

    \b
    Example:
      ecstore status
    """
    table = report.status(terminal, request)
    if not terminal.for_reading:
        terminal.show(table)
        return
    facts, rows, terminal.paged = table.facts, list(table.rows), False
    say(
        f"Store {shown(terminal.location)}, on {facts['branch']}: {counted(int(str(facts['events'])), 'event')}"
    )
    if facts["events"]:
        say(f"Last written {facts['last_recorded']:%Y-%m-%d %H:%M:%SZ} by {facts['last_author']}")
    for kind, (heading, columns) in _SECTIONS.items():
        if own := [(name, None if on == MAIN else on, *rest) for it, name, on, *rest in rows if it == kind]:
            say()
            say(f"{heading}:")
            terminal.print(replace(table, columns=columns, rows=own[:LISTED], sparse=columns))
            if len(own) > LISTED:
                say(f"... and {len(own) - LISTED:,} more, which --format csv lists")
    terminal.comment(table, len(rows))
