"""150% sheets, into a store and out of it."""

import pytest
from bikes import DRIVES, EVERY, SHEET, by_hand
from lamps import FEB, JAN, JUN

ODOO = """Product,BoM Lines/Component,BoM Lines/Quantity,BoM Lines/Apply on Variants
DESK,TOP,1,
,OAK-LEG,4,Legs: Oak
,STEEL-LEG,4,Legs: Steel
,OIL,2,"Legs: Oak, Legs: Ash, Color: White"
,TAR,1,Color: Black
"""


def test_every_variant_has_the_rows_whose_conditions_hold(bikes):
    assert [bikes.one(**it) for it in EVERY] == [by_hand(**it) for it in EVERY]


def test_the_same_sheet_again_records_nothing_and_an_edited_one_only_its_difference(bikes, cli):
    bikes.load(day=FEB)
    assert len(cli.rows("log")) == 1
    cli(f"record --effective {JUN} --set BIKE BELT 2")
    bikes.load(SHEET.replace("LAMP,2", "LAMP,3"), "--family BIKE --id MORE", FEB)
    assert cli.rows("show MORE", "part", "field", "before", "after")[:-1] == [("LAMP", "quantity", "2", "3")]
    chosen = {"size": "S", "drive": "belt", "lights": "yes"}
    assert bikes.one(JUN, **chosen) == by_hand(**chosen) | {"LAMP": 3, "BELT": 2}


def test_odoo_values_of_one_attribute_are_alternatives_and_of_two_must_both_hold(bikes):
    bikes.load(ODOO, "--family DESK")
    assert bikes.one(item="DESK", Legs="Oak", Color="White") == {"TOP": 1, "OAK-LEG": 4, "OIL": 2}
    assert bikes.one(item="DESK", Legs="Oak", Color="Black") == {"TOP": 1, "OAK-LEG": 4, "TAR": 1}
    assert bikes.one(item="DESK", Legs="Ash", Color="White") == {"TOP": 1, "OIL": 2}
    assert bikes.one(item="DESK", Legs="Steel", Color="White") == {"TOP": 1, "STEEL-LEG": 4}


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_generic_bom_is_read_back_by_its_own_store_and_by_a_new_one(bikes, cli, ending):
    bikes.load(DRIVES, "--rule BIKE", name="drives.csv")
    cli(f"bom BIKE --generic --as-of {JAN} --output out.{ending}")
    cli(f"import out.{ending} --family BIKE --effective {FEB}")
    assert len(cli.rows("log")) == 2
    cli("init --store new.db")
    cli(f"import out.{ending} --family BIKE --effective {JAN} --store new.db")
    valid = [it for it in EVERY if it["drive"] != "motor" or (it["size"], it["lights"]) == ("L", "yes")]
    assert [bikes.one(where="--store new.db", **it) for it in valid] == [by_hand(**it) for it in valid]
    assert cli(f"options BIKE --count --as-of {JAN} --store new.db").stdout.split()[0] == str(len(valid))


def test_a_sheet_of_a_family_that_it_cannot_hold_is_refused_as_input(bikes, cli):
    bikes.define(
        "component CART is big(yes|no); end component;\n"
        "body CART is constrain WHEEL with drive(belt); end constrain; include WHEEL; end body;"
    )
    cli(f"bom CART --generic --as-of {JAN} --output out.csv")
    cli("init --store new.db")
    assert "constrain" in cli.refused("import out.csv --family CART --store new.db")


@pytest.mark.parametrize(
    ("condition", "words"),
    [("size = XL", "XL"), ("colour = red", "colour"), ("size = ", "expected"), ("(lights", "expected")],
)
def test_a_bad_condition_is_refused_with_its_file_and_row(bikes, condition, words):
    message = bikes.refused(f"{SHEET}1,BELL,1,{condition}\n")
    assert "bad.csv" in message
    assert "row 13" in message
    assert words in message


def test_a_condition_cannot_carry_a_statement(bikes):
    assert "row 13" in bikes.refused(f"{SHEET}1,BELL,1,lights then include HORN; end if; if lights\n")
