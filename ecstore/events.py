"""What is recorded, and its stored form. docs/format.md describes the same bytes.

An event is one fact, with who stated it, why and when. Events are numbered from 1 in the order of
recording, and each holds the hash of the one before. Days are proleptic Gregorian ordinals.
"""

import threading
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256
from typing import Any, NamedTuple

from msgpack import Packer, unpackb

from ecstore.errors import DamagedError, StoreError
from ecstore.values.stored_forms import check_body, check_event

FORMAT = 1
MAIN = "main"
FOREVER = date.max.toordinal()
GENESIS = bytes(32)  # what the first event is chained to
HASH_BYTES = slice(4, 36)  # where a stored event holds its hash
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

LineEdit = tuple[str, str, str, str | None, dict[str, str] | None]
"""Parent, component, position, the new quantity (None leaves it) and the other fields set."""
PartEdit = tuple[str, dict[str, str]]
"""A part and the fields set. A generic definition is the field `gbom`."""
LevelEdit = tuple[str, int, int]
"""A part, its level before and its level after. 0 is "not in N"."""


class Delta(NamedTuple):
    """ΔN, ΔPDF and the ΔLF that they caused."""

    lines: Sequence[LineEdit] = ()
    parts: Sequence[PartEdit] = ()
    levels: Sequence[LevelEdit] = ()

    def packed(self) -> bytes:
        """The edits in their stored form."""
        return pack(self)


class Changed(NamedTuple):
    """One engineering change."""

    id: str
    branch: str
    effective: int
    until: int | None  # the last day of a temporary change
    serials: str | None
    origin: str | None  # the id of the change that a merge copied
    body: bytes  # the packed Delta, left packed for readers that need only the header

    @property
    def limited(self) -> bool:
        return self.until is not None or self.serials is not None

    @property
    def delta(self) -> Delta:
        return self.delta_at(0)

    def delta_at(self, position: int) -> Delta:
        """The position serves only to name the event if its body is damaged."""
        try:
            lines, parts, levels = unpackb(self.body, use_list=False)
            check_body(lines, parts, levels)
        except (ValueError, TypeError):
            raise DamagedError(position, f"of change {self.id} holds edits that cannot be decoded") from None
        return Delta(lines, parts, levels)


class Withdrawn(NamedTuple):
    """A change no longer takes effect at all."""

    branch: str
    change: int  # its position
    was: int  # its effective day until now


class Rescheduled(NamedTuple):
    """A change takes effect on another day."""

    branch: str
    change: int
    was: int
    effective: int


class Branched(NamedTuple):
    """A new branch, which sees its parent as known at position `known`."""

    branch: str
    parent: str
    known: int
    frozen: int | None  # the last day whose inherited changes it sees


class Updated(NamedTuple):
    """A branch now sees its parent as known at a later position."""

    branch: str
    known: int
    frozen: int | None


class Closed(NamedTuple):
    """A branch takes no more writes."""

    branch: str


class Merged(NamedTuple):
    """These changes of `source` are now in `branch`."""

    branch: str
    source: str
    changes: tuple[int, ...]
    written: int  # how many of the events just before this one are the merge's changes


class Tagged(NamedTuple):
    """A name for one version."""

    branch: str
    name: str
    known: int
    as_of: int
    serial: str | None


class PolicySet(NamedTuple):
    """How many approvals it takes to alter a branch."""

    branch: str
    approvals: int


class Proposed(NamedTuple):
    """Events that wait for approval. Each step is (topic, author, reason, the fact's fields)."""

    branch: str
    id: str
    action: str
    steps: tuple[tuple[str, str, str, tuple[Any, ...]], ...]


class Approved(NamedTuple):
    """The author approves the proposal at this position, whose hash is `content`."""

    branch: str
    proposal: int
    content: bytes


class Rejected(NamedTuple):
    """A proposal will not be released."""

    branch: str
    proposal: int


class Released(NamedTuple):
    """A proposal's steps are the events just before."""

    branch: str
    proposal: int


class Keyed(NamedTuple):
    """The events just before are one write, which was given this idempotency key."""

    branch: str
    key: str
    request: bytes  # a hash of what was asked for
    written: int  # how many events


class Admitted(NamedTuple):
    """Whoever holds the token with this SHA-256 may sign in to a server under this name."""

    branch: str  # always main
    name: str
    role: str
    digest: bytes


class Revoked(NamedTuple):
    """A user's token no longer signs anyone in."""

    branch: str
    name: str


Fact = (
    Changed
    | Withdrawn
    | Rescheduled
    | Branched
    | Updated
    | Closed
    | Merged
    | Tagged
    | PolicySet
    | Proposed
    | Approved
    | Rejected
    | Released
    | Keyed
    | Admitted
    | Revoked
)

# A closed table: a stored topic never names code to import.
FACTS: dict[str, type[Fact]] = {
    "change": Changed,
    "withdraw": Withdrawn,
    "reschedule": Rescheduled,
    "branch": Branched,
    "update": Updated,
    "close": Closed,
    "merge": Merged,
    "tag": Tagged,
    "policy": PolicySet,
    "propose": Proposed,
    "approve": Approved,
    "reject": Rejected,
    "release": Released,
    "key": Keyed,
    "admit": Admitted,
    "revoke": Revoked,
}
TOPICS = {kind: topic for topic, kind in FACTS.items()}

Stored = tuple[int, str, bytes]
"""Position, topic and bytes, as the database holds them."""


class Event(NamedTuple):
    position: int
    hash: bytes
    previous: bytes
    recorded: int  # microseconds since 1970, UTC; the same for all events of one write
    author: str
    reason: str
    fact: Fact

    @property
    def time(self) -> datetime:
        return EPOCH + timedelta(microseconds=self.recorded)

    @property
    def delta(self) -> Delta:
        """The edits of a change. Other events have none."""
        return self.fact.delta_at(self.position) if isinstance(self.fact, Changed) else Delta()


class _Packing(threading.local):
    """Making a packer costs more than packing a small value, so each thread keeps one."""

    def __init__(self) -> None:
        self.packer = Packer()


_PACKING = _Packing()


def pack(value: object) -> bytes:
    packed: bytes = _PACKING.packer.pack(value)
    return packed


def seal(
    position: int, previous: bytes, recorded: int, author: str, reason: str, fact: Fact
) -> tuple[Event, Stored]:
    """Chain a fact to the event before it."""
    topic = TOPICS[type(fact)]
    payload = pack((recorded, author, reason, fact))
    digest = _hash(FORMAT, position, topic, previous, payload)
    event = Event(position, digest, previous, recorded, author, reason, fact)
    return event, (position, topic, pack((FORMAT, digest, previous, payload)))


def unseal(stored: Stored) -> Event:
    """Read a stored event, refusing one that is not byte for byte what was recorded at this position."""
    position, topic, state = stored
    try:
        version, digest, previous, payload = unpackb(state)
        if digest != _hash(version, position, topic, previous, payload):
            raise DamagedError(position, "does not match its hash")
        if version > FORMAT:
            raise newer_format(version)
        if version != FORMAT or len(previous) != len(GENESIS):
            raise ValueError(version)
        recorded, author, reason, fields = unpackb(payload, use_list=False)
        check_event(position, topic, recorded, author, reason, fields)
        return Event(position, digest, previous, recorded, author, reason, FACTS[topic]._make(fields))
    except (ValueError, TypeError, KeyError, OverflowError):
        raise DamagedError(position, "cannot be decoded") from None


def newer_format(version: int) -> StoreError:
    return StoreError(
        f"this store has format {version}, from a newer release; this release reads up to format {FORMAT}. "
        "Upgrade ecstore"
    )


def _hash(version: int, position: int, topic: str, previous: bytes, payload: bytes) -> bytes:
    return sha256(b"%d %d %b %b%b" % (version, position, str(topic).encode(), previous, payload)).digest()
