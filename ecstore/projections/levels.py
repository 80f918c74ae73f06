"""LF, the level file: level(i) = 1 + max level(j) over the parents j of i. A part not in N has level 0."""

from collections.abc import Sequence
from threading import RLock

from sortedcontainers import SortedDict, SortedList

from ecstore.events import LevelEdit, LineEdit
from ecstore.projections.order import level_order, reach
from ecstore.projections.structure import Structure
from ecstore.projections.tables import LEVELS, Revisions, Tables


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

    def by_level(self) -> "SortedDict[int, SortedList[str]]":
        """Loewner's form of the file: a record for each level, listing its parts by number."""
        records: dict[int, list[str]] = {}
        for part, level in self.whole().items():
            records.setdefault(level, []).append(part)
        return SortedDict({level: SortedList(parts) for level, parts in records.items()})

    def repair(self) -> list[LevelEdit]:
        """Bring the levels up to date with N, and return the ΔLF.

        Only a part whose own equation no longer holds can start a move, and only the parts below it
        can follow. Those are visited once each, in level order.
        """
        with self._lock:
            levels = self._levels
            due = {part for part in self._suspects() if self._computed(part) != levels[part]}
            moves = []
            if due:
                graph = reach(due, self._structure.components)
                for part in level_order(graph):
                    if part in due and (level := self._computed(part)) != levels[part]:
                        moves.append((part, levels[part], level))
                        levels[part] = level
                        self._moved.add(part)
                        due.update(graph[part])
            self._unsettled.clear()
            return sorted(moves)

    def differing(self, other: "LevelFile") -> set[str]:
        """At least the parts whose levels differ."""
        self.repair()
        other.repair()
        return self._moved | other._moved | self._base.differing(other._base, LEVELS)

    def revisions(self) -> Revisions:
        self.repair()
        return {LEVELS: {part: self._levels[part] or None for part in self._moved}}

    def _suspects(self) -> set[str]:
        levels, links = self._levels, self._structure.links
        suspects = set()
        for lines in self._unsettled:
            for parent, component, _, _, _ in lines:
                above, below = levels[parent], levels[component]
                if above <= 1:
                    suspects.add(parent)  # it may have entered or left N
                if not above or below <= above or (below == above + 1 and not links(parent, component)):
                    suspects.add(component)
        return suspects

    def _computed(self, part: str) -> int:
        parents = self._structure.row(part)
        if parents:
            return 1 + max(map(self._levels.__getitem__, parents))
        return 1 if self._structure.components(part) else 0
