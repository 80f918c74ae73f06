"""The log as JSON Lines, as docs/format.md describes it. Packing a line again gives the bytes that were hashed."""

import json
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from typing import Any

from ecstore.errors import InputError, StoreError
from ecstore.events import (
    EPOCH,
    FACTS,
    FORMAT,
    GENESIS,
    TOPICS,
    Delta,
    Event,
    Fact,
    Stored,
    newer_format,
    seal,
    unseal,
)
from ecstore.wording import action

_DAYS = ("effective", "until", "was", "frozen", "as_of")
_EDITS = {
    "lines": ("parent", "component", "position", "quantity", "fields"),
    "parts": ("part", "fields"),
    "levels": ("part", "before", "after"),
}
_STEP = ("topic", "author", "reason", "fact")
_EVENT = ("position", "recorded", *_STEP, "hash")
_UNREADABLE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)
_REMEDY = "use an unaltered copy of the dump"


def written(events: Iterable[Event], count: int, head: bytes) -> Iterator[str]:
    yield _line({"ecstore": "dump", "format": FORMAT, "events": count, "head": head.hex()})
    for event in events:
        recorded = event.time.isoformat(timespec="microseconds").replace("+00:00", "Z")
        step = _spelt_step(event.author, event.reason, event.fact)
        record = {"position": event.position, "recorded": recorded, **step, "hash": event.hash.hex()}
        # A dump that cannot be restored must not be found out on the day that it is needed.
        if _sealed(record, event.position, event.previous)[0].hash != event.hash:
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
            unseal(stored)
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


def _spelt_step(author: str, reason: str, fact: Any) -> dict[str, Any]:
    spelt: dict[str, Any] = {}
    for name, value in fact._asdict().items():
        if name == "body":
            value = {
                kind: [dict(zip(names, edit, strict=True)) for edit in edits]
                for (kind, names), edits in zip(_EDITS.items(), fact.delta, strict=True)
            }
        elif name == "steps":
            value = [_spelt_step(who, why, FACTS[topic]._make(fields)) for topic, who, why, fields in value]
        elif name in _DAYS and value:
            value = date.fromordinal(value).isoformat()
        elif isinstance(value, bytes):
            value = value.hex()
        spelt[name] = value
    return {"topic": TOPICS[type(fact)], "author": author, "reason": reason, "fact": spelt}


def _sealed(record: Any, position: int, previous: bytes) -> tuple[Event, Stored]:
    _, recorded, topic, author, reason, fact, _ = _values(record, _EVENT)
    moment = (datetime.fromisoformat(recorded) - EPOCH) // timedelta(microseconds=1)
    return seal(position, previous, moment, author, reason, _fact(topic, fact))


def _fact(topic: str, spelt: Any) -> Fact:
    if topic not in FACTS:
        raise ValueError(f"there is no topic {topic!r}")
    kind, values = FACTS[topic], []
    for name, value in zip(kind._fields, _values(spelt, kind._fields), strict=True):
        if name == "body":
            lists = zip(_EDITS.values(), _values(value, tuple(_EDITS)), strict=True)
            value = Delta._make([_values(edit, names) for edit in edits] for names, edits in lists).packed()
        elif name == "steps":
            steps = (_values(step, _STEP) for step in value)
            value = [(topic, who, why, _fact(topic, fact)) for topic, who, why, fact in steps]
        elif name in _DAYS and value:
            value = date.fromisoformat(value).toordinal()
        elif kind.__annotations__[name] is bytes:
            value = bytes.fromhex(value)
        values.append(value)
    return kind._make(values)


def _values(record: Any, names: tuple[str, ...]) -> list[Any]:
    """An extra name is refused too, as no hash would cover it."""
    if isinstance(record, dict) and len(record) == len(names):
        try:
            return [record[name] for name in names]
        except KeyError:
            pass
    raise ValueError(f"expected an object with just {', '.join(names)}")
