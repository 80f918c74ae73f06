"""The routes that read the log."""

from functools import partial
from typing import Literal

from pydantic import Field

import ecstore
from ecstore.exchange import reports
from ecstore.web import limits
from ecstore.web.replies import Json, Table, record
from ecstore.web.routes import Call, Fields, Listing, Paged, Position, described, route


class Filters(Listing):
    part: str | None = None
    author: str | None = None
    effective_from: str | None = None
    effective_to: str | None = None
    recorded_from: str | None = None
    recorded_to: str | None = None
    newest_first: bool = False


class Identified(Paged):
    id: str


class Feed(Fields):
    after: Position = Field(0, description="The `position` of the last reply.")
    limit: int = Field(1_000, ge=1, le=limits.PAGE_ROWS)


class ByStatus(Paged):
    status: Literal["open", "rejected", "released"] | None = None


LOG = (*reports.LOG, "position")
PROPOSALS = (*reports.PROPOSALS, "recorded")


def logged(change: ecstore.Change) -> Json:
    return record(LOG, (*reports.change(change), change.position))


@route("GET", "/api/changes", "viewer")
def changes(call: Call, query: Filters) -> Table:
    """A branch's changes in the order of recording: future ones too, unless `as_of` is given."""
    effective = reports.between(query.effective_from, query.effective_to, ("effective_from", "effective_to"))
    recorded = reports.between(query.recorded_from, query.recorded_to, ("recorded_from", "recorded_to"))
    author = (query.author or "").strip().casefold()
    found = call.store.log(query.part, **query.where)
    rows = (
        (*reports.change(it), it.position)
        for it in (reversed(found) if query.newest_first else found)
        if effective(it.effective) and recorded(it.recorded.date()) and author in ("", it.author.casefold())
    )
    return Table(LOG, rows, f"changes on {query.branch}")


@route("GET", "/api/change", "viewer")
def change(call: Call, query: Identified) -> Table:
    """One change, and its redline as known when it was recorded."""
    it = call.store.change(query.id)
    rows = map(reports.difference, call.store.redline(it.id))
    return described(
        Table(reports.REDLINE, rows, reports.heading(it), extras={"change": logged(it) | {"hash": it.hash}}),
        lambda: call.store.version(branch=it.branch, as_of=it.effective, known_at=it.position),
    )


@route("GET", "/api/events", "viewer")
def events(call: Call, query: Feed) -> Json:
    """The feed: every event on every branch after a position, with none skipped or repeated."""
    if query.after > (last := call.store.position()):
        raise ecstore.NotFoundError(f"there is no event {query.after}; the log has {last}")
    found = call.store.events(after=query.after, limit=query.limit)
    rows = [record(reports.EVENTS, reports.event(it)) | {"hash": it.hash} for it in found]
    return {"rows": rows, "position": query.after + len(rows)}


@route("GET", "/api/branches", "viewer")
def branches(call: Call, query: Paged) -> Table:
    """Every branch, each followed by its children."""
    rows = ((*reports.branch(it), it.depth) for it in call.store.branches())
    return Table((*reports.BRANCHES, "depth"), rows, "branches")


@route("GET", "/api/tags", "viewer")
def tags(call: Call, query: Paged) -> Table:
    """Every tag."""
    columns = ("tag", "branch", "as_of", "position", "serial", "recorded", "author", "reason")
    return Table(columns, call.store.tags(), "tags")


@route("GET", "/api/orders", "viewer")
def orders(call: Call, query: Paged) -> Table:
    """The generated orders, each with the version of the family that it came from."""
    rows = (
        (it.name, it.item, reports.assignments(it.specification), it.branch, it.as_of, it.serial)
        for it in call.store.orders()
    )
    return Table(("order", "item", "specification", "branch", "as_of", "serial"), rows, "orders")


@route("GET", "/api/proposals", "viewer")
def proposals(call: Call, query: ByStatus) -> Table:
    """Proposals, oldest first."""
    found = (it for it in call.store.proposals() if query.status in (None, it.status))
    return Table(PROPOSALS, ((*reports.proposal(it), it.recorded) for it in found), "proposals")


@route("GET", "/api/proposal", "viewer")
def proposal(call: Call, query: Identified) -> Table:
    """One proposal, and the redline that releasing it would give now."""
    it = call.store.proposal(query.id)
    own = record(PROPOSALS, (*reports.proposal(it), it.recorded)) | {
        "hash": it.hash,
        "approvals": len(it.approved_by),
    }
    table = Table(
        reports.REDLINE, (), f"Proposal {it.id}", (), {"proposal": own, "changes": [], "releasable": False}
    )
    version = partial(call.store.version, branch=it.branch)
    try:
        receipt = call.store.review(it.id)
    except (ecstore.InputError, ecstore.CycleError) as error:
        table.notes = [f"it can no longer be released: {error}"] if it.status == "open" else []
        return described(table, version)
    table.rows = map(reports.difference, receipt.redline())
    table.notes = [*reports.warnings(call.store, receipt), *receipt.notes]
    table.extras |= {
        "changes": [logged(change) for change in receipt.changes[: limits.PAGE_ROWS]],
        "releasable": True,
    }
    return described(table, version)
