"""The index: for each key, the values that events have filed under it, in order and without repeats.

It is a log-structured merge tree. Immutable runs cover the log from its start, and the events after them
(the tail) are filed in memory by whoever reads them. So appending an event writes nothing but the event,
and a run that is missing or damaged is noticed and read again from the log.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from msgpack import unpackb

from ecstore.deltas import Delta, pack
from ecstore.events import LAST_MOMENT, Event
from ecstore.history.log.keys import filed
from ecstore.sealing import GENESIS
from ecstore.storage.database import Database
from ecstore.storage.pages import Lost, Table, directory_of, fetch, sealed

HEADS = "index/"
PAGES = "index-page/"
TAIL_EVENTS = 256
TAIL_VALUES = 4_000

Filing = defaultdict[str, dict[Any, None]]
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


class Index:
    def __init__(
        self, database: Database, runs: list[Run], scan: Callable[[int, int], Iterator[Event]]
    ) -> None:
        self._database = database
        self._scan = scan
        self._settled: dict[str, tuple[Any, ...]] = {}
        self._tail: Filing = defaultdict(dict)
        self._tail_values = 0
        self.runs = runs

    @property
    def end(self) -> int:
        """The last position that the runs cover."""
        return self.runs[-1].end if self.runs else 0

    def start(self) -> tuple[int, bytes, int]:
        """The position, hash and time from which the tail goes on."""
        return (self.end, self.runs[-1].hash, self.runs[-1].recorded) if self.runs else (0, GENESIS, 0)

    def add(self, event: Event, delta: Delta | None = None) -> None:
        self._tail_values += file(self._tail, event, delta)

    def drop_tail(self) -> None:
        self._tail, self._tail_values = defaultdict(dict), 0

    def get(self, key: str) -> tuple[Any, ...]:
        settled = self._settled.get(key) if self.runs else ()
        if settled is None:
            found = [packed for packed in self._each_run(lambda table: table.get(key)) if packed]
            settled = self._settled[key] = _joined(found)
        recent = self._tail.get(key)
        if recent is None:
            return settled
        return tuple(dict.fromkeys(settled) | recent) if settled else tuple(recent)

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
        keys = [*self._each_run(lambda table: list(table.keys_from(prefix))), list(self._tail)]
        return {key[len(prefix) :] for some in keys for key in some if key.startswith(prefix)}

    def due(self, head: int) -> bool:
        return head - self.end >= TAIL_EVENTS or self._tail_values >= TAIL_VALUES

    def flush(
        self, head: int, digest: bytes, recorded: int, afresh: Mapping[str, bytes] | None = None
    ) -> None:
        """Store the tail as a run, joined with the runs before it that are not much larger.

        With `afresh`, the run and those rows replace all derived data at once, so nobody sees no index.
        """
        entries = {key: pack(tuple(values)) for key, values in self._tail.items()}
        kept, size = len(self.runs), self._tail_values
        while kept and self.runs[kept - 1].size <= 2 * size:
            kept -= 1
            size += self.runs[kept].size
            for key, packed in self._from_run(kept, Table.whole).items():
                entries[key] = pack(_joined([packed, entries[key]])) if key in entries else packed
        run = Run(self.runs[kept - 1].end if kept else 0, head, digest, recorded, size, Table(self._database))
        run = run._replace(table=run.table.revised(entries, PAGES + run.name))
        runs = [*self.runs[:kept], run]
        key = HEADS + run.name
        blobs = run.table.unsaved() | {key: sealed(key, pack((digest, recorded, size, run.table.directory)))}
        # Runs inside the new one go, whoever wrote them.
        covered = [
            f"{after}-{end}/" for after, end in spans(self._database) if after >= run.after and end <= run.end
        ]
        dropped = [""] if afresh else [prefix + name for name in covered for prefix in (HEADS, PAGES)]
        self._database.put_derived({**blobs, **(afresh or {})}, dropped)
        run.table.mark_saved()
        for key in self._tail:
            self._settled.pop(key, None)
        self.runs = runs
        self.drop_tail()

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


def file(filing: Filing, event: Event, delta: Delta | None = None) -> int:
    count = 0
    for key, value in filed(event, delta):
        filing[key][value] = None
        count += 1
    return count


def entries_of(events: Iterable[Event]) -> dict[str, bytes]:
    """What a run of these events holds."""
    filing: Filing = defaultdict(dict)
    for event in events:
        file(filing, event)
    return {key: pack(tuple(values)) for key, values in filing.items()}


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


def spans(database: Database) -> Iterator[tuple[int, int]]:
    for key in database.derived_keys(HEADS):
        if match := _KEY.fullmatch(key):
            yield int(match[1]), int(match[2])


def _joined(lists: list[bytes]) -> tuple[Any, ...]:
    if len(lists) == 1:
        values: tuple[Any, ...] = unpackb(lists[0], use_list=False)
        return values
    return tuple({value: None for packed in lists for value in unpackb(packed, use_list=False)})
