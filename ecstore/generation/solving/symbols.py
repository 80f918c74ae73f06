"""Expressions evaluated for all specifications at once. The operators are those of evaluation.py."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import chain, product
from math import prod
from operator import neg
from typing import Any

from ecstore.generation.language.evaluation import STRICT, Fault, stored
from ecstore.generation.language.model import NO, YES, Expr, Rows
from ecstore.generation.solving.circuit import FALSE, TRUE, Circuit, Clause
from ecstore.generation.solving.sums import Sum, Whole, added, multiplied, term_of
from ecstore.values import exact

OPAQUE: Any = object()
"""A value that the solver cannot know. Whatever is asked of it may come out either way."""

MOST_CASES = 250_000  # pairs of values that one operator is tried on. Beyond it, the result is opaque
_SMALL_SUM = 64

Cases = dict[Any, int]
"""Each value, with the literal that holds where an expression has it. A condition is yes or no."""

Symbol = Cases | Sum
Path = tuple[int, "Path"] | None
"""The literals that hold where an expression is evaluated, innermost first."""

UNDEFINED: Cases = {None: TRUE}
_COMPARISONS = ("<", "<=", ">", ">=", "=", "!=")


def literals_of(path: Path) -> list[int]:
    found = []
    while path:
        literal, path = path
        found.append(literal)
    return found


class Symbols:
    """`forbid` is told where an expression has no value, which makes the variant invalid."""

    def __init__(
        self, circuit: Circuit, read: Callable[[Expr, Path], Symbol], forbid: Callable[[Path, int], None]
    ) -> None:
        self._circuit = circuit
        self._read = read
        self._forbid = forbid
        self.structure: list[Clause] = []  # what holds whichever rules are in force
        self.doubts: list[int] = []  # where none of these holds, nothing is opaque

    def gathered(self, pairs: Iterable[tuple[Any, int]]) -> Cases:
        found = defaultdict(list)
        for value, literal in pairs:
            if literal != FALSE:
                found[value].append(literal)
        return {value: self._circuit.any(literals) for value, literals in found.items()}

    def either_way(self, opaque: int) -> int:
        if opaque == FALSE:
            return FALSE
        guess = self._circuit.variable()
        self.structure.append((-guess, opaque))
        return guess

    def selected(self, condition: int, one: Symbol, other: Symbol, path: Path) -> Symbol:
        circuit = self._circuit
        if condition in (TRUE, FALSE):
            return one if condition == TRUE else other
        sides = ((condition, one), (-condition, other))
        if (isinstance(one, Sum) or isinstance(other, Sum)) and _numeric(one) and _numeric(other):
            sums = [(when, self.sum(it, path)) for when, it in sides]
            terms = added(circuit, (multiplied(circuit, it, {when: Fraction(1)}) for when, it in sums)).terms
            return Sum(terms, circuit.any(circuit.both(when, it.opaque) for when, it in sums))
        return self.gathered(
            (value, circuit.both(when, literal))
            for when, side in sides
            for value, literal in self.cases(side, (when, path)).items()
        )

    def truth(self, expr: Expr, path: Path) -> int:
        op, args = expr
        if op == "not":
            return -self.truth(args[0], path)
        if op == "iff":
            return self._circuit.same(self.truth(args[0], path), self.truth(args[1], path))
        if op == "table":
            return self._in_table(
                args[0].args[0], [self.cases(self.value(it, path), path) for it in args[1:]]
            )
        if op in ("and", "or"):
            sign, going = 1 if op == "and" else -1, []
            for arg in args:
                going.append(sign * self.truth(arg, path))
                if going[-1] == FALSE:
                    break
                path = going[-1], path
            return sign * self._circuit.all(going)
        cases = self.cases(self.value(expr, path), path)
        if len(cases) == 2 and YES in cases and NO in cases:
            return cases[YES]
        self._forbid(path, self._circuit.any(cases[it] for it in cases if it not in (YES, NO, None, OPAQUE)))
        return self._circuit.either(cases.get(YES, FALSE), self.either_way(cases.get(OPAQUE, FALSE)))

    def value(self, expr: Expr, path: Path) -> Symbol:
        op, args = expr
        if op == "const":
            return {stored(args[0]): TRUE}
        if op in ("own", "ref", "total"):
            return self._read(expr, path)
        if op in ("and", "or", "not", "iff"):
            return _condition(self.truth(expr, path))
        if op == "if":
            when = self.truth(args[0], path)
            one = self.value(args[1], (when, path)) if when != FALSE else {}
            other = self.value(args[2], (-when, path)) if when != TRUE else {}
            return self.selected(when, one, other, path)
        if op == "count":
            return Sum(tuple(term_of(self._circuit, [(self.truth(it, path), Fraction(1))]) for it in args))
        return self.applied(op, [self.value(arg, path) for arg in args], path)

    def applied(self, op: str, values: Sequence[Symbol], path: Path) -> Symbol:
        circuit, summed = self._circuit, any(isinstance(it, Sum) for it in values)
        if op == "in":
            tests = [self.cases(self.applied("=", (values[0], it), path), path) for it in values[1:]]
            opaque = circuit.any(it.get(OPAQUE, FALSE) for it in tests)
            return self._verdict(circuit.any(it.get(YES, FALSE) for it in tests), opaque)
        if op == "+" and (summed or prod(map(len, values)) > _SMALL_SUM):
            return added(circuit, (self.sum(it, path) for it in values))
        if summed and (found := self._linear(op, values, path)) is not None:
            return found
        first, *others = (self.cases(it, path) for it in values)
        if op in ("=", "!=") and OPAQUE not in first and OPAQUE not in others[0]:
            equal = circuit.any(circuit.both(first[it], others[0][it]) for it in others[0] if it in first)
            return _condition(equal if op == "=" else -equal)
        if not others:
            return self._lifted(op, [first], path)
        for other in others:
            first = self._lifted(op, [first, other], path)
        return first

    def sum(self, symbol: Symbol, path: Path) -> Sum:
        if isinstance(symbol, Sum):
            return symbol
        self._forbid(
            path, self._circuit.any(symbol[it] for it in symbol if it is None or isinstance(it, str))
        )
        amounts = ((symbol[it], Fraction(it)) for it in symbol if isinstance(it, exact.Number))
        return Sum((term_of(self._circuit, amounts),), symbol.get(OPAQUE, FALSE))

    def cases(self, symbol: Symbol, path: Path) -> Cases:
        if not isinstance(symbol, Sum):
            return symbol
        circuit, work = self._circuit, 0
        found: Cases = {Fraction(): -symbol.opaque}
        for term in symbol.terms:
            steps = [*term.items(), (-circuit.any(term), Fraction())]
            work += len(found) * len(steps)
            if work > MOST_CASES:
                return self._given_up(path)
            found = self.gathered(
                (so_far + amount, circuit.both(reached, literal))
                for so_far, reached in found.items()
                for literal, amount in steps
            )
        return self.gathered(
            [*((exact.from_fraction(it), found[it]) for it in found), (OPAQUE, symbol.opaque)]
        )

    def _in_table(self, rows: Rows, columns: Sequence[Cases]) -> int:
        """As a decision diagram. A node is the rows that the values so far allow, and equal nodes are one gate."""
        masks = [
            [rows.every if value is OPAQUE else rows.allowing(at, value) for value in cases]
            for at, cases in enumerate(columns)
        ]
        nodes, steps = {rows.every: 0}, []  # a step gives, for each node and value, the next node's number
        for own in masks:
            above, nodes = nodes, {}
            steps.append([[nodes.setdefault(left & it, len(nodes)) for it in own] for left in above])
        holds = [TRUE if left else FALSE for left in nodes]
        for step, cases in zip(reversed(steps), reversed(columns), strict=True):
            node = cache(partial(self._by_value, list(cases.values())))
            holds = [node(tuple(map(holds.__getitem__, following))) for following in step]
        return holds[0]

    def _by_value(self, literals: list[int], then: tuple[int, ...]) -> int:
        """That whichever of some literals holds, the literal beside it in `then` holds too."""
        circuit, ways = self._circuit, defaultdict(list)
        for literal, rest in zip(literals, then, strict=True):
            ways[rest].append(literal)
        allowed = TRUE if ways.pop(FALSE, None) is None else circuit.any(chain(*ways.values()))
        ways.pop(TRUE, None)
        broken = [
            circuit.both(circuit.any(when) if len(when) > 1 else when[0], -rest)
            for rest, when in ways.items()
        ]
        return circuit.all([allowed, *map(neg, broken)])

    def _linear(self, op: str, values: Sequence[Symbol], path: Path) -> Symbol | None:
        circuit = self._circuit
        if op == "negative":
            return self.sum(values[0], path).scaled(Fraction(-1))
        if op in _COMPARISONS and all(map(_numeric, values)):
            left, right = (self.sum(it, path) for it in values)
            opaque, found = circuit.either(left.opaque, right.opaque), []
            # Against a few values, each is compared by itself, so that a count stays a count.
            if len(right.terms) == 1 and len(right.terms[0]) <= 3:
                limits = [*right.terms[0].items(), (-circuit.any(right.terms[0]), Fraction())]
            else:
                left, limits = added(circuit, (left, right.scaled(Fraction(-1)))), [(TRUE, Fraction())]
            whole = Whole(circuit, left)
            for when, limit in (it for it in limits if it[0] != FALSE):
                most = whole.at_most(limit) if op not in ("<", ">=") else TRUE
                less = whole.below(limit) if op not in ("<=", ">") else FALSE
                holds = circuit.both(most, -less)
                found.append(circuit.either(-when, holds if op in ("<=", ">=", "=") else -holds))
            return self._verdict(circuit.all(found), opaque)
        if op not in ("*", "/"):
            return None
        total, factor = values[::-1] if op == "*" and isinstance(values[1], Sum) else values
        if not isinstance(total, Sum) or isinstance(factor, Sum):
            return None
        by = self.sum(self._lifted("/", [{exact.ONE: TRUE}, factor], path) if op == "/" else factor, path)
        return Sum(multiplied(circuit, total, by.terms[0]).terms, circuit.either(total.opaque, by.opaque))

    def _lifted(self, op: str, values: Sequence[Cases], path: Path) -> Cases:
        if prod(map(len, values)) > MOST_CASES:
            return self._given_up(path)
        pairs, faults = [], []
        for combination in product(*(it.items() for it in values)):
            args, literals = zip(*combination, strict=True)
            literal = self._circuit.all(literals)
            try:
                pairs.append(
                    (OPAQUE if any(it is OPAQUE for it in args) else stored(STRICT[op](*args)), literal)
                )
            except Fault:
                faults.append(literal)
        self._forbid(path, self._circuit.any(faults))
        return self.gathered(pairs)

    def _verdict(self, holds: int, opaque: int) -> Cases:
        both = self._circuit.both
        return self.gathered([(YES, both(holds, -opaque)), (NO, both(-holds, -opaque)), (OPAQUE, opaque)])

    def _given_up(self, path: Path) -> Cases:
        self.doubts.append(self._circuit.all(literals_of(path)))
        return {OPAQUE: self.doubts[-1]}


def _condition(holds: int) -> Cases:
    return {YES: holds, NO: -holds} if abs(holds) != TRUE else {YES if holds == TRUE else NO: TRUE}


def _numeric(symbol: Symbol) -> bool:
    return isinstance(symbol, Sum) or not any(it is None or isinstance(it, str) for it in symbol)
