"""Histories that are not the plant's: deviations, serial ranges, replacements, and changes out of date order."""

import gc
import random
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from statistics import median

import plant
from rows import Row, same
from sides import Sides
from timing import timed

import ecstore

ASSEMBLIES, LINES_EACH = 500, 10
UNITS = 1_000  # the serials that there are
BATCH = 2_000  # changes in one write


def _limits(kind: str, draw: random.Random, day: date) -> dict[str, object]:
    """A deviation lasts up to 90 days, and a range has up to 50 units."""
    if kind == "with a last day":
        return {"effective": day, "until": day + timedelta(draw.randint(1, 90))}
    if kind == "for serial ranges":
        return {
            "effective": day,
            "serials": f"{(first := draw.randint(1, UNITS))}..{first + draw.randrange(50)}",
        }
    return {"effective": plant.FIRST_DAY + timedelta(draw.randint(1, plant.DAYS))}


def tenfold(sides: Sides) -> Iterator[Row]:
    """Each change sets one quantity, and one write records them all."""
    counts = [sides.work.changes // 25, sides.work.changes // 250 or 1]
    paths = [sides.work.folder / f"{count}.db" for count in counts]
    for kind in ("with a last day", "for serial ranges", "in random date order"):
        rounds = [[_load(sides, kind, count) for count in counts] for _ in range(3)]
        many, few = map(median, zip(*rounds, strict=True))
        yield Row(f"{counts[0]:,} changes {kind}, to load", many, f"{counts[1]:,} changes", few, 15)
        if kind == "for serial ranges":
            asked = [(f"A{it}", str(1 + it * 37 % UNITS)) for it in range(4 * len(sides.samples))]
            rounds = [[timed(_first_answer, path, *it)[0] for path in paths] for it in asked]
            many, few = map(median, zip(*rounds, strict=True))
            yield Row("then to open the store, a version and one BOM", many, f"{counts[1]:,} changes", few, 2)


def _load(sides: Sides, kind: str, count: int) -> float:
    draw, first, drafts = random.Random(1), ecstore.Draft(effective=plant.FIRST_DAY), []
    for assembly in range(ASSEMBLIES):
        first.set_line("PRODUCT", f"A{assembly}", 1)
        for line in range(LINES_EACH):
            first.set_line(f"A{assembly}", f"B{assembly}-{line}", 1)
    for number in range(count):
        assembly, day = (
            draw.randrange(ASSEMBLIES),
            plant.FIRST_DAY + timedelta(1 + number * plant.DAYS // count),
        )
        draft = ecstore.Draft(**_limits(kind, draw, day))
        drafts.append(draft.set_line(f"A{assembly}", f"B{assembly}-{draw.randrange(LINES_EACH)}", number + 2))
    with ecstore.create(sides.work.scratch(f"{count}.db")) as store:
        store.record(first, author="engineering")
        gc.collect()
        return timed(lambda: store.record_all(drafts, author="engineering"))[0]


def _first_answer(path: Path, part: str, serial: str) -> list[ecstore.Line]:
    with ecstore.open(path) as store:
        return store.version(serial=serial).bom(part)


def aircraft_changes(parts: int, count: int, first: plant.Change) -> Iterator[ecstore.Draft]:
    """A third are for serial ranges, a tenth are deviations, and a fifth replace a part in one assembly."""
    source, draw, lines, ever = plant.Plant(parts, 2), random.Random(2), {}, set()
    for parent, component, _ in first.edits:
        lines.setdefault(parent, []).append(component)
        ever.add((parent, component))
    for number in range(1, count + 1):
        day, share = plant.FIRST_DAY + timedelta(1 + number * plant.DAYS // count), draw.random()
        kind = "for serial ranges" if share < 1 / 3 else "with a last day" if share < 1 / 3 + 0.1 else ""
        draft = ecstore.Draft(id=f"EC-{number}", **(_limits(kind, draw, day) if kind else {"effective": day}))
        index, depth = draw.choice(source.made)
        parent, new = plant.number(index), plant.number(source.component(index, depth))
        held, fresh = lines[parent], (parent, new) not in ever
        if share >= 0.8 and fresh:
            draft.replace(held.pop(draw.randrange(len(held))), new, within=[parent])
        else:
            for component in draw.sample(held, min(len(held), draw.randint(1, 4))):
                draft.set_line(parent, component, draw.choice(plant.AMOUNTS))
            if fresh := fresh and draw.random() < 0.3:
                draft.set_line(parent, new, draw.choice(plant.AMOUNTS))
        if fresh:
            ever.add((parent, new))
            held += [] if kind else [new]
        yield draft


def _aircraft_store(sides: Sides) -> Path:
    work = sides.work
    if not (path := work.folder / "aircraft.db").exists():
        drafts = aircraft_changes(work.parts, work.changes, plant.read_changes(work.files[1], 0)[0])
        with ecstore.open(new := work.scratch("importing.db", work.first_load)) as store:
            while batch := list(islice(drafts, BATCH)):
                store.record_all(batch, author="engineering")
        new.replace(path)
    return path


def aircraft(sides: Sides) -> Iterator[Row]:
    """The same questions on both stores, each for a random unit."""
    paths, draw, work = (_aircraft_store(sides), sides.work.store), random.Random(1), sides.work

    def ask(store: ecstore.Store, query: Callable[..., object], part: str, day: date, serial: str) -> object:
        return query(store.version(as_of=day, serial=serial), part)

    with ecstore.open(paths[0]) as varied, ecstore.open(paths[1]) as plain:
        for name, query, made in (
            ("one assembly's lines", ecstore.Version.bom, True),
            ("one-level where-used", ecstore.Version.where_used, False),
        ):
            asked = [
                (*it, str(draw.randint(1, UNITS)))
                for it in work.anywhere(400 * len(sides.samples), made=made)
            ]
            rounds = [[timed(ask, store, query, *it)[0] for store in (varied, plain)] for it in asked]
            ours, theirs = map(median, zip(*rounds[len(rounds) // 2 :], strict=True))
            for part, day, serial in asked[: len(sides.samples)]:
                (whole := varied.version(as_of=day, serial=serial)).level(part)  # now it reads a pivot
                same(
                    f"{name}, by history and by pivot",
                    ask(varied, query, part, day, serial),
                    query(whole, part),
                )
            yield Row(f"aircraft: {name}", ours, "the plant", theirs, 2, "µs")
    for name, query in (
        ("total BOM", ecstore.Version.total_bom),
        ("total where-used", lambda version, _: version.total_where_used(sides.commonest[0])),
        ("cost of all parts", lambda version, _: ecstore.costs(version)),
    ):
        times: list[list[float]] = [[], []]
        for part, day in sides.samples:
            serial = str(draw.randint(1, UNITS))
            for path, own in zip(paths, times, strict=True):
                with ecstore.open(path) as store:
                    store.position()
                    gc.collect()
                    own.append(timed(ask, store, query, part, day, serial)[0])
        yield Row(f"aircraft: {name}, first query", median(times[0]), "the plant", median(times[1]), 2)
