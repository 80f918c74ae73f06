"""Whole commands, from Python's start to their last byte."""

import csv
import random
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import mean, median

import plant
from rows import Row, agree, same
from sides import HERE, Sides
from timing import ECSTORE, Run, run

FIRST_DUE, WEEKS = date(2024, 7, 1), 52


def total_bom(sides: Sides) -> Iterator[Row]:
    ours, theirs, options = [], [], ("--format", "csv", "--store", sides.work.store)
    for part, day in [sides.samples[0], *sides.samples]:  # the first round warms the caches
        ours.append(run(*ECSTORE, "bom", part, "--total", "--as-of", day, *options))
        theirs.append(run(sys.executable, HERE / "sqlite_peer.py", sides.table, "bom", part, day))
        agree(f"bom {part}", *(_printed(side[-1].output) for side in (ours, theirs)))
    yield Row("`bom --total`, whole process", _median(ours), "SQLite script", _median(theirs), None)


def export(sides: Sides) -> Iterator[Row]:
    file, runs = sides.work.folder / "export.csv", []
    for _, day in sides.samples[:3]:
        runs.append(run(*ECSTORE, "export", "--as-of", day, "--output", file, "--store", sides.work.store))
        with file.open(newline="") as written:
            rows = (it for it in csv.DictReader(written) if it["parent"])
            lines = {(it["parent"], it["component"]): float(it["quantity"]) for it in rows}
        agree("export", lines, {line[:2]: line[2] for line in sides.sqlite.lines(day)})
    load = mean(sides.load().seconds for _ in range(2))
    yield Row(
        "export of a whole version to CSV", median(it.seconds for it in runs), "SQLite's load", load, 0.5, "s"
    )


def search(sides: Sides) -> Iterator[Row]:
    ours, theirs = [], []
    for part, day in [sides.samples[0], *sides.samples[:5]]:
        words = (*ECSTORE, "parts", f"item {part[1:-1]}", "--as-of", day, "--format", "csv", "--store")
        ours.append(run(*words, sides.work.store))
        theirs.append(run(*words, sides.released_store, cwd=sides.release))
        same("parts", *(_filled(side[-1].output) for side in (ours, theirs)))
    yield Row("`parts TEXT`, whole process", _median(ours), "the release", _median(theirs), 0.2)


def plan(sides: Sides) -> Iterator[Row]:
    """Every final product is wanted in each week, so the changes of 2024 and 2025 phase in."""
    draw, demand = random.Random(1), sides.work.folder / "demand.csv"
    rows = (
        f"{plant.number(product)},{draw.randint(1, 20)},{FIRST_DUE + timedelta(weeks=week)}\n"
        for product in sides.work.tiers[0]
        for week in range(WEEKS)
    )
    demand.write_text("part,quantity,due\n" + "".join(rows))

    def planned(store: Path, checkout: Path | None) -> Run:
        how = ("--time-phased", "--method", "net", "--format", "csv")
        return run(*ECSTORE, "requirements", demand, *how, "--store", store, cwd=checkout, digest=True)

    ours, theirs = planned(sides.work.store, None), planned(sides.released_store, sides.release)
    same("the plan", ours.output, theirs.output)
    yield Row(
        f"the 52-week plan, of {ours.output.split()[0]} orders",
        ours.seconds,
        "the release",
        theirs.seconds,
        0.2,
        "s",
    )
    yield Row("its peak memory", ours.megabytes, "the release", theirs.megabytes, None, "MB")


def _median(runs: list[Run]) -> float:
    return median(it.seconds for it in runs[1:])


def _printed(output: str) -> dict[str, float]:
    return {row["part"]: float(row["quantity"]) for row in csv.DictReader(output.splitlines())}


def _filled(output: str) -> list[dict[str, str]]:
    return [{name: it for name, it in row.items() if it} for row in csv.DictReader(output.splitlines())]
