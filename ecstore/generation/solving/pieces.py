"""What follows from some choices: the literals that they fix, and the independent pieces that are left.

A further choice touches one piece, so only that piece is solved again.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from ecstore.errors import UndecidedError
from ecstore.generation.solving.circuit import TRUE, Circuit, Clause
from ecstore.generation.solving.search import Clock, new_solver, solved

_REMEMBERED = 64


class Piece:
    """Clauses that share no variable with any others."""

    __slots__ = ("clauses", "count", "settled", "variables")

    def __init__(self, clauses: list[Clause], variables: list[int], settled: bool) -> None:
        self.clauses = clauses
        self.variables = variables
        self.settled = settled  # it has solutions, and each watched variable takes both values in them
        self.count: int | None = None

    def renumbered(self) -> list[list[int]]:
        """With its variables numbered from 1."""
        numbers = {variable: number for number, variable in enumerate(self.variables, 1)}
        numbers |= {-variable: -number for variable, number in numbers.items()}
        return [[*map(numbers.__getitem__, clause)] for clause in self.clauses]


class Remainder(NamedTuple):
    fixed: frozenset[int]
    pieces: list[Piece]


class Consequences:
    def __init__(self, circuit: Circuit, clauses: list[Clause], watched: Iterable[int]) -> None:
        self._watched = set(map(abs, watched))
        self.variables: set[int] = set()
        clauses = [(TRUE,), *clauses]
        clauses += circuit.definitions(chain(self._watched, *clauses), self.variables)
        self._start = reduced([tuple(set(it)) for it in clauses], (), settled=False)
        self._known: dict[frozenset[int], Remainder] = {}

    def of(self, literals: Iterable[int], clock: Clock) -> Remainder | None:
        """None if they cannot all hold. When time runs out, some pieces are not settled."""
        if self._start is None:
            return None
        self._start = self._settled(self._start, clock)
        wanted = frozenset(literals)
        nearest = max((it for it in reversed(self._known) if it <= wanted), key=len, default=None)
        before = self._start if nearest is None else self._known[nearest]
        if before is None or any(-it in before.fixed or -it in wanted for it in wanted):
            return None
        new = wanted - before.fixed
        touched, fixed, pieces = set(map(abs, new)), set(new), []
        for piece in before.pieces:
            if touched.isdisjoint(piece.variables):
                pieces.append(piece)
            elif rest := reduced(piece.clauses, new, settled=False):
                fixed |= rest.fixed
                pieces += rest.pieces
            else:
                return None
        after = self._settled(Remainder(before.fixed | fixed, pieces), clock)
        if after:
            self._known.pop(wanted, None)
            self._known[wanted] = after
            if len(self._known) > _REMEMBERED:
                del self._known[next(iter(self._known))]
        return after

    def _settled(self, remainder: Remainder, clock: Clock) -> Remainder | None:
        fixed, pieces = set[int](), []
        for piece in remainder.pieces:
            try:
                forced = [] if piece.settled else self._backbone(piece, clock)
            except UndecidedError:
                pieces.append(piece)
                continue
            if forced is None:
                return None
            if not forced:
                piece.settled = True
                pieces.append(piece)
            elif rest := reduced(piece.clauses, forced, settled=True):
                fixed |= rest.fixed
                pieces += rest.pieces
        return Remainder(remainder.fixed | fixed if fixed else remainder.fixed, pieces)

    def _backbone(self, piece: Piece, clock: Clock) -> list[int] | None:
        """Each solution is steered to literals that none has shown yet, and so vouches for many."""
        clock.tick()
        watched = [number for number, it in enumerate(piece.variables, 1) if it in self._watched]
        unseen, forced = {*watched, *(-it for it in watched)}, []
        with new_solver() as solver:
            for clause in piece.renumbered():
                solver.add_clause(clause)
            if not solved(solver, (), clock):
                return None
            unseen.difference_update(solver.get_model())
            solver.set_phases(list(unseen))
            while unseen:
                literal = unseen.pop()
                if solved(solver, (literal,), clock):
                    seen = unseen.intersection(solver.get_model())
                    unseen -= seen
                    solver.set_phases([-literal, *(-it for it in seen)])
                else:
                    solver.add_clause((-literal,))
                    forced.append(piece.variables[abs(literal) - 1] * (-1 if literal > 0 else 1))
        return forced


def reduced(clauses: Sequence[Clause], literals: Collection[int], *, settled: bool) -> Remainder | None:
    """Unit propagation, and then the connected components of what is left. None on a contradiction.

    No clause may hold a literal twice.
    """
    holding: defaultdict[int, list[int]] = defaultdict(list)
    for index, clause in enumerate(clauses):
        for literal in clause:
            holding[literal].append(index)
    fixed: set[int] = set()
    left: list[Clause | None] = list(clauses)
    waiting = [*literals, *(clause[0] for clause in clauses if len(clause) == 1)]
    while waiting:
        literal = waiting.pop()
        if -literal in fixed:
            return None
        if literal not in fixed:
            fixed.add(literal)
            for index in holding[literal]:
                left[index] = None
            for index in holding[-literal]:
                if longer := left[index]:
                    shorter = left[index] = longer[: (at := longer.index(-literal))] + longer[at + 1 :]
                    if not shorter:
                        return None
                    if len(shorter) == 1:
                        waiting.append(shorter[0])
    pieces, met = [], set[int]()
    for first in left:
        if first:
            variables, own = [abs(first[0])], []
            met.update((first[0], -first[0]))
            for variable in variables:
                for index in holding[variable] + holding[-variable]:
                    if found := left[index]:
                        left[index] = None
                        own.append(found)
                        if not met.issuperset(found):
                            for other in found:
                                if other not in met:
                                    met.update((other, -other))
                                    variables.append(abs(other))
            pieces.append(Piece(own, sorted(variables), settled))
    return Remainder(frozenset(fixed), pieces)
