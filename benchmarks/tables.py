"""A family of tables the size of a car model, against a script that encodes them directly.

    python benchmarks/tables.py [--seed N] [--runs N]

The model has 148 attributes and 174 tables of 9,532 rows. Each side is a whole process, and the answers must agree.
"""

import argparse
import csv
import json
import random
import sys
from operator import itemgetter
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from timing import ECSTORE, Run, run

ATTRIBUTES, TABLES, ROWS = 148, 174, 9_532
VERSIONS = 20  # the first attribute, on which most others depend
OPTIONS = 34  # the attributes that wide tables tie together
WIDE = (2_718, 978, 812, 313, 282, 222)  # rows of the largest tables. The model's shape is that of a real one
PEER = Path(__file__).with_name("tables_peer.py")

Table = tuple[list[int], set[tuple[int, ...]]]


def catalogue(chance: random.Random) -> tuple[list[int], list[list[int]]]:
    """Each attribute's number of values, and some thousands of products that are sold."""
    sizes = [VERSIONS, *(chance.choice((2, 2, 2, 3, 4, 4, 5, 7, 8, 14)) for _ in range(OPTIONS))]
    sizes += [2] * (ATTRIBUTES - len(sizes))
    offered = [
        [
            chance.sample(range(size), chance.randint(1, min(size, 3)) if at <= OPTIONS else 1)
            for at, size in enumerate(sizes)
        ]
        for _ in range(VERSIONS)
    ]
    versions = [chance.randrange(VERSIONS) for _ in range(20_000)]
    return sizes, [[it, *map(chance.choice, offered[it][1:])] for it in versions]


def tables_of(chance: random.Random, sizes: list[int], products: list[list[int]]) -> list[Table]:
    """What is sold, seen through the version with each attribute, and through wider sets of columns."""

    def seen(columns: set[int]) -> Table:
        return sorted(columns), set(map(itemgetter(*sorted(columns)), products))

    tables = [seen({0, at}) for at in range(1, ATTRIBUTES)]
    while len(tables) < TABLES:
        share = (ROWS - sum(len(rows) for _, rows in tables)) // (TABLES - len(tables))
        most, (first, *others) = (
            [*WIDE, *[share] * TABLES][len(tables) - ATTRIBUTES + 1],
            chance.sample(range(1, OPTIONS), OPTIONS - 1),
        )
        columns = {first}
        for at in others:
            columns |= {at} if len(columns) < 10 and len(seen({*columns, at})[1]) <= most else set()
        if len(columns) > 1 and all(sorted(columns) != held for held, _ in tables):
            tables.append(seen(columns))
    while sum(len(rows) for _, rows in tables) < ROWS:  # combinations that no product has
        held, rows = chance.choice(tables[ATTRIBUTES:])
        rows.add(tuple(chance.randrange(sizes[at]) for at in held))
    for held, rows in tables[
        ATTRIBUTES - 1 :
    ]:  # and some that are not sold after all, so that each table matters
        lost, new = chance.choice(sorted(rows)), tuple(chance.randrange(sizes[at]) for at in held)
        rows ^= set() if new in rows else {lost, new}
    return tables


def write_model(folder: Path, seed: int) -> None:
    chance = random.Random(seed)
    sizes, products = catalogue(chance)
    tables = tables_of(chance, sizes, products)
    domains = {f"a{at}": [f"v{it}" for it in range(size)] for at, size in enumerate(sizes)}
    (folder / "domains.json").write_text(json.dumps(domains))
    head = "".join(f"  {name}({'|'.join(values)});\n" for name, values in domains.items())
    (folder / "car.gbom").write_text(f"component CAR is\n{head}end component;\n")
    for number, (columns, rows) in enumerate(tables):
        lines = [[f"a{at}" for at in columns], *([f"v{it}" for it in row] for row in sorted(rows))]
        (folder / f"table-{number:03}.csv").write_text("".join(",".join(line) + "\n" for line in lines))


def excluded(done: Run) -> set[tuple[str, str]]:
    return {
        (name, value) for name, value, status in csv.reader(done.output.splitlines()) if status == "excluded"
    }


def counted(done: Run) -> int:
    return int(done.output.split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--runs", type=int, default=5)
    given = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_model(folder, given.seed)
        run(*ECSTORE, "init", cwd=folder)
        run(*ECSTORE, "import", "car.gbom", cwd=folder)
        loaded = run(*ECSTORE, "import", *sorted(folder.glob("table-*.csv")), "--rule", "CAR", cwd=folder)
        options = (*ECSTORE, "options", "CAR", "--format", "csv")
        first = run(*options, cwd=folder)
        print(f"import {loaded.seconds:.2f} s; the first options, which compiles, {first.seconds:.2f} s\n")
        print("| work | ecstore | direct | ratio | answer |\n|---|---|---|---|---|", flush=True)
        for work, more, answer in (("options", (), excluded), ("count", ("--count",), counted)):
            pairs = [
                (run(*options, *more, cwd=folder), run(sys.executable, PEER, folder, work))
                for _ in range(given.runs)
            ]
            if any(answer(ours) != answer(theirs) for ours, theirs in pairs):
                raise SystemExit(f"the answers of {work} differ")
            ours, theirs = (median(it.seconds for it in side) for side in zip(*pairs, strict=True))
            found = answer(pairs[0][0])
            said = f"{len(found)} values excluded" if isinstance(found, set) else f"{found:,} products"
            print(f"| {work} | {ours:.2f} s | {theirs:.2f} s | {ours / theirs:.2f}× | {said} |", flush=True)


if __name__ == "__main__":
    main()
