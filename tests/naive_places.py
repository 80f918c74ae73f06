"""What each change meant, and what every assembly then holds. Written from the design, sharing no code.

A `World` is an immutable list of what people did. Every question is answered by going through that list again
for one place, one day and one unit. `World.expect` says what a write may and must do.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

DAYS = range(6)
UNITS = (None, 1, 2)  # None is a question without a serial
LAST = DAYS[-1]
POINTS = list(product(DAYS, UNITS))


class Step(NamedTuple):
    """One write. `id` names the change that it records, and `of` the change or branch that it acts on."""

    do: str
    id: str = ""
    branch: str = "main"
    day: int | None = None
    of: str = ""
    lines: tuple = ()  # (parent, part, quantity, note). None leaves a cell, and no parent means part data
    rows: tuple = ()  # of an import: (position, part, quantity, note)
    swap: tuple = ()  # (old, new)
    within: str = ""
    until: int | None = None
    units: tuple = ()
    side: str = ""  # the answer to a conflict

    def __repr__(self):
        given = [
            f"{name}={it!r}" for name, it in self._asdict().items() if it != self._field_defaults.get(name)
        ]
        return f"Step({', '.join([repr(self.do), *given[1:]])})"


class Line(NamedTuple):
    part: str
    quantity: int
    note: str


CELLS = Line._fields


@dataclass(eq=False)
class Place:
    """A place in an assembly, or with no parent, the data of one part."""

    parent: str
    first_part: str
    position: str


class Edit(NamedTuple):
    cells: tuple  # those that its author set
    line: Line | None  # the whole line as its author left it. None is a removal
    returns: bool = True  # False where its author knew that the line would not be there


REMOVAL = Edit(CELLS, None)


@dataclass(eq=False)
class Change:
    id: str
    branch: str
    day: int
    until: int | None = None
    units: tuple = ()
    edits: dict = field(default_factory=dict)
    knew: frozenset = frozenset()  # the changes that its author could see
    swap: tuple = ()
    within: frozenset | str = ""  # a replacement's assembly, or the places of a merged one
    reached: frozenset = frozenset()  # each (place, day, unit) that a replacement altered when it was made
    outright: frozenset = (
        frozenset()
    )  # the places in which it replaced the lasting part, and not a limited one
    hidden: frozenset = frozenset()  # the same, but a limited change had put another part there on its day
    assembly: str = ""  # of an import
    file: dict = field(default_factory=dict)
    origin: "Change | None" = None
    worked_out: bool = (
        False  # it gives a result that the design fixes, in a shape that the design leaves free
    )

    @property
    def root(self):
        return self.origin.root if self.origin else self

    @property
    def places(self):
        return {*self.edits, *(place for place, _, _ in self.reached)}

    def followed(self, other):
        """Whether its author knew the other change, as one that came before."""
        return other in self.knew and other.day <= self.day

    def adds(self, place):
        return (
            place in self.edits and self.edits[place].line and {"part", "quantity"} <= set(self.cells(place))
        )

    def covers(self, place):
        """Whether a replacement looks at this place."""
        return place in self.within if self.origin else place.parent and self.within in ("", place.parent)

    def cells(self, place):
        return self.edits[place].cells if place in self.edits else ("part",) * (place in self.places)


class Amendment(NamedTuple):
    change: Change
    day: int | None  # None withdraws it


class Fork(NamedTuple):
    """A branch is made or updated."""

    branch: str
    parent: str
    frozen: int


class Seen(NamedTuple):
    """A change as one branch knows it."""

    change: Change
    day: int | None
    depth: int
    order: int
    known: int  # how much of the log this knowledge takes in
    frozen: int = LAST
    states: bool = True  # False for an import of which only the differences are known

    @property
    def rank(self):
        return (self.depth, self.day, self.order)

    def lasts(self, end=LAST, units=UNITS):
        """Whether it is no narrower than a change with this last day and these units."""
        change = self.change
        in_time = change.until is None or min(end, self.frozen) <= change.until
        return in_time and (change.worked_out or set(units) <= set(change.units or UNITS))

    def holds(self, day, unit):
        until, units = self.change.until, self.change.units
        in_time = self.day is not None and self.day <= min(day, self.frozen) <= (
            LAST if until is None else until
        )
        return in_time and (not units or unit in units)


class Reading(NamedTuple):
    """The questions that the design leaves open.

    imports: an import stays `whole` when a change before it is withdrawn or moved; or it is only its differences,
    and the cells that a back-dated import set are `restored` to its file; or the back-dated one just `lapses`.
    through: a replacement of the lasting part also ends a deviation that has put another part in its place.
    """

    imports: str = "whole"
    through: bool = True


READINGS = [Reading(*it) for it in product(("whole", "restored", "lapses"), (True, False))]


class Meaningless(Exception):
    """The step names a change or a branch that is not there."""


class Open(Exception):
    """The design does not say what this step does."""


@dataclass
class Expected:
    """The worlds that a write may give, and with `resolved`, those that it may give after a conflict."""

    worlds: list
    may_refuse: str = ""
    resolved: list = field(default_factory=list)
    unsure: set = field(default_factory=set)  # places for which the design gives no one result


def refusal(why):
    return Expected([], why)


def as_seen(edit, for_unit):
    """An edit for all units, with the line that its author saw in a unit that has these edits of its own."""
    for other in for_unit if edit.line else ():
        cells = set(other.cells if other.line else ()) - {"part", *edit.cells}
        edit = edit._replace(line=edit.line._replace(**{cell: getattr(other.line, cell) for cell in cells}))
    return edit._replace(returns=REMOVAL not in for_unit)


def edits_of(place, in_force, reading):
    """The (rank, edit) pairs of a place, replacements apart. An edit that is text sets only the part."""
    edits = []
    imported = {}  # the cells set by each import that no later import has ended yet
    for seen in in_force:
        change, edit = seen.change, seen.change.edits.get(place)
        below = [it for it in in_force if it.rank < seen.rank]
        limited = [it.change for it in below if it.change in change.knew and not it.lasts()]
        for_unit = [it.edits[place] for it in limited if it.units and place in it.edits]
        if seen.states and change.assembly and change.assembly == place.parent:
            stated, own = change.file.get(place), set(change.cells(place))
            if reading.imports == "whole":
                earlier = (it for it in below if it.day <= seen.day and it.lasts())
                known = [
                    it._replace(states=it.states and change.followed(it.change))
                    for it in earlier
                    if it.change.assembly or change.followed(it.change)
                ]
                line = fill(place, known, reading)[0]
                missing = set(stating(line, stated) if line or not edit else ())
                own |= missing - {cell for it in limited for cell in it.cells(place) if stated}
            ended = [it for it in imported if it.depth == seen.depth and it.change not in change.knew]
            restored = {cell for it in ended for cell in imported.pop(it)}
            if not stated and all(it.change.edits.get(place) == REMOVAL for it in ended):
                restored = set()  # both files lack the line
            if reading.imports == "lapses":
                edits, restored = [it for it in edits if it[0] not in {early.rank for early in ended}], set()
            if (own | restored) and (stated or "quantity" in own | restored):
                edits.append((seen.rank, as_seen(Edit(tuple(own | restored), stated), for_unit)))
            imported[seen] = own
        elif edit and edit.cells == ("part",):
            edits.append((seen.rank, edit.line.part))
        elif edit:
            edit = as_seen(edit, for_unit)
            if any(it.until is not None and it.adds(place) for it in change.knew):
                edit = edit._replace(returns=False)
            edits.append((seen.rank, edit))
    return edits


def fill(place, in_force, reading):
    """The line in a place, if any; the part that it has or last had; and the rank of whatever chose that part."""
    edits = edits_of(place, in_force, reading)
    born = [rank for rank, edit in edits if isinstance(edit, Edit)]
    if not born:
        return None, None, ()
    first = next(it.change for it in in_force if it.rank == born[0])
    for seen in in_force:
        change = seen.change
        superseded = seen.rank < born[0] and change in first.knew and "part" in first.cells(place)
        if change.swap and change.covers(place) and not superseded:
            old, new = change.swap
            _, part, chosen = fill(place, [it for it in in_force if it.change in change.knew], reading)
            if part is None and place in change.places:
                part = old  # the line that it reached has since been given these days too
            named = (
                rank
                for rank, it in edits
                if isinstance(it, Edit) and it.line and it.line.part == old and "part" in it.cells
                if any(other.rank == rank and other.change in change.knew for other in in_force)
            )
            if part == old:
                chosen = max(chosen, *named, ())
                edits.append((max(seen.rank, chosen and (*chosen, *seen.rank)), new))
            elif place in change.outright or (reading.through and place in change.hidden):
                edits.append((seen.rank, new))
    # A part that is chosen for a line that comes later takes effect just after the line does.
    edits = [
        ((*born[0], *rank) if isinstance(it, str) and rank < born[0] else rank, it) for rank, it in edits
    ]
    line, part, chosen, removed_on = None, None, (), 0
    for rank, edit in sorted(edits, key=lambda it: it[0]):
        if isinstance(edit, str):
            part, chosen = edit, rank
        elif edit.line is None:
            line, removed_on = None, rank[1]
        else:
            if "part" in edit.cells:
                part, chosen = edit.line.part, rank
            if line:
                line = line._replace(**{cell: getattr(edit.line, cell) for cell in edit.cells})
            elif "quantity" in edit.cells or (edit.returns and removed_on <= rank[1]):
                line, part = edit.line, part or edit.line.part
    return line and line._replace(part=part), part, chosen


def lines_of(view, reading, only=None):
    """{(day, unit): {place: line}}"""
    ranked = sorted((it for it in view if it.day is not None), key=lambda it: it.rank)
    places = only or dict.fromkeys(place for it in ranked for place in (*it.change.edits, *it.change.file))
    state, known = {}, {}
    for day, unit in POINTS:
        in_force = tuple(it for it in ranked if it.holds(day, unit))
        if in_force not in known:
            filled = ((place, fill(place, in_force, reading)[0]) for place in places)
            known[in_force] = {place: line for place, line in filled if line}
        state[day, unit] = dict(known[in_force])
    return state


def differing(one, other):
    return CELLS if not one or not other else tuple(c for c in CELLS if getattr(one, c) != getattr(other, c))


def stating(line, row):
    """The cells that an import sets to make a line into a row of its file."""
    if line == row:
        return ()
    return CELLS[:2] if not line and not row.note else differing(line, row)


def put(lines, place, line, cells=CELLS):
    """Give a place these cells of a line, or all of it if the place is empty."""
    was = lines.pop(place, None)
    if line:
        lines[place] = was._replace(**{cell: getattr(line, cell) for cell in cells}) if was else line


def landed(edit, line):
    """The same edit, as one who copies it onto this line sees it."""
    if not line or not edit.line:
        return edit
    return edit._replace(line=line._replace(**{cell: getattr(edit.line, cell) for cell in edit.cells}))


def three_way(base, ours, theirs, side):
    """The merged line, and whether there was a conflict."""
    if theirs in (base, ours):
        return ours, False
    if ours == base:
        return theirs, False
    if not ours or not theirs:
        return (ours if side == "ours" else theirs), True
    cells = list(zip(base or (None, None, ""), ours, theirs, strict=True))
    merged = (o if t == b else t if o == b or side == "theirs" else o for b, o, t in cells)
    return Line(*merged), any(len(set(it)) == 3 for it in cells)


def shared(source, target):
    """The changes that both have seen, by any route, as they stood when both had seen them."""
    common = []
    for seen in source:
        same = [it for it in target if it.change is seen.change]
        copies = [it for it in target if has([it], seen.change)]
        if same:
            earlier = min(same[0], seen, key=lambda it: it.known)
            common.append(earlier._replace(frozen=min(same[0].frozen, seen.frozen)))
        elif copies and seen.day is not None:
            day = max(seen.day, min(it.change.day for it in copies))
            frozen = max(it.frozen for it in (seen, *copies)) if seen.day <= seen.frozen else seen.frozen
            common.append(seen._replace(day=day, frozen=frozen, states=False))
    return common


def has(view, change):
    return any(it.change.root is change.root and (it.day or 0) <= it.frozen for it in view)


def overtaken(place, point, copies, rivals):
    """The cells of a place that a copy sets, and that a change of a later day sets too.

    Against an import, a later one of the assembly sets them all.
    """
    return {
        cell
        for copy, rival in product(copies, rivals)
        if copy.holds(*point) and rival.holds(*point) and rival.day > copy.day
        for cell in copy.change.cells(place)
        if cell in rival.change.cells(place)
        or (place.parent and copy.change.root.assembly == rival.change.root.assembly == place.parent)
    }


def loops(lines):
    pairs = {(place.parent, line.part) for place, line in lines.items() if place.parent}
    for _ in range(2):
        pairs |= {(top, low) for top, middle in pairs for upper, low in pairs if middle == upper}
    return any(top == low for top, low in pairs)


def twins(lines):
    names = [(place.parent, line.part, place.position) for place, line in lines.items()]
    return len(set(names)) < len(names)


@dataclass(frozen=True)
class World:
    log: tuple = ()
    reading: Reading = READINGS[0]

    def then(self, *events):
        return replace(self, log=(*self.log, *events))

    @cached_property
    def forks(self):
        return {it.branch: it for it in self.log if isinstance(it, Fork)}

    @cached_property
    def changes(self):
        return {it.id: it for it in self.log if isinstance(it, Change) and it.id}

    @cached_property
    def states(self):
        return {}

    @property
    def branches(self):
        return ["main", *self.forks]

    def ancestors(self, branch):
        return (
            []
            if branch == "main"
            else [self.forks[branch].parent, *self.ancestors(self.forks[branch].parent)]
        )

    def view(self, branch, known=None):
        log = self.log[:known]
        inherited = []
        forks = [(at, it) for at, it in enumerate(log) if isinstance(it, Fork) and it.branch == branch]
        if forks:
            at, fork = forks[-1]
            inherited = [it._replace(frozen=min(it.frozen, fork.frozen)) for it in self.view(fork.parent, at)]
        days = dict(it for it in log if isinstance(it, Amendment))
        own = ((at, it) for at, it in enumerate(log) if isinstance(it, Change) and it.branch == branch)
        return inherited + [
            Seen(it, days.get(it, it.day), len(self.ancestors(branch)), at, len(log)) for at, it in own
        ]

    def state(self, branch):
        if branch not in self.states:
            self.states[branch] = lines_of(self.view(branch), self.reading)
        return self.states[branch]

    def boms(self, branch):
        """{(day, unit): the sorted (parent, part, quantity, note) of every line}"""
        return {
            point: sorted((place.parent, *line) for place, line in lines.items())
            for point, lines in self.state(branch).items()
        }

    def readings(self):
        return [self, *(replace(self, reading=it) for it in READINGS if it != self.reading)]

    def expect(self, step):
        if step.branch not in self.branches and step.do != "branch":
            raise Meaningless
        expected = getattr(self, f"_{step.do}")(step)
        for worlds in (expected.worlds, expected.resolved):
            for world in list(worlds):
                state = world.state(step.branch).values()
                if any(map(loops, state)):
                    worlds.remove(world)
                    expected.may_refuse = "a part would be inside itself"
                elif any(map(twins, state)):
                    expected.may_refuse = "two lines would have one name"
        return expected

    def new(self, step, **meaning):
        knew = frozenset(it.change for it in self.view(step.branch))
        return Change(step.id, step.branch, step.day, step.until, step.units, knew=knew, **meaning)

    def seen(self, id, branch):
        found = [it for it in self.view(branch) if it.change.id == id and it.day is not None]
        if not found:
            raise Meaningless
        return found[0]

    def beneath_worked_out(self, branch, places, day=-1):
        """Those of the places on which a write of this day ranks below something that was worked out."""
        later = (it.change for it in self.view(branch) if it.change.worked_out and (it.day or 0) > day)
        return {place for it in later for place in it.edits if place in places}

    def under_copied_import(self, branch, places, day=-1):
        """Those of the places whose assembly has a later import that was merged, and may or may not be whole."""
        later = (it.change for it in self.view(branch) if it.change.origin and (it.day or 0) > day)
        assemblies = {it.root.assembly for it in later if it.root.assembly}
        return {place for place in places if place.parent in assemblies}

    def vacant(self, step, parent, part, position, taken=()):
        """The place for a part that fills none on the day: one that waits for it, its own old one, or a new one."""
        state = self.state(step.branch)
        waiting = {}
        for unit in step.units or UNITS:
            filled = set(taken)
            for day in DAYS[step.day :]:
                for place, line in state[day, unit].items():
                    if place not in filled and (place.parent, line.part) == (parent, part):
                        waiting[place] = None
                filled |= set(state[day, unit])
        if len(waiting) > 1:
            raise Open("several places wait for the part")
        for place in waiting:
            for unit in step.units or UNITS:
                parts = (
                    state[day, unit][place].part for day in DAYS[step.day :] if place in state[day, unit]
                )
                if next(parts, part) != part:
                    raise Open("the place that waits for the part gets another in some units")
            return place
        for change in self.log:
            for place in change.edits if isinstance(change, Change) else ():
                if (place.parent, place.first_part, place.position) == (parent, part, position):
                    parts = {lines[place].part for lines in state.values() if place in lines}
                    swaps = (it.change for it in self.view(step.branch) if it.change.swap[:1] == (part,))
                    parts |= {
                        it.swap[1]
                        for it in swaps
                        if it.covers(place) and any(place in old.edits for old in it.knew)
                    }
                    if parts <= {part} and place not in taken:
                        return place
        return Place(parent, part, position)

    def _branch(self, step):
        if step.of not in self.branches:
            raise Meaningless
        return Expected([self.then(Fork(step.branch, step.of, LAST if step.day is None else step.day))])

    def _record(self, step):
        today = [self.state(step.branch)[step.day, unit] for unit in step.units or UNITS]
        edits, may_refuse = {}, ""
        for parent, part, quantity, note in step.lines:
            named = [
                [it for it, line in lines.items() if (it.parent, line.part) == (parent, part)]
                for lines in today
            ]
            places = {it for found in named for it in found}
            if len(places) > 1:
                if any(found != named[0] for found in named):
                    raise Open("the name means another line in each unit")
                places = {it for it in places if not it.position}
                if len(places) > 1:
                    raise Open("two lines have one name and no position")
                if not places:
                    return refusal("several lines have that name")
            given = {cell: it for cell, it in (("quantity", quantity), ("note", note)) if it is not None}
            if not places:
                if not quantity:
                    return refusal("the line is not there")
                edits[self.vacant(step, parent, part, "")] = Edit(
                    ("part", *given), Line(part, quantity, note or "")
                )
                continue
            (place,) = places
            saw = next(lines[place] for lines in today if place in lines)
            if step.units and not all(named):
                may_refuse = "only some of the units have the line"
            if not named[0]:
                if any(place in lines and lines[place].part != part for lines in today):
                    raise Open("the part fills the place in some units only")
                if quantity:
                    edits[place] = Edit(("part", *given), Line(part, quantity, note or ""))
                    continue
                may_refuse = "only some of the units have the line"
            edits[place] = REMOVAL if quantity == 0 else Edit(tuple(given), saw._replace(**given))
        unsure = self.beneath_worked_out(step.branch, edits, step.day)
        return Expected([self.then(self.new(step, edits=edits))], may_refuse, unsure=unsure)

    def _replace(self, step):
        change = self.new(step, swap=step.swap, within=step.within)
        world = self.replacing(change)
        if not change.reached:
            return Expected([self, world], "the part is not used from that day on")
        return Expected([world], unsure=self.beneath_worked_out(step.branch, change.places, step.day))

    def replacing(self, change):
        """This world with a replacement, which learns here what it reaches."""

        end = LAST if change.until is None else change.until

        before, unit = self.state(change.branch), (change.units or UNITS)[0]
        lasting = lines_of(
            [it for it in self.view(change.branch) if it.lasts(end, change.units or UNITS)], self.reading
        )
        first = {}
        for day in reversed(DAYS[change.day : end + 1]):
            first |= {place: (day, line.part) for place, line in lasting[day, unit].items()}
        for place, (day, part) in first.items():
            if part == change.swap[0] and change.covers(place):
                if before[day, unit].get(place, (part,))[0] == part:
                    change.outright |= {place}
                else:
                    change.hidden |= {place}
        after = self.then(change).state(change.branch)
        change.reached = frozenset(
            (place, *point)
            for point in POINTS
            for place, line in after[point].items()
            if line != before[point][place]
        )
        return self.then(change)

    def _import(self, step):
        lines = lines_of([it for it in self.view(step.branch) if it.lasts()], self.reading)[step.day, None]
        lines = {place: line for place, line in lines.items() if place.parent == step.within}
        file, incoming = {}, []
        for position, *row in step.rows:
            places = [place for place, line in lines.items() if line.part == row[0]]
            if len(places) > 1:
                raise Open("several lines match a row")
            if places:
                file[places[0]] = Line(*row)
            else:
                incoming.append((position, Line(*row)))
        for position, row in incoming:
            dropped = [it for it in lines if it not in file and position and it.position == position]
            if len(dropped) > 1:
                raise Open("several dropped lines have the row's position")
            place = (
                dropped[0] if dropped else self.vacant(step, step.within, row.part, position, {*lines, *file})
            )
            file[place] = row
        edits = {it: Edit(stating(lines.get(it), file.get(it)), file.get(it)) for it in {**lines, **file}}
        edits = {place: edit for place, edit in edits.items() if edit.cells}
        if not edits:
            return Expected([self])
        world = self.then(self.new(step, edits=edits, assembly=step.within, file=file))
        unsure = self.beneath_worked_out(step.branch, edits, step.day)
        return Expected([world], unsure=unsure | self.under_copied_import(step.branch, edits, step.day))

    def _withdraw(self, step):
        change = self.seen(step.of, step.branch).change
        if step.day is not None and change.until is not None and step.day > change.until:
            return refusal("it would start after its last day")
        unsure = self.beneath_worked_out(step.branch, change.places)
        unsure |= self.under_copied_import(step.branch, change.places)
        return Expected([self.then(Amendment(change, step.day))], unsure=unsure)

    _reschedule = _withdraw

    def settled(self, branch, wanted):
        """This world, with whatever it takes for the branch to hold the lines wanted."""
        world, natural = self, self.state(branch)
        for day, unit in POINTS:
            for place in {**natural[day, unit], **wanted[day, unit]}:
                line = wanted[day, unit].get(place)
                if line == natural[day, unit].get(place):
                    continue
                now = lines_of(world.view(branch), self.reading, [place])[day, unit].get(place)
                if now != line:
                    end = day
                    while end < LAST and wanted[end + 1, unit].get(place) == line != natural[
                        end + 1, unit
                    ].get(place):
                        end += 1
                    edits = {place: Edit(differing(line, now), line)}
                    until = None if end == LAST else end
                    world = world.then(Change("", branch, day, until, (unit,), edits, worked_out=True))
        return world

    def _revert(self, step):
        seen, view = self.seen(step.of, step.branch), self.view(step.branch)
        change, day = seen.change, step.day
        if day < seen.day:
            return refusal("the change is not yet in force")
        scope = [point for point in POINTS if point[0] >= day and seen.holds(*point)]
        now = self.state(step.branch)
        plain = Reading("restored", self.reading.through) if self.reading.imports == "whole" else self.reading
        with_it, without = lines_of(view, plain), lines_of([it for it in view if it != seen], plain)
        undone = lines_of([it for it in view if it != seen], self.reading)
        later = [
            it.change
            for it in view
            if it.change.places & change.places
            and any(it.holds(*point) for point in scope)
            and it.rank > seen.rank
        ]
        unsure = {place for it in later for place in it.places & change.places}
        for other, place in product(later, unsure):
            cells = set(other.cells(place)) & set(change.cells(place))
            if cells and not (other.worked_out or other.origin or other.swap or change.swap):
                return refusal("a later change sets the same cells")
        wanted = {point: dict(lines) for point, lines in now.items()}
        for point in scope:
            for place in {*change.places, *change.file} - {*with_it[point], *without[point]}:
                put(wanted[point], place, undone[point].get(place))
            for place in {**with_it[point], **without[point]}:
                had, line = with_it[point].get(place), without[point].get(place)
                if had != line:
                    if not had or not (line or change.adds(place)):
                        line = undone[point].get(place, line)
                    put(wanted[point], place, line, differing(had, line))
        edits = {}
        for place in change.places:
            if any(wanted[point].get(place) != now[point].get(place) for point in scope):
                line, there = wanted[scope[0]].get(place), place in now[scope[0]]
                cells = change.cells(place) if there or not line else stating(None, line)[1:]
                edits[place] = Edit(cells, line) if line else REMOVAL
        until = change.until if seen.frozen == LAST else None
        undoing = self.new(step._replace(day=day, until=until, units=change.units), edits=edits)
        world = self.then(undoing).settled(step.branch, wanted)
        if wanted == now:
            return Expected([world, self], "there is nothing to undo", unsure=unsure)
        if all(undone[point] == now[point] for point in scope):
            return Expected([world], "a later import says the same", unsure=unsure)
        unsure |= self.beneath_worked_out(step.branch, change.places)
        stated = any(
            place.parent == change.assembly
            for it in view
            if it.day is not None and it.rank > seen.rank
            for place in it.change.places
        )
        return Expected([world], "a later change edits the line" if unsure or stated else "", unsure=unsure)

    def copied(self, incoming, step, reach_further=False):
        world = self
        for seen in incoming:
            change, day = seen.change, max(seen.day, step.day)
            if change.until is not None and change.until < day:
                day = None
            id = change.root.id and f"{change.root.id}@{step.branch}"
            knew = frozenset(it.change for it in world.view(step.branch))
            copy = replace(
                change, id=id, branch=step.branch, day=day or 0, knew=knew, origin=change, assembly=""
            )
            there = world.state(step.branch)[copy.day, (change.units or UNITS)[0]]
            copy.edits = {place: landed(edit, there.get(place)) for place, edit in change.edits.items()}
            if change.swap:
                everywhere = {place for it in knew for place in it.edits if change.root.covers(place)}
                copy.within = frozenset({*change.places, *(everywhere if reach_further else ())})
                copy.reached = frozenset(it for it in change.reached if it[1] >= copy.day)
            world = world.then(copy, *([Amendment(copy, None)] if day is None else []))
        return world

    def joined(self, step, world, sides):
        """Three ways by value, for each (base, theirs) that the design allows. `world` has taken in the changes.

        A copy that meets a later value is a conflict. One that the branch only inherits may count as such, or not.
        """
        ours, natural = self.state(step.branch), world.state(step.branch)
        view = world.view(step.branch)
        copies = [it for it in view if it.order >= len(self.log)]
        expected, tried = Expected([]), []
        for (base, theirs), inherited_too in product(sides, (False, True)):
            rivals = [
                it for it in view if it not in copies and (inherited_too or it.change.branch == step.branch)
            ]
            wanted, conflict = {point: {} for point in POINTS}, False
            for point in POINTS:
                for place in {**ours[point], **theirs[point]}:
                    mine = ours[point].get(place)
                    line, clash = three_way(base[point].get(place), mine, theirs[point].get(place), step.side)
                    cells = line != mine and overtaken(place, point, copies, rivals) & set(
                        differing(line, mine)
                    )
                    put(wanted[point], place, line)
                    if cells and (inherited_too or line != natural[point].get(place)):
                        clash = True
                        if step.side == "ours":
                            put(wanted[point], place, mine, cells)
                    conflict |= clash
            if (wanted, conflict) not in tried:
                tried.append((wanted, conflict))
                (expected.resolved if conflict else expected.worlds).append(
                    world.settled(step.branch, wanted)
                )
        return expected

    def _merge(self, step):
        if step.of not in self.branches:
            raise Meaningless
        source, target = self.view(step.of), self.view(step.branch)
        new = (
            it for it in source if it.day is not None and it.day <= it.frozen and not has(target, it.change)
        )
        incoming = list({it.change.root: it for it in sorted(new, key=lambda it: it.rank)}.values())
        line_of_descent = self.ancestors(step.branch)
        offers = [
            [it for it in incoming if it.change.branch not in line_of_descent],
            [it for it in incoming if it.change.branch == step.of],
            incoming,
        ]
        expected, base = Expected([]), lines_of(shared(source, target), self.reading)
        for offered in dict.fromkeys(map(tuple, offers)):
            theirs = {point: dict(lines) for point, lines in base.items()}
            for point, seen in product(POINTS, offered):
                for place in seen.change.places if point[0] >= step.day and seen.holds(*point) else ():
                    put(theirs[point], place, self.state(step.of)[point].get(place), seen.change.cells(place))
            world = self.copied(offered, step)
            result = self.joined(step, world, [(base, theirs)])
            expected.worlds += result.worlds
            expected.resolved += result.resolved
        return expected

    def _update(self, step):
        if step.branch == "main":
            raise Meaningless
        fork = self.forks[step.branch]
        world = self.then(fork if step.day is None else fork._replace(frozen=step.day))
        source = [it for it in world.view(step.branch) if it.change.branch != step.branch]
        inherited = [it for it in self.view(step.branch) if it.change.branch != step.branch]
        arriving = [it for it in source if all(it.change is not old.change for old in inherited)]
        # The branch's own changes that come back as copies count as they stood when they were merged.
        returning = [it for it in arriving if it.change.origin and it.change.origin.branch == step.branch]
        delivered = [
            it
            for copy in returning
            for it in self.view(step.branch, copy.order)
            if it.change is copy.change.origin
        ]
        others = [it for it in arriving if it not in returning]
        base = inherited + shared(others, self.view(step.branch)) + shared(delivered, source)
        return self.joined(step, world, [(lines_of(base, self.reading), lines_of(source, self.reading))])

    def _pick(self, step):
        if step.of not in self.changes:
            raise Meaningless
        change = self.changes[step.of]
        seen, source, target = (
            self.seen(step.of, change.branch),
            self.view(change.branch),
            self.view(step.branch),
        )
        if has(target, change):
            return Expected([self], "the branch has it already")
        if change.until is not None and change.until < step.day:
            return Expected([self], "it has lapsed")
        world = self.copied([seen], step, reach_further=True)
        copy, ours = world.view(step.branch)[-1], self.state(step.branch)
        earlier = [it for it in source if it.day is not None and it.rank < seen.rank]
        before, with_it = lines_of(earlier, self.reading), self.state(change.branch)
        bases = [
            before,
            {(day, unit): before[min(day, seen.day), unit] for day, unit in POINTS},
            lines_of([it for it in source if it != seen], self.reading),
            lines_of(
                [it for it in shared(source, target) if it.change.root is not change.root], self.reading
            ),
            lines_of([it for it in source if it.change in change.knew], self.reading),
        ]
        sides = []
        for base in bases:
            base = {point: dict(lines) for point, lines in base.items()}
            theirs = {point: dict(lines) for point, lines in base.items()}
            for point in (it for it in POINTS if copy.holds(*it)):
                for place, edit in change.edits.items():
                    line, now = edit.line, with_it[point].get(place)
                    if line and now and "part" not in edit.cells:
                        line = line._replace(part=now.part)
                    put(theirs[point], place, line, edit.cells)
                for place in copy.change.within if change.swap else ():
                    line = ours[point].get(place)
                    if line and line.part == change.swap[0]:
                        base[point][place] = line
                    elif (place, *point) not in change.reached or place not in base[point]:
                        continue
                    theirs[point][place] = base[point][place]._replace(part=change.swap[1])
            sides.append((base, theirs))
        sides.append((bases[2], {it: (with_it if copy.holds(*it) else bases[2])[it] for it in POINTS}))
        if change.swap:
            further = {
                (place, *point)
                for point in POINTS
                for place, line in world.state(step.branch)[point].items()
                if line != ours[point].get(place)
            }
            copy.change.reached |= further
        expected = self.joined(step, world, sides)
        rivals = [
            it
            for it in target
            if any(overtaken(place, at, [copy], [it]) for place in change.places for at in POINTS)
        ]
        if rivals and all(has(source, it.change) for it in rivals):
            expected.worlds.append(world)  # the later changes take over from it here as they do at its source
        if any(it.state(step.branch) == ours for it in expected.worlds):
            expected.worlds.append(self)
        return expected
