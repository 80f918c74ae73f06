"""The trade between pivot spacing, store size and the time to a version's first total BOM, drawn as a chart.

    python benchmarks/spacing.py CHART.svg [--work FOLDER] [--parts N] [--changes N] [--samples N]

For each spacing, it rebuilds the pivots of a copy of the plant, and opens versions at random dates.
"""

import argparse
import math
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from timing import cpu_seconds
from workspace import Workspace

import ecstore
from ecstore import pivots

SPACINGS = sorted({500, 8_000, 32_000, pivots.SPACING})
LEFT, TOP, WIDTH, HEIGHT = 60, 20, 480, 220


class Point(NamedTuple):
    spacing: int
    pivots: int
    megabytes: float
    milliseconds: float


def first_total(path: Path, part: str, day: date) -> object:
    """A product's total needs the version's pivot, where one assembly's lines would not."""
    with ecstore.open(path) as store:
        return store.version(as_of=day).total_bom(part)


def respaced(work: Workspace, spacing: int) -> tuple[Path, int]:
    path, usual = work.scratch(f"spacing-{spacing}.db", work.store), pivots.SPACING
    pivots.SPACING = spacing
    with ecstore.open(path) as store:
        store.rebuild_pivots()
        count = len(store.pivots())
    pivots.SPACING = usual
    with closing(sqlite3.connect(path)) as database:
        database.execute("VACUUM")
    return path, count


def measure(work: Workspace, samples: int) -> list[Point]:
    """The stores answer by turns."""
    stores = [respaced(work, spacing) for spacing in SPACINGS]
    rounds = [
        [cpu_seconds(first_total, path, *asked) for path, _ in stores] for asked in work.samples(samples)
    ]
    return [
        Point(spacing, count, path.stat().st_size / 1e6, median(times) * 1000)
        for spacing, (path, count), times in zip(SPACINGS, stores, zip(*rounds, strict=True), strict=True)
    ]


def ticks(lowest: float, highest: float) -> list[float]:
    """Round numbers that span these two."""
    power = 10 ** math.floor(math.log10((highest - lowest) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * 6 >= highest - lowest)
    return [step * count for count in range(math.floor(lowest / step), math.ceil(highest / step) + 1)]


def chart(points: list[Point]) -> str:
    sizes = [point.megabytes for point in points]
    across = ticks(0.98 * min(sizes), 1.02 * max(sizes))
    up = ticks(0, 1.2 * max(point.milliseconds for point in points))

    def x(megabytes: float) -> int:
        return round(LEFT + WIDTH * (megabytes - across[0]) / (across[-1] - across[0]))

    def y(milliseconds: float) -> int:
        return round(TOP + HEIGHT * (1 - milliseconds / up[-1]))

    line = " ".join(f"{x(point.megabytes)},{y(point.milliseconds)}" for point in points)
    shapes = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="560" height="290" font-family="sans-serif" font-size="12">',
        '<rect width="560" height="290" fill="white"/>',
        *(f'<path d="M{LEFT} {y(tick)}h{WIDTH}" stroke="#ddd"/>' for tick in up),
        *(f'<text x="{LEFT - 8}" y="{y(tick) + 4}" text-anchor="end">{tick:g}</text>' for tick in up),
        *(f'<text x="{x(tick)}" y="{y(0) + 18}" text-anchor="middle">{tick:g}</text>' for tick in across),
        f'<text x="{LEFT + WIDTH // 2}" y="{y(0) + 40}" text-anchor="middle">store size, MB</text>',
        f'<text transform="translate(16 {TOP + HEIGHT // 2}) rotate(-90)" text-anchor="middle">'
        "ms to a first total BOM</text>",
        f'<polyline points="{line}" fill="none" stroke="#2a6fb0" stroke-width="2"/>',
    ]
    for spacing, count, megabytes, milliseconds in points:
        chosen = spacing == pivots.SPACING
        labels = {-22: f"spacing {spacing:,}", -9: f"{count:,} pivots" + (", used" if chosen else "")}
        shapes += [
            f'<circle cx="{x(megabytes)}" cy="{y(milliseconds)}" r="{6 if chosen else 4}" fill="#2a6fb0"/>',
            *(
                f'<text x="{x(megabytes)}" y="{y(milliseconds) + dy}">{it}</text>'
                for dy, it in labels.items()
            ),
        ]
    return "\n".join([*shapes, "</svg>", ""])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("chart", type=Path)
    parser.add_argument("--work", type=Path)
    for option, default in (("--parts", 100_000), ("--changes", 100_000), ("--samples", 40)):
        parser.add_argument(option, type=int, default=default)
    asked = parser.parse_args()
    with TemporaryDirectory() as folder:
        workspace = Workspace(asked.work or Path(folder), asked.parts, asked.changes)
        measured = measure(workspace, asked.samples)
    print(*measured, sep="\n")
    asked.chart.write_text(chart(measured))
