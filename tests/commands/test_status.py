"""`status`, `log -n` and completion."""

import pytest
from click.shell_completion import ShellComplete
from lamps import APR, BY, FEB, JAN, JUN, MAR, MAY

from ecstore import Draft
from ecstore.cli import cli as command_line

COLUMNS = ("kind", "name", "date", "state", "who")


def test_it_lists_what_is_to_come_as_amended(lamp, cli):
    lamp.branch("study")
    lamp.branch("frozen", as_of=FEB)
    lamp.set(FEB, "LAMP SHADE 3", until=APR, id="DEV")
    lamp.set(JUN, "LAMP CORD 2", id="MOVED")
    lamp.set(MAY, "LAMP SHADE 4", serials="7..9", id="UNITS")
    lamp.set(MAY, "LAMP FOOT 1", id="GONE")
    lamp.store.withdraw("GONE", **BY)
    lamp.store.reschedule("MOVED", APR, **BY)
    assert cli.rows(f"status --as-of {MAR}", *COLUMNS) == [
        ("scheduled", "MOVED", APR, "", "design"),
        ("scheduled", "UNITS", MAY, "serials 7..9", "design"),
        ("ending", "DEV", APR, "", "design"),
        ("behind", "study", "", "6 changes behind main", ""),
        ("behind", "frozen", "", "1 change behind main", ""),
    ]
    assert cli.rows(f"status --as-of {MAR} --serial 1 --known-at GONE", "name")[:3] == [
        ("GONE",),
        ("MOVED",),
        ("DEV",),
    ]
    assert cli.rows(f"status --as-of {JAN} --branch study", "kind") == [("behind",)] * 2


def test_a_proposal_waits_for_those_who_can_still_move_it(lamp, cli):
    store = lamp.store
    for name, role, groups in (
        ("design", "approver", []),
        ("qa", "approver", ["quality"]),
        ("buyer", "approver", []),
        ("sales", "viewer", ["quality"]),
    ):
        store.add_user(name, role, groups=groups, **BY)
    store.set_policy(1, require=["quality"], **BY)
    store.record(Draft(id="P", effective=FEB).set_line("LAMP", "CORD", 2), propose=True, **BY)

    def waiting():
        return cli.rows(f"status --as-of {JUN}", "state", "who")

    assert waiting() == [("1 approval, including quality", "qa")]  # only a member of quality can complete it
    store.approve("P", author="buyer")
    assert waiting() == [("approval by quality", "qa")]
    store.return_for_rework("P", author="qa", reason="Too long")
    assert waiting() == [("rework", "design")]
    store.propose_again("P", **BY)
    store.approve("P", author="qa")
    assert waiting() == [("release", "design")]
    store.release("P", **BY)
    assert "nothing is waiting" in cli(f"status --as-of {JUN}").stderr


def test_what_is_stale_waits_for_rework_and_what_is_undone_does_not_end(lamp, cli):
    lamp.record(Draft(id="P", effective=FEB).set_line("LAMP", "CORD", 2), propose=True)
    lamp.set(FEB, "LAMP CORD 3", until=JUN, id="DEV")
    assert cli.rows(f"status --as-of {MAR}", "name", "state") == [("DEV", ""), ("P", "rework")]
    lamp.store.revert("DEV", effective=MAR, **BY)
    assert cli.rows(f"status --as-of {APR}", "name") == [("P",)]


def test_the_latest_changes_are_counted_after_the_filters(lamp, cli):
    for id, author, serials in (("A", "x", None), ("B", "y", None), ("C", "y", "5")):
        lamp.store.record(Draft(id=id, effective=FEB, serials=serials).set_line("LAMP", id, 1), author=author)
    for options, ids in (
        ("-n 2", "BC"),
        (f"-n {2**63} --author y", "BC"),
        (f"-n {2**63} --serial 1 --author y", "B"),
        ("-n 2 --serial 1", "AB"),
        ("-n 1 --author x", "A"),
    ):
        assert cli.rows(f"log {options}", "change") == list(zip(ids))


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("bom ", ["CORD", "LAMP", "SHADE"]),
        ("record --set LAMP S", ["SHADE"]),
        ("bom LAMP --branch ", ["main", "study"]),
        ("merge st", ["study"]),
        ("branch update st", ["study"]),
        ("show F", ["FIRST"]),
        ("bom LAMP --known-at F", ["FIRST"]),
        ("bom --store nowhere.db L", []),
    ],
)
def test_the_shell_completes_names(lamp, cli, typed, offered):
    lamp.branch("study")
    *words, start = typed.split(" ")
    found = ShellComplete(command_line, {}, "ecstore", "").get_completions(words, start)
    assert [it.value for it in found] == offered
