"""The log as JSON Lines, as docs/format.md describes it. Packing a line again gives the bytes that were hashed."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any

from ecstore.errors import InputError, StoreError
from ecstore.events import EPOCH, FORMAT, Event, Step, Stored
from ecstore.sealing import GENESIS, newer_format, seal, unseal
from ecstore.values.stored_forms import exactly
from ecstore.wording import action

_EVENT = ("position", "recorded", *Step._fields, "hash")
_UNREADABLE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)
_REMEDY = "use an unaltered copy of the dump"


def written(events: Iterable[Event], count: int, head: bytes, format: int) -> Iterator[str]:
    yield _line({"ecstore": "dump", "format": format, "events": count, "head": head.hex()})
    for event in events:
        recorded = event.time.isoformat(timespec="microseconds").replace("+00:00", "Z")
        step = Step.of(event.fact, event.author, event.reason).spelt()
        record = {"position": event.position, "recorded": recorded, **step, "hash": event.hash.hex()}
        # A dump that cannot be restored must not be found out on the day that it is needed.
        again, _ = _sealed(record, event.position, event.previous)
        if again.hash != event.hash:
            raise StoreError(
                f"event {event.position} is not packed as ecstore packs it, so no dump could restore it; "
                f"use {action('backup')}"
            )
        yield _line(record)


def read(lines: Iterable[str], name: str) -> Iterator[Stored]:
    """Each event is checked against its hash, and the last against the heading."""
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    count, head = _heading(next(numbered, (0, ""))[1], name)
    position, previous = 0, GENESIS
    for position, (number, line) in enumerate(numbered, 1):
        where = f"{name}, line {number}"
        if position > count:
            raise InputError(f"{where}: the dump goes on after its {count:,} events; {_REMEDY}")
        try:
            record = json.loads(line)
            event, stored = _sealed(record, position, previous)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{where}, column {error.pos + 1}: this is not JSON, or is cut short; {_REMEDY}"
            ) from None
        except _UNREADABLE as error:
            raise InputError(f"{where}: this is not an event ({str(error)[:200]}); {_REMEDY}") from None
        if record["position"] != position:
            raise InputError(f"{where}: event {position} is missing or out of order; {_REMEDY}")
        if record["hash"] != event.hash.hex():
            raise InputError(f"{where}: event {position} does not match its hash; {_REMEDY}")
        try:
            _ = unseal(stored).intent
        except StoreError:
            raise InputError(f"{where}: event {position} has a value of the wrong kind; {_REMEDY}") from None
        previous = event.hash
        yield stored
    if position < count:
        raise InputError(f"{name} is cut short: it has {position:,} of its {count:,} events; {_REMEDY}")
    if previous.hex() != head:
        raise InputError(f"{name} does not end with the head hash that its first line gives; {_REMEDY}")


def _heading(line: str, name: str) -> tuple[int, str]:
    try:
        heading = json.loads(line)
    except _UNREADABLE:
        heading = None
    match heading:
        case {"ecstore": "dump", "format": int(version)} if version > FORMAT:
            raise newer_format(version)
        case {"ecstore": "dump", "format": int(), "events": int(count), "head": str(head)} if count >= 0:
            return count, head
    raise InputError(
        f"{name} is neither a store nor a dump, whose first line is a heading; "
        f"give a file that {action('backup')} or {action('dump')} wrote"
    )


def _line(record: dict[str, Any]) -> str:
    # Some tools end a line at these too.
    text = json.dumps(record, ensure_ascii=False)
    return text.replace("\x85", "\\u0085").replace("\u2028", "\\u2028").replace("\u2029", "\\u2029") + "\n"


def _sealed(record: Any, position: int, previous: bytes) -> tuple[Event, Stored]:
    _, recorded, *_ = exactly(record, _EVENT)
    step = Step.read({name: record[name] for name in Step._fields})
    moment = (datetime.fromisoformat(recorded) - EPOCH) // timedelta(microseconds=1)
    return seal(position, previous, moment, step.author, step.reason, step.fact)
