"""SQLite's files where systems differ. Windows and macOS are imitated: this is not them."""

import os
import resource
import signal
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest
from storage.test_failures import in_child
from trials import BY, PROCESSES, line

import ecstore
from ecstore import Draft, StoreError
from ecstore.storage import sqlite
from ecstore.storage.store_files import is_on_a_share, uri_of


@pytest.mark.parametrize(
    ("path", "uri", "shared"),
    [
        (r"C:\plant\a #1 100%.db", "file:///C:/plant/a %231 100%25.db", False),
        (r"\\?\C:\plant\a.db", "file:///C:/plant/a.db", False),
        (r"\\files\plant\a.db", "file:////files/plant/a.db", True),
        (r"\\?\UNC\files\plant\a.db", "file:////files/plant/a.db", True),
    ],
)
def test_a_windows_path_has_a_uri_without_an_authority(path, uri, shared):
    assert (uri_of(PureWindowsPath(path), "mode=rw"), is_on_a_share(PureWindowsPath(path))) == (
        f"{uri}?mode=rw",
        shared,
    )


def test_sqlite_takes_such_a_uri(tmp_path):
    with ecstore.create(f"/{tmp_path}/ä ?#%41.db") as store:
        store.record(line("A", "B"), **BY)
    assert [it.name for it in tmp_path.iterdir()] == ["ä ?#%41.db"]


def test_every_connection_asks_macos_for_a_full_sync(store):
    with closing(store._database._connect()) as connection:
        assert connection.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_a_backup_is_not_made_in_a_private_folder(store, tmp_path):
    modes = set()
    store.record(line("A", "B"), **BY)
    (usual := tmp_path / "usual").mkdir()
    store.backup(usual / "copy.db", lambda *_: modes.update(it.stat().st_mode for it in usual.iterdir()))
    assert modes == {usual.stat().st_mode}


def test_a_leftover_log_is_kept_from_a_new_store(tmp_path):
    (log := tmp_path / "plant.db-wal").write_bytes(b"the last writes")
    with pytest.raises(StoreError, match=r"plant\.db-wal is left from an earlier store"):
        ecstore.create(tmp_path / "plant.db")
    assert (list(tmp_path.iterdir()), log.read_bytes()) == ([log], b"the last writes")


def test_a_checkpoint_runs_only_while_nobody_can_commit(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite, "LOG_BYTES", 100_000)
    path, outcomes, sizes = tmp_path / "plant.db", [], []

    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(path, timeout=0)) as rival:
                try:
                    outcomes.append(rival.execute("BEGIN IMMEDIATE") and "could commit")
                except sqlite3.OperationalError as error:
                    outcomes.append(error.sqlite_errorname)

    with ecstore.create(path) as store:
        store._database._reading().set_trace_callback(try_to_write)
        for number in range(40):
            store.record(Draft(reason=os.urandom(10_000).hex()).set_line("A", "B", number + 1), **BY)
            sizes.append(os.stat(f"{path}-wal").st_size)  # noqa: PTH116
        with closing(store._database._connect()) as connection:
            assert connection.execute("PRAGMA wal_autocheckpoint").fetchone() == (0,)
    assert set(outcomes) == {"SQLITE_BUSY"} and 5 < len(outcomes) < 30 and max(sizes) < 200_000


def crash_after_a_write(path):
    store = ecstore.open(path)
    store.record(line("A", "C", id="IN-THE-LOG"), **BY)
    os._exit(0)


def read_with_no_room(path):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, unlimited[1]))
    with ecstore.open(path) as store:
        found = [it.id for it in store.log()]
        with pytest.raises(StoreError, match="full"):
            store.record(line("A", "D"), **BY)
        assert store.verify().events == len(found)
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
        assert store.record(line("A", "D"), **BY).recorded
    return found


@pytest.mark.parametrize("crashed", [False, True])
def test_a_store_on_a_full_disk_is_read_whole(tmp_path, crashed):
    with ecstore.create(path := tmp_path / "plant.db") as store:
        store.record(line("A", "B", id="FIRST"), **BY)
    if crashed:
        (writer := PROCESSES.Process(target=crash_after_a_write, args=(path,))).start()
        writer.join()
    assert in_child(read_with_no_room, path) == ["FIRST", *["IN-THE-LOG"] * crashed]
