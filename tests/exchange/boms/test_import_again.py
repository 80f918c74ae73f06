"""Importing a newer export records the difference, and only that."""

import random
from collections import Counter
from pathlib import Path

import pytest

import ecstore

SPANS = "position,parent,component,quantity,effective,end\n"


@pytest.fixture
def load(store, tmp_path):
    def load(text, day, **options):
        (tmp_path / "A.csv").write_text(text)
        receipt = ecstore.import_files(
            store, [tmp_path / "A.csv"], author="planning", effective=day, **options
        ).receipt
        return {key: cells for change in receipt.changes for key, cells in change.lines.items()}

    return load


def bom(store, day):
    return sorted((line.component, line.quantity) for line in store.version(as_of=day).bom("A"))


def test_lines_that_the_file_lacks_go_unless_kept_and_other_assemblies_stay(store, load):
    load("parent,part,qty\nA,B,1\nA,C,2\nA,D,1\nB,E,1\n", "2024-01-01")
    assert load("part,qty\nB,3\nD,0\n", "2024-02-01", keep=True) == {
        ("A", "B", ""): {"quantity": "3"},
        ("A", "D", ""): {"quantity": "0"},
    }
    assert load("part,qty\nB,3\n", "2024-03-01") == {("A", "C", ""): {"quantity": "0"}}
    assert bom(store, "2024-02-29") == [("B", 3), ("C", 2)]
    assert store.version().total_bom("A") == {"B": 3, "E": 3}


def test_a_pair_with_several_lines_keeps_each_through_renumbering(load):
    header = "position,part,qty,designators\n"
    load(header + "1,B,1,R1\n2,B,2,R2 R3\n3,B,1,R4\n", "2024-01-01")
    assert load(header + "1,B,1,R4\n2,B,1,R1\n3,B,2,R2 R3\n", "2024-02-01") == {}
    assert load(header + "1,B,5,R4\n2,B,2,R2 R3\n", "2024-03-01") == {
        ("A", "B", "3"): {"quantity": "5"},
        ("A", "B", "1"): {"quantity": "0"},
    }


def test_random_revisions_hold_on_their_dates_and_shuffling_them_records_nothing(store, load):
    draw, revisions = random.Random(4), {}

    def text(rows):
        return "Item No,Part Number,Qty,Note\n" + "".join(
            f"{number},{part},{quantity},{note}\n" for number, (part, quantity, note) in enumerate(rows, 1)
        )

    for day in (f"2024-01-{day:02}" for day in range(1, 29)):
        rows = [
            (draw.choice("BCD"), draw.randint(1, 3), draw.choice("xy")) for _ in range(draw.randint(1, 8))
        ]
        load(text(rows), day)
        assert load(text(draw.sample(rows, len(rows))), day) == {}
        revisions[day] = Counter(rows)
    for day, rows in revisions.items():
        lines = store.version(as_of=day).bom("A")
        assert Counter((line.component, line.quantity, line.fields["note"]) for line in lines) == rows


def test_validity_rows_follow_a_later_end_new_numbers_and_a_dropped_row(store, load):
    load(SPANS + "1,A,B,1,2024-01-01,2024-01-31\n2,A,C,2,2024-01-01,\n3,A,D,1,2024-01-01,\n", None)
    newer = SPANS + "1,A,C,2,2024-01-01,\n2,A,B,1,2024-01-01,2024-03-31\n"
    load(newer, "2024-03-01")
    assert [bom(store, f"2024-0{month}-15") for month in (2, 3, 4)] == [
        [("B", 1), ("C", 2), ("D", 1)],
        [("B", 1), ("C", 2)],
        [("C", 2)],
    ]
    assert load(newer, "2024-03-01") == {}


def test_headers_in_another_case_are_the_same_fields(store, load):
    load("Part,Qty,Station,Material\nB,1,10,Oak\nB,1,20,Oak\n", "2024-01-01")
    load("PART,QTY,STATION,MATERIAL\nB,1,20,Oak\nB,1,10,Oak\n", "2024-02-01")
    assert len(store.log()) == 1


def test_a_log_edits_the_line_that_an_export_numbered(store, load):
    load("position,part,qty\n10,B,1\n", "2024-01-01")
    load("effective,parent,part,qty\n2024-02-01,A,B,2\n", None)
    assert bom(store, "2024-02-01") == [("B", 2)]


def test_a_dry_run_shows_the_redline(cli):
    Path("A.csv").write_text("part,qty\nB,1\nC,1\n")
    cli("import A.csv")
    Path("A.csv").write_text("part,qty\nB,2\n")
    rows = cli.rows("import A.csv --dry-run", "kind", "part", "before", "after")
    assert [row[1:] for row in rows if row[0] != "level"] == [("B", "1", "2"), ("C", "1", "")]
    assert len(cli.rows("log")) == 1


def test_a_withdrawn_history_can_be_corrected_and_imported_again(lamp):
    def load(spokes):
        rows = f"EC-1,2031-01-01,WHEEL,SPOKE,{spokes}\nEC-2,2031-03-01,WHEEL,SPOKE,32\n"
        return lamp.load(None, f"change,effective,parent,part,quantity\n{rows}", parent=None).receipt

    for spokes, ids in ((63, ["EC-1", "EC-2"]), (35, ["EC-1.2", "EC-2.2"])):
        assert [it.id for it in load(spokes).changes] == ids
        for id in reversed(ids):
            lamp.store.withdraw(id, author="design")
    assert [it.id for it in load(36).changes] == ["EC-1.3", "EC-2.3"]
    assert [lamp.on(day, "WHEEL") for day in ("2031-02-01", "2031-03-01")] == [{"SPOKE": 36}, {"SPOKE": 32}]
    assert not load(36).recorded
