"""Withdrawing, moving or reverting a change that later changes were built on."""

import pytest
from lamps import APR, AUG, BY, FEB, JAN, JUL, JUN, MAR, MAY

from ecstore import InputError

HEAD = "Pos,Part number,Qty\n"


def test_an_import_that_must_now_supply_a_line_leaves_a_serial_its_own_quantity(lamp):
    lamp.set(FEB, "LAMP SHADE 4", serials="7")
    lamp.load(JUN, "Part number,Qty\nSHADE,2\nCORD,5\n")
    lamp.store.withdraw("FIRST", **BY)
    assert (lamp.on(JUL)["SHADE"], lamp.on(JUL, serial="7")["SHADE"]) == (2, 4)


def test_a_line_that_a_revert_brings_back_has_the_part_that_replaced_its_own(lamp):
    lamp.set(JAN, "STAND SHADE 1")
    lamp.set(FEB, "LAMP SHADE 0", id="CUT")
    lamp.replace(MAR, "SHADE", "DOME")
    lamp.store.revert("CUT", effective=JUN, **BY)
    assert lamp.on(JUL) == {"CORD": 1, "DOME": 2}


def test_a_scheduled_line_has_its_own_part_once_a_stand_in_lapses(lamp):
    lamp.set(MAY, "LAMP CLIP 2")
    lamp.replace(MAY, "CLIP", "TIE", until="2031-05-31")
    lamp.set(FEB, "LAMP TIE 2")
    parts = [set(lamp.on(day)) - {"SHADE", "CORD"} for day in (MAR, MAY, JUN)]
    assert parts == [{"TIE"}, {"TIE"}, {"CLIP"}]


def test_the_later_of_two_replacements_of_a_stand_in_wins_from_its_date(lamp):
    lamp.replace(JAN, "SHADE", "LOAN", until="2031-07-31")
    lamp.replace(JUN, "LOAN", "DOME")
    lamp.replace(MAR, "LOAN", "BRASS", until="2031-07-31")
    parts = [set(lamp.on(day)) - {"CORD"} for day in (FEB, APR, JUL, AUG)]
    assert parts == [{"LOAN"}, {"BRASS"}, {"DOME"}, {"SHADE"}]


def test_a_reverted_replacement_stays_so_when_its_line_is_put_off(lamp):
    lamp.replace(FEB, "SHADE", "DOME", id="SWAP")
    lamp.store.revert("SWAP", effective=MAR, **BY)
    lamp.store.reschedule("FIRST", MAY, **BY)
    assert lamp.on(JUN) == {"CORD": 1, "SHADE": 2}


def test_an_import_is_not_reverted_from_under_a_later_swap(lamp):
    lamp.load(JAN, HEAD + "1,LEG,3\n2,FOOT,3\n", parent="STAND", id="REV-A")
    lamp.load(MAR, HEAD + "1,LEG,3\n2,PAD,3\n", parent="STAND", id="REV-B")
    with pytest.raises(InputError, match="REV-A: a later change, REV-B, also sets component"):
        lamp.store.revert("REV-A", effective=JUN, **BY)


def test_a_revert_has_its_id_even_if_it_first_alters_a_later_date(lamp):
    lamp.replace(FEB, "SHADE", "DOME", id="SWAP")
    lamp.store.reschedule("FIRST", JUN, **BY)
    receipt = lamp.store.revert("SWAP", effective=MAR, new_id="BACK", **BY)
    assert receipt.changes[0].id == "BACK"
    assert lamp.on(JUL) == {"CORD": 1, "SHADE": 2}


def test_a_merged_change_holds_when_the_same_change_of_the_target_is_withdrawn(lamp):
    lamp.branch("side")
    lamp.set(MAR, "LAMP SHADE 5", branch="side")
    lamp.set(FEB, "LAMP SHADE 5", id="OURS")
    lamp.store.merge("side", effective=JAN, **BY)
    lamp.store.withdraw("OURS", **BY)
    assert [lamp.on(day)["SHADE"] for day in (FEB, MAR)] == [2, 5]
