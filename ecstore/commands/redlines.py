"""Printing a redline, and what a write did."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import ecstore
from ecstore.commands.output import say
from ecstore.commands.terminal import Terminal
from ecstore.reports.outcomes import Outcome
from ecstore.reports.requests import Write
from ecstore.reports.table import Row, Table
from ecstore.values.fields import ATTACHMENT, shown
from ecstore.wording import counted

SHOWN_ROWS = 200  # of a recorded write's redline, in a table; a dry run shows all
HASH_DIGITS = 12  # of an attachment, in a table


def print_redline(terminal: Terminal, table: Table) -> int:
    """A table has no room for a definition's text, so the lines that changed follow it."""
    rewritten: list[ecstore.Difference] = []

    def shortened() -> Iterator[Row]:
        for row in table.rows:
            it = ecstore.Difference._make(row[: len(ecstore.Difference._fields)])
            if it.kind == "definition":
                rewritten.extend([it] if it.action == "changed" else [])
                row = (*it._replace(before=_size(it.before), after=_size(it.after)), *row[len(it) :])
            elif it.kind == "part" and it.field.startswith(shown(ATTACHMENT)):
                row = (
                    *it._replace(before=it.before[:HASH_DIGITS], after=it.after[:HASH_DIGITS]),
                    *row[len(it) :],
                )
            yield row

    count = terminal.print(replace(table, rows=shortened()) if terminal.for_reading else table)
    for it in rewritten:
        from difflib import unified_diff

        say(f"Definition of {it.part}:")
        for line in islice(
            unified_diff(it.before.split("\n"), it.after.split("\n"), n=2, lineterm=""), 2, None
        ):
            say(line)
    return count


def show_redline(terminal: Terminal, table: Table) -> None:
    """Its remarks are warnings that a reader should not miss, so they stand with the table."""
    count = print_redline(terminal, table)
    for line in table.remarks:
        terminal.tell(line)
    terminal.comment(replace(table, remarks=()), count)


def show_outcome(terminal: Terminal, request: Write, outcome: Outcome) -> None:
    """CSV and JSON hold the redline alone."""
    terminal.tell(outcome.summary)
    table, rows = outcome.redline, iter(outcome.redline.rows)
    if terminal.for_reading and not request.dry_run:
        first = list(islice(rows, SHOWN_ROWS))
        more = ["... and more, which `ecstore show CHANGE` and `ecstore diff` list in full"]
        table = replace(table, rows=first, remarks=[*(more if next(rows, None) else ()), *table.remarks])
    show_redline(terminal, table)


def _size(text: str) -> str:
    return counted(text.count("\n") + 1, "line") if text else ""
