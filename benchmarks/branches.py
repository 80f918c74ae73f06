"""What order branches cost: bytes for each, and the time that they add to queries on main.

    python benchmarks/branches.py PLANT.db [--branches N] [--rounds N]

PLANT.db is a store of the plant (see plant.py) that nothing is writing to. It is copied, never altered.
Each query runs on the copies with and without the branches by turns, and its least CPU time counts.
"""

import argparse
import gc
import random
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import ECSTORE, cpu_seconds, run

import ecstore

PRODUCT, HARDWARE = "P0000100", "P0040000"
PAST, ORDERED = "2021-06-01", "2026-01-01"

QUERIES: dict[str, Callable[[ecstore.Store], object]] = {
    "one BOM, today": lambda store: store.version().bom(PRODUCT),
    "total BOM, today": lambda store: store.version().total_bom(PRODUCT),
    f"total BOM, {PAST}": lambda store: store.version(as_of=PAST).total_bom(PRODUCT),
    "where-used, today": lambda store: store.version().where_used(HARDWARE),
    "log of a part": lambda store: store.log(PRODUCT),
}


def add_orders(path: Path, count: int) -> None:
    """Each order sets the quantity of one line of one of the plant's 500 final products."""
    draw = random.Random(1)
    with ecstore.open(path) as store:
        version = store.version(as_of=ORDERED)
        lines = [line for product in range(500) for line in version.bom(f"P{product:07}")]
        for number in range(count):
            name, line = f"order-{number:05}", draw.choice(lines)
            store.create_branch(name, as_of=ORDERED, author="sales")
            draft = ecstore.Draft(effective=ORDERED, reason="As the customer asked")
            store.record(draft.set_line(line.parent, line.component, 17), branch=name, author="sales")


def in_process(query: Callable[[ecstore.Store], object], path: Path) -> float:
    def work() -> None:
        with ecstore.open(path) as store:
            query(store)

    gc.collect()
    return cpu_seconds(work)


def whole_process(path: Path) -> float:
    return run(*ECSTORE, "bom", PRODUCT, "--total", "--as-of", PAST, "--format", "csv", "--store", path).cpu


def measure(plant: Path, branches: int, rounds: int) -> None:
    with TemporaryDirectory() as folder:
        paths = [Path(shutil.copy(plant, Path(folder, name))) for name in ("without.db", "with.db")]
        spent = cpu_seconds(add_orders, paths[1], branches)
        grown = paths[1].stat().st_size - paths[0].stat().st_size
        print(f"{branches:,} orders: {grown / branches:,.0f} bytes and {spent / branches * 1000:.1f} ms each")
        with ecstore.open(paths[0]) as without, ecstore.open(paths[1]) as with_orders:
            for name, query in QUERIES.items():
                if query(without) != query(with_orders):
                    raise SystemExit(f"the orders altered an answer on main: {name}")
        timers = {name: partial(in_process, query) for name, query in QUERIES.items()}
        timers[f"total BOM, {PAST}, whole process"] = whole_process
        print(f"{'query on main':40} {'without':>10} {'with':>10}  ratio")
        for name, timer in timers.items():
            times = [[timer(path) for path in paths] for _ in range(rounds)]
            bare, loaded = (min(column) for column in zip(*times, strict=True))
            print(f"{name:40} {bare * 1000:7.1f} ms {loaded * 1000:7.1f} ms  {loaded / bare:5.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plant", type=Path)
    parser.add_argument("--branches", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=9)
    measure(**vars(parser.parse_args()))
