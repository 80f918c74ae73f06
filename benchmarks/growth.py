"""How ecstore grows with the plant, and what the operations that have no peer cost.

    python benchmarks/growth.py WHAT... [--work FOLDER] [--parts N] [--changes N] [--samples N]

- changes: opening a version, against a plant with a tenth of the changes
- parts: the import and a small assembly's BOM, against a plant with a tenth of the parts and changes
- operations: everyday commands as whole processes, and start-up on a small store
- postgres: the same, with the store on a PostgreSQL server of our own (this needs the `test` extra)
"""

import argparse
import gc
import random
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

import plant
from timing import ECSTORE, run, timed
from workspace import Workspace, first_bom

import ecstore

SMALL = 7  # the tier of assemblies that hold only bought parts


def opening(works: list[Workspace], samples: int, tier: int = 0) -> list[float]:
    """For each store, by turns: the median seconds to a first BOM, at a random date and known-at."""
    draw, rounds, heads = random.Random(1), [], {}
    for work in works:
        with ecstore.open(work.store) as store:
            heads[work] = store.version().position
    for asked in zip(*(work.samples(samples, tier) for work in works), strict=True):
        share, times = draw.random(), []
        for work, (part, day) in zip(works, asked, strict=True):
            known = 2 + int(share * (heads[work] - 2))
            gc.collect()
            times.append(timed(first_bom, work.store, part, day, known)[0])
        rounds.append(times)
    return [median(column) for column in zip(*rounds, strict=True)]


def changes(work: Workspace, samples: int) -> Iterator[str]:
    tenth = Workspace(work.folder.parent, work.parts, work.changes // 10)
    work_done = f"open a version, {tenth.changes:,} and {work.changes:,} changes"
    yield _pair(work_done, [it * 1000 for it in opening([tenth, work], 4 * samples)], "ms")


def parts(work: Workspace, samples: int) -> Iterator[str]:
    works = [Workspace(work.folder.parent, work.parts // 10, work.changes // 10), work]
    imports = [it.imported for it in works]
    again = works[0].import_into(works[0].scratch("again.db"), works[0].files[1])  # a machine's speed drifts
    yield _pair("import, CPU time", [mean([imports[0].cpu, again.cpu]), imports[1].cpu], "s")
    yield _pair("import, peak memory", [it.megabytes for it in imports], "MB")
    yield _pair("store size", [it.store.stat().st_size / 1e6 for it in works], "MB")
    yield _pair("open, and a small BOM", [it * 1000 for it in opening(works, 4 * samples, SMALL)], "ms")
    runs = [
        [run(*ECSTORE, "bom", part, "--total", "--as-of", day, "--store", it.store) for part, day in asked]
        for it, asked in ((it, it.samples(samples, SMALL)) for it in works)
    ]
    yield _pair("the same, whole process", [median(it.seconds for it in side) * 1000 for side in runs], "ms")
    yield _pair("its peak memory", [max(it.megabytes for it in side) for side in runs], "MB")


def operations(work: Workspace, samples: int) -> Iterator[str]:
    yield from _commands(work, samples, work.scratch("operations.db", work.store))
    with ecstore.create(small := work.scratch("small.db")) as store:
        store.record(ecstore.Draft().set_line("BIKE", "WHEEL", 2), author="engineering")
    commands = {
        "`bom` on a store of one line": (*ECSTORE, "bom", "BIKE", "--store", small),
        "Python doing nothing": (sys.executable, "-c", "pass"),
    }
    for name, command in commands.items():
        yield f"| {name} | {median(run(*command).seconds for _ in range(samples)) * 1000:,.0f} ms |"


def postgres(work: Workspace, samples: int) -> Iterator[str]:
    sys.path.append(str(Path(__file__).resolve().parent.parent / "tests"))
    from postgres_server import Server

    with Server(fsync=True) as server:
        location = server.location()
        yield f"| import | {work.import_into(location, work.files[1]).seconds:,.0f} s |"
        yield from _commands(work, samples, location)


def _commands(work: Workspace, samples: int, location: Path | str) -> Iterator[str]:
    times: dict[str, list[float]] = {}
    common, today = plant.number(work.tiers[-1][0]), date.today()
    for number, (part, day) in enumerate(work.samples(samples)):
        branch, new = f"order-{number}", f"NEW-{number}"
        with ecstore.open(location) as store:
            store.create_branch(branch, author="sales")
            draft = ecstore.Draft(effective=day).set_line(part, common, 3)
            store.record(draft, branch=branch, author="sales")
        query, write = ("--as-of", day, "--format", "csv"), ("--author", "engineering", "--effective")
        commands = {
            "`bom --total`": ("bom", part, "--total", *query),
            "the same on a branch": ("bom", part, "--total", "--branch", branch, *query),
            "`where-used --total` of the commonest part": ("where-used", common, "--total", *query),
            "`cost` of all parts": ("cost", *query),
            "`log PART`": ("log", part, "--format", "csv"),
            "`diff` across 30 days": ("diff", f"@{day}", f"@{day + timedelta(30)}", "--format", "csv"),
            "`record` a new line, today": ("record", "--set", part, new, 1, *write, today),
            "the same, back-dated": ("record", "--set", part, f"{new}B", 1, *write, day),
        }
        for name, words in commands.items():
            times.setdefault(name, []).append(run(*ECSTORE, *words, "--store", location).seconds)
    for name, seconds in times.items():
        yield f"| {name} | {median(seconds) * 1000:,.0f} ms |"


def _pair(what: str, figures: list[float], unit: str) -> str:
    small, large = figures
    return f"| {what} | {small:,.0f} {unit} | {large:,.0f} {unit} | {large / small:.1f}× |"


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (changes, parts, operations, postgres)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="+", choices=measures, metavar="WHAT")
    parser.add_argument("--work", type=Path)
    for option, default in (("--parts", 100_000), ("--changes", 100_000), ("--samples", 5)):
        parser.add_argument(option, type=int, default=default)
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        workspace = Workspace(given.work or Path(folder), given.parts, given.changes)
        for name in given.names:
            print(f"\n{name}")
            for row in measures[name](workspace, given.samples):
                print(row, flush=True)
