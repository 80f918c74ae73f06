"""A family of tables the size of a car model, against a script that encodes them directly.

    python benchmarks/tables.py [--seed N] [--runs N]

The model has 148 attributes and 174 tables of 9,532 rows. Each side is a whole process, and the answers must agree.
"""

import argparse
import csv
import json
import random
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from timing import ECSTORE, Run, run

ATTRIBUTES, TABLES, ROWS = 148, 174, 9_532
DRIVERS = 12  # attributes such as the model, engine and market, on which most others depend
PEER = Path(__file__).with_name("tables_peer.py")

Tables = list[tuple[list[int], set[tuple[int, ...]]]]


def catalogue(chance: random.Random) -> tuple[list[int], list[list[int]], list[list[int]]]:
    """Each attribute's number of values and what it depends on, and some thousands of products that are sold."""
    sizes = [
        chance.randint(4, 20) if at < DRIVERS else chance.choice((2, 2, 2, 3, 3, 4, 6))
        for at in range(ATTRIBUTES)
    ]
    parents = [
        sorted({chance.randrange(min(at, DRIVERS)), chance.randrange(at)} if at else ())
        for at in range(ATTRIBUTES)
    ]
    offered: dict[tuple[int, ...], list[int]] = {}
    products = []
    for _ in range(3_000):
        product: list[int] = []
        for at, size in enumerate(sizes):
            if (key := (at, *(product[it] for it in parents[at]))) not in offered:
                offered[key] = chance.sample(
                    range(size), size if not at else chance.choices((1, 2), (12, 1))[0]
                )
            product.append(chance.choice(offered[key]))
        products.append(product)
    return sizes, parents, products


def tables_of(chance: random.Random, parents: list[list[int]], products: list[list[int]]) -> Tables:
    """What is sold, seen through each attribute with what it depends on, and through wider sets of columns."""

    def seen(columns: set[int]) -> tuple[list[int], set[tuple[int, ...]]]:
        return sorted(columns), {tuple(it[at] for at in sorted(columns)) for it in products}

    tables = [seen({at, *own}) for at, own in enumerate(parents) if own]
    while len(tables) < TABLES:
        wide = seen(set(chance.sample(range(ATTRIBUTES), chance.randint(4, 10))))
        share = (ROWS - sum(len(rows) for _, rows in tables)) / (TABLES - len(tables))
        if 0.5 * share <= len(wide[1]) <= share:
            tables.append(wide)
    return tables


def write_model(folder: Path, seed: int) -> None:
    chance = random.Random(seed)
    sizes, parents, products = catalogue(chance)
    tables = tables_of(chance, parents, products)
    while sum(len(rows) for _, rows in tables) < ROWS:  # combinations that no product has yet
        columns, rows = chance.choice(tables[-20:])
        rows.add(tuple(chance.randrange(sizes[at]) for at in columns))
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
        print(f"import of the tables {loaded.seconds:.2f} s; the first options, which compiles, ", end="")
        print(
            f"{run(*options, cwd=folder).seconds:.2f} s\n\n| work | ecstore | direct | ratio | answer |\n|---|---|---|---|---|"
        )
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
