"""The Ganak model counter. It cannot be interrupted, so it runs in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryFile

from ecstore.generation.solving.pieces import Piece

_PROGRAM = """
import json, sys, pyganak
size, clauses = json.load(sys.stdin)
counter = pyganak.Counter()
counter.new_vars(size)
counter.add_clauses(clauses)
print("\\n" + hex(counter.count()))
"""


@contextmanager
def counting(piece: Piece) -> Iterator[Callable[[], int | None]]:
    """Gives a function that returns the count, or None until there is one."""
    with TemporaryFile("w+") as request, TemporaryFile("w+") as answer:
        json.dump((len(piece.variables), piece.renumbered()), request)
        request.seek(0)
        command = [sys.executable, "-P", "-c", _PROGRAM]
        with subprocess.Popen(command, stdin=request, stdout=answer, stderr=subprocess.DEVNULL) as process:

            def count() -> int | None:
                if process.poll() != 0:
                    return None
                answer.seek(0)
                return int(answer.read().split()[-1], 16)

            try:
                yield count
            finally:
                process.kill()
