"""The log as JSON Lines, as docs/format.md describes it. Packing a line again gives the bytes that were hashed."""

import hashlib
import json
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import chain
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


def written_file(sha256: str, pieces: Iterable[bytes]) -> Iterator[str]:
    """A line for each piece, and an empty one to end the file."""
    for piece in chain(pieces, [b""]):
        yield f'{{"file": "{sha256}", "data": "{b64encode(piece).decode()}"}}\n'


class Dump:
    """One that is being read: first its events, and then its files."""

    def __init__(self, lines: Iterable[str], name: str) -> None:
        self._lines = ((f"{name}, line {number}", it) for number, it in enumerate(lines, 1) if it.strip())
        self._name, self._count = name, 0

    def events(self) -> Iterator[Stored]:
        """Each is checked against its hash, and the last against the heading."""
        name = self._name
        self._count, head = _heading(next(self._lines, ("", ""))[1], name)
        position, previous = 0, GENESIS
        for position, (where, line) in zip(range(1, self._count + 1), self._lines, strict=False):
            previous, stored = _event(line, where, position, previous)
            yield stored
        if position < self._count:
            raise InputError(
                f"{name} is cut short: it has {position:,} of its {self._count:,} events; {_REMEDY}"
            )
        if previous.hex() != head:
            raise InputError(f"{name} does not end with the head hash that its first line gives; {_REMEDY}")

    def files(self, wanted: list[str]) -> Iterator[tuple[str, Iterator[bytes]]]:
        """Those that its events name, and nothing else."""
        yield from ((it, self._pieces(it)) for it in wanted)
        for where, _ in self._lines:
            raise InputError(f"{where}: the dump goes on after its {self._count:,} events; {_REMEDY}")

    def _pieces(self, sha256: str) -> Iterator[bytes]:
        whole = hashlib.sha256()
        for where, line in self._lines:
            try:
                file, data = exactly(json.loads(line), ("file", "data"))
                whole.update(piece := b64decode(data, validate=True))
            except _UNREADABLE:
                raise InputError(f"{where}: this is not a piece of an attachment; {_REMEDY}") from None
            if file != sha256 or not (piece or whole.hexdigest() == sha256):
                raise InputError(f"{where}: the attachment {sha256} does not match its hash; {_REMEDY}")
            if not piece:
                return
            yield piece
        raise InputError(f"{self._name} is cut short: it lacks the attachment {sha256}; {_REMEDY}")


def _event(line: str, where: str, position: int, previous: bytes) -> tuple[bytes, Stored]:
    """With its hash."""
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
    return event.hash, stored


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
