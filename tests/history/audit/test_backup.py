"""Backup, dump and restore keep every byte of the log, or leave nothing."""

import io
import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from history.audit.test_verify import original  # noqa: F401 (a store with every kind of event)

import ecstore
from ecstore import DamagedError, Draft, InputError, StoreError
from ecstore.storage.connecting import connect
from ecstore.storage.sqlite import SQLiteDatabase


def rows(location):
    with closing(connect(location)) as database:
        return database.after(0, 10_000)


def spokes(*counts):
    return [Draft(effective="2025-01-06").set_line("WHEEL", "SPOKE", count) for count in counts]


@pytest.fixture
def source(original, tmp_path):  # noqa: F811
    with ecstore.open(path := shutil.copy(original, tmp_path / "source.db")) as store:
        draft = Draft(id="Ø-1", effective="2025-04-01").set_part("HUB", {"note": 'a "b"', "cost": "1.5"})
        draft.set_line("HUB", "NUT", "AR", {"note": "軸"}, position="10")
        store.record(draft, author="engineer", reason="Two\nlines")
    return path


@pytest.fixture
def lines(source):
    with ecstore.open(source) as store:
        store.dump(stream := io.StringIO())
    return stream.getvalue().splitlines(keepends=True)


@pytest.mark.parametrize("empty", [False, True], ids=["new", "empty"])
def test_there_and_back_keeps_every_byte(source, location, tmp_path, empty):
    with ecstore.open(source) as store:
        head = store.verify().head
        assert store.dump(tmp_path / "log.jsonl") == len(rows(source))
    if empty:
        ecstore.create(location).close()
    assert ecstore.restore(tmp_path / "log.jsonl", location).head == head
    with ecstore.open(location) as store:
        assert store.verify().head == store.backup(tmp_path / "backup.db").head == head
        assert store.version().total_bom("CRATE")["SPOKE"] == 64
    ecstore.restore(tmp_path / "backup.db", tmp_path / "again.db")
    assert rows(source) == rows(location) == rows(tmp_path / "backup.db") == rows(tmp_path / "again.db")
    assert not list(tmp_path.glob(".*"))


def test_a_dump_spells_a_change_out(lines):
    event = [it for it in map(json.loads, lines) if "topic" in it][-1]
    assert (event["reason"], event["fact"]["id"], event["fact"]["effective"]) == (
        "Two\nlines",
        "Ø-1",
        "2025-04-01",
    )
    assert event["fact"]["body"] == {
        "lines": [
            {
                "parent": "HUB",
                "component": "NUT",
                "position": "10",
                "quantity": "AR",
                "fields": {"note": "軸"},
            }
        ],
        "parts": [{"part": "HUB", "fields": {"note": 'a "b"', "cost": "1.5"}}],
        "levels": [{"part": "NUT", "before": 0, "after": 5}],
    }
    assert "軸" in "".join(lines)


def test_restore_makes_pivots_again(store, location, tmp_path, monkeypatch):
    store.record_all(spokes(*range(1, 20)), author="engineer")
    assert store.pivots() == []
    monkeypatch.setattr("ecstore.pivots.SPACING", 10)
    ecstore.restore(tmp_path / "ecstore.db", location)
    with ecstore.open(location) as restored:
        assert restored.verify().pivots > 0


def test_an_empty_store_can_be_dumped_and_restored(store, location, tmp_path):
    store.dump(tmp_path / "log.jsonl")
    assert ecstore.restore(tmp_path / "log.jsonl", location)[:2] == (0, "0" * 64)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_dump_that_went_through_windows_restores(source, lines, tmp_path, encoding):
    (tmp_path / "log.jsonl").write_text("".join(lines) + "\n", encoding, newline="\r\n")
    ecstore.restore(tmp_path / "log.jsonl", tmp_path / "new.db")
    assert rows(tmp_path / "new.db") == rows(source)


def replaced(number, old, new):
    return lambda lines: [
        line.replace(old, new, 1) if at == number else line for at, line in enumerate(lines, 1)
    ]


SPOILT = {
    "line 2: event 1 does not match its hash": replaced(2, '"36"', '"37"'),
    "line 3: event 2 does not match its hash": replaced(3, "2025-12-31", "2025-12-30"),
    "line 2: this is not an event .*expected": replaced(2, '"fact"', '"approved": true, "fact"'),
    "line 2: this is not an event .*no topic": replaced(2, '"change"', '"chance"'),
    "line 4: event 3 is missing": lambda lines: lines[:3] + lines[4:],
    "is cut short: it has 4 of": lambda lines: lines[:5],
    "line 6, column .*not JSON": lambda lines: [*lines[:5], lines[5][:50]],
    "goes on after": lambda lines: lines + lines,
    "does not end with the head": replaced(1, '"head": "', '"head": "0'),
    "neither a store nor a dump": lambda lines: lines[1:],
    "format 9, from a newer release": lambda lines: [
        re.sub(r'"format": \d', '"format": 9', lines[0]),
        *lines[1:],
    ],
}


def test_a_spoilt_dump_is_refused_and_leaves_nothing(lines, location, tmp_path):
    for message, spoil in SPOILT.items():
        (tmp_path / "log.jsonl").write_text("".join(spoil(lines)), "utf-8")
        with pytest.raises((InputError, StoreError), match=message):
            ecstore.restore(tmp_path / "log.jsonl", location)
        with pytest.raises(StoreError, match="there is no store"):
            ecstore.open(location)
    assert not list(tmp_path.glob(".*"))


def test_restore_never_touches_a_store_with_events(source, location):
    with ecstore.create(location) as store:
        store.record_all(spokes(1), author="engineer")
    before = rows(location)
    with pytest.raises(StoreError, match="already holds events"):
        ecstore.restore(source, location)
    assert rows(location) == before


def test_a_write_ahead_log_left_behind_is_not_laid_over_a_restored_store(source, tmp_path):
    (tmp_path / "new.db-wal").touch()
    with pytest.raises(StoreError, match="left from an earlier store"):
        ecstore.restore(source, tmp_path / "new.db")


@pytest.mark.parametrize("command", ["backup", "dump"])
def test_nothing_is_overwritten(cli, tmp_path, command):
    (tmp_path / "taken").write_text("mine")
    assert "already exists" in cli.refused(f"{command} taken")
    assert (tmp_path / "taken").read_text() == "mine"


@pytest.mark.parametrize("method", ["backup", "dump"])
def test_a_damaged_log_gives_no_copy(source, tmp_path, method):
    with ecstore.open(source) as store:
        with closing(sqlite3.connect(source)) as database, database:
            database.execute("UPDATE stored_events SET topic = 'close' WHERE originator_version = 3")
        with pytest.raises(DamagedError, match="event 3"):
            getattr(store, method)(tmp_path / "copy")
    assert [path.name for path in tmp_path.iterdir()] == ["source.db"]


def test_a_log_that_was_cut_short_gives_no_backup(store, tmp_path):
    store.record_all(spokes(1, 2, 3), author="engineer")
    store.rebuild_pivots()
    with closing(sqlite3.connect(tmp_path / "ecstore.db")) as database, database:
        database.execute("DELETE FROM stored_events WHERE originator_version = 3")
    with pytest.raises(DamagedError, match="event 3 is missing"):
        store.backup(tmp_path / "copy.db")


def test_a_backup_taken_during_writes_ends_on_a_whole_write(location, tmp_path, monkeypatch):
    monkeypatch.setattr("ecstore.history.audit.backups.PAGE_EVENTS", 2)
    append = SQLiteDatabase.append
    with ecstore.create(location) as store, ecstore.open(location) as writer:
        writer.record_all(spokes(1, 2, 3), author="engineer")

        def append_and_interfere(database, events):
            append(database, events)
            if database is not writer._database:
                writer.record_all(spokes(4, 5, 6), author="engineer")

        monkeypatch.setattr(SQLiteDatabase, "append", append_and_interfere)
        store.backup(tmp_path / "copy.db")
    assert len(rows(location)) == 9
    assert rows(tmp_path / "copy.db") == rows(location)[:3]
