"""What a proposal is, and how it stands. It holds the very events that its release will record.

Each time that it is proposed is a round, with an event of its own. An approval names the hash of its round, or of
the last file attached since, and counts only while that is the proposal's content.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from ecstore import events
from ecstore.changes import Change, change_of
from ecstore.errors import NotFoundError
from ecstore.events import Changed, Event, Proposed, Step
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions.lineage import pointer
from ecstore.values.spelling import near

Status = Literal["open", "returned", "withdrawn", "rejected", "released"]
LIVE = ("open", "returned")

_STATUSES: dict[type, Status] = {
    events.Returned: "returned",
    events.Retracted: "withdrawn",
    events.Rejected: "rejected",
    events.Released: "released",
}


@dataclass(frozen=True)
class Proposal:
    """A write that takes effect only when it is approved and released, as it stood when asked about."""

    id: str
    branch: str
    action: str  # what it asks for, such as `record` or `merge order-17`
    status: Status
    author: str
    reason: str
    recorded: datetime
    approved_by: tuple[str, ...]  # those whose approvals are in force
    approvals_needed: int
    hash: str  # of all that an approval covers
    groups_needed: tuple[str, ...] = ()  # those that have still to sign
    round: int = 1
    resolves: tuple[str, ...] = ()
    on_release: bool = False  # whether its changes take effect on the day of their release
    changes: tuple[Change, ...] = field(default=(), repr=False, compare=False)  # as proposed


class Standing(NamedTuple):
    """All that the log says of one proposal."""

    rounds: list[Event]
    trail: list[Event]  # the rounds, and all that was said and decided of them
    status: Status
    content: bytes
    approvals: list[Event]  # in force
    files: dict[str, Event]  # by name, the event that attached each

    @property
    def event(self) -> Event:
        return self.rounds[-1]

    @property
    def fact(self) -> Proposed:
        assert isinstance(self.event.fact, Proposed)
        return self.event.fact

    def unsigned(self, require: Sequence[str] | None) -> list[str]:
        """Those of these groups for which nobody has signed."""
        signed = {
            group.casefold() for it in self.approvals for group in getattr(it.fact, "groups", None) or ()
        }
        return [it for it in require or () if it.casefold() not in signed]


def find(journal: Journal, id: str, known: int) -> Standing:
    """By its own id, or by that of a change that it holds."""
    filed = journal.filed(keys.ID + id, known)
    if filed and isinstance(first := filed[0].fact, Proposed):
        rounds = journal.filed(keys.ID + first.id, known)
        return standing(journal, [it for it in rounds if isinstance(it.fact, Proposed)][-1], known)
    if filed:
        kind = "a recorded change" if isinstance(filed[0].fact, Changed) else "a request"
        raise NotFoundError(f"{id} is {kind}, not a proposal")
    raise NotFoundError(f"there is no proposal {id}", near(id, [it.fact.id for it in every(journal, known)]))


def every(journal: Journal, known: int) -> Iterator[Standing]:
    """In the order in which they were first proposed."""
    latest = {getattr(it.fact, "id", ""): it for it in journal.filed(keys.PROPOSALS, known)}
    return (standing(journal, it, known) for it in latest.values())


def standing(journal: Journal, latest: Event, known: int) -> Standing:
    rounds = [latest]
    while earlier := journal.fact(rounds[0].position, Proposed).earlier:
        rounds.insert(0, journal.event(earlier))
    trail = [it for one in rounds for it in (one, *journal.filed(f"{keys.REVIEW}{one.position}", known))]
    status: Status = "open"
    content, approvals, files = b"", dict[str, Event](), dict[str, Event]()
    for it in trail:
        status = _STATUSES.get(type(it.fact), status)
        match it.fact:
            case Proposed():
                status, content, approvals = "open", it.hash, {}
            case events.Attached(name=name):
                content, approvals, files[name] = it.hash, {}, it
            case events.Returned():
                approvals = {}
            case events.Approved() if it.fact.content == content:
                approvals[person(it.author)] = it
            case events.Unapproved():
                approvals.pop(person(it.author), None)
    files = {name: it for name, it in sorted(files.items()) if getattr(it.fact, "sha256", "")}
    return Standing(rounds, trail, status, content, list(approvals.values()), files)


def described(journal: Journal, it: Standing, known: int) -> Proposal:
    """One that has ended is held to the policy of that time."""
    fact, event = it.fact, it.event
    ended = next((one.position for one in it.trail[::-1] if type(one.fact) in _STATUSES), known)
    policy = pointer(
        journal, fact.branch, known if it.status in LIVE else event_before(journal, ended)
    ).policy
    return Proposal(
        *(fact.id, fact.branch, fact.action, it.status, event.author, event.reason, event.time),
        tuple(one.author for one in it.approvals),
        max(1, policy.approvals),
        it.content.hex(),
        tuple(it.unsigned(policy.require)),
        len(it.rounds),
        fact.resolves or (),
        bool(fact.on_release),
        tuple(
            change_of(event._replace(fact=step, author=author, reason=reason), step.effective)
            for _, author, reason, step in fact.held
            if isinstance(step, Changed)
        ),
    )


def event_before(journal: Journal, position: int) -> int:
    """The last position before the write that holds an event."""
    return journal.position_at(journal.event(position).recorded - 1)


def own_changes(steps: Sequence[Step]) -> list[Changed]:
    """Without the follow-ups."""
    return [it.fact for it in steps if isinstance(it.fact, Changed) and not it.fact.intent_at(0).follow_up]


def new_id(journal: Journal, steps: Sequence[Step]) -> str:
    """A single change lends the proposal its id."""
    changes = own_changes(steps)
    id = changes[0].id if len(changes) == 1 and all(isinstance(it.fact, Changed) for it in steps) else ""
    number = journal.head
    while not id or journal.index.get(keys.ID + id):
        number += 1
        id = f"PROP-{number:04}"
    return id


def person(author: str) -> str:
    """Names are compared in any case and spacing."""
    return " ".join(author.casefold().split())


def is_author(journal: Journal, it: Standing, name: str) -> bool:
    """Of any part of any round. The authors of an imported change's rows stand in one text, between commas."""
    authors = {one.author for one in it.trail if isinstance(one.fact, Proposed | events.Attached)}
    for one in it.rounds:
        for _, author, _, fact in journal.fact(one.position, Proposed).held:
            authors.update([author], _amenders(journal, fact, one.position))
    return any(f", {person(name)}, " in f", {person(author)}, " for author in authors)


def _amenders(journal: Journal, fact: events.Fact, known: int) -> Iterator[str]:
    """Whoever has moved a change that a merge or pick takes has given it its date."""
    taken = (
        fact.changes
        if isinstance(fact, events.Merged)
        else [fact.change]
        if isinstance(fact, events.Picked)
        else []
    )
    for branch in {it.fact.branch for it in journal.events(taken)}:
        for at, change, _, _ in journal.index.get(keys.AMENDED + branch):
            yield from [journal.event(at).author] if at < known and change in taken else ()
