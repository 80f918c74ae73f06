"""An order stays as it was made, and generating it again keeps its tailoring or names the conflict."""

import json

import pytest
from models import define, parts

FAMILY = """component TUBE; component BOLT; component PAINT; component BELL;
component BIKE is size(1..3); colour(red|blue) := red; end component;
body BIKE is
  include FRAME with size(BIKE's size); end include;
  include WHEEL at front; include WHEEL at rear;
  include BELL;
  optional rack := yes include RACK;
end body;
component FRAME is size(1..3); colour(red|blue) inherited; let cost = 10; end component;
body FRAME is include TUBE with quantity(size); end include; include PAINT; end body;
component WHEEL is tyre(road|trail) := road; end component;
body WHEEL is include BOLT with quantity(2); end include; end body;
component RACK is load(10|25) := 10; end component;
body RACK is include BOLT with quantity(4); end include; end body;
"""
MADE = {"TUBE": "2", "PAINT": "1", "BOLT": "8", "BELL": "1"}
AGAIN = "generate BIKE --order SO-1"


@pytest.fixture(autouse=True)
def numbers(cli):
    define(cli, FAMILY)
    cli("generate BIKE --set size=2 --order SO-1")
    yield dict(cli.rows("generate BIKE --set size=2", "part", "number"))
    cli("verify")


def bought(cli, command="bom BIKE --branch SO-1"):
    return {part: it for part, it in parts(cli, command).items() if "-" not in part}


def tailor(cli, edit):
    cli(f"record --branch SO-1 {edit}")


def test_a_change_to_the_model_alters_new_boms_and_leaves_an_order_as_it_was(cli):
    before = cli("bom BIKE --branch SO-1").stdout
    define(cli, FAMILY.replace("quantity(size)", "quantity(size + 1)"), "--effective 2025-06-01")
    cli("record --effective 2025-06-01 --set BELL SPRING 1")
    assert bought(cli, "generate BIKE --set size=2 --as-of 2025-05-31") == MADE
    assert bought(cli, "generate BIKE --set size=2") == MADE | {"TUBE": "3", "SPRING": "1"}
    assert (cli("bom BIKE --branch SO-1").stdout, bought(cli)) == (before, MADE)


def test_an_order_holds_its_specification_and_its_origin(cli, store):
    data = store.version(branch="SO-1").part("BIKE")
    assert json.loads(data["specification"])["BIKE.size"] == "2"
    assert json.loads(data["generated_from"])["branch"] == "main"
    assert "up to date" in cli(AGAIN).output


def test_a_tailored_order_is_costed_and_planned(cli, numbers):
    tailor(cli, f"--set {numbers['FRAME']} TUBE 5 --part TUBE cost=3")
    assert "25" in cli("cost BIKE --branch SO-1").stdout
    assert ("TUBE", "50") in cli.rows("requirements --demand BIKE=10 --branch SO-1", "part", "gross")


def test_numbers_are_shared_across_the_store_or_within_an_order(cli):
    def generated(order, share):
        cli(f"generate BIKE --set size=2 --order {order} --share {share}")
        return parts(cli, f"bom BIKE --branch {order}").keys() - MADE.keys()

    shared, own = generated("SO-2", "store"), generated("SO-3", "order")
    assert shared == parts(cli, "bom BIKE --branch SO-1").keys() - MADE.keys()
    assert len(own) == len(shared) == 3 and not own & shared


def test_a_refused_or_dry_order_leaves_no_branch(cli, store):
    cli.refused("generate BIKE --order SO-2")
    cli("generate BIKE --set size=1 --order SO-2 --dry-run")
    assert [it.name for it in store.branches()] == ["main", "SO-1"]
    assert "an order for BIKE" in cli.refused("generate RACK --order SO-1")
    assert "not a generated order" in cli.refused("generate RACK --order main")


TAILORINGS = {
    "--set BIKE BELL 2": {"BELL": "2"},
    "--set BIKE FLAG 1": {"FLAG": "1"},
    "--set BIKE {FRAME} 2": {"TUBE": "6", "PAINT": "2"},
    "--set {FRAME} PAINT 3": {"PAINT": "3"},
    "--set {FRAME} DECAL 1": {"DECAL": "1"},
    "--remove {FRAME} PAINT": {"PAINT": None},
    "--set BELL SPRING 2": {"SPRING": "2"},
}


@pytest.mark.parametrize("edit", TAILORINGS)
@pytest.mark.parametrize("cause", ["family", "specification"])
def test_tailoring_at_any_level_is_kept(cli, numbers, edit, cause):
    tailor(cli, edit.format(**numbers))
    if cause == "family":
        define(cli, FAMILY.replace("quantity(size)", "quantity(size + 1)"), "")
    assert "TUBE" in cli(AGAIN + " --set size=3" * (cause == "specification")).stdout
    expected = {part: it for part, it in (MADE | {"TUBE": "3"} | TAILORINGS[edit]).items() if it}
    assert bought(cli) == expected
    assert "up to date" in cli(AGAIN).output
    cli(f"{AGAIN} --set colour=blue")
    cli(f"{AGAIN} --set colour=red")
    assert bought(cli) == expected


def test_tailored_data_and_future_tailoring_follow_a_subassembly(cli, numbers):
    tailor(cli, f"--part {numbers['FRAME']} cost=77")
    tailor(cli, f"--set {numbers['FRAME']} PAINT 3 --effective 2040-01-01")
    cli(f"{AGAIN} --set size=3")
    assert "77" in cli("cost BIKE --branch SO-1").stdout
    assert (bought(cli)["PAINT"], bought(cli, "bom BIKE --branch SO-1 --as-of 2040-01-01")["PAINT"]) == (
        "1",
        "3",
    )


@pytest.mark.parametrize(("side", "tubes"), [("--ours", "9"), ("--theirs", "3")])
@pytest.mark.parametrize("cause", ["family", "specification"])
def test_a_line_that_both_change_is_a_conflict(cli, store, numbers, cause, side, tubes):
    tailor(cli, f"--set {numbers['FRAME']} TUBE 9")
    if cause == "family":
        define(cli, FAMILY.replace("quantity(size)", "quantity(size + 1)"), "")
    again, events = AGAIN + " --set size=3" * (cause == "specification"), store.events()
    assert "base 2; ours 9; theirs 3" in cli.refused(again)
    assert store.events() == events
    cli(f"{again} {side}")
    assert bought(cli) == MADE | {"TUBE": tubes}


@pytest.mark.parametrize(
    "edit", ["--set {RACK} STRAP 1", "--set {RACK} BOLT 6", "--remove {RACK} BOLT", "--part {RACK} cost=5"]
)
def test_tailoring_of_a_subassembly_that_leaves_is_a_conflict(cli, numbers, edit):
    tailor(cli, edit.format(**numbers))
    assert f"{numbers['RACK']} is no longer in the order" in cli.refused(f"{AGAIN} --set rack=no")
    assert "load=10 no longer applies" in cli(f"{AGAIN} --set rack=no --theirs").output
    assert bought(cli) == MADE | {"BOLT": "4"}


def test_a_subassembly_that_tailoring_holds_on_to_stays_whole(cli, numbers):
    tailor(cli, f"--set BIKE {numbers['RACK']} 2")
    assert f"BIKE/{numbers['RACK']}:line" in cli.refused(f"{AGAIN} --set rack=no")
    cli(f"{AGAIN} --set rack=no --ours")
    assert bought(cli) == MADE | {"BOLT": "12"}


def test_tailoring_follows_a_shared_subassembly_that_splits(cli, numbers):
    tailor(cli, f"--set {numbers['WHEEL']} BOLT 3")
    cli(f"{AGAIN} --set WHEEL@rear.tyre=trail")
    assert bought(cli)["BOLT"] == "10"


@pytest.mark.parametrize(("side", "bolts"), [("--ours", "10"), ("--theirs", "8")])
def test_tailoring_does_not_spread_unasked_when_two_subassemblies_become_one(cli, numbers, side, bolts):
    cli(f"{AGAIN} --set WHEEL@rear.tyre=trail")
    tailor(cli, f"--set {numbers['WHEEL']} BOLT 3")
    assert "also used elsewhere" in cli.refused(f"{AGAIN} --set WHEEL@rear.tyre=road")
    cli(f"{AGAIN} --set WHEEL@rear.tyre=road {side}")
    assert bought(cli)["BOLT"] == bolts


def test_a_choice_that_the_family_no_longer_offers_is_named(cli):
    define(cli, FAMILY.replace("size(1..3)", "size(3..4)"), "")
    assert "size=2 cannot be kept" in cli.refused(AGAIN)
    cli(f"{AGAIN} --set size=4")
    assert bought(cli)["TUBE"] == "4"


def test_an_order_for_a_later_family_does_not_fall_back_to_todays(cli):
    define(cli, FAMILY.replace("quantity(size)", "quantity(size + 1)"), "--effective 2040-01-01")
    cli("generate BIKE --set size=2 --order SO-2 --as-of 2040-06-01")
    cli("generate BIKE --set size=3 --order SO-2")
    assert bought(cli, "bom BIKE --branch SO-2")["TUBE"] == "4"
