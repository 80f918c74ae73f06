"""Columns are known by the headers of common tools and languages, and by what they hold."""

import pytest

from ecstore.errors import InputError
from ecstore.exchange.columns.mapping import recognise
from ecstore.exchange.tables import header_words
from ecstore.exchange.tables.reader import read_table


@pytest.fixture
def columns(tmp_path):
    def columns(text, chosen=None, wanted=header_words.BOM):
        (tmp_path / "t.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return recognise(read_table(tmp_path / "t.csv", wanted=wanted), chosen or {}, wanted)

    return columns


def roles(found):
    """Each column's field; for a column of the user's own, `~` and the role in which it names a part."""
    naming = {place: role for role, place in found.naming.items()}
    return " ".join(
        "~" + naming.get(place, "") if name in found.custom else name for name, place in found.index.items()
    )


CASES = [
    (
        "ITEM NO.;PART NUMBER;DESCRIPTION;Material;QTY.|1;A;x;Steel;1|2;B;y;Steel;1",
        "row component description ~ quantity",
    ),
    ("ITEM NO.;PART NUMBER;QTY.|1;A;1|1.1;B;1|1.10;C;1", "outline component quantity"),
    ("Item;Part Number;Unit QTY;QTY;Item QTY|1;A;Each;2;2", "row component unit quantity ~"),
    ("Item;Quantity;Name|1;2;Bolt|2;1;Nut", "row quantity ~name"),
    ("Item;Quantity;Name|82066041;2;Bolt|82066042;1;Nut", "component quantity description"),
    ("Item;Quantity|1;2|2;1", "component quantity"),
    ("Item;Code;Qty|Hex bolt;B-1;2|Hex nut;N-1;2", "~name component quantity"),
    ("Name;Material;Count|Arm;6061;2|Leg;6061;2", "~name ~ quantity"),
    ("Reference;Value;Footprint;Qty|R1,R2;1k;0603;2", "designators ~value ~footprint quantity"),
    (
        "Id;Designator;Package;Quantity;Designation|1;R1;0603;1;1k",
        "row designators ~footprint quantity ~value",
    ),
    (
        "Comment;Designator;Footprint;LibRef;Quantity|1k;R1;0603;Res;1",
        "~value designators ~footprint ~device quantity",
    ),
    ("Qty;Value;Package;Parts;VALUE|2;1k;0603;R1, R2;", "quantity ~value ~footprint designators ~"),
    ("Part;Value;Device;Package|R1;1k;R-EU;0603", "designators ~value ~device ~footprint"),
    ("Part;Qty|R1;2|R2;1", "component quantity"),
    (
        "Component;Part;References;Value;Footprint;Qty|1;R;R1;1k;0603;1|2;C;C1;1u;0603;1",
        "row ~device designators ~value ~footprint quantity",
    ),
    (
        "Explosion level;Item;Component number;Object description;Comp. Qty (CUn);Component unit|.1;0010;A;x;1;PC",
        "level row component description quantity unit",
    ),
    ("Material;Component;Quantity|P-1;A-1;1|P-1;A-2;1", "parent component quantity"),
    (
        "Product;Quantity;BoM Lines/Component;BoM Lines/Quantity|Desk;1;Leg;4|;;Top;1",
        "parent component quantity",
    ),
    ("Item;Item Code (Items);Qty (Items);UOM (Items)|Desk;Leg;4;Nos", "parent component quantity unit"),
    (
        "parent_id;parent_ipn;part_id;part_ipn;quantity;reference|1;P;2;A;1;R1",
        "~ parent ~ component quantity designators",
    ),
    ("Product;Part number;Qty|Desk;A;1|Desk;B;1", "parent component quantity"),
    ("Part number;Qty;Assembly|A;1;SMT|B;1;THT", "component quantity ~"),
    ("Pos.;Sachnummer;Benennung;Menge;ME|10;A;x;1;St", "row component description quantity unit"),
    ("Repère;Référence;Désignation;Qté|1;A-100;x;1", "row component description quantity"),
    ("Nivel;Código;Descripción;Cantidad;Unidad|1;A;x;1;ud", "level component description quantity unit"),
    ("Item;Código;Descrição;Qtde.|1;A;x;1", "row component description quantity"),
    ("Livello;Codice;Descrizione;Q.tà;U.M.|1;A;x;1;pz", "level component description quantity unit"),
    ("Artikelnummer;Omschrijving;Aantal|A;x;1", "component description quantity"),
    ("Поз.;Обозначение;Наименование;Кол.|1;A;x;1", "row component description quantity"),
    ("序号;物料编码;名称;用量;位号|1;A;x;1;R1", "row component description quantity designators"),
    ("親品番;子品番;員数|P;A;1", "parent component quantity"),
    ('"Part\nNumber";Menge / Qty;单位 Unit|A;1;m', "component quantity unit"),
    ("Part;Total Qty;Qty;Cost;Price|A;6;2;3;1.5", "component ~ quantity ~ cost"),
    ("Part;Unit cost (USD);Total cost;Lead time (weeks)|A;1;2;3", "part cost ~ ~"),
    ("Part;Small;Large;Total|A;1;2;3", "part ~ ~ ~"),
]


@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize(("text", "expected"), CASES)
def test_headers_and_values_give_the_fields(columns, text, expected, case):
    assert roles(columns(case(text))) == expected


def test_equal_candidates_are_refused_until_one_is_chosen(columns):
    with pytest.raises(InputError, match="--map quantity=2 or --map quantity=3"):
        columns("Part;Qty;Menge|A;1;2")
    assert columns("Part;Qty;Menge|A;1;2", {"quantity": 3}).index["quantity"] == 2
    assert columns("Part;Qty;Menge|A;1;1").index["quantity"] == 1


def test_quantities_for_a_batch_are_not_taken_for_one(columns):
    found = columns("Product;Quantity;BoM Lines/Component;BoM Lines/Quantity|Desk;10;Leg;40")
    assert (found.index["quantity"], found.owner) == (3, {"batch": 1})


def test_a_repeated_header_keeps_both_columns(columns):
    assert columns("Part;Qty;Colour;COLOUR|A;1;red;blue").custom == ["Colour", "COLOUR (2)"]


def test_a_prefix_names_a_field_exactly(columns):
    found = columns("part;line:Qty;part:unit|A;1;m")
    assert (found.index, found.line, found.part) == ({"part": 0}, {"Qty": 1}, {"unit": 2})


def test_an_error_is_no_part_number(columns):
    with pytest.raises(InputError, match="row 3, column 'Part': #N/A"):
        columns("Part;Qty|#4 screw;1|#N/A;1")


def test_demand_has_its_own_words(columns):
    found = columns(
        "Product;Qty;Due date;Serial no.;Branch|A;1;2024-01-01;7;main", wanted=header_words.DEMAND
    )
    assert roles(found) == "part quantity due serial branch"
