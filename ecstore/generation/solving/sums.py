"""Exact linear sums over literals, and the gates that compare one with a number."""

from bisect import bisect_right, insort
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from itertools import accumulate
from math import floor, gcd, inf, lcm
from typing import NamedTuple

from ecstore.generation.solving.circuit import FALSE, TRUE, Circuit

MOST_NODES = 20_000  # of a decision diagram. A larger sum is added up in binary, which propagates less
MOST_LEVELS = 200

Term = Mapping[int, Fraction]
"""At most one of these literals holds, and the term is its amount, or else 0."""


class Sum(NamedTuple):
    terms: tuple[Term, ...] = ()
    opaque: int = FALSE  # holds where the amount cannot be known

    def scaled(self, factor: Fraction) -> "Sum":
        terms = ({literal: amount * factor for literal, amount in term.items()} for term in self.terms)
        return Sum(tuple(terms), self.opaque)

    def value(self, holds: Callable[[int], bool]) -> Fraction:
        return sum((amount for term in self.terms for it, amount in term.items() if holds(it)), Fraction())


def added(circuit: Circuit, sums: Iterable[Sum]) -> Sum:
    sums = list(sums)
    return Sum(tuple(term for it in sums for term in it.terms), circuit.any(it.opaque for it in sums))


def term_of(circuit: Circuit, cases: Iterable[tuple[int, Fraction]]) -> Term:
    """From literals that exclude one another."""
    by_amount = defaultdict(list)
    for literal, amount in cases:
        if amount and literal != FALSE:
            by_amount[amount].append(literal)
    return {circuit.any(literals): amount for amount, literals in by_amount.items()}


def multiplied(circuit: Circuit, total: Sum, factor: Term) -> Sum:
    terms = (
        term_of(circuit, ((circuit.both(a, b), x * y) for a, x in term.items() for b, y in factor.items()))
        for term in total.terms
    )
    return Sum(tuple(terms), total.opaque)


class Whole:
    """A sum as `offset + unit * (terms of positive whole amounts)`."""

    def __init__(self, circuit: Circuit, total: Sum) -> None:
        self._circuit = circuit
        self.offset = Fraction()
        terms = []
        for term in total.terms:
            if TRUE in term:
                self.offset += term[TRUE]
                continue
            cases = {**term}
            cases.setdefault(-circuit.any(term), Fraction())
            cases.pop(FALSE, None)
            least = min(cases.values())
            self.offset += least
            if raised := {literal: amount - least for literal, amount in cases.items() if amount != least}:
                terms.append(raised)
        amounts = [amount for term in terms for amount in term.values()]
        self.unit = Fraction(
            gcd(*(it.numerator for it in amounts)) or 1, lcm(*(it.denominator for it in amounts))
        )
        self.terms = [{it: int(amount / self.unit) for it, amount in term.items()} for term in terms]
        self.terms.sort(key=lambda term: -max(term.values()))
        self._bits: list[int] | None = None

    def value(self, holds: Callable[[int], bool]) -> int:
        return sum(amount for term in self.terms for it, amount in term.items() if holds(it))

    def at_most(self, limit: Fraction) -> int:
        return self.within(floor((limit - self.offset) / self.unit))

    def below(self, limit: Fraction) -> int:
        return self.within(-floor((self.offset - limit) / self.unit) - 1)

    def within(self, units: int) -> int:
        circuit, greatest = self._circuit, [max(term.values()) for term in self.terms]
        if units < 0 or units >= sum(greatest):
            return FALSE if units < 0 else TRUE
        if greatest[0] == 1 and len(greatest) * min(units, len(greatest) - units) <= 10 * MOST_NODES:
            return -circuit.at_least([circuit.any(term) for term in self.terms], units + 1)
        if self._bits is None and len(greatest) <= MOST_LEVELS:
            try:
                return self._diagram(units, [*accumulate(reversed(greatest), initial=0)][::-1])
            except OverflowError:
                pass
        fits = TRUE
        for place, bit in enumerate(self.bits()):
            fits = circuit.either(-bit, fits) if units >> place & 1 else circuit.both(-bit, fits)
        return fits if units < 1 << len(self.bits()) else TRUE

    def _diagram(self, units: int, remaining: list[int]) -> int:
        """Abío and others' construction: each node serves a whole interval of limits."""
        circuit, start = self._circuit, self._circuit.size
        levels: list[list[tuple[float, float, int]]] = [
            [(-inf, -1, FALSE), (most, inf, TRUE)] for most in remaining
        ]
        nodes = 0

        def node(level: int, limit: int) -> tuple[float, float, int]:
            nonlocal nodes
            known = levels[level][bisect_right(levels[level], (limit, inf, inf)) - 1]
            if limit <= known[1]:
                return known
            nodes += 1
            if nodes > MOST_NODES or circuit.size - start > MOST_NODES:
                raise OverflowError
            low, high, otherwise = node(level + 1, limit)
            needs = [otherwise]
            for literal, amount in self.terms[level].items():
                first, last, child = node(level + 1, limit - amount)
                low = max(low, first if first == -inf else first + amount)
                high = min(high, last if last == inf else last + amount)
                if child != otherwise:
                    needs.append(circuit.either(-literal, child))
            made = low, high, circuit.all(needs)
            insort(levels[level], made)
            return made

        return node(0, units)[2]

    def bits(self) -> list[int]:
        """The sum in binary, lowest first, by a network of adders."""
        if self._bits is None:
            circuit, columns = self._circuit, defaultdict[int, deque[int]](deque)
            for term in self.terms:
                for place in range(max(term.values()).bit_length()):
                    bit = circuit.any(it for it, amount in term.items() if amount >> place & 1)
                    columns[place] += [bit] * (bit != FALSE)
            self._bits = []
            while columns:
                column = columns.pop(len(self._bits), deque())
                while len(column) > 1:
                    a, b, c = column.popleft(), column.popleft(), column.popleft() if column else FALSE
                    column.append(circuit.same(circuit.same(a, b), c))
                    carry = circuit.any((circuit.both(a, b), circuit.both(a, c), circuit.both(b, c)))
                    columns[len(self._bits) + 1].append(carry)
                self._bits.append(column[0] if column else FALSE)
        return self._bits
