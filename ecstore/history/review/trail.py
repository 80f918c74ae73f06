"""All that was said and signed of a request, a proposal or a change, in order."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

from ecstore import events
from ecstore.errors import InputError, NotFoundError
from ecstore.events import Changed, Event, Proposed, Requested
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.review import proposals, requests
from ecstore.history.writing.staging import Staging
from ecstore.values.spelling import near

_ACTIONS: dict[type, str] = {
    Requested: "requested",
    events.Declined: "declined",
    Proposed: "proposed",
    events.Commented: "commented",
    events.Attached: "attached",
    events.Approved: "approved",
    events.Unapproved: "took back approval",
    events.Returned: "returned",
    events.Retracted: "withdrew proposal",
    events.Rejected: "rejected",
    events.Released: "released",
    Changed: "recorded",
    events.Rescheduled: "rescheduled",
    events.Withdrawn: "withdrew",
}


class Review(NamedTuple):
    """One thing that somebody said, signed or decided."""

    recorded: datetime
    author: str
    action: str  # such as `proposed`, `commented`, `approved`, `returned`, `released` or `rescheduled`
    text: str  # in their own words
    subject: str  # the request, proposal or change
    detail: str  # the groups signed for, the file attached, or the dates moved
    void: bool  # an approval that no longer counts


def subject(journal: Journal, id: str, known: int) -> Event:
    """What an id stands for: a request, the change that a proposal became, or else a proposal's last round."""
    filed = journal.filed(keys.ID + id, known)
    if not filed:
        raise NotFoundError(
            f"there is no request, proposal or change {id}", near(id, journal.index.names(keys.ID))
        )
    return proposals.find(journal, id, known).event if isinstance(filed[-1].fact, Proposed) else filed[-1]


def comment(staging: Staging, id: str) -> None:
    """The write's reason is the comment."""
    if not staging.reason:
        raise InputError("the comment is empty")
    event = subject(staging.journal, id, staging.start)
    staging.stage(events.Commented(event.fact.branch, event.position))


def concerning(journal: Journal, id: str, known: int) -> tuple[list[Event], list[proposals.Standing]]:
    """The events that name it themselves, and the proposals: that resolve it, that it is, or that amend it."""
    event = subject(journal, id, known)
    if isinstance(event.fact, Proposed):
        return [], [proposals.standing(journal, event, known)]
    said = [event, *journal.filed(f"{keys.REVIEW}{event.position}", known)]
    if isinstance(event.fact, Requested):
        return said, requests.resolving(journal, id, known)
    rounds = (it.fact for it in (*journal.filed(keys.ID + id, known), *said) if isinstance(it.fact, Proposed))
    amendments = journal.index.get(keys.AMENDED + event.fact.branch)
    said += journal.events(at for at, change, _, _ in amendments if change == event.position and at <= known)
    return (
        [it for it in said if not isinstance(it.fact, Proposed)],
        [proposals.find(journal, it, known) for it in dict.fromkeys(it.id for it in rounds)],
    )


def reviews(journal: Journal, id: str, known: int) -> list[Review]:
    own, proposed = concerning(journal, id, known)
    rows = [(it.position, review_of(it, id)) for it in own]
    for one in proposed:
        in_force = {it.position for it in one.approvals}
        rows += [(it.position, review_of(it, one.fact.id, it.position in in_force)) for it in one.trail]
    return [row for _, row in sorted(rows)]


def review_of(event: Event, subject: str, in_force: bool = True) -> Review:
    fact, action = event.fact, _ACTIONS[type(event.fact)]
    if isinstance(fact, Proposed) and fact.earlier:
        action = "proposed again"
    elif isinstance(fact, events.Attached) and not fact.sha256:
        action = "detached"
    void = isinstance(fact, events.Approved) and not in_force
    return Review(event.time, event.author, action, event.reason, subject, ", ".join(_details(fact)), void)


def _details(fact: events.Fact) -> Iterable[str]:
    day = date.fromordinal
    match fact:
        case events.Approved():
            return [f"for {' and '.join(fact.groups)}"] if fact.groups else []
        case events.Attached():
            return filter(None, [fact.name, fact.sha256])
        case events.Rescheduled():
            return [f"from {day(fact.was)} to {day(fact.effective)}"]
        case Proposed():
            return [
                *[fact.action] * (fact.action != "record"),
                *(f"resolves {it}" for it in fact.resolves or ()),
            ]
        case Requested():
            return fact.parts or ()
    return ()
