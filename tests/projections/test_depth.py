"""Depth costs no stack, and sharing costs no walk per path."""

from itertools import islice, pairwise

import pytest

from ecstore import CycleError, Draft

CHAIN = [f"P{number:04}" for number in range(3000)]
TOP, BOTTOM = CHAIN[0], CHAIN[-1]
RUNGS = 60


@pytest.fixture
def chain(store):
    draft = Draft(effective="2024-01-01")
    for parent, component in pairwise(CHAIN):
        draft.set_line(parent, component, 3 if parent == TOP else 1)
    store.record(draft, author="engineer")
    return store


@pytest.fixture
def ladder(store):
    """Each rung goes into the one above by a left and a right bracket: 2**60 paths from top to bottom."""
    draft = Draft(effective="2024-01-01")
    for rung in range(RUNGS):
        for side in ("LEFT", "RIGHT"):
            draft.set_line(f"RUNG-{rung}", f"{side}-{rung}", 1).set_line(
                f"{side}-{rung}", f"RUNG-{rung + 1}", 1
            )
    store.record(draft, author="engineer")
    return store


def test_a_tree_follows_a_chain_to_its_end(chain):
    version = chain.version()
    down = [(row.level, row.part, row.total) for row in version.bom_tree(TOP)]
    assert down == [(level, part, 3) for level, part in enumerate(CHAIN[1:], 1)]
    assert [(row.level, row.part) for row in version.where_used_tree(BOTTOM)] == list(
        enumerate(CHAIN[-2::-1], 1)
    )


def test_totals_follow_a_chain_to_its_end(chain):
    assert chain.version().total_bom(TOP) == dict.fromkeys(CHAIN[1:], 3)
    assert chain.version().total_where_used(BOTTOM) == dict.fromkeys(CHAIN[1:-1], 1) | {TOP: 3}


def test_a_new_top_assembly_moves_every_level_below_it(chain):
    chain.record(Draft(id="EC-1", effective="2024-02-01").set_line("CRATE", TOP, 1), author="engineer")
    before = {part: level for level, part in enumerate(CHAIN, 1)}
    moved = {part: (level, level + 1) for part, level in before.items()}
    assert chain.change("EC-1").levels == moved | {"CRATE": (None, 1)}
    assert chain.version(as_of="2024-01-31").levels() == before
    assert chain.version().level(BOTTOM) == 3001


def test_cutting_a_chain_makes_its_lower_half_a_final_product(chain):
    chain.record(Draft(effective="2024-02-01").remove_line(CHAIN[1499], CHAIN[1500]), author="engineer")
    assert chain.version().levels() == {part: 1 + index % 1500 for index, part in enumerate(CHAIN)}


@pytest.mark.parametrize("effective", ["2023-06-01", "2024-06-01"])
def test_a_cycle_through_a_whole_chain_is_refused_with_its_path(chain, effective):
    with pytest.raises(CycleError) as raised:
        chain.record(Draft(effective=effective).set_line(BOTTOM, TOP, 1), author="engineer")
    assert sorted(pairwise(raised.value.path)) == list(pairwise([*CHAIN, TOP]))
    assert str(raised.value.on) == max(effective, "2024-01-01")
    assert len(chain.log()) == 1


def test_the_command_line_reads_a_chain_to_its_end(chain, cli):
    assert cli.rows(f"bom {TOP}", "level", "part", "total")[-1] == ("2999", BOTTOM, "3")
    assert cli.rows(f"where-used {BOTTOM}", "level", "total")[-1] == ("2999", "3")
    assert dict(cli.rows(f"bom {TOP} --total", "part", "quantity")) == dict.fromkeys(CHAIN[1:], "3")
    assert dict(cli.rows(f"where-used {BOTTOM} --total", "part", "quantity"))[TOP] == "3"
    assert cli.rows("levels", "part", "level")[-1] == (BOTTOM, "3000")
    assert BOTTOM in cli(f"bom {TOP}").stdout
    assert BOTTOM in cli(f"bom {TOP} --format json").stdout


def test_a_long_cycle_is_reported_in_a_short_message(chain, cli):
    message = cli.refused(f"record --effective 2024-06-01 --set {BOTTOM} {TOP} 1")
    assert "cycle on 2024-06-01" in message
    assert f"{BOTTOM} -> {TOP}" in message
    assert len(message) < 1000


def test_totals_count_every_path_without_walking_each(ladder, cli):
    version = ladder.version()
    assert version.total_bom("RUNG-0")[f"RUNG-{RUNGS}"] == 2**RUNGS
    assert version.total_where_used(f"RUNG-{RUNGS}")["RUNG-0"] == 2**RUNGS
    assert version.level(f"RUNG-{RUNGS}") == 2 * RUNGS + 1
    assert dict(cli.rows("bom RUNG-0 --total", "part", "quantity"))[f"RUNG-{RUNGS}"] == str(2**RUNGS)


def test_a_tree_too_large_to_finish_still_gives_its_first_rows(ladder):
    version = ladder.version()
    for tree in (version.bom_tree("RUNG-0"), version.where_used_tree(f"RUNG-{RUNGS}")):
        assert [row.level for row in islice(tree, 2 * RUNGS)] == list(range(1, 2 * RUNGS + 1))


def test_a_level_limit_stops_the_walk_as_well_as_the_listing(ladder):
    assert [row.level for row in ladder.version().bom_tree("RUNG-0", 3)] == [1, 2, 3, 3] * 2


def test_a_cycle_is_found_without_walking_each_path(ladder):
    with pytest.raises(CycleError) as raised:
        ladder.record(Draft(effective="2023-01-01").set_line(f"RUNG-{RUNGS}", "RUNG-0", 1), author="engineer")
    assert len(raised.value.path) == 2 * RUNGS + 2
