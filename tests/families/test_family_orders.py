"""An order is one variant, and is never mistaken for its family."""

from bikes import DRIVES, SHEET, by_hand
from lamps import APR, FEB, JAN, MAR

CHOSEN = {"size": "S", "drive": "belt", "lights": "no"}
SET = "--set size=S --set drive=belt --set lights=no"
PAIR = """component BAG is colour(red|blue); end component;
body BAG is if colour = red then include RED; else include BLUE; end if; end body;
component RED; component BLUE;
component RACK is end component;
body RACK is include BAG at 10; include BAG at 20 with quantity(3); end include; end body;"""
BOUGHT = """component HOSE is long(yes|no); number "HOSE-L" when long; end component;
component PUMP is long(yes|no); end component;
body PUMP is include HOSE with long(long); quantity(2); end include; end body;"""
TODAY = "2025-01-01"


def ordered(bikes, item="BIKE", day=APR):
    return bikes.one(day, "--branch SO-1", item)


def test_an_order_is_not_merged_into_its_family_but_its_tailoring_can_be_picked(bikes, cli):
    cli(f"generate BIKE {SET} --as-of {JAN} --order SO-1")
    cli(f"record --branch SO-1 --effective {FEB} --set BIKE BELL 1 --id BELL")
    assert "order" in cli.refused(f"merge SO-1 --effective {MAR}")
    cli(f"pick BELL --effective {MAR}")
    other = {"size": "L", "drive": "chain", "lights": "yes"}
    assert bikes.one(APR, **other) == by_hand(**other) | {"BELL": 1}


def test_an_order_stays_until_it_is_generated_again_and_then_keeps_its_tailoring(bikes, cli):
    cli(f"generate BIKE {SET} --as-of {MAR} --order SO-1")
    cli(f"record --branch SO-1 --effective {MAR} --set BIKE BELT 3")
    cli(f"record --effective {FEB} --replace RIM ALLOY")
    tailored = by_hand(**CHOSEN) | {"BELT": 3}
    assert ordered(bikes) == tailored
    assert "does not reach" not in cli("generate BIKE --order SO-1").stderr
    assert ordered(bikes) == {"ALLOY" if it == "RIM" else it: count for it, count in tailored.items()}


def test_a_choice_follows_its_line_to_another_position(bikes, cli):
    bikes.define(PAIR)
    cli(f"generate RACK --set BAG@10.colour=red --set BAG@20.colour=blue --as-of {MAR} --order SO-1")
    bikes.define(PAIR.replace("at 20", "at 30"), FEB)
    cli("generate RACK --order SO-1")
    assert ordered(bikes, "RACK") == {"RED": 1, "BLUE": 3}


def test_a_choice_that_cannot_be_kept_is_named_and_nothing_is_recorded(bikes, cli):
    cli(f"generate BIKE {SET} --as-of {MAR} --order SO-1")
    bikes.load("size,drive\nL,belt\nany,chain\n", "--rule BIKE", FEB)
    before = cli.rows("log --events")
    assert "belt" in cli.refused("generate BIKE --order SO-1")
    assert cli.rows("log --events") == before


def test_an_implied_value_is_worked_out_again(bikes, cli):
    bikes.load(DRIVES, "--rule BIKE", name="drives.csv")
    cli(f"generate BIKE --set drive=motor --as-of {MAR} --order SO-1")
    bikes.load(DRIVES.replace("L,motor,yes", "S,motor,no"), "--rule BIKE", FEB)
    cli("generate BIKE --order SO-1")
    assert ordered(bikes) == by_hand("S", "motor", "no")


def test_a_number_and_an_identification_lead_back_to_the_variant_and_its_orders(bikes, cli):
    bikes.load(SHEET.replace("BIKE", "TRIKE").replace("WHEEL", "HOOP"), "--family TRIKE", TODAY)
    cli(f"generate TRIKE {SET} --order SO-1")
    cli("generate TRIKE --set size=L --set drive=belt --set lights=no --order SO-2")
    numbers = dict(cli.rows("orders", "order", "number"))
    assert cli.rows(f"orders {numbers['SO-2']}", "order") == [("SO-2",)]
    assert cli.rows("orders TRIKE[drive=belt]", "order") == [("SO-1",), ("SO-2",)]
    assert cli.rows("orders TRIKE[size=S]", "order") == [("SO-1",)]
    for name in (numbers["SO-1"], "TRIKE[size=S,drive=belt,lights=no]"):
        assert bikes.one(item=name) == by_hand(**CHOSEN)
    assert {"SO-1", "SO-2"} <= {name for (name,) in cli.rows("impact HOOP", "name")}


def test_orders_of_a_family_that_is_not_yet_in_force_are_found(bikes, cli):
    cli(f"generate BIKE {SET} --as-of {MAR} --order SO-1")
    assert cli.rows("orders BIKE[size=S]", "order") == cli.rows("orders BIKE", "order") == [("SO-1",)]
    assert cli.rows("orders BIKE[size=L]") == []
    assert "XL" in cli.refused("orders BIKE[size=XL]")


def test_a_translated_part_is_counted_and_costed_in_its_own_unit(bikes, cli):
    cli(f"record --effective {JAN} --part HOSE unit=m --part HOSE-L unit=cm --part HOSE-L cost=0.5")
    bikes.define(BOUGHT)
    assert bikes.one(item="PUMP", long="yes") == {"HOSE-L": 200}
    assert cli.rows(f"cost PUMP --set long=yes --as-of {JAN}", "cost") == [("100",)]
    assert "PUMP" in cli(f"where-used HOSE-L --as-of {JAN}").stdout
    assert "cycle" in cli.refused(f"record --effective {FEB} --set HOSE-L PUMP 1")
    assert "HOSE" in cli.refused(f"record --effective {FEB} --part HOSE-L unit=kg")


def test_a_plain_line_that_gets_a_condition_stays_in_the_orders_that_meet_it(bikes, cli):
    cli(f"record --effective {JAN} --set BIKE BELL 1 --set BIKE HORN 1")
    cli(f"generate BIKE {SET} --as-of {JAN} --order SO-1")
    cli(f"record --branch SO-1 --effective {JAN} --set BIKE BELL 3")
    bikes.load(SHEET + "1,BELL,1,size = S\n1,HORN,1,size = L\n", day=FEB)
    assert "generate it again" in cli(f"branch update SO-1 --as-of {MAR}").stderr
    assert ordered(bikes) == by_hand(**CHOSEN) | {"BELL": 3, "HORN": 1}
    cli(f"generate BIKE --as-of {MAR} --order SO-1")
    assert ordered(bikes) == by_hand(**CHOSEN) | {"BELL": 3}


def test_what_is_scheduled_for_a_familys_plain_lines_stays_out_of_an_order(bikes, cli):
    bikes.load(day=TODAY)
    cli(f"record --effective {TODAY} --set BIKE BELL 1 --set BIKE FLAG 1")
    cli(f"record --effective {FEB} --set BIKE BELL 5 --set BIKE HORN 1 --remove BIKE FLAG")
    cli(f"record --effective {FEB} --replace BELL GONG")
    cli(f"generate BIKE {SET} --order SO-1")
    today = by_hand(**CHOSEN) | {"BELL": 1, "FLAG": 1}
    assert ordered(bikes) == today
    cli(f"record --effective {MAR} --set BIKE PUMP 1")
    cli("generate BIKE --order SO-1")
    assert ordered(bikes) == today
    cli(f"generate BIKE --order SO-1 --as-of {FEB}")
    assert ordered(bikes) == by_hand(**CHOSEN) | {"GONG": 5, "HORN": 1}
    cli(f"generate BIKE {SET} --order SO-2 --as-of {FEB}")
    assert bikes.one("2030-01-01", "--branch SO-2") == ordered(bikes)
