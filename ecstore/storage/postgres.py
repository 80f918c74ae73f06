"""A store in one schema of a PostgreSQL database, through eventsourcing's recorder."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar

import psycopg
from eventsourcing.postgres import PostgresApplicationRecorder, PostgresDatastore
from psycopg import errors, pq
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import tuple_row
from psycopg.sql import SQL, Composed, Identifier

from ecstore import wording
from ecstore.errors import InputError, StoreError
from ecstore.events import FORMAT, Stored
from ecstore.sealing import HASH_BYTES, newer_format
from ecstore.storage.database import STREAM, LostRace, NoStore, format_needed, prefix_end
from ecstore.storage.urls import BAD_URL, Address

LOCK_SECONDS = 30.0
RECONNECT_SECONDS = 10.0  # how long a write whose commit went unanswered waits for the server to return
BATCH_BYTES = 16_000_000  # of events in one statement, which the server limits to 1 GB

_PREVIOUS_BYTES = slice(38, 70)  # where a stored event holds the hash of the one before
_DEFAULTS = {
    "fallback_application_name": "ecstore",
    "connect_timeout": 10,
    # A server that vanishes without closing the connection is noticed in a minute, not in hours.
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
# A pooler hands a session to other clients between transactions, so every setting is local to one.
# Whatever the server's defaults, a commit is on its disk when acknowledged, and a stalled writer is cut off.
_WRITE_SETTINGS = """
    SELECT set_config('lock_timeout', %s, true),
    set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'local'), true),
    set_config('idle_in_transaction_session_timeout', '60s', true)
"""
# The recorder's own needs a type that `pg_dump -t` leaves out, and a sequence that logical replication leaves behind.
_INSERT = """
    INSERT INTO {0}.stored_events (originator_id, originator_version, topic, state, notification_id)
    SELECT %s, position, topic, state, greatest(nextval(%s::regclass), last + number)
    FROM unnest(%b::bigint[], %b::text[], %b::bytea[]) WITH ORDINALITY AS new (position, topic, state, number),
         (SELECT max(notification_id) AS last FROM {0}.stored_events) AS old
    ORDER BY number
"""
_EVENTS = "SELECT originator_version, topic, state FROM {}.stored_events WHERE originator_id = %s"
_FORMAT = "SELECT format FROM {}.ecstore_format"
_DERIVED_TABLE = 'CREATE TABLE {}.derived (key text COLLATE "C" PRIMARY KEY, data bytea NOT NULL)'
_FILES_TABLE = (
    "CREATE TABLE {}.files (sha256 text, piece integer, data bytea NOT NULL, PRIMARY KEY (sha256, piece))"
)
_CAUSES = {
    "25006": "the connection is read-only; write to the primary server, with a role that may write",
    "40001": "{}; a standby stopped this to catch up, so try again",
    "42501": "{}; use a role that has been granted this",
    "42P01": "{}; restore the store from a backup",
    "53100": "the server's disk is full; free some space and try again",
    "55P03": "another process has kept it locked for too long; try again when that has finished",
    "XX001": "{}; restore the store from a backup",
}

_T = TypeVar("_T")
_Cursor = psycopg.Cursor[Any]


class _Datastore(PostgresDatastore):
    """One connection, made when needed. The stock pool takes no URL, and hides why a connection failed."""

    def __init__(self, address: Address) -> None:
        super().__init__("", "", "", "", "", schema=address.schema, originator_id_type="text")
        preset = {
            it.keyword.decode() for it in pq.Conninfo.get_defaults() if it.val not in (None, it.compiled)
        }
        defaults = {name: value for name, value in _DEFAULTS.items() if name not in preset}
        self._options: dict[str, Any] = defaults | {"client_encoding": "utf8"} | _options(address.url)
        self.connection: psycopg.Connection[Any] | None = None

    @contextmanager
    def get_connection(self) -> Iterator[psycopg.Connection[Any]]:
        if self.connection is None or self.connection.closed:
            # A prepared statement would belong to whichever session a pooler had lent at the time.
            self.connection = psycopg.connect(autocommit=True, prepare_threshold=None, **self._options)
            self.connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
        try:
            yield self.connection
        except KeyboardInterrupt:
            self.connection.close()  # it may be in the middle of anything
            raise
        except psycopg.OperationalError as error:
            # Only an ERROR is an answer from a server that goes on, and a pooler's of class 08 is not.
            if error.diag.severity_nonlocalized != "ERROR" or (error.sqlstate or "").startswith("08"):
                self.connection.close()
            raise

    def register_type_adapters(self) -> None:
        """There are none to register, as `_INSERT` takes plain arrays."""

    def close(self) -> None:
        if connection := getattr(self, "connection", None):
            connection.close()


class _Recorder(PostgresApplicationRecorder):
    """Inserts in the caller's transaction: the stock pipeline hangs on a large write, and retries blindly.

    The primary key already makes writers queue for the next position. Locking the table too, as the stock
    recorder does, would need the right to alter events, which a writer is better without.
    """

    def build(self, cursor: _Cursor) -> None:
        for statement in self.sql_create_statements:
            if statement is not self.sql_create_pg_function_insert_events:
                cursor.execute(statement)

    def insert(self, cursor: _Cursor, events: Sequence[Stored]) -> None:
        schema = self.datastore.schema
        statement = SQL(_INSERT).format(Identifier(schema))
        sequence = Identifier(schema, "stored_events_notification_id_seq").as_string()
        self._notify_channel(cursor)
        start = size = 0
        for end, (_, _, state) in enumerate(events, 1):
            size += len(state)
            if size >= BATCH_BYTES or end == len(events):
                cursor.execute(
                    statement, (STREAM, sequence, *map(list, zip(*events[start:end], strict=True)))
                )
                start, size = end, 0


class PostgresDatabase:
    def __init__(self, address: Address) -> None:
        self._shown = address.shown
        self._schema = address.schema
        self._datastore = _Datastore(address)
        self._lock = threading.RLock()  # so that no thread reads inside another's transaction
        self._closed = False

    @classmethod
    def create(cls, address: Address, format: int = FORMAT) -> "PostgresDatabase":
        """One transaction builds it all, so nobody ever sees half a store."""
        database = cls(address)
        try:
            with database._explained("create"), database._transaction() as cursor:
                database._build(cursor, format)
        except BaseException:
            database.close()
            raise
        return database

    @classmethod
    def open(cls, address: Address) -> "PostgresDatabase":
        database = cls(address)
        try:
            with database._explained("open"):
                database._check_identity()
        except BaseException:
            database.close()
            raise
        return database

    def append(self, events: Sequence[Stored]) -> None:
        """A write whose connection breaks is sent again. If the first did commit, the second meets it."""
        if not events:
            return
        needed = format_needed(events)
        unanswered = False  # whether a commit was sent, and may have taken effect

        def attempt() -> None:
            nonlocal unanswered
            try:
                with self._transaction() as cursor:
                    self._check_continues(events[0])
                    self._recorder.insert(cursor, events)
                    if needed > 1 and self._rows(_FORMAT)[0][0] < needed:
                        cursor.execute(self._sql("UPDATE {}.ecstore_format SET format = %s"), [needed])
                    unanswered = True
            except errors.UniqueViolation:
                position, _, state = events[-1]
                if not unanswered or self._hash_at(position) != state[HASH_BYTES]:
                    raise LostRace from None
            except psycopg.Error:
                if first and self._connected:
                    unanswered = False  # the server did answer: it refused
                raise

        with self._explained("write to"):
            first, deadline = True, None
            while True:
                try:
                    attempt()
                    return
                except psycopg.Error as error:
                    deadline = deadline or time.monotonic() + RECONNECT_SECONDS
                    if not self._connected and (first or (unanswered and time.monotonic() < deadline)):
                        time.sleep(0 if first else 0.1)
                        first = False
                    elif unanswered:
                        raise StoreError(
                            f"the outcome of this write is unknown: the connection to {self._shown} broke "
                            f"during the commit ({_reason(error)}). It is recorded whole or not at all; "
                            f"when the server is back, {wording.action('log')} shows which, "
                            f"and a write that has a {wording.setting('key')} is safe to repeat"
                        ) from error
                    else:
                        raise

    def format(self) -> int:
        return int(self._select(_FORMAT)[0][0])

    def revision(self) -> object:
        return None

    def after(self, position: int, limit: int) -> list[Stored]:
        statement = _EVENTS + " AND originator_version > %s ORDER BY originator_version LIMIT %s"
        return self._select(statement, STREAM, position, limit)

    def at(self, positions: Sequence[int]) -> list[Stored]:
        return self._select(_EVENTS + " AND originator_version = ANY(%s::bigint[])", STREAM, list(positions))

    def count(self) -> int:
        return int(self._select("SELECT count(*) FROM {}.stored_events")[0][0])

    def hash_at(self, position: int) -> bytes | None:
        with self._explained("read"):
            return self._reconnecting(lambda: self._hash_at(position))

    def derived(self, key: str) -> bytes | None:
        rows = self._select_derived("SELECT data FROM {}.derived WHERE key = %s", key)
        return rows[0][0] if rows else None

    def derived_keys(self, prefix: str) -> list[str]:
        return list(self.derived_sizes(prefix))

    def derived_sizes(self, prefix: str) -> dict[str, int]:
        statement = "SELECT key, length(data) FROM {}.derived WHERE key >= %s AND key < %s ORDER BY key"
        return dict(self._select_derived(statement, prefix, prefix_end(prefix)))

    def put_derived(self, blobs: Mapping[str, bytes], drop: Collection[str] = ()) -> None:
        delete = self._sql("DELETE FROM {}.derived WHERE key >= %s AND key < %s")
        insert = self._sql(
            "INSERT INTO {}.derived VALUES (%s, %b) ON CONFLICT (key) DO UPDATE SET data = excluded.data"
        )

        def put() -> None:
            with self._transaction() as cursor:
                self._queue(cursor)  # writers that share pages would deadlock
                if "derived" not in self._relations():
                    cursor.execute(self._sql(_DERIVED_TABLE))
                for prefix in drop:
                    cursor.execute(delete, (prefix, prefix_end(prefix)))
                for row in blobs.items():  # not executemany, which is a pipeline
                    cursor.execute(insert, row)

        with self._explained("write to"):
            self._reconnecting(put)

    def piece(self, sha256: str, number: int) -> bytes | None:
        try:
            rows = self._select("SELECT data FROM {}.files WHERE sha256 = %s AND piece = %s", sha256, number)
        except StoreError as error:
            if isinstance(error.__cause__, errors.UndefinedTable):
                return None
            raise
        return rows[0][0] if rows else None

    def put_piece(self, sha256: str, number: int, data: bytes) -> None:
        def put() -> None:
            with self._transaction() as cursor:
                if "files" not in self._relations():  # a store from before attachments
                    self._queue(cursor)
                    cursor.execute(self._sql(_FILES_TABLE.replace("TABLE", "TABLE IF NOT EXISTS")))
                insert = self._sql("INSERT INTO {}.files VALUES (%s, %s, %b) ON CONFLICT DO NOTHING")
                cursor.execute(insert, (sha256, number, data))

        with self._explained("write to"):
            self._reconnecting(put)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._datastore.close()

    @cached_property
    def _recorder(self) -> _Recorder:
        return _Recorder(self._datastore)

    @property
    def _connected(self) -> bool:
        return self._datastore.connection is not None and not self._datastore.connection.closed

    def _build(self, cursor: _Cursor, format: int) -> None:
        self._queue(cursor)
        if relations := self._relations():
            found = "already exists" if "ecstore_format" in relations else "holds other tables"
            raise StoreError(
                f"{self._shown} {found}; choose another schema for the new store, as ?schema=NAME"
            )
        if not cursor.execute("SELECT FROM pg_namespace WHERE nspname = %s", [self._schema]).rowcount:
            cursor.execute(self._sql("CREATE SCHEMA {}"))
        self._recorder.build(cursor)
        cursor.execute(self._sql(_DERIVED_TABLE))
        cursor.execute(self._sql(_FILES_TABLE))
        cursor.execute(self._sql("CREATE TABLE {}.ecstore_format (format integer NOT NULL)"))
        cursor.execute(self._sql("INSERT INTO {}.ecstore_format VALUES (%s)"), [format])

    def _check_identity(self) -> None:
        relations = self._relations()
        if not relations:
            raise NoStore(
                f"there is no store at {self._shown}; check the URL, or make one with {wording.action('init')}"
            )
        formats = self._rows(_FORMAT) if "ecstore_format" in relations else []
        if len(formats) != 1:
            raise StoreError(f"{self._shown} is not an ecstore store; check the URL and its schema")
        if formats[0][0] > FORMAT:
            raise newer_format(formats[0][0])

    def _check_continues(self, event: Stored) -> None:
        """A server can come back with less than it had: a replica that lagged, or a restored backup."""
        position, _, state = event
        if position > 1 and self._hash_at(position - 1) != state[_PREVIOUS_BYTES]:
            raise StoreError(
                f"cannot write to {self._shown}: event {position - 1} has gone or changed since it was read, "
                f"so the log was cut short or replaced; run {wording.action('verify')}, and open the store again"
            )

    def _hash_at(self, position: int) -> bytes | None:
        rows = self._rows(
            "SELECT substr(state, 1, %s) FROM {}.stored_events WHERE originator_id = %s AND originator_version = %s",
            HASH_BYTES.stop,
            STREAM,
            position,
        )
        return (rows[0][0] or b"")[HASH_BYTES] if rows else None

    def _relations(self) -> set[str]:
        statement = (
            "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = %s"
        )
        return {name for (name,) in self._rows(statement, self._schema)}

    def _queue(self, cursor: _Cursor) -> None:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext('ecstore'), hashtext(%s))", [self._schema])

    def _sql(self, statement: str) -> Composed:
        return SQL(statement).format(Identifier(self._schema))

    def _rows(self, statement: str, *parameters: object) -> list[Any]:
        with self._datastore.get_connection() as connection:
            cursor = connection.cursor(binary=True, row_factory=tuple_row)
            return cursor.execute(self._sql(statement), parameters).fetchall()

    def _select(self, statement: str, *parameters: object) -> list[Any]:
        with self._explained("read"):
            return self._reconnecting(lambda: self._rows(statement, *parameters))

    def _select_derived(self, statement: str, *parameters: object) -> list[Any]:
        """Derived data that cannot be read is as good as missing."""
        try:
            return self._select(statement, *parameters)
        except StoreError as error:
            if isinstance(error.__cause__, errors.UndefinedTable | errors.DataCorrupted):
                return []
            raise

    def _reconnecting(self, work: Callable[[], _T]) -> _T:
        """A connection is found dead only by using it, so work that finds it so gets a new one."""
        was_connected = self._connected
        try:
            return work()
        except psycopg.Error:
            if self._connected or not was_connected:
                raise
        return work()

    @contextmanager
    def _transaction(self) -> Iterator[_Cursor]:
        with self._datastore.transaction(commit=True) as cursor:
            cursor.execute(_WRITE_SETTINGS, [f"{LOCK_SECONDS}s"])
            yield cursor

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise StoreError(f"{self._shown} is closed; use a version while its store is open")
            try:
                yield
            except psycopg.Error as error:
                raise StoreError(f"cannot {action} {self._shown}: {_reason(error)}") from error


def _options(url: str) -> dict[str, Any]:
    try:
        return conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError) as error:
        # libpq quotes what it cannot read, which may be part of a password.
        unknown = "invalid URI query parameter" in str(error) and "password=" not in url
        message = f"the store's URL cannot be read: {_reason(error)}" if unknown else BAD_URL
    raise InputError(message)


def _reason(error: Exception) -> str:
    said = " ".join(str(error).split("\n")[0].split())
    return _CAUSES.get(getattr(error, "sqlstate", None) or "", "{}").format(said)
