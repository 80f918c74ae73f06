"""A large plan is worked out and spelt in arrays. It must print what the plain way prints."""

import random
from datetime import date, timedelta

import pytest
from naive_planning import MONDAY, Factory

from ecstore import Draft
from ecstore.planning import bulk


@pytest.mark.parametrize("seed", range(16))
def test_arrays_print_the_same_plan(cli, store, tmp_path, monkeypatch, seed):
    factory = Factory(draw := random.Random(seed)).record(store)
    if seed % 2:  # then every amount is a decimal
        store.record_all(
            [Draft(effective="2021-01-01").set_part(it, {"batch": 1}) for it in factory.parts], author="a"
        )
    for _ in range(6):
        first = MONDAY + timedelta(draw.randint(-8, 15))
        factory.change(store, first, draw.choice([None, first + timedelta(draw.randrange(6))]))
    later = Draft(effective=MONDAY + timedelta(5)).set_part(draw.choice(factory.parts), {"lead_time": 9})
    store.record(later.set_line(factory.parts[0], 'É 5" pin, long', "0.0001"), author="a")

    def rows(parts, count):
        days = [date.today(), *(MONDAY + timedelta(it) for it in range(20))]
        amounts = (1, 20, "2.5", 10_000, 99_990_000, 10**17 if seed % 4 == 3 else 7)
        return "".join(
            f"{draw.choice(parts)},{draw.choice(amounts)},{draw.choice(days)}\n" for _ in range(count)
        )

    (tmp_path / "demand.csv").write_text("part,quantity,due\n" + rows(factory.parts[:4], 12))
    (tmp_path / "open.csv").write_text("part,quantity,due\n" + rows(factory.parts, 5))
    runs = []
    monkeypatch.setattr(bulk.Bulk, "run", lambda *given, run=bulk.Bulk.run: runs.append(1) or run(*given))
    monkeypatch.setattr("ecstore.exchange.writers.order_rows.BATCH_ROWS", 15)
    for options in (
        "",
        "--method net --receipts open.csv",
        "--method net --workdays mon-fri",
        f"--only {factory.parts[-1]}",
    ):
        printed = []
        for least in (10**9, 0):
            monkeypatch.setattr("ecstore.planning.plans.LEAST_BULK", least)
            done = cli(f"requirements demand.csv --time-phased --format csv {options}")
            printed.append((done.stdout, done.stderr))
        assert printed[0] == printed[1]
    assert len(runs) == 4
