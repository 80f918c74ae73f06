"""Branch trees, updates and merges, as a user meets them."""

from datetime import date

import pytest

from ecstore import Conflict, ConflictError


@pytest.fixture(autouse=True)
def bike(cli):
    cli(
        "record --id EC-1 --effective 2025-01-06 --set BIKE WHEEL 2 --set WHEEL SPOKE 36 --set WHEEL RIM 1 "
        "--part WHEEL revision=A"
    )


def total(cli, options=""):
    return dict(cli.rows(f"bom BIKE --total {options}", "part", "quantity"))


def test_a_childs_change_reaches_the_top_assembly_without_touching_the_parent(cli):
    cli("branch create order")
    cli("record --branch order --effective 2025-02-01 --set WHEEL SPOKE 40")
    assert total(cli, "--branch order") == {"WHEEL": "2", "RIM": "2", "SPOKE": "80"}
    assert total(cli) == {"WHEEL": "2", "RIM": "2", "SPOKE": "72"}
    assert cli.rows("log", "change") == [("EC-1",)]


def test_two_orders_hold_different_revisions_of_one_part_while_main_moves_on(cli):
    cli("branch create first")
    cli("record --effective 2025-02-01 --part WHEEL revision=B --set WHEEL SPOKE 32")
    cli("branch create second")
    cli("record --effective 2025-03-01 --part WHEEL revision=C --set WHEEL SPOKE 28")
    for branch, revision, spokes in (("first", "A", "72"), ("second", "B", "64"), ("main", "C", "56")):
        assert cli.rows(f"parts WHEEL --branch {branch}", "revision") == [(revision,)]
        assert total(cli, f"--branch {branch}")["SPOKE"] == spokes


def test_an_order_shifts_only_when_updated_and_is_still_known_as_it_was(cli):
    cli("branch create order")
    cli("record --id LATE --effective 2025-01-06 --set WHEEL SPOKE 32")
    assert total(cli, "--branch order")["SPOKE"] == "72"
    cli("branch update order")
    assert total(cli, "--branch order")["SPOKE"] == "64"
    assert total(cli, "--branch order --known-at LATE")["SPOKE"] == "72"
    assert "up to date" in cli("branch update order").stdout


def test_a_frozen_branch_inherits_nothing_later_until_its_date_is_moved(cli):
    cli("record --effective 2025-06-01 --set WHEEL SPOKE 32")
    cli("branch create order --as-of 2025-03-01")
    cli("record --branch order --effective 2025-07-01 --set BIKE WHEEL 3")
    assert total(cli, "--branch order --as-of 2025-08-01")["SPOKE"] == "108"
    cli("branch update order --as-of 2025-06-01")
    assert total(cli, "--branch order --as-of 2025-08-01")["SPOKE"] == "96"


def test_a_deep_branch_sees_every_ancestor_and_no_descendant(cli, store):
    for depth in range(1, 31):
        store.create_branch(f"b{depth}", parent=f"b{depth - 1}" if depth > 1 else "main", author="sales")
        cli(f"record --branch b{depth} --effective 2025-02-01 --set BIKE EXTRA-{depth} 1")
    for depth in (1, 17, 30):
        extras = total(cli, f"--branch b{depth}").keys() - total(cli).keys()
        assert extras == {f"EXTRA-{number}" for number in range(1, depth + 1)}


def test_the_list_draws_the_tree_and_says_who_is_behind(cli):
    cli("branch create a")
    cli("record --set WHEEL SPOKE 32")
    cli("branch create b")
    cli("record --branch a --set BIKE BELL 1")
    cli("branch create a1 --from a")
    cli("branch close b")
    assert cli.rows("branch list", "branch", "parent", "status", "behind", "unmerged") == [
        ("main", "", "current", "0", "0"),
        ("a", "main", "behind", "1", "1"),
        ("a1", "a", "current", "0", "0"),
        ("b", "main", "closed", "0", "0"),
    ]
    drawn = [line[:8].rstrip() for line in cli("branch list").stdout.splitlines()[1:]]
    assert drawn == ["main", "|- a", "|  `- a1", "`- b"]


@pytest.mark.parametrize(
    "write", ["record --branch order --set A B 1", "withdraw O-1", "revert O-1", "branch update order"]
)
def test_a_closed_branch_is_read_but_not_written(cli, write):
    cli("branch create order")
    cli("record --branch order --id O-1 --set WHEEL SPOKE 40")
    cli("branch close order")
    assert "is closed" in cli.refused(write)
    assert total(cli, "--branch order")["SPOKE"] == "80"


def test_a_merged_change_keeps_its_author_and_takes_the_later_date(cli):
    cli("branch create study")
    cli("record --branch study --id S-1 --effective 2025-02-01 --set WHEEL SPOKE 32 --author design")
    cli("record --branch study --id S-2 --effective 2025-09-01 --set BIKE BELL 1 --author styling")
    cli("merge study --effective 2025-06-01 --author planning")
    assert cli.rows("log", "effective", "author", "origin")[1:] == [
        ("2025-06-01", "design", "S-1"),
        ("2025-09-01", "styling", "S-2"),
    ]
    assert total(cli, "--as-of 2025-05-31")["SPOKE"] == "72"
    assert total(cli, "--as-of 2025-06-01") == {"WHEEL": "2", "RIM": "2", "SPOKE": "64"}
    events = cli.rows("log --events")
    assert "nothing to merge" in cli("merge study").stdout
    assert cli.rows("log --events") == events


def test_different_cells_of_a_line_and_equal_values_do_not_conflict(cli):
    cli("branch create study")
    cli("record --branch study --effective 2025-02-01 --line WHEEL SPOKE note=butted --set WHEEL RIM 2")
    cli("record --effective 2025-03-01 --set WHEEL SPOKE 32 --set WHEEL RIM 2")
    cli("merge study")
    assert cli.rows("bom WHEEL", "part", "quantity", "note") == [("RIM", "2", ""), ("SPOKE", "32", "butted")]


@pytest.fixture
def at_odds(cli):
    cli("branch create study")
    cli(
        "record --branch study --effective 2025-02-01 --set WHEEL SPOKE 40 --set WHEEL RIM 2 --set BIKE BELL 1"
    )
    cli("record --effective 2025-02-01 --set WHEEL SPOKE 32 --remove WHEEL RIM")


MAINS, STUDYS = {"SPOKE": "32"}, {"SPOKE": "40", "RIM": "2"}


@pytest.mark.parametrize(
    ("command", "branch", "wheel"),
    [
        ("merge study --ours", "main", MAINS),
        ("merge study --theirs", "main", STUDYS),
        ("merge study --ours --resolve WHEEL/RIM:line=theirs", "main", {"SPOKE": "32", "RIM": "2"}),
        ("branch update study --ours", "study", STUDYS),
        ("branch update study --theirs", "study", MAINS),
        (
            "branch update study --resolve WHEEL/RIM:line=theirs --resolve WHEEL/SPOKE:quantity=ours",
            "study",
            {"SPOKE": "40"},
        ),
    ],
)
def test_conflicts_are_resolved_by_side_or_by_cell(cli, at_odds, command, branch, wheel):
    cli(command)
    assert dict(cli.rows(f"bom WHEEL --branch {branch}", "part", "quantity")) == wheel
    assert total(cli, f"--branch {branch}")["BELL"] == "1"


def test_unresolved_conflicts_are_listed_and_nothing_is_recorded(cli, store, at_odds):
    events, day = store.events(), date(2025, 4, 1)
    with pytest.raises(ConflictError) as refusal:
        store.merge("study", author="planning", effective=day)
    assert refusal.value.conflicts == (
        Conflict("WHEEL", "RIM", "", "line", day, None, "quantity=1", "", "quantity=2"),
        Conflict("WHEEL", "SPOKE", "", "quantity", day, None, "36", "32", "40"),
    )
    assert "base 36; ours 40; theirs 32" in cli.refused("branch update study")
    assert "1 conflict" in cli.refused("merge study --resolve WHEEL/RIM:line=ours")
    assert store.events() == events


@pytest.mark.parametrize("command", ["merge study", "branch update study"])
def test_two_harmless_sides_that_make_a_cycle_are_refused(cli, store, command):
    cli("branch create study")
    cli("record --branch study --effective 2025-02-01 --set RIM SPOKE 1")
    cli("record --effective 2025-03-01 --set SPOKE RIM 1")
    events = store.events()
    assert "cycle" in cli.refused(command)
    assert store.events() == events


@pytest.mark.parametrize(
    "command",
    ["branch create c --from a --branch b", "merge a --into b --branch main", "branch close a --branch b"],
)
def test_naming_two_branches_for_one_role_is_wrong_usage(cli, command):
    cli("branch create a")
    cli("branch create b")
    result = cli.run(command)
    assert result.exit_code == 2 and "two branches are named" in result.stderr
