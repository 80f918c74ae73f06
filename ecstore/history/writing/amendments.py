"""Withdrawing, rescheduling and reverting a change. None of them erases anything."""

from datetime import date

from ecstore.changes import Change, fact_of
from ecstore.deltas import Setting, Subject, delta_of, settings
from ecstore.errors import InputError
from ecstore.events import FOREVER, Changed, Rescheduled, Withdrawn
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.traces import Touch, one_of, shared_fields, traces, values_on
from ecstore.history.writing.settling import correction, points, settle
from ecstore.history.writing.staging import Comparison, Staging
from ecstore.projections.cells import stamp
from ecstore.values.serials import first_unit, overlap
from ecstore.wording import action


def amend(staging: Staging, id: str, effective: date | None) -> None:
    """Move a change to another date, or with None withdraw it."""
    journal, before = staging.journal, staging.lineage
    change = _standing(staging, id)
    if change.branch != staging.branch:
        raise InputError(f"{id} belongs to {change.branch}; on {staging.branch}, use {action('revert')}")
    was = change.effective.toordinal()
    if effective is None:
        staging.stage(Withdrawn(change.branch, change.position, was))
    elif change.until is not None and effective > change.until:
        raise InputError(f"{id} has its last day on {change.until}, so it cannot start on {effective}")
    elif effective != change.effective:
        staging.stage(Rescheduled(change.branch, change.position, was, effective.toordinal()))
    else:
        return
    edits = dict(settings(fact_of(change).delta))
    staging.disturb(edits)
    staging.comparison = Comparison(
        before, min(was, effective.toordinal()) if effective else was, change.serials
    )
    earliest = min(change.effective, effective or date.max).toordinal()
    others = {
        touch.position
        for subject, trace in traces(
            journal, before[-1:], {subject.owner for subject in edits}, earliest - 1
        ).items()
        for touch in trace
        if subject in edits and touch.position != change.position
    }
    if others:
        ids = ", ".join(other.id for other in lookup.changes(journal, sorted(others), journal.head).values())
        staging.notes.append(
            f"the same lines or parts are also edited by {ids}; check that those still make sense"
        )
    for _, branch in journal.index.get(f"{keys.MERGED}{change.position}"):
        staging.notes.append(f"{id} was merged into {branch}, and its copy there stays as it is")


def revert(staging: Staging, id: str, effective: date | None, new_id: str | None) -> None:
    """From `effective`, the cells that a change set show what they would have shown without it."""
    journal = staging.journal
    change = _standing(staging, id)
    if effective is not None and effective < change.effective:
        raise InputError(f"{id} takes effect on {change.effective}, after {effective}; withdraw it instead")
    effective = effective or max(date.today(), change.effective)
    if change.until is not None and change.until < effective:
        raise InputError(f"{id} lapsed after {change.until}, so there is nothing to revert on {effective}")
    day, last = effective.toordinal(), fact_of(change).until or FOREVER
    subjects = dict(settings(fact_of(change).delta))
    held = traces(journal, staging.lineage, {subject.owner for subject in subjects})
    undo = Touch(
        stamp(len(staging.lineage) - 1, day, journal.head + 1), day, last, change.serials, None, None
    )
    serial = first_unit(change.serials)
    edits, wanted = [], {}
    for subject, setting in subjects.items():
        trace = held[subject]
        others = [touch for touch in trace if touch.position != change.position]
        needed = correction(subject, trace, undo, values_on(subject, others, day, serial))
        own = next(touch for touch in trace if touch.position == change.position)
        _refuse_if_touched(staging, change, subject, [t for t in others if t.at > own.at], [setting, needed])
        edits += [(subject, needed)] if needed else []
        wanted[subject] = {
            (on, run): values_on(subject, others, on, one_of(run)) for on, run in points(trace, day)
        }
    reason = f"Reverts {id}" + (f": {staging.reason}" if staging.reason else "")
    if edits:
        header = staging.header(day, fact_of(change).until, change.serials, new_id)
        staging.change(header, delta_of(edits), None, reason)
    settle(staging, wanted, reason)
    if not journal.staged:
        raise InputError(f"{id} alters no value from {effective} on, so there is nothing to revert")


def _standing(staging: Staging, id: str) -> Change:
    event = lookup.change_event(staging.journal, id, staging.journal.head)
    for change in lookup.changes_seen(staging.journal, staging.lineage, [event.position]):
        if change.withdrawn:
            raise InputError(f"{id} is withdrawn; to bring it back, record it again")
        return change
    raise InputError(f"{id} is on branch {event.fact.branch}, and {staging.branch} does not see it")


def _refuse_if_touched(
    staging: Staging, change: Change, subject: Subject, later: list[Touch], ours: list[Setting | None]
) -> None:
    for touch in later:
        if touch.first <= (fact_of(change).until or FOREVER) and overlap(change.serials, touch.serials):
            for setting in filter(None, ours):
                if shared := shared_fields(setting, touch.setting):
                    other = staging.journal.fact(touch.position, Changed).id
                    raise InputError(
                        f"cannot revert {change.id}: a later change, {other}, also sets {shared[0]} of "
                        f"{subject}; withdraw that first, or record the values that you want"
                    )
