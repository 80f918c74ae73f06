"""Printing what a write did."""

from collections.abc import Iterable, Iterator
from itertools import islice

import ecstore
from ecstore.commands import output
from ecstore.commands.options import Write
from ecstore.commands.output import counted, note, say, some

REDLINE_COLUMNS = ("kind", "parent", "part", "field", "before", "after", "position", "action")
SHOWN_ROWS = 200  # of a recorded write's redline, in a table; a dry run shows all
SHOWN_WARNINGS = 20


def redline_rows(differences: Iterable["ecstore.Difference"]) -> Iterator[output.Row]:
    return ((*difference, difference.action) for difference in differences)


def print_redline(format: str, differences: Iterable["ecstore.Difference"]) -> int:
    return output.print_rows(format, REDLINE_COLUMNS, redline_rows(differences), ("parent", "position"))


def heading(change: "ecstore.Change") -> str:
    limits = f" until {change.until}" if change.until else ""
    limits += f", serials {change.serials}" if change.serials else ""
    return f"{change.id} on {change.branch}, effective {change.effective}{limits}"


def print_receipt(write: Write, receipt: "ecstore.Receipt", done: str = "") -> None:
    """`done` says what a write other than a change did. CSV and JSON hold the redline alone."""
    tell = say if write.format == "table" else note
    tell(_summary(write, receipt, done))
    redline = receipt.redline()
    if write.format == "table" and not write.dry_run:
        print_redline("table", islice(redline, SHOWN_ROWS))
        if next(redline, None):
            say(f"... and more: `ecstore show {receipt.changes[0].id}` lists all of a change")
    else:
        print_redline(write.format, redline)
    for line in (*_new_parts(write, receipt), *_overrides(receipt)):
        tell(line)
    for line in receipt.notes:
        note(f"Note: {line}")


def _summary(write: Write, receipt: "ecstore.Receipt", done: str) -> str:
    changes = receipt.changes
    if done:
        what = done
    elif len(changes) == 1:
        what = heading(changes[0])
    elif changes:
        days = [change.effective for change in changes]
        what = f"{counted(len(changes), 'change')} on {receipt.branch}, effective {min(days)} to {max(days)}"
    else:
        return "No difference, so nothing is recorded"
    return f"Dry run, not recorded: {what}" if write.dry_run else f"Recorded {what}"


def _new_parts(write: Write, receipt: "ecstore.Receipt") -> Iterator[str]:
    new = receipt.new_parts
    if len(new) > SHOWN_WARNINGS:
        yield f"{counted(len(new), 'new part')}: {some(new)}"
    elif new:
        similar = write.store.similar_parts(*new)
        if plain := [part for part in new if not similar[part]]:
            yield f"New {'part' if len(plain) == 1 else 'parts'}: {', '.join(plain)}"
        yield from (
            f"New part: {part} (did you mean {' or '.join(similar[part])}?)" for part in new if similar[part]
        )


def _overrides(receipt: "ecstore.Receipt") -> Iterator[str]:
    for change, parent, part, position, field, value in receipt.overrides[:SHOWN_WARNINGS]:
        subject = f"{parent} -> {part}" if parent else part
        subject += f" at position {position}" if position else ""
        if parent and field == "quantity" and value == "0":
            action = f"removes {subject}"
        else:
            action = f"sets {field} of {subject} to {value}" if value else f"clears {field} of {subject}"
        yield f"Overridden later: {heading(change)}, {action}"
    if len(receipt.overrides) > SHOWN_WARNINGS:
        yield f"Overridden later: {len(receipt.overrides) - SHOWN_WARNINGS:,} more cells"
