"""Each command, as a user or a script sees it."""

import csv
import io
import json
import re
import shlex
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

import ecstore

TREE = "level,parent,part,quantity,total"
REDLINE = "kind,parent,part,field,before,after"


@pytest.fixture
def bike(cli):
    cli(
        "record --id EC-1 --effective 2024-01-01 --author engineering --reason 'First release' "
        "--set BIKE WHEEL 2 --set BIKE BOLT 4 --set WHEEL SPOKE 36 --set WHEEL BOLT 0.5 "
        "--part SPOKE 'description=Spoke, steel' --part SPOKE cost=0.10"
    )
    cli("record --id EC-2 --effective 2024-03-01 --author quality --reason Lighter --set WHEEL SPOKE 32")
    return cli


def words(text):
    """Lines of output, without the padding."""
    return [" ".join(line.split()) for line in text.splitlines()]


# A command, its leading columns, their rows, and its table.
ANSWERS = [
    (
        "bom BIKE",
        TREE,
        ["1,BIKE,BOLT,4,4", "1,BIKE,WHEEL,2,2", "2,WHEEL,BOLT,0.5,1", "2,WHEEL,SPOKE,32,64"],
        [
            "level part quantity total description",
            *("1 BOLT 4 4", "1 WHEEL 2 2", "2 BOLT 0.5 1", "2 SPOKE 32 64 Spoke, steel"),
        ],
    ),
    (
        "bom BIKE --levels 1",
        TREE,
        ["1,BIKE,BOLT,4,4", "1,BIKE,WHEEL,2,2"],
        ["level part quantity total", "1 BOLT 4 4", "1 WHEEL 2 2"],
    ),
    (
        "bom BIKE --total",
        "part,quantity",
        ["BOLT,5", "SPOKE,64", "WHEEL,2"],
        ["part quantity description", "BOLT 5", "SPOKE 64 Spoke, steel", "WHEEL 2"],
    ),
    (
        "where-used SPOKE",
        TREE,
        ["1,WHEEL,SPOKE,32,32", "2,BIKE,WHEEL,2,64"],
        ["level part quantity total", "1 WHEEL 32 32", "2 BIKE 2 64"],
    ),
    (
        "where-used SPOKE --levels 1",
        TREE,
        ["1,WHEEL,SPOKE,32,32"],
        ["level part quantity total", "1 WHEEL 32 32"],
    ),
    (
        "where-used BOLT --total",
        "part,quantity",
        ["BIKE,5", "WHEEL,0.5"],
        ["part quantity", "BIKE 5", "WHEEL 0.5"],
    ),
    (
        "levels",
        "part,level",
        ["BIKE,1", "WHEEL,2", "BOLT,3", "SPOKE,3"],
        ["part level", "BIKE 1", "WHEEL 2", "BOLT 3", "SPOKE 3"],
    ),
    (
        "parts",
        "part,description,unit,revision,cost",
        ["BIKE,,,,", "BOLT,,,,", 'SPOKE,"Spoke, steel",,,0.1', "WHEEL,,,,"],
        ["part description cost", "BIKE", "BOLT", "SPOKE Spoke, steel 0.1", "WHEEL"],
    ),
    ("parts STEEL", "part", ["SPOKE"], ["part description cost", "SPOKE Spoke, steel 0.1"]),
    (
        "matrix",
        "part,parent,quantity",
        ["BOLT,BIKE,4", "BOLT,WHEEL,0.5", "SPOKE,WHEEL,32", "WHEEL,BIKE,2"],
        ["part parent quantity", "BOLT BIKE 4", "BOLT WHEEL 0.5", "SPOKE WHEEL 32", "WHEEL BIKE 2"],
    ),
]


def leading(cli, command, format, columns):
    """A command's rows as text, cut to the columns that must come first."""
    printed, names = cli(f"{command} --format {format}").stdout, columns.split(",")
    rows = json.loads(printed) if format == "json" else list(csv.DictReader(io.StringIO(printed)))
    assert all(list(row)[: len(names)] == names for row in rows)
    return [["" if row[name] is None else str(row[name]) for name in names] for row in rows]


for_scripts = pytest.mark.parametrize("format", ["csv", "json"])


@pytest.mark.parametrize(("command", "columns", "rows", "table"), ANSWERS, ids=[row[0] for row in ANSWERS])
def test_a_query_answers_in_every_format(bike, command, columns, rows, table):
    assert words(bike(command).stdout) == table
    assert leading(bike, command, "csv", columns) == list(csv.reader(rows))
    assert leading(bike, command, "json", columns) == list(csv.reader(rows))


def test_a_tree_is_indented(bike):
    _, _, wheel, _, spoke = bike("bom BIKE").stdout.splitlines()
    assert spoke.index("SPOKE") == wheel.index("WHEEL") + 2


def test_json_keeps_quantities_exact_as_strings(bike):
    row = json.loads(bike("bom WHEEL --format json").stdout)[0]
    assert (row["level"], row["quantity"]) == (1, "0.5")


def test_an_empty_answer_is_still_valid_output(bike):
    result = bike("bom BIKE --as-of 2023-12-31")
    assert result.stdout == ""
    assert "BIKE has no lines" in result.stderr
    assert bike("bom BIKE --as-of 2023-12-31 --total --format csv").stdout == "part,quantity\n"
    assert json.loads(bike("bom BIKE --as-of 2023-12-31 --format json").stdout) == []


@pytest.mark.parametrize(
    ("options", "spokes"),
    [
        ("--as-of 2024-02-29", "72"),
        ("--as-of 2024-03-01", "64"),
        ("--as-of 2024-03-01 --known-at EC-1", "72"),
    ],
)
def test_as_of_and_known_at_choose_the_version(bike, options, spokes):
    assert ("SPOKE", spokes) in bike.rows(f"bom BIKE --total {options}", "part", "quantity")


def test_a_time_from_the_log_serves_as_known_at(bike):
    (first,), _ = bike.rows("log", "recorded")
    assert ("SPOKE", "36") in bike.rows(f"bom WHEEL --known-at {first}", "part", "quantity")


def test_totals_say_that_a_line_is_as_required(bike):
    bike("record --effective 2024-01-01 --set WHEEL GREASE AR")
    result = bike("bom BIKE --total --format csv")
    assert "GREASE,0,yes" in result.stdout.splitlines()
    assert re.search("as required.*GREASE", result.stderr)


def test_matrix_market_is_lower_triangular_and_names_its_parts(bike):
    banner, _, *rest = bike("matrix --format mtx").stdout.splitlines()
    assert banner == "%%MatrixMarket matrix coordinate real general"
    assert rest[:4] == ["% 1 BIKE", "% 2 WHEEL", "% 3 BOLT", "% 4 SPOKE"]
    assert rest[4:] == ["4 4 4", "2 1 2", "3 1 4", "3 2 0.5", "4 2 32"]


@for_scripts
def test_log_for_scripts(bike, format):
    rows = leading(bike, "log", format, "change,effective,recorded,author,reason")
    first, second = (datetime.fromisoformat(row.pop(2)) for row in rows)
    assert first < second and first.tzinfo == UTC
    assert rows == [
        ["EC-1", "2024-01-01", "engineering", "First release"],
        ["EC-2", "2024-03-01", "quality", "Lighter"],
    ]


def test_log_as_a_table(bike):
    header, _, second = words(bike("log").stdout)
    assert header == "change effective recorded author reason"
    assert re.fullmatch(r"EC-2 2024-03-01 \S+ \S+Z quality Lighter", second)


@pytest.mark.parametrize(
    ("options", "change"),
    [("BOLT", "EC-1"), ("--last 1", "EC-2"), ("--as-of 2024-02-01", "EC-1"), ("--known-at EC-1", "EC-1")],
)
def test_log_can_be_narrowed(bike, options, change):
    assert bike.rows(f"log {options}", "change") == [(change,)]


def test_show_as_a_table(bike):
    lines = words(bike("show EC-2").stdout)
    assert lines[0] == "EC-2 on main, effective 2024-03-01"
    assert "by quality" in lines[1]
    assert {"Reason: Lighter", "line WHEEL SPOKE quantity 36 32 changed"} <= set(lines)


@for_scripts
def test_show_and_record_give_scripts_the_redline_alone(bike, format):
    assert leading(bike, "show EC-2", format, REDLINE) == [["line", "WHEEL", "SPOKE", "quantity", "36", "32"]]
    recorded = leading(bike, "record --effective 2024-04-01 --part SPOKE cost=0.12", format, REDLINE)
    assert recorded == [["part", "", "SPOKE", "cost", "0.1", "0.12"]]


def test_record_prints_the_parts_that_change_level(bike):
    printed = bike("record --id EC-3 --effective 2024-04-01 --remove WHEEL BOLT").stdout
    assert words(printed) == [
        "Recorded EC-3 on main, effective 2024-04-01",
        "kind parent part field before after action",
        "line WHEEL BOLT quantity 0.5 removed",
        "level BOLT level 3 2 changed",
    ]


def test_record_names_new_parts_and_their_near_matches(bike):
    lines = bike("record --set BIKE SADDLE 1 --set BIKE WHEL 1 --set BIKE SPOKE 2").stdout.splitlines()
    assert [line for line in lines if line.startswith("New")] == [
        "New part: SADDLE",
        "New part: WHEL (did you mean WHEEL?)",
    ]


def test_record_names_a_later_change_that_overrides_it(bike):
    printed = bike("record --effective 2024-02-01 --set WHEEL SPOKE 40 --set WHEEL BOLT 1").stdout
    assert [line for line in printed.splitlines() if line.startswith("Overridden")] == [
        "Overridden later: EC-2 on main, effective 2024-03-01, sets quantity of WHEEL -> SPOKE to 32"
    ]


def test_a_dry_run_prints_the_same_with_its_cost_and_records_nothing(bike):
    command = "record --id EC-3 --effective 2024-02-01 --set WHEEL SPOKE 40 --set BIKE WHEL 1"
    tried = bike(f"{command} --dry-run").stdout
    assert bike.rows("log", "change") == [("EC-1",), ("EC-2",)]
    assert tried.startswith("Dry run, not recorded:")
    lines = words(tried.replace("Dry run, not recorded:", "Recorded"))
    lines.remove("cost BIKE partial cost 7.2 8 changed")
    assert lines == words(bike(command).stdout)


def test_a_change_is_numbered_and_signed_by_default(cli, monkeypatch):
    monkeypatch.setenv("LOGNAME", "planning")
    cli("record --set A B 1")
    assert cli.rows("log", "change", "author") == [("CHG-0001", "planning")]


def test_options_add_to_a_change_file_and_override_its_heading(cli):
    Path("eco.toml").write_text(
        'id = "EC-1"\neffective = 2024-01-01\nauthor = "quality"\n'
        '[[set]]\nparent = "A"\npart = "B"\nquantity = 0.1\n'
    )
    cli("record eco.toml --id EC-9 --set A C 2 --line A B note=glued")
    assert cli.rows("log", "change", "effective", "author") == [("EC-9", "2024-01-01", "quality")]
    assert cli.rows("bom A", "part", "quantity", "note") == [("B", "0.1", "glued"), ("C", "2", "")]


def test_pivots_are_created_listed_and_rebuilt_without_changing_an_answer(bike):
    before = bike.rows("bom BIKE")
    assert bike.rows("pivot list") == []
    assert "Stored a pivot of main as of 2024-02-01" in bike("pivot create --as-of 2024-02-01").stdout
    for format in ("csv", "json"):
        assert leading(bike, "pivot list", format, "branch,as_of") == [["main", "2024-02-01"]]
    assert re.fullmatch(r"main 2024-02-01 \d+ \d+ ok", words(bike("pivot list").stdout)[1])
    assert bike.rows("bom BIKE") == before
    assert "Rebuilt" in bike("pivot rebuild").stdout
    assert bike.rows("bom BIKE") == before


@pytest.mark.parametrize(
    ("command", "environment", "chosen"),
    [
        ("{}", None, "ecstore.db"),
        ("{}", "env.db", "env.db"),
        ("--store before.db {}", "env.db", "before.db"),
        ("{} --store after.db", "env.db", "after.db"),
        ("--store before.db {} --store after.db", None, "after.db"),
    ],
)
def test_the_store_is_named_before_or_after_the_command_or_by_the_environment(
    cli, monkeypatch, command, environment, chosen
):
    if environment:
        monkeypatch.setenv("ECSTORE_STORE", environment)
    if chosen != "ecstore.db":
        cli(command.format("init"))
    cli(command.format("record --id EC-1 --set A B 1"))
    assert "EC-1" in cli(command.format("log")).stdout
    assert "Stored a pivot" in cli(command.format("pivot create")).stdout
    assert {path.name for path in Path().glob("*.db")} == {"ecstore.db", chosen}
    with ecstore.open(chosen) as store:
        assert [change.id for change in store.log()] == ["EC-1"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("record", "at least one edit"),
        ("record --part BIKE cost", "NAME=VALUE"),
        ("bom BIKE --total --levels 1", "does not go with --levels"),
        ("levls", "Did you mean 'levels'"),
    ],
)
def test_wrong_usage_exits_2(cli, command, message):
    result = cli.run(command)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_demo_shows_a_change_and_suggests_commands_that_work(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("ECSTORE_STORE", "ecstore.db")
    printed = cli("demo").stdout
    now, then = (it.partition("\n\n")[0] for it in printed.split("$ ecstore bom JOINT")[1:])
    assert re.search(r"NYLON-5 +2 ", now) and "WASHER-M5" not in now
    assert re.search(r"WASHER-M5 +2 ", then) and "NYLON-5" not in then
    assert "The proof holds" in printed
    assert cli.rows("log") == [], "the user's own store is left alone"

    (place,) = shlex.split(re.search("export ECSTORE_STORE=(.*)", printed)[1])
    monkeypatch.setenv("ECSTORE_STORE", place)
    suggested = re.findall(r"^  ecstore (.*)", printed, re.M)
    assert suggested
    for command in suggested:
        assert cli(command).stdout


def test_demo_builds_its_store_where_it_is_told(cli):
    cli("demo --store lamp.db")
    assert cli.rows("log --store lamp.db", "change") == [("LAMP-1",), ("ECO-1",), ("ECO-2",), ("FAMILY-1",)]
