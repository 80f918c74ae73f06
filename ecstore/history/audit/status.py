"""What is still to happen: changes that will start or end, and work that waits for someone."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

from ecstore.changes import Change
from ecstore.history.branching import branches
from ecstore.history.log.journal import Journal
from ecstore.history.review import proposals, requests, users
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.traces import Point, Tracer, subjects_of, unit_runs, values_on
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import POSITION_MASK, day_of, depth_of
from ecstore.values.serials import Serial, Serials


class Waiting(NamedTuple):
    """A proposal, and the next step that it needs: `approval`, `rework` or `release`."""

    proposal: proposals.Proposal
    step: str
    users: tuple[str, ...]  # who can take it. For an approval, only users of the server are known


class Status(NamedTuple):
    """The changes are those of one branch. The rest is of the whole store."""

    scheduled: list[Change]  # that take effect later, the soonest first
    ending: list[Change]  # the deviations in force, the first to end first
    waiting: list[Waiting]
    requests: list[requests.ChangeRequest]  # that are open
    behind: list[branches.Branch]  # that are open, and lack changes of their parent


def status(
    journal: Journal,
    branch: str,
    known: int,
    as_of: date,
    serial: str | None,
    is_stale: Callable[[str], bool],
) -> Status:
    whole, day = lineage(journal, branch, known), as_of.toordinal()
    unit = None if serial is None else Serial.parse(serial)
    later = [at for at, _ in visibility.beyond(journal, whole, on_day(whole, day))]
    ending, tracer = [], Tracer(journal)
    for at, until, serials in visibility.limited(journal, whole):
        if unit is None or serials is None or Serials.parse(serials).covers(unit):
            if day_of(at) > day:
                later.append(at)
            elif day <= until < whole[depth_of(at)].day:  # what is in force on the day of freezing never ends
                ending += [at] * _end_shows(tracer, whole, at, until)

    def changes(stamps: list[int]) -> list[Change]:
        seen = lookup.changes_seen(journal, whole, sorted(at & POSITION_MASK for at in stamps))
        return [it for it in seen if not it.follow_up]

    signers = [it for it in users.current(journal, known) if users.may_approve(it)]
    return Status(
        sorted(changes(later), key=lambda it: it.effective),
        sorted(changes(ending), key=lambda it: it.until or date.max),
        [
            _waiting(journal, it, known, signers, is_stale)
            for it in proposals.every(journal, known)
            if it.status in proposals.LIVE
        ],
        [it for it in requests.every(journal, known) if it.status == "open"],
        [it for it in branches.tree(journal, known) if it.behind and not it.closed],
    )


def _end_shows(tracer: Tracer, whole: Cut, at: int, until: int) -> bool:
    """It does not if the deviation has been reverted, or outranked."""
    for subject in subjects_of([tracer.journal.event(at & POSITION_MASK)]):
        trace = tracer.trace(whole, subject)
        for run in unit_runs(trace):
            if values_on(subject, trace, Point(until, run)) != values_on(
                subject, trace, Point(until + 1, run)
            ):
                return True
    return False


def _waiting(
    journal: Journal,
    standing: proposals.Standing,
    known: int,
    signers: list[users.User],
    is_stale: Callable[[str], bool],
) -> Waiting:
    it = proposals.described(journal, standing, known)
    if it.status == "returned" or is_stale(it.id):
        return Waiting(it, "rework", (it.author,))
    short, groups = it.approvals_needed - len(it.approved_by), {name.casefold() for name in it.groups_needed}
    if short <= 0 and not groups:
        return Waiting(it, "release", (it.author,))
    signed = set(map(proposals.person, it.approved_by))
    able = (
        user.name
        for user in signers
        if proposals.person(user.name) not in signed
        and not proposals.is_author(journal, standing, user.name)
        and (short > len(groups) or groups.intersection(map(str.casefold, user.groups)))
    )
    return Waiting(it, "approval", tuple(able))
