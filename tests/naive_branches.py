"""Branches, effectivity and merges, worked out the slow way. It shares no code with ecstore.

A branch is a value that holds its parent as it was when last taken in, so "as known then" is just an older
value. The calendar and the units are few enough to visit every point, which is how cycles and merges are
decided.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, lru_cache
from string import digits

from naive import REMOVED, AbsentLine, Cycle, Version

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
    order: int = 0  # of recording

    @cached_property
    def units(self):
        return [unit for unit in UNITS if covers(self.serials, unit)]

    def in_force(self, day, unit):
        return self.effective <= day <= (self.until or date.max) and unit in self.units


@dataclass(frozen=True, eq=False)
class Loan:
    """A merged change and its copy on the parent. It may have no copy, and a correction has no original."""

    id: str | None
    copy: Change | None


@dataclass(frozen=True, eq=False)
class Branch:
    name: str
    parent: "Branch | None" = None
    frozen: date | None = None
    changes: tuple = ()  # its own, in order of recording, less those withdrawn
    closed: bool = False
    loans: tuple = ()
    heard: int = 0  # how many of the loans are older than the last update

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

    def checked(self):
        if self.cycles():
            raise Cycle(self)
        return self

    def record(self, change):
        before = [self.at(change.effective, unit) for unit in change.units]
        lines = dict(change.lines)
        for key, cells in change.lines.items():
            if cells.get("quantity", REMOVED) == REMOVED:
                if not any(key in version.lines for version in before):
                    raise AbsentLine(key)
            elif key not in before[0].lines:
                lines[key] = dict.fromkeys(before[0].cells.get(key, {}), "") | cells
        return self.plus([replace(change, lines=lines)]).checked()

    def without(self, id):
        return self.only({change.id for change in self.changes} - {id})

    def withdraw(self, id):
        return self.without(id).checked()

    def reschedule(self, id, day):
        moved = (replace(change, effective=day) if change.id == id else change for change in self.changes)
        return replace(self, changes=tuple(moved)).checked()

    def unmerged(self):
        merged = {loan.id for loan in self.loans}
        return [change for change in self.changes if change.id not in merged]

    def lend(self, written):
        """After a merge that recorded these changes on the parent."""
        copies = {change.origin: change for change in written}
        loans = [Loan(change.id, copies.get(change.origin or change.id)) for change in self.unmerged()]
        loans += [Loan(None, change) for change in written if not change.origin]
        return replace(self, loans=(*self.loans, *loans))

    def outstanding(self):
        """The loans whose copies this branch does not inherit."""
        return [
            loan
            for index, loan in enumerate(self.loans)
            if index >= self.heard or (loan.copy and loan.copy.effective > (self.frozen or date.max))
        ]

    def updated(self, parent, frozen):
        """With only its pointer moved."""
        return replace(self, parent=parent, frozen=frozen or self.frozen, heard=len(self.loans))


class ParentBase:
    """What a child inherits, with the copies of some loans as they were recorded, seen up to `frozen`."""

    def __init__(self, child, loans, frozen=None):
        self.child, self.frozen = child, frozen
        self.copies = [loan.copy for loan in loans if loan.copy]

    def at(self, day, unit):
        parent, then = self.child.parent, min(day, self.child.frozen or day)
        changes = [change for change in parent.changes if change.in_force(then, unit)]
        changes += [copy for copy in self.copies if copy.in_force(min(day, self.frozen or day), unit)]
        changes.sort(key=lambda change: (change.effective, change.order))
        return _replayed((*parent.only(()).seen(then, unit), *changes))


def values(version):
    """The cells of each line, and of each part under the key that a conflict gives it."""
    return version.lines | {("", part, ""): cells for part, cells in version.part_data.items() if cells}


def cell_name(key, name):
    parent, part, position = key
    return (f"{parent}/{part}" if parent else part) + (f"@{position}" if position else "") + f":{name}"


class Outcome:
    """A three-way comparison at every point: the values that result, and where each cell is in conflict.

    `sides` are the written branch, its base, the other side, its base, and what taking the other side
    means. `choose` gives the winner of a conflict from the cell's name.
    """

    def __init__(self, sides, choose, affected=lambda key, day: True):
        self.choose, self.conflicts, self.values, self.blended = choose, {}, {}, False
        for point in POINTS:
            five = [values(branch.at(*point)) for branch in sides]
            settled = {
                key: self.settle(point, key, *(side.get(key, None if key[0] else {}) for side in five))
                if affected(key, point[0])
                else five[0].get(key)
                for key in set().union(*five)
            }
            self.values[point] = {key: cells for key, cells in settled.items() if cells}

    def settle(self, point, key, kept, kept_base, incoming, incoming_base, taken, name=None):
        if incoming in (incoming_base, kept):
            return kept
        if kept == kept_base:
            return taken
        if name or kept is None or incoming is None:
            cell = cell_name(key, name or "line")
            self.conflicts.setdefault(cell, {})[point] = kept, incoming
            return kept if self.choose(cell) == "ours" else incoming
        taken = incoming if taken is None else taken  # both sides have the line, so it stays
        five = [side or {} for side in (kept, kept_base, incoming, incoming_base, taken)]
        cells = {
            name: self.settle(point, key, *(side.get(name, "") for side in five), name)
            for name in set().union(*five)
        }
        cells = {name: value for name, value in cells.items() if value}
        self.blended |= cells not in (kept, incoming)
        return cells

    def lines(self, point):
        return {key: cells for key, cells in self.values[point].items() if key[0]}

    def has_cycle(self):
        return any(Version([Change("", date.min, self.lines(point), {})]).has_cycle() for point in POINTS)


def merge(source, target, effective, choose):
    unmerged, loans = sorted(source.unmerged(), key=lambda change: change.effective), source.outstanding()
    copied = target.plus(replace(change, effective=max(change.effective, effective)) for change in unmerged)
    sides = target, ParentBase(source, loans), source, source.only({loan.id for loan in loans}), copied
    touched = {key for it in unmerged for key in (*it.lines, *(("", part, "") for part in it.parts))}
    return Outcome(sides, choose, lambda key, day: key in touched and day >= effective)


def update(child, updated, choose):
    loans = [loan for loan in child.outstanding() if loan not in updated.outstanding()]
    incoming, base = updated.only(()), ParentBase(child, loans, updated.frozen)
    return Outcome((child, child.only({loan.id for loan in loans}), incoming, base, incoming), choose)
