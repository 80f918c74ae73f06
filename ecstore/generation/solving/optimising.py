"""The least value of a sum. Cores raise a lower bound; where they get nowhere, the sum is fixed bit by bit."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ecstore.errors import UndecidedError
from ecstore.generation.solving.search import Clock, Holds, Search
from ecstore.generation.solving.sums import Whole

CORES_PER_LITERAL = 4


def least(
    search: Search, whole: Whole, assumptions: Sequence[int], clock: Clock
) -> tuple[Holds | None, bool]:
    """The best solution found, and whether it is proven that there is no better."""
    best: Holds | None = None
    try:
        for solution in _solutions(search, whole, assumptions, clock):
            if best is None or whole.value(solution) < whole.value(best):
                best = solution
    except UndecidedError:
        return best, False
    return best, True


def _solutions(search: Search, whole: Whole, assumptions: Sequence[int], clock: Clock) -> Iterator[Holds]:
    """The least is among them."""
    circuit, costs = search.circuit, Counter[int]()
    for term in whole.terms:  # as steps, so that a core can say "this term is at least so much"
        reached, ranked = -1, sorted(term, key=lambda it: -term[it])
        for literal, lower in zip(ranked, [*(term[it] for it in ranked[1:]), 0], strict=True):
            reached = circuit.either(reached, literal)
            costs[reached] += term[literal] - lower
    costs = +costs
    search.show(it for term in whole.terms for it in term)
    search.prefer([-it for it in costs])
    if not search.solve(assumptions, clock):
        return
    yield (solution := search.solution())
    low, high = 0, whole.value(solution)
    level, cores = max(costs.values(), default=0), CORES_PER_LITERAL * len(costs)
    counters: dict[int, list[tuple[list[int], int, int]]] = {}  # "at least n of a core", and what n + 1 costs
    while low < high and cores:
        avoided = [-it for it, cost in costs.items() if cost >= level]
        verdict = search.solve([*assumptions, *avoided], clock, stretches=2)
        if verdict is None:
            break
        if verdict:
            yield (solution := search.solution())
            high = min(high, whole.value(solution))
            level = (max((cost for cost in costs.values() if cost < level), default=1) + 1) // 2
            continue
        core = [-it for it in set(search.core()).intersection(avoided)]
        step = min(costs[it] for it in core)
        low, cores = low + step, cores - 1
        following = [(core, 2, step), *(it for literal in core for it in counters.pop(literal, ()))]
        costs -= Counter(dict.fromkeys(core, step))
        for literals, count, cost in following:
            if count <= len(literals):
                more = circuit.at_least(literals, count)
                costs[more] += cost
                counters.setdefault(more, []).append((literals, count + 1, cost))
    if low < high:
        fixed = [*assumptions]
        search.show(bits := whole.bits())
        if search.solve([*fixed, whole.within(high - 1)], clock):
            yield (solution := search.solution())
            for bit in reversed(bits):
                if solution(bit) and search.solve([*fixed, -bit], clock):
                    yield (solution := search.solution())
                fixed.append(bit if solution(bit) else -bit)
