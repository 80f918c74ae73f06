"""Questions asked of the library, beside SQLite and DuckDB. Times are medians, by the clock."""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from statistics import median
from typing import Any

import peers
from rows import Row, agree, same
from sides import Sides
from timing import timed

import ecstore

FIRST, LATER = "first query on a version", "after other queries"
ROUNDS = 200  # of small questions, for each sample

Times = dict[str, list[float]]


def one_level(sides: Sides) -> Iterator[Row]:
    """Each question is about another part and date. The first half, which fills both sides' caches, is left out."""
    with ecstore.open(sides.work.store) as store:

        def ask(method: str, part: str, day: date) -> list[ecstore.Line]:
            return getattr(store.version(as_of=day), method)(part)

        for work, method, other_end in (
            ("one assembly's lines on a random date", "bom", 1),
            ("one-level where-used, likewise", "where_used", 0),
        ):
            ours, theirs = [], []
            for part, day in sides.work.anywhere(2 * ROUNDS * len(sides.samples), made=method == "bom"):
                seconds, lines = timed(ask, method, part, day)
                their_seconds, rows = timed(getattr(sides.sqlite, method), part, day)
                agree(work, {it[other_end]: it.quantity for it in lines}, dict(rows))
                ours.append(seconds)
                theirs.append(their_seconds)
            half = len(ours) // 2
            yield Row(work, median(ours[half:]), "SQLite", median(theirs[half:]), 10, "µs")


def total_bom(sides: Sides) -> Iterator[Row]:
    yield from _totals(sides, "total BOM of a final product", "total_bom", sides.samples, 0.35)


def total_where_used(sides: Sides) -> Iterator[Row]:
    samples = [(sides.commonest[0], day) for _, day in sides.samples]
    yield from _totals(sides, "total where-used of the commonest part", "total_where_used", samples, 0.5)


def costs(sides: Sides) -> Iterator[Row]:
    work, times = "accumulated cost of all parts", defaultdict(list)
    for _, day in sides.samples:
        ours = {part: it.cost for part, it in _ours(sides, times, day, "", ecstore.costs).items()}
        for plan in peers.PLANS:
            agree(work, ours, _warm(times[f"DuckDB {plan}"], sides.duckdb.costs, day, plan))
        limit = peers.SciPy(sides.sqlite, day)
        agree(work, ours, dict(zip(limit.parts, _warm(times["SciPy"], limit.costs), strict=True)))
    scipy = median(times.pop("SciPy"))
    yield from _against_fastest(work, times, 0.5)
    yield Row("the same, against the limit", median(times[LATER]), "SciPy", scipy, None)


def _totals(
    sides: Sides, work: str, method: str, samples: list[tuple[str, date]], aim: float
) -> Iterator[Row]:
    times: Times = defaultdict(list)
    for part, day in samples:
        ours = _ours(sides, times, day, part, lambda version, part=part: getattr(version, method)(part))
        agree(work, ours, _warm(times["SQLite"], getattr(sides.sqlite, method), part, day))
        for plan in peers.PLANS:
            agree(work, ours, _warm(times[f"DuckDB {plan}"], getattr(sides.duckdb, method), part, day, plan))
    yield from _against_fastest(work, times, aim)


def _ours(sides: Sides, times: Times, day: date, part: str, query: Callable[[ecstore.Version], Any]) -> Any:
    """Each time on a store just opened. The other queries are 20 total BOMs and two where-used lists."""
    answers = []
    for case in (FIRST, LATER):
        with ecstore.open(sides.work.store) as store:
            version = store.version(as_of=day)
            if case == LATER:
                for product in sorted({it for it, _ in sides.work.samples(20, seed=2)} - {part}):
                    version.total_bom(product)
                for common in sides.commonest[1:]:
                    version.total_where_used(common)
            gc.collect()
            seconds, answer = timed(query, version)
        times[case].append(seconds)
        answers.append(answer)
    same(f"{day}, before and after other queries", *answers)
    return answers[0]


def _warm(times: list[float], query: Callable[..., Any], *arguments: object) -> Any:
    """A peer answers twice, and the faster time counts."""
    gc.collect()
    (first, answer), (second, _) = timed(query, *arguments), timed(query, *arguments)
    times.append(min(first, second))
    return answer


def _against_fastest(work: str, times: Times, aim: float) -> Iterator[Row]:
    theirs, peer = min((median(times[name]), name.split()[0]) for name in times.keys() - {FIRST, LATER})
    yield Row(f"{work}, {FIRST}", median(times[FIRST]), peer, theirs, aim)
    yield Row(f"the same, {LATER}", median(times[LATER]), peer, theirs, None)
