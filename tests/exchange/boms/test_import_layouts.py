"""Every layout gives the same cart, however the file was saved."""

import csv
import io
import re
from decimal import Decimal
from pathlib import Path

import pytest

import ecstore
from ecstore.errors import InputError

SAMPLES = Path(__file__).parent / "samples"
LAYOUTS = {path.stem: [path] for path in sorted(SAMPLES.glob("*.csv"))}
LAYOUTS["assemblies"] = sorted((SAMPLES / "assemblies").iterdir())
CART = [
    ("CART", "FRAME", 1),
    ("CART", "RIVET", 1200),
    ("CART", "WHEEL", 2),
    ("FRAME", "TUBE", Decimal("2.5")),
    ("FRAME", "WHEEL", 1),
    ("WHEEL", "007", 36),
    ("WHEEL", "RIM", 1),
]


def lines(store):
    return sorted((line.parent, line.component, line.quantity) for line in store.version().lines())


@pytest.fixture
def load(store, tmp_path):
    def load(text, **options):
        (tmp_path / "TOP.csv").write_text(text, encoding="utf-8")
        return ecstore.import_files(store, [tmp_path / "TOP.csv"], author="planning", **options).readings[0]

    return load


def respelt(pattern, replacement):
    """For the values of a row, and not for its levels and item numbers."""
    return lambda row: [row[0], *(re.sub(f"^{pattern}$", replacement, cell) for cell in row[1:])]


ISO = r"(\d{4})-(\d\d)-(\d\d)"
SAVES = {
    "byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16 and tabs": {"encoding": "utf-16", "delimiter": "\t"},
    "Windows-1252": {"encoding": "cp1252"},
    "bars, all quoted": {"delimiter": "|", "quoting": csv.QUOTE_ALL},
    "upper case": {"header": str.upper},
    "lower case": {"header": lambda cell: cell if cell.isupper() else cell.lower()},
    "decimal commas": {"delimiter": ";", "row": respelt(r"(\d+)\.(\d+)", r"\1,\2")},
    "thousands marks": {"row": respelt("1200", "1,200.00")},
    "float noise": {"row": respelt(r"2\.5", "2.4999999999999996")},
    "decomposed accents": {"row": lambda row: [cell.replace("é", "e\u0301") for cell in row]},
    "day first": {"row": respelt(ISO, r"\3.\2.\1")},
    "month first": {"row": respelt(ISO, r"\2/\3/\1")},
}


def saved(path, folder, encoding="utf-8", header=str, row=list, **dialect):
    first, *rows = csv.reader(io.StringIO(path.read_text(encoding="utf-8")))
    with (folder / path.name).open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows([map(header, first), *map(row, rows)])
    return folder / path.name


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_cart_however_it_is_saved(tmp_path, layout):
    def imported(name, paths):
        with ecstore.create(tmp_path / f"{name}.db") as store:
            options = {"author": "planning", "parent": None if layout == "assemblies" else "CART"}
            ecstore.import_files(store, paths, **options)
            assert lines(store) == CART, name
            assert ecstore.import_files(store, paths, **options).receipt.empty, name
            days = [change.effective for change in store.log()]
            return days, list(store.version().lines()), store.version().parts()

    original = imported("original", LAYOUTS[layout])
    for name, how in SAVES.items():
        assert imported(name, [saved(path, tmp_path, **how) for path in LAYOUTS[layout]]) == original, name


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("part,qty\nA,2\nB,-\n", "TOP A 2, TOP B None"),
        ("part,qty\nA,2\n B,1\nC,1\n", "TOP A 2, TOP B 1, TOP C 1"),
        ("level,part,qty\n1,R,1\n2,A,2\n3,B,3\n", "A B 3, R A 2"),
        ("level,part,qty\n1,R,4\n2,A,2\n", "R A 2, TOP R 4"),
        ("level,part,qty\n0,A,2\n1,B,3\n0,C,1\n", "A B 3, TOP A 2, TOP C 1"),
        ("level,part,qty\n0,R,1\n1,A,2\n0,S,1\n1,A,3\n", "R A 2, S A 3"),
        ("level,part,qty\n0,R,\n1,S,1\n1,T,1\n2,S,2\n3,A,5\n", "R S 1, R T 1, S A 5, T S 2"),
        ("level,part,qty\n1,S,1\n2,A,1\n2,A,2\n1,S,3\n2,A,2\n2,A,1\n", "S A 1, S A 2, TOP S 1, TOP S 3"),
        ("item no,part,qty\n1,S,2\n2,T,1\n1.1,A,3\n2.1,B,4\n", "S A 3, T B 4, TOP S 2, TOP T 1"),
        ("item no,part,qty\n0,R,1\n1,S,2\n1.1,A,3\n", "R S 2, S A 3"),
        ("parent,level,part,qty\nR,1,S,2\nR,2,A,3\nQ,1,A,1\n", "Q A 1, R S 2, S A 3"),
        ("parent,part,qty\nR,,\n,A,2\n,B,1\nA,,\n,C,3\n", "A C 3, R A 2, R B 1"),
        ("parent,part,qty\nR,S,1\nR,T,1\nS,A,2\nQ,S,1\nQ,U,1\nS,A,2\n", "Q S 1, Q U 1, R S 1, R T 1, S A 2"),
        ("level,part,total qty\n1,S,2\n2,A,6\n1,B,1\n", "S A 3, TOP B 1, TOP S 2"),
        ('Designator,Value,Footprint\n"R1,R2",1k,0603\nR3,1k,0805\n', "TOP 1k 0603 2, TOP 1k 0805 1"),
        ("Name,Material,Qty\nPlate,Steel,1\nPlate,Oak,2\n", "TOP Plate (Oak) 2, TOP Plate (Steel) 1"),
        ("level,parent id,part,qty\n1,R,S,2\n2,5,A,3\n", "R S 2, S A 3"),
        ("part,qty\nS,2\n..A,3\n....B,4\nC,1\n", "A B 4, S A 3, TOP C 1, TOP S 2"),
        ("Level 1,Level 2,Level 3,Qty\nARM,,,2\n,PIN,,3\n,,TIP,4\n", "ARM PIN 3, PIN TIP 4, TOP ARM 2"),
        ("Level 1,Level 2,Part,Qty\nx,,S,2\n,x,A,3\n", "S A 3, TOP S 2"),
        ("part,Weight kg,Size M,Pro Max\nA,1,2,\nB,2,1,3\n", "Pro Max B 3, Size M A 2, Size M B 1"),
        ("Part Number,Name,Qty\n100,Plate,1\n,Glue,2\n", "TOP 100 1, TOP Glue 2"),
    ],
)
def test_the_structure_is_what_a_reader_would_take_it_for(store, load, text, expected):
    load(text)
    assert ", ".join(" ".join(map(str, line)) for line in lines(store)) == expected


TWO_ARMS = "level,part,qty\n1,L,1\n2,ARM,1\n3,A,1\n1,R,1\n2,ARM,1\n3,B,1\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO_ARMS, "row 6: ARM has other components or quantities than on row 3.*--distinguish"),
        ("level,part,qty\n0,R,1\n1,S,1\n2,R,1\n", r"row 4: R is inside .*\(row 2\).*--distinguish"),
        ("part,qty\nA,1\nTOP,1\n", "row 3: TOP is inside.*--distinguish"),
        ("level,part,qty\n1,A,1\n3,B,1\n", "row 3: level 3 has no row of level 2"),
        ("item no,part,qty\n1,A,1\n1.1,B,1\n2.1,C,1\n", "row 4: there is no item 2"),
        ("part,qty\n", "no rows"),
        ("part,Shelf,Bin\nA,1,2\nB,2,3\n", "--layout matrix or --layout parts"),
    ],
)
def test_a_structure_in_doubt_is_refused(store, load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
    assert lines(store) == []


def test_distinguish_gives_the_same_names_in_any_order(store, load):
    load(TWO_ARMS, distinguish=True)
    expected = [("ARM", "A"), ("ARM (2)", "B"), ("L", "ARM"), ("R", "ARM (2)"), ("TOP", "L"), ("TOP", "R")]
    assert [line[:2] for line in lines(store)] == expected
    header, *rows = TWO_ARMS.splitlines(keepends=True)
    load("".join([header, *rows[3:], *rows[:3]]), distinguish=True)
    assert len(store.log()) == 1


def test_distinguish_reaches_the_assemblies_above_and_a_part_named_as_its_assembly(store, load):
    load(TWO_ARMS.replace("1,R,1", "1,L,2").replace("3,B,1", "3,ARM,5"), distinguish=True)
    assert store.version().total_bom("TOP") == {
        "L": 1,
        "L (2)": 2,
        "ARM": 1,
        "ARM (3)": 2,
        "A": 1,
        "ARM (2)": 10,
    }


def test_other_columns_go_to_the_part_or_the_line_and_totals_go_nowhere(store, load):
    reading = load(
        "part,qty,Description,Material,Station,Total Price\nA,1,Left,Oak,10,5\nA,2,Right,Oak,20,10\nB,1,Nut,,,1\n"
    )
    version = store.version()
    assert (version.part("A"), version.part("B")) == ({"Material": "Oak"}, {"description": "Nut"})
    assert [line.fields for line in version.bom("TOP") if line.component == "A"] == [
        {"description": "Left", "Station": "10"},
        {"description": "Right", "Station": "20"},
    ]
    assert (
        "rows 2, 3: one part has different values of description, so each line keeps its own" in reading.notes
    )


def test_a_part_without_a_unit_takes_the_first_of_several(store, load):
    load("part,qty,unit\nWIRE,2,m\nWIRE,10cm,\nNUT,1,each\n")
    assert (store.version().part("WIRE"), store.version().part("NUT")) == ({"unit": "m"}, {})
