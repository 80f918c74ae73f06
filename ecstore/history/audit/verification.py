"""Proving a store: the hash chain, then each derived thing against the log, using only what is proved so far."""

import re
from collections import deque
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from typing import Any, NamedTuple

from msgpack import unpackb

from ecstore import pivots
from ecstore.deltas import Delta, LevelEdit, pack
from ecstore.errors import CycleError, DamagedError, InputError, StoreError
from ecstore.events import Changed
from ecstore.generation import compiled
from ecstore.history.log import index, keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import pivot_upkeep
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.moving_state import MovingState
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import stamp
from ecstore.projections.tables import ARRAYS, MAPS, NAMES
from ecstore.sealing import GENESIS
from ecstore.storage import files
from ecstore.storage.database import Database
from ecstore.storage.pages import Lost, Outdated, Table, fetch
from ecstore.storage.stacks import PAGES, Stack
from ecstore.values.serials import first_unit
from ecstore.wording import action

Bounds = dict[str, tuple[str, str]]
"""The first and last key of each page proved so far."""


class Verified(NamedTuple):
    """What was found sound: how many events and pivots, and the hash that ends the chain."""

    events: int
    head: str  # the hash of the last event
    pivots: int
    noted: int | None  # the position of the hash that was asked about


def verify(database: Database, noted: str | None, progress: Callable[[int, int], None] | None) -> Verified:
    if noted is not None and not re.fullmatch(r"[0-9a-f]{16,64}", noted := noted.strip().lower()):
        raise InputError(
            f"{noted!r} is not a head hash: give 64 hexadecimal digits, or at least the first 16"
        )
    replay = Replay(Journal(database))
    ends = [end for _, end in index.spans(database)]
    ends += [mark.known for mark in pivots.marks(database)]
    ahead = max(ends, default=0)
    events, head, found = _chain(replay.journal, noted)
    if noted is not None and found is None:
        raise StoreError(
            f"hash {noted} is not in the chain of {events:,} events: the log was cut short or rewritten"
        )
    if ahead > events:
        raise DamagedError(events + 1, f"is missing, though an index or pivot has seen {ahead:,} events")
    with replay.current():
        _index(replay.journal, events)
        count = _pivots(replay, events)
        _level_deltas(replay, events, progress)
        attached = sorted(replay.journal.index.get(keys.FILES))
    _families(database)
    for it in attached:
        deque(files.pieces(database, it), maxlen=0)
    return Verified(events, head.hex(), count, found)


def _chain(journal: Journal, noted: str | None) -> tuple[int, bytes, int | None]:
    rows = journal.database.count()
    position, head, recorded = 0, GENESIS, 0
    found = 0 if noted and GENESIS.hex().startswith(noted) else None
    for event in journal.scan(0):
        if event.previous != head:
            raise DamagedError(event.position, "is not chained to the event before it")
        if event.recorded < recorded:
            raise DamagedError(event.position, "is recorded earlier than the event before it")
        position, head, recorded = event.position, event.hash, event.recorded
        if noted and head.hex().startswith(noted):
            found = position
    if rows > position:
        raise StoreError(
            f"the log holds {rows - position} rows that are not among its {position:,} chained events"
        )
    return position, head, found


def _index(journal: Journal, events: int) -> None:
    """A writer may merge a run away or write it again meanwhile, so a fault must show twice."""
    for after, end in index.spans(journal.database):
        if end <= events and not any(
            _run_agrees(journal, after, end) or (after, end) not in index.spans(journal.database)
            for _ in range(2)
        ):
            raise _damaged(f"the index of events {after + 1} to {end}")


def _run_agrees(journal: Journal, after: int, end: int) -> bool:
    run = index.stored_run(journal.database, after, end)
    try:
        fetch(journal.database, f"{index.HEADS}{after}-{end}/")
        return (
            run is not None
            and run.recorded == journal.event(end).recorded
            and _searchable(run.table, index.PAGES + run.name, {})
            and run.table.whole() == index.entries_of(journal.scan(after, end))
        )
    except Lost as lost:
        return run is None and isinstance(lost, Outdated)


def _families(database: Database) -> None:
    for key in database.derived_keys(compiled.PREFIX):
        try:
            sound = compiled.is_sound(key, fetch(database, key))
        except Lost as lost:
            sound = isinstance(lost, Outdated) or database.derived(key) is None
        if not sound:
            raise _damaged("a compiled family")


def _pivots(replay: Replay, events: int) -> int:
    database = replay.journal.database
    edition = pivots.edition(database)
    replay.proved = set()
    read: Bounds = {}
    for mark, family in sorted(pivot_upkeep.stored_marks(replay), key=lambda item: item[0]):
        if mark.known > events:
            continue
        try:
            sound = _agrees(replay.load(mark, family).stack, replay.pivot_of(mark.cut(family)).stack, read)
        except Outdated:
            continue
        except (Lost, CycleError):
            sound = False
        if sound:
            replay.proved.add(mark.key)
        elif pivots.edition(database) == edition:  # else a rebuild has just dropped it
            raise _damaged(f"the pivot of {family[-1].branch} at event {mark.reach[-1][0]}")
    return len(replay.proved)


def _agrees(stored: Stack, replayed: Stack, read: Bounds) -> bool:
    """A stack's sheets depend on the pivots that there were when it was made. Its meaning does not."""
    for sheet in stored.sheets:
        if sheet.name not in read:
            if not all(_searchable(sheet.table(name), PAGES, read) for name in sheet.names()):
                return False
            read[sheet.name] = ("", "")
    try:
        return _same_arrays(stored, replayed) and all(
            _value(stored, name, key) == _value(replayed, name, key)
            for name in (stored.names() | replayed.names()) - {ARRAYS}
            for key in stored.differing(replayed, name)
        )
    except (ValueError, TypeError, LookupError, AttributeError):
        return False


def _same_arrays(*stacks: Stack) -> bool:
    ours, theirs = ([table.directory for table in stack.tables(ARRAYS)] for stack in stacks)
    if ours == theirs:
        return True
    from ecstore.projections.totals import arrays
    from ecstore.projections.totals.numbering import Names, Numbering

    one, other = ([it.whole() for it in stack.tables(ARRAYS)] for stack in stacks)
    named = Numbering([Names(block[NAMES]) for block in one]).sound
    return named and arrays.joined([], one, {}) == arrays.joined([], other, {})


def _searchable(table: Table, prefix: str, read: Bounds) -> bool:
    """Whether each page is what its name says, and the directory leads to every key."""
    last = None
    for (first, _), page in zip(table.directory, table.pages, strict=True):
        if page.name not in read:
            entries = table.read(page)
            if not entries or page.name != prefix + sha256(pack(entries)).hexdigest()[:24]:
                return False
            read[page.name] = min(entries), max(entries)
        if first != read[page.name][0] or (last is not None and first <= last):
            return False
        last = read[page.name][1]
    return True


def _value(stack: Stack, name: str, key: str) -> Any:
    if name in MAPS:
        return {inner: value for inner, value in stack.map(name, key).items() if value}
    return unpackb(
        pack(stack.get(name, key) or None)
    )  # a page that is not yet stored may hold lists for tuples


def _level_deltas(replay: Replay, events: int, progress: Callable[[int, int], None] | None) -> None:
    """Half way through a write N may hold a cycle, and then has no levels. Only a whole version is sure to notice."""
    journal, moving = replay.journal, MovingState(replay)
    for event in journal.scan(0, events):
        if isinstance(fact := event.fact, Changed):
            delta, _ = event.delta, event.intent
            cut = on_day(lineage(journal, fact.branch, event.position - 1), fact.effective)
            moves = partial(_moves, cut=cut, position=event.position, fact=fact, delta=delta)
            if moves(moving) != list(delta.levels) and moves(MovingState(replay)) not in (
                None,
                list(delta.levels),
            ):
                raise DamagedError(event.position, f"({fact.id}) holds a ΔLF that a replay does not give")
        if progress:
            progress(event.position, events)


def _moves(
    moving: MovingState, cut: Cut, position: int, fact: Changed, delta: Delta
) -> list[LevelEdit] | None:
    if not delta.lines:
        return []
    state = moving.at(cut, first_unit(fact.serials))
    try:
        state.levels.repair()
        moving.take(stamp(len(cut) - 1, fact.effective, position), delta, fact.limited)
        return state.levels.repair()
    except CycleError:
        moving.clear()
        return None


def _damaged(derived: str) -> StoreError:
    return StoreError(
        f"{derived} is damaged; the log is sound, "
        f"and {action('pivot rebuild')} makes pivots and indexes again from it"
    )
