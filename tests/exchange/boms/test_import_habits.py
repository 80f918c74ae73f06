"""The habits of particular tools, and of people who keep a BOM by hand."""

import pytest

import ecstore
from ecstore.errors import InputError
from ecstore.exchange.boms.identity import rating
from ecstore.exchange.columns.mapping import recognise
from ecstore.exchange.tables import header_words
from ecstore.exchange.tables.reader import read_table


@pytest.fixture
def load(store, tmp_path):
    def load(text, **options):
        (tmp_path / "TOP.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return ecstore.import_files(store, [tmp_path / "TOP.csv"], author="planning", **options)

    return load


def lines(store):
    found = store.version().lines()
    return ", ".join(sorted(f"{line.parent}>{line.component} {line.quantity or 'AR'}" for line in found))


ODOO = "Product,Quantity,BoM Lines/Component,BoM Lines/Quantity"
CASES = {
    "a root with no level": ("Level,Part,Qty|,R,|1,A,2|2,B,1", "A>B 1, R>A 2"),
    "headings among levels": ("Level,Part,Qty|,Metal,|1,A,2|,Wood,|1,B,1", "TOP>A 2, TOP>B 1"),
    "a fenced table": ("```csv|Part,Qty|A,1|B,2|```", "TOP>A 1, TOP>B 2"),
    "a drawn tree": (
        "Part,Qty|Cart,1|├─ Wheel,2|│  └─ Spoke,3|└─ Frame,1|   └─ Tube,4",
        "Cart>Frame 1, Cart>Wheel 2, Frame>Tube 4, Wheel>Spoke 3",
    ),
    "single, then grouped": (
        "Item,Qty,Reference(s),Value|,,C1,1u|,,C2,1u|,,R1,1k||"
        'Collated Components:||Item,Qty,Reference(s),Value|1,2,"C1, C2",1u|2,1,R1,1k',
        "TOP>1k 1, TOP>1u 2",
    ),
    "ranges": ('Designator,Value|"R1-R4, R7",1k|C1,1u', "TOP>1k 5, TOP>1u 1"),
    "words for quantities": ("Part,Qty|A,1 (DNF)|B,a lot|C,2 spools", "TOP>A 1, TOP>B AR, TOP>C 2"),
    "a total with more words": ("Item,Qty,Price|A,4,1|B,2,1|Total with shipping,,9", "TOP>A 4, TOP>B 2"),
    "names with no header": (",Vendor,Qty|Switch,Shop,1|Foot,Shop,4", "TOP>Foot 4, TOP>Switch 1"),
    "a plain name": ("Identifier,Plain Name,Part Number|U1,Timer,T-1|J1,Jack,", "TOP>Jack 1, TOP>T-1 1"),
    "a recipe": ("recipe,component_item_nr,qty|P,A,1|Q,A,2", "P>A 1, Q>A 2"),
    "product codes": ("productCode,materialCode,usage|P1,M1,1|P1,M2,2", "P1>M1 1, P1>M2 2"),
    "long names of keys": ("parent_item_id,child_item_id,qty_per|1,21,2|2,21,3", "1>21 2, 2>21 3"),
    "a BOM's id": ("BOM ID,Component ID,Qty|P,A,1|P,B,1|Q,A,3|Q,C,1", "P>A 1, P>B 1, Q>A 3, Q>C 1"),
    "a supplier's id": ("Supplier ID,Component,Qty|S,A,1|S,B,1|T,C,3", "TOP>A 1, TOP>B 1, TOP>C 3"),
    "row numbers with gaps": ("Component,References,Value,Qty|1,C1 C2,1u,2|4,R1,1k,1", "TOP>1k 1, TOP>1u 2"),
    "Odoo in French": (
        "Produit,Quantité,Lignes de nomenclature/Composant,Lignes de nomenclature/Quantité"
        "|Table,1,Pied,4|,,Vis,8|Pied,1,Bois,2",
        "Pied>Bois 2, Table>Pied 4, Table>Vis 8",
    ),
    "Odoo with own codes": (
        "Product Shop Code,BoM Lines/Product Template/Shop Code,BoM Lines/Quantity|P,A,1|Q,A,2|,B,3",
        "P>A 1, Q>A 2, Q>B 3",
    ),
    "ERPNext in German": (
        "ID,Artikel,Menge,ID (Artikel),Artikel-Code (Artikel),Menge (Artikel)|B-1,P,1,x1,A,2|,,,x2,B,3|B-2,Q,1,x3,A,4",
        "P>A 2, P>B 3, Q>A 4",
    ),
    "ERPNext with a row for the product": (
        "ID,Item,Quantity,Item Name,Item Code (Items),Qty (Items)|B-1,P,1,Desk,,|,,,,A,2|,,,,B,3",
        "P>A 2, P>B 3",
    ),
    "InvenTree without IPNs": (
        "level,parent_part_id,parent_part_ipn,parent_part_name,part_id,part_ipn,part_name,quantity"
        "|1,90,,Robot,5,,Arm,2|2,5,,Arm,7,,Pin,3",
        "Arm>Pin 3, Robot>Arm 2",
    ),
    "InvenTree with some IPNs": (
        "BOM Level,Parent ID,Parent IPN,Parent Name,Part ID,Part IPN,Part Name,quantity"
        "|1,90,,Robot,5,A-1,Arm,2|2,5,A-1,Arm,7,,Pin,3",
        "A-1>Pin 3, Robot>A-1 2",
    ),
    "InvenTree with only the parent's key": (
        "Assembly,Component,Component.IPN,Component.Name,Quantity|90,5,A-1,Arm,2|90,7,,Pin,3",
        "TOP>A-1 2, TOP>Pin 3",
    ),
    "ids that are part numbers": ("Parent ID,Parent Name,Part ID,Part Name,Qty|90,Robot,5,Arm,2", "90>5 2"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_habit_gives_its_lines_once(store, load, case):
    text, expected = CASES[case]
    load(text)
    assert lines(store) == expected
    assert load(text).receipt.empty


def test_a_remark_on_a_quantity_is_told_unless_it_holds_a_number(load):
    assert any("row 2" in note and "(DNF)" in note for note in load("Part,Qty|A,1 (DNF)").readings[0].notes)
    with pytest.raises(InputError, match="row 2"):
        load("Part,Qty|A,4 (pack of 10)")


def test_a_column_that_may_be_the_parent_is_told(load):
    notes = load("Kit,Part,Qty|P,A,1|P,B,1|Q,A,3|Q,C,1").readings[0].notes
    assert any("'Kit'" in note and "--map parent=1" in note for note in notes)


def test_the_quantity_that_a_bom_makes_is_its_batch(store, load):
    load(f"{ODOO}|Desk,10,Leg,40|,,Top,10|Leg,2,Wood,1")
    assert lines(store) == "Desk>Leg 40, Desk>Top 10, Leg>Wood 1"
    assert [store.version().part(part)["batch"] for part in ("Desk", "Leg")] == [10, 2]
    load(f"{ODOO}|Desk,1,Leg,4|,,Top,1")
    assert store.version().part("Desk")["batch"] == 1
    with pytest.raises(InputError, match="row 2, column 'Quantity'"):
        load(f"{ODOO}|Desk,0,Leg,4")


def test_a_batch_is_kept_beside_a_mapped_component_and_its_cost(store, load):
    load("Item,Quantity,What,Qty (Items),Rate (Items)|P,5,Q,2,7|Q,4,A,1,3", columns={"component": "What"})
    part = store.version().part("Q")
    assert (lines(store), part["batch"], part["cost"]) == ("P>Q 2, Q>A 1", 4, 7)


def test_two_boms_of_one_product_are_not_added_up(store, load):
    text = f"{ODOO}|Desk,1,Leg,4|,,Top,1|Desk,1,Leg,3"
    with pytest.raises(InputError, match=r"row 4: a second BOM of Desk.*row 2.*--distinguish"):
        load(text)
    load(text, distinguish=True)
    assert lines(store) == "Desk (2)>Leg 3, Desk>Leg 4, Desk>Top 1"


def test_a_row_with_a_due_date_is_no_total(tmp_path):
    (tmp_path / "a.csv").write_text("part,quantity,due\nBIKE,1,4\n,1,5\nTotal,,\n")
    table = read_table(tmp_path / "a.csv")
    recognise(table, {}, header_words.DEMAND)
    assert (table.rows[-1], table.dropped) == (("", "1", "5"), {4: ("Total", "", "")})


RUSSIAN = ["Втулка стальная", "Болт с шестигранной головкой", "Гайка", "Корпус редуктора"]
JAPANESE = ["六角ボルト", "チップ抵抗", "ばね座金", "ステンレスのねじ"]


def saved(tmp_path, names, encoding):
    (tmp_path / "a.csv").write_text(
        "name,qty\n" + "".join(f"{name},1\n" for name in names), encoding=encoding
    )
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (RUSSIAN, "cp1251"),
        (RUSSIAN, "koi8_r"),
        (JAPANESE, "cp932"),
        (["六角螺栓", "贴片电阻", "电容", "不锈钢垫片", "电源开关", "连接器"], "gb18030"),
    ],
)
def test_another_alphabet_under_an_english_header_is_detected(tmp_path, names, encoding):
    table = read_table(saved(tmp_path, names, encoding))
    assert table.column(0) == names
    assert "give --encoding" in table.notes[0]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["육각 볼트", "저항", "와셔", "전원 스위치"], "cp949"),
        (["Βίδα εξάγωνη", "Παξιμάδι", "Ροδέλα"], "cp1253"),
    ],
)
def test_an_alphabet_that_is_not_detected_is_refused(tmp_path, names, encoding):
    with pytest.raises(InputError, match="--encoding"):
        read_table(saved(tmp_path, names, encoding))


def test_a_long_run_of_digits_is_no_rating():
    assert (rating("4k7"), rating("9" * 5000 + "x")) == (4700, None)
