"""Printing what a write did."""

from collections.abc import Iterable, Iterator
from itertools import islice

import ecstore
from ecstore.commands import output
from ecstore.commands.options import Query, Write
from ecstore.commands.output import counted, note, say, some

REDLINE_COLUMNS = ("kind", "parent", "part", "field", "before", "after", "position", "action")
REDLINE_SPARSE = ("parent", "position")
SHOWN_ROWS = 200  # of a recorded write's redline, in a table; a dry run shows all
SHOWN_WARNINGS = 20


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
                yield (*it, it.action)

    count = to.print(REDLINE_COLUMNS, rows(), sparse=REDLINE_SPARSE)
    for it in rewritten:
        from difflib import unified_diff

        say(f"Definition of {it.part}:")
        for line in islice(
            unified_diff(it.before.split("\n"), it.after.split("\n"), n=2, lineterm=""), 2, None
        ):
            say(line)
    return count


def heading(change: "ecstore.Change") -> str:
    limits = f" until {change.until}" if change.until else ""
    limits += f", serials {change.serials}" if change.serials else ""
    return f"{change.id} on {change.branch}, effective {change.effective}{limits}"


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
    for line in warnings(write.store, receipt):
        tell(line)
    for line in receipt.notes:
        note(f"Note: {line}")


def warnings(store: "ecstore.Store", receipt: "ecstore.Receipt") -> list[str]:
    return [*_new_parts(store, receipt), *_overrides(receipt)]


def _summary(write: Write, receipt: "ecstore.Receipt", done: str) -> str:
    changes = receipt.changes
    if done:
        what = done
    elif len(changes) == 1:
        what = heading(changes[0])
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


def _new_parts(store: "ecstore.Store", receipt: "ecstore.Receipt") -> Iterator[str]:
    new = receipt.new_parts
    if len(new) > SHOWN_WARNINGS:
        yield f"{counted(len(new), 'new part')}: {some(new)}"
    elif new:
        similar = store.similar_parts(*new)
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
