"""Every error that ecstore raises on purpose. A message says what is wrong, where, and what to do."""

from collections.abc import Sequence
from datetime import date


class EcstoreError(Exception):
    """A request was refused or failed. Nothing was recorded."""


class InputError(EcstoreError):
    """A value, a file or an edit cannot be accepted as given."""


class NotFoundError(EcstoreError):
    """A part, change, branch, tag or proposal is not in the store."""

    def __init__(self, message: str, near: Sequence[str] = ()) -> None:
        super().__init__(f"{message}; did you mean {' or '.join(near)}?" if near else message)
        self.near = tuple(near)


class CycleError(EcstoreError):
    """A part would go into itself. `path` runs from that part down to it again."""

    def __init__(self, path: Sequence[str], on: date | None = None, context: str = "") -> None:
        shown = list(path) if len(path) <= 40 else [*path[:20], f"({len(path) - 30} more)", *path[-10:]]
        when = f" on {on}" if on else ""
        super().__init__(f"cycle{when}{context}: {' -> '.join(shown)}; a part cannot go into itself")
        self.path = tuple(path)
        self.on = on


class StoreError(EcstoreError):
    """The store cannot be opened, read or written."""


class DamagedError(StoreError):
    """An event in the log is missing or is not what was recorded."""

    def __init__(self, position: int, fault: str) -> None:
        super().__init__(f"event {position} {fault}; restore the store from a backup")
        self.position = position
