"""Importing, recording and reviewing, beside SQLite and DoltLite."""

import json
import sys
from collections.abc import Iterator
from datetime import date
from statistics import mean, median
from subprocess import PIPE, Popen

import plant
from rows import Row, agree, same
from sides import HERE, Sides
from timing import timed
from workspace import Workspace, draft_of

import ecstore

COMMITS, TURN = 1000, 50  # the sides take turns of this many commits
ASSEMBLIES, LINES_EACH = 100, 49  # under the product that is reviewed: 5,000 lines


def importing(sides: Sides) -> Iterator[Row]:
    before, ours, after = sides.load(), sides.work.imported, sides.load()
    yield Row("import, CPU time", ours.cpu, "SQLite", mean([before.cpu, after.cpu]), 3, "s")
    yield Row("its peak memory", ours.megabytes, "limit", 600, 1, "MB")
    sizes = [path.stat().st_size / 1e6 for path in (sides.work.store, sides.table)]
    yield Row("store size, with index and pivots", sizes[0], "SQLite", sizes[1], 2, "MB")


def million(sides: Sides) -> Iterator[Row]:
    work = sides.work
    large = Workspace(work.folder.parent, 10 * work.parts, 10 * work.changes)
    done = large.imported
    yield Row(f"import of {large.parts:,} parts, peak memory", done.megabytes, "limit", 3000, 1, "MB")
    yield Row("its CPU time", done.cpu, "the plant", work.imported.cpu, None, "s")


def commit(sides: Sides) -> Iterator[Row]:
    work = sides.work
    changes = plant.read_changes(work.files[1], COMMITS)[1:]
    path = work.scratch("commits.db", work.first_load)
    before, ours, theirs = path.stat().st_size, [], []
    peer = [sys.executable, HERE / "dolt_peer.py", work.scratch("dolt.db"), work.files[1]]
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
    both, skipped = (lines, {(line[0], line[1]): line[2] for line in their_lines}), _overtaken(changes)
    agree("commits", *({key: side[key] for key in side.keys() - skipped} for side in both))
    yield Row("one durable change, mean", mean(ours), "DoltLite", mean(theirs), 1)
    yield Row("the same, median", median(ours), "DoltLite", median(theirs), None)
    each = [size / len(changes) for size in (path.stat().st_size - before, their_bytes)]
    yield Row("bytes per change", each[0], "DoltLite", each[1], None, "B")


def review(sides: Sides) -> Iterator[Row]:
    """Two stores of one priced product get the same changes: one plainly, and one by three writes for each."""
    product = ecstore.Draft(effective="2020-01-01")
    for assembly in range(ASSEMBLIES):
        product.set_line("PRODUCT", f"A{assembly}", 1)
        for line in range(LINES_EACH):
            product.set_line(f"A{assembly}", part := f"B{assembly}-{line}", 2).set_part(
                part, {"cost": line + 1}
            )
    paths = [sides.work.scratch(name) for name in ("plain.db", "reviewed.db")]
    with ecstore.create(paths[0]) as plain, ecstore.create(paths[1]) as guarded:
        for store in (plain, guarded):
            store.record(product, author="engineering")
        guarded.set_policy(1, author="quality")

        def reviewed(draft: ecstore.Draft) -> None:
            proposal = guarded.record(draft, author="engineering", propose=True).proposal
            guarded.approve(proposal, author="quality")
            guarded.release(proposal, author="engineering")

        ours, theirs = [], []
        for number in range(20 * len(sides.samples)):
            assembly = number % ASSEMBLIES
            draft = ecstore.Draft().set_line(f"A{assembly}", f"B{assembly}-{number % LINES_EACH}", number + 3)
            ours.append(timed(reviewed, draft)[0])
            theirs.append(timed(lambda draft=draft: plain.record(draft, author="engineering"))[0])
        same("review", *(list(store.version().lines()) for store in (plain, guarded)))
    yield Row(
        "propose, approve and release, on 5,000 lines", median(ours), "a plain record", median(theirs), 10
    )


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
