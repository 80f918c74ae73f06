"""A store in one SQLite file."""

import os
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING, Any, TypeVar

from ecstore.errors import StoreError
from ecstore.events import FORMAT, Stored
from ecstore.sealing import HASH_BYTES, newer_format
from ecstore.storage.database import STREAM, prefix_end
from ecstore.storage.store_files import logged_bytes, place, refuse_occupied, uri_of
from ecstore.wording import action

if TYPE_CHECKING:
    from ecstore.storage.sqlite_writer import Writer

APPLICATION_ID = int.from_bytes(b"ECST")
LOCK_SECONDS = 30.0
LOG_BYTES = 4_000_000  # of the write-ahead log, past which it is copied into the file
LOCK_STEP = 0.25  # SQLite waits only this long at a time, as it does not notice Ctrl-C

_T = TypeVar("_T")

_DERIVED_TABLE = "CREATE TABLE IF NOT EXISTS derived (key TEXT PRIMARY KEY, data BLOB NOT NULL)"
_FILES_TABLE = (
    "CREATE TABLE IF NOT EXISTS files "
    "(sha256 TEXT NOT NULL, piece INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (sha256, piece))"
)
_EVENT_IF_SMALL = (
    "SELECT rowid, typeof(state), CASE WHEN length(state) < 4096 THEN CAST(state AS BLOB) END "
    "FROM stored_events WHERE originator_id=? AND originator_version=?"
)
_CAUSES = {
    "SQLITE_BUSY": "another process has kept it locked for too long; try again when that has finished",
    "SQLITE_FULL": "the disk is full; free some space and try again",
    "SQLITE_READONLY": "the file or its folder is read-only",
    "SQLITE_CANTOPEN": "the file or its folder cannot be opened; check that both exist and their permissions",
    "SQLITE_CORRUPT": "the file is damaged; restore the store from a backup",
    "SQLITE_IOERR": "the disk reported an error, or is full",
}


class SQLiteDatabase:
    def __init__(self, path: Path, options: str = "mode=rw") -> None:
        self._path = path
        self._file = path.absolute()
        self._name = str(self._file)
        self._target = path.resolve()
        self._unlocked = "immutable" in options
        self._opened_as = self._identity() if options != "mode=rwc" else None
        self._connect = partial(_connected, uri_of(self._file, options))
        self._lock = RLock()  # threads take turns on the one connection that reads
        self._reader: sqlite3.Connection | None = None
        self._cramped = False  # whether that has had to do without the -shm file
        self._writer: Writer | None = None
        self._closed = False

    @classmethod
    def create(cls, path: Path, format: int = FORMAT) -> "SQLiteDatabase":
        """The file is built under another name, so that nobody ever sees half a store."""
        refuse_occupied(path)
        scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}")
        try:
            with closing(cls(scratch, "mode=rwc")) as database:
                database._path = path
                database._build(format)
            place(scratch, path)
        except OSError as error:
            raise StoreError(f"cannot create {path}: {error.strerror}") from None
        finally:
            if os.path.lexists(scratch):
                scratch.unlink()
        return cls.open(path)

    @classmethod
    def open(cls, path: Path) -> "SQLiteDatabase":
        try:
            found = path.exists()
        except OSError as error:
            raise StoreError(f"cannot open {path}: {error.strerror}") from None
        if not found:
            raise StoreError(
                f"there is no store at {path}; check the path, or make one with {action('init')}"
            )
        if not is_store(path):
            raise StoreError(f"{path} is not an ecstore store; check the path")
        # Opening a WAL file makes two more beside it, which a reader cannot or should not own.
        writable = os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
        database = cls(
            path, "mode=rw" if writable or logged_bytes(path.resolve()) is not None else "mode=ro&immutable=1"
        )
        try:
            if (version := database.format()) > FORMAT:
                raise newer_format(version)
        except StoreError:
            database.close()
            raise
        return database

    def append(self, events: Sequence[Stored]) -> None:
        with self._explained("write to"):
            self._check_file()
            self._write(lambda writer: writer.append(events))

    def format(self) -> int:
        return int(self._select("PRAGMA user_version")[0][0])

    def revision(self) -> object:
        self._check_file()
        return self._select("PRAGMA data_version")[0], self._reader  # each connection counts for itself

    def after(self, position: int, limit: int) -> list[Stored]:
        rows = self._select(
            "SELECT originator_version, topic, state FROM stored_events "
            "WHERE originator_id=? AND originator_version>? ORDER BY originator_version LIMIT ?",
            STREAM,
            position,
            limit,
        )
        self._check_file()
        return rows

    def at(self, positions: Sequence[int]) -> list[Stored]:
        return self._select(
            "SELECT originator_version, topic, state FROM stored_events "
            "WHERE originator_id=? AND originator_version IN (SELECT value FROM json_each(?))",
            STREAM,
            str(list(positions)),
        )

    def count(self) -> int:
        return int(self._select("SELECT count(*) FROM stored_events")[0][0])

    def hash_at(self, position: int) -> bytes | None:
        for row, kind, state in self._select(_EVENT_IF_SMALL, STREAM, position):
            if kind != "blob":
                return b""
            if state is not None:
                return bytes(state[HASH_BYTES])
            # SQL would load the whole of a large event to take its first bytes.
            with (
                self._explained("read"),
                self._lock,
                _patiently(
                    partial(self._reading().blobopen, "stored_events", "state", row, readonly=True)
                ) as blob,
            ):
                return blob.read(HASH_BYTES.stop)[HASH_BYTES]
        return None

    def derived(self, key: str) -> bytes | None:
        rows = self._select_derived("SELECT CAST(data AS BLOB) FROM derived WHERE key=?", key)
        return rows[0][0] if rows else None

    def derived_keys(self, prefix: str) -> list[str]:
        rows = self._select_derived(
            "SELECT key FROM derived WHERE key>=? AND key<?", prefix, prefix_end(prefix)
        )
        return [key for (key,) in rows]

    def derived_sizes(self, prefix: str) -> dict[str, int]:
        statement = "SELECT key, length(data) FROM derived WHERE key>=? AND key<?"
        return dict(self._select_derived(statement, prefix, prefix_end(prefix)))

    def put_derived(self, blobs: Mapping[str, bytes], drop: Collection[str] = ()) -> None:
        with self._explained("write to"):
            if not self._has_table("derived"):
                self._select(_DERIVED_TABLE)
            self._write(lambda writer: writer.put_derived(blobs, drop))

    def piece(self, sha256: str, number: int) -> bytes | None:
        statement = "SELECT CAST(data AS BLOB) FROM files WHERE sha256=? AND piece=?"
        rows = self._select(statement, sha256, number) if self._has_table("files") else ()
        return rows[0][0] if rows else None

    def put_piece(self, sha256: str, number: int, data: bytes) -> None:
        with self._explained("write to"):
            self._check_file()
            self._write(lambda writer: writer.put_piece(_FILES_TABLE, (sha256, number, data)))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for connection in (self._writer, self._reader):
                if connection:
                    connection.close()

    def _has_table(self, name: str) -> bool:
        return bool(self._select("SELECT 1 FROM sqlite_master WHERE name=?", name))

    def _reading(self) -> sqlite3.Connection:
        """Call it with the lock held."""
        self._check_open()
        if self._reader is None:
            try:
                self._reader = self._connect()
            except sqlite3.Error as error:
                if not error.sqlite_errorname.startswith("SQLITE_IOERR_SHM"):
                    raise
                # The disk has no room for the index of the log. This keeps one in memory, and still takes locks.
                self._reader, self._cramped = _connected(uri_of(self._file, "mode=ro&readonly_shm=1")), True
        return self._reader

    def _write(self, action: "Callable[[Writer], None]") -> None:
        from ecstore.storage.sqlite_writer import Writer

        with self._lock:
            self._check_open()
            if self._cramped and self._reader:  # a process's connections share that index
                self._reader.close()
                self._reader, self._cramped = None, False
            if self._writer is None:
                self._check_file()
                self._writer = Writer(self._connect)
            writer = self._writer
        try:
            _patiently(lambda: action(writer))
            if (logged_bytes(self._target) or 0) > LOG_BYTES:
                self._checkpoint(writer)
        except (KeyboardInterrupt, sqlite3.Error):
            self._writer = None  # its pool keeps a lock if it is stopped, or cannot connect
            writer.close()
            raise

    def _checkpoint(self, writer: "Writer") -> None:
        """Before 3.51.3, SQLite can lose a commit that lands just as another connection starts a checkpoint.

        So it starts none by itself, and one runs here only while nobody can commit. The last connection to close
        runs one too, but then it has the file to itself. If this fails, the next write tries again.
        """
        with suppress(sqlite3.Error), writer.keeping_others_out(), self._lock:
            self._reading().execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()

    def _check_open(self) -> None:
        if self._closed:
            raise StoreError(f"{self._path} is closed; use a version while its store is open")

    def _build(self, format: int) -> None:
        with self._explained("create"):
            self._write(lambda writer: writer.create_table())
            self._select(_DERIVED_TABLE)
            self._select(f"PRAGMA application_id={APPLICATION_ID}")
            self._select(f"PRAGMA user_version={format}")
            self._select("PRAGMA journal_mode=WAL")

    def _select(self, statement: str, *parameters: object) -> list[Any]:
        """One statement is its own transaction."""
        try:
            with self._lock:
                rows = _patiently(lambda: self._reading().execute(statement, parameters).fetchall())
        except sqlite3.Error as error:
            raise self._failure("read", error) from error
        if self._unlocked:
            self._check_file()
        return rows

    def _identity(self) -> tuple[int, ...] | None:
        """Which file has this name, and for a reader without locks, whether it has been written."""
        try:
            status = os.stat(self._name)  # noqa: PTH116 - every call to a store pays for this
        except OSError:
            return None
        written = (
            (status.st_mtime_ns, status.st_size, logged_bytes(self._target) or 0) if self._unlocked else ()
        )
        return (status.st_dev, status.st_ino, *written)

    def _check_file(self) -> None:
        """SQLite would go on with a file that has lost its name, and what it recorded there would be lost."""
        if self._opened_as not in (None, self._identity()):
            what = (
                "written while it was read without write access"
                if self._unlocked
                else "moved, deleted or replaced"
            )
            raise StoreError(f"{self._path} has been {what}; open it again")

    def _select_derived(self, statement: str, *parameters: object) -> list[Any]:
        """Derived data that cannot be read is as good as missing."""
        try:
            return self._select(statement, *parameters)
        except StoreError as error:
            if _code(error.__cause__) in ("SQLITE_ERROR", "SQLITE_CORRUPT"):
                return []
            raise

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._failure(action, error) from error

    def _failure(self, action: str, error: sqlite3.Error) -> StoreError:
        return StoreError(f"cannot {action} {self._path}: {_CAUSES.get(_code(error), error)}")


def _connected(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        uri, uri=True, check_same_thread=False, isolation_level=None, timeout=LOCK_STEP
    )
    try:
        _patiently(lambda: connection.execute("PRAGMA synchronous=FULL"))
        # macOS syncs to the disk itself only under fullfsync. See `_checkpoint` for the others.
        for setting in ("fullfsync=ON", "wal_autocheckpoint=0", f"journal_size_limit={LOG_BYTES}"):
            connection.execute(f"PRAGMA {setting}").fetchall()
    except BaseException:
        connection.close()
        raise
    return connection


def _patiently(action: Callable[[], _T]) -> _T:
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            return action()
        except sqlite3.Error as error:
            if _code(error) != "SQLITE_BUSY" or time.monotonic() > deadline:
                raise
        time.sleep(0.001)


def _code(error: BaseException | None) -> str:
    return "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])


def is_store(path: Path) -> bool:
    """Look without locking or journalling, so that someone else's file is left exactly as it was.

    SQLite does the reading: closing the file behind its back would drop this process's locks on it.
    """
    identity = None
    try:
        if path.is_file():
            with closing(sqlite3.connect(uri_of(path.absolute(), "immutable=1"), uri=True)) as connection:
                # Lets the header be read even while a writer's checkpoint is growing the file.
                connection.execute("PRAGMA writable_schema=ON")
                identity = connection.execute("PRAGMA application_id").fetchone()[0]
    except sqlite3.Error as error:
        if _code(error) != "SQLITE_NOTADB":
            raise StoreError(f"cannot open {path}: {_CAUSES.get(_code(error), error)}") from None
    return identity == APPLICATION_ID
