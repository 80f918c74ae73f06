"""The log as one process knows it: checked events, their index, and the write in progress."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from ecstore.deltas import Delta, check_edits
from ecstore.errors import DamagedError, InputError, StoreError
from ecstore.events import Changed, Event, Fact, Stored
from ecstore.history.log.index import Index, Run, spans, stored_runs
from ecstore.sealing import GENESIS, seal, unseal
from ecstore.storage.database import Database, format_needed

PAGE_EVENTS = 2_000
CACHED_EVENTS = 30_000

_F = TypeVar("_F", bound=Fact)


def now() -> int:
    return time.time_ns() // 1000


class Journal:
    """Staged events read exactly like recorded ones, so a write validates against its own earlier steps."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._cache: dict[int, Event] = {}
        self.staged: list[Event] = []
        self._sealed: list[Stored] = []
        self.pinned = False  # during a write, which must see one state of the log throughout
        self.index = Index(database, [], self._rescan)
        self.head, self.hash, self.recorded = self.index.start()
        self._unstaged = self.index.start()  # those three, before the first staged event
        self.amended: dict[str, tuple[object, int, dict[int, int | None]]] = {}  # for `visibility.amended`
        self.written = 0  # the last position that this journal has itself recorded
        self._revision: object = None  # of the database, when this last caught up
        self._seen = (0, GENESIS)  # the last recorded event that it has read or written
        self._spans: set[tuple[int, int]] | None = None  # of the stored runs; None until the index is in step

    def reload(self, runs: list[Run]) -> None:
        self._spans = None
        self.index = Index(self.database, runs, self._rescan)
        self._restart()

    def refresh(self) -> None:
        """Catch up with other writers."""
        if self.pinned:
            return
        revision = self.database.revision()
        if revision is not None and revision == self._revision and self._spans is not None:
            return
        self._revision = None
        self.confirm()
        stored = set(spans(self.database))
        if self._spans is None:
            self.reload(stored_runs(self.database))
        elif stored not in (self._spans, {run[:2] for run in self.index.runs}):
            runs = stored_runs(self.database)
            if [run[:2] for run in runs] != [run[:2] for run in self.index.runs]:
                self.reload(runs)
        self._read_tail()
        self._spans, self._revision = stored, revision

    def confirm(self) -> None:
        """Refuse to go on if the log no longer holds what has been read from it."""
        position, digest = self._seen
        if position and self.database.hash_at(position) != digest:
            raise StoreError(
                f"the store has been restored, replaced or damaged since it was opened: event {position} "
                "is no longer what it was; open the store again"
            )

    def scan(self, after: int, end: int | None = None) -> Iterator[Event]:
        """Recorded events in order, straight from the database, each checked against the one before."""
        previous = None
        while end is None or after < end:
            rows = self.database.after(after, PAGE_EVENTS if end is None else min(PAGE_EVENTS, end - after))
            if not rows:
                if end is None:
                    return
                raise DamagedError(after + 1, "is missing")
            for row in rows:
                after += 1
                if row[0] != after:
                    raise DamagedError(after, "is missing")
                event = unseal(row)
                if previous not in (None, event.previous):
                    raise DamagedError(after, "is not chained to the event before it")
                previous = event.hash
                yield event

    def events(self, positions: Iterable[int]) -> Iterator[Event]:
        """These events, in the order asked for."""
        wanted = list(positions)
        first_staged = self.head - len(self.staged) + 1
        for start in range(0, len(wanted), PAGE_EVENTS):
            some = wanted[start : start + PAGE_EVENTS]
            if len(self._cache) > CACHED_EVENTS:
                self._cache = {}
            cache = self._cache
            if unread := [position for position in some if position not in cache and position < first_staged]:
                for row in self.database.at(unread):
                    cache[row[0]] = unseal(row)
            for position in some:
                if first_staged <= position <= self.head:
                    yield self.staged[position - first_staged]
                elif position in cache:
                    yield cache[position]
                else:
                    raise DamagedError(position, "is missing")

    def event(self, position: int) -> Event:
        return next(self.events([position]))

    def fact(self, position: int, kind: type[_F]) -> _F:
        fact = self.event(position).fact
        if not isinstance(fact, kind):
            raise DamagedError(position, "is not the kind of event that others say it is")
        return fact

    def filed(self, key: str, known: int) -> list[Event]:
        """The events whose positions are filed under a key, as far as position `known`."""
        return list(self.events(position for position in self.index.get(key) if position <= known))

    def position_at(self, moment: int) -> int:
        """The last event recorded by a moment. Times never decrease, so this is a bisection."""
        low, high = 0, self.head
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self.event(middle).recorded <= moment else (low, middle - 1)
        return low

    def stage(self, fact: Fact, author: str, reason: str, delta: Delta | None = None) -> Event:
        """Nothing is staged that the reader would refuse: the sealed bytes are read back first."""
        # Each write is later than the last even if the clock is set back, so a time names a whole write.
        recorded = self.recorded if self.staged else max(now(), self.recorded + 1)
        try:
            event, stored = seal(self.head + 1, self.hash, recorded, author, reason, fact)
            if isinstance(read := unseal(stored).fact, Changed):
                check_edits(*(delta or read.delta_at(0)))
                read.intent_at(0)
        except (DamagedError, ValueError, TypeError, OverflowError):
            raise InputError(f"a value of the wrong kind cannot be recorded, in {fact!r:.300}") from None
        if not self.staged:
            self.index.mark()
            self._unstaged = (self.head, self.hash, self.recorded)
        self.staged.append(event)
        self._sealed.append(stored)
        self._advance(event, delta)
        return event

    @property
    def staged_format(self) -> int:
        """The format that the staged events need."""
        return format_needed(self._sealed)

    def commit(self) -> None:
        """Raises LostRace if another writer came first; the caller then abandons and starts again."""
        if not self.staged:
            return
        self.confirm()
        try:
            self.database.append(self._sealed)
            self.written = self.head
        except KeyboardInterrupt:
            if self.database.hash_at(self.head) == self.hash:
                self.written = self.head
            raise
        self._seen = (self.head, self.hash)
        self._cache.update((event.position, event) for event in self.staged[-PAGE_EVENTS:])
        self.staged, self._sealed = [], []

    def abandon(self) -> None:
        if self.staged:
            stored, self._spans = self._spans, None
            self.staged, self._sealed = [], []
            if self.index.undo():
                self.head, self.hash, self.recorded = self._unstaged
                self._read_tail()
            else:
                self.index.drop_tail()
                self._restart()
            self._spans = stored

    def _rescan(self, after: int, end: int) -> Iterator[Event]:
        yield from self.scan(after, end)
        self.confirm()

    def _restart(self) -> None:
        self.head, self.hash, self.recorded = self.index.start()
        self._read_tail()

    def _read_tail(self) -> None:
        for event in self.scan(self.head):
            if event.previous != self.hash:
                raise DamagedError(event.position, "is not chained to the event before it")
            if len(self._cache) > CACHED_EVENTS:
                self._cache = {}
            self._cache[event.position] = event
            self._advance(event)
        self._seen = max(self._seen, (self.head, self.hash))

    def _advance(self, event: Event, delta: Delta | None = None) -> None:
        self.index.add(event, delta)
        self.head, self.hash, self.recorded = event.position, event.hash, event.recorded
