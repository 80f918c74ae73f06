"""A replacement changes what fills a place, and nothing else."""

import pytest
from lamps import APR, AUG, BY, FEB, JAN, JUL, JUN, MAR, MAY, said

import ecstore
from ecstore import CycleError, Draft, InputError, NotFoundError

STOOL = """component STOOL is legs(3..4) := 3; end component;
body STOOL is include SHADE with quantity(legs); end include; -- one SHADE for each
end body;"""


def test_what_is_scheduled_or_limited_stays_with_the_place(lamp):
    lamp.set(JUN, "LAMP SHADE 3")
    lamp.set(FEB, "LAMP SHADE 5", until="2031-03-31")
    lamp.set(APR, "LAMP SHADE 4", serials="10..19")
    receipt = lamp.replace(MAR, "SHADE", "DOME")
    assert [it.follow_up for it in receipt.changes] == [False]
    domes = [lamp.on(day, serial=unit).get("DOME") for day in (FEB, MAR, APR, JUL) for unit in (None, "12")]
    assert domes == [None, None, 5, 5, 2, 4, 3, 3]
    assert lamp.on(JUL) == {"DOME": 3, "CORD": 1}


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_two_replacements_of_one_place_are_ranked_by_date(lamp, order):
    first, second = ([(MAR, "STOPGAP"), (JUN, "FINAL")][index] for index in order)
    lamp.replace(first[0], "SHADE", first[1])
    lamp.replace(second[0], "STOPGAP" if order == (0, 1) else "SHADE", second[1])
    assert [set(lamp.on(day)) - {"CORD"} for day in (FEB, APR, JUL)] == [{"SHADE"}, {"STOPGAP"}, {"FINAL"}]


def test_its_redline_lists_each_use_and_reads_as_a_removal_and_a_new_line(lamp):
    lamp.set(JUN, "SCONCE SHADE 1")
    lamp.set(FEB, "FLOOR SHADE 6", serials="1..5")
    receipt = lamp.replace(MAR, "SHADE", "DOME", id="R")
    rows = [(it.parent, it.part, it.before, it.after) for it in receipt.redline() if it.kind == "line"]
    assert rows == [
        row
        for parent, quantity in (("FLOOR", "6"), ("LAMP", "2"), ("SCONCE", "1"))
        for row in ((parent, "SHADE", quantity, ""), (parent, "DOME", "", quantity))
    ]
    assert lamp.store.redline("R") == list(receipt.redline())
    assert "FLOOR from 2031-03-01 for serials 1..5, SCONCE from 2031-06-01" in said(receipt)
    lines = lamp.store.change("R").lines
    assert (lines["LAMP", "SHADE", ""], lines["LAMP", "DOME", ""]) == ({"quantity": "0"}, {"quantity": "2"})
    assert (lamp.on(JUL, "SCONCE"), lamp.on(APR, "FLOOR", serial="3")) == ({"DOME": 1}, {"DOME": 6})


def test_it_reaches_a_part_that_only_comes_by_a_later_replacement_and_follows_that(lamp):
    lamp.replace(JUN, "CORD", "SHADE", id="LATER")
    lamp.replace(MAR, "SHADE", "DOME")
    assert [lamp.on(day) for day in (APR, JUL)] == [{"DOME": 2, "CORD": 1}, {"DOME": 3}]
    lamp.store.reschedule("LATER", AUG, **BY)
    assert [lamp.on(day) for day in (JUL, AUG)] == [{"DOME": 2, "CORD": 1}, {"DOME": 3}]
    lamp.store.withdraw("LATER", **BY)
    assert lamp.on(AUG) == {"DOME": 2, "CORD": 1}


def test_a_deviation_to_the_old_part_still_lapses(lamp):
    lamp.replace(FEB, "CORD", "FLEX", until="2031-04-30")
    lamp.replace(MAR, "FLEX", "FLEX-UL")
    assert [set(lamp.on(day)) - {"SHADE"} for day in (FEB, APR, MAY)] == [{"FLEX"}, {"FLEX-UL"}, {"CORD"}]


def test_the_old_part_stays_out_when_its_removal_is_withdrawn(lamp):
    lamp.set(JAN, "SCONCE SHADE 1")
    lamp.set(FEB, "LAMP SHADE 0", id="BARE")
    lamp.replace(MAR, "SHADE", "DOME")
    lamp.store.withdraw("BARE", **BY)
    assert [lamp.on(day) for day in (FEB, APR)] == [{"SHADE": 2, "CORD": 1}, {"DOME": 2, "CORD": 1}]


def test_it_can_be_narrowed(lamp):
    lamp.set(JAN, "SCONCE SHADE 1, FLOOR CORD 1")
    with pytest.raises(NotFoundError, match="cannot replace SHADE in FLOOR: it is not used there"):
        lamp.replace(MAR, "SHADE", "DOME", within=["SCONCE", "FLOOR"])
    lamp.replace(MAR, "SHADE", "DOME", within=["SCONCE"])
    assert (lamp.on(APR), lamp.on(APR, "SCONCE")) == ({"SHADE": 2, "CORD": 1}, {"DOME": 1})


def test_the_command_and_a_change_file_narrow_it_too(cli, lamp, tmp_path):
    lamp.set(JAN, "SCONCE SHADE 1, FLOOR SHADE 6")
    cli(f"record --effective {MAR} --replace SHADE DOME --in SCONCE")
    (tmp_path / "ec.toml").write_text('[[replace]]\nold = "SHADE"\nnew = "CONE"\nin = ["FLOOR"]\n')
    cli(f"record ec.toml --effective {MAR}")
    assert [set(lamp.on(APR, it)) for it in ("SCONCE", "FLOOR")] == [{"DOME"}, {"CONE"}]
    assert "SHADE" in lamp.on(APR)
    assert cli.run("record --set A B 1 --in A").exit_code == 2


def test_two_parts_can_change_places(lamp):
    lamp.record(Draft(effective=MAR).replace("SHADE", "CORD").replace("CORD", "SHADE"))
    assert lamp.on(APR) == {"CORD": 2, "SHADE": 1}


def test_a_line_is_named_by_what_fills_it_and_the_old_part_gets_a_line_of_its_own(lamp):
    lamp.replace(MAR, "SHADE", "DOME", id="R")
    lamp.set(APR, "LAMP DOME 3", id="MORE")
    with pytest.raises(NotFoundError, match="cannot remove line LAMP -> SHADE"):
        lamp.set(APR, "LAMP SHADE 0")
    assert "R replaces SHADE in LAMP with DOME" in said(lamp.set(MAY, "LAMP SHADE 1"))
    assert lamp.lines(JUN) == [("CORD", "", 1, {}), ("DOME", "", 3, {}), ("SHADE", "", 1, {})]
    assert lamp.store.change("MORE").lines == {("LAMP", "DOME", ""): {"quantity": "3"}}
    assert [it.id for it in lamp.store.log("DOME")] == ["R", "MORE"]
    blamed = lamp.store.version(as_of=APR).blame("LAMP")
    assert [(it.fields, it.change.id) for it in blamed if it.line.component == "DOME"] == [
        (("component",), "R"),
        (("quantity",), "MORE"),
    ]


def test_the_same_change_can_give_the_new_part_a_quantity(lamp):
    lamp.record(Draft(effective=MAR).replace("SHADE", "DOME").set_line("LAMP", "DOME", 3))
    assert lamp.lines(APR) == [("CORD", "", 1, {}), ("DOME", "", 3, {})]


def test_two_lines_that_come_to_hold_one_part_can_each_be_named(lamp):
    assert "the two add up" in said(lamp.replace(MAR, "SHADE", "CORD"))
    assert lamp.lines(APR) == [("CORD", "", 1, {}), ("CORD", "2", 2, {})]
    lamp.record(Draft(effective=MAY).set_line("LAMP", "CORD", 7, position="2"))
    assert lamp.on(JUN) == {"CORD": 8}


def test_an_edit_of_a_part_that_only_some_units_have_in_a_place_is_refused(lamp):
    lamp.replace(FEB, "SHADE", "BRASS", serials="10..19", id="LOBBY")
    with pytest.raises(
        InputError, match=r"2031-03-01.*BRASS for some units \(LOBBY\).*SHADE for others \(FIRST\).*--serials"
    ):
        lamp.set(MAR, "LAMP BRASS 3")


def test_a_cycle_through_a_later_use_is_refused(lamp):
    lamp.set(JUN, "SCONCE SHADE 1")
    lamp.set(JAN, "KIT SCONCE 1")
    with pytest.raises(CycleError, match="on 2031-06-01"):
        lamp.replace(MAR, "SHADE", "KIT")


def test_where_used_levels_and_a_phased_plan_follow(lamp, sweeping):
    lamp.set(JAN, "DOME RIB 8")
    lamp.replace(MAR, "SHADE", "DOME", id="R")
    lamp.store.create_pivot(as_of=MAR)
    lamp.set(APR, "LAMP DOME 0")
    lamp.set(MAY, "LAMP DOME 1")
    assert lamp.store.change("R").levels == {"DOME": (1, 2), "RIB": (2, 3), "SHADE": (2, None)}
    used = [dict(lamp.store.version(as_of=day).total_where_used("RIB")) for day in (MAR, APR, MAY)]
    assert used == [{"DOME": 8, "LAMP": 16}, {"DOME": 8}, {"DOME": 8, "LAMP": 8}]
    demands = [ecstore.Demand("LAMP", 1, ecstore.Draft(effective=day).effective) for day in (FEB, MAR)]
    plan = ecstore.Plan(lamp.store.version(as_of=JAN), demands, time_phased=True, phase_in=True)
    assert {(it.part, str(it.due)) for it in plan.orders(["SHADE", "DOME"])} == {
        ("SHADE", FEB),
        ("DOME", MAR),
    }


def test_it_reaches_the_includes_of_a_family_and_those_scheduled(lamp):
    lamp.record(Draft(effective=JAN).define("STOOL", STOOL))
    lamp.record(Draft(effective=JUN).define("STOOL", STOOL.replace(":= 3", ":= 4")))
    receipt = lamp.replace(MAR, "SHADE", "DOME", id="R")
    assert ("STOOL", "DOME", "added") in [(it.parent, it.part, it.action) for it in receipt.redline()]
    made = [
        ecstore.generate(lamp.store.version(as_of=day), "STOOL", {}).total_bom() for day in (FEB, APR, JUL)
    ]
    assert made == [{"SHADE": 3}, {"DOME": 3}, {"DOME": 4}]
    assert "-- one SHADE for each" in lamp.store.version(as_of=APR, known_at="R").definition("STOOL")
    assert "include DOME with" in lamp.store.version(as_of=APR, known_at="R").definition("STOOL")
    lamp.store.revert("R", effective=AUG, **BY)
    assert ecstore.generate(lamp.store.version(as_of=AUG), "STOOL", {}).total_bom() == {"SHADE": 4}


def test_an_order_keeps_its_own_replacement_when_it_is_generated_again(lamp):
    lamp.record(Draft(effective="2020-01-01").set_part("SHADE").define("STOOL", STOOL))
    lamp.store.order("order", "STOOL", **BY)
    lamp.record(Draft().replace("SHADE", "BRASS", within=["STOOL"]), branch="order")
    lamp.store.order("order", "STOOL", {"legs": 4}, **BY)
    assert lamp.on(None, "STOOL", branch="order") == {"BRASS": 4}


def test_a_proposal_keeps_its_own_id_and_its_follow_ups(lamp):
    lamp.replace(JUN, "CORD", "SHADE")
    receipt = lamp.record(Draft(id="R", effective=MAR).replace("SHADE", "DOME"), propose=True)
    assert (receipt.proposal, [it.follow_up for it in receipt.changes]) == ("R", [False, True])
    lamp.store.approve("R", author="quality")
    lamp.store.release("R", **BY)
    assert lamp.on(JUL) == lamp.on(JUL, known_at="R") == {"DOME": 3}
