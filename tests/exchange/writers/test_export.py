import csv
import json
import random
from decimal import Decimal

import openpyxl
import pytest

import ecstore
from ecstore import Draft
from ecstore.drafts import edits_of

AWKWARD = [
    *(
        "=SUM(A1:A9)",
        "+5V",
        "-12V",
        "@home",
        "'=quoted",
        "'plain",
        "007",
        "7",
        "1E5",
        "1.10",
        "1,5",
        "Total",
        "-",
    ),
    *('say "hi"', "a;b", "Größe", "螺丝", "2024-03-01", "TRUE", "<r>x</r>", "_x000D_", "#N/A", "AR", "part"),
]
QUANTITIES = ["1", "2", "0.5", "1.234", "1000", "3.5999999999999996", "0.000001", "123456789012345678", "AR"]


def random_draft(draw):
    parts = draw.sample([*AWKWARD, *(f"P{number}" for number in range(10))], 14)
    draft = Draft(effective="2024-01-01")
    texts = [*AWKWARD, "two\nlines", "tab\there"]
    for index, part in enumerate(parts):
        data = {"description": draw.choice(texts), "cost": draw.choice(QUANTITIES[:-1]), "phantom": "yes"}
        data |= {"Supplier": draw.choice(texts), "note": draw.choice(texts), "unit": "m", "revision": "01"}
        draft.set_part(part, dict(draw.sample(sorted(data.items()), draw.randrange(4))))
        for component in draw.sample(
            parts[index + 1 : -1], min(draw.randrange(4), len(parts[index + 1 : -1]))
        ):
            for position in draw.sample(["", "", "10", "1.10", "#2"], draw.randint(1, 2)):
                line = {
                    "note": draw.choice(texts),
                    "Supplier": draw.choice(texts),
                    "scrap": "2.5%",
                    "unit": "m",
                }
                chosen = dict(draw.sample(sorted(line.items()), draw.randrange(3)))
                if (part, component, position) not in edits_of(draft).lines:
                    draft.set_line(part, component, draw.choice(QUANTITIES), chosen, position=position)
    return draft


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("seed", range(12))
def test_an_export_imports_as_no_change_and_rebuilds_the_version(store, tmp_path, seed, suffix):
    draw = random.Random(seed)
    store.record(random_draft(draw), author="engineering")
    version, path = store.version(), tmp_path / f"out.{suffix}"
    for part in (draw.choice(sorted(version.parts())), None):
        ecstore.export(version, path, part)
        assert list(ecstore.import_files(store, [path], author="planning").receipt.redline()) == []
        assert store.version().position == version.position
    with ecstore.create(tmp_path / "copy.db") as copy:
        ecstore.import_files(copy, [path], author="planning")
        assert list(copy.version().lines()) == list(version.lines())
        assert copy.version().parts() == version.parts()


@pytest.fixture
def bike(cli):
    cli("record --id A --effective 2024-01-01 --set BIKE WHEEL 2 --set WHEEL =SPOKE 36 --set BIKE 007 0.5")
    cli("record --id B --effective 2024-02-01 --set WHEEL =SPOKE 32 --remove BIKE 007")
    return cli


def test_a_workbook_names_its_version_freezes_its_header_and_groups_its_levels(bike):
    bike("export BIKE --as-of 2024-01-15 --output bike.xlsx")
    sheet = openpyxl.load_workbook("bike.xlsx").active
    assert sheet["A1"].value == "BIKE: main as of 2024-01-15, known at event 2"
    assert sheet.freeze_panes == "A3"
    rows = [(row[2].value, row[2].data_type, row[3].value) for row in sheet.iter_rows(min_row=3)]
    assert rows == [("BIKE", "s", None), ("007", "s", 0.5), ("WHEEL", "s", 2), ("=SPOKE", "s", 36)]
    assert [sheet.row_dimensions[number].outline_level for number in range(3, 7)] == [0, 1, 1, 2]


def test_a_csv_file_keeps_a_formula_as_text_and_standard_output_is_left_alone(bike, tmp_path):
    bike("bom BIKE --total --output total.csv")
    with (tmp_path / "total.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["part", "quantity"], ["'=SPOKE", "64"], ["WHEEL", "2"]]
    assert bike.rows("bom BIKE --total", "part")[0] == ("=SPOKE",)


def test_a_redline_goes_to_a_workbook_with_both_versions_named(bike):
    bike("diff 2024-01-15 2024-02-15 --output redline.xlsx")
    sheet = openpyxl.load_workbook("redline.xlsx").active
    assert (
        "from main as of 2024-01-15" in sheet["A1"].value and "to main as of 2024-02-15" in sheet["A1"].value
    )
    assert [
        (row[2].value, row[7].value, bool(row[2].font.strike))
        for row in sheet.iter_rows(min_row=3, max_row=4)
    ] == [
        ("007", "removed", True),
        ("=SPOKE", "changed", False),
    ]


def test_json_holds_exact_numbers_as_strings(bike, tmp_path):
    bike("export --as-of 2024-01-15 --output all.json")
    rows = json.loads((tmp_path / "all.json").read_text())
    assert {row["component"]: row["quantity"] for row in rows} == {
        "BIKE": None,
        "007": "0.5",
        "WHEEL": "2",
        "=SPOKE": "36",
    }


def test_a_shared_subassembly_is_expanded_once(store, tmp_path):
    draft = Draft()
    for level in range(40):
        draft.set_line(f"A{level}", f"A{level + 1}", 1).set_line(
            f"A{level}", f"A{level + 1}", Decimal(2), position="2"
        )
    store.record(draft, author="engineering")
    assert ecstore.export(store.version(), tmp_path / "ladder.csv") == 81


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("export NOPE --output kept.csv", "there is no part NOPE"),
        ("bom BIKE --output kept.pdf", "cannot tell the format"),
        ("bom BIKE --output nowhere/kept.csv", "cannot write nowhere/kept.csv"),
        ("bom BIKE --output ecstore.db", "is the store itself"),
    ],
)
def test_a_refused_export_leaves_the_folder_as_it_was(bike, tmp_path, command, cause):
    (tmp_path / "kept.csv").write_text("mine")
    before = sorted(tmp_path.iterdir())
    assert cause in bike.refused(command)
    assert (sorted(tmp_path.iterdir()), (tmp_path / "kept.csv").read_text()) == (before, "mine")


def test_an_export_says_when_it_holds_a_deviation(cli):
    cli("record --effective 2031-01-01 --set TOP A 1")
    cli("record --effective 2031-02-01 --until 2031-02-28 --set TOP A 5")
    said = ["deviations" in cli(f"export --as-of 2031-{it}-10 --output e.csv").stderr for it in ("02", "03")]
    assert said == [True, False]
