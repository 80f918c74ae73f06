"""Fuzz each decoder in turn: python benchmarks/fuzz.py [SECONDS [TARGET...]]"""

import resource
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import fuzzing

HANG_SECONDS = 10  # of processor time
MEMORY_BYTES = 2 << 30


def hung(*_: object) -> None:
    raise RuntimeError("hung")


def fuzz(name: str, seconds: float) -> int:
    faults, seed, end = set(), 0, time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as folder:
        case = fuzzing.TARGETS[name](folder)
        while time.monotonic() < end:
            signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
            try:
                fuzzing.run(case, seed)
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                if (place := (type(error), *frames[-1][:2])) not in faults:
                    faults.add(place)
                    print(*traceback.format_exception(error, limit=-4, chain=False), sep="", flush=True)
            seed += 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(f"{name}: {seed:,} cases, {len(faults)} faults, {peak} MB at most so far", flush=True)
    return len(faults)


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, hung)
    seconds = float(sys.argv[1]) if sys.argv[1:] else 120
    faults = sum(fuzz(name, seconds) for name in sys.argv[2:] or fuzzing.TARGETS)
    signal.setitimer(signal.ITIMER_PROF, 0)
    sys.exit(faults > 0)
