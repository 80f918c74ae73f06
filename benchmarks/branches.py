"""What order branches cost: bytes for each, and the time that they add to queries on main."""

import gc
import random
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import plant
from rows import Row, same
from sides import Sides
from timing import timed

import ecstore

PAST, ORDERED = "2021-06-01", "2026-01-01"


def add_orders(path: Path, count: int, products: int = 500) -> None:
    """Each order sets the quantity of one line of one of the plant's final products."""
    draw = random.Random(1)
    with ecstore.open(path) as store:
        version = store.version(as_of=ORDERED)
        lines = [line for product in range(products) for line in version.bom(plant.number(product))]
        for number in range(count):
            name, line = f"order-{number:05}", draw.choice(lines)
            store.create_branch(name, as_of=ORDERED, author="sales")
            draft = ecstore.Draft(effective=ORDERED, reason="As the customer asked")
            store.record(draft.set_line(line.parent, line.component, 17), branch=name, author="sales")


def orders(sides: Sides) -> Iterator[Row]:
    work, count = sides.work, sides.work.parts // 10
    paths = [work.scratch("orders.db", work.store), work.store]
    add_orders(paths[0], count, len(work.tiers[0]))
    product, hardware = sides.samples[0][0], sides.commonest[0]
    queries: dict[str, Callable[[ecstore.Store], object]] = {
        "one BOM": lambda store: store.version().bom(product),
        "where-used of the commonest part": lambda store: store.version().where_used(hardware),
        "total BOM, today": lambda store: store.version().total_bom(product),
        f"total BOM, {PAST}": lambda store: store.version(as_of=PAST).total_bom(product),
        "log of a part": lambda store: store.log(product),
    }
    for name, query in queries.items():
        rounds = [[_afresh(query, path) for path in paths] for _ in range(2 * len(sides.samples))]
        same(name, *(answer for _, answer in rounds[0]))
        loaded, bare = (median(seconds for seconds, _ in side) for side in zip(*rounds, strict=True))
        yield Row(f"under {count:,} orders: {name}", loaded, "with none", bare, 1.2)
    sizes = [path.stat().st_size / 1e6 for path in paths]
    yield Row("store size, with those orders", sizes[0], "with none", sizes[1], None, "MB")


def _afresh(query: Callable[[ecstore.Store], object], path: Path) -> tuple[float, object]:
    def work() -> object:
        with ecstore.open(path) as store:
            return query(store)

    gc.collect()
    return timed(work)
