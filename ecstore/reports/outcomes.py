"""What a write did: its redline, a sentence that sums it up, and what its author should look at."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import ecstore
from ecstore.errors import NotFoundError
from ecstore.projections.cell_precedence import extra_values
from ecstore.projections.version import contents
from ecstore.reports.context import Context
from ecstore.reports.requests import Write
from ecstore.reports.table import PART_UNIT, Facts, Row, Table, described
from ecstore.values.fields import COMPONENT
from ecstore.values.spelling import lookalikes
from ecstore.wording import counted, some

if TYPE_CHECKING:  # from Python 3.15, a dataclass would look up `ecstore.Receipt`, and so load the writer
    from ecstore import Receipt

REDLINE = ("kind", "parent", "part", "field", "before", "after", "position", "action", "detail")
LOG = (
    "change",
    "effective",
    "recorded",
    "author",
    "reason",
    "branch",
    "until",
    "serials",
    "origin",
    "withdrawn",
)
SHOWN_WARNINGS = 20
LISTED_CHANGES = 10_000


@dataclass
class Outcome:
    """The redline's remarks warn of new parts and of later changes, and its notes are the receipt's."""

    receipt: "Receipt"
    summary: str
    redline: Table
    facts: Facts


def outcome(
    context: Context,
    request: Write,
    receipt: "ecstore.Receipt",
    done: str = "",
    unneeded: str = "No difference",
) -> Outcome:
    """`done` names a write that is not just changes, and `unneeded` is why nothing may have been written."""

    def version() -> "ecstore.Version":
        day = max((it.effective for it in receipt.changes if not it.follow_up), default=None)
        return context.store.version(branch=receipt.branch, as_of=day)

    table = redline(receipt.redline(), version)
    table.remarks, table.notes = warnings(context.store, receipt), receipt.notes
    waits = bool(
        receipt.proposal and not request.dry_run and context.store.proposal(receipt.proposal).on_release
    )
    summary = (
        f"{unneeded}, so nothing is recorded" if receipt.empty else _summary(request, receipt, done, waits)
    )
    return Outcome(receipt, summary, table, {})


def redline(differences: "Iterable[ecstore.Difference]", version: "Callable[[], ecstore.Version]") -> Table:
    """`version` is where its parts are described."""
    rows = ((*it, it.action, it.detail) for it in differences)
    details = described(REDLINE, version := cache(version))
    of_part = details[PART_UNIT]

    def unit(row: Row) -> object:
        """Of a line that is only edited, its own comes first. It is unknown if the version lacks that line."""
        kind, parent, part, _, before, after, position = map(str, row[:7])
        if kind != "line" or not (before and after):
            return of_part(row)
        with suppress(NotFoundError):
            entry = contents(version()).near.state.structure.entry(parent, part, position)
            return (extra_values(entry.cells).get("unit") or of_part(row)) if entry.present else None
        return None

    return Table(REDLINE, rows, sparse=("parent", "position", "detail"), details=details | {PART_UNIT: unit})


def log_row(it: "ecstore.Change") -> Row:
    """A change, in the columns of LOG."""
    return (
        *(it.id, it.effective, it.recorded, it.author, it.reason),
        *(it.branch, it.until, it.serials, it.origin, it.withdrawn),
    )


def change_facts(change: "ecstore.Change") -> Facts:
    """The same by name, with its position."""
    return dict(zip(LOG, log_row(change), strict=True)) | {"position": change.position}


def heading(change: "ecstore.Change", *, on_release: bool = False) -> str:
    """`EC-1 on main, effective 2025-01-06`"""
    limits = f" until {change.until}" if change.until else ""
    limits += f", serials {change.serials}" if change.serials else ""
    return f"{change.id} on {change.branch}, effective {'on release' if on_release else change.effective}{limits}"


def warnings(store: "ecstore.Store", receipt: "ecstore.Receipt") -> list[str]:
    """Of part numbers that may be slips, and of later changes that set the same cells."""
    return [*_new_parts(store, receipt), *_overrides(receipt)]


def _summary(request: Write, receipt: "ecstore.Receipt", done: str, on_release: bool) -> str:
    changes, proposal = [it for it in receipt.changes if not it.follow_up], receipt.proposal
    if done:
        what = done
    elif len(changes) == 1:
        what = heading(changes[0], on_release=on_release)
    elif not changes:
        what = proposal or "it"
    else:
        days = [change.effective for change in changes]
        what = f"{counted(len(changes), 'change')} on {receipt.branch}, effective {min(days)} to {max(days)}"
    if receipt.repeated:
        return f"Already proposed as {proposal}: {what}" if proposal else f"Already recorded: {what}"
    if request.dry_run:
        return f"Dry run, not recorded: {what}"
    if proposal:
        return f"Proposed {what}" if what.startswith(proposal) else f"Proposed as {proposal}: {what}"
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
    alike = lookalikes(new)
    for group in alike[:SHOWN_WARNINGS]:
        yield f"These look alike, but are separate parts: {some(group)}"
    if len(alike) > SHOWN_WARNINGS:
        yield f"Groups of new parts that look alike: {len(alike) - SHOWN_WARNINGS:,} more"


def _overrides(receipt: "ecstore.Receipt") -> Iterator[str]:
    for change, parent, part, position, field, value in receipt.overrides[:SHOWN_WARNINGS]:
        subject = f"{parent} -> {part}" if parent else part
        subject += f" at position {position}" if position else ""
        if parent and field == COMPONENT:
            action = f"replaces {subject} with {value}"
        elif parent and field == "quantity" and value == "0":
            action = f"removes {subject}"
        else:
            action = f"sets {field} of {subject} to {value}" if value else f"clears {field} of {subject}"
        yield f"Overridden later: {heading(change)}, {action}"
    if len(receipt.overrides) > SHOWN_WARNINGS:
        yield f"Overridden later: {len(receipt.overrides) - SHOWN_WARNINGS:,} more cells"
