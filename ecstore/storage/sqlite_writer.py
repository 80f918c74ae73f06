"""Writing to an SQLite store, through eventsourcing's recorder. It is slow to import, so a query does not."""

import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from eventsourcing.persistence import IntegrityError, PersistenceError, StoredEvent
from eventsourcing.sqlite import (
    SQLiteApplicationRecorder,
    SQLiteConnection,
    SQLiteConnectionPool,
    SQLiteCursor,
    SQLiteDatastore,
)

from ecstore.events import Stored
from ecstore.storage.database import STREAM, LostRace, format_needed, prefix_end


class _Pool(SQLiteConnectionPool):
    """The stock pool turns any file that it opens to WAL, and caches one statement."""

    def __init__(self, connect: Callable[[], sqlite3.Connection]) -> None:
        super().__init__(db_name="")
        self.is_sqlite_memory_mode = False
        self._connect = connect

    def _create_connection(self) -> SQLiteConnection:
        connection = self._connect()
        connection.row_factory = sqlite3.Row
        return SQLiteConnection(sqlite_conn=connection, max_age=None)

    def put_connection(self, conn: SQLiteConnection) -> None:
        if not conn.closed:
            conn.rollback()  # a commit that failed or was interrupted must not stay half open
        super().put_connection(conn)


class _Recorder(SQLiteApplicationRecorder):
    """Marks the store's format in the transaction that needs it."""

    def _insert_events(
        self, c: SQLiteCursor, stored_events: Sequence[StoredEvent], **how: Any
    ) -> Sequence[int] | None:
        inserted = super()._insert_events(c, stored_events)
        if how["format"] > 1:
            c.execute("PRAGMA user_version")
            if c.fetchone()[0] < how["format"]:
                c.execute(f"PRAGMA user_version={how['format']}")
        return inserted


class Writer:
    """Each method is one transaction, and fails with SQLite's own errors."""

    def __init__(self, connect: Callable[[], sqlite3.Connection]) -> None:
        self._datastore = SQLiteDatastore("", originator_id_type="text")
        self._datastore.pool = _Pool(connect)
        self._recorder = _Recorder(self._datastore)

    def create_table(self) -> None:
        with _unwrapped():
            self._recorder.create_table()

    def append(self, events: Sequence[Stored]) -> None:
        rows = [
            StoredEvent(originator_id=STREAM, originator_version=position, topic=topic, state=state)
            for position, topic, state in events
        ]
        with _unwrapped():
            try:
                self._recorder.insert_events(rows, format=format_needed(events))
            except IntegrityError:
                raise LostRace from None

    def put_derived(self, blobs: Mapping[str, bytes], drop: Collection[str]) -> None:
        with _unwrapped(), self._datastore.transaction(commit=True) as cursor:
            ranges = [(prefix, prefix_end(prefix)) for prefix in drop]
            cursor.executemany("DELETE FROM derived WHERE key>=? AND key<?", ranges)
            cursor.executemany("INSERT OR REPLACE INTO derived VALUES (?, ?)", blobs.items())

    def put_piece(self, table: str, row: tuple[str, int, bytes]) -> None:
        """`table` is the statement that makes the table, where the store has had no file yet."""
        with _unwrapped(), self._datastore.transaction(commit=True) as cursor:
            cursor.execute(table)
            cursor.execute("INSERT OR IGNORE INTO files VALUES (?, ?, ?)", row)

    @contextmanager
    def keeping_others_out(self) -> Iterator[None]:
        """Hold the lock that a commit needs, and write nothing."""
        with _unwrapped(), self._datastore.get_connection(commit=True) as connection:
            connection.cursor().execute("BEGIN IMMEDIATE")
            yield

    def close(self) -> None:
        self._datastore.close()


@contextmanager
def _unwrapped() -> Iterator[None]:
    try:
        yield
    except PersistenceError as error:
        cause = error.__cause__
        raise (cause if isinstance(cause, sqlite3.Error) else sqlite3.Error(str(error))) from None
