"""The index: for each key, the values that events have filed under it, in order and without repeats.

The histories of `records.py` are in it too. It is a log-structured merge tree. Immutable runs cover the log from its
start, and the events after them (the tail) are filed in memory by whoever reads them. So appending an event writes
nothing but the event, and a run that is missing or damaged is noticed and read again from the log.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from msgpack import unpackb

from ecstore.deltas import Delta, pack
from ecstore.events import LAST_MOMENT, Changed, Event
from ecstore.history.log import records
from ecstore.history.log.keys import filed
from ecstore.pivots import weight
from ecstore.sealing import GENESIS
from ecstore.storage.database import Database
from ecstore.storage.pages import Lost, Outdated, Table, directory_of, fetch, sealed

HEADS = "index/"
PAGES = "index-page/"
TAIL_EVENTS = 256
TAIL_VALUES = 4_000
KEPT_VALUES = 100_000  # a larger run is not kept in memory by whoever wrote it, and has coarse pages

_KEY = re.compile(rf"{HEADS}([0-9]{{1,9}})-([0-9]{{1,9}})/")
_T = TypeVar("_T")


class Run(NamedTuple):
    after: int
    end: int
    hash: bytes  # of event `end`, which ties the run to this log
    recorded: int
    size: int
    table: Table

    @property
    def name(self) -> str:
        return f"{self.after}-{self.end}/"


class _Lengths(NamedTuple):
    size: int
    values: dict[str, int]
    histories: dict[str, int]


class _Filing:
    """What some events add to the index."""

    def __init__(self) -> None:
        self.values: defaultdict[str, dict[Any, None]] = defaultdict(dict)
        self.histories: defaultdict[str, bytearray] = defaultdict(bytearray)
        self.joined: dict[str, tuple[Any, ...]] = {}  # what `Index.get` last gave, for keys with values here
        self.size = 0
        self.before: _Lengths | None = None  # for `undo`, while little has been added since `mark`

    def mark(self) -> None:
        self.before = _Lengths(self.size, {}, {})

    def undo(self) -> bool:
        """Go back to the last `mark`, if that can be done."""
        if self.before is None:
            return False
        (self.size, values, histories), self.before = self.before, None
        for key, length in values.items():
            self.joined.pop(key, None)
            while len(self.values[key]) > length:
                self.values[key].popitem()
            if not length:
                del self.values[key]
        for key, length in histories.items():
            del self.histories[key][length:]
            if not length:
                del self.histories[key]
        return True

    def add(self, event: Event, delta: Delta | None = None) -> None:
        """`delta` spares unpacking a change's edits."""
        delta, values, joined, count = delta or event.delta, self.values, self.joined, 0
        if self.before and self.size - self.before.size + weight(delta) > TAIL_VALUES:
            self.before = None
        before = self.before
        for key, value in filed(event, delta):
            count += 1
            if value not in (held := values[key]):
                if before:
                    before.values.setdefault(key, len(held))
                held[value] = None
                if key in joined:
                    del joined[key]
        self.size += count
        if isinstance(event.fact, Changed):
            added = defaultdict[str, bytearray](bytearray) if before else self.histories
            records.file(added, event.position, event.fact, delta)
            for key, packed in added.items() if before else ():
                assert before
                before.histories.setdefault(key, len(self.histories[key]))
                self.histories[key] += packed

    def entries(self) -> dict[str, bytes]:
        """As a run holds them."""
        entries = {key: pack(tuple(values)) for key, values in self.values.items()}
        entries.update(zip(self.histories, map(bytes, self.histories.values()), strict=True))
        return entries


class Index:
    def __init__(
        self, database: Database, runs: list[Run], scan: Callable[[int, int], Iterator[Event]]
    ) -> None:
        self._database = database
        self._scan = scan
        self._settled: dict[str, tuple[Any, ...]] = {}
        self._tail = _Filing()
        self.runs = runs

    @property
    def end(self) -> int:
        """The last position that the runs cover."""
        return self.runs[-1].end if self.runs else 0

    def start(self) -> tuple[int, bytes, int]:
        """The position, hash and time from which the tail goes on."""
        return (self.end, self.runs[-1].hash, self.runs[-1].recorded) if self.runs else (0, GENESIS, 0)

    def add(self, event: Event, delta: Delta | None = None) -> None:
        self._tail.add(event, delta)

    def mark(self) -> None:
        """Where `undo` goes back to."""
        self._tail.mark()

    def undo(self) -> bool:
        """False if much has been added since the mark. The tail must then be dropped and read again."""
        return self._tail.undo()

    def drop_tail(self) -> None:
        self._tail = _Filing()

    def get(self, key: str) -> tuple[Any, ...]:
        settled = self._settled.get(key) if self.runs else ()
        if settled is None:
            settled = self._settle(key)
        recent = self._tail.values.get(key)
        if recent is None:
            return settled
        if (both := self._tail.joined.get(key)) is None:
            both = self._tail.joined[key] = tuple(dict.fromkeys(settled) | recent if settled else recent)
        return both

    def has(self, key: str) -> bool:
        """Whether anything is filed under it."""
        return key in self._tail.values or bool(self.get(key))

    def history(self, key: str, *, heal: bool = True) -> bytes:
        """A history's packed records. Without `heal`, it raises Lost if a run has to be read again from the log."""
        found = b""
        for number, run in enumerate(self.runs):
            try:
                packed = run.table.get(key)
            except Lost:
                if not heal:
                    raise
                packed = self._from_run(number, lambda table: table.get(key))
            if packed:
                found += packed
        return found + recent if (recent := self._tail.histories.get(key)) else found

    def at_hand(self, key: str) -> bool:
        """Whether `get` can answer without reading a lost run again from the log."""
        try:
            for run in () if key in self._settled else self.runs:
                run.table.get(key)
        except Lost:
            return False
        return True

    def names(self, prefix: str) -> set[str]:
        """What follows `prefix` in every key that starts with it."""
        keys = [*self._each_run(lambda table: list(table.keys_from(prefix))), list(self._tail.values)]
        return {key[len(prefix) :] for some in keys for key in some if key.startswith(prefix)}

    def due(self, head: int) -> bool:
        return head - self.end >= TAIL_EVENTS or self._tail.size >= TAIL_VALUES

    def flush(
        self, head: int, digest: bytes, recorded: int, afresh: Mapping[str, bytes] | None = None
    ) -> None:
        """Store the tail as a run, joined with the runs before it that are not much larger.

        With `afresh`, the run and those rows replace all derived data at once, so nobody sees no index.
        """
        entries = self._tail.entries()
        kept, size = len(self.runs), self._tail.size
        while kept and self.runs[kept - 1].size <= 2 * size:
            kept -= 1
            size += self.runs[kept].size
            for key, packed in self._from_run(kept, Table.whole).items():
                entries[key] = _merged(key, packed, entries[key]) if key in entries else packed
        run = Run(self.runs[kept - 1].end if kept else 0, head, digest, recorded, size, Table(self._database))
        run = run._replace(table=run.table.revised(entries, PAGES + run.name, fine=size <= KEPT_VALUES))
        runs = [*self.runs[:kept], run]
        key = HEADS + run.name
        del entries
        if size > KEPT_VALUES:
            run.table.unload()
        blobs = run.table.unsaved() | {key: sealed(key, pack((digest, recorded, size, run.table.directory)))}
        # Runs inside the new one go, whoever wrote them.
        covered = [
            f"{after}-{end}/" for after, end in spans(self._database) if after >= run.after and end <= run.end
        ]
        dropped = [""] if afresh else [prefix + name for name in covered for prefix in (HEADS, PAGES)]
        self._database.put_derived({**blobs, **(afresh or {})}, dropped)
        run.table.mark_saved()
        for key in self._tail.values:
            self._settled.pop(key, None)
        self.runs = runs
        self.drop_tail()

    def _settle(self, key: str) -> tuple[Any, ...]:
        found = [packed for packed in self._each_run(lambda table: table.get(key)) if packed]
        settled = self._settled[key] = _joined(found) if found else ()
        return settled

    def _each_run(self, read: Callable[[Table], _T]) -> list[_T]:
        return [self._from_run(number, read) for number in range(len(self.runs))]

    def _from_run(self, number: int, read: Callable[[Table], _T]) -> _T:
        run = self.runs[number]
        try:
            return read(run.table)
        except Lost:
            entries = entries_of(self._scan(run.after, run.end))
            self.runs[number] = run._replace(table=Table(self._database).revised(entries, PAGES))
            return read(self.runs[number].table)


def entries_of(events: Iterable[Event]) -> dict[str, bytes]:
    """What a run of these events holds."""
    filing = _Filing()
    for event in events:
        filing.add(event)
    return filing.entries()


def stored_runs(database: Database) -> list[Run]:
    """The sound runs that cover the most of the log, from its start and without a gap."""
    runs: list[Run] = []
    for after, end in sorted(spans(database), key=lambda span: (span[0], -span[1])):
        if after == (runs[-1].end if runs else 0) and (run := stored_run(database, after, end)):
            runs.append(run)
    return runs


def stored_run(database: Database, after: int, end: int) -> Run | None:
    key = f"{HEADS}{after}-{end}/"
    with suppress(Lost):
        match fetch(database, key):
            case (bytes(digest), int(recorded), int(size), directory) if (
                0 <= recorded <= LAST_MOMENT and 0 <= size < 1 << 48 and digest == database.hash_at(end)
            ):
                return Run(after, end, digest, recorded, size, Table(database, directory_of(key, directory)))
    return None


def outdated_bytes(database: Database) -> int:
    """The size of the stored index, if an earlier release made any of it. Otherwise 0."""
    for after, end in spans(database):
        try:
            fetch(database, f"{HEADS}{after}-{end}/")
        except Outdated:
            return sum(database.derived_sizes(PAGES).values())
        except Lost:
            continue
    return 0


def spans(database: Database) -> Iterator[tuple[int, int]]:
    for key in database.derived_keys(HEADS):
        if match := _KEY.fullmatch(key):
            yield int(match[1]), int(match[2])


def _merged(key: str, earlier: bytes, later: bytes) -> bytes:
    return earlier + later if records.is_history(key) else pack(_joined([earlier, later]))


def _joined(lists: list[bytes]) -> tuple[Any, ...]:
    if len(lists) == 1:
        values: tuple[Any, ...] = unpackb(lists[0], use_list=False)
        return values
    return tuple({value: None for packed in lists for value in unpackb(packed, use_list=False)})
