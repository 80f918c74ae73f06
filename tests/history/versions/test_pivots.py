"""The log is the only truth: a pivot or an index may cost time, and never changes an answer."""

import shutil
import sqlite3
from contextlib import closing
from datetime import date
from itertools import combinations

import naive
import pytest
from history.versions.test_histories import assert_same_part, assert_same_whole, draft_of

import ecstore
from ecstore import CycleError, DamagedError, Draft

DAYS = [date(2024, month, 1) for month in range(1, 8)]
VIEWS = [naive.View(DAYS[6], 7), naive.View(DAYS[2], 7), naive.View(DAYS[3], 4)]


def history(spokes):
    """Histories with different numbers of spokes have the same ids, dates and parts."""
    edits = [
        (0, {("BIKE", "WHEEL"): "2", ("WHEEL", "SPOKE"): str(spokes), ("BIKE", "BOLT"): "4"}),
        (1, {("WHEEL", "HUB"): "1", ("HUB", "BOLT"): "2"}),
        (2, {("BIKE", "BOLT"): "0"}),
        (3, {("WHEEL", "SPOKE"): str(spokes + 4)}),
        (5, {("HUB", "BOLT"): "0", ("BIKE", "BOLT"): "6"}),
        (1, {("HUB", "GREASE"): "AR"}),
        (4, {("CRATE", "BIKE"): str(spokes // 8)}),
    ]
    model = naive.Model()
    for number, (day, quantities) in enumerate(edits, 1):
        lines = {(*pair, ""): {"quantity": quantity} for pair, quantity in quantities.items()}
        parts = {"WHEEL": {"cost": str(spokes + number)}}
        model = model.record(naive.Change(f"EC-{number}", DAYS[day], lines, parts))
    return model


MODEL = history(32)


def build(path, model):
    with ecstore.create(path) as store:
        for change in model.changes:
            store.record(draft_of(change), author="engineer")
            if change.id in ("EC-2", "EC-5"):
                store.create_pivot(as_of=change.effective)
    return path


def sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


def derived(path):
    return dict(sql(path, "SELECT key, data FROM derived"))


def put(path, rows):
    """Write rows of `derived`. None deletes one."""
    with closing(sqlite3.connect(path)) as database, database:
        for key, data in rows.items():
            database.execute("DELETE FROM derived WHERE key = ?", (key,))
            if data is not None:
                database.execute("INSERT INTO derived VALUES (?, ?)", (key, data))


def flipped(data, index):
    return data[:index] + bytes([data[index] ^ 1]) + data[index + 1 :]


def opened(store, model=MODEL):
    return [(store.version(as_of=view.as_of, known_at=view.known), model.version(view)) for view in VIEWS]


def assert_right(versions):
    for version, expected in versions:
        assert_same_part(version, expected, "HUB")
        assert_same_whole(version, expected)


def assert_harmless(path, damage):
    """Damage a copy of the store. Ask versions opened before that, their handle, and a new handle."""
    copy = shutil.copy(path, path.with_name("copy.db"))
    with ecstore.open(copy) as early:
        versions = opened(early)
        damage(copy)
        assert_right(versions)
        assert_right(opened(early))
    # The first handle may have mended its file, so the new one is given the damage afresh.
    damaged = shutil.copy(path, path.with_name("damaged.db"))
    damage(damaged)
    with ecstore.open(damaged) as late:
        assert_right(opened(late))
        assert [change.id for change in late.log("GREASE")] == ["EC-6"]
        with pytest.raises(CycleError):
            late.record(Draft(effective=DAYS[0]).set_line("GREASE", "CRATE", 1), author="engineer")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr("ecstore.history.log.index.TAIL_EVENTS", 3)
    made = build(tmp_path / "bike.db", MODEL)
    assert {key.split("/")[0] for key in derived(made)} == {"pivot", "page", "index", "index-page"}
    return made


def test_a_back_dated_change_invalidates_no_pivot(path):
    change = naive.Change("EC-8", DAYS[0], {("SPOKE", "NIPPLE", ""): {"quantity": "1"}})
    rows = {key: data for key, data in derived(path).items() if not key.startswith("index")}
    with ecstore.open(path) as store:
        pivots = store.pivots()
        assert [(pivot.as_of, pivot.sound) for pivot in pivots] == [(DAYS[1], True), (DAYS[5], True)]
        store.record(draft_of(change), author="engineer")
        assert store.pivots() == pivots
        for day in DAYS:
            assert_same_whole(store.version(as_of=day), MODEL.record(change).version(naive.View(day, 8)))
        assert_right(opened(store))
    assert rows.items() <= derived(path).items()


def test_a_pivot_spares_reading_its_changes_even_after_one_is_dated_before_it(path):
    # EC-6 is dated before the last pivot. EC-4 is inside it, so only a replay would meet the damage.
    sql(path, "UPDATE stored_events SET state = x'00' WHERE originator_version = 4")
    with ecstore.open(path) as store:
        assert_same_whole(store.version(as_of=DAYS[6]), MODEL.version(VIEWS[0]))


@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda data: None, id="deleted"),
        pytest.param(lambda data: b"", id="emptied"),
        pytest.param(lambda data: data[:-1], id="cut short"),
        pytest.param(lambda data: flipped(data, 0), id="first byte"),
        pytest.param(lambda data: flipped(data, len(data) - 2), id="late byte"),
        pytest.param(lambda data: "some text", id="text"),
        pytest.param(lambda data: 7, id="number"),
    ],
)
def test_no_answer_depends_on_any_one_derived_row(path, spoil):
    for key, data in derived(path).items():
        rows = {key: spoil(data)}
        assert_harmless(path, lambda copy, rows=rows: put(copy, rows))


def test_a_sweep_does_not_depend_on_any_one_page(path, sweeping):
    for key in derived(path):
        if key.startswith("page/"):
            assert_harmless(path, lambda copy, key=key: put(copy, {key: b"rot"}))


def test_a_sound_row_under_another_key_is_not_believed(path):
    rows = derived(path)
    for one, other in combinations(rows, 2):
        if one.split("/")[0] == other.split("/")[0]:
            assert_harmless(path, lambda copy, swap={one: rows[other], other: rows[one]}: put(copy, swap))


def test_rows_from_another_store_are_not_believed(path):
    ours, theirs = derived(path), derived(build(path.with_name("other.db"), history(24)))
    assert any(ours[key] != theirs[key] for key in ours.keys() & theirs.keys())
    for rows in [theirs, dict.fromkeys(ours) | theirs, *({key: data} for key, data in theirs.items())]:
        assert_harmless(path, lambda copy, rows=rows: put(copy, rows))


def test_rows_that_know_more_than_a_restored_log_are_not_believed(path):
    later = shutil.copy(path, path.with_name("later.db"))
    with ecstore.open(later) as store:
        for count in range(5, 9):
            store.record(Draft(effective=DAYS[0]).set_line("HUB", "BALL", count), author="engineer")
        store.create_pivot(as_of=DAYS[6])
    assert_harmless(path, lambda copy: put(copy, derived(later)))


@pytest.mark.parametrize("statement", ["DELETE FROM derived", "DROP TABLE derived"])
def test_the_log_alone_gives_every_answer_and_takes_new_changes_and_pivots(path, statement):
    assert_harmless(path, lambda copy: sql(copy, statement))
    sql(path, statement)
    with ecstore.open(path) as store:
        store.record(Draft(effective=DAYS[6]).set_line("HUB", "BALL", 9), author="engineer")
        assert store.create_pivot(as_of=DAYS[6]).sound
        assert store.version().total_bom("BIKE")["BALL"] == 18


def test_a_damaged_pivot_is_listed_as_such_until_it_is_rebuilt(path, monkeypatch):
    put(path, {key: b"rot" for key in derived(path) if key.startswith("page/")})
    monkeypatch.setattr("ecstore.pivots.SPACING", 4)
    with ecstore.open(path) as store:
        assert [pivot.sound for pivot in store.pivots()] == [False, False]
        store.rebuild_pivots()
        assert {pivot.sound for pivot in store.pivots()} == {True}
        assert_right(opened(store))
    assert b"rot" not in derived(path).values()


@pytest.mark.parametrize("position", [1, 4, 7])
def test_an_event_with_any_byte_changed_is_refused(path, position):
    sql(path, "DELETE FROM derived")
    [(state,)] = sql(path, "SELECT state FROM stored_events WHERE originator_version = ?", position)
    # The first two bytes frame the event and give its format version; a higher one means a newer release.
    for index in range(2, len(state), 5):
        damaged = flipped(state, index)
        sql(path, "UPDATE stored_events SET state = ? WHERE originator_version = ?", damaged, position)
        with pytest.raises(DamagedError) as raised, ecstore.open(path) as store:
            list(store.version().lines())
        assert raised.value.position == position


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM stored_events WHERE originator_version = 4",
        "UPDATE stored_events SET state = x'' WHERE originator_version = 4",
        "UPDATE stored_events SET state = 'some text' WHERE originator_version = 4",
        "UPDATE stored_events SET state = (SELECT state FROM stored_events WHERE originator_version = 3)"
        " WHERE originator_version = 4",
    ],
    ids=["missing", "emptied", "text", "repeated"],
)
def test_an_event_that_is_missing_or_out_of_place_is_refused(path, cli, statement):
    sql(path, "DELETE FROM derived")
    sql(path, statement)
    assert "event 4 " in cli.refused("bom", "BIKE", "--store", path)
