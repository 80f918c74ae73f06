"""What the index holds: for each event, the keys it is filed under and the value filed."""

from collections.abc import Iterable, Iterator

from ecstore.deltas import Delta
from ecstore.events import (
    Admitted,
    Approved,
    Branched,
    Changed,
    Closed,
    Event,
    Fact,
    Keyed,
    Merged,
    PolicySet,
    Proposed,
    Rejected,
    Released,
    Rescheduled,
    Revoked,
    Tagged,
    Updated,
    Withdrawn,
)
from ecstore.pivots import weight
from ecstore.values.definitions import mentions
from ecstore.values.fields import DEFINITION, REMOVED

ID = "i"  # + change or proposal id: positions of the events that carry it
PART = "p"  # + part: day << 32 | position, of each change that names it
USES = "u"  # + parent: every component that it has had, on any date or branch
DEFINED = "D"  # every item that has had a generic definition
NAMED_BY = "f"  # + part or function: every item whose definition has named it
UNITS = "n"  # + part: every unit that it or a line to it has had
BUCKETS = "s"  # + branch: (period, block) of each bucket of its timeline
TIMELINE = "t"  # + bucket_key: (day, position, weight) of its changes that are not limited
LIMITED = "l"  # + branch: (day, position, last day, serials)
AMENDED = "a"  # + branch: (position, the change's position, its day before, its day after or None)
POINTER = "b"  # + branch: positions of the events that create, update or close it, or set its policy
MERGED = "m"  # + a change's position: (position, target branch) of each merge that took it
TAG = "g"  # + name: its position
REVIEW = "r"  # + a proposal's position: positions of its approvals, rejection and release
KEY = "k"  # + idempotency key: the position of the event that holds it
BRANCHES = "B"  # positions of all branch creations
TAGS = "G"
PROPOSALS = "P"
USERS = "U"  # positions of the events that admit or revoke a user

# A timeline is bucketed by both of its times, so that the changes between two cuts are found
# without reading the rest.
PERIOD_DAYS = 64
BLOCK_EVENTS = 1024


def bucket_key(branch: str, period: int, block: int) -> str:
    return f"{TIMELINE}{branch}\n{period} {block}"


def filed(event: Event, delta: Delta | None = None) -> Iterable[tuple[str, object]]:
    if isinstance(event.fact, Changed):
        return _change(event.position, event.fact, delta or event.delta)
    return _other(event.position, event.fact)


def _other(position: int, fact: Fact) -> Iterator[tuple[str, object]]:
    match fact:
        case Withdrawn():
            yield AMENDED + fact.branch, (position, fact.change, fact.was, None)
        case Rescheduled():
            yield AMENDED + fact.branch, (position, fact.change, fact.was, fact.effective)
        case Branched():
            yield BRANCHES, position
            yield POINTER + fact.branch, position
        case Updated() | Closed() | PolicySet():
            yield POINTER + fact.branch, position
        case Merged():
            for change in fact.changes:
                yield f"{MERGED}{change}", (position, fact.branch)
        case Tagged():
            yield TAGS, position
            yield TAG + fact.name, position
        case Proposed():
            yield PROPOSALS, position
            yield ID + fact.id, position
            for step in fact.held:
                if isinstance(step.fact, Changed):
                    yield ID + step.fact.id, position  # the id is reserved for the release
        case Approved() | Rejected() | Released():
            yield f"{REVIEW}{fact.proposal}", position
        case Admitted() | Revoked():
            yield USERS, position
        case Keyed():
            yield KEY + fact.key, position


def _change(position: int, fact: Changed, delta: Delta) -> Iterator[tuple[str, object]]:
    day = fact.effective
    yield ID + fact.id, position
    if fact.limited:
        yield LIMITED + fact.branch, (day, position, fact.until, fact.serials)
    else:
        bucket = (day // PERIOD_DAYS, position // BLOCK_EVENTS)
        yield BUCKETS + fact.branch, bucket
        yield bucket_key(fact.branch, *bucket), (day, position, weight(delta))
    named = set()
    for parent, component, _, quantity, fields in delta.lines:
        named.add(parent)
        named.add(component)
        if quantity is not None and quantity != REMOVED:
            yield USES + parent, component
        if fields and fields.get("unit"):
            yield UNITS + component, fields["unit"]
    for part, cells in delta.parts:
        named.add(part)
        if cells.get("unit"):
            yield UNITS + part, cells["unit"]
        if cells.get(DEFINITION):
            yield DEFINED, part
            for other, use in mentions(cells[DEFINITION]):
                yield NAMED_BY + other, part
                if use == "includes":
                    yield USES + part, other
    when = day << 32 | position
    for part in named:
        yield PART + part, when
