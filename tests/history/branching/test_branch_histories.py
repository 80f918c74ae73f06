"""Random trees of branches, recorded in a store and in the naive model, must give the same answers.

Set ECSTORE_TEST_SEEDS to run more histories than usual.
"""

import os
import random
from collections import Counter
from contextlib import closing
from dataclasses import replace
from functools import partial

import naive
import naive_branches as model
import pytest
from history.versions.test_histories import (
    adds,
    assert_as_asked,
    assert_real_cycle,
    assert_replaced,
    assert_same_part,
    assert_same_whole,
    attempt,
    cells_of,
    edits_of,
    invent_replacement,
    replacements_of,
    shrink,
    uses,
)
from naive_branches import DAYS, LIMITS, POINTS, UNITS

import ecstore
from ecstore import ConflictError, Draft, EcstoreError, InputError, NotFoundError

SEEDS = int(os.environ.get("ECSTORE_TEST_SEEDS", "10"))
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
    "withdraw", "write to a closed branch", "follow-up", "replace", "cycle by replace", "nothing to replace",
    "limited replacement", "replacement on a branch", "replaced line edited", "line shown at a free position",
    "merge: replacement", "merge: later value", "update: replacement",
}  # fmt: skip


def draft_of(change):
    draft = Draft(id=change.id, effective=change.effective, until=change.until, serials=change.serials)
    for key, cells in change.lines.items():
        fields = {name: value or None for name, value in cells.items() if name != "quantity"}
        draft.set_line(*key[:2], cells.get("quantity"), fields, position=key[2])
    for part, cells in change.parts.items():
        draft.set_part(part, {name: value or None for name, value in cells.items()})
    return draft


def given(changes):
    return tuple(
        model.Change(
            it.id,
            it.effective,
            edits_of(it),
            it.parts,
            it.until,
            it.serials,
            it.origin,
            it.follow_up,
            tuple(place for replacement in replacements_of(it) for place in replacement.places),
        )
        for it in changes
    )


def related(one, other):
    return any(child.parent and child.parent.name == it.name for child, it in [(one, other), (other, one)])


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

    def attempt(self, write):
        result, staged = attempt(write)
        if isinstance(result, EcstoreError):
            assert self.store.version().position == self.position
        return result, staged

    def closed(self, branch, write):
        if branch.closed:
            self.refused(EcstoreError, write)
            self.note("write to a closed branch")
        return branch.closed

    def judge(self, kind, branch, result, staged):
        """A write is refused just if its changes make a cycle. Returns the branch with them, if it was not."""
        after = branch.plus(given(staged))
        points = after.cycles()
        if isinstance(result, EcstoreError):
            assert_real_cycle(result, lambda day: [after.at(day, unit) for unit in UNITS])
            self.note(f"cycle by {kind}")
            self.note("cycle for some units only", all(unit for _, unit in points))
            self.note("cycle that would lapse", all(day < DAYS[-1] for day, _ in points))
            self.note("cycle through inherited lines", not replace(after, parent=None).cycles())
            return None
        assert not points
        for recorded, change in zip(staged, given(staged), strict=True):
            point, earlier, branch = (change.effective, change.units[0]), branch, branch.plus([change])
            assert recorded.levels == branch.at(*point).level_changes(earlier.at(*point))
            self.note("follow-up", change.follow_up)
        return after

    def conclude(self, kind, branch, result, staged):
        if after := self.judge(kind, branch, result, staged):
            self.keep(after)
            self.note(kind)
        return after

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
            parent, component, _ = chance.choice(sorted(before.former() or before.lines))
            key = (parent, component, "") if roll < 0.59 else (component, parent, "")
        else:
            key = (*sorted(chance.sample(PARTS, 2)), chance.choice(["", "", "", "10"]))
        return key, {"quantity": chance.choice(QUANTITIES)} | self.some(LINE_VALUES, 0)

    def limits(self):
        day = self.day()
        until = max(day, self.day()) if self.chance.random() < 0.22 else None
        return day, until, self.chance.choice(LIMITS) if self.chance.random() < 0.22 else None

    def record(self):
        chance, branch, (day, until, serials) = self.chance, self.pick(), self.limits()
        before = branch.at(day, chance.choice(UNITS))
        lines = dict(self.invent_line(before) for _ in range(chance.choice([0, 1, 1, 1, 2])))
        # What a parent or a child has, the other way round, makes a cycle only when the two meet.
        if chance.random() < 0.15 and (relative := self.pick(partial(related, branch))):
            apart = relative.at(DAYS[-1], None).matrix().keys() - branch.at(DAYS[-1], None).matrix().keys()
            lines = {(*chance.choice(sorted(apart)), ""): {"quantity": "1"}} if apart else lines
        parts = {} if lines else {chance.choice("AAB"): self.some(PART_VALUES, 1)}
        change = model.Change(f"C{self.position}", day, lines, parts, until, serials)
        write = partial(self.store.record, draft_of(change), branch=branch.name)
        if self.closed(branch, write):
            return
        result, staged = self.attempt(write)
        first, *others = versions = [branch.at(day, unit) for unit in change.units]
        there = {*first.lines, *(it.name(place) for it in others for place in it.filled)}
        replaced = model.replaced(branch)
        if isinstance(result, InputError):
            assert "units" in str(result)
            assert any(
                key[0] in replaced
                and key not in first.lines
                and any(key in map(it.name, it.filled) for it in versions)
                for key in lines
            )
        elif any(key not in there and not adds(cells) for key, cells in lines.items()):
            assert isinstance(result, NotFoundError)
            self.note("absent line")
        else:
            assert staged, result
            assert (staged[0].until, staged[0].serials) == (until, serials)
            assert all(it.follow_up for it in staged[1:])
            assert_as_asked(change, staged[0], first, replaced, others=others)
            if self.conclude("record", branch, result, staged):
                self.note("last day", until)
                self.note("serials", serials)
                self.note("three branches deep", branch.depth >= 3)
                self.note(
                    "replaced line edited", any(first.places.get(key, key)[1] != key[1] for key in lines)
                )

    def replace(self):
        branch, (day, until, serials) = self.pick(), self.limits()
        seen = branch.at(self.chance.choice([day, day, DAYS[-1]]), self.chance.choice(UNITS))
        if not seen.lines:
            return
        old, new, within = invent_replacement(self.chance, seen, PARTS)
        draft = Draft(effective=day, until=until, serials=serials).replace(old, new, within=within)
        write = partial(self.store.record, draft, branch=branch.name)
        if self.closed(branch, write):
            return
        result, staged = self.attempt(write)
        scope = model.Change("", day, {}, {}, until, serials)
        if not any(uses(branch.at(*point), old, within) for point in POINTS if scope.in_force(*point)):
            assert isinstance(result, NotFoundError)
            self.note("nothing to replace")
        elif after := self.conclude("replace", branch, result, staged):
            # Where a limited change has put in another part, the two replacements are ranked by stamp.
            limited = (it for it in branch.seen(day, scope.units[0]) if it.until or it.serials)
            contested = {
                place for it in limited for place, cells in it.lines.items() if naive.COMPONENT in cells
            }
            assert_replaced(
                *(it.at(day, scope.units[0]) for it in (branch, after)), old, new, within, contested
            )
            self.note("limited replacement", until or serials)
            self.note("replacement on a branch", branch.parent)

    def amend(self):
        branch = self.pick(lambda branch: any(not it.follow_up for it in branch.changes))
        if self.withdrawn and self.chance.random() < 0.1:
            self.refused(InputError, partial(self.store.reschedule, self.withdrawn[-1], self.day()))
            self.note("amending a withdrawn change")
        elif branch:
            # Few changes are all that prevents a cycle, so chance alone would seldom meet one.
            made = [it for it in branch.changes if not it.follow_up]
            needed = [it for it in made if branch.without(it.id).cycles()]
            change = self.chance.choice(needed if needed and self.chance.random() < 0.7 else made)
            days = [day for day in DAYS[1:-1] if day != change.effective]
            if change in needed:
                days = [day for day in days if change.effective < day <= (change.until or day)][-1:] or days
            day = self.chance.choice(days)
            move = partial(self.store.reschedule, change.id, day)
            if self.chance.random() < (0.3 if change in needed else 0.45):
                write = partial(self.store.withdraw, change.id)
                if not self.closed(branch, write) and self.conclude(
                    "withdraw", branch.without(change.id), *self.attempt(write)
                ):
                    self.withdrawn.append(change.id)
            elif change.until and day > change.until:
                self.refused(EcstoreError if branch.closed else InputError, move)
                self.note("moved past its last day")
            elif not self.closed(branch, move):
                self.conclude("reschedule", branch.reschedule(change.id, day), *self.attempt(move))

    def branch(self):
        if len(self.branches) < 5:
            parent = self.chance.choice([self.pick(), [*self.branches.values()][-1]])
            name, frozen = f"order-{len(self.branches)}", self.day() if self.chance.random() < 0.3 else None
            self.store.create_branch(name, parent=parent.name, as_of=frozen, author="planner")
            self.keep(model.Branch(name, parent, frozen))
        elif self.chance.random() < 0.3 and not self.pick(lambda branch: branch.closed):
            branch = self.pick(lambda branch: branch.parent)
            self.store.close_branch(branch.name, author="planner")
            self.keep(replace(branch, closed=True))

    def tag(self):
        branch, (day, unit), name = self.pick(), self.chance.choice(POINTS), f"baseline-{len(self.tags)}"
        self.store.tag(name, branch=branch.name, as_of=day, serial=unit, author="planner")
        self.tags[name] = branch.name, day, unit, branch.at(day, unit)
        self.keep()

    def reconcile(self, kind, branch, predict, write):
        """The receipt and the branch with its changes, or None if those make a cycle."""
        way, salt = self.chance.choice(["ours", "theirs", "each"]), self.chance.random()

        def choose(cell):
            return random.Random(f"{salt}{cell}").choice(["ours", "theirs"]) if way == "each" else way

        outcome = predict(choose)
        preview, _ = self.attempt(partial(write, dry_run=True)) if self.chance.random() < 0.2 else (None, ())
        assert self.store.version().position == self.position
        result, staged = self.attempt(write)
        assert preview is None or type(preview) is type(result)
        if preview and not isinstance(preview, EcstoreError):
            assert not preview.recorded
            assert list(map(edits_of, preview.changes)) == list(map(edits_of, staged))
            self.note("dry run")
        conflicts = result.conflicts if isinstance(result, ConflictError) else []
        names = {it.cell: outcome.cell_name(it[:3], it.field) for it in conflicts}
        assert set(outcome.conflicts) <= set(names.values()) <= set(outcome.possible)
        for conflict in conflicts:
            name = names[conflict.cell]
            sides = [tuple(pair) for (day, _), *pair in outcome.possible[name] if day == conflict.on]
            assert sides if conflict.field == "line" else (conflict.ours, conflict.theirs) in sides
            self.note(f"{kind}: {'line' if conflict.field == 'line' else 'field'} conflict")
            self.note("part conflict", not conflict.parent)
            self.note("conflict for some units only", all(unit for (_, unit), *_ in outcome.possible[name]))
            self.note("merge: later value", conflict.base == conflict.ours)
        if conflicts:
            resolve = {cell: choose(name) for cell, name in names.items()} if way == "each" else way
            result, staged = self.attempt(partial(write, resolve=resolve))
            self.note(f"{kind}: resolved {way}")
        after = self.judge(kind, branch, result, staged)
        assert not list(outcome.surprises(after or branch.plus(given(staged))))
        if not after:
            return None
        self.note(f"{kind}: fields from both sides", outcome.blended)
        store = self.store
        for day, unit in self.chance.sample(POINTS, 12):
            version, expected = store.version(branch=branch.name, as_of=day, serial=unit), after.at(day, unit)
            parts = {key: cells for key, cells in model.values(expected).items() if not key[0]}
            assert values_of(version) == expected.lines | parts, (day, unit)
        position = store.version().position
        assert not write(author="engineer").recorded
        assert store.version().position == position
        return result, after

    def merge(self):
        source = self.pick(
            lambda it: it.parent and it.unmerged() and not self.branches[it.parent.name].closed
        )
        if not source:
            return
        target, day = self.branches[source.parent.name], self.chance.choice([DAYS[1], self.day()])
        write = partial(self.store.merge, source.name, effective=day)
        if done := self.reconcile("merge", target, partial(model.merge, source, target, day), write):
            receipt, after = done
            copies = given(receipt.changes)
            assert {change.origin for change in receipt.changes} <= {
                None,
                *(it.origin or it.id for it in source.unmerged()),
            }
            self.note("merge: copy", any(change.origin for change in receipt.changes))
            self.note("merge: correction", any(not change.origin for change in receipt.changes))
            self.note("merge: limited copy", any(change.until or change.serials for change in copies))
            self.note("merge: again before an update", len(source.meetings) > source.heard)
            self.note("merge: again after an update", source.heard)
            self.note("merge: from a frozen branch", source.frozen)
            self.note("merge: into a branch", target.parent)
            self.note("merge: replacement", any(change.reaches for change in copies))
            self.keep(source.merged(day), after)

    def update(self):
        child = self.pick(lambda it: it.parent and not it.closed)
        if not child:
            return
        parent = self.branches[child.parent.name]
        day = self.day() if self.chance.random() < (0.5 if child.frozen else 0.05) else None
        moved = child.updated(parent, day)
        write = partial(self.store.update_branch, child.name, as_of=day)
        if done := self.reconcile("update", moved, partial(model.update, child, moved), write):
            receipt, after = done
            self.keep(after if receipt.recorded else child)
            self.note(
                "update: replacement",
                any(it.reaches for it in set(parent.changes) - set(child.parent.changes)),
            )
            self.note("update: correction", receipt.changes)
            self.note("update: after a merge", len(child.meetings) > child.heard)
            self.note(
                "update: copy beyond the frozen date",
                moved.frozen
                and any(
                    max(it.effective, change.effective) > moved.frozen
                    for it in child.meetings
                    for change in it.changes
                ),
            )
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
        self.note(
            "line shown at a free position",
            any(expected.name(it) != key for key, it in expected.places.items()),
        )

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
        writes[self.replace] = 5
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
    seeds = range(SEEDS)
    met = sum((run_history(seed, tmp_path, monkeypatch) for seed in seeds), Counter())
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


def test_a_later_clearing_conflicts_with_a_merged_field_even_if_it_leaves_the_part_with_no_data(store):
    def set_bolt(day, fields, branch="main"):
        store.record(Draft(effective=day).set_part("BOLT", fields), branch=branch, author="engineer")

    set_bolt("2024-01-01", {"finish": "zinc"})
    set_bolt("2024-03-01", {"description": None})
    store.create_branch("order", author="planner")
    set_bolt("2024-02-01", {"description": "M6"}, "order")
    set_bolt("2024-03-01", {"finish": None})
    with pytest.raises(ConflictError, match="BOLT:description from 2024-03-01"):
        store.merge("order", effective="2024-01-01", author="planner")
    store.merge("order", effective="2024-01-01", resolve="ours", author="planner")
    assert store.version(as_of="2024-02-01").part("BOLT") == {"description": "M6", "finish": "zinc"}
    assert store.version(as_of="2024-03-01").part("BOLT") == {}
