"""The benchmark workload, "the plant": a catalogue in nine tiers and ten years of changes.

    python benchmarks/plant.py FOLDER [--parts N] [--changes N] [--seed N]

writes parts.csv and changes.csv. The first change loads the whole structure, and one in twenty of the
others is back-dated by up to 90 days. The order of the random draws defines the workload: keep it.
"""

import argparse
import csv
import random
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import accumulate, groupby, islice, pairwise
from pathlib import Path
from typing import NamedTuple

FIRST_DAY = date(2016, 1, 1)
DAYS = 3650
SHARES = (0.005, 0.015, 0.03, 0.05, 0.07, 0.08, 0.08, 0.07, 0.60)
AMOUNTS = [*["1"] * 10, *["2"] * 4, "3", "4", "6", "8", "12", "0.5", "0.25", "1.75", "0.1"]


class Change(NamedTuple):
    id: str
    effective: str
    edits: list[tuple[str, ...]]  # parent, component and quantity


def number(index: int) -> str:
    return f"P{index:07}"


class Plant:
    def __init__(self, parts: int, seed: int = 1) -> None:
        self.draw = random.Random(seed)
        edges = accumulate((max(2, round(parts * share)) for share in SHARES), initial=0)
        self.tiers = [range(*span) for span in pairwise(edges)]
        self.bought = self.tiers[-1]
        self.made = [(part, depth) for depth, tier in enumerate(self.tiers[:-1]) for part in tier]

    def part_rows(self) -> Iterator[tuple[object, ...]]:
        for depth, tier in enumerate(self.tiers):
            for part in tier:
                cents, stock = self.draw.randrange(1, 5000), self.draw.choice((0, 0, 5, 20, 500))
                cost = f"{cents // 100}.{cents % 100:02}"
                yield number(part), f"Tier {depth} item {part:07}", cost, self.draw.randrange(15), stock

    def change_rows(self, changes: int) -> Iterator[tuple[object, ...]]:
        draw, uses = self.draw, {}
        for parent, depth in self.made:
            uses[parent] = sorted({self.component(parent, depth) for _ in range(draw.randint(4, 22))})
            for component in uses[parent]:
                yield "EC-0", FIRST_DAY, number(parent), number(component), draw.choice(AMOUNTS)
        edited = set()
        for change in range(1, changes + 1):
            offset = 1 + change * DAYS // changes
            if draw.random() < 0.05:
                offset = max(1, offset - draw.randint(1, 90))
            parent, depth = draw.choice(self.made)
            held = uses[parent]
            for _ in range(draw.randint(1, 5)):
                chance = draw.random()
                fresh = chance < 0.3 or len(held) < 3
                component = self.component(parent, depth) if fresh else draw.choice(held)
                if (parent, component, offset) in edited:
                    continue
                edited.add((parent, component, offset))
                if component in held and chance > 0.7 and len(held) > 3:
                    held.remove(component)
                    amount = "0"
                else:
                    held += [] if component in held else [component]
                    amount = draw.choice(AMOUNTS)
                yield f"EC-{change}", FIRST_DAY + timedelta(offset), number(parent), number(component), amount

    def component(self, parent: int, depth: int) -> int:
        """15% common hardware, 50% other bought parts and 35% subassemblies, near the parent's own family."""
        kind = self.draw.random()
        if kind < 0.15:
            return self.bought[int(len(self.bought) * 0.02 * self.draw.random() ** 2)]
        lower = (
            len(SHARES) - 1 if kind < 0.65 else min(depth + self.draw.choice((1, 1, 1, 2)), len(SHARES) - 1)
        )
        home, tier = self.tiers[depth], self.tiers[lower]
        family = (home.index(parent) / len(home) + self.draw.gauss(0, 0.01)) % 1
        return tier[int(family * len(tier)) % len(tier)]


def write(folder: Path, parts: int = 100_000, changes: int = 100_000, seed: int = 1) -> list[Path]:
    plant = Plant(parts, seed)
    folder.mkdir(parents=True, exist_ok=True)
    tables = {
        folder / "parts.csv": ("part description cost lead_time stock", plant.part_rows()),
        folder / "changes.csv": ("change effective parent component quantity", plant.change_rows(changes)),
    }
    for path, (header, rows) in tables.items():
        with path.open("w", newline="") as file:
            csv.writer(file).writerow(header.split())
            csv.writer(file).writerows(rows)
    return list(tables)


def read_changes(path: Path, count: int | None = None) -> list[Change]:
    """The first load and the `count` changes after it, or all of them."""
    with path.open(newline="") as file:
        changes = groupby(islice(csv.reader(file), 1, None), lambda row: row[:2])
        return [
            Change(*head, [tuple(row[2:]) for row in rows])
            for head, rows in islice(changes, None if count is None else count + 1)
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for option, default in (("--parts", 100_000), ("--changes", 100_000), ("--seed", 1)):
        parser.add_argument(option, type=int, default=default)
    write(**vars(parser.parse_args()))
