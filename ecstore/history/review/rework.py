"""Doing what a proposal asked for once more, on the state as it now is."""

from collections.abc import Sequence
from datetime import date

from ecstore import events
from ecstore.deltas import Setting, Subject, delta_of, is_layout, settings
from ecstore.errors import InputError
from ecstore.events import Changed, Step
from ecstore.history.branching import branches, merging, updating
from ecstore.history.log import keys
from ecstore.history.review import proposals, staleness
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.lineage import lineage
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.traces import Point
from ecstore.history.writing import amendments, replacing, revising
from ecstore.history.writing.place_lookup import Places, called
from ecstore.history.writing.staging import Staging
from ecstore.intents import Intent
from ecstore.values.fields import COMPONENT, shown
from ecstore.values.serials import run_of
from ecstore.wording import action, setting


def again(staging: Staging, id: str, effective: date | None, reason: str) -> None:
    """`effective` is a new date for it. Raises InputError for what cannot be done again without its author."""
    journal = staging.journal
    it = proposals.find(journal, id, staging.start)
    held, changes = it.fact.held, proposals.own_changes(it.fact.held)
    verb, _, subject = it.fact.action.partition(" ")
    first = date.fromordinal(min(one.effective for one in changes)) if changes else date.today()
    start = effective or max(first, date.today())
    if verb == "record":
        if any(one.intent_at(0).imported for one in changes):
            raise InputError(f"{id} is an import; run {action('import')} again, with {setting('rework', id)}")
        if effective and len({one.effective for one in changes}) > 1:
            raise InputError(f"{id} has changes of several dates, so it cannot be given one")
        for cause in staleness.recounted(staging, it.event, id):
            raise InputError(f"{cause}; give its edits again, with the quantities that are right now")
        staging.notes += restage(staging, held, effective.toordinal() if effective else None, reason)
        return
    if verb in ("merge", "pick"):
        (merging.merge if verb == "merge" else merging.pick)(staging, subject, start, None)
        return
    if verb == "revert":
        amendments.revert(staging, subject, effective or first, changes[0].id)
        return
    fact = held[0].fact
    if isinstance(fact, events.Rescheduled):
        amendments.amend(
            staging, journal.fact(fact.change, Changed).id, effective or date.fromordinal(fact.effective)
        )
    elif effective or verb == "order":
        raise InputError(
            f"{id} is no change with a date; run {action(verb)} again, with {setting('rework', id)}"
        )
    elif isinstance(fact, events.Withdrawn):
        amendments.amend(staging, journal.fact(fact.change, Changed).id, None)
    elif isinstance(fact, events.Updated):
        updating.update(staging, date.fromordinal(fact.frozen) if fact.frozen else None, None)
    elif isinstance(fact, events.Closed):
        branches.close(staging)
    else:
        staging.stage(fact)


def restage(staging: Staging, steps: Sequence[Step], day: int | None, reason: str = "") -> list[str]:
    """Stage recorded changes again, perhaps on another day. Returns a note on whatever is no longer as it was.

    An edit stays with its place. A replacement looks for its uses afresh, and a revision is the next one now.
    """
    notes = []
    for _, author, written, fact in steps:
        if not isinstance(fact, Changed) or (meant := fact.intent_at(0)).follow_up:
            continue
        header = fact._replace(effective=day or fact.effective)
        if header.until and header.until < header.effective:
            raise InputError(
                f"{fact.id} has its last day on {date.fromordinal(header.until)}, before it would start"
            )
        edits = dict(settings(revising.unlettered(fact.delta, meant.revised)))
        for place, _, _ in swapped(meant):
            if place in edits:
                quantity, cells = edits[place]
                edits[place] = Setting(
                    quantity, {f: it for f, it in (cells or {}).items() if f != COMPONENT} or None
                )
        edits = {subject: it for subject, it in edits.items() if it != Setting()}
        notes += [note for edit in edits.items() if (note := _altered(staging, *edit, fact, header))]
        places = Places(staging, header.effective, header.serials)
        reaches = [
            replacing.reach(places, it.old, it.new, it.within, header.until) for it in meant.replacements
        ]
        for it in reaches:
            for place in it.direct:
                quantity, cells = edits.get(place, Setting())
                edits[place] = Setting(quantity, (cells or {}) | {COMPONENT: it.replacement.new})
        intent = Intent([use for it in reaches for use in it.uses], [it.replacement for it in reaches])
        delta, intent = revising.lettered(
            staging, header, delta_of(edits.items()), intent._replace(revised=meant.revised)
        )
        staging.change(header, delta, author, reason or written, intent=intent)
    return notes


def _altered(staging: Staging, subject: Subject, edit: Setting, old: Changed, new: Changed) -> str:
    """Whether what it edits is other than its author saw: a line that has come or gone, its part, or the cell."""
    proposed = max(staging.journal.index.get(keys.ID + old.id))
    then = Course(
        staging.tracer, subject, staging.tracer.trace(lineage(staging.journal, old.branch, proposed), subject)
    )
    seen, point = Point(old.effective, run_of(old.serials)), Point(new.effective, run_of(new.serials))
    was, now = then.values(seen), staging.course(subject, before=True).values(point)
    if was.get(COMPONENT) == now.get(COMPONENT):
        fields = (it for it in (was | now if edit.removes else edit.values) if not is_layout(it))
        field = next((it for it in fields if was.get(it) != now.get(it)), None)
        return f"{shown(field)} of {called(then, seen)} is now {now.get(field) or 'empty'}" if field else ""
    if not now:
        return f"{called(then, seen)} has been removed since it was proposed, and this still edits it"
    return f"{called(then, seen)} now holds {now[COMPONENT]}, and this edits that"
