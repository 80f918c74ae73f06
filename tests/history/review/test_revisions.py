"""Revisions and lifecycle states."""

from itertools import product

import pytest
from lamps import APR, AUG, BY, FEB, JAN, JUL, JUN, MAR, MAY, said

from ecstore import InputError
from ecstore.values.revisions import following

USUAL = [it for it in "ABCDEFGHIJKLMNOPQRSTUVWXYZ" if it not in "IOQSXZ"]


def letters(cli, part="LAMP", where=""):
    return cli.rows(f"revisions {part} {where}", "revision", "effective")


def revise(cli, day, shades, more=""):
    return cli(f"record --effective {day} --set LAMP SHADE {shades} --revise LAMP {more}")


def test_letters_and_numbers_follow_as_the_trade_has_them():
    sequence = ["", *USUAL, *map("".join, product(USUAL, USUAL))]
    assert [following(it) for it in sequence] == [*sequence[1:], None]
    assert [following(it) for it in ("-", "I", "Z", "h", "01", "09", "99", "A1")] == [
        *"AJ",
        "AA",
        "j",
        "02",
        "10",
        "100",
        None,
    ]


def test_two_revisions_of_one_day_are_two_states(lamp, cli):
    for shades in (3, 4):
        revise(cli, MAR, shades)
    assert [cli.rows(f"bom LAMP --revision {it} --total", "quantity")[-1] for it in "AB"] == [("3",), ("4",)]
    assert "it has A, B" in cli.refused("bom LAMP --revision C")


def test_no_revision_comes_before_an_earlier_one_or_is_given_twice(lamp, cli):
    revise(cli, MAR, 3, "--id ONE")
    revise(cli, JUN, 4, "--id TWO")
    assert "out of order" in cli.refused(f"record --effective {APR} --revise LAMP")
    assert "date order" in cli.refused(f"reschedule TWO {FEB}")
    assert (
        "revision B of LAMP, from 2031-06-01, would be another state" in cli("withdraw ONE --dry-run").stderr
    )
    assert (
        "second state"
        in cli(f"record --effective {JUL} --set LAMP CORD 2 --part LAMP revision=B --dry-run").stderr
    )
    cli("withdraw TWO")
    revise(cli, JUN, 5)
    assert letters(cli) == [("A", MAR), ("C", JUN)]
    assert "deviation" in cli.refused(f"record --effective {JUL} --until {AUG} --revise LAMP")
    assert "no part LMAP" in cli.refused("record --revise LMAP")


def test_a_revert_goes_on_to_the_next_revision(lamp, cli):
    revise(cli, MAR, 3, "--id ONE")
    cli(f"record --effective {APR} --set LAMP CORD 2 --revise LAMP")
    cli(f"revert ONE --effective {MAY}")
    assert (letters(cli), lamp.on(JUN)) == ([("A", MAR), ("B", APR), ("C", MAY)], {"SHADE": 2, "CORD": 2})


def test_a_merged_change_takes_the_next_revision_of_its_new_branch(lamp, cli):
    revise(cli, JAN, 2)
    lamp.branch("study")
    revise(cli, MAY, 3, "--branch study")
    cli(f"record --effective {MAR} --set LAMP CORD 2 --revise LAMP")
    cli("merge study")
    assert letters(cli) == [("A", JAN), ("B", MAR), ("C", MAY)]
    assert cli.rows("diff rev:B rev:C LAMP", "part", "before", "after") == [
        ("SHADE", "2", "3"),
        ("LAMP", "B", "C"),
    ]


def test_a_revision_for_some_serials_is_read_for_those(lamp, cli):
    revise(cli, JAN, 2)
    revise(cli, MAR, 3, "--serials 5..")
    assert cli.rows("bom LAMP --revision B --total", "quantity")[-1] == ("3",)
    assert letters(cli, where="--serial 4") == [("A", JAN)]


def test_a_policy_revises_whatever_a_change_alters(lamp, cli):
    lamp.set(JAN, "FAN SHADE 1")
    cli("propose --id EARLY --set FAN BLADE 3 --author design")
    cli("approve EARLY --author quality")
    cli("policy --revise")
    assert "asks for a revision of FAN" in cli.refused("release EARLY")
    lamp.replace(MAR, "SHADE", "DOME")
    lamp.data(APR, "LAMP", cost=5, stock=1)
    lamp.set(APR, "LAMP CORD 9", until=MAY)
    lamp.load(JUN, "part,quantity\nDOME,3\n")
    assert (letters(cli), letters(cli, "FAN")) == ([("A", MAR), ("B", JUN)], [("A", MAR)])
    assert "out of order" in cli.refused(f"record --effective {APR} --set LAMP CORD 2")
    assert "second state" in cli.refused(f"record --effective {JUL} --set LAMP CORD 2 --part LAMP revision=B")


@pytest.mark.parametrize("field", ["lifecycle", "Lifecycle"])
def test_an_obsolete_part_is_pointed_out_however_it_comes_in(lamp, field):
    lamp.branch("study")
    lamp.set(MAR, "LAMP OLD 1", branch="study")
    lamp.data(FEB, "OLD", **{field: "Obsolete"})
    lamp.store.set_policy(None, strict=True, **BY)
    for write in (
        lambda: lamp.set(MAR, "LAMP OLD 1", serials="5.."),
        lambda: lamp.replace(MAR, "SHADE", "OLD"),
        lambda: lamp.load(MAR, "part,quantity\nOLD,1\n"),
        lambda: lamp.store.merge("study", **BY),
        lambda: lamp.load(
            MAR, "component KIT; body KIT is include OLD; end body; component OLD;", "kit.gbom"
        ),
    ):
        with pytest.raises(InputError, match="OLD is obsolete on 2031-03-01"):
            write()
    assert "OLD is obsolete from 2031-02-01" in said(lamp.set(JAN, "LAMP OLD 1"))
    assert "obsolete" not in said(lamp.set(APR, "LAMP OLD 2"))


def test_so_is_one_that_comes_in_under_a_subassembly(lamp):
    lamp.set(JAN, "ARM OLD 1")
    lamp.data(FEB, "OLD", lifecycle="obsolete")
    assert "OLD, in ARM, is obsolete on 2031-03-01, and this brings it into LAMP" in said(
        lamp.set(MAR, "LAMP ARM 1")
    )


def test_under_a_policy_nothing_beneath_a_revision_is_withdrawn_or_moved_past_it(lamp, cli):
    lamp.set(FEB, "LAMP CORD 3", id="OLD")
    revise(cli, APR, 3)
    cli("policy --revise")
    for write in ("withdraw OLD", f"reschedule OLD {MAY}"):
        assert "revision A of LAMP, from 2031-04-01, would be another state" in cli.refused(write)
    cli(f"reschedule OLD {MAR}")


def test_an_update_beneath_a_branchs_own_revision_is_a_finding(lamp, cli):
    lamp.branch("order")
    cli("policy --branch order --revise --strict")
    lamp.set(MAR, "LAMP SHADE 3", branch="order")
    lamp.set(APR, "FAN BLADE 3")
    cli("branch update order")
    lamp.set(APR, "LAMP CORD 3")
    assert "alters LAMP beneath its revision A" in cli.refused("branch update order")


def test_a_revision_says_when_it_includes_a_deviation_or_is_for_one_serial(lamp, cli):
    lamp.set(FEB, "LAMP CORD 9", until=APR)
    revise(cli, MAR, 3)
    revise(cli, MAY, 4, "--serials 5..")
    first, second = (cli(f"bom LAMP --revision {it}").stderr for it in "AB")
    assert ("deviation" in first, "deviation" in second, "This is 5" in second) == (True, False, True)
