"""When, and for which units, a change is in force; and how that is amended."""

import pytest


@pytest.fixture(autouse=True)
def bike(cli):
    cli("record --id EC-1 --effective 2025-01-06 --set BIKE WHEEL 2 --set WHEEL SPOKE 36")


def wheel(cli, options=""):
    return dict(cli.rows(f"bom WHEEL {options}", "part", "quantity"))


def spokes(cli, *days):
    return [wheel(cli, f"--as-of 2025-{day}")["SPOKE"] for day in days]


def test_a_january_change_recorded_after_a_march_one_shows_alone_in_february(cli):
    cli("record --effective 2025-03-30 --set WHEEL HUB 1")
    cli("record --effective 2025-01-15 --set WHEEL RIM 1")
    assert wheel(cli, "--as-of 2025-02-01") == {"SPOKE": "36", "RIM": "1"}
    assert wheel(cli, "--as-of 2025-03-30") == {"SPOKE": "36", "RIM": "1", "HUB": "1"}


def test_unit_1_keeps_the_old_part_and_unit_2_has_the_new(cli):
    cli("record --effective 2025-02-01 --serials 2.. --replace SPOKE BLADE")
    assert wheel(cli, "--serial 1") == {"SPOKE": "36"}
    assert wheel(cli, "--serial 2") == {"BLADE": "36"}


def test_a_deviation_holds_on_both_its_end_days_and_then_lapses(cli):
    cli("record --effective 2025-03-01 --until 2025-03-31 --set WHEEL SPOKE 32")
    assert spokes(cli, "02-28", "03-01", "03-31", "04-01") == ["36", "32", "32", "36"]


@pytest.mark.parametrize(
    ("serials", "inside", "outside"),
    [
        ("100..199", "100 199 0150", "99 200 1000 SN150"),
        ("100..", "100 1000000", "99 20"),
        ("SN9..SN100", "SN9 SN10 sn099 SN100", "SN8 SN101 SN1000 10 XN10"),
        ("3,7..8,A1", "3 7 8 A1", "1 4 9 A3"),
    ],
)
def test_serials_compare_as_numbers_within_their_prefix(cli, serials, inside, outside):
    cli(f"record --effective 2025-02-01 --serials {serials} --set WHEEL SPOKE 32")
    units = f"{inside} {outside}".split()
    assert [unit for unit in units if wheel(cli, f"--serial {unit}")["SPOKE"] == "32"] == inside.split()


def test_a_query_for_no_unit_says_when_units_differ_and_only_then(cli):
    cli("record --effective 2025-01-06 --set CART AXLE 1")
    cli("record --id SN --effective 2025-02-01 --serials 2.. --set WHEEL SPOKE 32")
    assert wheel(cli) == {"SPOKE": "36"}
    for query in ("bom BIKE", "bom BIKE --total", "where-used SPOKE", "blame WHEEL", "impact SPOKE"):
        assert "SN (2..)" in cli(query).stderr, query
    for query in ("bom CART", "impact AXLE", "bom BIKE --serial 1", "bom BIKE --as-of 2025-01-31"):
        assert "SN (2..)" not in cli(query).stderr, query


def test_moving_and_withdrawing_a_change_erase_nothing(cli):
    cli("record --id EC-2 --effective 2025-03-01 --set WHEEL SPOKE 32")
    cli("reschedule EC-2 2025-05-01")
    assert spokes(cli, "03-01", "04-30", "05-01") == ["36", "36", "32"]
    cli("withdraw EC-2")
    assert spokes(cli, "03-01", "05-01") == ["36", "36"]
    assert wheel(cli, "--as-of 2025-03-01 --known-at EC-2") == {"SPOKE": "32"}
    assert cli.rows("log", "change") == [("EC-1",), ("EC-2",)]
    assert "is withdrawn" in cli.refused("reschedule EC-2 2025-06-01")


@pytest.mark.parametrize("command", ["withdraw GONE", "reschedule GONE 2025-05-01", "revert GONE"])
def test_undoing_a_removal_cannot_close_a_cycle(cli, command):
    cli("record --id GONE --effective 2025-02-01 --remove WHEEL SPOKE")
    cli("record --effective 2025-03-01 --set SPOKE WHEEL 1")
    assert "cycle" in cli.refused(command)


def test_a_revert_undoes_lines_and_data_from_its_own_date(cli):
    cli("record --effective 2025-01-06 --line WHEEL SPOKE note=steel")
    cli("record --id EC-2 --effective 2025-03-01 --replace SPOKE BLADE --part WHEEL revision=B")
    cli("revert EC-2 --effective 2025-06-01")
    assert wheel(cli, "--as-of 2025-05-31") == {"BLADE": "36"}
    assert cli.rows("bom WHEEL --as-of 2025-06-01", "part", "quantity", "note") == [("SPOKE", "36", "steel")]
    assert cli.rows("diff 2025-02-28 2025-06-01 BIKE") == []


def test_a_revert_is_refused_only_by_a_later_change_of_the_same_cell(cli):
    cli("record --id EC-2 --effective 2025-03-01 --set WHEEL SPOKE 32")
    cli("record --id EC-3 --effective 2025-04-01 --line WHEEL SPOKE note=steel")
    cli("record --id EC-4 --effective 2025-05-01 --set WHEEL SPOKE 28")
    assert "EC-4" in cli.refused("revert EC-2")
    cli("withdraw EC-4")
    cli("revert EC-2")
    assert cli.rows("bom WHEEL", "quantity", "note") == [("36", "steel")]


def test_replace_swaps_every_use_in_one_change_and_keeps_line_data(cli):
    cli("record --effective 2025-01-06 --set KIT SPOKE 4 --line KIT SPOKE note=spare")
    cli("record --id SWAP --effective 2025-03-01 --replace SPOKE BLADE")
    assert cli.rows("where-used SPOKE") == []
    assert cli.rows("where-used BLADE --levels 1", "parent", "quantity", "note") == [
        ("KIT", "4", "spare"),
        ("WHEEL", "36", ""),
    ]
    assert cli.rows("log BLADE", "change") == [("SWAP",)]
