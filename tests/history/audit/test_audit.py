"""diff, log, blame, impact and tags."""

from datetime import timedelta

import pytest

REDLINE = ("kind", "parent", "part", "field", "before", "after")


@pytest.fixture(autouse=True)
def history(cli):
    cli(
        "record --id EC-1 --effective 2025-01-06 --author engineering --reason Launch --set BIKE WHEEL 2 "
        "--set WHEEL SPOKE 36 --set WHEEL RIM 1 --set CART AXLE 1 --part WHEEL revision=A"
    )
    cli(
        "record --id EC-2 --effective 2025-03-01 --author design --reason Lighter --set WHEEL SPOKE 32 "
        "--remove WHEEL RIM --set WHEEL HUB 1 --part WHEEL revision=B"
    )
    cli("record --id EC-3 --effective 2025-02-01 --author quality --set CART AXLE 2")


def test_a_diff_is_a_redline_of_lines_part_data_and_levels(cli):
    bike = {
        ("line", "WHEEL", "SPOKE", "quantity", "36", "32"),
        ("line", "WHEEL", "RIM", "quantity", "1", ""),
        ("line", "WHEEL", "HUB", "quantity", "", "1"),
        ("part", "", "WHEEL", "revision", "A", "B"),
        ("level", "", "RIM", "level", "3", ""),
        ("level", "", "HUB", "level", "", "3"),
    }
    cart = ("line", "CART", "AXLE", "quantity", "1", "2")
    assert set(cli.rows("diff 2025-01-06 main BIKE", *REDLINE)) == bike
    assert set(cli.rows("diff 2025-01-06 main", *REDLINE)) == {*bike, cart}
    assert set(cli.rows("diff main 2025-01-06 BIKE", *REDLINE)) == {
        (*row[:4], row[5], row[4]) for row in bike
    }


def test_a_total_diff_is_the_net_effect(cli):
    cli("branch create order")
    cli("record --branch order --effective 2025-04-01 --set BIKE WHEEL 4 --set WHEEL SPOKE 16")
    assert set(cli.rows("diff main order@2025-04-01 BIKE --total", "part", "before", "after")) == {
        ("WHEEL", "2", "4"),
        ("HUB", "2", "4"),
    }
    assert cli.rows("diff main order@2025-03-31") == []


def test_a_diff_compares_known_ats_and_units(cli):
    assert cli.rows("diff main main --from-known-at EC-2", "part", "before", "after") == [("AXLE", "1", "2")]
    cli("record --serials 2.. --set CART AXLE 3")
    assert cli.rows("diff main main --from-serial 1 --serial 2", "before", "after") == [("2", "3")]


def test_a_diff_refuses_a_version_that_it_cannot_read(cli):
    cli("tag launch --as-of 2025-01-06")
    assert "did you mean launch?" in cli.refused("diff lanch main")
    assert "takes no --from-known-at" in cli.refused("diff launch main --from-known-at EC-1")


@pytest.mark.parametrize(
    ("filters", "numbers"),
    [
        ("", "123"),
        ("SPOKE", "12"),
        ("CART", "13"),
        ("--author DESIGN", "2"),
        ("--effective-from 2025-02-01", "23"),
        ("--effective-to 2025-02-01", "13"),
        ("WHEEL --effective-from 2025-02-01 --effective-to 2025-03-01", "2"),
        ("--as-of 2025-02-28", "13"),
        ("--known-at EC-2", "12"),
        ("WHEEL --last 1", "2"),
    ],
)
def test_the_log_is_filtered(cli, filters, numbers):
    assert cli.rows(f"log {filters}", "change") == [(f"EC-{number}",) for number in numbers]


def test_the_log_is_filtered_by_the_day_of_recording(cli, store):
    first, last = (store.change(id).recorded.date() for id in ("EC-1", "EC-3"))
    assert len(cli.rows(f"log --recorded-from {first} --recorded-to {last}")) == 3
    assert cli.rows(f"log --recorded-to {first - timedelta(1)}") == []
    assert cli.rows(f"log --recorded-from {last + timedelta(1)}") == []


def test_a_range_that_ends_before_it_starts_is_wrong_usage(cli):
    assert cli.run("log --effective-from 2025-03-01 --effective-to 2025-01-01").exit_code == 2


def test_the_list_of_events_gives_a_changes_limits(cli):
    cli("record --effective 2025-05-01 --until 2025-05-09 --serials 7..9 --set CART AXLE 3")
    assert cli.rows("log --events --last 1", "detail") == [
        ("effective 2025-05-01 until 2025-05-09, serials 7..9",)
    ]


def test_blame_names_the_change_in_force_behind_each_cell(cli):
    cli(
        "record --id EC-4 --effective 2025-02-01 --author quality --set WHEEL SPOKE 34 --line WHEEL SPOKE note=x"
    )
    columns = ("part", "change", "author", "reason", "fields")
    assert set(cli.rows("blame WHEEL", *columns)) == {
        ("HUB", "EC-2", "design", "Lighter", "quantity"),
        ("SPOKE", "EC-2", "design", "Lighter", "quantity"),
        ("SPOKE", "EC-4", "quality", "", "note"),
        ("WHEEL", "EC-2", "design", "Lighter", "revision"),
    }
    assert set(cli.rows("blame WHEEL --as-of 2025-02-01", "part", "change")) == {
        ("RIM", "EC-1"),
        ("SPOKE", "EC-4"),
        ("WHEEL", "EC-1"),
    }


@pytest.mark.parametrize("other_orders", [0, 25])
def test_impact_reaches_assemblies_products_open_proposals_and_open_orders(cli, store, other_orders):
    orders = {"bikes": "BIKE BELL", "done": "BIKE BELL"} | {
        f"carts-{n}": "CART HOOK" for n in range(other_orders)
    }
    for name, line in orders.items():
        cli(f"branch create {name}")
        cli(f"record --branch {name} --set {line} 1")
    cli("branch close done")
    for id, line in (("OPEN", "WHEEL SPOKE"), ("NO", "WHEEL SPOKE"), ("ELSEWHERE", "CART AXLE")):
        cli(f"propose --id {id} --set {line} 9")
    cli("reject NO")
    reached = [("assembly", "WHEEL"), ("final product", "BIKE"), ("proposal", "OPEN"), ("branch", "bikes")]
    assert cli.rows("impact SPOKE", "kind", "name") == reached
    assert cli.rows("impact EC-2", "kind", "name") == reached


def test_impact_finds_an_order_that_still_uses_what_main_has_dropped(cli):
    cli("branch create old --as-of 2025-02-01")
    cli("branch create new")
    assert cli.rows("impact RIM", "kind", "name") == [("branch", "old")]


READS = [
    "bom BIKE",
    "bom BIKE --total",
    "where-used SPOKE",
    "levels",
    "parts",
    "matrix",
    "log",
    "blame WHEEL",
]
READS += ["impact RIM"]


@pytest.mark.parametrize("read", READS)
def test_a_tag_gives_the_same_answer_for_good(cli, read):
    before = cli.rows(f"{read} --as-of 2025-02-01")
    cli("tag launch --as-of 2025-02-01")
    cli(
        "record --effective 2025-01-06 --set WHEEL SPOKE 20 --set KIT RIM 1 --set KIT BIKE 1 --set RIM TAPE 1"
    )
    assert cli.rows(f"{read} --as-of 2025-02-01") != before
    assert cli.rows(f"{read} --tag launch") == before


@pytest.mark.parametrize("read", ["log --events", "proposals", "branch list"])
def test_a_tag_cuts_the_log_for_commands_that_read_no_version(cli, read):
    before = cli.rows(read)
    cli("tag launch")
    cli("branch create order")
    cli("propose --set CART AXLE 9")
    assert cli.rows(read) != before
    assert cli.rows(f"{read} --tag launch") == before


def test_show_and_diff_read_a_tag_and_it_cannot_be_moved(cli):
    cli("tag launch --as-of 2025-02-01")
    cli("record --id LATE --effective 2025-02-01 --set CART AXLE 5")
    assert "LATE" in cli.refused("show LATE --tag launch")
    assert cli.rows("diff launch 2025-02-01", "part", "before", "after") == [("AXLE", "2", "5")]
    assert "for good" in cli.refused("tag launch")
    assert "for good" in cli.refused("bom BIKE --tag launch --as-of 2025-03-01")
