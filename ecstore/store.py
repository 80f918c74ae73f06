"""Store, the front door."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Self

from ecstore import fields
from ecstore.changes import Change
from ecstore.drafts import Draft
from ecstore.events import MAIN
from ecstore.history import keys, log, lookup, upkeep, versions
from ecstore.history.journal import Journal
from ecstore.history.lineage import lineage, on_day
from ecstore.history.lookup import KnownAt
from ecstore.history.receipts import Receipt
from ecstore.history.replay import Replay
from ecstore.history.transactions import Transactions, collector_paused
from ecstore.history.upkeep import PivotInfo, Progress
from ecstore.history.writing import Writing
from ecstore.projections.redline import Difference
from ecstore.projections.version import Version
from ecstore.spelling import near
from ecstore.storage.database import Database
from ecstore.storage.sqlite import SQLiteDatabase


def create(location: str | PathLike[str]) -> "Store":
    """Make a new, empty store. Nothing may be there already."""
    return Store(SQLiteDatabase.create(Path(location)))


def open(location: str | PathLike[str]) -> "Store":
    """Open a store that exists."""
    return Store(SQLiteDatabase.open(Path(location)))


class Store:
    """An open store. Every call sees all that any process had recorded when it began.

    A write is validated against everything before it, and is recorded whole or not at all.
    With `dry_run` it is validated and described, and not recorded.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        try:
            self._journal = Journal(database)
        except BaseException:
            database.close()
            raise
        self._replay = Replay(self._journal)
        self._transactions = Transactions(self._replay)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._database.close()

    def version(
        self,
        *,
        as_of: date | str | None = None,
        branch: str = MAIN,
        known_at: KnownAt = None,
        serial: str | None = None,
    ) -> Version:
        """The version in force on `as_of` (default today), as it was known at `known_at` (default now).

        `known_at` is a time (UTC unless it has a zone), a date (its end), a change id or a position.
        """
        with self._current():
            return versions.open_version(
                self._replay, *versions.located(self._replay, branch, as_of, known_at, serial)
            )

    def record(self, draft: Draft, *, author: str, branch: str = MAIN, dry_run: bool = False) -> Receipt:
        """Record one change."""
        return self.record_all([draft], author=author, branch=branch, dry_run=dry_run)

    def record_all(
        self,
        drafts: Sequence[Draft] | Callable[[], Sequence[Draft]],
        *,
        author: str,
        branch: str = MAIN,
        dry_run: bool = False,
        differences_only: bool = False,
        progress: Progress | None = None,
    ) -> Receipt:
        """Record several changes in the order given, all or none.

        Drafts that depend on what the store holds are best given as a function: it is called inside the
        write, and again if another writer comes first. With `differences_only`, edits that change nothing
        on their date are dropped, and so are changes left empty. `progress` is told (done, total).
        """

        def plan(writing: Writing) -> None:
            ready = drafts() if callable(drafts) else drafts
            for done, draft in enumerate(ready, 1):
                writing.record(draft, differences_only=differences_only)
                if progress:
                    progress(done, len(ready))

        with self._replay.lock:
            return self._transactions.run(plan, branch, author, dry_run=dry_run, progress=progress)

    def log(
        self,
        part: str | None = None,
        *,
        branch: str = MAIN,
        as_of: date | str | None = None,
        known_at: KnownAt = None,
        serial: str | None = None,
    ) -> list[Change]:
        """The changes that a branch has or inherits, in the order of recording; with `part`, those that name it.

        Future and withdrawn changes are listed too. `as_of` leaves out those that take effect after it.
        """
        with self._current():
            branch, day, known, serial = versions.located(self._replay, branch, as_of, known_at, serial)
            return log.changes(
                self._journal, branch, known, None if part is None else fields.name(part), day, serial
            )

    def change(self, id: str, *, known_at: KnownAt = None) -> Change:
        with self._current():
            known = lookup.position_of(self._journal, known_at)
            position = lookup.change_event(self._journal, fields.name(id, "change id"), known).position
            return lookup.changes(self._journal, [position], known)[position]

    def redline(self, id: str) -> list[Difference]:
        """What a change did: its cells and levels before and after, as known when it was recorded."""
        with self._current():
            return list(log.redline(self._replay, self.change(id).position))

    def similar_parts(self, *parts: str) -> dict[str, list[str]]:
        """For each of these, the closest other part numbers in the store, if any is a slip or two away."""
        with self._current():
            names = sorted(self._journal.index.names(keys.PART).difference(parts))
        return {part: near(part, names) for part in parts}

    def pivots(self) -> list[PivotInfo]:
        with self._current():
            return upkeep.listed(self._replay)

    def create_pivot(self, *, as_of: date | str | None = None, branch: str = MAIN) -> PivotInfo | None:
        """Store a pivot of this version, so that it opens at once. None if no change is in force then."""
        with self._current():
            branch, day, known, _ = versions.located(self._replay, branch, as_of, None, None)
            cut = on_day(lineage(self._journal, branch, known), (day or date.today()).toordinal())
            return upkeep.create(self._replay, cut)

    def rebuild_pivots(self, progress: Progress | None = None) -> None:
        """Throw away all pivots and indexes, and make them again from the log."""
        with self._current():
            upkeep.rebuild(self._replay, progress)

    @contextmanager
    def _current(self) -> Iterator[None]:
        with self._replay.lock, collector_paused():
            self._journal.refresh()
            yield
