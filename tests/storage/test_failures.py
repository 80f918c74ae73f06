"""Full disks, missing rights, locks, damage, Ctrl-C, closed pipes and wrong clocks."""

import os
import resource
import signal
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from history.audit.test_verify import edited, log_of, rehashed, write_log
from msgpack import packb
from trials import BY, PROCESSES, line

import ecstore
from ecstore import DamagedError, Draft, StoreError
from ecstore.history.log import index, journal
from ecstore.history.versions import pivot_upkeep
from ecstore.storage import sqlite

RECORDED = "The write was recorded all the same, and ends at event 1."
NOBODY = 65534


def command(*words, **how):
    how = {"stdout": subprocess.PIPE} | how
    return subprocess.run([sys.executable, "-m", "ecstore", *words], stderr=subprocess.PIPE, text=True, **how)


def failing(error):
    def fail(*_):
        raise error

    return fail


def in_child(function, *arguments):
    with PROCESSES.Pool(1) as pool:
        return pool.apply(function, arguments)


def ids(path):
    with ecstore.open(path) as store:
        store.verify()
        return [change.id for change in store.log()]


def fill_the_disk(path):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    unlimited = resource.getrlimit(resource.RLIMIT_FSIZE)
    big = Draft(id="BIG", reason=os.urandom(300_000).hex()).set_line("A", "C", 1)
    with ecstore.open(path) as store:
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, unlimited[1]))
        with pytest.raises(StoreError, match=r"cannot write to .*full"):
            store.record(big, **BY)
        assert [change.id for change in store.log()] == ["EC-1"]
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
        return store.record(big, **BY).recorded


def test_a_full_disk_records_nothing_and_the_same_store_works_once_there_is_room(store, tmp_path):
    store.record(line("A", "B", id="EC-1"), **BY)
    assert in_child(fill_the_disk, tmp_path / "ecstore.db")
    assert ids(tmp_path / "ecstore.db") == ["EC-1", "BIG"]


def read_without_rights(path):
    with ecstore.create(path.parent.parent / "warm.db") as store:  # loads the code while it can be read
        store.record(line("A", "B"), **BY)
        store.verify()
        store.log()
    if os.geteuid() == 0:
        os.setgid(NOBODY)
        os.setuid(NOBODY)
    try:
        with ecstore.open(path) as store:
            store.record(line("A", "C"), **BY)
    except StoreError as error:
        return ids(path), str(error)


@pytest.mark.parametrize(("file", "folder"), [(0o444, 0o777), (0o666, 0o555), (0o444, 0o555)])
def test_a_read_only_store_is_read_and_left_as_it_was(file, folder):
    with tempfile.TemporaryDirectory() as top:
        path = Path(top, "folder", "store.db")
        path.parent.mkdir()
        with ecstore.create(path) as store:
            store.record(line("A", "B", id="EC-1"), **BY)
        for each, mode in ((Path(top), 0o755), (path, file), (path.parent, folder)):
            each.chmod(mode)
        refusal = f"cannot write to {path}: the file or its folder is read-only"
        assert in_child(read_without_rights, path) == (["EC-1"], refusal)
        assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("writer_stays", [True, False])
def test_a_reader_without_locks_refuses_once_someone_has_written(tmp_path, monkeypatch, writer_stays):
    path = tmp_path / "store.db"
    ecstore.create(path).close()
    os.utime(path, (0, 0))
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        reader = ecstore.open(path)
    with reader, ecstore.open(path) as writer:
        assert reader.log() == []
        writer.record(line("A", "B"), **BY)
        if not writer_stays:
            writer.close()
        with pytest.raises(StoreError, match="written while it was read without write access"):
            reader.log()


def test_a_lock_held_too_long_stops_writers_and_not_readers(cli, tmp_path, monkeypatch):
    cli("record --set A B 1")
    monkeypatch.setattr(sqlite, "LOCK_SECONDS", 0)
    with closing(sqlite3.connect(tmp_path / "ecstore.db")) as holder:
        holder.execute("BEGIN IMMEDIATE")
        assert "kept it locked for too long" in cli.refused("record --set A C 1")
        assert cli.rows("bom A", "part") == [("B",)]
    cli("record --set A C 1")


def body(lines=(), parts=(), levels=()):
    return lambda payload: payload[3].__setitem__(-1, packb([lines, parts, levels]))


WRONG = {
    "time": lambda payload: payload.__setitem__(0, 2**63),
    "author": lambda payload: payload.__setitem__(1, 7),
    "day": lambda payload: payload[3].__setitem__(2, 0),
    "serials": lambda payload: payload[3].__setitem__(4, "9..1"),
    "short fact": lambda payload: payload[3].pop(),
    "no body": lambda payload: payload[3].__setitem__(-1, b"\xc1"),
    "short line": body([["A", "B"]]),
    "quantity": body([["A", "B", "", "NaN", None]]),
    "negative": body([["A", "B", "", "-1", None]]),
    "scrap": body([["A", "B", "", "1", {"scrap": "some"}]]),
    "cost": body(parts=[["B", {"cost": "dear"}]]),
    "batch": body(parts=[["A", {"batch": "0"}]]),
    "level": body(levels=[["A", None, 1]]),
}


@pytest.mark.parametrize("fault", WRONG)
def test_whatever_reads_a_well_hashed_event_of_the_wrong_shape_refuses(cli, tmp_path, fault):
    cli("record --id EC-1 --set A B 1")
    path = tmp_path / "ecstore.db"
    write_log(path, rehashed(edited(log_of(path), 1, WRONG[fault]), 1))
    for words in ("bom A", "cost A", "log", "show EC-1", "verify", "pivot rebuild", "record --set A C 1"):
        assert cli.refused(words).startswith("Error: event 1 "), words


def test_a_damaged_event_behind_the_index_is_refused_when_it_is_read(store, tmp_path):
    store.record_all([line("A", "B", id="EC-1"), line("A", "C")], **BY)
    store.rebuild_pivots()
    path = tmp_path / "ecstore.db"
    write_log(path, rehashed(edited(log_of(path), 1, WRONG["quantity"]), 1, 1))
    with ecstore.open(path) as store:
        whole = store.version().levels
        for read in (whole, lambda: store.redline("EC-1"), lambda: store.change("EC-1").lines):
            with pytest.raises(DamagedError, match="of change EC-1"):
                read()


@pytest.mark.parametrize("landed", [False, True])
def test_ctrl_c_at_the_commit_says_if_it_was_recorded(cli, store, monkeypatch, landed):
    append = sqlite.SQLiteDatabase.append

    def interrupted(*given):
        if landed:
            append(*given)
        raise KeyboardInterrupt

    monkeypatch.setattr(sqlite.SQLiteDatabase, "append", interrupted)
    message = cli.refused("record --set A B 1")
    assert message.startswith("Error: interrupted")
    assert (RECORDED in message, len(store.log())) == (landed, landed)


def test_ctrl_c_during_upkeep_says_that_the_write_was_recorded(cli, store, monkeypatch):
    monkeypatch.setattr(pivot_upkeep, "after_write", failing(KeyboardInterrupt()))
    assert RECORDED in cli.refused("record --set A B 1")
    with pytest.raises(KeyboardInterrupt) as interrupt:
        store.record(line("A", "C"), **BY)
    assert "recorded all the same, and ends at event 2" in interrupt.value.__notes__[-1]
    assert store.verify().events == 2


def test_ctrl_c_at_any_call_of_a_write_leaves_the_same_store_right(tmp_path, monkeypatch):
    monkeypatch.setattr(index, "TAIL_EVENTS", 2)
    with ecstore.create(tmp_path / "store.db") as store:
        store.record(line("A", "B", 1).set_line("B", "C", 1), **BY)
        quantity, left = 1, 0

        def interrupt(frame, *_):
            nonlocal left
            if frame.f_globals["__name__"].startswith("ecstore.") and not frame.f_code.co_flags & 0x20:
                left -= 1  # generators are left out, as one that is being closed swallows the interrupt
                if not left:
                    raise KeyboardInterrupt

        for calls in range(1, 700, 10):
            drafts, left = [line("A", "B", calls), line("B", "C", calls)], calls
            sys.settrace(interrupt)
            try:
                recorded = store.record_all(drafts, **BY).recorded
            except KeyboardInterrupt as error:
                recorded = hasattr(error, "__notes__")
            finally:
                sys.settrace(None)
            quantity = calls if recorded else quantity
            assert store.version().total_bom("A")["C"] == quantity**2, calls
        assert 1 < store.verify().events < 140


@pytest.mark.parametrize("error", [StoreError("the disk is full"), MemoryError()])
def test_failed_upkeep_is_a_note_on_a_successful_write(cli, monkeypatch, error):
    monkeypatch.setattr(pivot_upkeep, "after_write", failing(error))
    result = cli("record --set A B 1")
    assert result.stdout.startswith("Recorded")
    assert "the write is recorded, but pivots and indexes lag" in result.stderr


def test_a_failure_while_describing_a_write_says_that_it_was_recorded(cli, monkeypatch):
    monkeypatch.setattr(ecstore.Store, "similar_parts", failing(StoreError("the server has gone")))
    result = cli.run("record --set A B 1")
    assert result.exit_code == 1
    assert result.stderr.startswith(f"Error: the server has gone\n{RECORDED}")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_to_a_full_disk_says_that_the_write_was_recorded(cli):
    with Path("/dev/full").open("w") as full:
        result = command("record", "--set", "A", "B", "1", stdout=full)
    assert result.returncode == 1
    assert result.stderr == f"Error: output: No space left on device\n{RECORDED} Do not repeat it.\n"


def test_a_closed_pipe_is_no_failure(cli, store):
    reading, writing = os.pipe()
    os.close(reading)
    result = command("record", "--set", "A", "B", "1", stdout=writing)
    os.close(writing)
    assert (result.returncode, result.stderr, len(store.log())) == (0, "", 1)


def test_a_clock_set_back_keeps_the_order_of_the_log_and_is_pointed_out(store, monkeypatch):
    first = store.record(line("A", "B", 1), **BY).changes[0]
    monkeypatch.setattr(journal, "now", lambda: 10**15)
    receipt = store.record(line("A", "B", 2), **BY)
    assert (receipt.changes[0].recorded - first.recorded).total_seconds() == 1e-6
    assert "clock is behind the log" in receipt.notes[0]
    assert [store.version(known_at=at).bom("A")[0].quantity for at in (first.recorded, None)] == [1, 2]


def test_a_server_gone_at_the_commit_leaves_the_outcome_to_the_key(postgres, monkeypatch):
    monkeypatch.setattr("ecstore.storage.postgres.RECONNECT_SECONDS", 0.1)
    with ecstore.create(postgres.location()) as store:
        append = store._database.append

        def reply_lost(events):
            append(events)
            postgres.crash()
            raise StoreError("the outcome of this write is unknown")

        with monkeypatch.context() as patch:
            patch.setattr(store._database, "append", reply_lost)
            with pytest.raises(StoreError, match="outcome of this write is unknown"):
                store.record(line("A", "B"), key="k", **BY)
        postgres.start()
        assert store.record(line("A", "B"), key="k", **BY).repeated
        assert len(store.log()) == 1
