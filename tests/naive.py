"""What a version holds, worked out the slow way. It shares no code with ecstore.

The rule: a version sees a set of changes, and each cell has the value from the change with the highest
stamp. So the model keeps only a list of changes, and for each question sorts those seen and replays them
from nothing. `Model.seen` decides what is seen, `Model.stamp` what wins, and `Model.views_at_risk` where
a cycle could hide: any other way to limit a change belongs in those three.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from math import prod

REMOVED = "0"
AS_REQUIRED = "AR"


class AbsentLine(Exception):
    """A change removes a line, or sets only a field of one, that is not there on its date."""


class Cycle(Exception):
    """A change would make a part go into itself. `model` is the history that would have resulted."""

    def __init__(self, model):
        super().__init__()
        self.model = model


@dataclass(frozen=True)
class Change:
    id: str
    effective: date
    lines: dict = field(default_factory=dict)  # (parent, component, position) -> {field: text}; "" clears
    parts: dict = field(default_factory=dict)  # part -> {field: text}; "" clears


@dataclass(frozen=True)
class View:
    as_of: date
    known: int  # how many changes had been recorded


class Version:
    def __init__(self, changes):
        self.cells = {}  # of every line, absent ones too
        self.part_data = {}
        for change in changes:
            for key, cells in change.lines.items():
                earlier = {} if cells.get("quantity") == REMOVED else self.cells.get(key, {})
                self.cells[key] = _with_values(earlier | cells)
            for part, cells in change.parts.items():
                self.part_data[part] = _with_values(self.part_data.get(part, {}) | cells)
        self.lines = {
            key: cells for key, cells in self.cells.items() if cells.get("quantity", REMOVED) != REMOVED
        }

    def quantity(self, key):
        """None is "as required"."""
        text = self.lines[key]["quantity"]
        return None if text == AS_REQUIRED else Fraction(text)

    def matrix(self):
        """N, by (component, parent)."""
        sums = {}
        for key in self.lines:
            sums[key[1], key[0]] = sums.get((key[1], key[0]), 0) + (self.quantity(key) or 0)
        return sums

    def paths(self, part, upward=False):
        """Every run of lines that starts at the part, with the part at its far end."""
        near, far = (1, 0) if upward else (0, 1)
        for key in self.lines:
            if key[near] == part:
                yield (key,), key[far]
                for rest, end in self.paths(key[far], upward):
                    yield (key, *rest), end

    def along(self, path):
        """The product of a path's quantities, or None if a line on it has none."""
        quantities = [self.quantity(key) for key in path]
        return None if None in quantities else prod(quantities)

    def totals(self, part, upward=False):
        """The sum over paths for each part reached, and the parts that an uncounted path reaches."""
        totals, as_required = {}, set()
        for path, end in self.paths(part, upward):
            totals[end] = totals.get(end, 0) + (self.along(path) or 0)
            if self.along(path) is None:
                as_required.add(end)
        return totals, as_required

    def levels(self):
        """1 + the longest path from a final product, for each part that is on a line."""
        return {
            part: 1 + max((len(path) for path, _ in self.paths(part, upward=True)), default=0)
            for part in {part for key in self.lines for part in key[:2]}
        }

    def has_cycle(self):
        """Strip the lines that lead to a part with no components; only a cycle can stop that."""
        pairs = {key[:2] for key in self.lines}
        while True:
            parents = {parent for parent, _ in pairs}
            rest = {pair for pair in pairs if pair[1] in parents}
            if rest == pairs:
                return bool(pairs)
            pairs = rest


@dataclass(frozen=True)
class Model:
    """A history. Recording gives a new one, so a dry run or a refused write is just not kept."""

    changes: tuple = ()

    def seen(self, index, view):
        return index < view.known and self.changes[index].effective <= view.as_of

    def stamp(self, index):
        return self.changes[index].effective, index

    def views_at_risk(self):
        return [self.latest(day) for day in {change.effective for change in self.changes}]

    def latest(self, as_of):
        return View(as_of, len(self.changes))

    def version(self, view):
        seen = [index for index in range(len(self.changes)) if self.seen(index, view)]
        return Version(self.changes[index] for index in sorted(seen, key=self.stamp))

    def named(self, known):
        """The parts that some change had named, whatever its date."""
        changes = self.changes[:known]
        on_lines = {part for change in changes for key in change.lines for part in key[:2]}
        return on_lines.union(*(change.parts for change in changes))

    def record(self, change):
        before = self.version(self.latest(change.effective))
        lines = dict(change.lines)
        for key, cells in change.lines.items():
            if key not in before.lines:
                if cells.get("quantity", REMOVED) == REMOVED:
                    raise AbsentLine(key)
                # A back-dated removal can leave later edits stranded on an absent line. It starts clean.
                lines[key] = dict.fromkeys(before.cells.get(key, {}), "") | cells
        after = replace(self, changes=(*self.changes, replace(change, lines=lines)))
        if any(after.version(view).has_cycle() for view in after.views_at_risk()):
            raise Cycle(after)
        return after

    def level_changes(self, index):
        """ΔLF of one change, on its date and as known when it was recorded."""
        day = self.changes[index].effective
        before, after = (self.version(View(day, known)).levels() for known in (index, index + 1))
        return {
            part: (before.get(part), after.get(part))
            for part in before.keys() | after.keys()
            if before.get(part) != after.get(part)
        }


def _with_values(cells):
    return {name: value for name, value in cells.items() if value}
