"""Several writers and readers at once, and writers that die."""

import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import trials
from trials import BY, line

import ecstore
from ecstore import CycleError, StoreError, pivots
from ecstore.history.log import index
from ecstore.history.writing import writer_queue


@pytest.fixture
def pair(location):
    with ecstore.create(location) as one, ecstore.open(location) as other:
        yield one, other


def components(version, part):
    return {it.component: it.quantity for it in version.bom(part)}


def meanwhile(action):
    """A `progress` callback that acts once, after the write has validated and before it commits."""
    waiting = [action]
    return lambda *_: waiting and waiting.pop()()


def test_racing_processes_record_every_change_once(location):
    trials.race(location, writers=4, changes=20)


def test_a_killed_writer_loses_nothing_acknowledged_and_leaves_nothing_partial(location, tmp_path):
    assert trials.kills(location, tmp_path, rounds=9, seed=1).total() == 9


def test_nor_does_a_crashed_server(postgres, tmp_path):
    assert trials.kills(postgres.location(), tmp_path, rounds=2, seed=1, server=postgres).total() == 2


def test_two_changes_that_together_make_a_cycle_cannot_both_land(pair):
    one, other = pair
    rival = meanwhile(lambda: other.record(line("B", "A", id="FIRST"), **BY))
    with pytest.raises(CycleError):
        one.record_all([line("A", "B")], progress=rival, **BY)
    assert [change.id for change in one.log()] == ["FIRST"]


def test_racing_writes_with_one_key_are_recorded_once(pair):
    one, other = pair
    rival = meanwhile(lambda: other.record(line("A", "B"), key="k", **BY))
    assert one.record_all([line("A", "B")], progress=rival, key="k", **BY).repeated
    assert len(one.log()) == 1


def test_a_write_does_not_read_a_rivals_pivot_as_its_own_staged_changes(pair):
    one, other = pair
    rival = meanwhile(lambda: (other.record(line("C", "A"), **BY), other.create_pivot(as_of=trials.DAY)))
    receipt = one.record_all(
        [line("A", "B", 2), ecstore.Draft(effective="2024-01-01").set_part("X"), line("A", "B", 3)],
        progress=rival,
        dry_run=True,
        **BY,
    )
    assert [(it.before, it.after) for it in receipt.redline() if it.field == "quantity"] == [
        ("", "2"),
        ("2", "3"),
    ]


def test_short_writes_cannot_starve_a_long_one(pair, monkeypatch):
    one, other = pair
    monkeypatch.setattr(writer_queue, "PATIENCE_SECONDS", 0)
    finished, landed, attempts = threading.Event(), threading.Event(), []

    def hurry():
        while not finished.is_set():
            other.record(line("SHORT", "B"), **BY)
            landed.set()

    def slowly():
        """Gives the short writes every chance: only by holding back do they let this one in."""
        attempts.append(1)
        assert len(attempts) < 20
        for _ in range(2):
            landed.clear()
            landed.wait(0.2)
        return [line("LONG", "B")]

    with ThreadPoolExecutor() as pool:
        short = pool.submit(hurry)
        try:
            assert one.record_all(slowly, **BY).recorded
        finally:
            finished.set()
        short.result()
    assert one._database.derived_keys(writer_queue.PREFIX) == []


def test_the_turn_of_a_dead_writer_runs_out(pair):
    one, other = pair
    other._database.put_derived({"turn/000000000001-ab/0": b""})
    assert one.record(line("A", "B"), **BY).recorded
    assert one._database.derived_keys(writer_queue.PREFIX) == []


@pytest.mark.parametrize("upset", ["merge", "rebuild"])
def test_an_old_version_keeps_its_answers_without_reading_the_whole_log(pair, monkeypatch, upset):
    one, other = pair
    monkeypatch.setattr(index, "TAIL_EVENTS", 4)
    other.record_all([line("TOP", f"P{n}") for n in range(8)], **BY)
    other.create_pivot()
    other.record_all([line("SPARE", f"P{n}") for n in range(2)], **BY)
    old = one.version()
    if upset == "merge":
        other.record_all([line("TOP", f"P{n}", 2) for n in range(8)], **BY)
    else:
        other.rebuild_pivots()
    monkeypatch.setattr(index, "entries_of", lambda _: pytest.fail("a run was read again from the log"))
    assert [it.parent for it in old.where_used("P0")] == ["SPARE", "TOP"]
    assert components(old, "TOP") == {f"P{n}": 1 for n in range(8)}
    assert components(one.version(), "TOP")["P7"] == (2 if upset == "merge" else 1)


@pytest.mark.parametrize("moment", ["before", "during"])
def test_a_rebuild_under_a_pivot_being_saved_leaves_no_damaged_pivot(pair, monkeypatch, moment):
    one, other = pair
    one.record(line("A", "B").set_part("B", {"cost": 1}), **BY)
    one.create_pivot()
    one.record(line("A", "C"), **BY)
    holder, name = (pivots.Pivot, "save") if moment == "before" else (one._database, "put_derived")
    rebuild, real = meanwhile(other.rebuild_pivots), getattr(holder, name)
    monkeypatch.setattr(holder, name, lambda *given: (rebuild(), real(*given))[1])
    one.create_pivot()
    other.verify()
    assert all(info.sound for info in other.pivots())
    assert one.create_pivot().sound
    assert other.verify().pivots == 1


def test_threads_share_one_store_and_one_version_while_it_is_verified_and_rebuilt(pair, monkeypatch):
    one, other = pair
    monkeypatch.setattr(index, "TAIL_EVENTS", 3)
    monkeypatch.setattr(pivots, "SPACING", 8)
    one.record_all([line(f"P{n}", f"P{n + 1}", 2) for n in range(12)], **BY)
    shared = one.version()

    def write(n):
        (one if n % 2 else other).record(line("P0", f"NEW{n}"), **BY)

    def read(n):
        assert shared.total_bom(f"P{n % 12}")["P12"] == 2 ** (12 - n % 12)
        assert components(shared, "P0") == {"P1": 2}
        now = one.version()
        assert len(now.bom("P0")) == now.position - 11

    def tend(n):
        (other.rebuild_pivots, one.verify, one.create_pivot)[n % 3]()

    with ThreadPoolExecutor(6) as pool:
        for job in [pool.submit(work, n) for n in range(24) for work in (write, read, tend)]:
            job.result()
    assert other.verify().events == 36


@pytest.mark.parametrize("how", ["restored", "renamed over", "deleted"])
def test_a_store_replaced_underneath_is_refused_not_mixed_or_written_into_the_void(tmp_path, how):
    path, spare = tmp_path / "store.db", tmp_path / "spare.db"
    with ecstore.create(spare) as store:
        store.record_all([line("A", "X"), line("A", "Y")], **BY)
    with ecstore.create(path) as store:
        store.record(line("A", "B"), **BY)
        version = store.version()
        if how == "restored":
            with closing(sqlite3.connect(spare)) as source, closing(sqlite3.connect(path)) as target:
                source.backup(target)
        else:
            path.unlink() if how == "deleted" else shutil.move(spare, path)
        for use in (store.version, lambda: version.blame("A"), lambda: store.record(line("A", "C"), **BY)):
            with pytest.raises(StoreError, match=r"replaced.*open (it|the store) again"):
                use()


def test_a_server_restored_to_an_earlier_state_is_noticed(postgres):
    location = postgres.location()
    with ecstore.create(location) as store:
        store.record_all([line("A", "B"), line("A", "C")], **BY)
        postgres.sql(location, "DELETE FROM stored_events WHERE originator_version = 2")
        with ecstore.open(location) as other:
            other.record(line("A", "D"), **BY)
        with pytest.raises(StoreError, match="event 2 is no longer what it was"):
            store.version()


def test_a_writer_that_waited_its_turn_and_then_lost_at_once_tries_again(store):
    from ecstore.history.writing import writer_queue

    store._database.put_derived({f"{writer_queue.PREFIX}{1:012}-00/1": b""})
    attempts = []

    def attempt(turn):
        attempts.append(turn)
        if len(attempts) == 1:
            raise writer_queue.LostRace  # as a proposal does, before it waits for a second time
        return "recorded"

    assert writer_queue.raced(store._journal, attempt) == "recorded"
