"""The Ganak model counter. It cannot be interrupted, so it runs in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from tempfile import TemporaryFile

from ecstore.generation.solving.pieces import Piece

# Its input stays open while it is wanted, so it ends with its parent, however that ends.
_PROGRAM = """
import json, os, sys, threading
size, clauses = json.loads(sys.stdin.readline())
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
import pyganak
counter = pyganak.Counter()
counter.new_vars(size)
counter.add_clauses(clauses)
print("\\n" + hex(counter.count()))
"""


@contextmanager
def counting(piece: Piece) -> Iterator[Callable[[], int | None]]:
    """Gives a function that returns the count, or None until there is one."""
    command = [sys.executable, "-P", "-c", _PROGRAM]
    with (
        TemporaryFile("w+") as answer,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=answer, stderr=subprocess.DEVNULL) as process,
    ):

        def count() -> int | None:
            if process.poll() != 0:
                return None
            answer.seek(0)
            return int(answer.read().split()[-1], 16)

        try:
            assert process.stdin
            with suppress(BrokenPipeError):  # it never answers, then
                process.stdin.write(json.dumps((len(piece.variables), piece.renumbered())).encode() + b"\n")
                process.stdin.flush()
            yield count
        finally:
            process.kill()
