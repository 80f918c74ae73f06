"""What every database must do, run on each."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Barrier

import pytest

import ecstore
from ecstore import StoreError
from ecstore.events import Closed
from ecstore.sealing import GENESIS, seal
from ecstore.storage.connecting import connect
from ecstore.storage.database import LostRace


def chain(reasons, author="engineer"):
    rows, previous = [], GENESIS
    for position, reason in enumerate(reasons, 1):
        event, stored = seal(position, previous, position, author, reason, Closed("study"))
        rows.append(stored)
        previous = event.hash
    return rows


@pytest.fixture
def database(location):
    with closing(connect(location, create=True)) as made:
        yield made


def test_events_are_read_back_by_another_connection(database, location):
    rows = chain(["", "a\0b", "Ø'%s", "d"])
    database.append([])
    database.append(rows[:1])
    database.append(rows[1:])
    with closing(connect(location)) as other:
        assert (other.count(), other.after(0, 9), other.after(1, 2), other.after(4, 9)) == (
            4,
            rows,
            rows[1:3],
            [],
        )
        assert (sorted(other.at([4, 9, 2])), other.at([])) == ([rows[1], rows[3]], [])
        assert [other.hash_at(position) for position in (0, 3, 5)] == [None, rows[3][2][38:70], None]


@pytest.mark.parametrize("rival", ["engineer", "planner"], ids=["the same bytes", "other bytes"])
def test_a_position_is_taken_once_and_the_loser_leaves_nothing(database, rival):
    database.append(chain("a"))
    with pytest.raises(LostRace):
        database.append(chain("abc", rival))
    assert database.after(0, 9) == chain("a")
    database.append(chain("ab")[1:])
    assert database.count() == 2


@pytest.mark.parametrize(("count", "size"), [(1, 20_000_000), (25_000, 700)])
def test_a_large_write_goes_through(database, count, size):
    rows = chain([random.Random(0).randbytes(size // 2).hex()] * count)
    database.append(rows)
    intact = database.after(0, count + 1) == rows  # too large for pytest to compare aloud
    assert intact


def test_derived_keys_are_found_and_dropped_by_exact_prefix(database):
    keys = ["index/1-2/", "index/10-2/", "index-page/1-2/a", "Index/1", "index0", "index/~", "index/_%"]
    database.put_derived({key: b"\0" + key.encode() for key in keys})
    for prefix in ("", "index", "index/", "index/1-", "index/_", "none"):
        assert database.derived_sizes(prefix) == {key: len(key) + 1 for key in keys if key.startswith(prefix)}
        assert sorted(database.derived_keys(prefix)) == sorted(key for key in keys if key.startswith(prefix))
    database.put_derived({"index/1-2/": b"new", "index0": b"\xff"}, ["index/"])
    assert sorted(database.derived_keys("")) == ["Index/1", "index-page/1-2/a", "index/1-2/", "index0"]
    assert [database.derived(key) for key in ("index/1-2/", "index0", "index/~")] == [b"new", b"\xff", None]


def test_of_several_who_create_a_store_at_once_one_does(location):
    start = Barrier(4)

    def create(_):
        start.wait()
        try:
            ecstore.create(location).close()
        except StoreError as error:
            return "already exists" if "already exists" in str(error) else str(error)
        return "made"

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(create, range(4))) == ["already exists"] * 3 + ["made"]
    with ecstore.open(location) as store:
        assert store.verify().events == 0


def test_opening_makes_no_store(location):
    for _ in range(2):
        with pytest.raises(StoreError, match=r"there is no store at .*ecstore init"):
            ecstore.open(location)


def test_a_closed_database_stays_closed(database):
    database.close()
    with pytest.raises(StoreError, match="is closed"):
        database.count()


def test_the_demo_runs_and_its_store_answers(cli, location, tmp_path):
    cli("demo", "--store", location)
    (tmp_path / "out.csv").touch()
    cli("bom", "JOINT", "--as-of", "2025-03-01", "--output", "out.csv", "--store", location)
    assert "SPRING-60" in (tmp_path / "out.csv").read_text()
