"""Random histories of changes that overlap, against the naive model of what each change meant.

A failure prints a short list of steps. To replay it, give that list to `play`.
"""

import random
import re
import tempfile
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import naive_places
import pytest
from naive_places import DAYS, LAST, POINTS, UNITS, Meaningless, Open, Step, World

import ecstore

ASSEMBLIES = ("TOP", "SUB", "ALT")
LEAVES = ("A", "B", "C", "D", "E", "F", "G")
DESCRIBED = "A"
BRANCHES = (("one", "main"), ("two", "main"), ("deep", "one"), ("cold", "main"))
WEIGHTS = {
    "record": 24,
    "replace": 15,
    "import": 13,
    "withdraw": 6,
    "reschedule": 7,
    "revert": 7,
    "pick": 7,
    "merge": 12,
    "update": 12,
}
MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None


class Difference(AssertionError):
    def __init__(self, kind, detail=""):
        super().__init__(f"{kind}\n{detail}")
        self.kind = kind


class Ended(Exception):
    """The store took a way that the design leaves open, and the model cannot follow."""


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    refusals: Counter = field(default_factory=Counter)
    open: Counter = field(default_factory=Counter)


def dated(day):
    """The model's days are consecutive, so that an error of one day shows."""
    return None if day is None else date(2031, 3, 1) + timedelta(day)


def write(store, folder, step, resolve=None):
    how = {"author": "engineer"}
    here = {"branch": step.branch, **how}
    day = dated(step.day)
    match step.do:
        case "branch":
            return store.create_branch(step.branch, parent=step.of, as_of=day, **how)
        case "import":
            rows = [("Pos", "Part number", "Qty", "Note"), *step.rows]
            skipped = 0 if any(row[0] for row in step.rows) else 1
            path = folder / "bom.csv"
            path.write_text(
                "".join(",".join(map(str, row[skipped:])) + "\n" for row in rows), encoding="utf-8"
            )
            return ecstore.import_files(
                store, [path], parent=step.within, id=step.id, effective=day, **here
            ).receipt
        case "withdraw":
            return store.withdraw(step.of, **here)
        case "reschedule":
            return store.reschedule(step.of, day, **here)
        case "revert":
            return store.revert(step.of, effective=day, new_id=step.id, **here)
        case "pick":
            return store.pick(step.of, effective=day, resolve=resolve, **here)
        case "merge":
            return store.merge(step.of, into=step.branch, effective=day, resolve=resolve, **how)
        case "update":
            return store.update_branch(step.branch, as_of=day, resolve=resolve, **how)
    serials = ",".join(map(str, step.units)) or None
    draft = ecstore.Draft(id=step.id, effective=day, until=dated(step.until), serials=serials)
    if step.swap:
        draft.replace(*step.swap, **({"within": [step.within]} if step.within else {}))
    for parent, part, quantity, note in step.lines:
        if not parent:
            draft.set_part(part, {"description": note})
        elif quantity == 0:
            draft.remove_line(parent, part)
        else:
            draft.set_line(parent, part, quantity, None if note is None else {"note": note or None})
    return store.record(draft, **here)


def read(store, branch, described, units):
    """Every day's lines. A unit that is not among `units` is taken to be like any other."""
    boms = {}
    for day, unit in POINTS:
        if unit and unit not in units:
            boms[day, unit] = boms[day, None]
            continue
        version = store.version(branch=branch, as_of=dated(day), serial=unit and str(unit))
        lines = [(it.parent, it.component, it.quantity, it.fields.get("note", "")) for it in version.lines()]
        if described and (text := version.parts().get(DESCRIBED, {}).get("description")):
            lines.append(("", DESCRIBED, 1, text))
        boms[day, unit] = sorted(lines)
    return boms


def contrast(found, wanted):
    def shown(lines):
        return ", ".join(
            f"{parent}/{part} {quantity} {note}".strip() for parent, part, quantity, note in lines
        )

    points = {}
    for point in POINTS:
        store, model = Counter(found[point]), Counter(wanted[point])
        if store != model:
            text = f"store [{shown((store - model).elements())}], model [{shown((model - store).elements())}]"
            points.setdefault(text, []).append(f"{point[0]}" + (f"#{point[1]}" if point[1] else ""))
    return "\n".join(f"{text} on day#unit {' '.join(where)}" for text, where in points.items())


def cause(step, error):
    """A refusal's first line, without the names and dates of its history."""
    names = "|".join([*ASSEMBLIES, *LEAVES, "main", *dict(BRANCHES)])
    text = re.sub(r" at position \d+|;.*", "", str(error).splitlines()[0])
    text = re.sub(rf"\d+-\d+-\d+|\b(?:X\d+|CHG-\d+)[@\w]*|\b(?:{names}|\d+)\b", "_", text)
    return f"{step.do}: {'a conflict' if isinstance(error, ecstore.ConflictError) else text[:110]}"


class Trial:
    """One store and the model, taken through the same steps."""

    def __init__(self, store, folder, tally):
        self.store, self.folder, self.tally = store, folder, tally
        self.world, self.steps, self.refused = World(), [], False

    def read(self, branch, units=()):
        described = any(not line[0] for it in self.steps for line in it.lines)
        return read(
            self.store, branch, described, {*units, *(unit for it in self.steps for unit in it.units)}
        )

    def attempt(self, step, resolve=None):
        """The error, if the write is refused."""
        position = self.store.position()
        try:
            write(self.store, self.folder, step, resolve)
        except ecstore.EcstoreError as error:
            if self.store.position() != position:
                raise Difference(f"{step.do}: refused, but something was recorded", error) from error
            return error
        except Exception as error:
            raise Difference(f"{step.do}: crashed with {type(error).__name__}", error) from error
        return None

    def take(self, step):
        try:
            expected = self.world.expect(step)
        except Meaningless:
            return
        except Open as why:
            self.tally.open[f"skipped: {why}"] += 1
            return
        if "@" in step.of and all(
            it.id != step.of for name in self.world.branches for it in self.store.log(branch=name)
        ):
            return  # a copy that would have altered nothing need not have been made
        self.steps.append(step)
        self.tally.counts["writes"] += 1
        self.tally.counts["writes with an open part"] += bool(
            expected.unsure
            or len({str(it.boms(step.branch)) for it in expected.worlds + expected.resolved}) > 1
        )
        position, worlds, conflict = self.store.position(), expected.worlds, None
        error = self.attempt(step)
        if isinstance(error, ecstore.ConflictError) and step.side:
            self.tally.counts["conflicts"] += 1
            if not expected.resolved and not expected.may_refuse:
                self.differ(expected.unsure, f"{step.do}: a conflict where there is none", error)
            conflict, worlds = error, expected.resolved or worlds
            error = self.attempt(step, step.side)
        if error:
            self.refused = True
            self.tally.refusals[cause(step, error)] += 1
            if not expected.may_refuse and not expected.unsure:
                raise Difference(f"refused, though it has one natural result: {cause(step, error)}", error)
            return
        found = self.read(step.branch)
        if not worlds:
            missed = "a conflict" if expected.resolved else f"a refusal ({expected.may_refuse})"
            self.differ(
                expected.unsure, f"{step.do}: needs {missed}", contrast(found, self.world.boms(step.branch))
            )
        if self.store.position() == position:
            worlds = [self.world, *worlds]  # nothing was recorded, which is right if nothing need change
            worlds = worlds if any(it.boms(step.branch) == found for it in worlds[1:]) else worlds[1:]
        self.follow(step, worlds, found, expected.unsure, conflict)

    def differ(self, unsure, kind, detail):
        if not unsure:
            raise Difference(kind, detail)
        raise Ended(kind)

    def follow(self, step, worlds, found, unsure, conflict):
        """Go on in the world that the store is in."""
        for world in (it for first in worlds for it in first.readings()):
            if world.boms(step.branch) == found:
                if world.reading != self.world.reading:
                    if any(
                        world.boms(it) != self.world.boms(it)
                        for it in self.world.branches
                        if it != step.branch
                    ):
                        continue
                    self.tally.open[f"read another way: {step.do}, {world.reading}"] += 1
                self.world = world
                return
        wanted = worlds[0].boms(step.branch)
        pairs = [(Counter(found[point]), Counter(wanted[point])) for point in POINTS]
        odd = {line[0] for one, other in pairs for line in (one - other) + (other - one)}
        detail = contrast(found, wanted) + (f"\nafter {conflict}" if conflict else "")
        self.differ(odd <= {place.parent for place in unsure}, f"{step.do}: another result", detail)

    def finish(self):
        for branch in self.world.branches:
            found, wanted = self.read(branch, UNITS), self.world.boms(branch)
            if found != wanted:
                raise Difference(
                    "a branch was altered by a write to another", f"{branch}: {contrast(found, wanted)}"
                )


@contextmanager
def trial(tally):
    with tempfile.TemporaryDirectory(dir=MEMORY) as folder, ecstore.create(f"{folder}/store.db") as store:
        made = Trial(store, Path(folder), tally)
        try:
            yield made
            made.finish()
        except Ended as why:
            tally.open[f"ended: {why}"] += 1
        except Difference as difference:
            difference.steps = made.steps
            raise
        finally:
            tally.counts["histories"] += 1
            tally.counts["histories with a refusal"] += made.refused


def play(steps):
    """Raises Difference if the store and the model part ways."""
    with trial(Tally()) as made:
        for step in steps:
            made.take(step)


def file_rows(chance, lines, numbered):
    """The next export of an assembly: mostly what it holds, with a few rows edited, swapped, dropped or added."""
    rows = {line.part: [place.position, *line] for place, line in lines.items()}
    spare = [it for it in LEAVES if it not in rows]
    chance.shuffle(spare)
    rows = list(rows.values())
    for _ in range(chance.choice((0, 1, 1, 1, 2, 2))):
        row, action = (
            rows and chance.choice(rows),
            chance.choice(("quantity", "note", "swap", "swap", "drop", "add")),
        )
        if not row or action == "add":
            rows += [["", spare.pop(), chance.randint(1, 4), ""]] if spare else []
        elif action == "quantity":
            row[2] = chance.randint(1, 9)
        elif action == "note":
            row[3] = chance.choice(("", "p", "q"))
        elif action == "swap" and spare:
            row[1] = spare.pop()
        elif len(rows) > 1:
            rows.remove(row)
    rows = rows or [["", spare.pop(), 1, ""]]
    used = set()
    for row in rows:
        if not row[0] or row[0] in used:
            row[0] = next(
                it for it in "123456789" if it not in used and all(it != other[0] for other in rows)
            )
        used.add(row[0])
    return tuple((position if numbered else "", *rest) for position, *rest in rows)


def favourite(chance, parts):
    """Mostly the first, so that changes meet."""
    return parts[0] if chance.random() < 0.4 else chance.choice(parts)


def line_edit(chance, lines, parent):
    used = [line.part for place, line in lines.items() if place.parent == parent]
    kind = chance.choices(("quantity", "note", "both", "remove", "add", "part"), (8, 3, 2, 4, 4, 1))[0]
    if kind == "part":
        return ("", DESCRIBED, 1, chance.choice("xyz"))
    if kind == "add" or not used:
        part = chance.choice(ASSEMBLIES if chance.random() < 0.1 else LEAVES)
        return (parent, part, chance.randint(1, 9), chance.choice((None, None, "n")))
    quantity = {"note": None, "remove": 0}.get(kind, chance.randint(1, 9))
    return (
        parent,
        favourite(chance, used),
        quantity,
        chance.choice(("", "p", "q")) if kind in ("note", "both") else None,
    )


def invent(chance, world, id):
    """A step that someone might take next, or None."""
    do = chance.choices(list(WEIGHTS), list(WEIGHTS.values()))[0]
    branch, day = chance.choice(["main", *world.branches]), chance.choice(DAYS)
    parent = chance.choices(ASSEMBLIES, (6, 2, 1))[0]
    side = chance.choice(("ours", "theirs"))
    until = chance.randint(day, LAST - 1) if day < LAST and chance.random() < 0.2 else None
    units = chance.choice(((1,), (2,), (1, 2))) if chance.random() < 0.17 else ()
    lines = world.state(branch)[
        day if chance.random() < 0.9 else chance.choice(DAYS), units[0] if units else None
    ]
    live = [
        it.change for it in world.view(branch) if it.change.id and it.day is not None and it.day <= it.frozen
    ]
    if do == "record":
        edits = [line_edit(chance, lines, parent) for _ in range(chance.choice((1, 1, 1, 2)))]
        return Step(
            do, id, branch, day, lines=tuple({it[:2]: it for it in edits}.values()), until=until, units=units
        )
    if do == "replace":
        used = [line.part for place, line in lines.items() if place.parent == parent]
        if not used and chance.random() < 0.9:
            return None
        old = favourite(chance, used or LEAVES)
        new = chance.choice(
            [it for it in LEAVES if it != old and (it not in used or chance.random() < 0.1)] or ["H"]
        )
        within = parent if chance.random() < 0.3 else ""
        return Step(do, id, branch, day, swap=(old, new), within=within, until=until, units=units)
    if do == "import":
        held = {place: line for place, line in lines.items() if place.parent == parent}
        return Step(do, id, branch, day, within=parent, rows=file_rows(chance, held, chance.random() < 0.7))
    if do in ("withdraw", "reschedule", "revert"):
        choices = [
            it
            for it in live
            if (do == "revert" or it.branch == branch) and (it.id != "X0" or chance.random() < 0.1)
        ]
        if choices:
            change = chance.choice(choices)
            of, first = change.id, world.seen(change.id, branch).day if do == "revert" else 0
            if chance.random() < 0.95:
                day = chance.choice(DAYS[first : None if change.until is None else change.until + 1] or DAYS)
            return Step(do, id if do == "revert" else "", branch, None if do == "withdraw" else day, of)
    if do == "pick":
        choices = [it.id for it in world.changes.values() if not naive_places.has(world.view(branch), it)]
        return Step(do, "", branch, day, chance.choice(choices), side=side) if choices else None
    if do == "merge" and branch != "main" and any(it.branch == branch for it in live):
        others = [it for it in world.branches if it != branch and (it, branch) not in BRANCHES]
        into = world.forks[branch].parent if chance.random() < 0.7 else chance.choice(others)
        return Step(do, "", into, chance.choice((0, day)), branch, side=side)
    if do == "update" and branch != "main":
        return Step(do, "", branch, day if branch == "cold" and chance.random() < 0.4 else None, side=side)
    return None


def explore(seed, tally):
    """One random history, whose steps are returned. Raises Difference."""
    chance = random.Random(seed)
    lines = (("SUB", "A", 4, None), ("SUB", "C", 1, "n"), ("ALT", "SUB", 1, None))
    if chance.random() < 0.6:
        rows = (("1", "A", 2, "n"), ("2", "B", 1, ""), ("3", "SUB", 1, ""))
        opening = [
            Step("record", "X0", day=0, lines=lines),
            Step("import", "X1", day=0, within="TOP", rows=rows),
        ]
    else:
        lines += (("TOP", "A", 2, "n"), ("TOP", "B", 1, None), ("TOP", "SUB", 1, None))
        opening = [Step("record", "X0", day=0, lines=lines)]
    forks = [it for it in BRANCHES if chance.random() < 0.7] if chance.random() < 0.75 else []
    with trial(tally) as made:
        for step in opening:
            made.take(step)
        for number in range(2, chance.randint(9, 13)):
            while forks and chance.random() < 0.5:
                name, parent = forks.pop(0)
                made.take(
                    Step("branch", "", name, chance.choice(DAYS[:-1]) if name == "cold" else None, parent)
                )
            step = None
            while step is None:
                step = invent(chance, made.world, f"X{number}")
            made.take(step)
    return made.steps


def simpler(steps):
    """Each history that is one step, row or option shorter."""
    for at in reversed(range(len(steps))):
        yield steps[:at] + steps[at + 1 :]
    for at, step in enumerate(steps):
        plainer = [step._replace(until=None), step._replace(units=())]
        if step.do in ("record", "replace", "import"):
            plainer.append(step._replace(branch="main"))
        if step.swap:
            plainer.append(step._replace(within=""))
        for name in ("lines", "rows"):
            items = getattr(step, name)
            plainer += [
                step._replace(**{name: items[:i] + items[i + 1 :]}) for i in range(len(items)) if items[1:]
            ]
        yield from ([*steps[:at], it, *steps[at + 1 :]] for it in plainer if it != step)


def shrunk(difference):
    """The same kind of difference, from a history out of which nothing more can be taken."""
    for steps in simpler(difference.steps):
        try:
            play(steps)
        except Difference as smaller:
            if smaller.kind == difference.kind:
                return shrunk(smaller)
    return difference


def described(difference):
    return "\n".join([str(difference), "play([", *(f"    {it!r}," for it in difference.steps), "])"])


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_the_store_holds_what_each_change_meant(first, request):
    if first % 100:
        request.getfixturevalue("from_histories")
    tally = Tally()
    for seed in range(first, first + 50):
        try:
            explore(seed, tally)
        except Difference as difference:
            pytest.fail(f"seed {seed}: {described(shrunk(difference))}", pytrace=False)
    assert tally.refusals.total() < tally.counts["writes"] / 15
    assert tally.open.total() + tally.counts["writes with an open part"] < tally.counts["writes"] / 15


def refusing(*_, **__):
    raise ecstore.InputError("no")


def never_in_conflict(store, name, update=ecstore.Store.update_branch, **how):
    return update(store, name, **how | {"resolve": "ours"})


@pytest.mark.parametrize(
    ("method", "fault", "kind"),
    [
        ("withdraw", refusing, "refused, though it has one natural result"),
        ("reschedule", lambda *_, **__: None, "reschedule: another result"),
        ("update_branch", never_in_conflict, "update: needs a conflict"),
    ],
)
def test_a_faulty_store_is_caught_and_its_history_shrunk(monkeypatch, method, fault, kind):
    steps = [
        Step("record", "X0", day=0, lines=(("TOP", "A", 2, "n"), ("SUB", "B", 1, None))),
        Step("branch", branch="one", of="main"),
        Step("replace", "X1", "one", day=1, swap=("A", "C")),
        Step("replace", "X2", day=2, swap=("A", "D")),
        Step("reschedule", day=3, of="X2"),
        Step("update", branch="one", side="ours"),
        Step("withdraw", of="X2"),
    ]
    play(steps)
    monkeypatch.setattr(ecstore.Store, method, fault)
    with pytest.raises(Difference, match=kind) as caught:
        play(steps)
    assert len(shrunk(caught.value).steps) <= 5
