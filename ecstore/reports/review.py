"""Proposals, approvals, policies and users."""

from functools import partial
from typing import Annotated, Literal

import ecstore
from ecstore.errors import CycleError, InputError, NotFoundError
from ecstore.reports.change_log import Identified, Shown, change, moment
from ecstore.reports.context import Context
from ecstore.reports.outcomes import (
    LISTED_CHANGES,
    Outcome,
    change_facts,
    heading,
    outcome,
    redline,
    warnings,
)
from ecstore.reports.requests import Branch, Option, Request, Versioned, Write, branch_or_main
from ecstore.reports.table import Row, Table
from ecstore.wording import counted, setting

PROPOSALS = ("proposal", "branch", "action", "status", "author", "reason", "approved_by", "needed")
NAMED_CHANGES = 10


class ByStatus(Versioned):
    status: Annotated[Literal["open", "rejected", "released"] | None, Option(only="http")] = None


class Verdict(Write):
    id: Annotated[str, Option(argument=True)]
    branch: Annotated[str | None, Option("Refuse if it is proposed for another branch.", "NAME")] = None


class NewPolicy(Write):
    approvals: Annotated[int | None, Option("0 lifts the policy.", "N", least=0)] = None
    branch: Branch = None


def proposals(context: Context, request: ByStatus) -> Table:
    """Proposals, oldest first."""
    known = context.known(request)
    found = {
        it.id: it
        for it in context.store.proposals(known_at=known)
        if request.status in (None, it.status) and request.branch in (None, it.branch)
    }
    return Table(
        PROPOSALS,
        map(_row, found.values()),
        f"proposals, known at event {known}",
        empty=f"No {request.status} proposals" if request.status else "No proposals",
        details={"recorded": lambda row: found[str(row[0])].recorded},
    )


def proposal(context: Context, request: Identified) -> Shown:
    """One proposal, and the redline that releasing it would give now."""
    store = context.store
    it = store.proposal(request.id, known_at=context.known(request))
    lines = [
        f"Proposal {it.id} on {it.branch}: {it.action} ({it.status})",
        f"Proposed {moment(it.recorded)} by {it.author}",
        *([f"Reason: {it.reason}"] if it.reason else []),
        tally(it),
        f"Hash: {it.hash}",
    ]
    receipt, refusal = None, []
    try:
        receipt = store.review(it.id)
    except (InputError, CycleError) as error:
        refusal = [f"It can no longer be released: {error}"] if it.status == "open" else []
    table = redline(receipt.redline() if receipt else (), partial(store.version, branch=it.branch))
    changes = receipt.changes[:LISTED_CHANGES] if receipt else []
    own = {"recorded": it.recorded, "hash": it.hash, "approvals": len(it.approved_by)}
    table.title = f"Proposal {it.id}"
    table.facts = {
        "proposal": dict(zip(PROPOSALS, _row(it), strict=True)) | own,
        "changes": list(map(change_facts, changes)),
        "releasable": receipt is not None,
    }
    table.remarks = warnings(store, receipt) if receipt else refusal
    if receipt:
        table.notes = receipt.notes
        lines += [*map(heading, changes[:NAMED_CHANGES]), ""]
    return Shown(lines, table)


def change_or_proposal(context: Context, request: Identified) -> Shown:
    """A proposal that has been released is shown as the change that it became."""
    try:
        return change(context, request)
    except NotFoundError as no_change:
        try:
            return proposal(context, request)
        except NotFoundError:
            raise no_change from None


def approve(context: Context, request: Verdict) -> Outcome:
    """Approve someone else's proposal."""
    receipt = context.store.approve(_id(context, request), **context.how(request))
    return outcome(context, request, receipt, f"approval of {request.id}")


def reject(context: Context, request: Verdict) -> Outcome:
    """Reject a proposal, for good."""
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
    return f"Approvals: {len(it.approved_by)} of {it.approvals_needed}{names}"


def policy(context: Context, request: NewPolicy) -> Outcome | Table:
    """Set a branch's policy, or with nothing to set, list its changes of policy."""
    branch = branch_or_main(request.branch)
    if request.approvals is None:
        columns, rows = ("approvals", "recorded", "author", "reason"), context.store.policies(branch=branch)
        return Table(columns, rows, empty=f"{branch} has never had a policy")
    receipt = context.store.set_policy(request.approvals, branch=branch, **context.how(request))
    rule = f"{branch} needs {counted(request.approvals, 'approval')}"
    return outcome(context, request, receipt, f"policy: {rule}", f"{rule} already")


def users(context: Context, _: Request) -> Table:
    """Those who may sign in to a server."""
    return Table(("user", "role", "recorded", "author"), context.store.users(), empty="No users")


def _row(it: "ecstore.Proposal") -> Row:
    approvers = ", ".join(it.approved_by)
    return it.id, it.branch, it.action, it.status, it.author, it.reason, approvers, it.approvals_needed


def _id(context: Context, request: Verdict) -> str:
    if request.branch and (branch := context.store.proposal(request.id).branch) != request.branch:
        raise InputError(
            f"{request.id} is proposed for {branch}, not {request.branch}; leave out {setting('branch')}"
        )
    return request.id
