"""The exact number of solutions, by splitting pieces on a variable and remembering each piece met.

Where that takes long, the Ganak model counter runs beside it, if it is installed, and the first to finish answers.
"""

from collections import Counter
from collections.abc import Generator
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import chain
from math import prod

from ecstore.generation.solving.circuit import Clause
from ecstore.generation.solving.pieces import Piece, Remainder, reduced
from ecstore.generation.solving.search import Clock

HEAD_START = 150_000  # clauses to split before Ganak is started
MOST_REMEMBERED = 5_000_000  # clauses


def counted(remainder: Remainder, variables: int, clock: Clock) -> int:
    for piece in remainder.pieces:
        if piece.count is None:
            piece.count = _raced(piece, clock)
    return prod(piece.count or 0 for piece in remainder.pieces) << _free(remainder, variables)


def _free(remainder: Remainder, variables: int) -> int:
    return variables - len(remainder.fixed) - sum(len(piece.variables) for piece in remainder.pieces)


def _raced(piece: Piece, clock: Clock) -> int:
    steps, work, ganak, started = _split(piece), 0, None, False
    with ExitStack() as stack:
        while True:
            clock.tick()
            if not started and work >= HEAD_START:
                started = True
                if find_spec("pyganak"):
                    from ecstore.generation.solving.ganak import counting

                    ganak = stack.enter_context(counting(piece))
            if ganak and (count := ganak()) is not None:
                return count
            try:
                work += next(steps)
            except StopIteration as stop:
                return int(stop.value)


def _split(whole: Piece) -> Generator[int, None, int]:
    """Yields the work of each step. It keeps its own stack, as a piece may have thousands of variables."""
    known: dict[frozenset[Clause], int] = {}
    stack, count, held = [(frozenset(whole.clauses), _branches(whole))], None, 0
    while True:
        key, branches = stack[-1]
        try:
            piece = next(branches) if count is None else branches.send(count)
        except StopIteration as stop:
            stack.pop()
            if not stack:
                return int(stop.value)
            if (held := held + len(key)) > MOST_REMEMBERED:
                known, held = {}, 0
            count = known[key] = stop.value
            continue
        key = frozenset(piece.clauses)
        count = known.get(key) if len(key) > 1 else (1 << len(piece.variables)) - 1
        if count is None:
            stack.append((key, _branches(piece)))
            yield len(key)


def _branches(piece: Piece) -> Generator[Piece, int, int]:
    """Yields each smaller piece, and is sent its count."""
    ((variable, _),) = Counter(map(abs, chain.from_iterable(piece.clauses))).most_common(1)
    total = 0
    for literal in (variable, -variable):
        if rest := reduced(piece.clauses, [literal], settled=False):
            count = 1 << _free(rest, len(piece.variables))
            for smaller in rest.pieces:
                count = count and count * (yield smaller)
            total += count
    return total
