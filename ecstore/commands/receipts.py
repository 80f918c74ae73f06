"""Printing what a write did."""

from collections.abc import Iterable, Iterator
from itertools import islice

import ecstore
from ecstore.commands import output
from ecstore.commands.options import Query, Write
from ecstore.commands.output import counted, note, say
from ecstore.exchange import reports

REDLINE_SPARSE = ("parent", "position")
SHOWN_ROWS = 200  # of a recorded write's redline, in a table; a dry run shows all


def print_redline(to: Query | Write, differences: Iterable["ecstore.Difference"]) -> int:
    """A table has no room for a definition's text, so the lines that changed follow it."""
    rewritten: list[ecstore.Difference] = []

    def rows() -> Iterator[output.Row]:
        for it in differences:
            if it.kind == "definition" and to.format == "table":
                rewritten.extend([it] if it.action == "changed" else [])
                sizes = (
                    counted(text.count("\n") + 1, "line") if text else "" for text in (it.before, it.after)
                )
                yield (*it[:4], *sizes, "", it.action)
            else:
                yield reports.difference(it)

    count = to.print(reports.REDLINE, rows(), sparse=REDLINE_SPARSE)
    for it in rewritten:
        from difflib import unified_diff

        say(f"Definition of {it.part}:")
        for line in islice(
            unified_diff(it.before.split("\n"), it.after.split("\n"), n=2, lineterm=""), 2, None
        ):
            say(line)
    return count


def print_receipt(
    write: Write, receipt: "ecstore.Receipt", done: str = "", unneeded: str = "No difference"
) -> None:
    """`done` names a write that is not just changes, and `unneeded` is why nothing may have been written.

    CSV and JSON hold the redline alone.
    """
    tell = say if write.format == "table" else note
    if receipt.empty:
        tell(f"{unneeded}, so nothing is recorded")
    else:
        tell(_summary(write, receipt, done))
    redline = receipt.redline()
    if write.format == "table" and not write.dry_run:
        print_redline(write, islice(redline, SHOWN_ROWS))
        if next(redline, None):
            say("... and more, which `ecstore show CHANGE` and `ecstore diff` list in full")
    else:
        print_redline(write, redline)
    for line in reports.warnings(write.store, receipt):
        tell(line)
    for line in receipt.notes:
        note(f"Note: {line}")


def _summary(write: Write, receipt: "ecstore.Receipt", done: str) -> str:
    changes = receipt.changes
    if done:
        what = done
    elif len(changes) == 1:
        what = reports.heading(changes[0])
    else:
        days = [change.effective for change in changes]
        what = f"{counted(len(changes), 'change')} on {receipt.branch}, effective {min(days)} to {max(days)}"
    if receipt.repeated:
        return (
            f"Already proposed as {receipt.proposal}: {what}"
            if receipt.proposal
            else f"Already recorded: {what}"
        )
    if write.dry_run:
        return f"Dry run, not recorded: {what}"
    if receipt.proposal:
        return (
            f"Proposed {what}"
            if what.startswith(receipt.proposal)
            else f"Proposed as {receipt.proposal}: {what}"
        )
    return f"Recorded {what}"
