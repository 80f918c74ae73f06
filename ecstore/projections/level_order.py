"""Level order: every part after all the parts above it. Nothing here recurses."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import chain

from ecstore.errors import CycleError

Neighbours = Callable[[str], Collection[str]]


def reach(roots: Iterable[str], onward: Neighbours, steps: int | None = None) -> dict[str, Collection[str]]:
    """Each part within `steps` of the roots, with its neighbours: the Boolean form of T·V."""
    graph: dict[str, Collection[str]] = {}
    frontier = set(roots)
    while frontier and (steps is None or steps >= 0):
        found: set[str] = set()
        for part in frontier:
            neighbours = graph[part] = onward(part)
            if neighbours:
                found.update(neighbours)
        frontier = found.difference(graph)
        steps = None if steps is None else steps - 1
    return graph


def level_order(graph: Mapping[str, Collection[str]]) -> list[str]:
    """The parts of a graph, each after all that lead to it. Raises CycleError if there is no such order."""
    order = acyclic_part(graph)
    if len(order) < len(graph):
        raise CycleError(_a_cycle(graph, set(graph).difference(order)))
    return order


def acyclic_part(graph: Mapping[str, Collection[str]]) -> list[str]:
    """In level order, the parts that are neither on a cycle nor below one."""
    waiting = dict(Counter(chain.from_iterable(graph.values())))
    order = [part for part in graph if part not in waiting]
    for part in order:
        for neighbour in graph[part]:
            if waiting[neighbour] == 1:
                order.append(neighbour)
            else:
                waiting[neighbour] -= 1
    return order


def path_between(start: str, goal: str, onward: Neighbours) -> list[str] | None:
    """A shortest path from one part to another, both included."""
    came_from = {start: start}
    queue = [start]
    for part in queue:
        if part == goal:
            path = [part]
            while path[-1] != start:
                path.append(came_from[path[-1]])
            return path[::-1]
        for neighbour in sorted(onward(part)):
            if neighbour not in came_from:
                came_from[neighbour] = part
                queue.append(neighbour)
    return None


def _a_cycle(graph: Mapping[str, Collection[str]], stuck: set[str]) -> list[str]:
    """Every stuck part has a stuck parent, so walking upward must come round."""
    above = {part: parent for parent in sorted(stuck) for part in graph[parent]}
    walked: dict[str, int] = {}
    part = min(stuck)
    while part not in walked:
        walked[part] = len(walked)
        part = above[part]
    return [part, *reversed(list(walked)[walked[part] :])]
