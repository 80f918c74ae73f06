"""LF, the level file: level(i) = 1 + max level(j) over the parents j of i. A part not in N has level 0."""

from collections import deque
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from threading import RLock
from typing import TYPE_CHECKING

from ecstore.deltas import LevelEdit, LineEdit
from ecstore.errors import CycleError
from ecstore.projections.level_order import level_order, reach
from ecstore.projections.structure import Structure
from ecstore.projections.tables import LEVELS, Revisions, Tables
from ecstore.values.fields import REMOVED

if TYPE_CHECKING:
    from sortedcontainers import SortedDict, SortedList

QUICK_STEPS = 100


class _Known(dict[str, int]):
    def __init__(self, base: Tables) -> None:
        self._base = base

    def __missing__(self, part: str) -> int:
        level: int = self._base.get(LEVELS, part) or 0
        self[part] = level
        return level


class LevelFile:
    """A pivot's LF, repaired from the lines edited since. Levels do not commute, so ΔLF is never replayed."""

    def __init__(self, base: Tables, structure: Structure) -> None:
        self._base = base
        self._structure = structure
        self._levels = _Known(base)
        self._moved: set[str] = set()
        self._unsettled: list[Sequence[LineEdit]] = []
        self._lock = RLock()  # the first reader repairs; any other waits for it

    def apply(self, lines: Sequence[LineEdit]) -> None:
        self._unsettled.append(lines)

    def level(self, part: str) -> int:
        if self._unsettled:
            self.repair()
        return self._levels[part]

    def whole(self) -> dict[str, int]:
        self.repair()
        levels = self._base.whole(LEVELS) | {part: self._levels[part] for part in self._moved}
        return {part: level for part, level in levels.items() if level}

    def named(self) -> set[str]:
        """At least the parts that have a level, without working any out."""
        with self._lock:
            edits = [edit for lines in self._unsettled for edit in self._structure.pairs(lines)]
            return self._base.keys(LEVELS).union(self._moved, *((it.parent, it.component) for it in edits))

    def by_level(self) -> "SortedDict[int, SortedList[str]]":
        """Loewner's form of the file: a record for each level, listing its parts by number."""
        from sortedcontainers import SortedDict, SortedList

        records: dict[int, list[str]] = {}
        for part, level in self.whole().items():
            records.setdefault(level, []).append(part)
        return SortedDict({level: SortedList(parts) for level, parts in records.items()})

    def repair(self) -> list[LevelEdit]:
        """Bring the levels up to date with N, and return the ΔLF.

        First every part is pushed below its new parents. Then those left without a parent on the level
        just above are lifted. Only parts that move, and their neighbours, are looked at.
        """
        with self._lock:
            if not self._unsettled:
                return []
            levels = self._levels
            was: dict[str, int] = {}
            crowded, loose = self._disturbed()
            try:
                if crowded:
                    self._push_down(crowded, was)
            except CycleError:
                levels.update(was)
                raise
            if loose:
                self._lift(loose, was)
            self._unsettled.clear()
            if not was:
                return []
            moves = sorted(
                LevelEdit(part, old, levels[part]) for part, old in was.items() if old != levels[part]
            )
            self._moved.update(part for part, _, _ in moves)
            return moves

    def differing(self, other: "LevelFile") -> set[str]:
        """At least the parts whose levels differ."""
        self.repair()
        other.repair()
        return self._moved | other._moved | self._base.differing(other._base, LEVELS)

    def take_revisions(self) -> Revisions:
        self.repair()
        moved, self._moved = self._moved, set()
        return {LEVELS: {part: self._levels[part] for part in moved}}

    def _disturbed(self) -> tuple[list[str], set[str]]:
        """The parents with a component that is not below them, and the parts that may have lost their support."""
        levels, links = self._levels, self._structure.links
        crowded: dict[str, None] = {}
        loose = set()
        for lines in self._unsettled:
            for edit in self._structure.pairs(lines):
                parent, component, quantity = edit.parent, edit.component, edit.quantity
                above, below = levels[parent], levels[component]
                if not above or below <= above:
                    if parent not in crowded and links(parent, component):
                        crowded[parent] = None
                elif quantity and quantity != REMOVED:
                    continue  # that cannot have unlinked them
                elif (above == 1 or below == above + 1) and not links(parent, component):
                    loose.add(component)
                    if above == 1:
                        loose.add(parent)  # that may have been its last line
        return list(crowded), loose

    def _push_down(self, parents: list[str], was: dict[str, int]) -> None:
        levels, components = self._levels, self._structure.components

        def push(parent: str, below: Iterable[str]) -> list[str]:
            least = levels[parent] + 1
            pushed = [component for component in below if levels[component] < least]
            for component in pushed:
                was.setdefault(component, levels[component])
                levels[component] = least
            return pushed

        for parent in parents:
            if not levels[parent]:
                was[parent], levels[parent] = 0, 1
        # Most moves die out at once. One that does not is finished in level order, which visits each
        # part once and finds any cycle.
        queue = deque(parents)
        for _ in range(QUICK_STEPS * min(len(parents), 200)):
            if not queue:
                return
            parent = queue.popleft()
            queue += push(parent, components(parent))
        graph = reach(queue, components)
        for parent in level_order(graph):
            push(parent, graph[parent])

    def _lift(self, loose: set[str], was: dict[str, int]) -> None:
        levels, structure = self._levels, self._structure
        heap = sorted((levels[part], part) for part in loose)
        while heap:
            level, part = heappop(heap)
            parents = structure.row(part)
            if level - 1 in map(levels.__getitem__, parents):
                continue
            below = structure.components(part)
            lifted = 1 + max(map(levels.__getitem__, parents)) if parents else int(bool(below))
            if lifted != level:
                was.setdefault(part, level)
                levels[part] = lifted
                for component in below:
                    if levels[component] == level + 1 and component not in loose:
                        loose.add(component)
                        heappush(heap, (level + 1, component))
