"""Fuzz each decoder in turn, guided by coverage: python benchmarks/fuzz.py [SECONDS [TARGET...]]

Atheris keeps the inputs that reach new code. Half of its mutations are its own, and half know the input's syntax.
A fault is printed once for each place, with its input, and the run goes on. It needs the `fuzz` extra.
"""

import random
import re
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

NAMES = ("events", "derived", "dumps", "proofs", "change_files", "tables", "gbom", "uvl")
HANG_SECONDS = 20  # of processor time
MEGABYTES = 2_000


def hung(*_: object) -> None:
    raise RuntimeError("hung")


def fuzz(name: str, seconds: str, folder: str) -> None:
    """It ends the process."""
    import atheris

    atheris.instrument_imports(
        include=["ecstore"]
    ).__enter__()  # for good, as most modules load when first used
    import fuzzing

    target, faults = fuzzing.TARGETS[name](folder), set()
    (corpus := Path(folder, "corpus")).mkdir()
    for number, seed in enumerate(target.seeds):
        (corpus / str(number)).write_bytes(seed)
        target.decode(seed)

    def mutated(data: bytes, most: int, seed: int) -> bytes:
        return target.mutated(random.Random(seed), data)[:most] if seed % 2 else atheris.Mutate(data, most)

    def case(data: bytes) -> None:
        signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
        try:
            target.decode(data)
        except Exception as error:
            if (place := (type(error), *traceback.extract_tb(error.__traceback__)[-1][:2])) not in faults:
                faults.add(place)
                print(
                    f"FAULT on {data!r}\n", *traceback.format_exception(error, limit=-5), sep="", flush=True
                )
        signal.setitimer(signal.ITIMER_PROF, 0)

    signal.signal(signal.SIGPROF, hung)
    options = [
        f"-max_total_time={seconds}",
        "-max_len=20000",
        f"-rss_limit_mb={MEGABYTES}",
        f"-artifact_prefix={folder}/",
    ]
    atheris.Setup([sys.argv[0], str(corpus), *options], case, custom_mutator=mutated)
    atheris.Fuzz()


def main(seconds: str = "300", *names: str) -> bool:
    """Whether anything was found."""
    found = False
    for name in names or NAMES:
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(
                [sys.executable, __file__, "--one", name, seconds, folder],
                capture_output=True,
                text=True,
                errors="replace",
            )
        first, last = (re.search(rf"#(\d+)\s+{it}\s+cov: (\d+)", done.stderr) for it in ("INITED", "DONE"))
        faults = done.stdout.count("FAULT on ")
        print(done.stdout, end="")
        if first and last:
            print(
                f"{name}: {int(last[1]):,} cases, edges from {first[2]} to {last[2]}, {faults} faults",
                flush=True,
            )
        else:
            print(f"{name} crashed:\n{done.stderr[-3000:]}", flush=True)
        found = found or faults > 0 or not last
    return found


if __name__ == "__main__":
    sys.exit(fuzz(*sys.argv[2:]) if sys.argv[1:2] == ["--one"] else main(*sys.argv[1:]))
