"""Random histories, recorded in a store and in the naive model, must give the same answers.

Set ECSTORE_TEST_SEEDS to run more histories than usual.
"""

import os
import random
import sqlite3
from collections import Counter
from contextlib import closing
from copy import copy
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import naive
import pytest

import ecstore
from ecstore import CycleError, Draft, NotFoundError

SEEDS = int(os.environ.get("ECSTORE_TEST_SEEDS", "4"))
WRITES = 50
PARTS = ["A", "B", "C", "D", "007", "7", "Ø-1", "H 2"]
POSITIONS = ["", "", "", "10", "20"]
QUANTITIES = ["1", "2", "3", "0.1", "2.5", naive.AS_REQUIRED]
LINE_VALUES = {"note": ["glue", "weld", ""], "designators": ["R1", "R2", ""], "colour": ["red", "blue", ""]}
PART_VALUES = {"description": ["bolt", "nut", ""], "cost": ["0", "0.1", "12", ""], "finish": ["zinc", ""]}
TINY = {
    "ecstore.pivots.SPACING": [2, 6, 20],
    "ecstore.history.log.index.TAIL_EVENTS": [1, 3, 8],
    "ecstore.history.log.keys.BLOCK_EVENTS": [1, 4, 16],
    "ecstore.history.log.keys.PERIOD_DAYS": [1, 3, 8],
    "ecstore.storage.pages.PAGE_BYTES": [16, 64],
}
STACKS_AND_SWEEPS = {
    "ecstore.storage.stacks.THIN_JOIN": [1, 6.5],
    "ecstore.storage.stacks.BOTTOM_JOIN": [0.25, 8],
    "ecstore.projections.totals.matrix.LEAST_SWEPT": [0, 30],
    "ecstore.projections.totals.matrix.SWEEP_PARTS": [0, 2],
    "ecstore.projections.totals.matrix.NUMPY_PARTS": [0],
}
SITUATIONS = {
    "back-dated", "future", "same day", "removal", "re-addition", "stranded cells", "overridden edit",
    "field only", "line field cleared", "part field cleared", "position left out", "two lines of a pair",
    "as required", "several changes", "dry run", "absent line", "cycle on its date", "cycle on a later date",
    "cycle only across dates", "refused after a sound change", "pivot by hand", "automatic pivot",
    "behind a pivot", "rebuild", "merged index", "split pages", "reopened", "other handle", "held version",
    "known at position", "known at id", "known at time", "unknown part", "level moved", "level lost",
}  # fmt: skip


def shrink(patch, chance):
    """Lower every threshold, so that a short history meets all that a long one does."""
    for name, values in TINY.items():
        patch.setattr(name, chance.choice(values))
    aside = copy(chance)
    for name, values in STACKS_AND_SWEEPS.items():
        patch.setattr(name, aside.choice(values))


def draft_of(change, unplaced=()):
    """`unplaced` are the lines whose position the store is left to find."""
    draft = Draft(id=change.id, effective=change.effective)
    for key, cells in change.lines.items():
        fields = {name: value or None for name, value in cells.items() if name != "quantity"}
        draft.set_line(*key[:2], cells.get("quantity"), fields, position=None if key in unplaced else key[2])
    for part, cells in change.parts.items():
        draft.set_part(part, {name: value or None for name, value in cells.items()})
    return draft


def cells_of(lines):
    """A sorted list and not a dict, so that a line listed twice shows."""
    return sorted(
        (
            line[:3],
            line.fields | {"quantity": naive.AS_REQUIRED if line.quantity is None else str(line.quantity)},
        )
        for line in lines
    )


def paths_of(tree):
    path, found = [], []
    for row in tree:
        path[row.level - 1 :] = [row.line[:3]]
        found.append((tuple(path), row.part, None if row.total is None else Fraction(row.total)))
    return sorted(found)


def assert_same_part(version, expected, part):
    for upward, lines, tree, total in [
        (False, version.bom, version.bom_tree, version.total_bom),
        (True, version.where_used, version.where_used_tree, version.total_where_used),
    ]:
        assert cells_of(lines(part)) == sorted(
            item for item in expected.lines.items() if item[0][upward] == part
        )
        paths = sorted((path, end, expected.along(path)) for path, end in expected.paths(part, upward))
        assert paths_of(tree(part)) == paths
        assert paths_of(tree(part, 2)) == [row for row in paths if len(row[0]) <= 2]
        totals = total(part)
        exact = {name: Fraction(quantity) for name, quantity in totals.items()}
        assert (exact, totals.as_required) == expected.totals(part, upward)
    assert version.level(part) == expected.levels().get(part)
    assert version.part(part) == record_of(expected, part)


def assert_same_whole(version, expected):
    levels = expected.levels()
    assert cells_of(version.lines()) == sorted(expected.lines.items())
    assert {(row, column): Fraction(value) for row, column, value in version.matrix()} == expected.matrix()
    assert list(version.levels().items()) == sorted(levels.items(), key=lambda item: item[::-1])
    assert version.parts() == {part: record_of(expected, part) for part in {*levels, *expected.part_data}}


def record_of(expected, part):
    cells = expected.part_data.get(part, {})
    return {name: Decimal(value) if name == "cost" else value for name, value in cells.items()}


class History:
    """One random history, written through two handles on one file. `met` counts what it ran into."""

    def __init__(self, path, chance):
        self.path, self.chance = path, chance
        self.handles = [ecstore.create(path), ecstore.open(path)]
        self.last_writer = None
        self.model = naive.Model()
        self.recorded = []
        self.held = []
        self.pivot_days = set()
        self.met = Counter()
        self.parts = PARTS[: chance.choice([4, 6, 8])]
        # Half of the days are to come; a narrow span puts many changes on one day.
        self.today, self.span = date.today(), chance.choice([3, 10, 40])

    def close(self):
        for handle in self.handles:
            handle.close()

    def note(self, situation, happened=True):
        self.met[situation] += bool(happened)

    def day(self, margin=0):
        return self.today + timedelta(self.chance.randint(-self.span - margin, self.span + margin))

    def some(self, values, least=0):
        names = self.chance.sample(sorted(values), self.chance.randint(least, 2))
        return {name: self.chance.choice(values[name]) for name in names}

    def invent_line(self, before):
        chance, roll = self.chance, self.chance.random()
        absent = sorted(before.cells.keys() - before.lines.keys())
        if roll < 0.45 and before.lines:
            key = chance.choice(sorted(before.lines))
            if roll < 0.2:
                return key, {"quantity": naive.REMOVED}
            if roll < 0.37:
                return key, self.some(LINE_VALUES, least=1)
        elif roll < 0.62 and absent:
            key = chance.choice(absent)
        else:
            pair = chance.sample(self.parts, 2)
            if chance.random() < 0.75:
                pair.sort(key=self.parts.index)
            key = (pair[0], pair[chance.random() > 0.02], chance.choice(POSITIONS))
        if chance.random() < 0.05:
            return key, chance.choice([{"quantity": naive.REMOVED}, {"note": "glue"}])
        return key, {"quantity": chance.choice(QUANTITIES)} | self.some(LINE_VALUES)

    def invent(self, model):
        day = self.day()
        before = model.version(model.latest(day))
        lines = dict(self.invent_line(before) for _ in range(self.chance.choice([0, 1, 1, 1, 2, 3])))
        parts = {}
        if not lines or self.chance.random() < 0.2:
            part = self.chance.choice(self.parts)
            # With no field, the edit only lists the part; for one that is listed it is no edit at all.
            parts[part] = self.some(PART_VALUES, least=int(part in before.part_data))
        change = naive.Change(f"EC-{len(model.changes) + 1}", day, lines, parts)
        unplaced = [
            key
            for key in lines
            if [other for other in before.lines | lines if other[:2] == key[:2]] == [key]
            and (key in before.lines or not key[2])
            and self.chance.random() < 0.5
        ]
        self.note("position left out", any(key[2] for key in unplaced))
        return change, draft_of(change, unplaced)

    def write(self):
        store, dry_run = self.chance.choice(self.handles), self.chance.random() < 0.1
        model, drafts = self.model, []
        for _ in range(self.chance.choice([1, 1, 1, 2, 4])):
            change, draft = self.invent(model)
            drafts.append(draft)
            try:
                model = model.record(change)
            except (naive.AbsentLine, naive.Cycle) as refusal:
                self.expect_refusal(store, drafts, dry_run, refusal)
                return
        receipt = store.record_all(drafts, author="engineer", dry_run=dry_run)
        indexes = range(len(self.model.changes), len(model.changes))
        assert receipt.recorded is not dry_run
        assert [change.levels for change in receipt.changes] == [model.level_changes(i) for i in indexes]
        assert set(receipt.new_parts) == model.named(indexes.stop) - self.model.named(indexes.start)
        self.note("dry run", dry_run)
        if not dry_run:
            self.note("several changes", len(drafts) > 1)
            self.note("other handle", self.last_writer not in (None, store))
            self.model, self.last_writer = model, store
            self.recorded += receipt.changes
            for index in indexes:
                self.note_change(index)

    def expect_refusal(self, store, drafts, dry_run, refusal):
        with pytest.raises(CycleError if isinstance(refusal, naive.Cycle) else NotFoundError) as raised:
            store.record_all(drafts, author="engineer", dry_run=dry_run)
        assert store.version().position == len(self.recorded)
        self.note("refused after a sound change", len(drafts) > 1)
        if isinstance(refusal, naive.AbsentLine):
            self.note("absent line")
            return
        model, path = refusal.model, raised.value.path
        assert len(path) > 1
        assert path[0] == path[-1]
        assert set(pairwise(path)) <= {key[:2] for key in model.version(model.latest(raised.value.on)).lines}
        at_once = model.version(model.latest(drafts[-1].effective)).has_cycle()
        self.note("cycle on its date" if at_once else "cycle on a later date")

    def note_change(self, index):
        model, change = self.model, self.model.changes[index]
        days = [earlier.effective for earlier in model.changes[:index]]
        before = model.version(naive.View(change.effective, index))
        in_the_end = model.version(naive.View(date.max, index + 1))
        self.note("back-dated", any(change.effective < day for day in days))
        self.note("same day", change.effective in days)
        self.note("future", change.effective > self.today)
        self.note("behind a pivot", any(change.effective < day for day in self.pivot_days))
        for key, cells in change.lines.items():
            added, quantity = key not in before.lines, cells.get("quantity")
            self.note("removal", quantity == naive.REMOVED)
            self.note("field only", quantity is None)
            self.note("re-addition", added and key in before.cells)
            self.note("stranded cells", added and len(before.cells.get(key, ())) > 1)
            self.note("overridden edit", quantity not in (None, in_the_end.cells[key].get("quantity")))
            self.note("line field cleared", any(cells.get(name) == "" for name in before.lines.get(key, ())))
        for part, cells in change.parts.items():
            self.note(
                "part field cleared", any(cells.get(name) == "" for name in before.part_data.get(part, ()))
            )
        for was, now in model.level_changes(index).values():
            self.note("level moved", was and now)
            self.note("level lost", not now)

    def tend(self):
        roll, which = self.chance.random(), self.chance.randrange(2)
        if roll < 0.12:
            pivot = self.handles[which].create_pivot(as_of=self.day())
            if pivot:
                self.note("pivot by hand")
                self.pivot_days.add(pivot.as_of)
        elif roll < 0.14:
            self.handles[which].rebuild_pivots()
            self.pivot_days.clear()
            self.note("rebuild")
        elif roll < 0.24:
            self.check_held()
            self.handles[which].close()
            self.handles[which] = ecstore.open(self.path)
            self.note("reopened")

    def moment(self):
        """A known-at, and how many changes had been recorded by then."""
        way = self.chance.choice(["now", "now", "position", "id", "time"])
        if way == "now" or not self.recorded:
            return None, len(self.recorded)
        self.note(f"known at {way}")
        index = self.chance.randrange(len(self.recorded))
        change = self.recorded[index]
        if way == "time":
            time = change.recorded - timedelta(microseconds=self.chance.randrange(2))
            return time, sum(other.recorded <= time for other in self.recorded)
        return getattr(change, way), index + 1

    def ask(self):
        known_at, known = self.moment()
        view = naive.View(self.day(margin=1), known)
        version = self.chance.choice(self.handles).version(as_of=view.as_of, known_at=known_at)
        if self.chance.random() < 0.2:
            self.held.append((version, view))
        else:
            self.check(version, view)

    def check_held(self):
        """Versions that were opened, and not read until the store had moved on."""
        while self.held:
            version, view = self.held.pop()
            self.note("held version", view.known < len(self.recorded))
            self.check(version, view)

    def check(self, version, view):
        expected, named = self.model.version(view), self.model.named(view.known)
        # A version reads lazily, so single parts are asked for both before and after the whole.
        for part in self.chance.sample([None, *self.chance.sample(self.parts, 3)], 4):
            if part is None:
                assert_same_whole(version, expected)
            elif part in named:
                assert_same_part(version, expected, part)
            else:
                self.note("unknown part")
                with pytest.raises(NotFoundError):
                    version.bom(part)
        self.note("two lines of a pair", len(expected.matrix()) < len(expected.lines))
        self.note("as required", any(expected.quantity(key) is None for key in expected.lines))

    def run(self):
        for _ in range(WRITES):
            self.write()
            self.tend()
            self.ask()
        self.check_held()
        with ecstore.open(self.path) as store:
            assert [(change.id, change.effective, change.levels) for change in store.log()] == [
                (change.id, change.effective, self.model.level_changes(index))
                for index, change in enumerate(self.model.changes)
            ]
            pivots = store.pivots()
        assert all(pivot.sound for pivot in pivots)
        self.note("automatic pivot", {pivot.as_of for pivot in pivots} - self.pivot_days)
        ever = {key: {"quantity": "1"} for change in self.model.changes for key in change.lines}
        self.note("cycle only across dates", naive.Version([naive.Change("", date.min, ever)]).has_cycle())


def note_derived_rows(history):
    with closing(sqlite3.connect(history.path)) as database:
        keys = [key.split("/") for (key,) in database.execute("SELECT key FROM derived")]
    pages = Counter(key[1] for key in keys if key[0] == "index-page")
    history.note("split pages", any(count > 1 for count in pages.values()))
    # Each write of at most four changes is indexed once a few have gathered, so a long run is a merged one.
    runs = [key[1].split("-") for key in keys if key[0] == "index"]
    history.note("merged index", any(int(end) - int(start) > 16 for start, end in runs) and len(runs) > 1)


def test_every_version_equals_a_replay_and_only_cycles_and_absent_lines_are_refused(tmp_path, monkeypatch):
    met = Counter()
    for seed in range(SEEDS):
        chance = random.Random(seed)
        with monkeypatch.context() as patch:
            if seed % 4:
                shrink(patch, chance)
            with closing(History(tmp_path / f"{seed}.db", chance)) as history:
                try:
                    history.run()
                except BaseException as error:
                    error.add_note(f"seed {seed}, after {len(history.recorded)} changes")
                    raise
        note_derived_rows(history)
        met += history.met
    assert set(met) == SITUATIONS


def test_listing_a_part_does_not_override_data_that_is_back_dated_later(store):
    store.record(Draft(effective="2024-03-01").set_part("BOLT"), author="engineer")
    store.record(Draft(effective="2024-02-01").set_part("BOLT", {"description": "M6"}), author="engineer")
    assert store.version(as_of="2024-03-01").part("BOLT") == {"description": "M6"}
