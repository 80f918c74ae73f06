"""What a version holds, worked out the slow way. It shares no code with ecstore.

The rule: a version sees a set of changes, and each cell has the value from the change with the highest
stamp. So the model keeps only a list of changes, and for each question sorts those seen and replays them
from nothing. `Model.seen` decides what is seen, `Model.stamp` what wins, and `Model.views_at_risk` where
a cycle could hide: any other way to limit a change belongs in those three.

A recorded change edits places: (parent, the component it was born with, slot). A version shows each place
as a line, named by what fills it. Which follow-ups a write needs is not worked out here: they are given.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction
from itertools import count
from math import prod

REMOVED = "0"
AS_REQUIRED = "AR"
COMPONENT = "component"


@dataclass(frozen=True)
class Change:
    id: str
    effective: date
    lines: dict = field(default_factory=dict)  # place -> {field: text}; "" clears
    parts: dict = field(default_factory=dict)  # part -> {field: text}; "" clears
    brings: tuple = ()  # the new parts of its replacements, which it names even if only follow-ups set them


@dataclass(frozen=True)
class View:
    as_of: date
    known: int  # how many changes had been recorded


def born_as(place):
    """The name that a place was born with. A slot may end with a tab and a number, which is not shown."""
    return *place[:2], place[2].split("\t")[0]


class Version:
    def __init__(self, changes):
        self.cells = {}  # of every place, empty ones too
        self.part_data = {}
        self.by = {}  # place or part -> {field: the change that set it}
        for change in changes:
            for place, cells in change.lines.items():
                earlier = self.cells.get(place, {})
                if cells.get("quantity") == REMOVED:
                    earlier, cells = _only(earlier, COMPONENT), _only(cells, COMPONENT, "quantity")
                    self.by[place] = _only(self.by.get(place, {}), COMPONENT)
                self.cells[place] = _with_values(earlier | cells)
                self.by[place] = self.by.get(place, {}) | dict.fromkeys(cells, change)
            for part, cells in change.parts.items():
                self.part_data[part] = _with_values(self.part_data.get(part, {}) | cells)
                self.by[part] = self.by.get(part, {}) | dict.fromkeys(cells, change)
        self.filled = {
            place: {COMPONENT: place[1]} | cells
            for place, cells in self.cells.items()
            if cells.get("quantity", REMOVED) != REMOVED
        }
        self.places = self._by_name()
        self.lines = {key: without(self.cells[place], COMPONENT) for key, place in self.places.items()}

    def name(self, place):
        """What a place is called, unless another has that name."""
        parent, born, position = born_as(place)
        return parent, self.cells.get(place, {}).get(COMPONENT, born), position

    def _by_name(self):
        """A name goes to the place born with it, or else to the first. The others get the next free numbers."""
        places, crowded = {}, []
        for place in sorted(self.filled, key=lambda place: (self.name(place) != place, place)):
            if places.setdefault(self.name(place), place) != place:
                crowded.append(place)
        for place in crowded:
            *pair, position = self.name(place)
            names = ((*pair, f"{position}.{number}" if position else str(number)) for number in count(2))
            places[next(name for name in names if name not in places)] = place
        return places

    def former(self):
        """The names of lines that were removed, or whose part was replaced."""
        return {name for place in self.cells for name in (born_as(place), self.name(place))} - set(self.lines)

    def blame(self, part):
        """The id of the change behind each cell of a part's lines, and under None, of its own data."""
        shown = [(key, place, self.cells[place]) for key, place in self.places.items() if key[0] == part]
        return {
            (key, name): self.by[subject][name].id
            for key, subject, cells in [*shown, (None, part, self.part_data.get(part, {}))]
            for name in cells
        }

    def edits(self, lines):
        """Edits by name, as edits of places. What is not there is taken to be the place born so."""
        return {self.places.get(key, key): cells for key, cells in lines.items()}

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

    def level_changes(self, before):
        """ΔLF. Only in the middle of a write can there be a cycle, and then there are no levels to compare."""
        if self.has_cycle() or before.has_cycle():
            return {}
        was, now = before.levels(), self.levels()
        return {part: (was.get(part), now.get(part)) for part in was | now if was.get(part) != now.get(part)}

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
        on_lines = {
            part
            for change in changes
            for place, cells in change.lines.items()
            for part in (*place[:2], *_only(cells, COMPONENT).values())
        }
        return on_lines.union(*(change.parts for change in changes), *(change.brings for change in changes))

    def record(self, change):
        return replace(self, changes=(*self.changes, change))

    def has_cycle(self):
        return any(self.version(view).has_cycle() for view in self.views_at_risk())

    def level_changes(self, index):
        """ΔLF of one change, on its date and as known when it was recorded."""
        day = self.changes[index].effective
        return self.version(View(day, index + 1)).level_changes(self.version(View(day, index)))


def without(cells, field):
    return {name: value for name, value in cells.items() if name != field}


def _only(cells, *fields):
    return {name: value for name, value in cells.items() if name in fields}


def _with_values(cells):
    return {name: value for name, value in cells.items() if value}
