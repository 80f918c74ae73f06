"""Random trees of branches, recorded in a store and in the naive model, must give the same answers.

Set ECSTORE_TEST_SEEDS to run more histories than usual.
"""

import os
import random
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import pairwise

import naive
import naive_branches as model
import pytest
from history.versions.test_histories import assert_same_part, assert_same_whole, cells_of, shrink
from naive_branches import DAYS, LIMITS, POINTS, UNITS

import ecstore
from ecstore import ConflictError, CycleError, Draft, EcstoreError, InputError, NotFoundError

SEEDS = int(os.environ.get("ECSTORE_TEST_SEEDS", "6"))
WRITES = 70
PARTS = ["A", "B", "C", "D"]
QUANTITIES = ["1", "2", "2.5", naive.AS_REQUIRED]
LINE_VALUES = {"note": ["glue", "weld", ""], "colour": ["red", "blue", ""]}
PART_VALUES = {"description": ["bolt", "nut", ""], "finish": ["zinc", "paint", ""]}
SITUATIONS = {
    "absent line", "amending a withdrawn change", "conflict for some units only", "cycle by merge",
    "cycle by record", "cycle by reschedule", "cycle by update", "cycle by withdraw",
    "cycle for some units only", "cycle that would lapse", "cycle through inherited lines", "dry run",
    "known-at answer that differs now", "last day", "last day outlived by freezing",
    "merge: again after an update", "merge: again before an update", "merge: copy", "merge: correction",
    "merge: field conflict", "merge: fields from both sides", "merge: from a frozen branch",
    "merge: into a branch", "merge: limited copy", "merge: line conflict", "merge: resolved each",
    "merge: resolved ours", "merge: resolved theirs", "moved past its last day", "part conflict",
    "pivot on a branch", "rebuild", "record", "reschedule", "serials", "tag that differs now",
    "three branches deep", "update: after a merge", "update: brings an amendment",
    "update: copy beyond the frozen date", "update: correction", "update: field conflict",
    "update: fields from both sides", "update: frozen date kept", "update: frozen date moved",
    "update: line conflict", "update: resolved each", "update: resolved ours", "update: resolved theirs",
    "withdraw", "write to a closed branch",
}  # fmt: skip


def draft_of(change):
    draft = Draft(id=change.id, effective=change.effective, until=change.until, serials=change.serials)
    for key, cells in change.lines.items():
        fields = {name: value or None for name, value in cells.items() if name != "quantity"}
        draft.set_line(*key[:2], cells.get("quantity"), fields, position=key[2])
    for part, cells in change.parts.items():
        draft.set_part(part, {name: value or None for name, value in cells.items()})
    return draft


def changes_of(receipt):
    return tuple(
        model.Change(it.id, it.effective, it.lines, it.parts, it.until, it.serials, it.origin, it.position)
        for it in receipt.changes
    )


def values_of(version):
    parts = {("", part, ""): cells for part, cells in version.parts().items() if cells}
    return dict(cells_of(version.lines())) | parts


class Tree:
    """One random history, written through two handles on one file. `met` counts what it ran into."""

    def __init__(self, path, chance):
        self.path, self.chance = path, chance
        self.handles = [ecstore.create(path), ecstore.open(path)]
        self.branches = {"main": model.Branch("main")}
        self.position = 0
        self.past = []  # (known-at, the branches then), after each write
        self.tags = {}
        self.withdrawn = []
        self.answers = []
        self.met = Counter()

    def close(self):
        for handle in self.handles:
            handle.close()

    @property
    def store(self):
        return self.chance.choice(self.handles)

    def note(self, situation, happened=True):
        self.met[situation] += bool(happened)

    def day(self):
        return self.chance.choice(DAYS[1:-1])

    def pick(self, wanted=lambda branch: True):
        found = [branch for branch in self.branches.values() if wanted(branch)]
        return self.chance.choice(found) if found else None

    def some(self, values, least):
        names = self.chance.sample(sorted(values), self.chance.randint(least, 1 + least))
        return {name: self.chance.choice(values[name]) for name in names}

    def keep(self, *branches):
        self.branches = self.branches | {branch.name: branch for branch in branches}
        self.position = self.store.version().position
        self.past.append((self.position, self.branches))

    def refused(self, error, write):
        with pytest.raises(error) as raised:
            write(author="engineer")
        assert self.store.version().position == self.position
        return raised.value

    def attempt(self, kind, branch, predict, write):
        """Make a write that the model accepts and return its receipt, or see the store refuse it too."""
        if branch.closed:
            self.refused(EcstoreError, write)
            self.note("write to a closed branch")
            return None
        try:
            after = predict()
        except naive.AbsentLine:
            self.refused(NotFoundError, write)
            self.note("absent line")
            return None
        except naive.Cycle as cycle:
            error, looped = self.refused(CycleError, write), cycle.model
            points = looped.cycles()
            self.assert_real_cycle(error, lambda point: looped.at(*point).lines)
            self.note(f"cycle by {kind}")
            self.note("cycle for some units only", all(unit for _, unit in points))
            self.note("cycle that would lapse", all(day < DAYS[-1] for day, _ in points))
            self.note("cycle through inherited lines", not replace(looped, parent=None).cycles())
            return None
        receipt = write(author="engineer")
        self.keep(after)
        self.note(kind)
        return receipt

    def assert_real_cycle(self, error, lines_at):
        assert len(error.path) > 1
        assert error.path[0] == error.path[-1]
        pairs = set(pairwise(error.path))
        assert any(pairs <= {key[:2] for key in lines_at((error.on, unit))} for unit in UNITS)

    def invent_line(self, before):
        chance, roll = self.chance, self.chance.random()
        if roll < 0.03:
            return (*chance.sample(PARTS, 2), ""), chance.choice(
                [{"quantity": naive.REMOVED}, {"note": "glue"}]
            )
        if roll < 0.55 and before.lines:
            key = chance.choice(sorted(before.lines))
            if roll < 0.22:
                return key, {"quantity": naive.REMOVED}
            if roll < 0.4:
                return key, self.some(LINE_VALUES, 1)
        elif roll < 0.72 and before.cells:
            parent, component, _ = chance.choice(
                sorted(before.cells.keys() - before.lines.keys() or before.cells)
            )
            key = (component, parent, "")
        else:
            key = (*sorted(chance.sample(PARTS, 2)), chance.choice(["", "", "", "10"]))
        return key, {"quantity": chance.choice(QUANTITIES)} | self.some(LINE_VALUES, 0)

    def record(self):
        chance, branch, day = self.chance, self.pick(), self.day()
        until = max(day, self.day()) if chance.random() < 0.22 else None
        serials = chance.choice(LIMITS) if chance.random() < 0.22 else None
        before = branch.at(day, chance.choice(UNITS))
        lines = dict(self.invent_line(before) for _ in range(chance.choice([0, 1, 1, 1, 2])))
        parts = {} if lines else {chance.choice("AAB"): self.some(PART_VALUES, 1)}
        change = model.Change(f"C{self.position}", day, lines, parts, until, serials, order=self.position + 1)
        write = partial(self.store.record, draft_of(change), branch=branch.name)
        if receipt := self.attempt("record", branch, lambda: branch.record(change), write):
            was, now = (it.at(day, change.units[0]).levels() for it in (branch, self.branches[branch.name]))
            assert receipt.changes[0].levels == {
                part: (was.get(part), now.get(part)) for part in was | now if was.get(part) != now.get(part)
            }
            self.note("last day", until)
            self.note("serials", serials)
            self.note("three branches deep", branch.depth >= 3)

    def amend(self):
        branch = self.pick(lambda branch: branch.changes)
        if self.withdrawn and self.chance.random() < 0.1:
            self.refused(InputError, partial(self.store.reschedule, self.withdrawn[-1], self.day()))
            self.note("amending a withdrawn change")
        elif branch:
            # Few changes are all that prevents a cycle, so chance alone would seldom meet one.
            needed = [it for it in branch.changes if branch.without(it.id).cycles()]
            change = self.chance.choice(needed if needed and self.chance.random() < 0.7 else branch.changes)
            days = [day for day in DAYS[1:-1] if day != change.effective]
            if change in needed:
                days = [day for day in days if change.effective < day <= (change.until or day)][-1:] or days
            day = self.chance.choice(days)
            move = partial(self.store.reschedule, change.id, day)
            if self.chance.random() < (0.3 if change in needed else 0.45):
                write = partial(self.store.withdraw, change.id)
                if self.attempt("withdraw", branch, lambda: branch.withdraw(change.id), write):
                    self.withdrawn.append(change.id)
            elif change.until and day > change.until:
                self.refused(EcstoreError if branch.closed else InputError, move)
                self.note("moved past its last day")
            else:
                self.attempt("reschedule", branch, lambda: branch.reschedule(change.id, day), move)

    def branch(self):
        if len(self.branches) < 5:
            parent = self.chance.choice([self.pick(), [*self.branches.values()][-1]])
            name, frozen = f"order-{len(self.branches)}", self.day() if self.chance.random() < 0.3 else None
            self.store.create_branch(name, parent=parent.name, as_of=frozen, author="planner")
            self.keep(model.Branch(name, parent, frozen))
        elif self.chance.random() < 0.15 and not self.pick(lambda branch: branch.closed):
            branch = self.pick(lambda branch: branch.parent)
            self.store.close_branch(branch.name, author="planner")
            self.keep(replace(branch, closed=True))

    def tag(self):
        branch, (day, unit), name = self.pick(), self.chance.choice(POINTS), f"baseline-{len(self.tags)}"
        self.store.tag(name, branch=branch.name, as_of=day, serial=unit, author="planner")
        self.tags[name] = branch.name, day, unit, branch.at(day, unit)
        self.keep()

    def reconcile(self, kind, predict, write):
        """The outcome that the model expects and the store's receipt, or None if both refuse."""
        way, salt = self.chance.choice(["ours", "theirs", "each"]), self.chance.random()

        def choose(cell):
            return random.Random(f"{salt}{cell}").choice(["ours", "theirs"]) if way == "each" else way

        outcome, resolve = predict(choose), None
        if outcome.conflicts:
            conflicts = self.refused(ConflictError, write).conflicts
            assert {conflict.cell for conflict in conflicts} == set(outcome.conflicts)
            for conflict in conflicts:
                points = outcome.conflicts[conflict.cell]
                assert conflict.on in {day for day, _ in points}
                if conflict.field != "line":
                    assert (conflict.ours, conflict.theirs) in [
                        pair for (day, _), pair in points.items() if day == conflict.on
                    ]
                self.note(f"{kind}: {'line' if conflict.field == 'line' else 'field'} conflict")
                self.note("part conflict", not conflict.parent)
                self.note("conflict for some units only", all(unit for _, unit in points))
            resolve = {cell: choose(cell) for cell in outcome.conflicts} if way == "each" else way
            self.note(f"{kind}: resolved {way}")
        write = partial(write, resolve=resolve)
        if outcome.has_cycle():
            self.assert_real_cycle(self.refused(CycleError, write), outcome.lines)
            self.note(f"cycle by {kind}")
            return None
        if self.chance.random() < 0.2:
            assert not write(author="engineer", dry_run=True).recorded
            assert self.store.version().position == self.position
            self.note("dry run")
        self.note(f"{kind}: fields from both sides", outcome.blended)
        return outcome, write(author="engineer")

    def assert_outcome(self, outcome, branch):
        """The receipt's changes under the plain stamp rule, and the store, both show the expected values."""
        store = self.store
        for point in POINTS:
            assert model.values(branch.at(*point)) == outcome.values[point], point
        for day, unit in self.chance.sample(POINTS, 12):
            version = store.version(branch=branch.name, as_of=day, serial=unit)
            assert values_of(version) == outcome.values[day, unit], (day, unit)

    def merge(self):
        source = self.pick(
            lambda it: it.parent and it.unmerged() and not self.branches[it.parent.name].closed
        )
        if not source:
            return
        target, day = self.branches[source.parent.name], self.chance.choice([DAYS[1], self.day()])
        write = partial(self.store.merge, source.name, effective=day)
        if done := self.reconcile("merge", partial(model.merge, source, target, day), write):
            outcome, receipt = done
            copies = changes_of(receipt)
            assert {change.origin for change in receipt.changes} <= {
                None,
                *(it.origin or it.id for it in source.unmerged()),
            }
            self.note("merge: copy", any(change.origin for change in receipt.changes))
            self.note("merge: correction", any(not change.origin for change in receipt.changes))
            self.note("merge: limited copy", any(change.until or change.serials for change in copies))
            self.note("merge: again before an update", len(source.loans) > source.heard)
            self.note("merge: again after an update", source.heard)
            self.note("merge: from a frozen branch", source.frozen)
            self.note("merge: into a branch", target.parent)
            self.keep(source.lend(copies), target.plus(copies))
            self.assert_outcome(outcome, self.branches[target.name])
            assert not write(author="engineer").recorded
            assert self.store.version().position == self.position

    def update(self):
        child = self.pick(lambda it: it.parent and not it.closed)
        if not child:
            return
        parent = self.branches[child.parent.name]
        day = self.day() if self.chance.random() < (0.5 if child.frozen else 0.05) else None
        moved = child.updated(parent, day)
        write = partial(self.store.update_branch, child.name, as_of=day)
        if done := self.reconcile("update", partial(model.update, child, moved), write):
            outcome, receipt = done
            self.keep(moved.plus(changes_of(receipt)) if receipt.recorded else child)
            self.assert_outcome(outcome, self.branches[child.name])
            self.note("update: correction", receipt.changes)
            self.note("update: after a merge", len(child.loans) > child.heard)
            self.note("update: copy beyond the frozen date", moved.outstanding())
            self.note("update: frozen date moved", child.frozen not in (None, moved.frozen))
            self.note("update: frozen date kept", child.frozen and not day)
            self.note("update: brings an amendment", set(child.parent.changes) - set(parent.changes))

    def tend(self):
        roll, which = self.chance.random(), self.chance.randrange(2)
        if roll < 0.15:
            branch, day = self.pick(), self.day()
            create = partial(self.handles[which].create_pivot, as_of=day, branch=branch.name)
            if naive.Version(change for change in branch.seen(day, None) if not change.until).has_cycle():
                with pytest.raises(InputError, match="temporary"):
                    create()
            else:
                self.note("pivot on a branch", create() and branch.parent)
        elif roll < 0.16:
            self.handles[which].rebuild_pivots()
            self.note("rebuild")
        elif roll < 0.22:
            self.handles[which].close()
            self.handles[which] = ecstore.open(self.path)

    def check(self, version, expected):
        if expected.lines and self.chance.random() < 0.3:
            assert_same_part(version, expected, self.chance.choice(sorted(expected.levels())))
        assert_same_whole(version, expected)

    def ask(self):
        """One question about now, whose answer is kept, and one about the past."""
        branch, (day, unit) = self.pick(), self.chance.choice(POINTS)
        question = {"branch": branch.name, "as_of": day, "serial": unit}
        version = self.store.version(**question)
        self.check(version, branch.at(day, unit))
        self.answers.append((question, self.position, values_of(version)))
        self.note(
            "last day outlived by freezing",
            any(change.until and change.until < day for change in branch.seen(day, unit)),
        )
        if self.past:
            known, branches = self.chance.choice(self.past)
            branch = self.chance.choice([*branches.values()])
            version = self.store.version(branch=branch.name, as_of=day, serial=unit, known_at=known)
            self.check(version, branch.at(day, unit))

    def run(self):
        writes = {self.record: 22, self.amend: 7, self.branch: 4, self.merge: 4, self.update: 5, self.tag: 1}
        for write in self.chance.choices([*writes], [*writes.values()], k=WRITES):
            write()
            self.tend()
            self.ask()
        store = self.store
        for question, known, answer in self.answers:
            if known:
                assert values_of(store.version(**question, known_at=known)) == answer
                self.note("known-at answer that differs now", values_of(store.version(**question)) != answer)
        for name, (branch, day, unit, expected) in self.tags.items():
            self.check(store.version(branch=name), expected)
            self.note("tag that differs now", self.branches[branch].at(day, unit).lines != expected.lines)
        store.verify()
        assert all(pivot.sound for pivot in store.pivots())


def run_history(seed, folder, monkeypatch):
    chance = random.Random(seed)
    with monkeypatch.context() as patch:
        if seed % 4:
            shrink(patch, chance)
        with closing(Tree(folder / f"{seed}.db", chance)) as tree:
            try:
                tree.run()
            except BaseException as error:
                error.add_note(f"seed {seed}, after {tree.position} events")
                raise
    return tree.met


def test_every_version_of_every_branch_equals_the_model_and_the_past_never_changes(tmp_path, monkeypatch):
    met = sum((run_history(seed, tmp_path, monkeypatch) for seed in range(SEEDS)), Counter())
    assert set(met) == SITUATIONS


def set_bolts(store, quantity, day, branch="main"):
    draft = Draft(effective=day).set_line("FRAME", "BOLT", quantity)
    store.record(draft, branch=branch, author="engineer")


def bolts(store, day, branch="main"):
    return store.version(branch=branch, as_of=day).total_bom("FRAME")["BOLT"]


def merged_order(store, frozen=None):
    """One bolt from January, and an order that made it two from March. Returns the id of the copy."""
    set_bolts(store, 1, "2024-01-01")
    store.create_branch("order", as_of=frozen, author="planner")
    set_bolts(store, 2, "2024-03-01", "order")
    return store.merge("order", effective="2024-01-01", author="planner").changes[0].id


def test_an_update_brings_the_rescheduling_of_a_merged_copy(store):
    store.reschedule(merged_order(store), "2024-02-01", author="planner")
    store.update_branch("order", author="planner")
    assert bolts(store, "2024-02-15", "order") == 2


@pytest.mark.parametrize("updated_first", [False, True])
def test_an_update_brings_the_withdrawal_of_a_merged_copy(store, updated_first):
    copy = merged_order(store)
    if updated_first:
        store.update_branch("order", author="planner")
    store.withdraw(copy, author="planner")
    store.update_branch("order", author="planner")
    assert bolts(store, "2024-03-01", "order") == 1


@pytest.mark.parametrize("quantity", [1, 3])
def test_a_copy_dated_after_the_freeze_stays_in_the_base_through_an_update(store, quantity):
    merged_order(store, frozen="2024-02-01")
    store.update_branch("order", as_of="2024-02-02", author="planner")
    set_bolts(store, quantity, "2024-04-01", "order")
    store.merge("order", effective="2024-01-01", author="planner")
    assert bolts(store, "2024-04-01") == quantity


def test_an_update_does_not_silently_override_a_merged_change_whose_copy_is_dated_after_the_freeze(store):
    merged_order(store, frozen="2024-02-01")
    set_bolts(store, 5, "2024-01-15")
    with pytest.raises(ConflictError, match="from 2024-03-01: base 1; ours 2; theirs 5"):
        store.update_branch("order", author="planner")


def test_a_later_clearing_overrides_a_merged_field_even_if_it_leaves_the_part_with_no_data(store):
    def set_bolt(day, fields, branch="main"):
        store.record(Draft(effective=day).set_part("BOLT", fields), branch=branch, author="engineer")

    set_bolt("2024-01-01", {"finish": "zinc"})
    set_bolt("2024-03-01", {"description": None})
    store.create_branch("order", author="planner")
    set_bolt("2024-02-01", {"description": "M6"}, "order")
    set_bolt("2024-03-01", {"finish": None})
    store.merge("order", effective="2024-01-01", author="planner")
    assert store.version(as_of="2024-02-01").part("BOLT") == {"description": "M6", "finish": "zinc"}
    assert store.version(as_of="2024-03-01").part("BOLT") == {}
