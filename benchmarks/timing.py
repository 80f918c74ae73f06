"""Clocks for the benchmarks: a call in this process, or a whole command with its peak memory."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple, TypeVar

Answer = TypeVar("Answer")
ECSTORE = (sys.executable, "-m", "ecstore")


class Run(NamedTuple):
    seconds: float  # by the clock
    cpu: float
    megabytes: float  # resident, at the peak
    output: str


def timed(work: Callable[..., Answer], *arguments: object) -> tuple[float, Answer]:
    """Seconds by the clock, and the answer."""
    start = time.perf_counter()
    answer = work(*arguments)
    return time.perf_counter() - start, answer


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    """Processor time, with that of any command that `work` runs."""

    def spent() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = spent()
    work(*arguments)
    return spent() - start


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def run(*command: object, cwd: Path | None = None, digest: bool = False) -> Run:
    """A child starts with its parent's peak memory, so the command is started by a small go-between.

    With `digest`, the output is too long to hand back: its number of rows and its hash stand for it.
    """
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED", "ECSTORE_STORE")
    }
    words = [sys.executable, __file__, digest * "digest", *map(str, command)]
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(words[3:])} failed:\n{done.stderr}")
    return Run(*json.loads(done.stdout))


def _go_between(digest: str, *command: str) -> None:
    with TemporaryFile() as output:
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=output) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        text = _digest(output) if digest else output.read().decode()
        json.dump([seconds, usage.ru_utime + usage.ru_stime, megabytes(usage), text], sys.stdout)
    sys.exit(bool(status))


def _digest(output: BinaryIO) -> str:
    lines, hashed = 0, sha256()
    while chunk := output.read(1 << 20):
        lines += chunk.count(b"\n")
        hashed.update(chunk)
    return f"{lines - 1:,} {hashed.hexdigest()}"


if __name__ == "__main__":
    _go_between(*sys.argv[1:])
