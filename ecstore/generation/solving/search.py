"""The SAT solver, run in short stretches so that it can report progress and keep to a time limit."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ecstore.errors import UndecidedError
from ecstore.generation.solving.circuit import TRUE, Circuit, Clause

SOLVER = "minisat22"
REPORT_EVERY = 0.5  # seconds
_STRETCH = 2_000  # conflicts

Holds = Callable[[int], bool]
"""A solution: whether each literal holds in it."""


class Clock:
    """For one question."""

    def __init__(self, limit: float | None, progress: Callable[[str], None] | None, doing: str) -> None:
        self.doing = doing
        self._limit = limit
        self._progress = progress
        self._start = self._reported = time.monotonic()

    def tick(self) -> None:
        now = time.monotonic()
        if self._limit is not None and now - self._start >= self._limit:
            raise UndecidedError(
                f"unknown: the time limit of {self._limit:g} s ran out while {self.doing}; raise it"
            )
        if self._progress and now - self._reported >= REPORT_EVERY:
            self._reported = now
            self._progress(f"{self.doing} ({now - self._start:.0f} s)")


def new_solver() -> Any:
    from pysat.solvers import Solver

    return Solver(name=SOLVER)


def solved(solver: Any, assumptions: Sequence[int], clock: Clock, stretches: int = -1) -> bool | None:
    """None only if a number of stretches is given, and they are used up."""
    while stretches:
        clock.tick()
        solver.conf_budget(_STRETCH)
        verdict: bool | None = solver.solve_limited(assumptions)
        if verdict is not None:
            return verdict
        stretches -= 1
    return None


class Search:
    """A solver that is given each gate of a circuit when it is first mentioned."""

    def __init__(self, circuit: Circuit, clauses: Iterable[Clause], shown: Iterable[int] = ()) -> None:
        self.circuit = circuit
        self._solver = new_solver()
        self._met: set[int] = set()
        self.add([(TRUE,), *clauses])
        self.show(shown)

    def show(self, literals: Iterable[int]) -> None:
        """Later solutions will say whether these hold."""
        for clause in self.circuit.definitions(literals, self._met):
            self._solver.add_clause(clause)

    def add(self, clauses: Sequence[Clause]) -> None:
        self.show(it for clause in clauses for it in clause)
        for clause in clauses:
            self._solver.add_clause(clause)

    def prefer(self, literals: Sequence[int]) -> None:
        self.show(literals)
        self._solver.set_phases(literals)

    def solve(self, assumptions: Sequence[int], clock: Clock, stretches: int = -1) -> bool | None:
        self.show(assumptions)
        return solved(self._solver, assumptions, clock, stretches)

    def solution(self) -> Holds:
        """After `solve` has said yes. A variable that no clause mentions is false."""
        model = self._solver.get_model()
        return lambda literal: (
            model[abs(literal) - 1] == literal if abs(literal) <= len(model) else literal < 0
        )

    def core(self) -> list[int]:
        """After `solve` has said no: assumptions that cannot all hold."""
        return list(self._solver.get_core() or ())

    def minimal(self, fixed: Sequence[int], suspects: Sequence[int], clock: Clock) -> list[int]:
        """Of suspects that cannot all hold, some that cannot, and of which none can be left out."""
        needed: list[int] = []
        left = list(suspects)
        if not self.solve([*fixed, *left], clock):
            core = set(self.core())
            left = [it for it in left if it in core]
        while left:
            suspect = left.pop()
            if self.solve([*fixed, *needed, *left], clock):
                needed.append(suspect)
            else:
                core = set(self.core())
                left = [it for it in left if it in core]
        return needed[::-1]
