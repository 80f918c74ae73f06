"""Merges, updates and picks keep their three-way meaning over history."""

import pytest
from lamps import APR, AUG, BY, FEB, JAN, JUL, JUN, MAR, MAY, said

from ecstore import ApprovalError, ConflictError, Draft, InputError


@pytest.mark.parametrize(("side", "shade"), [("ours", "BRASS"), ("theirs", "DOME")])
def test_two_replacements_of_one_place_conflict(lamp, side, shade):
    lamp.branch("order")
    lamp.replace(FEB, "SHADE", "BRASS", branch="order")
    lamp.replace(MAR, "SHADE", "DOME")
    with pytest.raises(
        ConflictError, match="LAMP/SHADE:component from 2031-03-01: base SHADE; ours BRASS; theirs DOME"
    ):
        lamp.store.update_branch("order", **BY)
    lamp.store.update_branch("order", resolve={"LAMP/SHADE:component": side}, **BY)
    assert lamp.on(APR, branch="order") == {shade: 2, "CORD": 1}


def test_a_quantity_and_a_replacement_meet_in_both_directions(lamp):
    lamp.branch("order", "study")
    lamp.set(FEB, "LAMP SHADE 3", branch="order")
    lamp.replace(MAR, "SHADE", "DOME", branch="study")
    lamp.set(JAN, "LAMP SHADE 4")
    lamp.store.merge("study", effective=MAR, **BY)
    assert lamp.on(APR) == {"DOME": 4, "CORD": 1}
    lamp.store.merge("study", into="order", effective=MAR, **BY)
    assert lamp.on(APR, branch="order") == {"DOME": 3, "CORD": 1}


@pytest.mark.parametrize(("side", "in_july"), [("ours", 4), ("theirs", 3)])
def test_a_later_value_of_the_same_cell_is_a_conflict(lamp, side, in_july):
    lamp.set(JUN, "LAMP SHADE 4")
    lamp.branch("study")
    lamp.set(FEB, "LAMP SHADE 3", branch="study")
    with pytest.raises(ConflictError, match="LAMP/SHADE:quantity from 2031-06-01"):
        lamp.store.merge("study", effective=MAR, **BY)
    lamp.store.merge("study", effective=MAR, resolve=side, **BY)
    assert [lamp.on(day)["SHADE"] for day in (FEB, APR, JUL)] == [2, 3, in_july]


def test_what_was_reverted_stays_so_by_any_route(lamp):
    lamp.branch("first", "second")
    lamp.set(FEB, "LAMP SHADE 3", branch="first", id="MORE")
    lamp.store.merge("first", into="second", effective=FEB, **BY)
    lamp.store.merge("second", effective=MAR, **BY)
    lamp.store.revert("MORE@main", effective=APR, **BY)
    assert lamp.store.merge("first", effective=JUN, **BY).empty
    lamp.set(JUN, "LAMP SHADE -", fields={"note": "matt"}, branch="first")
    lamp.store.merge("first", effective=JUN, **BY)
    lamp.store.update_branch("first", **BY)
    assert lamp.on(JUL) == lamp.on(JUL, branch="first") == {"SHADE": 2, "CORD": 1}


def test_a_resolved_conflict_is_not_raised_again_in_either_direction(lamp):
    lamp.branch("one", "other")
    lamp.set(FEB, "LAMP SHADE 3", branch="one")
    lamp.set(FEB, "LAMP SHADE 5", branch="other")
    lamp.store.merge("one", into="other", effective=FEB, resolve="ours", **BY)
    lamp.store.merge("other", into="one", effective=FEB, **BY)
    assert lamp.on(MAR, branch="one")["SHADE"] == 5
    lamp.set(APR, "LAMP SHADE 6", branch="one")
    lamp.store.merge("one", into="other", effective=FEB, **BY)
    assert [lamp.on(day, branch="other")["SHADE"] for day in (MAR, MAY)] == [5, 6]


def test_siblings_merge_from_what_both_have_seen_and_bring_only_their_own(lamp):
    lamp.branch("older")
    lamp.set(FEB, "LAMP SHADE 5, LAMP CORD 9")
    lamp.branch("newer")
    lamp.set(MAR, "LAMP SHADE 7", branch="newer")
    lamp.store.merge("newer", into="older", effective=APR, **BY)
    assert lamp.on(JUN, branch="older") == {"SHADE": 7, "CORD": 1}


def test_two_branches_that_add_one_part_at_different_positions_are_told(lamp):
    lamp.branch("study")
    lamp.load(FEB, "Pos,Part number,Qty\n1,SHADE,2\n2,CORD,1\n3,SCREW,8\n", branch="study")
    lamp.set(FEB, "LAMP SCREW 8")
    assert "LAMP already uses SCREW" in said(lamp.store.merge("study", effective=MAR, **BY))


def test_a_replacement_that_meets_a_new_use_of_the_old_part_is_told(lamp):
    lamp.branch("study", "order")
    lamp.replace(MAR, "SHADE", "DOME", branch="study", id="R")
    lamp.set(FEB, "SCONCE SHADE 1")
    lamp.set(FEB, "FLOOR SHADE 6", branch="order")
    assert "R replaces SHADE with DOME, but does not reach it in SCONCE" in said(
        lamp.store.merge("study", effective=MAR, **BY)
    )
    assert "does not reach it in FLOOR" in said(lamp.store.update_branch("order", **BY))
    assert lamp.on(APR, "FLOOR", branch="order") == {"SHADE": 6}


@pytest.fixture
def frozen(lamp):
    lamp.branch("order", as_of=FEB)
    lamp.set(MAR, "LAMP SHADE 9", id="MANY")
    lamp.replace(APR, "CORD", "CORD-UL", id="SAFETY")
    return lamp


def pick(lamp, id, day=APR, **how):
    return lamp.store.pick(id, branch="order", effective=day, **BY, **how)


def test_a_pick_brings_one_change_once_and_reaches_the_orders_own_lines(frozen):
    frozen.set(FEB, "SPARES CORD 2", branch="order")
    assert [it.id for it in pick(frozen, "SAFETY", MAY).changes] == ["SAFETY@order"]
    assert [frozen.on(day, branch="order") for day in (APR, JUN)] == [
        {"SHADE": 2, "CORD": 1},
        {"SHADE": 2, "CORD-UL": 1},
    ]
    assert frozen.on(JUN, "SPARES", branch="order") == {"CORD-UL": 2}
    assert pick(frozen, "SAFETY").empty
    assert frozen.store.pick("SAFETY@order", effective=APR, **BY).empty


def test_a_pick_conflicts_where_the_branch_lacks_what_it_was_laid_over(frozen):
    frozen.set(APR, "LAMP SHADE 10", id="MORE")
    with pytest.raises(ConflictError, match="base 9; ours 2; theirs 10"):
        pick(frozen, "MORE")
    pick(frozen, "MORE", resolve="theirs")
    assert frozen.on(JUL, branch="order")["SHADE"] == 10


def test_a_picked_change_does_not_lapse_for_a_later_one_that_the_branch_lacks(frozen):
    frozen.set(JUN, "LAMP SHADE 4")
    pick(frozen, "MANY")
    assert frozen.on(JUL, branch="order")["SHADE"] == 9


def test_a_picked_change_that_was_reverted_stays_so_through_an_update(frozen):
    pick(frozen, "MANY", MAR)
    frozen.store.revert("MANY@order", effective=MAY, **BY)
    frozen.store.update_branch("order", as_of=AUG, **BY)
    assert frozen.on(JUL, branch="order") == {"SHADE": 2, "CORD-UL": 1}


def test_a_pick_needs_approval_like_any_write_and_a_withdrawn_change_cannot_be_picked(frozen, cli):
    frozen.store.set_policy(1, branch="order", **BY)
    with pytest.raises(ApprovalError):
        pick(frozen, "SAFETY")
    assert "Proposed as PROP" in cli(f"pick SAFETY --branch order --effective {APR} --propose").stdout
    (proposal,) = frozen.store.proposals()
    frozen.store.approve(proposal.id, author="quality")
    frozen.store.release(proposal.id, **BY)
    assert "CORD-UL" in frozen.on(JUN, branch="order")
    frozen.store.withdraw("MANY", **BY)
    with pytest.raises(InputError, match="withdrawn"):
        pick(frozen, "MANY")


def test_a_merge_that_only_one_side_saw_is_no_base(lamp):
    lamp.branch("study")
    lamp.set(JAN, "LAMP HOOK 1", branch="study", id="HOOKED")
    lamp.branch("order", parent="study")
    lamp.set(JAN, "LAMP HOOK -", branch="order", fields={"note": "brass"}, id="NOTED")
    for id in ("NOTED", "HOOKED"):
        lamp.store.withdraw(id, **BY)
    lamp.set(MAR, "LAMP HOOK 2", branch="study")
    lamp.store.merge("study", effective=JAN, **BY)
    lamp.store.update_branch("order", **BY)
    assert [lamp.on(day, branch="order").get("HOOK") for day in (FEB, APR)] == [None, 2]


def test_an_earlier_freeze_lets_go_of_what_was_inherited_even_after_a_merge(lamp):
    lamp.data(MAR, "CORD", description="Cord")
    lamp.branch("order")
    lamp.data(JAN, "CORD", branch="order", finish="black")
    lamp.store.merge("order", effective=JAN, **BY)
    lamp.store.update_branch("order", as_of=FEB, **BY)
    assert lamp.store.version(branch="order", as_of=APR).part("CORD") == {"finish": "black"}


def test_a_frozen_branch_does_not_wipe_a_field_that_it_never_edited(lamp):
    lamp.set(JAN, "LAMP CORD -", fields={"colour": "blue"})
    lamp.branch("study")
    lamp.set(FEB, "LAMP CORD 0", branch="study", until="2031-02-28")
    lamp.branch("order", parent="study", as_of="2031-02-10")
    lamp.store.merge("study", effective=JAN, **BY)
    lamp.set("2031-01-05", "LAMP CORD 2", branch="order")
    lamp.store.merge("order", effective=JAN, resolve="ours", **BY)
    assert lamp.lines(APR, branch="study")[0] == ("CORD", "", 1, {"colour": "blue"})


def test_two_places_of_one_part_are_two_conflicts(lamp):
    lamp.replace(FEB, "CORD", "SHADE")
    lamp.branch("order")
    for branch, quantity in (("main", 3), ("order", 5)):
        draft = Draft(effective=MAR).set_line("LAMP", "SHADE", quantity, position="")
        lamp.record(draft.set_line("LAMP", "SHADE", quantity + 1, position="2"), branch=branch)
    with pytest.raises(ConflictError) as refusal:
        lamp.store.merge("order", effective=JAN, **BY)
    assert sorted((it.ours, it.theirs) for it in refusal.value.conflicts) == [("3", "5"), ("4", "6")]


def test_an_update_straight_after_a_merge_is_the_one_base(lamp):
    lamp.set(FEB, "LAMP CORD 2")
    lamp.branch("order")
    lamp.set(JAN, "LAMP CORD -", branch="order", fields={"note": "long"})
    lamp.store.reschedule("FIRST", MAR, **BY)
    lamp.store.merge("order", effective=APR, resolve="theirs", **BY)
    lamp.store.update_branch("order", resolve="theirs", **BY)
    lamp.set(MAY, "LAMP CORD 7", branch="order")
    lamp.set(MAY, "LAMP HOOK 1")
    lamp.store.update_branch("order", **BY)
    assert lamp.on(JUN, branch="order") == {"SHADE": 2, "CORD": 7, "HOOK": 1}


def test_an_update_that_undoes_a_picked_change_names_it(lamp):
    lamp.branch("order")
    lamp.set(MAR, "LAMP SHADE 5", id="FIX")
    lamp.store.pick("FIX", branch="order", effective=JAN, **BY)
    lamp.store.withdraw("FIX", **BY)
    assert lamp.on(APR, branch="order")["SHADE"] == 5
    assert "LAMP -> SHADE (set by FIX@order), from 2031-03-01" in said(
        lamp.store.update_branch("order", **BY)
    )
    assert lamp.on(APR, branch="order")["SHADE"] == 2
