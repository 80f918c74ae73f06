"""An event's stored bytes, and the hash that chains it to the one before. docs/format.md describes both."""

from hashlib import sha256

from msgpack import unpackb

from ecstore.deltas import pack
from ecstore.errors import DamagedError, StoreError
from ecstore.events import (
    FORMAT,
    LAST_MOMENT,
    TOPICS,
    Event,
    Fact,
    Stored,
    checked_fact,
    format_of,
    stored_fields,
)

GENESIS = bytes(32)  # what the first event is chained to
FORMAT_BYTE = 1  # where a stored event holds its format
HASH_BYTES = slice(4, 36)  # where a stored event holds its hash


def seal(
    position: int, previous: bytes, recorded: int, author: str, reason: str, fact: Fact
) -> tuple[Event, Stored]:
    """Chain a fact to the event before it."""
    topic, version = TOPICS[type(fact)], format_of(fact)
    payload = pack((recorded, author, reason, stored_fields(fact)))
    digest = _hash(version, position, topic, previous, payload)
    event = Event(position, digest, previous, recorded, author, reason, fact)
    return event, (position, topic, pack((version, digest, previous, payload)))


def unseal(stored: Stored) -> Event:
    """Read a stored event, refusing one that is not byte for byte what was recorded at this position."""
    position, topic, state = stored
    try:
        version, digest, previous, payload = unpackb(state)
        if digest != _hash(version, position, topic, previous, payload):
            raise DamagedError(position, "does not match its hash")
        if version > FORMAT:
            raise newer_format(version)
        recorded, author, reason, fields = unpackb(payload, use_list=False)
        timely = type(recorded) is int and 0 <= recorded <= LAST_MOMENT
        fact = checked_fact(position, topic, author, reason, fields)
        if version != format_of(fact) or len(previous) != len(GENESIS) or not timely:
            raise ValueError(version)
        return Event(position, digest, previous, recorded, author, reason, fact)
    except (ValueError, TypeError, KeyError, OverflowError):
        raise DamagedError(position, "cannot be decoded") from None


def newer_format(version: int) -> StoreError:
    """The refusal of what a later release wrote."""
    return StoreError(
        f"this store has format {version}, from a newer release; this release reads up to format {FORMAT}. "
        "Upgrade ecstore"
    )


def _hash(version: int, position: int, topic: str, previous: bytes, payload: bytes) -> bytes:
    return sha256(b"%d %d %b %b%b" % (version, position, str(topic).encode(), previous, payload)).digest()
