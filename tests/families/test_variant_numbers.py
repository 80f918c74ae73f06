"""A variant's number means that variant, whatever stock or data it has."""

from fractions import Fraction

import pytest
from bikes import SHEET
from lamps import JAN, JUN

import ecstore

CABLE = """component CABLE is colour(red|blue); ends(1|2); number "RED" when colour = red and ends = 2;
  number "ANY-BLUE" when colour = blue; end component;
body CABLE is include COPPER with quantity(3); end include; end body;
component COPPER;"""
ON = f"--as-of {JAN}"


@pytest.fixture
def cables(bikes, cli):
    bikes.define(CABLE)
    cli(f"record --effective {JAN} --part CABLE unit=m --part CABLE cost=2 --part RED unit=cm")
    cli(f"record --effective {JAN} --part COPPER cost=1 --part COPPER stock=7 --part RED stock=100")
    return bikes


def test_a_generated_number_with_stock_is_still_made(bikes, cli):
    cli(f"generate BIKE --set size=S --set drive=chain --set lights=no {ON} --order SO-1")
    wheel = next(it for (it,) in cli.rows(f"bom BIKE --branch SO-1 {ON}", "part") if it.startswith("WHEEL-"))
    cli(f"record --effective {JAN} --part {wheel} stock=1")
    assert bikes.bought(f"--demand {wheel}=10 --method net {ON}") == {"RIM": 9, "SPOKE": 9 * 32}


def test_a_translated_number_needs_no_order_and_is_counted_in_its_own_unit(cables, cli, store):
    assert cables.bought(f"--demand RED=500 {ON}") == {"COPPER": 15}
    assert cables.bought(f"--demand RED=500 --method net {ON}") == {"COPPER": 12 - 7}
    assert cli.rows(f"cost RED {ON}", "cost") == [("0.05",)]
    plan = ecstore.FamilyPlan(store.version(as_of=JAN), {"RED": 100})
    assert {it.part: it.quantity for it in plan.requirements()} == {"RED": 100, "COPPER": 3}


def test_what_a_translated_number_leaves_open_must_be_given(cables, cli):
    assert "ends" in cli.refused(f"cost ANY-BLUE {ON}")
    assert cli.rows(f"cost ANY-BLUE --set ends=1 --set colour=red {ON}", "cost") == [("5",)]
    assert "set twice" in cli.refused(f"cost RED[colour=blue] {ON}")


@pytest.mark.parametrize("colour", ["red", "blue"])
def test_an_item_is_counted_in_its_own_unit_whatever_it_becomes(cables, cli, colour):
    asked = f"CABLE --set colour={colour} --set ends=2 {ON}"
    assert cli.rows(f"cost {asked}", "cost") == [("5",)]
    assert sum(Fraction(it) for (it,) in cli.rows(f"cost {asked} --breakdown", "cost")) == 5
    cli(f"record --effective {JAN} --part RED stock=0")
    assert cli.rows(f"buildable {asked}", "quantity") == [("2",)]


def test_a_row_of_demand_that_contradicts_itself_is_refused(bikes, cli):
    bikes.file("d.csv", 'part,quantity,specification\nBIKE[size=S],1,"size=L,drive=belt,lights=no"\n')
    assert "d.csv, row 2: size is set twice" in cli.refused(f"requirements d.csv {ON}")


def test_stock_of_a_generic_item_is_not_passed_over_in_silence(bikes, cli):
    bikes.file("stock.csv", "part,quantity\nWHEEL,5\n")
    done = cli(
        f"requirements --demand BIKE[size=S,drive=belt,lights=no]=1 --method net --stock stock.csv {ON}"
    )
    assert "no stock or receipt is used of WHEEL" in done.stderr


@pytest.mark.parametrize(("due", "tape"), [("2031-05-15", 3), ("2031-06-15", 3), ("2031-07-15", 5)])
def test_a_subassembly_that_becomes_generic_is_planned_across_that_day(bikes, cli, due, tape):
    bikes.load(SHEET + "1,BAR,1,\n2,TAPE,3,\n")
    cli(f"record --effective {JAN} --part BIKE lead_time=10 --part BAR lead_time=10")
    bikes.load(SHEET + "1,BAR,1,\n2,TAPE,5,size = S\n2,TAPE,7,size = L\n", day=JUN)
    asked = f"requirements --demand BIKE[size=S,drive=belt,lights=no]=1@{due} --time-phased --only TAPE"
    assert cli.rows(asked, "quantity") == [(str(tape),)]


def test_a_condition_that_would_not_count_is_pointed_out(bikes, cli):
    done = cli(f'record --effective {JAN} --set BIKE HORN 1 --line BIKE HORN "condition=size = S"')
    assert "its condition is only text" in done.stderr
    assert "row 2: BIKE is the family itself" in bikes.refused(SHEET.replace("0,BIKE,1,", "0,BIKE,1,lights"))
