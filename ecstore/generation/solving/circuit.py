"""Boolean gates over numbered variables. A literal is a variable's number, or its negative.

A gate is a function of its inputs, so it never changes the number of solutions. It becomes clauses only when
something that a solver is given depends on it.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from operator import neg

TRUE, FALSE = 1, -1
Clause = tuple[int, ...]

_PAIRWISE = 30  # up to this many literals, "two of them" is written pair by pair


class Circuit:
    def __init__(self) -> None:
        self.size = TRUE
        self.gates: dict[int, Clause] = {}  # each is the conjunction of its inputs
        self._known: dict[Clause, int] = {}

    def variable(self) -> int:
        self.size += 1
        return self.size

    def all(self, literals: Iterable[int]) -> int:
        inputs = set(literals)
        inputs.discard(TRUE)
        if FALSE in inputs or not inputs.isdisjoint(map(neg, inputs)):
            return FALSE
        if len(inputs) < 2:
            return inputs.pop() if inputs else TRUE
        return self._gate(tuple(sorted(inputs)))

    def _gate(self, inputs: Clause) -> int:
        if not (gate := self._known.get(inputs)):
            gate = self._known[inputs] = self.variable()
            self.gates[gate] = inputs
        return gate

    def any(self, literals: Iterable[int]) -> int:
        return -self.all(map(neg, literals))

    def both(self, one: int, other: int) -> int:
        if one in (TRUE, other):
            return other
        if other == TRUE:
            return one
        if one in (FALSE, -other) or other == FALSE:
            return FALSE
        return self._gate((one, other) if one < other else (other, one))

    def either(self, one: int, other: int) -> int:
        return -self.both(-one, -other)

    def same(self, one: int, other: int) -> int:
        return self.both(self.either(-one, other), self.either(one, -other))

    def at_least(self, literals: Sequence[int], count: int) -> int:
        """A sequential counter."""
        if count <= 0 or count > len(literals):
            return TRUE if count <= 0 else FALSE
        if count == 1:
            return self.any(literals)
        if 2 * count > len(literals) + 2:
            return -self.at_least([-it for it in literals], len(literals) - count + 1)
        if count == 2 and len(literals) <= _PAIRWISE:
            return self.any([self.both(*pair) for pair in combinations(literals, 2)])
        reached, last = [TRUE] + [FALSE] * (count - 1), []
        for literal in literals:
            last.append(self.both(reached[-1], literal))
            for level in range(count - 1, 0, -1):
                reached[level] = self.either(reached[level], self.both(reached[level - 1], literal))
        return self.any(last)

    def clauses(self, unless: Clause, literal: int) -> Iterator[Clause]:
        """That a literal holds, or one of `unless`. Its outer gates are written out, and need no variables."""
        waiting = [(unless, literal)]
        while waiting:
            rest, literal = waiting.pop()
            if literal in self.gates:
                waiting += [(rest, it) for it in self.gates[literal]]
                continue
            options = [-it for it in self.gates.get(-literal, (-literal,))]
            inner = [it for it in options if it in self.gates]
            if len(inner) == 1 and len(options) <= 3 and len(rest) <= len(unless):
                waiting.append(((*rest, *(it for it in options if it != inner[0])), inner[0]))
                continue
            if len(options) == 2:
                options = [-it for option in options for it in self.gates.get(-option, (-option,))]
            clause = {*rest, *options} - {FALSE}
            if TRUE not in clause and clause.isdisjoint(map(neg, clause)):
                yield tuple(clause) or (FALSE,)

    def definitions(self, literals: Iterable[int], met: set[int]) -> Iterator[Clause]:
        """The clauses of the gates behind these literals, but for variables already met. Adds to `met`."""
        waiting = list(literals)
        while waiting:
            variable = abs(waiting.pop())
            if variable not in met:
                met.add(variable)
                if inputs := self.gates.get(variable):
                    yield (variable, *map(neg, inputs))
                    yield from [(-variable, it) for it in inputs]
                    waiting += inputs
