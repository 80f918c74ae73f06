"""ecstore beside the fastest alternatives, on the plant. `make bench` runs this.

    python benchmarks/compare.py [ROW]... [--work FOLDER] [--parts N] [--changes N] [--samples N]

Without ROWs it measures all of them. A work folder keeps the plant and its databases for the next run.
The sides run by turns on the same random parts and dates, and the run stops if their answers differ.
Times are medians, by the clock. docs/performance.md says what each row times.
"""

import argparse
import csv
import gc
import json
import math
import os
import platform
import random
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import cached_property, partial
from pathlib import Path
from statistics import mean, median
from subprocess import PIPE, Popen
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import peers
import plant
from timing import ECSTORE, Run, run, timed
from workspace import Workspace, draft_of, first_bom

import ecstore

HERE = Path(__file__).resolve().parent
COMMITS, TURN = 1000, 50  # the sides take turns of this many commits
FIRST, LATER = "first query on a version", "after other queries"

Times = dict[str, list[float]]


class Row(NamedTuple):
    work: str
    ours: float
    peer: str
    theirs: float
    aim: float | None  # the highest ratio that meets it
    unit: str = "ms"

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        verdict = (
            "| " if self.aim is None else f"{self.aim:g}× | {'met' if ratio <= self.aim else '**missed**'}"
        )
        ours, theirs = (
            f"{figure(it * (1000 if self.unit == 'ms' else 1))} {self.unit}" for it in self[1:4:2]
        )
        return f"| {self.work} | {ours} | {self.peer} {theirs} | {figure(ratio)}× | {verdict} |"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:#.2g}".rstrip(".")


def agree(what: str, ours: Mapping[Any, Any], theirs: Mapping[Any, float]) -> None:
    for key in ours.keys() | theirs.keys():
        if not math.isclose(ours.get(key, math.nan), theirs.get(key, math.nan), rel_tol=1e-9):
            raise SystemExit(f"{what}: for {key}, ecstore has {ours.get(key)} and its peer {theirs.get(key)}")


class Comparison:
    def __init__(self, work: Workspace, samples: int) -> None:
        self.work, self.samples = work, work.samples(samples)
        self.table = work.folder / "sqlite.db"

    def load(self) -> Run:
        path = self.work.scratch("loading.db")
        done = run(sys.executable, HERE / "sqlite_peer.py", path, "load", *self.work.files)
        path.replace(self.table)
        return done

    @cached_property
    def sqlite(self) -> peers.SQLite:
        if not self.table.exists():
            self.load()
        return peers.SQLite(self.table)

    @cached_property
    def duckdb(self) -> peers.DuckDB:
        return peers.DuckDB(self.sqlite)

    @cached_property
    def commonest(self) -> list[str]:
        query = "SELECT component FROM line GROUP BY component ORDER BY count(*) DESC, component LIMIT 3"
        return [part for (part,) in self.sqlite.database.execute(query)]

    def importing(self) -> Iterator[Row]:
        before, ours, after = self.load(), self.work.imported, self.load()
        yield Row("import of the plant, CPU time", ours.cpu, "SQLite", mean([before.cpu, after.cpu]), 8, "s")
        yield Row("peak memory of the import", ours.megabytes, "limit", 2000, 1, "MB")

    def size(self) -> Iterator[Row]:
        _ = self.sqlite
        ours, theirs = (path.stat().st_size / 1e6 for path in (self.work.store, self.table))
        yield Row("store size, pivots included", ours, "SQLite", theirs, 2, "MB")

    def bom(self) -> Iterator[Row]:
        yield from self._totals("total BOM of a final product", "total_bom", self.samples, 0.5)

    def where_used(self) -> Iterator[Row]:
        samples = [(self.commonest[0], day) for _, day in self.samples]
        yield from self._totals("total where-used of the commonest part", "total_where_used", samples, 1)

    def costs(self) -> Iterator[Row]:
        work, times = "accumulated cost of all parts", defaultdict(list)
        for _, day in self.samples:
            ours = {part: it.cost for part, it in self._ours(times, day, "", ecstore.costs).items()}
            for plan in peers.PLANS:
                agree(work, ours, _warm(times[f"DuckDB {plan}"], self.duckdb.costs, day, plan))
            limit = peers.SciPy(self.sqlite, day)
            agree(work, ours, dict(zip(limit.parts, _warm(times["SciPy"], limit.costs), strict=True)))
        scipy = median(times.pop("SciPy"))
        yield from _against_fastest(work, times, 1)
        yield Row("the same, against the limit", median(times[LATER]), "SciPy", scipy, None)

    def opening(self) -> Iterator[Row]:
        changes, draw, ours, theirs = plant.read_changes(self.work.files[1]), random.Random(1), [], []
        changes.sort(key=lambda it: it.effective)  # the order in which an import records them
        with ecstore.open(self.work.store) as store:  # it leaves out those that change nothing
            recorded = {change.id for change in store.log()}
        ends = [count for count, change in enumerate(changes, 1) if change.id in recorded]
        for part, day in self.samples:
            known = changes[: draw.choice(ends)]
            gc.collect()
            seconds, lines = timed(first_bom, self.work.store, part, day, known[-1].id)
            ours.append(seconds)
            _warm(theirs, self.sqlite.lines, day)
            # The table has no known-at, so this answer is checked against the plant's own changes.
            in_force = (it for it in known if it.effective <= str(day))
            held = {edit[1]: float(edit[2]) for it in in_force for edit in it.edits if edit[0] == part}
            agree(part, {it.component: it.quantity for it in lines}, dict(+Counter(held)))
        yield Row(
            "open a version at a random date and known-at", median(ours), "SQLite", median(theirs), 0.25
        )

    def process(self) -> Iterator[Row]:
        _, ours, theirs = self.sqlite, [], []
        command = partial(run, *ECSTORE)
        options = ("--format", "csv", "--store", self.work.store)
        for part, day in [self.samples[0], *self.samples]:  # the first round warms the caches
            ours.append(command("bom", part, "--total", "--as-of", day, *options))
            theirs.append(run(sys.executable, HERE / "sqlite_peer.py", self.table, "bom", part, day))
            agree(f"bom {part}", *(_printed(side[-1].output) for side in (ours, theirs)))
        seconds = [median(it.seconds for it in side[1:]) for side in (ours, theirs)]
        yield Row("whole process, `bom --total`", seconds[0], "SQLite script", seconds[1], 1.5)
        ours += [command("where-used", self.commonest[0], "--total", *options), command("cost", *options)]
        yield Row("peak memory of a query", max(it.megabytes for it in ours), "limit", 500, 1, "MB")

    def commit(self) -> Iterator[Row]:
        changes = plant.read_changes(self.work.files[1], COMMITS)[1:]
        path = self.work.scratch("commits.db", self._first_load())
        before, ours, theirs = path.stat().st_size, [], []
        peer = [sys.executable, HERE / "dolt_peer.py", self.work.scratch("dolt.db"), self.work.files[1]]
        with (
            Popen([*peer, str(len(changes))], stdin=PIPE, stdout=PIPE, text=True) as dolt,
            ecstore.open(path) as store,
        ):
            for start in range(0, len(changes), TURN):
                print(TURN, file=dolt.stdin, flush=True)
                theirs += json.loads(dolt.stdout.readline())
                ours += [timed(_record, store, change)[0] for change in changes[start : start + TURN]]
            their_bytes, their_lines = json.loads(dolt.communicate()[0])
            lines = {line[:2]: line.quantity for line in store.version(as_of=date.max).lines()}
        sides, skipped = (lines, {(line[0], line[1]): line[2] for line in their_lines}), _overtaken(changes)
        agree("commits", *({key: side[key] for key in side.keys() - skipped} for side in sides))
        for average in (median, mean):
            yield Row(
                f"one durable change, {average.__name__}", average(ours), "DoltLite", average(theirs), 2
            )
        each = [size / len(changes) for size in (path.stat().st_size - before, their_bytes)]
        yield Row("bytes per change", each[0], "DoltLite", each[1], 0.04, "B")

    def _first_load(self) -> Path:
        path = self.work.folder / "first.db"
        if not path.exists():
            (first,) = plant.read_changes(self.work.files[1], 0)
            with (source := self.work.folder / "first.csv").open("w", newline="") as file:
                csv.writer(file).writerow(("change", "effective", "parent", "component", "quantity"))
                csv.writer(file).writerows((first.id, first.effective, *edit) for edit in first.edits)
            self.work.import_into(self.work.scratch("importing-first.db"), source)
            (self.work.folder / "importing-first.db").replace(path)
        return path

    def _totals(self, work: str, method: str, samples: list[tuple[str, date]], aim: float) -> Iterator[Row]:
        times: Times = defaultdict(list)
        for part, day in samples:
            ours = self._ours(times, day, part, lambda version, part=part: getattr(version, method)(part))
            agree(work, ours, _warm(times["SQLite"], getattr(self.sqlite, method), part, day))
            for plan in peers.PLANS:
                agree(
                    work, ours, _warm(times[f"DuckDB {plan}"], getattr(self.duckdb, method), part, day, plan)
                )
        yield from _against_fastest(work, times, aim)

    def _ours(self, times: Times, day: date, part: str, query: Callable[[ecstore.Version], Any]) -> Any:
        """Each time on a store just opened. The other queries are 20 total BOMs and two where-used lists."""
        answers = []
        for case in (FIRST, LATER):
            with ecstore.open(self.work.store) as store:
                version = store.version(as_of=day)
                if case == LATER:
                    for product in sorted({it for it, _ in self.work.samples(20, seed=2)} - {part}):
                        version.total_bom(product)
                    for common in self.commonest[1:]:
                        version.total_where_used(common)
                gc.collect()
                seconds, answer = timed(query, version)
            times[case].append(seconds)
            answers.append(answer)
        if answers[0] != answers[1]:
            raise SystemExit(f"on {day}, other queries altered an answer")
        return answers[0]


def _overtaken(changes: list[plant.Change]) -> set[tuple[str, ...]]:
    """The lines whose edits came out of date order. A commit cannot be back-dated, so DoltLite differs there."""
    latest, found = {}, set()
    for change in changes:
        for edit in change.edits:
            if latest.get(edit[:2], "") > change.effective:
                found.add(edit[:2])
            else:
                latest[edit[:2]] = change.effective
    return found


def _record(store: ecstore.Store, change: plant.Change) -> None:
    store.record(draft_of(change), author="engineering")


def _warm(times: list[float], query: Callable[..., Any], *arguments: object) -> Any:
    """A peer answers twice, and the faster time counts."""
    gc.collect()
    (first, answer), (second, _) = timed(query, *arguments), timed(query, *arguments)
    times.append(min(first, second))
    return answer


def _against_fastest(work: str, times: Times, aim: float) -> Iterator[Row]:
    theirs, peer = min((median(times[name]), name.split()[0]) for name in times.keys() - {FIRST, LATER})
    yield Row(f"{work}, {FIRST}", median(times[FIRST]), peer, theirs, aim)
    yield Row(f"the same, {LATER}", median(times[LATER]), peer, theirs, aim)


def _printed(output: str) -> dict[str, float]:
    return {row["part"]: float(row["quantity"]) for row in csv.DictReader(output.splitlines())}


ROWS = {
    "import": Comparison.importing,
    "size": Comparison.size,
    "bom": Comparison.bom,
    "where-used": Comparison.where_used,
    "cost": Comparison.costs,
    "open": Comparison.opening,
    "process": Comparison.process,
    "commit": Comparison.commit,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--work", type=Path)
    for option, default in (("--parts", 100_000), ("--changes", 100_000), ("--samples", 11)):
        parser.add_argument(option, type=int, default=default)
    asked = parser.parse_args()
    if unknown := set(asked.rows) - ROWS.keys():
        parser.error(f"no row is called {min(unknown)}; choose from {', '.join(ROWS)}")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}\n")
    print("| work | ecstore | against | ratio | aim | |\n|---|---|---|---|---|---|", flush=True)
    with TemporaryDirectory() as folder:
        comparison = Comparison(
            Workspace(asked.work or Path(folder), asked.parts, asked.changes), asked.samples
        )
        for name, measure in ROWS.items():
            for row in measure(comparison) if name in (asked.rows or ROWS) else ():
                print(row, flush=True)
    print("\nAll answers agree.")


if __name__ == "__main__":
    main()
