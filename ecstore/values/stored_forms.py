"""What a decoded event must look like. A hash shows that bytes are unaltered, not that they make sense.

Each check raises ValueError, TypeError or KeyError. They run on every event read, so they are kept cheap.
"""

import re
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from typing import Any

from ecstore.errors import InputError
from ecstore.values.fields import AS_REQUIRED, NUMERIC_FIELDS
from ecstore.values.serials import Serial, Serials

LAST_MOMENT = 253_402_300_799_999_999  # the end of the year 9999, in microseconds since 1970
ROLES = ("viewer", "engineer", "approver")

_LAST_DAY = date.max.toordinal()
_NUMBER = re.compile(r"(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")
_NUMERIC = frozenset(NUMERIC_FIELDS)


def check_event(position: int, topic: str, recorded: Any, author: Any, reason: Any, fields: Any) -> None:
    if not (
        type(recorded) is int
        and 0 <= recorded <= LAST_MOMENT
        and type(author) is type(reason) is str
        and type(fields) is tuple
        and _FACTS[topic](position, *fields)
    ):
        raise ValueError(topic)


def check_body(lines: Any, parts: Any, levels: Any) -> None:
    if not type(lines) is type(parts) is type(levels) is tuple:
        raise ValueError("body")
    for parent, component, position, quantity, cells in lines:
        if not (type(parent) is type(component) is type(position) is str and _quantity(quantity)):
            raise ValueError("line")
        if cells is not None:
            _check_cells(cells)
            if (scrap := cells.get("scrap")) and not (scrap[-1] == "%" and _number(scrap[:-1])):
                raise ValueError("scrap")
    for part, cells in parts:
        _check_cells(cells)
        if type(part) is not str or cells.get("batch") == "0":
            raise ValueError("part")
        for field in cells:
            if field in _NUMERIC and cells[field] and not _number(cells[field]):
                raise ValueError(field)
    for part, before, after in levels:
        if not (type(part) is str and type(before) is type(after) is int):
            raise ValueError("level")


def _check_cells(cells: Any) -> None:
    if type(cells) is not dict:
        raise ValueError("fields")
    for field, value in cells.items():
        if not type(field) is type(value) is str:
            raise ValueError("field")


@lru_cache(maxsize=16_384)
def _number(written: str) -> bool:
    return _NUMBER.fullmatch(written) is not None


@lru_cache(maxsize=4_096)
def _quantity(written: Any) -> bool:
    return written in (None, AS_REQUIRED) or _number(written)


def _text(*values: Any) -> bool:
    return all(type(value) is str for value in values)


def _day(value: Any) -> bool:
    return type(value) is int and 0 < value <= _LAST_DAY


def _before(at: int, value: Any, least: int = 1) -> bool:
    return type(value) is int and least <= value < at


def _parses(parse: Callable[[str], object], value: Any) -> bool:
    try:
        return type(value) is str and bool(parse(value))
    except InputError:
        return False


def _change(_: int, id: Any, branch: Any, day: Any, until: Any, serials: Any, origin: Any, body: Any) -> bool:
    return (
        type(id) is type(branch) is str
        and type(body) is bytes
        and _day(day)
        and (until is None or _day(until))
        and (serials is None or _parses(Serials.parse, serials))
        and (origin is None or type(origin) is str)
    )


def _pointer(at: int, branch: Any, known: Any, frozen: Any) -> bool:
    return _text(branch) and branch != "main" and _before(at, known, 0) and (frozen is None or _day(frozen))


def _steps(at: int, steps: Any) -> bool:
    """Each step is checked at the position that it would have had."""
    for position, (topic, author, reason, fields) in enumerate(steps, at):
        if topic in ("propose", "admit", "revoke"):
            return False
        check_event(position, topic, 0, author, reason, fields)
    return type(steps) is tuple and bool(steps)


_FACTS: dict[str, Callable[..., bool]] = {
    "change": _change,
    "withdraw": lambda at, branch, change, was: _text(branch) and _before(at, change) and _day(was),
    "reschedule": lambda at, branch, change, was, day: (
        _text(branch) and _before(at, change) and _day(was) and _day(day)
    ),
    "branch": lambda at, branch, parent, known, frozen: (
        _text(parent) and parent != branch and _pointer(at, branch, known, frozen)
    ),
    "update": _pointer,
    "close": lambda _, branch: _text(branch),
    "merge": lambda at, branch, source, changes, written: (
        _text(branch, source)
        and type(changes) is tuple
        and all(_before(at, change) for change in changes)
        and _before(at, written, 0)
    ),
    "tag": lambda at, branch, name, known, day, serial: (
        _text(branch, name)
        and _before(at, known, 0)
        and _day(day)
        and (serial is None or _parses(Serial.parse, serial))
    ),
    "policy": lambda _, branch, approvals: _text(branch) and type(approvals) is int and approvals >= 0,
    "propose": lambda at, branch, id, action, steps: _text(branch, id, action) and _steps(at, steps),
    "approve": lambda at, branch, proposal, content: (
        _text(branch) and _before(at, proposal) and type(content) is bytes
    ),
    "reject": lambda at, branch, proposal: _text(branch) and _before(at, proposal),
    "release": lambda at, branch, proposal: _text(branch) and _before(at, proposal),
    "admit": lambda _, branch, name, role, digest: (
        branch == "main" and _text(name) and role in ROLES and type(digest) is bytes
    ),
    "revoke": lambda _, branch, name: branch == "main" and _text(name),
    "key": lambda at, branch, key, request, written: (
        _text(branch, key) and type(request) is bytes and _before(at, written)
    ),
}
