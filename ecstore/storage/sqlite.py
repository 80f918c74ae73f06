"""A store in one SQLite file."""

import os
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING, Any, TypeVar

from ecstore.errors import StoreError
from ecstore.events import FORMAT, Stored
from ecstore.sealing import HASH_BYTES, newer_format
from ecstore.storage.database import STREAM, prefix_end
from ecstore.wording import action

if TYPE_CHECKING:
    from ecstore.storage.sqlite_writer import Writer

APPLICATION_ID = int.from_bytes(b"ECST")
LOCK_SECONDS = 30.0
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
        self._unlocked = "immutable" in options
        self._opened_as = self._identity() if options != "mode=rwc" else None
        self._connect = partial(_connected, _uri(path, options))
        self._lock = RLock()  # threads take turns on the one connection that reads
        self._reader: sqlite3.Connection | None = None
        self._writer: Writer | None = None
        self._closed = False

    @classmethod
    def create(cls, path: Path, format: int = FORMAT) -> "SQLiteDatabase":
        """The file is built under another name, so that nobody ever sees half a store."""
        if path.exists():
            raise StoreError(f"{path} already exists; choose another path for the new store")
        if not path.parent.is_dir():
            raise StoreError(f"cannot create {path}: there is no folder {path.parent}")
        scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}")
        try:
            with closing(cls(scratch, "mode=rwc")) as database:
                database._path = path
                database._build(format)
            place(scratch, path)
        finally:
            if scratch.exists():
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
        _check_identity(path)
        # Opening a WAL file makes two more beside it, which a reader cannot or should not own.
        writable = os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
        database = cls(
            path, "mode=rw" if writable or _journalled(path) is not None else "mode=ro&immutable=1"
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
            self._reader = self._connect()
        return self._reader

    def _write(self, action: "Callable[[Writer], None]") -> None:
        from ecstore.storage.sqlite_writer import Writer

        with self._lock:
            self._check_open()
            if self._writer is None:
                self._check_file()
                self._writer = Writer(self._connect)
            writer = self._writer
        try:
            _patiently(lambda: action(writer))
        except KeyboardInterrupt:
            self._writer = None  # it may have been stopped while it held its pool's lock
            writer.close()
            raise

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
            status = self._file.stat()
        except OSError:
            return None
        written = (status.st_mtime_ns, status.st_size, _journalled(self._file) or 0) if self._unlocked else ()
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


def place(finished: Path, path: Path) -> None:
    """Give a finished file its name, without replacing a file that has appeared there meanwhile."""
    try:
        os.link(finished, path)
    except OSError:
        if path.exists():
            raise StoreError(f"{path} already exists; choose another path") from None
        finished.rename(path)  # this file system has no hard links


def _connected(uri: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        uri, uri=True, check_same_thread=False, isolation_level=None, timeout=LOCK_STEP
    )
    try:
        _patiently(lambda: connection.execute("PRAGMA synchronous=FULL"))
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


def _journalled(path: Path) -> int | None:
    """The size of the write-ahead log, if there is one."""
    try:
        return Path(f"{path.resolve()}-wal").stat().st_size
    except OSError:
        return None


def _code(error: BaseException | None) -> str:
    return "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])


def _uri(path: Path, options: str) -> str:
    return f"{path.absolute().as_uri()}?{options}"


def _check_identity(path: Path) -> None:
    """Look without locking or journalling, so that someone else's file is left exactly as it was.

    SQLite does the reading: closing the file behind its back would drop this process's locks on it.
    """
    identity = None
    try:
        if path.is_file():
            with closing(sqlite3.connect(_uri(path, "immutable=1"), uri=True)) as connection:
                # Lets the header be read even while a writer's checkpoint is growing the file.
                connection.execute("PRAGMA writable_schema=ON")
                identity = connection.execute("PRAGMA application_id").fetchone()[0]
    except sqlite3.Error as error:
        if _code(error) != "SQLITE_NOTADB":
            raise StoreError(f"cannot open {path}: {_CAUSES.get(_code(error), error)}") from None
    if identity != APPLICATION_ID:
        raise StoreError(f"{path} is not an ecstore store; check the path")
