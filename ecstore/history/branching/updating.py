"""Updating a branch from its parent: a new pointer, and the three-way rule on what the branch has edited."""

from collections.abc import Iterator
from datetime import date

from ecstore.deltas import Subject, is_layout
from ecstore.errors import InputError
from ecstore.events import FOREVER, Event, Updated
from ecstore.history.branching.merge_base import Base, Travels
from ecstore.history.branching.three_way import Reconciler, Resolution
from ecstore.history.log import keys
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.traces import points
from ecstore.history.writing.place_lookup import called
from ecstore.history.writing.settling import Wanted, settle
from ecstore.history.writing.staging import Comparison, Staging
from ecstore.history.writing.unreached import note_unreached
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import depth_of
from ecstore.wording import some


def update(staging: Staging, frozen: date | None, resolve: Resolution | Reconciler) -> None:
    """Whoever passes a Reconciler has more to reconcile. They finish it, and call `note_missed` at the end."""
    journal, tracer, link, old = staging.journal, staging.tracer, staging.pointer, staging.lineage
    if link.parent is None:
        raise InputError("main has no parent to update from; name a branch")
    day = link.frozen if frozen is None else frozen.toordinal()
    if day == link.frozen and not visibility.news(journal, link.parent, link.known, day or FOREVER):
        return
    reconciler = resolve if isinstance(resolve, Reconciler) else Reconciler(resolve)
    subjects = stage_update(staging, Updated(staging.branch, journal.head, day))
    parent, travels = staging.lineage[:-1], Travels(tracer)
    wanted: dict[Subject, Wanted] = {}
    undone: set[str] = set()
    for subject in sorted(subjects):
        before, after = tracer.trace(old, subject), tracer.trace(parent, subject)
        base = Base(travels, subject, old, parent, old[:-1])
        ours, theirs = Course(tracer, subject, before), Course(tracer, subject, after)
        wanted[subject] = {
            point: reconciler.combined(
                subject, point, base.values(point), ours.values(point), theirs.values(point)
            )
            for point in points([*before, *after, *base.touches])
        }
        undone.update(_undone(staging, ours, base, wanted[subject]))
    if reconciler is not resolve:
        staging.notes += reconciler.finish(staging.branch, link.parent)
    if undone:
        staging.notes.append(
            f"{link.parent} has altered what it shared with {staging.branch}, which now follows it on "
            + some(sorted(undone), 5)
        )
    settle(staging, wanted, f"Settles the update from {link.parent}")
    if reconciler is not resolve:
        note_missed(staging, old)


def note_missed(staging: Staging, old: Cut) -> None:
    """The branch's own uses of a part that its parent has replaced since `old`."""
    if new := list(_new_replacements(staging, old, staging.lineage[:-1])):
        note_unreached(staging, new, _edited(staging, old))


def _edited(staging: Staging, old: Cut) -> set[Subject]:
    return staging.tracer.reached(staging.journal.events(visibility.recorded_on(staging.journal, old[-1])))


def _undone(staging: Staging, ours: Course, base: Base, wanted: Wanted) -> Iterator[str]:
    """A branch's own value that gives way without a conflict, as the parent once had it too."""
    for point, values in wanted.items():
        held = ours.at(point)
        if values == held.values or point.lasting:
            continue
        was = base.values(point)
        for field, touch in held.by.items():
            own = depth_of(touch.at) == len(staging.lineage) - 1
            if own and not is_layout(field) and was.get(field) == held.values.get(field) != values.get(field):
                yield f"{called(ours, point)} (set by {staging.tracer.id(touch)}), from {date.fromordinal(point.day)}"
                return


def _new_replacements(staging: Staging, old: Cut, parent: Cut) -> Iterator[Event]:
    journal = staging.journal
    replacing = journal.index.get(keys.REPLACING)
    seen = {it.position for it in lookup.changes_seen(journal, old, replacing)}
    new = (it for it in lookup.changes_seen(journal, parent, replacing) if it.position not in seen)
    return journal.events([it.position for it in new if not it.withdrawn])


def stage_update(
    staging: Staging, fact: Updated, author: str | None = None, reason: str | None = None
) -> set[Subject]:
    """Returns what the branch has edited. Whatever the update could break, a cycle too, runs through that."""
    old = staging.lineage
    staging.stage(fact, author, reason)
    subjects = _edited(staging, old)
    staging.tracer.read({subject.owner for subject in subjects})
    staging.disturb(subjects, 1, f"the update from {staging.pointer.parent}")
    staging.comparison = Comparison(old, date.today().toordinal())
    return subjects
