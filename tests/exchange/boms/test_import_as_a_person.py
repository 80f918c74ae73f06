"""Which rows are one part, which are no lines, and what is said when that is in doubt."""

import os
import pty
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest
import xlwt

import ecstore
from ecstore.errors import InputError, NotFoundError


@pytest.fixture
def load(store, tmp_path):
    def load(text, name="bom.csv", **options):
        (tmp_path / name).write_text(text.replace("¶", "\n"), encoding="utf-8")
        return ecstore.import_files(
            store, [tmp_path / name], author="planning", **{"parent": "TOP"} | options
        )

    return load


def bought(store, top="TOP", **when):
    version = store.version(**when)
    return {part: it for part, it in version.total_bom(top).items() if it and not version.bom(part)}


SURE = {
    "a kind": (
        "Component,Value,Qty¶Resistor,1k,4¶Resistor,1M,2¶Resistor,1m,1",
        "Resistor (1k) 4, Resistor (1M) 2, Resistor (1m) 1",
    ),
    "a catalogue number": ("Ref,Value,Footprint,LCSC¶C1,0.1u,0603,C1466¶C2,100nF,0603,C1466", "0.1u 0603 2"),
    "a value that is a use": ("Ref,Value,MPN,Qty¶J1,IN,PJ-301,1¶J2,OUT,PJ-301,1", "PJ-301 2"),
    "two shops": (
        "Name,Qty,Supplier,Supplier Ref.No¶Nut M3,4,Contoso,N-1003¶nut m3,2,Northwind,77120",
        "Nut M3 6",
    ),
    "kinds of designator": (
        "Designator,Comment,Footprint¶C1,10u,0805¶L1,10u,0805",
        "10u 0805 (C) 1, 10u 0805 (L) 1",
    ),
    "a wrapped name": ('Part Number,Qty¶"LONG_NA¶ME",2¶LONG_NAME,3', "LONG_NAME 5"),
    "words of a header": ("Nom du composant,Quantité par robot,Qty in box¶Vis,4,100", "Vis 4"),
    "misspelt headers": ("Descripton,Quantiy¶Beam,1¶Rafter,10", "Beam 1, Rafter 10"),
    "other languages": ("Lp.;Nazwa;Ilość¶1;Śruba;4¶2;Silnik;1", "Śruba 4, Silnik 1"),
    "the price decides": ("Name,Amount,Price,Amount¶Screw,12,2,24¶Belt,2,3,6", "Screw 12, Belt 2"),
    "totals over levels": ("Level,Part,Comp. Qty,Component qty¶1,S,2,2¶2,A,6,3", "A 6"),
    "charges and sums": ("Item,Qty,Price,Total¶Hull,2,4,8¶Tax (7%),,,1¶Shipping,1,3,3¶To pay,,,12", "Hull 2"),
    "a heading with its sum": ("Item,Qty,Price,Total¶Frame,,,8¶Rail,2,4,8", "Rail 2"),
    "continued designators": (
        "Item\tQuantity\tReference\tPart¶1\t3\tC1,C2,\t1uF¶\t\tC3\t¶2\t1\tR1\t1K",
        "1uF 3, 1K 1",
    ),
    "aligned columns": (
        "Partlist¶¶Part  Value  Package¶C1    100n   C0805¶C2    100n   C0805¶R10   1k 1%  R0603",
        "100n C0805 2, 1k 1% R0603 1",
    ),
    "a page of tables": (
        "# Parts¶¶| Item | Qty |¶|---|:-:|¶| **Frame** | |¶| [Rail](http://example.com) | 2 |¶| ~~Belt~~ | 1 |¶¶"
        "Count | File¶--|--¶4 | `foot.stl`¶¶| Signal | Pin |¶|--|--|¶| PWM | 5 |",
        "Rail 2, foot.stl 4",
    ),
    "a heading for what is not fitted": ("Designator,MPN,Qty¶R1,RC1,1¶Do not populate,,¶R2,RC2,1", "RC1 1"),
    "a kind of contact": ("Ref,Value,Qty¶SW1,NC,1¶R1,NC,1¶R2,8k/NC,1¶R3,1k,1", "NC 1, 1k 1"),
    "for one board": ("Part Number,Order Qty,Per Board¶A-1,200,2¶B-1,100,1", "A-1 2, B-1 1"),
    "nested bullets": ("- 2 x Wheel¶  - 32 x Spoke¶  - 1 x Rim¶- 1 x Frame", "Spoke 64, Rim 2, Frame 1"),
    "the parents' own terms": ("Parent,Ident,Name,Qty¶TOP,W-1,Wheel,2¶W-1,S-1,Spoke,32", "S-1 64"),
    "a table of sums": ("Part,Qty,Price¶Arm,2,1¶,,¶Total cost:,Electrical,Mechanical¶1 unit,40,2", "Arm 2"),
    "a total under a guessed header": ("Nazwa,Cena,Ilość,Wartość¶Silnik,2,3,6¶,,Suma,6", "Silnik 3"),
    "the fuller part column": (
        "PART NUMBER,Part No,Qty¶Plate,T271,8¶Holder,,1¶Arm,,2¶Bar,,3",
        "Plate 8, Holder 1, Arm 2, Bar 3",
    ),
    "arrows": ("Name,Qty¶Wheel,2¶↳ Spoke,32¶↳ Rim,1¶Frame,1", "Spoke 64, Rim 2, Frame 1"),
    "placeholders": ("Part Number,Name,Qty¶NEW,Lid,1¶NEW,Base,2", "Lid 1, Base 2"),
    "thousands": ("Part Number;Qty;Price;Total¶A1;10;0,15;1,50¶A2;1.000;0,01;10,00", "A1 10, A2 1000"),
    "bullets": ("# Parts¶- 2 x Hinge¶- 8x Screw, 4 mm", "Hinge 2, Screw, 4 mm 8"),
}
WARNED = {
    "a copied number": (
        "Ref,Value,LCSC¶R1,10k,C2580¶R2,47k,C2580",
        "10k 1, 47k 1",
        "describe different things",
    ),
    "an assortment": (
        "Name,Qty,Order code¶Screw M3x8,4,BN610¶Screw M3x12,2,BN610",
        "Screw M3x8 4, Screw M3x12 2",
        "BN610",
    ),
    "one number": ("Part Number,Value,Qty¶R-1,1k,1¶R-1,2k,2", "R-1 3", "'Value' differs"),
    "two spellings": ("Name,Qty¶Nut M5,4¶M5 nut,2", "Nut M5 4, M5 nut 2", "may be one"),
    "two prices": ("Name,Qty,Price¶Fan,1,4¶Fan,2,9", "Fan 3", "'Price' differs"),
    "a bare number": (
        "Component,Number¶Motor,4¶Frame,1¶Screw,12",
        "Motor 4, Frame 1, Screw 12",
        "by its values alone",
    ),
    "no header": (
        "".join(f"Part {it},{it % 3 + 1}¶" for it in range(5)),
        "Part 0 1, Part 1 2, Part 2 3, Part 3 1, Part 4 2",
        "header",
    ),
    "a rival": ("Part,Qty,Qty per¶A,200,2", "A 2", "--map quantity=2"),
    "a footnote": ("Part,Qty¶A,6*¶B,1", "A 6, B 1", "'6*' is taken as 6"),
    "no quantity": ("Part,Qty¶A,2¶B-1,¶C,1", "A 2, C 1", "row 3: no quantity"),
    "designators": ('Ref,Value,Qty¶"R1,R2",1k,3', "1k 3", "not the number of designators"),
    "a row's total": ("Part,Qty,Price,Total¶A,2,4,8¶B,3,1,30", "A 2, B 3", "row 3: 'Qty' × 'Price'"),
    "a footer": ("Part,Name,Qty¶A,Arm,2¶B,Bar,3¶Total,,9", "A 2, B 3", "come to 5"),
    "an assembly": ("Name,Qty¶Pump assembly,1¶Rotor,1", "Pump assembly 1, Rotor 1", "may be an assembly"),
    "an assembly with no quantity": ("Level,Part,Qty¶1,S,¶2,A,3¶1,B,1", "A 3, B 1", "taken once"),
    "some not fitted": ('Ref,Value,Qty,Note¶"R1,R2",1k,2,R2 is DNP', "1k 2", "may not be fitted"),
    "any make": (
        "MPN,Description,Qty¶any make,33pF,3¶any make,10nF,14",
        "any make (33pF) 3, any make (10nF) 14",
        "is added",
    ),
    "a bare board": ("Part Number,Description,Qty¶P-1,Unpopulated PCB,1", "P-1 1", "may not be fitted"),
    "a warning on a label": ("Part,Qty,Note¶A,1,Do not install dry", "A 1", "may not be fitted"),
    "one place of three": (
        'Designator,Part Number,Qty,DNP¶"R1,R2,R3",RES,3,R2',
        "RES 3",
        "may not be fitted",
    ),
    "a price unit": ("Part Number,Qty,Price,Per¶S-1,8,4.50,100", "S-1 8", "whatever 'Per' says"),
    "currencies": ("Part,Qty,Price,Currency¶A,1,500,JPY¶B,1,5,USD", "A 1, B 1", "currencies"),
    "for several": ("Part,Qty for 10 units¶A,20", "A 20", "for one product"),
    "a parent by another name": ("Part,Qty,Mother¶W,2,B¶R,1,W¶S,3,W", "W 2, R 1, S 3", "--map parent=3"),
    "two products": (
        "Part,Name,Qty¶H-1,Hub,1¶,,¶Assembly: P-2,,¶H-2,Hub,1",
        "H-1 1, H-2 1",
        "'Assembly: P-2'",
    ),
    "a repeated section": (
        "Name,Qty,Shop¶Leg x 6,,¶Foot,1,A¶Pin,2,A",
        "Foot 1, Pin 2",
        "added to the others",
    ),
}


@pytest.mark.parametrize("case", [*SURE, *WARNED])
def test_a_file_gives_what_a_reader_would_buy_and_warns_only_in_doubt(store, load, case):
    text, expected, *doubt = (SURE | WARNED)[case]
    (reading,) = load(text).readings
    pairs = (it.rsplit(" ", 1) for it in expected.replace("Screw, ", "Screw,\0").split(", "))
    assert bought(store) == {name.replace("\0", " "): int(quantity) for name, quantity in pairs}
    assert any(doubt[0] in it for it in reading.warnings) if doubt else reading.warnings == (), (
        reading.warnings
    )
    assert set(reading.warnings) <= set(reading.notes)
    assert load(text).receipt.empty


@pytest.mark.parametrize("quantity", ["1 (x6)", "2 x 3", "2-3", "2 or 3", "5 thousand", "1 2"])
def test_a_quantity_that_has_two_readings_is_refused(load, quantity):
    with pytest.raises(InputError, match="row 2"):
        load(f"Part,Qty¶A,{quantity}¶B,1¶C,2")


@pytest.mark.parametrize(
    ("header", "marked", "plain"),
    [
        ("DNP", "x", ""),
        ("Populate", "No", "Yes"),
        ("Notes", "Do not fit", "Hand solder"),
        ("Config", "DNF", ""),
    ],
)
def test_a_part_that_is_not_fitted_is_listed_and_counts_for_nothing(store, load, header, marked, plain):
    text = f'Reference,Value,Qty,Price,{header}¶"R1,R2",1k,2,1,{plain}¶R3,1k,1,1,MARK¶J1,Debug,0,,MARK'
    load(text.replace("MARK", marked), effective="2024-01-01")
    store.create_pivot(as_of="2024-01-15")
    version = store.version(as_of="2024-01-20")
    lines = {(it.component, it.quantity, it.fields.get("fitted")) for it in version.bom("TOP")}
    assert lines == {("1k", 2, None), ("1k", 1, "no"), ("Debug", 1, "no")}
    assert bought(store) == {"1k": 2} and ecstore.costs(version)["TOP"].cost == 2
    assert {
        it.part: it.quantity for it in ecstore.Plan(version, {"TOP": 5}).requirements() if it.quantity
    } == {"TOP": 5, "1k": 10}
    load(text.replace("MARK", plain), effective="2024-02-01")
    assert bought(store) == {"1k": 3}
    store.verify()


def test_a_family_may_fit_a_part_in_one_variant_and_not_in_another(cli):
    def needed(size):
        rows = cli.rows(f"requirements --demand TOP=1 --set size={size}", "part", "quantity")
        return {part for part, quantity in rows if quantity != "0" and len(part) == 1}

    sheet = "Part,Qty,DNP,Condition\nA,1,x,size = S\nA,1,,size = L\nB,1,,size = S\n"
    Path("a.csv").write_text(sheet)
    cli("import a.csv --family TOP")
    assert (needed("S"), needed("L")) == ({"B"}, {"A"})
    assert ("A", "1", "0", "no") in cli.rows(
        "generate TOP --set size=S", "part", "quantity", "total", "fitted"
    )
    cli("bom TOP --generic --output g.csv")
    assert "nothing is recorded" in cli("import g.csv --family TOP").output
    Path("a.csv").write_text(sheet.replace(",x,", ",,"))
    cli("import a.csv --family TOP")
    assert needed("S") == {"A", "B"}


def test_not_fitted_shows_in_a_tree_and_holds_through_an_export(cli):
    Path("a.csv").write_text("Part,Qty,DNP\nA,2,\nB,1,DNP\n")
    cli("import a.csv --parent TOP")
    assert ("B", "1", "0", "no") in cli.rows("bom TOP", "part", "quantity", "total", "fitted")
    cli("export --output b.csv")
    assert "nothing is recorded" in cli("import b.csv").output


def test_a_part_keeps_its_name_as_namesakes_come_and_go(store, load):
    header = "Name,Material,Qty¶"
    load(header + "Shelf,Glass,3", effective="2024-01-01")
    load(header + "Shelf,Steel,1¶Shelf,Glass,3", effective="2024-02-01")
    load(header + "Shelf,Steel,1", effective="2024-03-01")
    assert bought(store, as_of="2024-02-01") == {"Shelf": 3, "Shelf (Steel)": 1}
    assert bought(store) == {"Shelf (Steel)": 1}
    assert store.version().part("Shelf") == {"Material": "Glass"}


def test_another_products_part_is_shared_only_if_nothing_about_it_changes(store, load):
    load("Name,Qty,Cost¶Housing,1,4¶Screw,2,1", parent="CLOCK")
    pump = "Name,Qty,Cost¶Housing,1,90¶Screw,3,1"
    assert len(load(pump, parent="PUMP").readings[0].warnings) == 2
    assert bought(store, "PUMP") == {"Housing (PUMP)": 1, "Screw": 3}
    assert load(pump, parent="PUMP").receipt.empty
    warnings = load("Name,Qty,Cost¶Housing,1,95¶Screw,3,2", parent="PUMP").readings[0].warnings
    assert [store.version().part(it)["cost"] for it in ("Housing", "Housing (PUMP)")] == [4, 95]
    assert len(warnings) == 1 and "CLOCK" in warnings[0]
    load(pump, parent="FAN", columns={"component": "Name"})
    assert store.version().part("Housing")["cost"] == 90


def test_a_guess_leaves_a_column_that_the_store_keeps_as_a_field(store, load):
    text = "Name,Qty,Approx price each¶Fan,1,4"
    load(text, columns={"cost": None})
    assert load(text).receipt.empty
    load(text.replace("Fan", "Pump"), parent="OTHER")
    assert store.version().part("Pump") == {"cost": 4}


def test_a_price_for_the_whole_row_is_divided_unless_the_column_is_named(store, load):
    text = "Item,Quantity,Price¶Wheel,4,8.00¶Motor,3,10¶Total,,18.00"
    load(text)
    assert [store.version().part(it)["cost"] for it in ("Wheel", "Motor")] == [2, Decimal("3.3333333333")]
    load(text, columns={"cost": "Price"})
    assert store.version().part("Wheel")["cost"] == 8


def write_xlsx(path):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in (["Part Number", "Qty", "Scrap"], [417, 2], ["SPOKE", 36, 0.055], ["RIM", 1]):
        sheet.append(row)
    sheet["A2"].number_format, sheet["C3"].number_format = "00000", "0%"
    sheet["A3"].alignment = sheet["A4"].alignment = openpyxl.styles.Alignment(indent=1)
    book.save(path)


def write_xls(path):
    book, indented = xlwt.Workbook(), xlwt.easyxf("align: horz left, indent 1")
    sheet = book.add_sheet("S")
    styles = {417: xlwt.easyxf("", "00000"), 0.055: xlwt.easyxf("", "0%"), "SPOKE": indented, "RIM": indented}
    for at, row in enumerate((["Part Number", "Qty", "Scrap"], [417, 2], ["SPOKE", 36, 0.055], ["RIM", 1])):
        for place, cell in enumerate(row):
            sheet.write(at, place, cell, styles.get(cell, xlwt.Style.default_style))
    book.save(path)


@pytest.mark.parametrize("write", [write_xlsx, write_xls])
def test_a_sheet_is_read_as_it_shows(store, tmp_path, write):
    write(tmp_path / "a.xlsx")
    ecstore.import_files(store, [tmp_path / "a.xlsx"], author="planning", parent="TOP")
    assert store.version().total_bom("TOP") == {"00417": 2, "SPOKE": Decimal("75.96"), "RIM": 2}


def test_a_profile_reads_the_next_file_with_its_header(store, load):
    header, how = (
        "Export¶Ident,Wert A,Wert B¶",
        {"columns": {"component": "Ident", "quantity": 3}, "decimal": "comma"},
    )
    load(header + "AXLE,200,2", save_profile="erp", dry_run=True, **how)
    assert store.profiles() == []
    load(header + "AXLE,200,2", save_profile="erp", **how)
    notes = load(header.upper() + 'AXLE,200,"1,500"').readings[0].notes
    assert bought(store) == {"AXLE": Decimal("1.5")} and "profile erp" in notes[0]
    load(header + "AXLE,200,2", columns={"qty": "Wert A"})
    assert bought(store) == {"AXLE": 200}
    with pytest.raises(InputError, match=r"no (part|component|quantity) column"):
        load(header + "AXLE,200,2", profile="none")
    with pytest.raises(InputError, match="another header"):
        load("Ident,Wert B,Wert A¶AXLE,2,200", profile="erp")
    with pytest.raises(NotFoundError, match="did you mean erp"):
        load(header + "AXLE,200,2", profile="erb")
    store.verify()


def test_an_ignored_column_is_no_field_at_all_and_a_profile_keeps_that(store, load):
    header = "Part,Qty,Unit price,Menge,Shelf¶"
    load(header + "AXLE,2,9,70,B4", ignore=["unit price", 4, "Shelf"], save_profile="erp")
    assert bought(store) == {"AXLE": 2} and not store.version().part("AXLE")
    load(header + "AXLE,3,9,70,B4", columns={"cost": "Unit price"})
    assert bought(store) == {"AXLE": 3} and store.version().part("AXLE") == {"cost": 9}
    for wrong, cause in (("Price", "no such column"), ([6], "no such column"), ([None], "takes headers")):
        with pytest.raises(InputError, match=cause):
            load(header + "AXLE,4,9,70,B4", ignore=wrong)


@pytest.mark.parametrize(("cell", "warns"), [("base = mobile", True), ("not fixed", True), ("used", False)])
def test_conditions_that_a_plain_import_adds_up_are_warned_of(load, cell, warns):
    (reading,) = load(f"Part,Qty,Condition¶LEG,1,¶CASTOR,4,{cell}").readings
    assert any("150% BOM" in it for it in reading.warnings) == warns


@pytest.mark.parametrize(("header", "cost"), [("Price", 2), ("Unit price", 8), ("Cost each", 8)])
def test_a_total_makes_prices_those_of_whole_rows_unless_their_header_says_otherwise(
    store, load, header, cost
):
    load(f"Part,Qty,{header}¶PEG,4,8¶PANEL,2,12¶Total,6,20")
    assert store.version().part("PEG")["cost"] == cost


def test_warnings_come_last_and_apart(cli):
    Path("a.csv").write_text("Part,Qty\nA,6*\nB,1\n")
    *others, last = cli("import a.csv").stderr.splitlines()
    assert last.startswith("Warning: a.csv: row 2") and not any("6*" in it for it in others)


@pytest.mark.parametrize(("typed", "quantity"), [("2\n", 5), ("0\n", None)])
def test_a_terminal_is_asked_and_the_answer_can_be_kept(tmp_path, typed, quantity):
    (tmp_path / "a.csv").write_text("Part,Qty,Menge\nA,1,5\n")
    ecstore.create(tmp_path / "s.db").close()
    ours, theirs = pty.openpty()
    os.write(ours, typed.encode())
    words = ["import", "a.csv", "--store", "s.db", "--save-profile", "erp", "--author", "planning"]
    done = subprocess.run(
        [sys.executable, "-m", "ecstore", *words],
        cwd=tmp_path,
        stdin=theirs,
        stderr=theirs,
        stdout=subprocess.PIPE,
        timeout=60,
    )
    shown = os.read(ours, 10_000).decode()
    os.close(ours), os.close(theirs)
    assert "2. the quantity is 'Menge' (5)" in shown and done.returncode == (quantity is None)
    with ecstore.open(tmp_path / "s.db") as store:
        assert [it.quantity for it in store.version().lines()] == [quantity] * bool(quantity)
        assert [it.settings for it in store.profiles()] == [("map=quantity=3",)] * bool(quantity)
