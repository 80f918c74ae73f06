"""Whether what a proposal rests on has changed since it was proposed."""

from collections.abc import Iterable, Iterator

from ecstore import wording
from ecstore.deltas import Part, Place, Setting, Subject, settings
from ecstore.errors import InputError
from ecstore.events import (
    Changed,
    Event,
    Merged,
    Picked,
    PolicySet,
    Proposed,
    Released,
    Rescheduled,
    Step,
    Updated,
    Withdrawn,
)
from ecstore.history.branching.merge_base import Travels
from ecstore.history.branching.merging import merges
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.review.proposals import own_changes
from ecstore.history.versions import visibility
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.lineage import pointer
from ecstore.history.versions.traces import Point, Touch, fillers, shared_fields
from ecstore.history.writing import revising
from ecstore.history.writing.checks.stale import changed_since, unit_cells
from ecstore.history.writing.place_lookup import called
from ecstore.history.writing.staging import Staging
from ecstore.values.fields import DEFINITION, REMOVED, REVISION, shown
from ecstore.wording import some


def steps(event: Event) -> list[Step]:
    """What a proposal holds."""
    assert isinstance(event.fact, Proposed)
    return event.fact.held


def touched(journal: Journal, event: Event) -> list[tuple[Subject, Setting]]:
    """What a proposal sets, or what the change that it amends sets."""
    facts = (step.fact for step in steps(event))
    changes = (
        journal.fact(f.change, Changed) if isinstance(f, Withdrawn | Rescheduled) else f for f in facts
    )
    found: list[tuple[Subject, Setting]] = []
    for fact in changes:
        if isinstance(fact, Changed) and not (intent := fact.intent_at(event.position)).follow_up:
            found += settings(fact.delta)
            found += [
                (it, Touch(0, 0, 0, None, swaps={old: new}).cells(it)) for it, old, new in swapped(intent)
            ]
    return found


def refuse_if_stale(staging: Staging, event: Event, id: str) -> None:
    """Raise InputError, naming the change that has made it so."""
    if cause := next(_causes(staging, event, id), None):
        raise InputError(f"{cause}; {propose_again(id)}")


def refuse_unforeseen(staging: Staging) -> None:
    """A release may need no follow-up that its approvers did not see, for a change that came after they could."""
    for released in (it for it in staging.journal.staged if isinstance(it.fact, Released)):
        assert isinstance(released.fact, Released)
        event, id = (
            staging.journal.event(released.fact.proposal),
            staging.journal.fact(released.fact.proposal, Proposed).id,
        )
        for it in staging.journal.events(range(released.position + 1, staging.journal.head + 1)):
            for subject, _ in settings(it.delta):
                for touch in changed_since(staging, subject, event.position):
                    name, other = (
                        called(staging.course(subject), Point(touch.first)),
                        staging.tracer.id(touch),
                    )
                    raise InputError(
                        f"{name} has changed since {id} was proposed (see {other}); {propose_again(id)}"
                    )


def propose_again(id: str) -> str:
    """The advice to do so."""
    return f"propose it again, with {wording.setting('again')} and {wording.setting('id', id)}"


def recounted(staging: Staging, event: Event, id: str) -> Iterator[str]:
    """The units and batches that its quantities were written for, and that have changed since."""
    counted = [
        it
        for it, setting in touched(staging.journal, event)
        if isinstance(it, Place) and setting.quantity and not setting.removes
    ]
    cells = [
        *unit_cells(staging, {part for it in counted for part in fillers(it, staging.trace(it))}),
        *((Part(parent), Setting(None, {"batch": ""})) for parent in sorted({it.parent for it in counted})),
        *((it, Setting(None, {"unit": ""})) for it in counted),
    ]
    return _changed(staging, event, id, cells)


def _causes(staging: Staging, event: Event, id: str) -> Iterator[str]:
    journal, now, held = staging.journal, staging.lineage, steps(event)
    for *_, fact in held:
        if isinstance(fact, Updated) and visibility.news(journal, staging.branch, event.position):
            latest = [it for it in visibility.recorded_on(journal, now[-1]) if it > event.position]
            see = f" (see {journal.fact(latest[0], Changed).id})" if latest else ""
            yield f"{staging.branch} has changed since {id} was proposed{see}"
        if isinstance(fact, PolicySet):
            since = (
                it
                for it in journal.filed(keys.POINTER + fact.branch, journal.head)
                if it.position > event.position
            )
            for it in (it for it in since if isinstance(it.fact, PolicySet)):
                yield f"{it.author} has changed the policy of {fact.branch} since {id} was proposed"
        if isinstance(fact, Merged | Picked):
            taken = fact.changes if isinstance(fact, Merged) else (fact.change,)
            if merged := merges(journal, taken, now):
                ids = some(journal.fact(it, Changed).id for it in sorted(merged))
                yield f"changes in {id} have been merged since it was proposed ({ids})"
            for change in taken:
                source = journal.fact(change, Changed)
                amendments = journal.index.get(keys.AMENDED + source.branch)
                if any(at > event.position and target == change for at, target, _, _ in amendments):
                    yield f"a change in {id} has been withdrawn or moved since it was proposed ({source.id})"
        if isinstance(fact, Picked) and Travels(staging.tracer).since(fact.change, now) is not None:
            yield f"{staging.branch} has taken in that change since {id} was proposed"
    edits = touched(journal, event)
    staging.tracer.read({subject.owner for subject, _ in edits})
    yield from _changed(staging, event, id, edits)
    yield from recounted(staging, event, id)
    yield from _changed(staging, event, id, _stated(staging, event, edits))
    yield from _unrevised(staging, event, id)


def _changed(
    staging: Staging, event: Event, id: str, cells: Iterable[tuple[Subject, Setting]]
) -> Iterator[str]:
    for subject, setting in cells:
        for touch in changed_since(staging, subject, event.position):
            if shared := shared_fields(setting, touch.cells(subject)):
                name, other = (
                    called(staging.course(subject), Point(touch.first - 1)),
                    staging.tracer.id(touch),
                )
                yield f"{shown(shared[0])} of {name} has changed since {id} was proposed (see {other})"


def _stated(
    staging: Staging, event: Event, edits: list[tuple[Subject, Setting]]
) -> Iterator[tuple[Subject, Setting]]:
    """The cells that it does not set, but that an import in it states."""
    intents = [it.fact.intent_at(event.position) for it in steps(event) if isinstance(it.fact, Changed)]
    parents = {owner for intent in intents for it in intent.assemblies for owner in it.owners}
    items = {owner for intent in intents for it in intent.definitions for owner in it.owners}
    items.update(it.owner for it, setting in edits if isinstance(it, Part) and DEFINITION in setting.values)
    for places in (
        *map(staging.tracer.lines, sorted(parents)),
        *map(staging.tracer.statements, sorted(items)),
    ):
        yield from ((place, Setting(REMOVED, None)) for place in places)


def _unrevised(staging: Staging, event: Event, id: str) -> Iterator[str]:
    """It may have been proposed before the policy asked for revisions."""
    policy = staging.pointer.policy
    is_new = policy.revise and not pointer(staging.journal, staging.branch, event.position).policy.revise
    for fact in own_changes(steps(event)) if is_new else ():
        delta, intent = fact.delta, fact.intent_at(0)
        parts = revising.altered(delta, intent, policy.exempt or ())
        parts -= {part for part, cells in delta.parts if REVISION in cells}
        if parts and not fact.until:
            yield f"the policy now asks for a revision of {some(sorted(parts))}, and {id} gives none"
