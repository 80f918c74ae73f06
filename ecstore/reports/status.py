"""How a store stands: what is to come, and what waits for whom."""

from collections.abc import Iterator
from datetime import date

import ecstore
from ecstore.reports.context import Context
from ecstore.reports.requests import Versioned
from ecstore.reports.table import Row, Table
from ecstore.wording import counted, some

STATUS = ("kind", "name", "branch", "date", "state", "who", "text")


def status(context: Context, request: Versioned) -> Table:
    """Scheduled changes, deviations that will end, open proposals and requests, and branches that are behind."""
    where, known = context.where(request), context.known(request)
    found = context.store.status(
        **where._replace(known_at=where.known_at if request.tag else known)._asdict()
    )
    last = context.store.events(after=known - 1, limit=1) if known else []
    waiting = {it.proposal.id: it for it in found.waiting}
    return Table(
        STATUS,
        _rows(found),
        f"status of {where.branch}, known at event {known}",
        empty="Nothing is scheduled, and nothing is waiting",
        sparse=STATUS[2:],
        details={"users": lambda row: waiting[str(row[1])].users if row[0] == "proposal" else ()},
        facts={
            "branch": where.branch,
            "events": known,
            "last_recorded": last[0].recorded if last else None,
            "last_author": last[0].author if last else None,
        },
    )


def _rows(found: "ecstore.Status") -> Iterator[Row]:
    for it in found.scheduled:
        yield "scheduled", it.id, it.branch, it.effective, _limits(it.until, it.serials), it.author, it.reason
    for it in found.ending:
        yield "ending", it.id, it.branch, it.until, _limits(None, it.serials), it.author, it.reason
    for proposal, step, users in found.waiting:
        state, day = _needed(proposal) if step == "approval" else step, proposal.recorded.date()
        yield "proposal", proposal.id, proposal.branch, day, state, some(users), proposal.reason
    for one in found.requests:
        state = f"in {some(one.proposals)}" if one.proposals else "open"
        yield "request", one.id, None, one.recorded.date(), state, one.author, one.text
    for branch in found.behind:
        state = f"{counted(branch.behind, 'change')} behind {branch.parent}"
        yield "behind", branch.name, None, None, state, None, None


def _limits(until: date | None, serials: str | None) -> str:
    return ", ".join(filter(None, (f"until {until}" if until else "", serials and f"serials {serials}")))


def _needed(it: "ecstore.Proposal") -> str:
    """`2 approvals, including quality`"""
    short, groups = it.approvals_needed - len(it.approved_by), " and ".join(it.groups_needed)
    if short <= 0:
        return f"approval by {groups}"
    return counted(short, "approval") + f", including {groups}" * bool(groups)
