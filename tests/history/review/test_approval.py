"""Nothing alters a protected branch without approval, and an approval is for exactly what was proposed."""

from pathlib import Path

import pytest

import ecstore
from ecstore import ApprovalError, Draft


@pytest.fixture(autouse=True)
def protected(cli):
    """`line` has a policy, as main has. It is behind main, and `study` has work to merge into it."""
    cli("record --id EC-1 --effective 2025-01-06 --set BIKE WHEEL 2 --set WHEEL SPOKE 36")
    cli("branch create line")
    cli("record --branch line --id L-1 --effective 2025-03-01 --set WHEEL SPOKE 32")
    cli("branch create study --from line")
    cli("record --branch study --id S-1 --effective 2025-04-01 --set WHEEL SPOKE 28 --author design")
    cli("record --effective 2025-02-01 --set BIKE WHEEL 3")
    cli("policy --approvals 1 --author quality")
    cli("policy --approvals 1 --branch line --author quality")
    Path("bom.csv").write_text("parent,component,quantity\nWHEEL,SPOKE,20\n")


def spokes(store, branch="line"):
    return store.version(branch=branch, as_of="2025-06-01").total_bom("BIKE")["SPOKE"]


# Each way to alter `line`, and the spokes that a bike has there afterwards.
WRITES = {
    "record --branch line --effective 2025-05-01 --set WHEEL SPOKE 24": 48,
    "import bom.csv --branch line --effective 2025-05-01": 40,
    "merge study --effective 2025-05-01": 56,
    "revert L-1 --effective 2025-05-01": 72,
    "withdraw L-1": 72,
    "reschedule L-1 2025-07-01": 72,
    "branch update line": 96,
    "branch close line": 64,
}


@pytest.mark.parametrize(("write", "after"), WRITES.items())
def test_every_write_is_refused_and_can_be_proposed_instead(cli, store, write, after):
    events = store.events()
    assert "needs approval" in cli.refused(write)
    assert "needs approval" in cli(f"{write} --dry-run").stderr
    assert store.events() == events
    cli(f"{write} --propose --author engineering")
    [(id,)] = cli.rows("proposals", "proposal")
    assert "0 of the 1 approvals" in cli.refused(f"release {id}")
    cli(f"approve {id} --author quality")
    assert spokes(store) == 64 and not store.branches()[1].closed
    cli(f"release {id}")
    assert (spokes(store), store.branches()[1].closed) == (after, "close" in write)
    assert cli.rows("proposals") == []
    assert ("is closed" if "close" in write else "already released") in cli.refused(f"release {id}")
    cli("verify")


DRAFT = Draft().set_line("WHEEL", "SPOKE", 24)
CALLS = {
    "record": lambda store: store.record(DRAFT, branch="line", author="a"),
    "record_all": lambda store: store.record_all([DRAFT], branch="line", author="a"),
    "import_files": lambda store: ecstore.import_files(store, [Path("bom.csv")], branch="line", author="a"),
    "merge": lambda store: store.merge("study", author="a"),
    "revert": lambda store: store.revert("L-1", author="a"),
    "withdraw": lambda store: store.withdraw("L-1", author="a"),
    "reschedule": lambda store: store.reschedule("L-1", "2025-07-01", author="a"),
    "update_branch": lambda store: store.update_branch("line", author="a"),
    "close_branch": lambda store: store.close_branch("line", author="a"),
}


@pytest.mark.parametrize("call", CALLS)
def test_the_python_api_is_held_back_too(store, call):
    events = store.events()
    with pytest.raises(ApprovalError):
        CALLS[call](store)
    assert store.events() == events


@pytest.mark.parametrize("write", ["withdraw L-1", "reschedule L-1 2025-07-01"])
def test_a_child_branch_is_no_way_round_the_policy(cli, write):
    assert "belongs to line" in cli.refused(f"{write} --branch study")


@pytest.mark.parametrize("name", ["engineering", "ENGINEERING", " Engineering ", "design"])
def test_neither_the_proposer_nor_the_author_of_a_merged_change_approves(cli, store, name):
    id = store.merge("study", author="engineering", propose=True).proposal
    assert "nobody approves their own" in cli.refused("approve", id, "--author", name)


def test_approvals_count_people_against_the_policy_at_release(cli):
    cli("propose --id P --set WHEEL SPOKE 24 --author engineering")
    cli("approve P --author quality")
    cli("policy --approvals 2")
    assert "already approved" in cli.refused("approve P --author Quality")
    assert "1 of the 2" in cli.refused("release P")
    cli("approve P --author planning")
    cli("release P --author planning")
    assert cli.rows("log --last 1", "change", "author") == [("P", "engineering")]


def test_a_rejection_is_final_and_its_id_is_not_used_again(cli):
    cli("propose --id P --set WHEEL SPOKE 24 --author engineering")
    cli("approve P --author quality")
    cli("reject P --author planning")
    assert "already rejected" in cli.refused("release P")
    assert "P" in cli.refused("propose --id P --set WHEEL SPOKE 2 --author engineering")
    assert cli.rows("proposals --all", "proposal", "status") == [("P", "rejected")]
    assert cli.rows("show P", "part", "before", "after") == [("SPOKE", "36", "24")]


def test_what_is_released_is_what_was_approved(cli, store):
    cli("propose --id P --effective 2025-05-01 --set WHEEL SPOKE 24 --author engineering")
    cli("import bom.csv --branch line --id I --effective 2025-05-01 --propose --author engineering")
    cli("approve I --author quality")
    Path("bom.csv").write_text("parent,component,quantity\nWHEEL,SPOKE,1\n")
    cli("release I")
    assert spokes(store) == 40
    assert "0 of the 1" in cli.refused("release P")


def test_a_merge_leaves_out_what_its_source_gained_after_the_proposal(cli, store):
    id = store.merge("study", effective="2025-05-01", author="engineering", propose=True).proposal
    cli(f"approve {id} --author quality")
    cli("record --branch study --effective 2025-05-01 --set WHEEL SPOKE 1")
    cli(f"release {id}")
    assert spokes(store) == 56


def released(cli, store, write):
    cli(f"{write} --propose --author engineering")
    id = store.proposals()[-1].id
    cli(f"approve {id} --author quality")
    cli(f"release {id}")


@pytest.mark.parametrize("write", [write for write in WRITES if not write.startswith("branch")])
@pytest.mark.parametrize(
    "meanwhile", ["record --branch line --effective 2025-04-15 --set WHEEL SPOKE 30", "withdraw L-1"]
)
def test_a_release_is_refused_if_a_cell_has_changed_since(cli, store, write, meanwhile):
    cli(f"{write} --propose --author engineering")
    id = store.proposals()[-1].id
    released(cli, store, meanwhile)
    assert "cannot be released" in cli(f"approve {id} --author quality").stderr
    events = store.events()
    assert f"has changed since {id} was proposed" in cli.refused(f"release {id}")
    assert store.events() == events


def test_a_change_to_another_cell_does_not_hold_up_a_release(cli, store):
    cli("propose --id P --effective 2025-05-01 --set WHEEL SPOKE 24 --author engineering")
    cli("approve P --author quality")
    released(cli, store, "record --effective 2025-04-01 --line WHEEL SPOKE note=steel")
    cli("release P")
    assert cli.rows("bom WHEEL", "quantity", "note") == [("24", "steel")]


def test_a_release_is_checked_for_cycles_again(cli, store):
    cli("propose --id P --set NUT BOLT 1 --author engineering")
    cli("approve P --author quality")
    released(cli, store, "record --set BOLT NUT 1")
    assert "cycle" in cli.refused("release P")


def test_a_reviewer_sees_the_redline_and_the_impact(cli):
    cli("propose --id P --set WHEEL SPOKE 24 --author engineering")
    assert cli.rows("show P", "parent", "part", "before", "after") == [("WHEEL", "SPOKE", "36", "24")]
    shown = [line.split() for line in cli("show P").stdout.splitlines()]
    assert ["final", "product", "BIKE"] in shown and ["branch", "line"] in shown


@pytest.mark.parametrize("verb", ["approve", "reject", "release"])
def test_a_review_that_names_the_wrong_branch_is_refused(cli, verb):
    cli("propose --id P --set WHEEL SPOKE 24 --author engineering")
    assert "proposed for main, not line" in cli.refused(f"{verb} P --branch line --author quality")


def test_lifting_a_policy_is_on_record(cli, store):
    cli("policy --approvals 0 --author planning --reason Rush")
    cli("record --effective 2025-05-01 --set WHEEL SPOKE 24")
    assert spokes(store, "main") == 72
    assert cli.rows("policy", "approvals", "author", "reason") == [
        ("1", "quality", ""),
        ("0", "planning", "Rush"),
    ]
