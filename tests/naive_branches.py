"""Branches, effectivity and merges, worked out the slow way. It shares no code with ecstore.

A branch is a value that holds its parent as it was when last taken in, so "as known then" is just an older
value. The calendar and the units are few enough to visit every point, which is how cycles and merges are
decided. Follow-ups, copies and settling changes are taken as given, and judged by the values that they leave.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache, partial
from itertools import product
from string import digits

from naive import COMPONENT, Version, born_as

DAYS = [date(2024, 2, 26) + timedelta(days) for days in range(8)]  # nothing is dated on the first or last
UNITS = [None, "8", "9", "10", "11", "SN9"]
LIMITS = ["8..9", "9..", "10", "8,10", "9..10", "SN9..SN100"]  # each starts on one of UNITS
POINTS = [(day, unit) for day in DAYS for unit in UNITS]

_replayed = lru_cache(4096)(Version)
_has_cycle = lru_cache(4096)(Version.has_cycle)


def _split(serial):
    prefix = serial.rstrip(digits)
    return prefix, int(serial[len(prefix) :])


def covers(serials, unit):
    if serials is None or unit is None:
        return serials is None
    prefix, number = _split(unit)
    for span in serials.split(","):
        first, last = span.split("..") if ".." in span else (span, span)
        if _split(first)[0] == prefix and _split(first)[1] <= number <= (_split(last)[1] if last else number):
            return True
    return False


@dataclass(frozen=True, eq=False)
class Change:
    id: str
    effective: date
    lines: dict
    parts: dict
    until: date | None = None
    serials: str | None = None
    origin: str | None = None
    follow_up: bool = False
    reaches: tuple = ()  # the places that its replacements reach, whether or not it edits them

    @cached_property
    def units(self):
        return [unit for unit in UNITS if covers(self.serials, unit)]

    @cached_property
    def subjects(self):
        return {*self.lines, *self.reaches, *(("", part, "") for part in self.parts)}

    def in_force(self, day, unit):
        return self.effective <= day <= (self.until or date.max) and unit in self.units


@dataclass(frozen=True, eq=False)
class Meeting:
    """A merge into the parent: the branch as it was, the date, and the changes that were taken."""

    source: "Branch"
    effective: date
    changes: tuple

    @cached_property
    def subjects(self):
        return {key for change in self.changes for key in change.subjects}


@dataclass(frozen=True, eq=False)
class Branch:
    name: str
    parent: "Branch | None" = None
    frozen: date | None = None
    changes: tuple = ()  # its own, in order of recording, less those withdrawn
    closed: bool = False
    meetings: tuple = ()
    heard: int = 0  # how many of the meetings are older than the last update

    @property
    def depth(self):
        return self.parent.depth + 1 if self.parent else 0

    def seen(self, day, unit):
        """In stamp order: depth, effective date, and (the sort being stable) order of recording."""
        inherited = self.parent.seen(min(day, self.frozen or day), unit) if self.parent else ()
        own = [change for change in self.changes if change.in_force(day, unit)]
        return (*inherited, *sorted(own, key=lambda change: change.effective))

    def at(self, day, unit):
        return _replayed(self.seen(day, unit))

    def plus(self, changes):
        return replace(self, changes=(*self.changes, *changes))

    def only(self, ids):
        return replace(self, changes=tuple(change for change in self.changes if change.id in ids))

    def cycles(self):
        return [point for point in POINTS if _has_cycle(self.at(*point))]

    def lineage(self):
        return [*(self.parent.lineage() if self.parent else ()), self]

    def inherited_too(self):
        return [change for branch in self.lineage() for change in branch.changes]

    def without(self, id):
        return self.only({change.id for change in self.changes} - {id})

    def reschedule(self, id, day):
        moved = (replace(change, effective=day) if change.id == id else change for change in self.changes)
        return replace(self, changes=tuple(moved))

    def unmerged(self):
        merged = {change.id for meeting in self.meetings for change in meeting.changes}
        return [change for change in self.changes if change.id not in merged and not change.follow_up]

    def merged(self, effective):
        return replace(self, meetings=(*self.meetings, Meeting(self, effective, tuple(self.unmerged()))))

    def updated(self, parent, frozen):
        """With only its pointer moved."""
        return replace(self, parent=parent, frozen=frozen or self.frozen, heard=len(self.meetings))

    @cached_property
    def inherited(self):
        return self.only(())

    def frozen_as(self, other):
        """With no ancestor inheriting past the freeze that it has in another state of this branch."""
        days = [it.frozen for it in (self, other) if it.frozen]
        parent = self.parent and self.parent.frozen_as(other.parent)
        return replace(self, parent=parent, frozen=min(days, default=None))

    def bases(self, key, day, frozen=None):
        """The latest state of a subject that the branch and its parent have both seen.

        Where a merge has been seen only in part, being dated after this day or perhaps after a freeze, it is
        one of several. `frozen` is the freeze that an update gives the branch.
        """
        met = [it for it in self.meetings if key in it.subjects]
        if not met:
            return [self.inherited]
        if not (self.frozen or frozen):
            if met[-1] in self.meetings[: self.heard]:
                return [self.inherited]
            if all(it.effective <= day for it in met):
                return [met[-1].source]
        states = [self.inherited, *(state for it in met for state in (it.source, it.source.inherited))]
        for last in filter(None, {self.frozen, frozen}):
            states += [it.only({c.id for c in it.changes if c.effective <= last}) for it in states]
            states += [replace(it, frozen=last) for it in states]
        return states


@lru_cache(4096)
def values(version):
    """The cells of each filled place, and of each part under the key that a conflict gives it."""
    return version.filled | {("", part, ""): cells for part, cells in version.part_data.items() if cells}


def replaced(*branches):
    """The assemblies that a replacement has reached, or that gained a place beside one since withdrawn."""
    return {
        place[0]
        for change in (change for branch in branches for change in branch.inherited_too())
        for place in (
            *change.reaches,
            *(it for it, cells in change.lines.items() if COMPONENT in cells or born_as(it) != it),
        )
    }


class Outcome:
    """A three-way comparison at every point: the values that may result, and where each cell is in conflict.

    `bases` gives the states that the base may be. Where they agree there is one answer. Where they do not,
    either side's value may result, and a conflict is `possible`. `later` says whether ours sets a cell after
    theirs does, or None if it cannot tell. `choose` gives the winner of a conflict from the cell's name.
    """

    def __init__(self, ours, theirs, bases, choose, later=lambda point, key, name: False):
        self.choose, self.later, self.replaced = choose, later, replaced(ours, theirs)
        self.conflicts, self.possible, self.allowed, self.blended = {}, {}, {}, False
        for point in POINTS:
            kept, incoming = values(ours.at(*point)), values(theirs.at(*point))
            allowed = self.allowed[point] = {}
            for key in kept | incoming:
                our, their = kept.get(key, {}), incoming.get(key, {})
                was = [values(it.at(*point)).get(key, {}) for it in bases(key, point[0]) if our != their]
                if key[0] and not (our and their):
                    lines = allowed[key] = self.settle(point, key, "line", our, their, was)
                    if their and len(lines) > 1:  # a cell that an earlier merge took is not brought again
                        lines += _blends([their, *filter(None, was)])
                    continue
                cells = allowed[key] = {
                    name: self.settle(
                        point,
                        key,
                        name,
                        our.get(name, ""),
                        their.get(name, ""),
                        [it.get(name, "") for it in was],
                    )
                    for name in our | their
                }
                self.blended |= not any(_within(side, cells) for side in (our, their))

    def cell_name(self, key, name):
        """A conflict is not named by its place, so those of an assembly with replacements go by field alone."""
        parent, part, position = (key[0], "*", "") if key[0] in self.replaced else key
        return (f"{parent}/{part}" if parent else part) + (f"@{position}" if position else "") + f":{name}"

    def settle(self, point, key, name, ours, theirs, bases):
        if ours == theirs or all(base == theirs for base in bases):
            return [ours]
        conflict = True if all(base == bases[0] for base in bases) else None
        if conflict and ours == bases[0]:
            conflict = self.later(point, key, name)
        if conflict is False:
            return [theirs]
        cell = self.cell_name(key, name)
        self.possible.setdefault(cell, []).append((point, ours, theirs))
        if conflict is None:
            return [ours, theirs]
        self.conflicts.setdefault(cell, []).append(point)
        return [ours if self.choose(cell) == "ours" else theirs]

    def surprises(self, branch):
        """Where the branch has values that are not allowed."""
        for point, allowed in self.allowed.items():
            found = values(branch.at(*point))
            for key in found | allowed:
                cells, expected = found.get(key, {}), allowed.get(key, [{}])
                if not (cells in expected if isinstance(expected, list) else _within(cells, expected)):
                    yield point, key, cells, expected


def _blends(lines):
    names = sorted(set().union(*lines))
    choices = product(*({line.get(name, "") for line in lines} for name in names))
    return [{name: value for name, value in zip(names, it, strict=True) if value} for it in choices]


def _within(cells, allowed):
    return all(cells.get(name, "") in allowed.get(name, ()) for name in cells | allowed)


def merge(source, target, effective, choose):
    unmerged = source.unmerged()
    touched = {key for change in unmerged for key in change.subjects}
    brought_before = source.only({change.id for change in source.changes if change not in unmerged})
    # The target may since have been frozen earlier, and then no longer sees all that the source inherits.
    in_common = replace(source.inherited, parent=source.parent.frozen_as(target))
    met = {key for meeting in source.meetings for key in meeting.subjects}
    followed = {
        key
        for change in (*source.inherited_too(), *target.inherited_too())
        for key in (change.subjects if change.follow_up else change.reaches)
    }

    def bases(key, day):
        if key not in touched or day < effective:
            return [source]  # which has then altered nothing
        return source.bases(key, day) + [in_common] + [brought_before] * (key in met)

    def later(point, key, name):
        """Only the stamps are known here, and a follow-up's is not that of its cause."""
        if key in followed:
            return None
        ours, theirs = (it.at(*point).by.get(key if key[0] else key[1], {}) for it in (target, source))
        cells = (ours | theirs).keys() - {COMPONENT} if name == "line" else {name}
        copied = [max(theirs[it].effective, effective) for it in cells if theirs.get(it) in unmerged]
        return any(ours[it].effective > max(copied) for it in cells & ours.keys()) if copied else None

    return Outcome(target, source, bases, choose, later)


def update(child, updated, choose):
    return Outcome(child, updated.inherited, partial(child.bases, frozen=updated.frozen), choose)
