"""How the time and memory of an import grow with its rows.

    python benchmarks/import_growth.py [--rows N]

imports an indented BOM of N rows and one of ten times as many, each into an empty store and then again.
"""

import argparse
import csv
import random
import tempfile
from pathlib import Path

import timing


def write(path: Path, rows: int) -> None:
    """One root, an assembly every 100 rows and a subassembly every 10. Bought parts are used five times each."""
    draw = random.Random(1)
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerows(
            [("Level", "Part Number", "Description", "Qty", "UM"), (0, "TOP", "Product", 1, "EA")]
        )
        for row in range(rows - 1):
            level = 1 if row % 100 == 0 else 2 if row % 10 == 1 else 3
            part = f"P{draw.randrange(rows // 5):07}" if level == 3 else f"A{row:07}"
            table.writerow((level, part, f"Item {part}", draw.choice((1, 1, 2, 4, 0.5)), "EA"))


def run(folder: Path, *arguments: str) -> tuple[float, float]:
    """Processor seconds and peak megabytes of one command."""
    done = timing.run(*timing.ECSTORE, *arguments, cwd=folder)
    return done.cpu, done.megabytes


def measure(rows: int) -> list[tuple[float, float]]:
    with tempfile.TemporaryDirectory() as name:
        write(Path(name, "bom.csv"), rows)
        run(Path(name), "init")
        return [run(Path(name), "import", "bom.csv", "--author", "planning") for _ in range(2)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    rows = parser.parse_args().rows
    for what, small, large in zip(("first", "again"), measure(rows), measure(10 * rows), strict=True):
        print(
            f"{what}: {small[0]:.1f} s, {small[1]:.0f} MB; ten times the rows: {large[0]:.1f} s, {large[1]:.0f} MB; "
            f"ratios {large[0] / small[0]:.1f} and {large[1] / small[1]:.1f}"
        )
