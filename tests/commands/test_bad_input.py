"""Bad input gets one clear message and exit 1, and every file stays as it was."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ecstore import events

COMMANDS = ["bom BIKE", "log", "record --set BIKE BELL 1", "import bom.csv", "pivot create", "pivot rebuild"]
each_command = pytest.mark.parametrize("command", COMMANDS)


@pytest.fixture
def refused(cli, store):
    """Checks a refusal. No store is left open, so SQLite's side files must be gone afterwards too."""
    store.close()
    cli("record --id EC-1 --effective 2024-01-01 --set BIKE WHEEL 2 --set WHEEL SPOKE 36")
    cli("record --id EC-2 --effective 2024-06-01 --set SPOKE NIPPLE 1")
    Path("bom.csv").write_text("parent,component,quantity\nBIKE,BELL,1\n")

    def check(command, *phrases):
        before = folder()
        (message,) = cli.refused(command).splitlines()
        assert message.startswith("Error: ")
        for phrase in phrases:
            assert phrase in message
        assert folder() == before

    return check


def folder():
    return {path: path.read_bytes() if path.is_file() else None for path in Path().rglob("*")}


def sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


BAD_EDITS = [
    ("--effective 2024-02-01 --set BIKE BIKE 1", ["cycle on 2024-02-01", "BIKE -> BIKE"]),
    ("--effective 2024-02-01 --set SPOKE BIKE 1", ["cycle on 2024-02-01", "SPOKE -> BIKE -> WHEEL -> SPOKE"]),
    (
        "--effective 2024-03-01 --set NIPPLE WHEEL 1",
        ["cycle on 2024-06-01", "NIPPLE -> WHEEL -> SPOKE -> NIPPLE"],
    ),
    ("--set WHEEL SPOKE -1", ["WHEEL -> SPOKE", "-1 is negative"]),
    ("--set WHEEL SPOKE many", ["WHEEL -> SPOKE", "'many' is not a number"]),
    ("--set WHEEL SPOKE 1,5", ["'1,5' is not a number"]),
    ("--set WHEEL SPOKE NaN", ["'NaN' is not a number"]),
    ("--set WHEEL SPOKE ''", ["'' is not a number"]),
    ("--part SPOKE cost=cheap", ["SPOKE", "cost 'cheap' is not a number"]),
    ("--remove BIKE SPOKE", ["cannot remove", "BIKE -> SPOKE", "not there"]),
    ("--remove WHEEL SPOK", ["not there", "did you mean SPOKE?"]),
    ("--remove WHEL SPOKE", ["no part WHEL", "did you mean WHEEL?"]),
    ("--effective 2024-05-31 --remove SPOKE NIPPLE", ["not there on 2024-05-31"]),
    ("--effective 2024-02-30", ["'2024-02-30' is not a date"]),
    ("--effective 01/03/2024", ["'01/03/2024' is not a date", "YYYY-MM-DD"]),
    ("--id EC-1", ["EC-1 is already used"]),
    ("missing.toml", ["missing.toml"]),
]


@pytest.mark.parametrize("dry_run", ["", "--dry-run"])
@pytest.mark.parametrize(("edit", "phrases"), BAD_EDITS, ids=[edit for edit, _ in BAD_EDITS])
def test_one_bad_edit_refuses_the_whole_change(refused, edit, phrases, dry_run):
    refused(f"record --set BIKE BELL 1 {edit} {dry_run}", *phrases)


@pytest.mark.parametrize(
    ("row", "phrases"),
    [
        ("EC-4,2024-08-01,WHEEL,RIM,-1", ["row 3", "negative"]),
        ("EC-4,2024-13-01,WHEEL,RIM,1", ["row 3", "2024-13-01"]),
        ("EC-4,2024-08-01,BELL,BIKE,1", ["cycle on 2024-08-01", "BELL -> BIKE"]),
        ("EC-1,2024-08-01,WHEEL,RIM,1", ["EC-1 is already used"]),
    ],
)
def test_one_bad_row_refuses_the_whole_import(refused, row, phrases):
    Path("history.csv").write_text(
        f"change,effective,parent,component,quantity\nEC-3,2024-07-01,BIKE,BELL,1\n{row}\n"
    )
    refused("import history.csv", "history.csv", *phrases)


@pytest.mark.parametrize(
    ("command", "phrases"),
    [
        ("bom WHEL", ["no part WHEL", "did you mean WHEEL?"]),
        ("bom WHEL --total --format csv", ["no part WHEL", "did you mean WHEEL?"]),
        ("where-used spoke --format json", ["no part spoke", "did you mean SPOKE?"]),
        ("log WHEL", ["no part WHEL", "did you mean WHEEL?"]),
        ("bom NIPPLE --known-at EC-1", ["no part NIPPLE", "recorded later"]),
        ("show EC-7", ["no change EC-7"]),
        ("bom BIKE --as-of yesterday", ["'yesterday' is not a date", "YYYY-MM-DD"]),
        ("levels --known-at 2024-02-30", ["'2024-02-30' is not a time"]),
        ("levels --known-at soon", ["'soon' is neither a change id nor a time"]),
        ("pivot create --as-of 2024-02-30", ["'2024-02-30' is not a date"]),
    ],
)
def test_a_bad_question_is_refused(refused, command, phrases):
    refused(command, *phrases)


@each_command
def test_a_missing_store_is_not_created(refused, command):
    refused(f"{command} --store missing.db", "no store at missing.db", "ecstore init")


NOT_STORES = {
    "text": lambda path: path.write_text("parent,component,quantity\n" * 50),
    "empty": Path.touch,
    "folder": Path.mkdir,
    "sqlite": lambda path: sql(path, "CREATE TABLE orders (id); INSERT INTO orders VALUES (1)"),
    "sqlite-wal": lambda path: sql(path, "PRAGMA journal_mode=WAL; CREATE TABLE stored_events (id)"),
}


@pytest.mark.parametrize("kind", NOT_STORES)
def test_what_is_not_a_store_is_left_alone(refused, kind):
    NOT_STORES[kind](Path("other.db"))
    for command in COMMANDS:
        refused(f"{command} --store other.db", "other.db is not an ecstore store")
    for command in ("init", "demo"):
        refused(f"{command} --store other.db", "other.db already exists")


@each_command
def test_a_store_from_a_newer_release_is_left_alone(refused, command):
    sql("ecstore.db", f"PRAGMA user_version={events.FORMAT + 1}")
    refused(command, f"format {events.FORMAT + 1}", "newer release", "Upgrade")


def test_init_does_not_replace_a_store(refused):
    refused("init", "ecstore.db already exists")


def test_init_does_not_make_folders(refused):
    refused("init --store nowhere/plant.db", "no folder nowhere")
