"""Requests and proposals, and what is said and decided of them."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

import ecstore
from ecstore.errors import CycleError, InputError, NotFoundError
from ecstore.projections.version import contents
from ecstore.reports.change_log import Identified, Shown, change, moment, said
from ecstore.reports.context import Context
from ecstore.reports.outcomes import (
    LISTED_CHANGES,
    REDLINE,
    Outcome,
    change_facts,
    heading,
    outcome,
    redline,
    warnings,
)
from ecstore.reports.replacements import replaced_elsewhen, replacements
from ecstore.reports.requests import AnyPart, Option, Versioned, Write
from ecstore.reports.reworking import edits_again
from ecstore.reports.table import Row, Table
from ecstore.wording import setting

PROPOSALS = ("proposal", "branch", "action", "status", "author", "reason", "approved_by", "needed")
REQUESTS = ("request", "status", "text", "parts", "author", "recorded", "proposals")
SPAN = ("change", "effective", "until", "serials")
EFFECTS = ("cost", "family", "value", "order")  # the rows of a redline that hold only if it is released now
NAMED_CHANGES = 10


class ByStatus(Versioned):
    status: Annotated[
        Literal["open", "returned", "withdrawn", "rejected", "released"] | None, Option(only="http")
    ] = None


class Verdict(Write):
    id: Annotated[str, Option(argument=True)]
    branch: Annotated[str | None, Option("Refuse if it is proposed for another branch.", "NAME")] = None


class Approval(Verdict):
    hash: Annotated[str | None, Option("Refuse unless it still has this hash, as you read it.", "HASH")] = (
        None
    )
    undo: Annotated[bool, Option("Take your approval back.")] = False


class Comment(Write):
    id: Annotated[str, Option(argument=True)]
    text: Annotated[str, Option(argument=True)]


class NewRequest(Write):
    text: Annotated[str, Option(argument=True)]
    id: Annotated[str | None, Option("Your own id. Default: the next number.", "ID")] = None
    parts: Annotated[list[str], Option("A part that it concerns.", "PART", "--part")] = []


class Requests(Versioned):
    part: AnyPart = None
    status: Annotated[Literal["open", "resolved", "declined"] | None, Option("Only those.")] = None


def proposals(context: Context, request: ByStatus, statuses: Collection[str] = ()) -> Table:
    """Proposals, oldest first."""
    known = context.known(request)
    found = {
        it.id: it
        for it in context.store.proposals(known_at=known)
        if request.status in (None, it.status)
        and it.status in (statuses or [it.status])
        and request.branch in (None, it.branch)
    }
    return Table(
        PROPOSALS,
        map(_row, found.values()),
        f"proposals, known at event {known}",
        empty=f"No {request.status or 'open'} proposals" if request.status or statuses else "No proposals",
        details={"recorded": lambda row: found[str(row[0])].recorded},
    )


def proposal(context: Context, request: Identified) -> Shown:
    """One proposal in any state: what it asks for on each date, and who has said what."""
    store, known = context.store, context.known(request)
    it = store.proposal(request.id, known_at=known)
    sections, reviews = store.sections(it.id, known_at=known), store.reviews(it.id, known_at=known)
    receipt, refusal = None, []
    try:
        receipt = store.review(it.id) if it.status in ("open", "returned") else None
    except (InputError, NotFoundError, CycleError) as error:
        refusal = [f"It can no longer be released: {error}"]
    changes = [one for one in it.changes if not one.follow_up]
    lines = [
        f"Proposal {it.id} on {it.branch}: {it.action} ({it.status})",
        f"Proposed {moment(it.recorded)} by {it.author}" + f", in round {it.round}" * (it.round > 1),
        *([f"Reason: {it.reason}"] if it.reason else []),
        *([f"Resolves: {', '.join(it.resolves)}"] if it.resolves else []),
        tally(it),
        f"Hash: {it.hash}",
        *(said(one, it.id) for one in (reviews[1:] if it.round == 1 else reviews)),
        *(
            heading(one, on_release=it.on_release and it.status != "released")
            for one in changes[:NAMED_CHANGES]
        ),
        "",
    ]
    rows: list[Row] = [
        (*row, row.action, row.detail, one.change, one.effective, one.until, one.serials)
        for one in sections
        for row in one.differences
    ]
    effects = (row for row in receipt.redline() if row.kind in EFFECTS) if receipt else ()
    table = redline((), partial(store.version, branch=it.branch))
    table.columns, table.title = (*REDLINE, *SPAN), f"Proposal {it.id}"
    table.rows = [*rows, *((*row, row.action, row.detail, *[None] * len(SPAN)) for row in effects)]
    table.sparse = (*table.sparse, *SPAN)
    own = ("recorded", "hash", "round", "on_release", "resolves", "groups_needed")
    table.facts = {
        "proposal": dict(zip(PROPOSALS, _row(it), strict=True))
        | {name: getattr(it, name) for name in own}
        | {"approvals": len(it.approved_by)},
        "changes": list(map(change_facts, changes[:LISTED_CHANGES])),
        "reviews": [one._asdict() for one in reviews],
        "replacements": replacements(changes[:LISTED_CHANGES]),
        "edits": edits_again(it),
        "position": known,
        "releasable": receipt is not None,
        "one_span": len(sections) == len(changes) == 1,
    }
    table.remarks = warnings(store, receipt) if receipt else refusal
    table.notes = (
        [*receipt.notes, *replaced_elsewhen(store, changes[:NAMED_CHANGES], known)] if receipt else ()
    )
    return Shown(lines, table)


def reviews(context: Context, request: Identified) -> Table:
    """All that was said and signed of a request, a proposal or a change."""
    rows = context.store.reviews(request.id, known_at=context.known(request))
    return Table(ecstore.Review._fields, rows, f"reviews of {request.id}", sparse=("detail", "void"))


def requests(context: Context, request: Requests) -> Table:
    """The problems that have been reported, oldest first."""
    known, part = context.known(request), request.part and context.version(request).number(request.part)
    number = contents(context.version(request)).number if part else str
    rows = (
        (it.id, it.status, it.text, ", ".join(it.parts), it.author, it.recorded, ", ".join(it.proposals))
        for it in context.store.requests(known_at=known)
        if request.status in (None, it.status) and (not part or part in map(number, it.parts))
    )
    return Table(
        REQUESTS,
        rows,
        f"requests, known at event {known}",
        empty="No requests",
        sparse=("parts", "proposals"),
    )


def report_problem(context: Context, request: NewRequest) -> Outcome:
    """Report a problem, perhaps against some parts."""
    receipt = context.store.request(request.text, id=request.id, parts=request.parts, **context.how(request))
    return replace(
        outcome(context, request, receipt, f"request {receipt.request}"), facts={"request": receipt.request}
    )


def comment(context: Context, request: Comment) -> Outcome:
    """Remark on a request, a proposal or a change."""
    receipt = context.store.comment(request.id, request.text, **context.how(request))
    return outcome(context, request, receipt, f"comment on {request.id}")


def return_for_rework(context: Context, request: Verdict) -> Outcome:
    """Send a proposal back to its author, with a reason. Its approvals are void."""
    receipt = context.store.return_for_rework(_id(context, request), **context.how(request))
    return outcome(context, request, receipt, f"return of {request.id} for rework")


def change_or_proposal(context: Context, request: Identified) -> Shown:
    """A proposal that has been released is shown as the change that it became."""
    for it in (
        it for it in context.store.requests(known_at=context.known(request)) if it.id == request.id.strip()
    ):
        return Shown([f"Request {it.id} ({it.status})", ""], reviews(context, request))
    try:
        return change(context, request)
    except NotFoundError as no_change:
        try:
            return proposal(context, request)
        except NotFoundError:
            raise no_change from None


def approve(context: Context, request: Approval) -> Outcome:
    """Approve someone else's proposal, or take that back."""
    if request.undo:
        receipt = context.store.unapprove(_id(context, request), **context.how(request))
        return outcome(context, request, receipt, f"taking back of the approval of {request.id}")
    receipt = context.store.approve(_id(context, request), hash=request.hash, **context.how(request))
    return outcome(context, request, receipt, f"approval of {request.id}")


def reject(context: Context, request: Verdict) -> Outcome:
    """Reject a proposal for good, or decline a request with a reason."""
    receipt = context.store.reject(_id(context, request), **context.how(request))
    return outcome(context, request, receipt, f"rejection of {request.id}")


def release(context: Context, request: Verdict) -> Outcome:
    """Record an approved proposal."""
    receipt = context.store.release(_id(context, request), **context.how(request))
    asked = context.store.proposal(request.id).action
    return outcome(
        context, request, receipt, "" if asked == "record" else f"release of {request.id}: {asked}"
    )


def tally(it: "ecstore.Proposal") -> str:
    """`Approvals: 1 of 2 (quality)`"""
    names = f" ({', '.join(it.approved_by)})" if it.approved_by else ""
    groups = f"; still to sign: {', '.join(it.groups_needed)}" if it.groups_needed else ""
    return f"Approvals: {len(it.approved_by)} of {it.approvals_needed}{names}{groups}"


def _row(it: "ecstore.Proposal") -> Row:
    approvers = ", ".join(it.approved_by)
    return it.id, it.branch, it.action, it.status, it.author, it.reason, approvers, it.approvals_needed


def _id(context: Context, request: Verdict) -> str:
    if request.branch and (branch := context.store.proposal(request.id).branch) != request.branch:
        raise InputError(
            f"{request.id} is proposed for {branch}, not {request.branch}; leave out {setting('branch')}"
        )
    return request.id
