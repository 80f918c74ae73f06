"""The exact number of solutions: small pieces are listed, and the others go to the Ganak model counter."""

import json
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from math import prod
from tempfile import TemporaryFile

from ecstore.errors import EcstoreError
from ecstore.generation.solving.pieces import Piece, Remainder
from ecstore.generation.solving.search import Clock, new_solver, solved

MOST_LISTED = 200
MOST_LISTED_ALONE = 20_000  # where Ganak is not installed

# Ganak cannot be interrupted, so it runs in a process of its own.
_COUNTER = """
import json, sys, pyganak
for size, clauses in json.load(sys.stdin):
    counter = pyganak.Counter()
    counter.new_vars(size)
    counter.add_clauses(clauses)
    print("\\ncount", hex(counter.count()), flush=True)
"""


def counted(remainder: Remainder, variables: int, clock: Clock) -> int:
    pieces, installed = remainder.pieces, find_spec("pyganak") is not None
    for piece in pieces:
        if piece.count is None:
            piece.count = _listed(piece, MOST_LISTED if installed else MOST_LISTED_ALONE, clock)
    if large := [piece for piece in pieces if piece.count is None]:
        if not installed:
            raise EcstoreError(
                "counting this many variants needs the Ganak model counter; install ecstore[count]"
            )
        for piece, count in zip(large, _by_ganak(large, clock), strict=True):
            piece.count = count
    free = variables - len(remainder.fixed) - sum(len(piece.variables) for piece in pieces)
    return prod(piece.count or 0 for piece in pieces) << free


def _listed(piece: Piece, most: int, clock: Clock) -> int | None:
    with new_solver() as solver:
        solver.append_formula(piece.renumbered())
        for count in range(most + 1):
            if not solved(solver, (), clock):
                return count
            solver.add_clause([-it for it in solver.get_model()])
    return None


def _by_ganak(pieces: list[Piece], clock: Clock) -> list[int]:
    with TemporaryFile("w+") as request:
        json.dump([(len(piece.variables), piece.renumbered()) for piece in pieces], request)
        request.seek(0)
        command, output = [sys.executable, "-P", "-c", _COUNTER], None
        with subprocess.Popen(
            command, stdin=request, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ) as process:
            try:
                while output is None:
                    clock.tick()
                    with suppress(subprocess.TimeoutExpired):
                        output = process.communicate(timeout=0.1)[0]
            finally:
                process.kill()
    counts = [int(line.split()[1], 16) for line in output.splitlines() if line.startswith("count 0x")]
    if len(counts) != len(pieces):
        said = output.strip().rpartition("\n")[2] or f"status {process.returncode}"
        raise EcstoreError(f"the model counter failed ({said}); make more choices, and count again")
    return counts
