"""The worked example in Loewner's paper on matrix methods for bills of materials."""

import pytest

from ecstore import Draft

FIGURE_1 = [("1", "2", 2), ("1", "3", 1), ("3", "2", 3), ("4", "2", 1), ("4", "5", 2)]
LEVEL_FILE = {"1": 1, "4": 1, "3": 2, "5": 2, "2": 3}


@pytest.fixture(autouse=True)
def figure_1(store):
    draft = Draft(id="FIGURE-1", effective="2024-01-01")
    for line in FIGURE_1:
        draft.set_line(*line)
    store.record(draft, author="engineer")


@pytest.fixture
def table_3(store):
    draft = Draft(id="TABLE-3", effective="2024-02-01").remove_line("1", "3").remove_line("3", "2")
    store.record(draft.set_line("1", "6", 1).set_line("6", "3", 1).set_line("6", "2", 3), author="engineer")
    return store.change("TABLE-3")


def test_n_has_a_row_for_each_component_and_a_column_for_each_assembly(store):
    assert list(store.version().matrix()) == [
        ("2", "1", 2),
        ("2", "3", 3),
        ("2", "4", 1),
        ("3", "1", 1),
        ("5", "4", 2),
    ]


def test_a_part_sits_at_the_level_of_its_longest_path(store, cli):
    assert list(store.version().levels().items()) == list(LEVEL_FILE.items())
    assert cli.rows("levels", "part", "level") == [(part, str(level)) for part, level in LEVEL_FILE.items()]


def test_demand_times_the_total_matrix_gives_the_requirements(store):
    version, demand = store.version(), {"1": 5, "4": 10}
    required = [
        demand.get(part, 0)
        + sum(count * version.total_bom(top).get(part, 0) for top, count in demand.items())
        for part in "12345"
    ]
    assert required == [5, 35, 5, 10, 20]
    assert version.total_where_used("2") == {"1": 5, "3": 3, "4": 1}


def test_a_quantity_change_is_one_entry_of_delta_n_and_moves_no_level(store):
    store.record(Draft(id="EC-1", effective="2024-02-01").set_line("1", "2", 3), author="engineer")
    change = store.change("EC-1")
    # The paper writes this ΔN as {2, (1, 3)}: row 2, column 1, value 3.
    assert (change.lines, change.parts, change.levels) == ({("1", "2", ""): {"quantity": "3"}}, {}, {})
    assert store.version(as_of="2024-01-31").total_bom("1") == {"2": 5, "3": 1}
    assert store.version(as_of="2024-02-01").total_bom("1") == {"2": 6, "3": 1}


def test_a_new_subassembly_takes_the_level_of_the_part_that_it_pushes_down(table_3):
    assert table_3.levels == {"3": (2, 3), "6": (None, 2)}


def test_the_old_level_file_plus_delta_lf_is_the_new_one(store, table_3):
    assert store.version(as_of="2024-01-31").levels() == LEVEL_FILE
    moved = {part: after for part, (_, after) in table_3.levels.items()}
    assert store.version(as_of="2024-02-01").levels() == LEVEL_FILE | moved
