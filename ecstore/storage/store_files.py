"""A SQLite store among the files around it: naming it, making room for a new one, and putting that in place."""

import os
import sys
from contextlib import suppress
from pathlib import Path, PurePath

from ecstore.errors import StoreError


def uri_of(file: PurePath, options: str) -> str:
    """`file` is absolute. SQLite refuses `file://server/`, so a UNC path goes whole after an empty authority."""
    plain = file.as_posix().removeprefix("//?/") if file.drive else file.as_posix()
    plain = "//" + plain.removeprefix("UNC/") if plain.startswith("UNC/") else plain
    escaped = plain.replace("%", "%25").replace("?", "%3F").replace("#", "%23")
    return f"file://{'' if plain.startswith('/') else '/'}{escaped}?{options}"


def is_on_a_share(file: PurePath) -> bool:
    """Whether its path names another machine. A drive that is mapped or mounted cannot be told from its path."""
    drive = file.drive.upper()
    return drive.startswith("\\\\") and (drive[2] not in "?." or drive.startswith("\\\\?\\UNC"))


def log_of(file: Path) -> Path:
    """The write-ahead log, which holds the latest writes while the store is open, and after a crash."""
    return Path(f"{file}-wal")


def logged_bytes(file: Path) -> int | None:
    """None if there is no such log. `file` has no symbolic links."""
    try:
        return log_of(file).stat().st_size
    except OSError:
        return None


def refuse_occupied(path: Path) -> None:
    """SQLite would lay a leftover log over a new file, or delete it, and with it an older store's last writes."""
    if os.path.lexists(path):
        raise StoreError(f"{path} already exists; choose another path")
    if os.path.lexists(log_of(path)):
        raise StoreError(
            f"{log_of(path)} is left from an earlier store, and may hold its last writes; "
            "move it beside that store, named as that is with -wal added, or choose another path"
        )
    if not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir can raise)
        raise StoreError(f"cannot create {path}: there is no folder {path.parent}")


def place(finished: Path, path: Path) -> None:
    """Give a finished file its name, durably, without replacing a file that has appeared there meanwhile."""
    _sync(finished, os.O_RDWR)
    try:
        os.link(finished, path)
    except OSError:
        if path.exists():
            raise StoreError(f"{path} already exists; choose another path") from None
        finished.rename(path)  # this file system has no hard links
    with suppress(OSError):  # not every system can sync a folder
        _sync(path.parent, os.O_RDONLY)


def _sync(path: Path, access: int) -> None:
    descriptor = os.open(path, access)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # where fsync leaves the data in the disk's cache
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)
