"""Pieces of messages. A message names a setting or an action here, and each front end words it for itself.

The library's own wording is the command line's. The server answers inside `worded_by`, with its own.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Wording:
    """How the command line names things."""

    def setting(self, name: str, value: str | None) -> str:
        flag = _FLAGS.get(name) or f"--{name.replace('_', '-')}"
        return flag if value is None else f"{flag} {value}"

    def switched_off(self, name: str) -> str:
        return f"--no-{name}"

    def action(self, command: str, subject: str) -> str:
        return f"`ecstore {command}{f' {subject}' if subject else ''}`"


_FLAGS = {"choices": "--set", "parts": "--part"}  # where a setting's flag is not its name
_COMMAND_LINE = Wording()
_CURRENT = ContextVar("wording", default=_COMMAND_LINE)


@contextmanager
def worded_by(wording: Wording) -> Iterator[None]:
    """Messages that are made inside this take a front end's words."""
    token = _CURRENT.set(wording)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def setting(name: str, value: object = None) -> str:
    """A setting, by the name of its field in a request, perhaps with a value: `--as-of 2025-03-01`."""
    return _CURRENT.get().setting(name, None if value is None else str(value))


def switched_off(name: str) -> str:
    """A setting that is on unless one says otherwise: `--no-header`."""
    return _CURRENT.get().switched_off(name)


def action(command: str, subject: str = "") -> str:
    """Something that the user can do next, by its command: `ecstore branch update`."""
    return _CURRENT.get().action(command, subject)


def counted(number: int, noun: str, plural: str = "") -> str:
    """`1 row`, `1,200 rows`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(names: Iterable[str], most: int = 10) -> str:
    """The first few names, and how many more there are."""
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
