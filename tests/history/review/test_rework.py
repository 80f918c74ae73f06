"""Requests, rounds of review, and what a proposal shows in each state."""

from datetime import date, timedelta
from pathlib import Path

import pytest
from lamps import APR, BY, JAN, JUL, JUN, MAR, MAY

from ecstore import ApprovalError, Draft, InputError
from ecstore.history.review import verdicts

SPAN = ("kind", "part", "before", "after", "effective", "until", "serials")


def propose(cli, edits, more=f"--effective {MAR}"):
    return cli(f"propose --id ECO {more} {edits} --author design")


def release(cli, id="ECO"):
    cli(f"approve {id} --author quality")
    return cli(f"release {id} --author design")


def test_a_request_is_open_until_its_proposal_is_released_and_again_once_that_is_withdrawn(lamp, cli):
    def status():
        return cli.rows("requests SHADE", "request", "status", "proposals")

    assert "no part SHAED" in cli.refused("request Dim --part SHAED")
    cli("request Dim --id ECR --part SHADE --author service")
    assert "--propose" in cli.refused("record --resolves ECR --set LAMP SHADE 3")
    propose(cli, "--resolves ECR --set LAMP SHADE 3")
    assert status() == [("ECR", "open", "ECO")]
    assert "ECO would resolve ECR" in cli.refused("reject ECR --reason No")
    propose(cli, "--again --set LAMP SHADE 4", "")
    release(cli)
    assert status() == [("ECR", "resolved", "ECO")]
    cli("withdraw ECO")
    assert status() == [("ECR", "open", "")]
    assert "--reason" in cli.refused("reject ECR")
    cli("reject ECR --reason 'As designed'")
    assert status() == [("ECR", "declined", "")]
    assert "declined" in cli.refused("propose --resolves ECR --set LAMP SHADE 5")
    assert cli.rows("requests CORD") == []


def test_new_edits_keep_the_date_the_serials_and_the_reason_of_the_last_round(lamp, cli):
    propose(cli, "--set LAMP SHADE 3 --serials 5.. --reason Dim")
    propose(cli, "--again --set LAMP SHADE 4", "")
    release(cli)
    assert cli.rows("log --last 1", "change", "effective", "serials", "reason") == [
        ("ECO", MAR, "5..", "Dim")
    ]
    assert [lamp.on(APR, serial=it)["SHADE"] for it in "45"] == [2, 4]


def test_a_stale_proposal_names_its_cause_and_is_proposed_again_on_what_is_there_now(lamp, cli):
    propose(cli, "--replace SHADE DOME --set LAMP CORD 3 --revise LAMP")
    cli("approve ECO --author quality")
    cli(f"record --id RIVAL --effective {JAN} --set LAMP CORD 2 --set FAN SHADE 1 --revise LAMP")
    assert "RIVAL" in cli.refused("release ECO")
    assert "RIVAL" in cli("show ECO").stdout
    assert "voids 1 approval" in propose(cli, "--again", "").stderr
    assert "0 of the 1" in cli.refused("release ECO")
    release(cli)
    assert (lamp.on(APR), lamp.on(APR, "FAN")) == ({"DOME": 2, "CORD": 3}, {"DOME": 1})
    assert cli.rows("revisions LAMP", "revision", "change") == [("A", "RIVAL"), ("B", "ECO")]


def test_it_is_not_proposed_again_in_another_unit(lamp, cli):
    lamp.data(JAN, "CORD", unit="m")
    propose(cli, "--set LAMP CORD 3")
    cli(f"record --id MM --effective {JAN} --part CORD unit=mm --set LAMP CORD 1000")
    assert "give its edits again" in cli.refused("propose --id ECO --again")


@pytest.mark.parametrize(
    ("write", "shades"),
    [
        ("merge study", 5),
        ("pick FIVE", 5),
        ("revert THREE", 2),
        ("withdraw THREE", 2),
        (f"reschedule THREE {JUL}", 2),
    ],
)
def test_any_kind_of_proposal_is_proposed_again_under_its_number(lamp, cli, store, write, shades):
    lamp.set(MAR, "LAMP SHADE 3", id="THREE")
    lamp.branch("study")
    lamp.set(APR, "LAMP SHADE 5", id="FIVE", branch="study")
    cli(f"{write} --propose --author planning")
    (it,) = store.proposals()
    cli(f"return {it.id} --reason Later --author quality")
    assert "returned for rework" in cli.refused(f"approve {it.id} --author quality")
    cli(f"propose --id {it.id} --again --author planning")
    assert [(one.id, one.round, one.action) for one in store.proposals()] == [(it.id, 2, it.action)]
    release(cli, it.id)
    assert lamp.on(MAY)["SHADE"] == shades


def test_an_import_is_reworked_by_importing_again(lamp, cli):
    Path("b.csv").write_text("parent,part,quantity\nLAMP,SHADE,3\n")
    cli(f"import b.csv --id ECO --effective {MAR} --propose --author design")
    assert "--rework ECO" in cli.refused("propose --id ECO --again")
    Path("b.csv").write_text("parent,part,quantity\nLAMP,SHADE,4\n")
    cli(f"import b.csv --effective {MAR} --rework ECO --author design")
    release(cli)
    assert (lamp.on(APR), cli.rows("log --last 1", "change")) == ({"SHADE": 4}, [("ECO",)])


def test_an_approver_who_gives_the_hash_signs_only_what_they_read(lamp, cli, store):
    propose(cli, "--set LAMP SHADE 3")
    read = store.proposal("ECO").hash
    propose(cli, "--again --set LAMP SHADE 30", "")
    assert "read it again" in cli.refused(f"approve ECO --hash {read} --author quality")
    cli(f"approve ECO --hash {store.proposal('ECO').hash[:8]} --author quality")


def test_whoever_moved_a_change_that_is_merged_is_one_of_its_authors(lamp, cli, store):
    lamp.branch("study")
    lamp.set(APR, "LAMP SHADE 5", id="FIVE", branch="study")
    cli(f"reschedule FIVE {MAY} --author planning")
    cli("merge study --propose --author clerk")
    assert "their own" in cli.refused(f"approve {store.proposals()[0].id} --author planning")


@pytest.fixture
def later(monkeypatch):
    """Moves the day of release on."""

    def move(days):
        class Later(date):
            @classmethod
            def today(cls):
                return date.today() + timedelta(days)

        monkeypatch.setattr(verdicts, "date", Later)
        return Later.today()

    return move


def test_a_change_on_release_takes_effect_on_that_day(cli, store, later):
    cli("record --effective 2020-01-01 --set LAMP SHADE 2")
    assert (
        "effective on release"
        in propose(cli, "--replace SHADE DOME --revise LAMP", "--effective on-release").stdout
    )
    day = later(10)
    release(cli)
    assert store.change("ECO").effective == day
    assert [dict(store.version(as_of=day - timedelta(it)).total_bom("LAMP")) for it in (1, 0)] == [
        {"SHADE": 2},
        {"DOME": 2},
    ]
    assert "--propose" in cli.refused("record --effective on-release --set LAMP CORD 1")


def test_it_is_refused_if_it_would_do_something_else_by_then(cli, store, later):
    cli("record --effective 2020-01-01 --set LAMP SHADE 2")
    cli(f"record --effective {date.today() + timedelta(5)} --replace SHADE DOME")
    propose(cli, "--set LAMP SHADE 3", "--effective on-release")
    cli("approve ECO --author quality")
    later(10)
    assert "something else today" in cli.refused("release ECO")


def test_a_moved_date_reads_as_one_with_each_day_and_unit_that_it_alters(lamp, cli, store):
    lamp.set(MAR, "LAMP SHADE 3", id="THREE")
    lamp.set(JAN, "LAMP SHADE 9", serials="5..")
    cli(f"reschedule THREE {JUN} --propose")
    id = store.proposals()[0].id
    expected = [
        ("date", "THREE", MAR, JUN, "", "", ""),
        ("line", "SHADE", "3", "2", MAR, "2031-05-31", ""),
        ("line", "SHADE", "3", "9", MAR, "2031-05-31", "5.."),
    ]
    assert cli.rows(f"show {id}", *SPAN) == expected
    cli(f"reject {id}")
    lamp.set(APR, "LAMP SHADE 7")
    assert cli.rows(f"show {id}", *SPAN) == expected


def test_a_proposed_update_shows_what_is_scheduled_too(lamp, cli, store):
    lamp.branch("order")
    lamp.set(MAR, "LAMP SHADE 3")
    lamp.set(JUN, "LAMP CORD 4", until=JUL)
    cli("branch update order --propose")
    assert cli.rows(f"show {store.proposals()[0].id}", *SPAN) == [
        ("line", "SHADE", "2", "3", MAR, "", ""),
        ("line", "CORD", "1", "4", JUN, JUL, ""),
    ]


def test_each_change_of_a_proposal_is_shown_on_top_of_those_before_it(lamp, cli, store):
    lamp.branch("study")
    lamp.set(MAR, "LAMP SHADE 3", branch="study")
    lamp.set(JUN, "LAMP SHADE 4", branch="study", serials="5..")
    cli("merge study --propose")
    assert cli.rows(f"show {store.proposals()[0].id}", *SPAN) == [
        ("line", "SHADE", "2", "3", MAR, "", ""),
        ("line", "SHADE", "3", "4", JUN, "", "5.."),
    ]


def test_a_change_shows_who_signed_it_and_who_signed_its_withdrawal(lamp, cli, store):
    propose(cli, "--set LAMP SHADE 3")
    release(cli)
    cli("comment ECO 'It glares' --author service")
    cli("withdraw ECO --propose --reason Glare --author planning")
    id = store.proposals()[-1].id
    cli(f"approve {id} --author chief")
    cli(f"release {id} --author planning")
    assert cli.rows("reviews ECO", "author", "action", "subject") == [
        *(("design", "proposed", "ECO"), ("quality", "approved", "ECO")),
        *(("design", "recorded", "ECO"), ("design", "released", "ECO"), ("service", "commented", "ECO")),
        *(("planning", "proposed", id), ("chief", "approved", id)),
        *(("planning", "withdrew", "ECO"), ("planning", "released", id)),
    ]
    assert f"chief approved {id}" in cli("show ECO").stdout


def test_an_exempt_field_makes_no_part_and_brings_back_no_line(lamp, store):
    lamp.set(JUN, "LAMP CORD 0")
    store.set_policy(1, exempt=["Stock", "note"], **BY)
    lamp.data(MAR, "SHADE", stock=5)
    store.record(Draft(effective=MAR).set_line("LAMP", "SHADE", fields={"note": "Matt"}), **BY)
    for draft in (
        Draft().set_part("SHAED", {"stock": 5}),
        Draft().set_part("SHADE", {"stock": 5, "cost": 1}),
    ):
        with pytest.raises(ApprovalError):
            store.record(draft, **BY)
    with pytest.raises(InputError, match="cannot be exempt"):
        store.set_policy(None, exempt=["quantity"], **BY)


def test_only_an_approver_signs_for_a_group(lamp, cli):
    cli("user add clerk --role engineer --group quality")
    assert "no approver is in the group quality" in cli("policy --require quality").stderr
    assert "needs approval" in cli.refused("record --set LAMP SHADE 3")
    propose(cli, "--set LAMP SHADE 3")
    cli("approve ECO --author clerk")
    assert "no approval from quality" in cli.refused("release ECO")


def test_a_withdrawal_is_stale_if_an_edit_since_would_bring_its_line_back(lamp, cli, store):
    lamp.set(MAR, "LAMP VISOR 1", id="VISOR")
    id = store.withdraw("VISOR", propose=True, **BY).proposal
    cli(f"record --id NOTE --effective {APR} --line LAMP VISOR note=Matt")
    cli(f"approve {id} --author quality")
    assert "(see NOTE)" in cli.refused(f"release {id}")


def test_a_change_on_release_does_not_undo_one_that_has_come_into_force_meanwhile(cli, store, later):
    cli("record --effective 2020-01-01 --set LAMP SHADE 2")
    cli(f"record --effective {date.today() + timedelta(5)} --set LAMP SHADE 5")
    propose(cli, "--set LAMP SHADE 3", "--effective on-release")
    cli("approve ECO --author quality")
    later(10)
    assert "something else today" in cli.refused("release ECO")


def test_a_product_that_starts_later_is_reached_too(lamp, cli):
    lamp.set(JUN, "FAN SHADE 1")
    propose(cli, "--replace SHADE DOME")
    assert cli.rows("impact ECO", "name") == [("FAN",), ("LAMP",)]
