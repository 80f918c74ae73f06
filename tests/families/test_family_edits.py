"""A family changes line by line."""

import random
import shutil
from pathlib import Path

import frozen_store
import pytest
from bikes import DRIVES, SHEET, by_hand
from lamps import APR, FEB, JAN, JUL, JUN, MAR
from random_families import definitions, recorded

import ecstore
from ecstore.definitions.joining import joined
from ecstore.definitions.splitting import split

BELTED = {"size": "S", "drive": "belt", "lights": "yes"}
PARTS = by_hand(**BELTED)
CART = """-- A cart for the yard.
component CART is
  load(light|heavy);   -- by the axle
end component;
body CART is
  include RIM with quantity(4); end include;  -- one at each corner
  if load = heavy then
    -- Only with brakes.
    include BELT;
  end if;
end body;"""
BARE = CART[: CART.index("  if load")] + "end body;"


def commented(text, seed):
    draw = random.Random(seed)
    ends = ["\n", "\n", "  -- why; end body; include X;\n", '\n\n\t-- a "note\n  ']
    return "".join(line + draw.choice(ends) for line in text.splitlines()).strip()


@pytest.mark.parametrize("seed", range(40))
def test_statements_join_to_the_text_that_they_were_cut_from(seed):
    for item, plain in definitions(seed).items():
        statements = split(text := commented(plain, seed))
        assert "text" not in [it.kind for it in statements]
        assert joined(item, statements) == text


def test_a_store_gives_back_each_text_after_unrelated_ones(store):
    compared = 0
    for seed in range(30):
        texts = {item: commented(text, seed) for item, text in definitions(seed).items()}
        try:
            version = recorded(store, texts)
        except ecstore.InputError:  # many are invalid
            continue
        assert {item: version.definition(item) for item in texts} == texts
        compared += 1
    assert compared > 5


def test_an_export_keeps_comments_through_edits_of_its_lines(bikes, cli):
    bikes.define(CART)
    cli(f"record --effective {FEB} --set CART RIM 6 --replace BELT STRAP")
    cli(f"export CART --as-of {FEB} --output out.gbom")
    assert CART.replace("(4)", "(6)").replace("BELT", "STRAP") in Path("out.gbom").read_text(encoding="utf-8")


def test_a_back_dated_replacement_meets_a_scheduled_quantity(bikes, cli):
    cli(f"record --effective {JUN} --set BIKE LAMP 3")
    cli(f"record --effective {MAR} --replace LAMP LED")
    lights = [{k: v for k, v in bikes.one(day, **BELTED).items() if k[0] == "L"} for day in (FEB, APR, JUL)]
    assert lights == [{"LAMP": 2}, {"LED": 2}, {"LED": 3}]


def test_an_edit_for_some_serials_leaves_the_others(bikes, cli):
    cli(f"record --effective {FEB} --serials 10..19 --set BIKE BELT 2")
    bikes.load(SHEET.replace("LAMP,2", "LAMP,3"), day=MAR)
    assert bikes.one(APR, "--serial 15", **BELTED) == PARTS | {"BELT": 2, "LAMP": 3}
    assert bikes.one(APR, "--serial 20", **BELTED) == PARTS | {"LAMP": 3}


def test_edits_of_different_lines_merge_and_of_one_line_conflict(bikes, cli):
    for name, count in (("one", 3), ("other", 4)):
        cli(f"branch create {name}")
        bikes.load(SHEET.replace("LAMP,2", f"LAMP,{count}"), f"--family BIKE --branch {name}", FEB)
    bikes.load(f"{SHEET}1,BELL,1,size = S\n", day=FEB)
    cli(f"merge one --effective {MAR}")
    assert bikes.one(APR, **BELTED) == PARTS | {"LAMP": 3, "BELL": 1}
    assert "BIKE/LAMP:quantity" in cli.refused(f"merge other --effective {MAR}")
    cli(f"merge other --effective {MAR} --theirs")
    assert bikes.one(APR, **BELTED) == PARTS | {"LAMP": 4, "BELL": 1}


def test_a_merge_that_would_leave_a_condition_without_its_value_is_refused(bikes, cli):
    bikes.define(CART)
    cli("branch create light")
    bikes.define(CART.replace("heavy", "laden"), FEB, "--branch light")
    bikes.define(CART.replace("end body", "if load = heavy then include LAMP; end if;\nend body"), FEB)
    assert "heavy" in cli.refused(f"merge light --effective {MAR}")


def test_a_block_is_not_removed_from_under_a_scheduled_edit(bikes, cli):
    bikes.define(CART)
    cli(f"record --effective {JUN} --set CART BELT 2 --id TWO")
    assert "TWO has line CART -> BELT inside" in bikes.refused(BARE, "", MAR, "bare.gbom")


def test_a_scheduled_import_states_its_whole_definition(bikes, cli):
    bikes.define(CART)
    bikes.define(CART.replace("include BELT;", "include BELT; include LAMP;"), JUN, "--id LIT")
    assert "LIT" in bikes.define(BARE, MAR).stderr
    carts = [bikes.one(day, item="CART", load=load) for day in (APR, JUL) for load in ("light", "heavy")]
    assert carts == [{"RIM": 4}] * 3 + [{"RIM": 4, "BELT": 1, "LAMP": 1}]


def test_a_statement_is_not_merged_into_a_block_that_is_gone(bikes, cli):
    bikes.define(CART)
    cli("branch create lit")
    bikes.define(CART.replace("include BELT;", "include BELT; include LAMP;"), FEB, "--id LIT --branch lit")
    bikes.define(BARE, FEB, "--id BARE")
    assert "BARE" in cli.refused(f"merge lit --effective {MAR}")


def test_a_proposal_goes_stale_only_by_its_own_line(bikes, cli):
    cli(f"record --effective {MAR} --set BIKE LAMP 3 --propose --id P-1")
    cli(f"record --effective {MAR} --set BIKE BELT 2 --propose --id P-2")
    cli(f"record --effective {FEB} --set BIKE BELT 5")
    for proposal in ("P-1", "P-2"):
        cli(f"approve {proposal} --author quality")
    cli("release P-1")
    assert "BELT" in cli.refused("release P-2")
    assert bikes.one(APR, **BELTED) == PARTS | {"LAMP": 3, "BELT": 5}


def test_blame_names_the_change_of_each_include(bikes, cli):
    cli(f"record --effective {FEB} --set BIKE BELT 2 --id TWO")
    blamed = [row for row in cli.rows(f"blame BIKE --as-of {MAR}") if "TWO" in row.values()]
    assert [row["part"] for row in blamed] == ["BELT"]


def test_an_edit_that_has_no_one_include_to_go_to_is_refused(bikes, cli):
    assert "SPOKE" in cli.refused(f"record --effective {FEB} --set WHEEL SPOKE 40")


def test_an_include_of_a_part_that_is_a_plain_line_is_refused(bikes, cli):
    cli(f"record --effective {JUN} --set BIKE BELL 1 --id PLAIN")
    assert "BELL" in bikes.refused(f"{SHEET}1,BELL,1,size = S\n", day=FEB)


def test_a_definition_of_format_1_takes_edits_of_its_lines(cli):
    old = "--store " + shutil.copy(frozen_store.FIXTURES / "format-1.ecstore", "old.db")
    cli(f"record --effective {MAR} --replace SPOKE BLADE --in STOOL {old}")
    Path("more.gbom").write_text(frozen_store.STOOL.replace("end body", "include RIM; end body"))
    cli(f"import more.gbom --effective {FEB} {old}")
    found = [
        dict(cli.rows(f"generate STOOL --set legs=4 --total --as-of {day} {old}", "part", "quantity"))
        for day in (JAN, FEB, APR)
    ]
    assert found == [{"SPOKE": "4"}, {"SPOKE": "4", "RIM": "1"}, {"BLADE": "4", "RIM": "1"}]
    cli(f"verify {old}")


def test_an_unchanged_family_is_not_compiled_again(bikes, cli, monkeypatch):
    bikes.load(DRIVES, "--rule BIKE", name="drives.csv")
    first = cli(f"options BIKE --as-of {JAN}").stdout
    with monkeypatch.context() as patch:
        patch.delattr("ecstore.generation.compiled._compiled")
        assert cli(f"options BIKE --as-of {JUN}").stdout == first
