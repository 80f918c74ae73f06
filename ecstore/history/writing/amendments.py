"""Withdrawing, rescheduling and reverting a change. None of them erases anything."""

from datetime import date

from ecstore.changes import Change, fact_of
from ecstore.errors import InputError
from ecstore.events import FOREVER, Changed, Rescheduled, Withdrawn
from ecstore.history.branching.three_way import correction, points, settle
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.traces import (
    Setting,
    Subject,
    Touch,
    delta_of,
    named,
    one_of,
    settings,
    shared_fields,
    traces,
    values_on,
)
from ecstore.history.writing.staging import Writing
from ecstore.projections.cells import stamp
from ecstore.values.serials import Serials, overlap
from ecstore.wording import action


def amend(writing: Writing, id: str, effective: date | None) -> None:
    """Move a change to another date, or with None withdraw it."""
    journal, before = writing.journal, writing.lineage
    change = _standing(writing, id)
    if change.branch != writing.branch:
        raise InputError(f"{id} belongs to {change.branch}; on {writing.branch}, use {action('revert')}")
    was = change.effective.toordinal()
    if effective is None:
        writing.stage(Withdrawn(change.branch, change.position, was))
    elif change.until is not None and effective > change.until:
        raise InputError(f"{id} has its last day on {change.until}, so it cannot start on {effective}")
    elif effective != change.effective:
        writing.stage(Rescheduled(change.branch, change.position, was, effective.toordinal()))
    else:
        return
    edits = dict(settings(fact_of(change).delta))
    writing.recheck(edits)
    writing.show_effect(before, min(was, effective.toordinal()) if effective else was, change.serials)
    earliest = min(change.effective, effective or date.max).toordinal()
    others = {
        touch.position
        for subject, trace in traces(
            journal, before[-1:], {subject[0] for subject in edits}, earliest - 1
        ).items()
        for touch in trace
        if subject in edits and touch.position != change.position
    }
    if others:
        ids = ", ".join(other.id for other in lookup.changes(journal, sorted(others), journal.head).values())
        writing.notes.append(
            f"the same lines or parts are also edited by {ids}; check that those still make sense"
        )
    for _, branch in journal.index.get(f"{keys.MERGED}{change.position}"):
        writing.notes.append(f"{id} was merged into {branch}, and its copy there stays as it is")


def revert(writing: Writing, id: str, effective: date | None, new_id: str | None) -> None:
    """From `effective`, the cells that a change set show what they would have shown without it."""
    journal = writing.journal
    change = _standing(writing, id)
    if effective is not None and effective < change.effective:
        raise InputError(f"{id} takes effect on {change.effective}, after {effective}; withdraw it instead")
    effective = effective or max(date.today(), change.effective)
    if change.until is not None and change.until < effective:
        raise InputError(f"{id} lapsed after {change.until}, so there is nothing to revert on {effective}")
    day, last = effective.toordinal(), fact_of(change).until or FOREVER
    subjects = dict(settings(fact_of(change).delta))
    held = traces(journal, writing.lineage, {subject[0] for subject in subjects})
    undo = Touch(
        stamp(len(writing.lineage) - 1, day, journal.head + 1), day, last, change.serials, None, None
    )
    serial = Serials.parse(change.serials).first if change.serials else None
    edits, wanted = [], {}
    for subject, setting in subjects.items():
        trace = held[subject]
        others = [touch for touch in trace if touch.position != change.position]
        needed = correction(subject, trace, undo, values_on(subject, others, day, serial))
        own = next(touch for touch in trace if touch.position == change.position)
        _refuse_if_touched(writing, change, subject, [t for t in others if t.at > own.at], [setting, needed])
        edits += [(subject, needed)] if needed else []
        wanted[subject] = {
            (on, run): values_on(subject, others, on, one_of(run)) for on, run in points(trace, day)
        }
    reason = f"Reverts {id}" + (f": {writing.reason}" if writing.reason else "")
    if edits:
        header = Changed(
            writing.claim(new_id), writing.branch, day, fact_of(change).until, change.serials, None, b""
        )
        writing.change(header, delta_of(edits), None, reason)
    settle(writing, wanted, reason)
    if not journal.staged:
        raise InputError(f"{id} alters no value from {effective} on, so there is nothing to revert")


def _standing(writing: Writing, id: str) -> Change:
    event = lookup.change_event(writing.journal, id, writing.journal.head)
    for change in lookup.changes_seen(writing.journal, writing.lineage, [event.position]):
        if change.withdrawn:
            raise InputError(f"{id} is withdrawn; to bring it back, record it again")
        return change
    raise InputError(f"{id} is on branch {event.fact.branch}, and {writing.branch} does not see it")


def _refuse_if_touched(
    writing: Writing, change: Change, subject: Subject, later: list[Touch], ours: list[Setting | None]
) -> None:
    for touch in later:
        if touch.first <= (fact_of(change).until or FOREVER) and overlap(change.serials, touch.serials):
            for setting in filter(None, ours):
                if shared := shared_fields(setting, (touch.quantity, touch.fields)):
                    other = writing.journal.fact(touch.position, Changed).id
                    raise InputError(
                        f"cannot revert {change.id}: a later change, {other}, also sets {shared[0]} of "
                        f"{named(subject)}; withdraw that first, or record the values that you want"
                    )
