"""A sweep of a pivot's arrays must give what a walk gives, digit for digit.

The walk is held to the naive models elsewhere. These histories are denser in what only a sweep treats specially.
"""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta

import pytest

import ecstore
from ecstore import CycleError, Draft, InputError, NotFoundError
from ecstore.projections import structure
from ecstore.projections.quantities import column_of
from ecstore.projections.totals import matrix
from ecstore.projections.version import contents

SEEDS = 2 * int(os.environ.get("ECSTORE_TEST_SEEDS", "4"))
START = date(2024, 1, 1)
PARTS = ["M", "B", "Z", "007", "7", "Ø-1", "H 2", "A", "K", "a", "C", "Y"]  # each goes into those before it
QUANTITIES = [0, 0, 0, 1, 2, "0.5", "2.25", "AR", "123456789012.000001", None]
LINE = {"scrap": ["5%", "12.5%", None], "unit": ["m", "mm", "ft", None], "note": ["glue", None]}
DATA = {
    "cost": ["0", "0.07", "12", "99999999999.99", None],
    "labor": ["0.25", None],
    "batch": [1, 3, 4, None],
    "unit": ["m", "mm", None],
    "description": ["bolt", None],
}


def some(draw, values, chance):
    return {name: draw.choice(values[name]) for name in values if draw.random() < chance}


def write(store, draw, count, branch):
    draft = Draft(effective=START + timedelta(count - draw.choice([0, 0, 0, 4, 30])))
    parts = PARTS[-4 - count // 4 :]
    for _ in range(draw.randint(1, 3)):
        pair, quantity = sorted(draw.sample(parts, 2), key=PARTS.index), draw.choice(QUANTITIES)
        fields = None if quantity == 0 else some(draw, LINE, 0.2)
        draft.set_line(*pair, quantity, fields, position=draw.choice(["", "", "", "10"]))
    if draw.random() < 0.5:
        draft.set_part(draw.choice(PARTS), some(draw, DATA, 0.4))
    store.record(draft, branch=branch, author="engineering")


def answers(version, parts):
    def costs(wanted):
        found = ecstore.costs(version, wanted, check=True)
        return list(found.items()), found.unpriced, found.as_required

    found = []
    for part in parts:
        for totals in (version.total_bom(part), version.total_where_used(part)):
            found.append((list(totals.items()), sorted(totals.as_required)))
        found += [costs([part]), costs(None)]
    vector = dict(zip(parts, ["-2.5", "3", "0"], strict=False))
    return [*found, list(version.explode(vector).items()), list(version.implode(vector).items())]


def test_sweeps_agree_with_walks(tmp_path, monkeypatch, sweeping):
    met = Counter()

    def shortcut(outline):
        met["without stamps" if (column := column_of(outline)) else "with stamps"] += 1
        return column

    monkeypatch.setattr(structure, "column_of", shortcut)
    for seed in range(SEEDS):
        draw = random.Random(seed)
        monkeypatch.setattr("ecstore.pivots.SPACING", draw.choice([6, 25]))
        monkeypatch.setattr("ecstore.storage.stacks.THIN_JOIN", draw.choice([1, 6.5]))
        monkeypatch.setattr("ecstore.storage.stacks.BOTTOM_JOIN", draw.choice([0.25, 8]))
        with ecstore.create(tmp_path / f"{seed}.db") as store:
            branches = ["main"]
            for count in range(70):
                if count == 40:
                    store.create_branch("study", author="engineering")
                    branches.append("study")
                with suppress(InputError, NotFoundError):
                    write(store, draw, count, draw.choice(branches))
            for _ in range(12):
                asked = {"as_of": START + timedelta(draw.randint(0, 75)), "branch": draw.choice(branches)}
                parts = [part for part in draw.sample(PARTS, 4) if part in store.version(**asked)]
                swept = answers(version := store.version(**asked), parts)
                met["swept"] += "_sweeper" in vars(contents(version).matrix)
                met["three sheets"] += len(contents(version).state.base.stack.sheets) > 2
                with monkeypatch.context() as patch:
                    patch.setattr(matrix, "LEAST_SWEPT", 10**9)
                    assert swept == answers(store.version(**asked), parts), f"seed {seed}"
            store.verify()
    assert set(+met) == {"swept", "three sheets", "with stamps", "without stamps"}


def test_scrap_left_by_a_back_dated_removal_counts_when_the_line_returns(store, sweeping, monkeypatch):
    monkeypatch.setattr("ecstore.pivots.SPACING", 2000)

    def record(day, *line):
        store.record(Draft(effective=f"2024-01-{day:02}").set_line(*line), author="engineering")

    record(1, "TOP", "A", 1)
    record(1, "A", "B", 1)
    record(1, "A", "C", 1)
    record(5, "A", "B", None, {"scrap": "50%"})
    record(9, "A", "B", 2)
    record(3, "A", "B", 0)
    store.create_pivot(as_of="2024-01-06")
    assert store.version().total_bom("TOP") == {"A": 1, "B": 3, "C": 1}


def test_a_sweep_names_a_cycle(store, sweeping):
    store.record(Draft(effective=START).set_line("A", "B", 1).set_line("B", "C", 1), author="engineering")
    version = store.version()
    contents(version).state.structure.apply(2**60, [ecstore.LineEdit("C", "B", "", "1", None)])
    for ask in (version.total_bom, version.total_where_used):
        with pytest.raises(CycleError, match=r"B -> C -> B|C -> B -> C"):
            ask("B")
    assert "_sweeper" in vars(contents(version).matrix)
