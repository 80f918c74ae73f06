"""What a write does where it meets another change of the same places and parts."""

from decimal import Decimal
from pathlib import Path

import pytest
from lamps import APR, AUG, BY, FEB, JAN, JUL, JUN, MAR, MAY, said

from ecstore import ConflictError, Draft, InputError, generate

IN_MM = {"unit": "mm", "note": "braided"}


@pytest.fixture
def wired(lamp):
    """Three metres of wire, written in millimetres, and from June half a metre more."""
    lamp.data(JAN, "WIRE", unit="m")
    lamp.set(JAN, "LAMP WIRE 3000", fields=IN_MM, id="WIRED")
    lamp.set(JUN, "LAMP WIRE 3500", id="LONGER")
    return lamp


def wire(lamp, *days, **where):
    return [lamp.on(day, **where).get("WIRE") for day in days]


def test_a_line_returns_whole_and_goes_again_with_the_edit_that_brought_it(wired):
    receipt = wired.set(MAR, "LAMP WIRE 0", id="CUT")
    assert "CUT removes line LAMP -> WIRE, but LONGER edits it, so from 2031-06-01" in said(receipt)
    assert wired.lines(JUL)[-1] == ("WIRE", "", 3500, IN_MM)
    wired.store.reschedule("LONGER", AUG, **BY)
    assert wire(wired, APR, JUL, AUG) == [None, None, Decimal("3.5")]
    wired.store.withdraw("LONGER", **BY)
    assert wire(wired, APR, JUL, AUG) == [None] * 3


def test_it_returns_when_its_adding_is_withdrawn(wired):
    assert "LONGER edits it" in said(wired.store.withdraw("WIRED", **BY))
    assert wire(wired, FEB, JUL) == [None, Decimal("3.5")]


def test_an_edit_of_data_alone_brings_back_the_quantity_for_its_own_days_and_units(lamp):
    lamp.set(MAY, "LAMP SHADE -", fields={"note": "matt"}, until="2031-06-30", serials="1..5")
    lamp.set(MAR, "LAMP SHADE 0")
    shades = [lamp.on(day, serial=unit).get("SHADE") for day in (APR, JUN, JUL) for unit in ("3", "9")]
    assert shades == [None, None, 2, None, None, None]


def test_a_line_that_was_added_again_starts_clean(wired):
    wired.set(JUL, "LAMP WIRE 0")
    wired.set(AUG, "LAMP WIRE 2")
    wired.set(MAR, "LAMP WIRE 0")
    assert wired.lines(AUG)[-1] == ("WIRE", "", 2, {})


def test_an_orders_quantity_keeps_its_unit_past_an_inherited_removal_but_its_note_keeps_no_line(wired):
    wired.set(JUL, "LAMP WIRE 0, LAMP CORD 0", id="BARE")
    wired.branch("order")
    receipt = wired.set(FEB, "LAMP WIRE 5000", branch="order")
    assert "takes over from BARE, on main from 2031-07-01" in said(receipt)
    wired.set(FEB, "LAMP CORD -", fields={"note": "red"}, branch="order")
    assert wired.on(AUG, branch="order") == {"SHADE": 2, "WIRE": 5}


def test_a_follow_up_cannot_be_amended_by_itself(wired):
    _, follow_up = wired.set(MAR, "LAMP WIRE 0", id="CUT").changes
    with pytest.raises(InputError, match=r"is a follow-up \(Follows from CUT\)"):
        wired.store.withdraw(follow_up.id, **BY)


def test_taking_over_from_a_deviation_or_from_some_units_is_said(lamp):
    lamp.set(FEB, "LAMP SHADE 5", until="2031-03-31", id="SHORTAGE")
    lamp.replace(FEB, "CORD", "FLEX", serials="1..5", id="EXPORT")
    assert "takes over from SHORTAGE, until 2031-03-31" in said(lamp.set(MAR, "LAMP SHADE 3"))
    assert "takes over from EXPORT, for serials 1..5" in said(lamp.replace(MAR, "CORD", "CORD-UL"))


def test_a_lapsed_deviation_does_not_block_a_revert_and_one_in_force_does(lamp):
    lamp.set(FEB, "LAMP SHADE 3", id="MORE")
    lamp.set(MAR, "LAMP SHADE 5", until="2031-04-30", id="SHORTAGE")
    with pytest.raises(InputError, match="a later change, SHORTAGE"):
        lamp.store.revert("MORE", effective=APR, **BY)
    lamp.store.revert("MORE", effective=JUN, **BY)
    assert lamp.on(JUL)["SHADE"] == 2


@pytest.fixture
def metres(lamp):
    """One metre of cord, which its line does not say."""
    lamp.data(JAN, "CORD", unit="m", cost=2)
    lamp.data(JAN, "FLEX", unit="mm")
    return lamp


def rescaling(lines="line LAMP -> CORD"):
    return pytest.raises(InputError, match=f"read in another unit: {lines}")


def test_a_new_unit_is_refused_until_the_amount_is_kept(metres):
    with rescaling(r"line LAMP -> CORD \(1 m by FIRST, as 1 mm from 2031-03-01\)"):
        metres.data(MAR, "CORD", unit="mm")
    receipt = metres.record(
        Draft(effective=MAR).set_part("CORD", {"unit": "mm"}).set_line("LAMP", "CORD", 1000)
    )
    assert "these stay as written for m: cost" in said(receipt)
    assert [metres.on(day)["CORD"] for day in (FEB, APR)] == [1, 1000]


def test_a_line_with_its_own_unit_keeps_its_amount(metres):
    metres.set(FEB, "LAMP CORD -", fields={"unit": "m"})
    metres.data(MAR, "CORD", unit="mm")
    metres.replace(APR, "CORD", "FLEX")
    assert (metres.on(MAR)["CORD"], metres.on(APR)["FLEX"]) == (1000, 1000)


def test_a_replacement_counted_in_another_unit_is_refused(metres):
    with rescaling("line LAMP -> FLEX"):
        metres.replace(MAR, "CORD", "FLEX")


def test_a_scheduled_quantity_is_not_rescaled_by_an_earlier_unit(metres):
    metres.set(JUN, "LAMP CORD 2", id="LONGER")
    with rescaling(r"line LAMP -> CORD \(2 m by LONGER"):
        metres.set(MAR, "LAMP CORD 1000", fields={"unit": "mm"})


def test_a_quantity_is_not_moved_merged_or_updated_into_another_unit(metres):
    metres.set(FEB, "SCONCE CORD 3", id="SCONCE")
    metres.branch("study")
    metres.set(FEB, "FLOOR CORD 4", branch="study")
    restated = Draft(effective=JUN).set_part("CORD", {"unit": "mm"})
    metres.record(restated.set_line("LAMP", "CORD", 1000).set_line("SCONCE", "CORD", 3000))
    with rescaling("line SCONCE -> CORD"):
        metres.store.reschedule("SCONCE", JUL, **BY)
    with rescaling("line FLOOR -> CORD"):
        metres.store.merge("study", effective=JUL, **BY)
    with rescaling("line FLOOR -> CORD"):
        metres.store.update_branch("study", **BY)
    with rescaling("line DESK -> CORD"):
        metres.set(MAR, "DESK CORD 1")


@pytest.mark.parametrize("counted", [{"unit": "cm"}, {"fitted": "no"}])
def test_a_quantity_from_one_side_and_how_it_counts_from_the_other_conflict(metres, counted):
    metres.branch("study")
    metres.set(FEB, "LAMP CORD 3", branch="study")
    metres.set(FEB, "LAMP CORD -", fields=counted)
    with pytest.raises(ConflictError, match="LAMP/CORD:line"):
        metres.store.merge("study", effective=MAR, **BY)
    metres.store.merge("study", effective=MAR, resolve="theirs", **BY)
    assert metres.on(APR)["CORD"] == 3


def test_numbers_stay_with_a_note_under_a_unit_that_does_not_convert_or_a_new_batch(metres):
    assert "m does not convert to kg, so the quantity stays as written on line LAMP -> CORD" in said(
        metres.data(MAR, "CORD", unit="kg")
    )
    metres.branch("order")
    metres.set(FEB, "LAMP BULB 1", branch="order")
    assert "stays as written on line LAMP -> CORD, line LAMP -> SHADE" in said(
        metres.data(JUN, "LAMP", batch=10)
    )
    assert "line LAMP -> FOOT (for 1, and from 2031-06-01 for 10)" in said(metres.set(APR, "LAMP FOOT 4"))
    assert "line LAMP -> BULB (for 1" in said(metres.store.update_branch("order", **BY))


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda lamp: lamp.set(FEB, "LAMP CORD 0", id="OTHER"),
        lambda lamp: lamp.set(JUN, "LAMP CORD -", fields={"note": "red"}, id="OTHER"),
        lambda lamp: lamp.replace(FEB, "CORD", "FLEX", id="OTHER"),
    ],
)
def test_a_write_from_a_stale_view_names_the_change(lamp, meanwhile):
    meanwhile(lamp)
    for stale in (
        lambda: lamp.set(MAR, "LAMP CORD 2", base="FIRST"),
        lambda: lamp.set(MAR, "LAMP CORD 0", base=1),
        lambda: lamp.replace(MAR, "CORD", "CABLE", base="FIRST"),
        lambda: lamp.load(MAR, "part,qty\nSHADE,2\nCORD,1\n", base="FIRST"),
    ):
        with pytest.raises(
            InputError, match="line LAMP -> CORD has changed since the base of this write: see OTHER"
        ):
            stale()
    lamp.set(MAR, "LAMP SHADE 3", base="FIRST")
    lamp.set(MAR, "LAMP CORD 2", base="OTHER")


def test_a_withdrawal_or_an_update_makes_a_view_stale_and_another_cell_of_a_part_does_not(lamp):
    lamp.set(FEB, "LAMP CORD 2", id="LONGER")
    lamp.branch("order")
    seen = lamp.store.position()
    lamp.data(FEB, "CORD", cost=3, id="PRICE")
    lamp.store.withdraw("LONGER", **BY)
    lamp.record(Draft().set_part("CORD", {"stock": 5}), base=seen)
    lamp.set(MAR, "LAMP CORD -", fields={"note": "red"}, base=seen, branch="order")
    with pytest.raises(InputError, match=r"cost of part CORD .* see PRICE"):
        lamp.record(Draft().set_part("CORD", {"cost": 4}), base=seen)
    with pytest.raises(InputError, match="see LONGER"):
        lamp.set(MAR, "LAMP CORD 3", base=seen)
    seen = lamp.store.position()
    lamp.store.update_branch("order", **BY)
    with pytest.raises(InputError, match="see LONGER"):
        lamp.set(MAR, "LAMP CORD 3", base=seen, branch="order")


STAND = """component STAND is colour(red|blue) := red; end component;
body STAND is include WIRE with quantity({}); end include; end body;
component WIRE;"""


def define(lamp, day, quantity):
    return lamp.load(day, STAND.format(quantity), "stand.gbom").receipt


def released(lamp, id):
    lamp.store.approve(id, author="quality")
    return lamp.store.release(id, **BY)


@pytest.fixture
def metered(lamp):
    """Two metres of wire at 3 a metre, in a part that is counted in metres."""
    lamp.record(
        Draft(id="METERED", effective=JAN)
        .set_line("LAMP", "WIRE", 2)
        .set_part("WIRE", {"unit": "m", "cost": 3})
    )
    return lamp


def recount(lamp, day):
    draft = Draft(id="MM", effective=day).set_line("LAMP", "WIRE", 2000)
    return lamp.record(draft.set_part("WIRE", {"unit": "mm", "cost": "0.003"}))


def test_a_proposal_or_a_stale_view_is_not_read_in_a_unit_that_came_since(metered):
    metered.record(Draft(id="P", effective=JUN).set_line("HORN", "WIRE", 3), propose=True)
    recount(metered, MAR)
    with pytest.raises(InputError, match=r"unit of .*WIRE has changed since P was proposed \(see MM\)"):
        released(metered, "P")
    with pytest.raises(InputError, match=r"unit of .*WIRE has changed since the base.*MM"):
        metered.set(JUN, "HORN WIRE 3", base="METERED")


def test_a_figure_that_was_written_for_another_unit_is_named_whichever_came_first(metered):
    metered.data(JUN, "WIRE", cost=4)
    metered.branch("order")
    metered.data(FEB, "WIRE", branch="order", reorder_point=5)
    assert "stay as written for m: cost from 2031-06-01" in said(recount(metered, MAR))
    assert "stay as written for m: stock from 2031-03-01" in said(metered.data(FEB, "WIRE", stock=40))
    assert "for m: reorder_point from 2031-03-01" in said(metered.store.merge("order", effective=JAN, **BY))
    assert not said(metered.data(JUL, "WIRE", cost="0.004"))


def test_an_include_is_never_read_in_another_unit(metered):
    define(metered, JAN, 2)
    with pytest.raises(InputError, match=r"line STAND -> WIRE \(2 m by"):
        recount(metered, MAR)
    metered.data(JAN, "CABLE", unit="cm")
    with pytest.raises(InputError, match=r"line STAND -> CABLE \(2 m by .*, as 2 cm from"):
        metered.replace(JUN, "WIRE", "CABLE", within=["STAND"])


def test_a_part_without_a_unit_whose_line_gets_another_is_named(lamp):
    lamp.set(JAN, "LAMP WIRE 2", fields={"unit": "m"})
    assert "are now read in mm, not m" in said(lamp.set(MAR, "LAMP WIRE 2000", fields={"unit": "mm"}))


def test_a_definition_dated_before_a_replacement_does_not_take_it_back(lamp):
    define(lamp, JAN, 2)
    lamp.replace(JUN, "WIRE", "CABLE")
    define(lamp, MAR, 3)
    used = [lamp.store.version(as_of=day) for day in (APR, JUL)]
    assert [dict(generate(it, "STAND", {}).total_bom()) for it in used] == [{"WIRE": 3}, {"CABLE": 3}]


def test_a_line_that_comes_to_double_a_part_is_named(lamp):
    lamp.replace(JUN, "SHADE", "DOME")
    assert "the two add up, from 2031-06-01" in said(lamp.set(MAR, "LAMP DOME 1"))
    lamp.replace(MAR, "CORD", "FLEX", until="2031-03-31")
    assert "the two add up, from 2031-04-01" in said(lamp.set("2031-03-10", "LAMP CORD 4"))


def test_so_is_one_that_was_proposed_before_the_replacement(lamp):
    lamp.record(Draft(id="P", effective=JUN).set_line("LAMP", "DOME", 3), propose=True)
    lamp.replace(MAR, "SHADE", "DOME")
    assert "the two add up, from 2031-06-01" in said(released(lamp, "P"))


def test_a_proposed_import_is_stale_once_any_line_of_its_assembly_changes(lamp):
    lamp.load(JUN, "part,quantity\nSHADE,3\nCORD,1\n", id="P", propose=True)
    lamp.load(MAR, "part,quantity\nSHADE,2\nCORD,1\nHOOK,1\n", id="HOOKED")
    with pytest.raises(InputError, match=r"LAMP -> HOOK has changed since P was proposed \(see HOOKED\)"):
        released(lamp, "P")


def test_a_deliberate_edit_that_holds_past_an_import_names_it(lamp):
    lamp.load(JUN, "part,quantity\nSHADE,3\nCORD,1\n", id="JUNE")
    assert "holds past the import JUNE of 2031-06-01" in said(lamp.set(MAR, "LAMP CORD 2"))
    assert "holds past" not in said(lamp.set(MAR, "LAMP SHADE 5"))
    assert lamp.on(JUL) == {"SHADE": 3, "CORD": 2}


def test_a_quantity_for_all_units_brings_the_whole_line_back_to_those_that_lost_it(wired):
    wired.set(MAR, "LAMP WIRE 0", serials="2")
    wired.store.withdraw("LONGER", **BY)
    wired.set(JUN, "LAMP WIRE 4000")
    assert wire(wired, APR, JUL, serial="2") == [None, 4]


def test_an_imported_swap_brings_back_a_line_that_is_removed_before_it(lamp):
    lamp.load(FEB, "pos,part,quantity\n1,HOOK,2\n", parent="STAND")
    lamp.load(JUN, "pos,part,quantity\n1,CLIP,2\n", parent="STAND")
    lamp.set(MAR, "STAND HOOK 0")
    assert [lamp.on(day, "STAND") for day in (APR, JUL)] == [{}, {"CLIP": 2}]


def test_reverting_an_import_lifts_the_bound_that_it_set(lamp):
    lamp.load(JUN, "part,quantity\nSHADE,3\nCORD,1\n", id="JUNE")
    lamp.load(MAR, "part,quantity\nSHADE,2\nCORD,1\nHOOK,1\n")
    lamp.store.revert("JUNE", effective=AUG, **BY)
    assert [lamp.on(day).get("HOOK") for day in (APR, JUL, AUG)] == [1, None, 1]


def test_a_back_dated_import_can_be_reverted_before_the_next(lamp):
    lamp.load(JUN, "part,quantity\nSHADE,3\nCORD,1\n")
    lamp.load(MAR, "part,quantity\nSHADE,2\nCORD,1\nHOOK,1\n", id="MARCH")
    lamp.store.revert("MARCH", effective=MAY, **BY)
    assert [lamp.on(day).get("HOOK") for day in (APR, MAY, JUL)] == [1, None, None]


def test_a_removal_can_be_reverted_though_its_part_was_replaced_since(lamp):
    lamp.set(JAN, "STAND CORD 1")
    lamp.set(FEB, "LAMP CORD 0", id="CUT")
    lamp.replace(JUN, "CORD", "FLEX")
    lamp.store.revert("CUT", effective=MAR, **BY)
    assert [lamp.on(day) for day in (APR, JUL)] == [{"SHADE": 2, "CORD": 1}, {"SHADE": 2, "FLEX": 1}]


def test_a_frozen_deviation_is_reverted_for_good_and_returns_for_good(lamp):
    lamp.set(FEB, "LAMP SHADE 7", until="2031-04-30", id="TRIAL")
    lamp.branch("order", as_of=MAR)
    lamp.store.revert("TRIAL", branch="order", effective=APR, new_id="UNDO", **BY)
    assert lamp.on(JUL, branch="order")["SHADE"] == 2
    lamp.store.withdraw("UNDO", **BY)
    assert lamp.on(JUL, branch="order")["SHADE"] == 7


def test_a_lasting_edit_outlives_a_deviation_that_happens_to_supply_its_line(lamp):
    lamp.set(APR, "LAMP CORD -", fields={"note": "long"})
    lamp.set(FEB, "LAMP CORD 0")
    lamp.set(MAR, "LAMP CORD 5", until="2031-04-30")
    assert lamp.lines(JUL)[0] == ("CORD", "", 1, {"note": "long"})


@pytest.mark.parametrize("undo", ["withdraw", "revert"])
def test_a_replacement_reaches_a_use_that_is_uncovered_later(lamp, undo):
    lamp.set(JAN, "STAND SHADE 1")
    lamp.replace(FEB, "SHADE", "BRASS", within=["LAMP"], id="BRASSED")
    lamp.replace(JUN, "SHADE", "DOME", id="DOMED")
    getattr(lamp.store, undo)("BRASSED", **BY)
    assert "SHADE" in lamp.on(MAR)
    assert {"SHADE", "BRASS", "DOME"} & set(lamp.on(JUL)) == {"DOME"}


@pytest.mark.parametrize(
    "later",
    [
        ("--remove LAMP WIRE", "--part WIRE unit=mm"),
        ("--remove LAMP WIRE", "--replace WIRE THIN --set FAN THIN 1000"),
        ("--replace WIRE FLEX --set LAMP FLEX 3 --in LAMP", "--part WIRE unit=mm --set FAN WIRE 1000"),
        ("--set LAMP WIRE 3", "--line LAMP WIRE unit=ft"),
    ],
)
def test_a_revert_does_not_bring_metres_back_as_another_unit(cli, later):
    units = "--part WIRE unit=m --part FLEX unit=m --part THIN unit=mm"
    cli(f"record --effective {JAN} --set LAMP WIRE 2 --set FAN WIRE 1 {units}")
    cli(f"record --effective {MAR} --id UNDONE {later[0]}")
    cli(f"record --effective {APR} {later[1]} {'--set FAN WIRE 1000' * (later[1] == '--part WIRE unit=mm')}")
    for undo in (f"revert UNDONE --effective {MAY}", "withdraw UNDONE"):
        assert "2 m by " in cli.refused(undo)


def test_a_revert_names_a_line_that_it_brings_under_another_batch(lamp):
    lamp.set(MAR, "LAMP CORD 0", id="CUT")
    lamp.data(APR, "LAMP", batch=100)
    assert "(for 1, and from 2031-05-01 for 100)" in said(lamp.store.revert("CUT", effective=MAY, **BY))


def test_an_import_that_swaps_in_a_part_that_is_scheduled_too_says_so(cli):
    for name, part in (("a.csv", "OLD"), ("b.csv", "NEW")):
        Path(name).write_text(f"parent,component,quantity,item\nLAMP,{part},2,1\n")
    cli(f"import a.csv --effective {JAN}")
    cli(f"record --effective {JUN} --set LAMP NEW 3")
    assert "the two add up, from 2031-06-01" in cli(f"import b.csv --effective {MAR}").stderr


@pytest.mark.parametrize(("side", "july"), [("ours", 2), ("theirs", 7)])
def test_a_merged_import_conflicts_with_a_later_file_that_says_otherwise(lamp, side, july):
    lamp.branch("study")
    lamp.load(JUN, "part,quantity\nSHADE,2\nCORD,2")
    lamp.load(MAR, "part,quantity\nSHADE,7\nCORD,1", branch="study")
    with pytest.raises(ConflictError, match="LAMP/SHADE:quantity from 2031-06-01"):
        lamp.store.merge("study", **BY)
    lamp.store.merge("study", resolve=side, **BY)
    assert [lamp.on(APR), lamp.on(JUL)] == [{"SHADE": 7, "CORD": 1}, {"SHADE": july, "CORD": 2}]


def test_a_replacement_does_not_claim_to_end_a_temporary_removal(lamp):
    lamp.set(MAR, "LAMP SHADE 0", until=MAY)
    assert "takes over" not in said(lamp.replace(APR, "SHADE", "BRASS"))
    assert [lamp.on(APR), lamp.on(JUN)] == [{"CORD": 1}, {"BRASS": 2, "CORD": 1}]
