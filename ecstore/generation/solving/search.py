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
    try:
        from pysat.solvers import Solver
    except ImportError:
        raise UndecidedError(
            "unknown: this needs the SAT solver python-sat, which is not installed. "
            "It has no wheel for Windows on Arm; use an x64 Python there"
        ) from None
    return Solver(name=SOLVER)


def solved(solver: Any, assumptions: Sequence[int], clock: Clock, stretches: int = -1) -> bool | None:
    """None only if a number of stretches is given, and they are used up."""
    while stretches:
        clock.tick()
        solver.conf_budget(_STRETCH)
        # Otherwise the solver takes over Ctrl-C, and turns it into an error of its own.
        verdict: bool | None = solver.solve_limited(assumptions, expect_interrupt=True)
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
        self._numbers: dict[int, int] = {}  # the solver's own, which leave no gaps for the gates never used
        self._literals: dict[int, int] = {}  # the way back
        self.add([(TRUE,), *clauses])
        self.show(shown)

    def show(self, literals: Iterable[int]) -> None:
        """Later solutions will say whether these hold."""
        for clause in self.circuit.definitions(literals, self._met):
            self._solver.add_clause(self._numbered(clause))

    def add(self, clauses: Sequence[Clause]) -> None:
        self.show(it for clause in clauses for it in clause)
        for clause in clauses:
            self._solver.add_clause(self._numbered(clause))

    def prefer(self, literals: Sequence[int]) -> None:
        self.show(literals)
        self._solver.set_phases(self._numbered(literals))

    def solve(self, assumptions: Sequence[int], clock: Clock, stretches: int = -1) -> bool | None:
        self.show(assumptions)
        return solved(self._solver, self._numbered(assumptions), clock, stretches)

    def solution(self) -> Holds:
        """After `solve` has said yes. A variable that no clause mentions is false."""
        model, numbers = self._solver.get_model(), self._numbers

        def holds(literal: int) -> bool:
            number = numbers.get(literal, 0)
            return bool(model[abs(number) - 1] == number) if 0 < abs(number) <= len(model) else literal < 0

        return holds

    def core(self) -> list[int]:
        """After `solve` has said no: assumptions that cannot all hold."""
        return [self._literals[it] for it in self._solver.get_core() or ()]

    def _numbered(self, literals: Sequence[int]) -> list[int]:
        numbers = self._numbers
        for literal in literals:
            if literal not in numbers:
                variable, number = abs(literal), len(numbers) // 2 + 1
                numbers[variable], numbers[-variable] = number, -number
                self._literals[number], self._literals[-number] = variable, -variable
        return [numbers[it] for it in literals]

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
