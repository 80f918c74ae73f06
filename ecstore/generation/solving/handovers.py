"""Van Veen's rule: every valid specification of a parent converts to a valid one of its component."""

from collections.abc import Iterator
from itertools import pairwise

from ecstore.generation.solving.circuit import Circuit, Clause
from ecstore.generation.solving.encoding import Encoding, Handover
from ecstore.generation.solving.search import Clock, Holds, Search


def failures(encoding: Encoding, clock: Clock) -> Iterator[tuple[Handover, Holds | None]]:
    """Each handover that fails, with a parent for which it does, or None where that cannot be decided.

    A parent is valid if all that has run before holds, and its own rules do. Each different thing that such
    parents hand over is tried on the component's head. Constraints are left out there: they are meant to narrow.
    """
    if not encoding.handovers:
        return
    circuit, rules = encoding.circuit, [clause for _, clause in encoding.rules]
    search = Search(
        circuit,
        encoding.symbols.structure,
        (it for cases in encoding.values.values() for it in cases.values()),
    )
    master = set(map(abs, encoding.master_literals()))
    starts = sorted({0, *(it.rules.start for it in encoding.handovers)})
    before = {start: circuit.variable() for start in starts}
    for start, stop in pairwise(starts):
        search.add([(-before[stop], *clause) for clause in [(before[start],), *rules[start:stop]]])
    for handover in sorted(encoding.handovers, key=lambda it: it.rules.start):
        parent, component = circuit.variable(), circuit.variable()
        own = [rules[index] for index in handover.rules if index not in encoding.constrained]
        search.add([(-component, *clause) for clause in own])
        besides = [*encoding.own_rules[handover.parent], *encoding.constrained.intersection(handover.rules)]
        search.add([(-parent, *rules[index]) for index in besides])
        handed = _inputs(circuit, [*own, (handover.reached, handover.entered)], handover.size, master)
        search.show(handed)
        valid = [parent, before[handover.rules.start], handover.reached]
        while search.solve([*valid, encoding.sure], clock):
            holds = search.solution()
            case = [it if holds(it) else -it for it in handed]
            if not search.solve([component, *case], clock):
                yield handover, holds
                break
            search.add([(-parent, *(-it for it in case))])
        else:
            if search.solve(valid, clock):
                yield handover, None
        search.add([(-parent,), (-component,)])


def _inputs(circuit: Circuit, clauses: list[Clause], size: int, master: set[int]) -> list[int]:
    """The variables up to `size`, or of master, on which the clauses depend directly."""
    met, waiting = set(), [it for clause in clauses for it in clause]
    while waiting:
        variable = abs(waiting.pop())
        if variable not in met:
            met.add(variable)
            waiting += circuit.gates.get(variable, ()) if variable > size else ()
    return sorted(it for it in met if it <= size or it in master)
