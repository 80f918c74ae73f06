"""Backup, dump and restore. Only the log and its attachments are copied, and a copy is proved before it takes its name.

Events never change, so copying those up to a head is safe while others write, and takes no lock.
"""

import codecs
import io
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, TextIO

from ecstore import pivots
from ecstore.errors import DamagedError, InputError, StoreError
from ecstore.events import Event, Stored
from ecstore.gc_pause import collector_paused
from ecstore.history.audit import dumps
from ecstore.history.audit.verification import Verified, verify
from ecstore.history.log import index, keys
from ecstore.history.log.journal import PAGE_EVENTS, Journal
from ecstore.history.versions import pivot_upkeep
from ecstore.history.versions.pivot_upkeep import Progress
from ecstore.history.versions.replay import Replay
from ecstore.sealing import GENESIS
from ecstore.storage import files
from ecstore.storage.connecting import connect
from ecstore.storage.database import Database, LostRace, NoStore
from ecstore.storage.sqlite import SQLiteDatabase
from ecstore.storage.store_files import logged_bytes, place, refuse_occupied
from ecstore.storage.urls import Location, is_url, shown
from ecstore.wording import action


class _Source(NamedTuple):
    """The files are asked for, by their hashes in order, once all the rows have been read."""

    rows: Iterable[Stored]
    files: Callable[[list[str]], Iterable[tuple[str, Iterable[bytes]]]]


def backup(database: Database, file: Location, progress: Progress | None) -> Verified:
    with _new_file(file) as scratch:
        return _built(scratch, _contents(database), progress)


def dump(journal: Journal, count: int, head: bytes, file: Location | TextIO) -> None:
    format, attached = max(journal.index.get(keys.FORMATS), default=1), dict[str, None]()

    def events() -> Iterator[Event]:
        for event in journal.scan(0, count):
            if format > 1:
                attached.update(
                    {str(it): None for key, it in keys.filed(event, event.delta) if key == keys.FILES}
                )
            yield event

    def lines() -> Iterator[str]:
        yield from dumps.written(events(), count, head, format)
        for sha256 in sorted(attached):
            yield from dumps.written_file(sha256, files.pieces(journal.database, sha256))
        if (journal.database.hash_at(count) or GENESIS) != head:
            raise StoreError("the log was replaced while it was being dumped; dump it again")

    with collector_paused():
        if isinstance(file, str | os.PathLike):
            with _new_file(file) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as stream:
                stream.writelines(lines())
        else:
            file.writelines(lines())


def restore(source: Location, location: Location, progress: Progress | None) -> Verified:
    """The store is first built and proved in a scratch file, so a bad source leaves `location` untouched."""
    occupied = StoreError(f"{shown(location)} already holds events; restore into a new or empty store")
    with ExitStack() as stack:
        found = stack.enter_context(_source(source))
        if not is_url(location) and not os.path.lexists(location):
            return _built(stack.enter_context(_new_file(location)), found, progress)
        target = None
        with suppress(NoStore):
            target = stack.enter_context(closing(connect(location)))
        if target and target.count():
            raise occupied
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="ecstore-restore-"))) / "restored.db"
        verified = _built(scratch, found, progress)
        proved = stack.enter_context(closing(SQLiteDatabase.open(scratch)))
        target = target or stack.enter_context(
            closing(connect(location, create=True, format=proved.format()))
        )
        for sha256 in _attached(proved):
            files.put(target, sha256, files.pieces(proved, sha256))
        try:
            target.append(list(_rows(proved)))
        except LostRace:
            raise occupied from None
        with suppress(StoreError):  # the log is in; being without the rest costs time only
            target.put_derived(
                {key: data for key in proved.derived_keys("") if (data := proved.derived(key))}
            )
        return verified


def _built(path: Path, source: _Source, progress: Progress | None) -> Verified:
    """A copy has the earliest format that holds its events, so that copying upgrades nothing."""
    with collector_paused(), closing(SQLiteDatabase.create(path, 1)) as database:
        remaining = iter(source.rows)
        while page := list(islice(remaining, PAGE_EVENTS)):
            database.append(page)
        pivot_upkeep.rebuild(Replay(Journal(database)), None)
        for sha256, pieces in source.files(_attached(database)):
            files.put(database, sha256, pieces)
        verified = verify(database, None, progress)
    # Closing moves the write-ahead log into the file, and says nothing if it cannot.
    if logged_bytes(path):
        raise StoreError(f"cannot finish {path.name}: the disk reported an error, or is full")
    return verified


def _attached(database: Database) -> list[str]:
    (journal := Journal(database)).refresh()
    return sorted(journal.index.get(keys.FILES))


def _contents(database: Database) -> _Source:
    return _Source(
        _checked_rows(database), lambda wanted: ((it, files.pieces(database, it)) for it in wanted)
    )


def _rows(database: Database) -> Iterator[Stored]:
    """The log as it stands now. A write is committed whole, so the count never falls inside one."""
    count, position = database.count(), 0
    while position < count:
        page = database.after(position, min(PAGE_EVENTS, count - position))
        for row in page:
            if row[0] != position + 1 or not isinstance(row[1], str) or not isinstance(row[2], bytes):
                raise DamagedError(position + 1, "is missing or cannot be decoded")
            position += 1
            yield row
        if not page:
            raise DamagedError(position + 1, "is missing")


@contextmanager
def _source(source: Location) -> Iterator[_Source]:
    """A store is tried first, as reading its file behind SQLite's back would drop this process's locks on it."""
    try:
        database = connect(source)
    except StoreError as error:
        if is_url(source):
            raise
        refusal = error
    else:
        with closing(database):
            yield _contents(database)
        return
    name = os.fspath(source)
    try:
        file = Path(source).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    with file:
        start = file.peek(16)
        if start.startswith(b"SQLite format 3"):
            raise refusal
        # Windows PowerShell turns redirected output into UTF-16. A byte misread fails its line's hash.
        wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        read = dumps.Dump(io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", "replace"), name)
        yield _Source(read.events(), read.files)


def _checked_rows(database: Database) -> Iterator[Stored]:
    """A copy has no index of its own to show that the log was cut short, so the original's is asked."""
    ends = [end for _, end in index.spans(database)]
    ends += [mark.known for mark in pivots.marks(database)]
    seen = max(ends, default=0)
    position = 0
    for row in _rows(database):
        position = row[0]
        yield row
    if seen > position:
        raise DamagedError(position + 1, f"is missing, though an index or pivot has seen {seen:,} events")


@contextmanager
def _new_file(file: Location) -> Iterator[Path]:
    """A scratch path beside `file`, which takes that name, durably, only if all goes well."""
    if is_url(file):
        raise InputError(
            f"give a file to write, not a URL; {action('restore')} copies a store into PostgreSQL"
        )
    path = Path(file)
    refuse_occupied(path)
    # Not a temporary folder: on Windows, a file that is made in one keeps its owner-only rights.
    folder = path.with_name(f".ecstore-{os.urandom(4).hex()}")
    try:
        folder.mkdir()
        try:
            yield folder / path.name
            place(folder / path.name, path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror}") from error
