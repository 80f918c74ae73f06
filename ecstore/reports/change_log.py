"""Reading the log: its changes, one change, and its events."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, TypeVar

import ecstore
from ecstore.changes import fact_of
from ecstore.errors import NotFoundError, UsageError
from ecstore.history.reader import changes_under
from ecstore.reports.context import Context
from ecstore.reports.outcomes import LOG, change_facts, heading, log_row, redline
from ecstore.reports.replacements import replaced_elsewhen, replacements
from ecstore.reports.requests import LAST_POSITION, AnyPart, Option, Request, Versioned
from ecstore.reports.table import Facts, Row, Table
from ecstore.values import fields
from ecstore.wording import setting

EVENTS = ("position", "recorded", "author", "branch", "event", "subject", "detail", "reason")
MOST_EVENTS = 10_000  # in one reply of the feed

_SIEVES = ("author", "effective_from", "effective_to", "recorded_from", "recorded_to")
_T = TypeVar("_T")


class Filters(Versioned):
    part: AnyPart = None
    under: Annotated[bool, Option("With PART: also the changes to anything under it on their date.")] = False
    last: Annotated[int | None, Option("Only the N recorded last.", "N", short="-n", least=1)] = None
    author: Annotated[str | None, Option("Only this author's, in any case.", "NAME")] = None
    effective_from: Annotated[str | None, Option("Only those effective on or after this date.", "DATE")] = (
        None
    )
    effective_to: Annotated[str | None, Option("Only those effective on or before this date.", "DATE")] = None
    recorded_from: Annotated[
        str | None, Option("Only those recorded on or after this date (UTC).", "DATE")
    ] = None
    recorded_to: Annotated[
        str | None, Option("Only those recorded on or before this date (UTC).", "DATE")
    ] = None
    newest_first: Annotated[bool, Option(only="http")] = False


class Identified(Versioned):
    id: Annotated[str, Option(metavar="CHANGE", argument=True)]


class Feed(Request):
    after: Annotated[int, Option("The `position` of the last reply.", least=0, most=LAST_POSITION)] = 0
    limit: Annotated[int, Option(least=1, most=MOST_EVENTS)] = 1_000


@dataclass
class Shown:
    """One change or proposal: some lines that say what it is, and its redline."""

    heading: list[str]
    redline: Table


def changes(context: Context, request: Filters) -> Table:
    """A branch's changes in the order of recording: future ones too, unless `as_of` is given."""
    effective, wanted = _between(request, "effective"), _by_author_and_time(request)
    where = context.where(request)
    sifted = request.under or any(getattr(request, name) is not None for name in _SIEVES)
    found = context.store.log(request.part, **where._asdict(), last=None if sifted else request.last)
    if request.under:
        found = _with_those_under(context, request, found)
    found = _last(request, [it for it in found if wanted(it.author, it.recorded) and effective(it.effective)])
    positions = {it.id: it.position for it in found}
    return Table(
        LOG,
        map(log_row, found),
        f"changes on {where.branch}" + (f" that name {request.part}" if request.part else ""),
        empty="No changes",
        sparse=LOG[LOG.index("branch") :],
        details={"position": lambda row: positions[str(row[0])]},
    )


def _with_those_under(
    context: Context, request: Filters, own: "list[ecstore.Change]"
) -> "list[ecstore.Change]":
    if request.part is None:
        raise UsageError(f"{setting('under')} needs a PART")
    found = changes_under(context.store, request.part, **context.where(request)._asdict())
    return sorted({it.position: it for it in (*own, *found)}.values(), key=lambda it: it.position)


def all_events(context: Context, request: Filters) -> Table:
    """Every event on every branch: approvals, merges and policy too."""
    wanted = _by_author_and_time(request)
    if (
        request.part
        or request.under
        or request.as_of
        or request.serial
        or request.effective_from
        or request.effective_to
    ):
        filters = f"{setting('branch')}, {setting('author')} and the time of recording"
        raise UsageError(f"{setting('events')} is filtered only by {filters}")
    known = context.known(request)
    found = [
        it
        for it in context.store.events(known_at=known)
        if wanted(it.author, it.recorded) and request.branch in (None, it.branch)
    ]
    return Table(EVENTS, map(_event, _last(request, found)), f"events, to event {known}")


def events(context: Context, request: Feed) -> Facts:
    """The feed: every event on every branch after a position, with none skipped or repeated."""
    if request.after > (last := context.store.position()):
        raise NotFoundError(f"there is no event {request.after}; the log has {last}")
    found = context.store.events(after=request.after, limit=request.limit)
    rows = [dict(zip(EVENTS, _event(it), strict=True)) | {"hash": it.hash} for it in found]
    return {"rows": rows, "position": request.after + len(rows)}


def change(context: Context, request: Identified) -> Shown:
    """One change, and its redline as known when it was recorded."""
    store = context.store
    it = store.change(request.id, known_at=context.known(request))
    table = redline(
        store.redline(it.id),
        lambda: store.version(branch=it.branch, as_of=it.effective, known_at=it.position),
    )
    table.title, table.facts = heading(it), {"change": change_facts(it) | {"hash": it.hash}}
    reviews = store.reviews(it.id, known_at=context.known(request))
    table.facts["replacements"] = replacements([it])
    table.facts["reviews"] = [one._asdict() for one in reviews]
    table.notes = list(replaced_elsewhen(store, [it], it.position))
    if (first := date.fromordinal(fact_of(it).effective)) != it.effective:
        table.notes = [*table.notes, f"these are the values of {first}, the date that it was recorded for"]
    labelled = (("Reason", it.reason), ("Merged from", it.origin), ("Hash", it.hash))
    lines = [
        heading(it) + (" (withdrawn)" if it.withdrawn else ""),
        f"Recorded {moment(it.recorded)} by {it.author}, as event {it.position}",
        *(f"{label}: {value}" for label, value in labelled if value),
        *(said(one, it.id) for one in reviews if one.action != "recorded"),
        "",
    ]
    return Shown(lines, table)


def said(it: "ecstore.Review", shown: str) -> str:
    """`2025-03-01 10:00:00Z  quality approved (for quality): Tested`. It names its subject, unless that is `shown`."""
    details = ", ".join(filter(None, [it.detail, "void" * it.void]))
    act = f"{it.recorded:%Y-%m-%d %H:%M:%SZ}  {it.author} {it.action}" + f" {it.subject}" * (
        it.subject != shown
    )
    act += f" ({details})" * bool(details)
    return f"{act}: {it.text}" if it.text else act


def moment(time: datetime) -> str:
    """To the microsecond, as a known-at takes it."""
    return time.strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _event(it: "ecstore.Happening") -> Row:
    return it.position, it.recorded, it.author, it.branch, it.topic, it.subject, it.detail, it.reason


def _last(request: Filters, found: list[_T]) -> list[_T]:
    found = found[-request.last :] if request.last else found
    return found[::-1] if request.newest_first else found


def _by_author_and_time(request: Filters) -> Callable[[str, datetime], bool]:
    recorded, author = _between(request, "recorded"), request.author
    return lambda who, when: (
        recorded(when.date()) and (author is None or who.casefold() == author.strip().casefold())
    )


def _between(request: Filters, kind: str) -> Callable[[date], bool]:
    start, end = f"{kind}_from", f"{kind}_to"
    first = fields.day(getattr(request, start) or date.min, setting(start))
    last = fields.day(getattr(request, end) or date.max, setting(end))
    if last < first:
        raise UsageError(f"{setting(start, first)} is after {setting(end, last)}")
    return lambda day: first <= day <= last
