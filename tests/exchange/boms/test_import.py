"""Importing tables of parts, lines and dated history."""

import random
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from ecstore.errors import CycleError, InputError
from ecstore.exchange.importing import import_files

LINES = "parent,component,quantity\n"
LOG = "change,effective,parent,component,quantity\n"
SPANS = "parent,component,quantity,effective,end\n"


@pytest.fixture
def load(store, tmp_path, monkeypatch):
    """Import texts as the files a.csv, b.csv and so on."""
    monkeypatch.chdir(tmp_path)

    def load(*texts, **options):
        paths = [Path(f"{name}.csv") for name, _ in zip("abc", texts, strict=False)]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return import_files(store, paths, author="planning", **options)

    return load


def bom(store, parent, day):
    lines = store.version(as_of=date.fromisoformat(day)).lines()
    return {line.component + line.position: line.quantity for line in lines if line.parent == parent}


def recorded(imported):
    return [(change.id, str(change.effective)) for change in imported.receipt.changes]


def test_parts_and_lines_of_one_call_are_one_change(store, load):
    imported = load(
        "Part,Description,Lead time,Finish\n007,Spacer,3,matt\n7,Nut,,\n",
        "Parent,Part,Quantity,Unit,Operation\nA,007,0.1,kg,gluing\nA,7,AR,,\n",
        effective="2024-01-15",
        id="EC-1",
    )
    assert recorded(imported) == [("EC-1", "2024-01-15")]
    assert [(reading.layout, reading.rows) for reading in imported.readings] == [("parts", 2), ("lines", 2)]
    version = store.version(as_of=date(2024, 1, 15))
    assert bom(store, "A", "2024-01-15") == {"007": Decimal("0.1"), "7": None}
    assert version.bom("A")[0].fields == {"unit": "kg", "Operation": "gluing"}
    assert (version.part("007")["Finish"], int(version.part("007")["lead_time"])) == ("matt", 3)
    assert bom(store, "A", "2024-01-14") == {}


def test_part_fields_in_a_line_table_belong_to_the_component(store, load):
    load("component,quantity,description\nB,2,Bolt\n", parent="A")
    assert store.version().part("B")["description"] == "Bolt"
    assert [(line.component, line.quantity, line.fields) for line in store.version().bom("A")] == [
        ("B", 2, {})
    ]


def test_an_empty_cell_leaves_part_data_but_clears_line_data(store, load):
    load("parent,component,quantity,note,description\nA,B,1,glue,Bolt\n", effective="2024-01-01")
    load("parent,component,quantity,note,description\nA,B,1,,\n", effective="2024-02-01")
    assert store.version().part("B")["description"] == "Bolt"
    assert store.version().bom("A")[0].fields == {}


def test_columns_are_mapped_by_header_or_number_and_the_rest_reported(store, load):
    imported = load(
        "Assy,Item,Qty per,quantity\nA,B,2,99\n", columns={"parent": 1, "part": "2", "quantity": "QTY PER"}
    )
    assert store.version().bom("A")[0].quantity == 2
    assert imported.readings[0].columns == {"parent": "Assy", "component": "Item", "quantity": "Qty per"}
    assert "columns not read: 'quantity'" in imported.readings[0].notes


def test_a_log_is_recorded_in_effective_order_then_file_order(store, load):
    imported = load(LOG + "Z,2024-03-01,A,B,3\nY,2024-03-01,A,B,4\nX,2024-01-01,A,B,1\nW,2024-04-01,A,B,0\n")
    assert [id for id, _ in recorded(imported)] == ["X", "Z", "Y", "W"]
    assert [bom(store, "A", f"2024-0{month}-01") for month in (2, 3, 4)] == [{"B": 1}, {"B": 4}, {}]


def test_a_history_keeps_its_reasons_and_authors(load):
    rows = "X,2024-01-01,A,B,1,Lighter,design\nY,2024-01-02,A,B,2,,\n"
    changes = load(LOG.replace("\n", ",reason,author\n") + rows, reason="Migrated").receipt.changes
    assert [(c.reason, c.author) for c in changes] == [("Lighter", "design"), ("Migrated", "planning")]


def test_end_is_the_last_day_in_force(store, load):
    imported = load(SPANS + "A,B,1,2024-01-01 00:00:00,2024/2/29\nA,C,1,2024-01-01,9999-12-31\n")
    assert [day for _, day in recorded(imported)] == ["2024-01-01", "2024-03-01"]
    assert (bom(store, "A", "2024-02-29"), bom(store, "A", "2024-03-01")) == ({"B": 1, "C": 1}, {"C": 1})


def test_the_next_row_wins_the_day_on_which_one_ends(store, load):
    load(SPANS + "A,B,2,2024-02-01,\nA,B,1,2024-01-01,2024-02-01\n")
    days = ("2024-01-31", "2024-02-01", "2024-02-02")
    assert [bom(store, "A", day) for day in days] == [{"B": 1}, {"B": 2}, {"B": 2}]


def test_a_line_may_go_on_in_another_file(store, load):
    load(SPANS + "A,B,2,2024-02-01,\n", SPANS + "A,B,1,2024-01-01,2024-01-31\n")
    assert (bom(store, "A", "2024-01-31"), bom(store, "A", "2024-02-01")) == ({"B": 1}, {"B": 2})


def test_a_line_may_be_reversed_the_day_after_it_ends(store, load):
    load("change," + SPANS + "Y,B,A,1,2024-02-01,\nX,A,B,1,2024-01-01,2024-01-31\n")
    assert (bom(store, "A", "2024-02-01"), bom(store, "B", "2024-02-01")) == ({}, {"A": 1})


def test_two_rows_of_a_pair_at_once_are_two_lines(store, load):
    imported = load(LINES + "A,B,1\nA,B,1\n", effective="2024-01-01")
    assert bom(store, "A", "2024-01-01") == {"B": 1, "B#2": 1}
    assert imported.readings[0].notes[0].startswith("row 3: the part is on another row")


def test_random_spans_equal_a_direct_filter_on_every_day(store, load):
    rng, first = random.Random(1), date(2024, 1, 1)
    rows = []
    for _ in range(120):  # starts are even and ends odd, so that no row ends on the day another starts
        start = 2 * rng.randrange(15)
        end = start + rng.choice((1, 3, 7, 999))
        rows.append(
            (rng.choice("BCDEFGHIJK"), rng.randint(1, 3), first + timedelta(start), first + timedelta(end))
        )
    text = SPANS + "".join(f"A,{part},{quantity},{start},{end}\n" for part, quantity, start, end in rows)
    load(text)
    for day in (first + timedelta(days) for days in range(40)):
        found = sorted((line.component, line.quantity) for line in store.version(as_of=day).lines())
        assert found == sorted((part, quantity) for part, quantity, start, end in rows if start <= day <= end)
    assert recorded(load(text)) == []


def test_dated_part_data_lapses_after_its_end(store, load):
    load("part,cost,effective,end\nB,1,2024-01-01,2024-01-31\nB,2,2024-02-01,2024-02-29\n")
    costs = [store.version(as_of=date(2024, month, 1)).part("B").get("cost") for month in (1, 2, 3)]
    assert [cost and int(cost) for cost in costs] == [1, 2, None]


@pytest.mark.parametrize(
    "text",
    [
        LINES + "A,B,1\nA,B,2\nA,C,0\n",
        LOG + "X,2024-01-01,A,B,1\nY,2024-02-01,A,B,0\n",
        LOG + "X,2024-01-01,A,B,1\nY,2024-01-01,A,B,2\n",
        "part,cost\nB,2.50\nC,\n",
    ],
)
def test_importing_a_file_again_records_nothing(load, text):
    assert recorded(load(text))
    assert recorded(load(text)) == []


def test_a_history_that_has_grown_records_only_its_new_changes(store, load):
    text = LOG + "X,2024-01-01,A,B,1\nY,2024-01-01,A,B,2\n"
    load(text)
    assert recorded(load(text + "Z,2024-02-01,A,B,3\n")) == [("Z", "2024-02-01")]
    assert (bom(store, "A", "2024-01-01"), bom(store, "A", "2024-02-01")) == ({"B": 2}, {"B": 3})


def test_a_dry_run_records_nothing(store, load):
    assert recorded(load(LINES + "A,B,1\n", dry_run=True))
    assert list(store.version().lines()) == []


def test_a_cycle_in_the_last_file_leaves_nothing_of_the_first(store, load):
    with pytest.raises(CycleError, match="2024-02-01"):
        load(LOG + "X,2024-01-01,A,B,1\n", LOG + "Y,2024-02-01,B,A,1\n")
    assert list(store.version().lines()) == []


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LINES + "A,B,1\n\nA,C,two\n", {}, "a.csv, row 4, column 'quantity': quantity 'two' is not a number"),
        (LINES + "A,B,-1\n", {}, "row 2, column 'quantity': quantity -1 is negative"),
        (LINES + "A,,1\n", {}, "row 2, column 'component': the part number is empty"),
        (LOG + "X,2024-01-01,A,B,1\nX,2024-01-01,A,B,0\n", {}, "row 3: line A -> B is also on row 2"),
        ("position," + LOG + "10,X,2024-01-01,A,B,1\n10,X,2024-01-01,A,B,2\n", {}, "at the same position 10"),
        (LINES + "A,B,1\nA,D,1\n,C,1\n", {}, "row 4, column 'parent': C has no parent and no components"),
        (
            LINES + "A,B,1\n",
            {"columns": {"quantity": "Qty"}},
            "no such column; a.csv has the columns 'parent'",
        ),
        (LINES + "A,B,1\n", {"columns": {"efective": 1}}, "did you mean effective=1"),
        ("A,B,1\n", {}, "give --no-header"),
        ("parent,component\nA,B\n", {}, "--map quantity=COLUMN"),
        ("part,cost,Cost\nB,1,2\n", {}, "columns 2 and 3 are both 'cost'"),
        ("part,cost\nB,1\nB,2\n", {}, "row 3: part B: cost is given twice.*agree with a.csv, row 2"),
        (LOG + "X,03/04/2024,A,B,1\n", {}, "row 2, column 'effective'.*'03/04/2024'.*YYYY-MM-DD"),
        (LOG + "X,,A,B,1\n", {}, "the effective date is empty"),
        (LOG + "X,2024-01-01,A,B,1\nX,2024-01-02,A,C,1\n", {}, "row 3: change X takes effect on 2024-01-02"),
        (
            LOG + "X,2024-01-01,A,B,1\nX,2024-01-01,A,B,2\nY,2024-01-02,A,B,3\n",
            {},
            "row 4.*row 2 or of row 3",
        ),
        (SPANS + "A,B,1,2024-01-02,2024-01-01\n", {}, "row 2: it ends on 2024-01-01, before"),
        (SPANS + "A,B,1,2024-01-01,\nA,C,1,2024-01-02,\n", {"id": "X"}, "the rows fall on 2 dates"),
        (
            "position," + SPANS + "1,A,B,1,2024-01-01,\n1,A,B,2,2024-02-01,2024-03-01\n",
            {},
            "row 3.*already given",
        ),
    ],
)
def test_bad_input_is_refused_with_its_place_and_its_fix(store, load, text, options, message):
    with pytest.raises(InputError, match=message):
        load(text, **options)
    assert list(store.version().lines()) == []
