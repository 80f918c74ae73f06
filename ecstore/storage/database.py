"""The small interface that each database implements."""

from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

from ecstore.errors import StoreError
from ecstore.events import FORMAT, Stored
from ecstore.sealing import FORMAT_BYTE

STREAM = "log"  # the one eventsourcing stream


class LostRace(Exception):
    """Another writer took these positions first."""


class NoStore(StoreError):
    """The server was reached, and has nothing in that schema."""


class Database(Protocol):
    """Every method raises StoreError, with the cause, when the database fails."""

    def append(self, events: Sequence[Stored]) -> None:
        """Record all of these durably, or none. Raises LostRace if a position is taken.

        The same transaction raises the store's format to that of the events, if it is lower.
        """

    def format(self) -> int:
        """The format that the store is marked with now."""

    def revision(self) -> object:
        """Something that differs once anyone has written anything. None if the database cannot tell cheaply."""

    def after(self, position: int, limit: int) -> list[Stored]:
        """The next events, in order."""

    def at(self, positions: Sequence[int]) -> list[Stored]:
        """Those of these events that exist, in any order."""

    def count(self) -> int:
        """The rows in the table of events, whether or not they belong there."""

    def hash_at(self, position: int) -> bytes | None:
        """The hash that an event claims, without reading the rest of it."""

    def derived(self, key: str) -> bytes | None: ...

    def derived_keys(self, prefix: str) -> list[str]: ...

    def derived_sizes(self, prefix: str) -> dict[str, int]: ...

    def put_derived(self, blobs: Mapping[str, bytes], drop: Collection[str] = ()) -> None:
        """In one transaction, delete the keys that start with any of `drop`, then store `blobs`."""

    def piece(self, sha256: str, number: int) -> bytes | None:
        """One piece of an attached file."""

    def put_piece(self, sha256: str, number: int, data: bytes) -> None:
        """Store it durably, unless it is there."""

    def close(self) -> None: ...


def format_needed(events: Sequence[Stored]) -> int:
    """The latest among these events that this release knows."""
    claimed = {state[FORMAT_BYTE : FORMAT_BYTE + 1] for _, _, state in events}
    return max(version for version in range(1, FORMAT + 1) if version == 1 or bytes([version]) in claimed)


def prefix_end(prefix: str) -> str:
    """Derived keys are printable ASCII, so every key with this prefix sorts before the result."""
    return prefix + "\x7f"
