"""Random histories, recorded in a store and in the naive model, must give the same answers.

This holds the engine to the stamp rule. A write's follow-ups are taken as given, and so is what a replacement
reaches after its own date.

Set ECSTORE_TEST_SEEDS to run more histories than usual.
"""

import os
import random
import sqlite3
from collections import Counter
from contextlib import closing
from copy import copy
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import pairwise, takewhile, zip_longest

import naive
import pytest
from naive import COMPONENT

import ecstore
from ecstore import CycleError, Demand, Draft, EcstoreError, NotFoundError, Plan
from ecstore.changes import change_of, fact_of
from ecstore.events import Changed
from ecstore.history.log.journal import Journal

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
    "follow-up", "replacement", "back-dated replacement", "replacement behind a pivot", "narrowed replacement",
    "nothing to replace", "cycle by replacement", "replaced line edited", "replaced line removed",
    "replaced part added again", "line shown at a free position",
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


def attempt(write):
    """The receipt or the refusal, and the changes that the write staged: a refusal is judged by those too."""
    stage, staged = Journal.stage, []

    def watched(*arguments, **named):
        event = stage(*arguments, **named)
        if isinstance(event.fact, Changed):
            staged.append(change_of(event, event.fact.effective))
        return event

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Journal, "stage", watched)
        try:
            receipt = write(author="engineer")
        except EcstoreError as refusal:
            return refusal, staged
    return receipt, receipt.changes


def edits_of(change):
    """As they are stored: by place."""
    return {
        edit[:3]: ({} if edit.quantity is None else {"quantity": edit.quantity}) | (edit.fields or {})
        for edit in fact_of(change).delta.lines
    }


def replacements_of(change):
    return fact_of(change).intent_at(change.position).replacements


def adds(cells):
    return cells.get("quantity", naive.REMOVED) != naive.REMOVED


def assert_as_asked(asked, recorded, before, replaced, unplaced=(), others=()):
    """Each edit is recorded on the line named, or on an empty place that is then that line, and nothing else is.

    `replaced` are the assemblies that have had a replacement. In the others, a name is a place.
    `before` is the version of the change's first unit, and `others` are those of the rest.
    """
    assert (recorded.id, recorded.effective, recorded.parts) == (asked.id, asked.effective, asked.parts)
    edits = edits_of(recorded)
    for key in asked.lines.keys() & before.lines.keys():
        assert edits.pop(before.places[key]) == asked.lines[key]
    for key in sorted(asked.lines.keys() - before.lines.keys()):
        cells, width = asked.lines[key], 2 if key in unplaced else 3
        (place,) = (
            place
            for place, edit in edits.items()
            if key[:width]
            in [
                (place[0], edit.get(COMPONENT, it.name(place)[1]), it.name(place)[2])[:width]
                for it in (before, *(other for other in others if place in other.filled))
            ]
        )
        assert place not in before.filled
        assert key[0] in replaced or place[:width] == key[:width]
        # A back-dated removal can leave later edits stranded on an empty place. The line starts clean.
        stranded = dict.fromkeys(before.cells.get(place, {}) if adds(cells) else (), "")
        assert naive.without(edits.pop(place), COMPONENT) == naive.without(stranded | cells, COMPONENT)
    assert not edits


def uses(version, old, within):
    return [place for key, place in version.places.items() if key[1] == old and key[0] in (within or key[:1])]


def invent_replacement(chance, version, parts):
    """Mostly of a part in use, and often by one that the same assembly has too."""
    parent, old, _ = chance.choice(sorted(version.lines)) if chance.random() < 0.9 else (*parts[:2], "")
    siblings = sorted({key[1] for key in version.lines if key[0] == parent} - {old})
    new = chance.choice(siblings if siblings and chance.random() < 0.6 else sorted({*parts} - {old}))
    return old, new, [parent] if chance.random() < 0.4 else []


def assert_replaced(before, after, old, new, within, contested=()):
    """Only the component changes, and only where it was the old part. `contested` places may go either way."""
    won = [place for place in after.filled if place in contested and after.name(place)[1] == new]
    assert after.filled == before.filled | {
        place: before.filled[place] | {COMPONENT: new} for place in (*uses(before, old, within), *won)
    }


def assert_real_cycle(error, versions):
    assert isinstance(error, CycleError), error
    assert len(error.path) > 1
    assert error.path[0] == error.path[-1]
    assert any(set(pairwise(error.path)) <= {key[:2] for key in it.lines} for it in versions(error.on))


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
    assert expected.blame(part) == {
        (row.line and row.line[:3], name): row.change.id for row in version.blame(part) for name in row.fields
    }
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


def given(change):
    brings = tuple(it.new for it in replacements_of(change))
    return naive.Change(change.id, change.effective, edits_of(change), change.parts, brings)


def absent(change, before):
    """Whether it removes a line, or sets only a field of one, that is not there on its date."""
    return any(key not in before.lines and not adds(cells) for key, cells in change.lines.items())


class History:
    """One random history, written through two handles on one file. `met` counts what it ran into."""

    def __init__(self, path, chance):
        self.path, self.chance = path, chance
        self.handles = [ecstore.create(path), ecstore.open(path)]
        self.last_writer = None
        self.model = naive.Model()
        self.recorded = []
        self.replaced = set()  # the assemblies that a replacement has reached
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
        absent = sorted(before.former())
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
        return change, unplaced

    def write(self):
        """Several drafts are invented on a guess at what the earlier ones record, until one may be refused."""
        guess, asked = self.model, []
        for _ in range(self.chance.choice([1, 1, 1, 2, 4])):
            change, unplaced = self.invent(guess)
            asked.append((change, unplaced))
            before = guess.version(guess.latest(change.effective))
            guess = guess.record(replace(change, lines=before.edits(change.lines)))
            if absent(change, before) or guess.has_cycle():
                break
        result, staged, dry_run = self.attempt([draft_of(*it) for it in asked])
        model = self.model
        for (change, unplaced), recorded in zip_longest(asked, [it for it in staged if not it.follow_up]):
            before = model.version(model.latest(change.effective))
            if not recorded:
                assert isinstance(result, CycleError) or absent(change, before), result
                break
            assert not absent(change, before)
            assert_as_asked(change, recorded, before, self.replaced, unplaced)
            model = model.record(given(recorded))
        self.note("refused after a sound change", isinstance(result, EcstoreError) and len(asked) > 1)
        if isinstance(result, NotFoundError):
            assert not recorded
            self.note("absent line")
        elif self.judge(result, staged, dry_run):
            self.note("several changes", len(asked) > 1)

    def replace(self):
        day, model = self.day(), self.model
        seen = model.version(model.latest(self.chance.choice([day, day, date.max])))
        if not seen.lines:
            return
        old, new, within = invent_replacement(self.chance, seen, self.parts)
        result, staged, dry_run = self.attempt([Draft(effective=day).replace(old, new, within=within)])
        days = {max(day, change.effective) for change in model.changes}
        if not any(uses(model.version(model.latest(it)), old, within) for it in days):
            assert isinstance(result, NotFoundError)
            self.note("nothing to replace")
        elif self.judge(result, staged, dry_run):
            assert_replaced(*(it.version(it.latest(day)) for it in (model, self.model)), old, new, within)
            self.replaced.update(place[0] for it in replacements_of(staged[0]) for place in it.places)
            self.note("replacement")
            self.note("back-dated replacement", max(days) > day)
            self.note("replacement behind a pivot", any(day < it for it in self.pivot_days))
            self.note("narrowed replacement", within)
        self.note("cycle by replacement", isinstance(result, CycleError))

    def attempt(self, drafts):
        store, dry_run = self.chance.choice(self.handles), self.chance.random() < 0.1
        result, staged = attempt(partial(store.record_all, drafts, dry_run=dry_run))
        if dry_run or isinstance(result, EcstoreError):
            assert store.version().position == len(self.recorded)
        else:
            self.note("other handle", self.last_writer not in (None, store))
            self.last_writer = store
        return result, staged, dry_run

    def judge(self, result, staged, dry_run):
        """A write is refused just if its changes make a cycle. Returns whether it was recorded."""
        model = replace(self.model, changes=(*self.model.changes, *map(given, staged)))
        if isinstance(result, EcstoreError):
            assert_real_cycle(result, lambda day: [model.version(model.latest(day))])
            day = [it for it in staged if not it.follow_up][-1].effective
            at_once = model.version(model.latest(day)).has_cycle()
            self.note("cycle on its date" if at_once else "cycle on a later date")
            return False
        assert not model.has_cycle()
        indexes = range(len(self.model.changes), len(model.changes))
        assert result.recorded is not dry_run
        assert [change.levels for change in staged] == [model.level_changes(i) for i in indexes]
        assert set(result.new_parts) == model.named(indexes.stop) - self.model.named(indexes.start)
        self.note("dry run", dry_run)
        if not dry_run:
            self.model = model
            self.recorded += staged
            for index in indexes:
                self.note_change(index)
        return not dry_run

    def note_change(self, index):
        model, change = self.model, self.model.changes[index]
        days = [earlier.effective for earlier in model.changes[:index]]
        before = model.version(naive.View(change.effective, index))
        in_the_end = model.version(naive.View(date.max, index + 1))
        self.note("back-dated", any(change.effective < day for day in days))
        self.note("same day", change.effective in days)
        self.note("future", change.effective > self.today)
        self.note("behind a pivot", any(change.effective < day for day in self.pivot_days))
        if self.recorded[index].follow_up:
            self.note("follow-up")
            return
        for key, cells in change.lines.items():
            added, quantity = key not in before.filled, cells.get("quantity")
            if not added and before.name(key)[1] != key[1] and COMPONENT not in cells:
                self.note("replaced line removed" if quantity == naive.REMOVED else "replaced line edited")
            self.note("replaced part added again", added and key != naive.born_as(key))
            self.note("removal", quantity == naive.REMOVED)
            self.note("field only", quantity is None)
            self.note("re-addition", added and key in before.cells)
            self.note("stranded cells", added and len(before.cells.get(key, ())) > 1)
            self.note("overridden edit", quantity not in (None, in_the_end.cells[key].get("quantity")))
            self.note("line field cleared", any(cells.get(name) == "" for name in before.filled.get(key, ())))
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
        # An id stands for its change together with the follow-ups that come straight after it.
        following = takewhile(lambda it: way == "id" and it.follow_up, self.recorded[index + 1 :])
        return getattr(change, way), index + 1 + len(list(following))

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
        self.note(
            "line shown at a free position",
            any(expected.name(it) != key for key, it in expected.places.items()),
        )
        self.note("as required", any(expected.quantity(key) is None for key in expected.lines))

    def run(self):
        for _ in range(WRITES):
            self.replace() if self.chance.random() < 0.16 else self.write()
            self.tend()
            self.ask()
        self.check_held()
        with ecstore.open(self.path) as store:
            assert [(change.id, change.effective, change.levels) for change in store.log()] == [
                (change.id, change.effective, self.model.level_changes(index))
                for index, change in enumerate(self.model.changes)
            ]
            store.verify()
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


@pytest.mark.parametrize("pivot_on", [None, "2031-02-01", "2031-04-01"])
def test_a_time_phased_plan_phases_in_a_scheduled_replacement(store, pivot_on):
    lamp = Draft(effective="2031-01-01").set_line("LAMP", "HEAD", 1).set_line("HEAD", "BULB", 2)
    drafts = [
        lamp.set_line("LED", "CHIP", 3).set_part("HEAD", {"lead_time": 10}),
        Draft(effective="2031-05-01").set_line("HEAD", "BULB", 4),
        Draft(effective="2031-03-15").replace("BULB", "LED"),
    ]
    store.record_all(drafts, author="engineer")
    if pivot_on:
        assert store.create_pivot(as_of=pivot_on)
    demands = [Demand("LAMP", 5, date(2031, month, day)) for month, day in [(3, 24), (3, 25), (5, 11)]]
    version = store.version(as_of="2031-01-01")
    plan = Plan(version, demands, time_phased=True, phase_in=True, today=date(2031, 1, 1))
    assert sorted((it.part, str(it.due), it.quantity) for it in plan.orders(["BULB", "CHIP", "LED"])) == [
        ("BULB", "2031-03-14", 10),
        ("CHIP", "2031-03-15", 30),
        ("CHIP", "2031-05-01", 60),
        ("LED", "2031-03-15", 10),
        ("LED", "2031-05-01", 20),
    ]


def test_a_time_phased_plan_adds_up_two_lines_that_a_replacement_gives_one_part(store):
    frame = Draft(effective="2031-01-01").set_line("FRAME", "RIVET", 2).set_line("FRAME", "BOLT", 3)
    store.record_all([frame, Draft(effective="2031-03-15").replace("RIVET", "BOLT")], author="engineer")
    demands = [Demand("FRAME", 1, date(2031, 3, day)) for day in (14, 15)]
    version = store.version(as_of="2031-06-01")
    plan = Plan(version, demands, time_phased=True, phase_in=True, today=date(2031, 1, 1))
    orders = sorted((it.part, it.due.day, it.quantity) for it in plan.orders(["BOLT", "RIVET"]))
    assert orders == [("BOLT", 14, 3), ("BOLT", 15, 5), ("RIVET", 14, 2)]
