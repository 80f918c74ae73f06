"""One part's level on one day and serial, without the level file of that version.

A part's **ceiling** is its level in the graph of all lines that ever exist. No version has it any lower down. So a
search for its longest path tries its parents from the highest ceiling, and stops as soon as no other could do better.
"""

from collections.abc import Callable, Collection
from math import inf

from ecstore.errors import CycleError
from ecstore.history.log import keys, records
from ecstore.history.log.journal import Journal
from ecstore.projections.level_order import acyclic_part, reach
from ecstore.values.fields import COMPONENT

CATCH_UP_EVENTS = 2_000  # after more than these, it is quicker to start again


class Ceilings(dict[str, float]):
    """Of the parts asked about so far, and of all that are ever above them. Below a loop there is none."""

    def __init__(self, journal: Journal, branches: Collection[str]) -> None:
        self.branches = branches
        self._journal = journal
        self._parents: dict[str, set[str]] = {}  # on any date
        self.known = journal.head

    def __missing__(self, part: str) -> float:
        above = reach([part], lambda it: () if it in self else self._ever_parents(it))
        below: dict[str, list[str]] = {it: [] for it in above}
        for component, parents in above.items():
            for parent in parents:
                below[parent].append(component)
        unknown = [it for it in above if it not in self]
        self.update(dict.fromkeys(unknown, inf))
        for it in filter(set(unknown).__contains__, acyclic_part(below)):
            self[it] = 1 + max(map(self.__getitem__, above[it]), default=0)
        return self[part]

    def catch_up(self) -> None:
        """Forget those that the lines since may have raised."""
        journal = self._journal
        if journal.head - self.known > CATCH_UP_EVENTS:
            self.clear()
            self._parents.clear()
        for event in journal.events(range(self.known + 1, journal.head + 1) if self._parents else ()):
            for parent, born, _, _, fields in event.delta.lines if event.fact.branch in self.branches else ():
                for component in {born, (fields or {}).get(COMPONENT, born)}:
                    self._parents.get(component, set()).add(parent)
                    if component in self and self[component] <= self[parent] and self[component] < inf:
                        for part in reach([component], self._known_components):
                            del self[part]
        self.known = journal.head

    def level(self, part: str, links: Callable[[str, str], bool], levels: dict[str, int]) -> int:
        """1 + the longest path up from a part. `levels` keeps those found on the way. Raises CycleError.

        `links` says whether a parent has a line to a part in the version meant.
        """
        if part in levels:
            return levels[part]
        path = {part: 0}  # each with the highest level among its parents so far
        waiting = [sorted(self._ever_parents(part), key=self.__getitem__)]
        while path:
            (current, above), parents = next(reversed(path.items())), waiting[-1]
            if not parents or self[parents[-1]] <= above:
                levels[current] = path.pop(current) + 1
                waiting.pop()
            elif not links(parent := parents[-1], current):
                parents.pop()
            elif parent in levels:
                path[current] = max(above, levels[parents.pop()])
            elif parent in path:
                loop = list(path)
                raise CycleError([parent, *reversed(loop[loop.index(parent) :])])
            else:
                path[parent] = 0
                waiting.append(sorted(self._ever_parents(parent), key=self.__getitem__))
        return levels[part]

    def _ever_parents(self, part: str) -> set[str]:
        if part not in self._parents:
            index = self._journal.index
            rows = (index.history(records.ROW + records.of_branch(it) + part) for it in self.branches)
            self._parents[part] = {record[1] for row in rows for record in records.unpacked(row)}
        return self._parents[part]

    def _known_components(self, parent: str) -> list[str]:
        return [it for it in self._journal.index.get(keys.USES + parent) if it in self]
