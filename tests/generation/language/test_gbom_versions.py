"""A definition is a cell like any other, and no write leaves a model broken on any date."""

from pathlib import Path

import pytest
from models import define, example, parts, write

import ecstore
from ecstore.projections.version import contents

LAMP = """component BULB is watts(40|60); end component; component SCREW;
component LAMP is size(small|large); end component;
body LAMP is
  include BULB with watts(60); end include;
  include SCREW with quantity(2); end include;
end body;
"""
NO_60 = "component BULB is watts(40|75); end component;"


def with_screws(count):
    return LAMP.replace("quantity(2)", f"quantity({count})")


def screws(cli, options=""):
    return int(parts(cli, f"generate LAMP --set size=small {options}")["SCREW"])


@pytest.fixture(autouse=True)
def lamp(cli):
    define(cli, LAMP, "--id EC-1 --effective 2025-01-01")


def test_import_records_only_the_definitions_that_changed(cli, store):
    cli(f"import {write(with_screws(3))} --id EC-2 --effective 2025-03-01")
    assert list(store.change("EC-2").parts) == ["LAMP"]
    cli(f"import {write(with_screws(3).replace('  ', '    '))} --effective 2025-04-01")
    assert len(store.log()) == 2


def test_definitions_lines_and_part_data_make_one_change(cli, store):
    write("parent,component,quantity\nKIT,NUT,4\n", "bom.csv")
    write("part,cost\nNUT,0.5\n", "parts.csv")
    cli(f"import {write(LAMP.replace('include SCREW', 'include KIT'))} bom.csv parts.csv --id EC-2")
    assert len(store.log()) == 2
    assert parts(cli, "generate LAMP --set size=small")["NUT"] == "8"
    assert cli.rows("generate LAMP --set size=small --levels 1", "part") == [("BULB",), ("KIT",)]


def test_as_of_known_at_until_and_serials(cli):
    define(cli, with_screws(3), "--effective 2025-03-01")
    define(cli, with_screws(4), "--effective 2025-04-01 --until 2025-04-30")
    define(cli, with_screws(5), "--effective 2025-06-01 --serials 100..199")
    days = ("2025-02-28", "2025-03-01", "2025-04-30", "2025-05-01")
    assert [screws(cli, f"--as-of {day}") for day in days] == [2, 3, 4, 3]
    assert [screws(cli, it) for it in ("--known-at EC-1", "--serial 99", "--serial 100")] == [2, 3, 5]
    assert "no definition" in cli.refused("generate LAMP --as-of 2024-12-31")


def test_withdraw_reschedule_and_revert(cli):
    define(cli, with_screws(3), "--id EC-2 --effective 2025-03-01")
    cli("reschedule EC-2 2025-04-01")
    assert (screws(cli, "--as-of 2025-03-31"), screws(cli)) == (2, 3)
    cli("revert EC-2 --effective 2025-05-01")
    assert (screws(cli, "--as-of 2025-04-30"), screws(cli)) == (3, 2)
    cli("withdraw EC-2")
    assert screws(cli, "--as-of 2025-04-30") == 2
    cli("verify")


def test_branches_merge_by_item(cli):
    cli("branch create study")
    define(cli, with_screws(3), "--branch study")
    define(cli, "component BULB is watts(40|60|75); end component;", "")
    assert (screws(cli), screws(cli, "--branch study")) == (2, 3)
    cli("merge study")
    assert screws(cli) == 3
    cli("generate BULB --set watts=75")
    define(cli, with_screws(4), "--branch study")
    define(cli, with_screws(5), "")
    assert "LAMP/SCREW:quantity" in cli.refused("merge study")


def test_approval(cli):
    cli("policy --approvals 1")
    assert "needs approval" in cli.refused(f"import {write(with_screws(3))}")
    define(cli, with_screws(3), "--propose --id EC-2 --author design")
    assert "quantity(3)" in cli("show EC-2").stdout
    cli("approve EC-2 --author quality")
    assert screws(cli) == 2
    cli("release EC-2")
    assert screws(cli) == 3


def test_diff_and_blame(cli):
    define(cli, with_screws(3), "--id EC-2 --effective 2025-03-01")
    shown = cli("diff 2025-02-01 2025-03-01").stdout
    assert "quantity(2)" in shown and "quantity(3)" in shown
    assert "EC-2" in cli("blame LAMP").stdout
    assert "EC-2" not in cli("blame BULB").stdout + cli("blame LAMP --as-of 2025-02-01").stdout


@pytest.mark.parametrize("name", ["olsen", "van-veen", "hegge", "office"])
def test_an_export_reads_back(cli, store, name):
    cli(f"import {write(example(name))}")
    cli("export --output all.gbom")
    cli("init --store copy.db")
    cli("import all.gbom --store copy.db")
    with ecstore.open("copy.db") as copy:
        assert contents(copy.version()).generic.texts == contents(store.version()).generic.texts
    cli("export --output old.gbom --as-of 2025-01-01")
    assert "quantity(2)" in Path("old.gbom").read_text() and "master" not in Path("old.gbom").read_text()


def test_where_used_and_impact_show_each_kind_of_use(cli):
    define(cli, example("olsen"))
    for part, use in (("600", "200 constrains"), ("600", "500 includes"), ("500", "600 refers to")):
        assert f"{use} {part}" in " ".join(cli(f"where-used {part}").output.replace("generic:", "").split())
    assert cli.rows("impact 700", "kind", "name") == [("final product", "100"), ("generic item", "600")]
    assert ("generic item", "600") in cli.rows("impact 501", "kind", "name")
    assert ("generic item", "200") in cli.rows("impact 600", "kind", "name")


@pytest.mark.parametrize(
    "when", ["", "--effective 2025-02-01 --until 2025-02-02", "--effective 2040-01-01", "--serials 7"]
)
def test_a_change_that_breaks_another_item_is_refused(cli, store, when):
    assert "unknown value 60 for watts" in cli.refused(f"record --define {write(NO_60)} {when}")
    assert "unknown attribute watts" in cli.refused(f"record --undefine BULB {when}")
    assert len(store.log()) == 1


def test_a_change_that_breaks_a_future_model_is_refused(cli):
    define(cli, LAMP.replace("watts(60)", "watts(40)"), "--effective 2040-01-01")
    message = cli.refused(f"record --define {write('component BULB is watts(60); end component;')}")
    assert "broken on 2040-01-01" in message and "LAMP:" in message


@pytest.mark.parametrize("amendment", ["withdraw EC-2", "revert EC-2", "reschedule EC-2 2025-09-01"])
def test_an_amendment_that_breaks_a_model_is_refused(cli, amendment):
    wider = LAMP.replace("40|60", "40|60|75")
    define(cli, wider, "--id EC-2 --effective 2025-02-01")
    define(cli, wider.replace("watts(60)", "watts(75)"), "--effective 2025-03-01")
    assert "unknown value 75" in cli.refused(amendment)


@pytest.mark.parametrize("joining", ["merge study", "branch update study"])
def test_two_sound_branches_cannot_join_into_a_broken_one(cli, joining):
    cli("branch create study")
    define(cli, LAMP.replace("watts(60)", "watts(40)"), "--branch study")
    define(cli, "component BULB is watts(60); end component;", "")
    assert "unknown value 40" in cli.refused(joining)


def test_a_function_cannot_change_under_its_callers(cli):
    define(cli, "function f(x) is x; end function;" + with_screws("f(2)"), "")
    assert "cannot take 1" in cli.refused(f"record --define {write('function f(x, y) is x; end function;')}")
    define(cli, "function f(x) is 3 * x; end function;", "")
    assert screws(cli) == 6


def test_a_cycle_through_generic_and_plain_lines_is_refused_on_any_date(cli):
    assert "LAMP -> SCREW" in cli.refused("record --set SCREW LAMP 1")
    cli("record --set KIT LAMP 1 --effective 2040-01-01")
    message = cli.refused(f"record --define {write(LAMP.replace('include SCREW', 'include KIT'))}")
    assert "cycle on 2040-01-01" in message
    cli("branch create study")
    define(cli, LAMP.replace("SCREW", "PIN"), "--branch study")
    cli("record --set PIN LAMP 1")
    assert "cycle" in cli.refused("merge study")
