"""Approval. A proposal holds the very events that its release will record, and an approval names its hash."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from ecstore import wording
from ecstore.deltas import Part, Place, Setting, Subject, settings
from ecstore.errors import InputError, NotFoundError
from ecstore.events import (
    Approved,
    Changed,
    Event,
    Merged,
    Picked,
    Proposed,
    Rejected,
    Released,
    Rescheduled,
    Step,
    Updated,
    Withdrawn,
)
from ecstore.history.branching.merge_base import Travels
from ecstore.history.branching.merging import merges
from ecstore.history.branching.updating import stage_update
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import visibility
from ecstore.history.versions.lineage import pointer
from ecstore.history.versions.traces import Point, Touch, fillers, shared_fields, swapped
from ecstore.history.writing.amendments import stage_amendment
from ecstore.history.writing.checks.stale import changed_since, unit_cells
from ecstore.history.writing.place_lookup import called
from ecstore.history.writing.staging import Staging
from ecstore.values.fields import DEFINITION, REMOVED
from ecstore.values.spelling import near


@dataclass(frozen=True)
class Proposal:
    """A write that takes effect only when it is approved and released, as it stood when asked about."""

    id: str
    branch: str
    action: str  # what it asks for, such as `record` or `merge order-17`
    status: Literal["open", "rejected", "released"]
    author: str
    reason: str
    recorded: datetime
    approved_by: tuple[str, ...]
    approvals_needed: int
    hash: str


def proposed(journal: Journal, steps: Sequence[Step], branch: str, action: str) -> Proposed:
    """A single change lends the proposal its id."""
    first, *more = (
        it.fact for it in steps if not (isinstance(it.fact, Changed) and it.fact.intent_at(0).follow_up)
    )
    id = first.id if isinstance(first, Changed) and not more else ""
    number = journal.head
    while not id or journal.index.get(keys.ID + id):
        number += 1
        id = f"PROP-{number:04}"
    return Proposed(branch, id, action, tuple(step.stored() for step in steps))


def find(journal: Journal, id: str, known: int) -> Event:
    events = journal.filed(keys.ID + id, known)
    if events and isinstance(events[0].fact, Proposed):
        return events[0]
    if events:
        raise NotFoundError(f"{id} is a recorded change, not a proposal")
    ids = [described(journal, event, known).id for event in journal.filed(keys.PROPOSALS, known)]
    raise NotFoundError(f"there is no proposal {id}", near(id, ids))


def described(journal: Journal, event: Event, known: int) -> Proposal:
    fact = event.fact
    assert isinstance(fact, Proposed)
    reviews = journal.filed(f"{keys.REVIEW}{event.position}", known)
    kinds = {type(review.fact) for review in reviews}
    return Proposal(
        fact.id,
        fact.branch,
        fact.action,
        "released" if Released in kinds else "rejected" if Rejected in kinds else "open",
        event.author,
        event.reason,
        event.time,
        tuple(r.author for r in reviews if isinstance(r.fact, Approved) and r.fact.content == event.hash),
        max(1, pointer(journal, fact.branch, known).approvals),
        event.hash.hex(),
    )


def approve(staging: Staging, id: str) -> None:
    event, proposal = _open(staging, id)
    person = _person(staging.author)
    if person in {_person(author) for author in (event.author, *(it.author for it in steps(event)))}:
        raise InputError(f"{staging.author} proposed or wrote {proposal.id}, and nobody approves their own")
    if person in map(_person, proposal.approved_by):
        raise InputError(f"{staging.author} has already approved {proposal.id}")
    try:
        _refuse_if_stale(staging, event, proposal.id)
    except InputError as stale:
        staging.notes.append(f"it cannot be released: {stale}")
    staging.stage(Approved(proposal.branch, event.position, event.hash))


def reject(staging: Staging, id: str) -> None:
    event, proposal = _open(staging, id)
    staging.stage(Rejected(proposal.branch, event.position))


def release(staging: Staging, id: str, *, approved: bool = True) -> None:
    """With `approved` off, this is the preview that a reviewer sees."""
    event, proposal = _open(staging, id)
    if approved and len(proposal.approved_by) < proposal.approvals_needed:
        raise InputError(
            f"{proposal.id} has {len(proposal.approved_by)} of the {proposal.approvals_needed} approvals it needs; "
            f"someone other than its author can run {wording.action('approve', proposal.id)}"
        )
    _refuse_if_stale(staging, event, proposal.id)
    for _, author, reason, fact in steps(event):
        if isinstance(fact, Changed):
            intent = fact.intent_at(event.position)
            staging.change(fact, fact.delta._replace(levels=()), author, reason, intent=intent)
            if fact.effective < date.today().toordinal() and len(staging.changes) == 1:
                staging.notes.append(
                    f"{fact.id} takes effect on {date.fromordinal(fact.effective)}, as proposed"
                )
        elif isinstance(fact, Withdrawn | Rescheduled):
            stage_amendment(staging, fact, author, reason)
        elif isinstance(fact, Updated):
            stage_update(staging, fact, author, reason)
        else:
            staging.stage(fact, author, reason)
    staging.stage(Released(proposal.branch, event.position))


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


def _open(staging: Staging, id: str) -> tuple[Event, Proposal]:
    event = find(staging.journal, id, staging.start)
    proposal = described(staging.journal, event, staging.start)
    if proposal.status != "open":
        raise InputError(f"{proposal.id} is already {proposal.status}")
    return event, proposal


def _person(author: str) -> str:
    return " ".join(author.casefold().split())


def _refuse_if_stale(staging: Staging, event: Event, id: str) -> None:
    journal, now = staging.journal, staging.lineage
    again = "reject it and propose it again"
    for *_, fact in steps(event):
        if isinstance(fact, Updated) and visibility.news(journal, staging.branch, event.position):
            raise InputError(f"{staging.branch} has changed since {id} was proposed; {again}")
        if isinstance(fact, Merged | Picked):
            taken = fact.changes if isinstance(fact, Merged) else (fact.change,)
            if merges(journal, taken, now):
                raise InputError(f"changes in {id} have been merged since it was proposed; {again}")
            for change in journal.events(taken):
                amendments = journal.index.get(keys.AMENDED + change.fact.branch)
                if any(at > event.position and target == change.position for at, target, _, _ in amendments):
                    raise InputError(
                        f"a change in {id} has been withdrawn or moved since it was proposed; {again}"
                    )
        if isinstance(fact, Picked) and Travels(staging.tracer).since(fact.change, now) is not None:
            raise InputError(f"{staging.branch} has taken in that change since {id} was proposed; {again}")
    edits = touched(journal, event)
    staging.tracer.read({subject.owner for subject, _ in edits})
    for subject, setting in (*edits, *_relied_on(staging, event, edits)):
        for touch in changed_since(staging, subject, event.position):
            if shared := shared_fields(setting, touch.cells(subject)):
                name, other = (
                    called(staging.course(subject), Point(touch.first - 1)),
                    staging.tracer.id(touch),
                )
                raise InputError(
                    f"{shared[0]} of {name} has changed since {id} was proposed (see {other}); {again}"
                )


def _relied_on(
    staging: Staging, event: Event, edits: list[tuple[Subject, Setting]]
) -> Iterator[tuple[Subject, Setting]]:
    """The cells that it does not set, but that its meaning rests on: units, batches, and all that an import states."""
    counted = [
        it for it, setting in edits if isinstance(it, Place) and setting.quantity and not setting.removes
    ]
    yield from unit_cells(staging, {part for it in counted for part in fillers(it, staging.trace(it))})
    for parent in sorted({it.parent for it in counted}):
        yield Part(parent), Setting(None, {"batch": ""})
    intents = [it.fact.intent_at(event.position) for it in steps(event) if isinstance(it.fact, Changed)]
    parents = {owner for intent in intents for it in intent.assemblies for owner in it.owners}
    items = {owner for intent in intents for it in intent.definitions for owner in it.owners}
    items.update(it.owner for it, setting in edits if isinstance(it, Part) and DEFINITION in setting.values)
    for places in (
        *map(staging.tracer.lines, sorted(parents)),
        *map(staging.tracer.statements, sorted(items)),
    ):
        yield from ((place, Setting(REMOVED, None)) for place in places)
