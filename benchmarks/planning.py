"""A time-phased net plan for every final product of the plant, over 52 weeks.

    python benchmarks/planning.py STORE [--products N] [--weeks N] [OPTION]...

STORE holds the plant (see plant.py), and is only read. Each product is wanted every week from 2024-07-01, so
the changes of 2024 and 2025 phase in. The whole command is timed, with its CSV sent down a pipe and counted.
Other options, such as `--as-of 2025-01-01`, are passed on to it.
"""

import argparse
import random
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from plant import number
from timing import ECSTORE, megabytes

FIRST_DUE = date(2024, 7, 1)


def measure(store: Path, products: int, weeks: int, options: list[str]) -> None:
    draw = random.Random(1)
    rows = [
        f"{number(product)},{draw.randint(1, 20)},{FIRST_DUE + timedelta(weeks=week)}\n"
        for product in range(products)
        for week in range(weeks)
    ]
    with tempfile.TemporaryDirectory() as folder:
        demand = Path(folder, "demand.csv")
        demand.write_text("part,quantity,due\n" + "".join(rows))
        command = [*ECSTORE, "requirements", str(demand), "--store", str(store)]
        command += ["--time-phased", "--method", "net", "--format", "csv", *options]
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            assert process.stdout
            lines = size = 0
            while chunk := process.stdout.read(1 << 20):
                lines, size = lines + chunk.count(b"\n"), size + len(chunk)
    if process.returncode:
        sys.exit(process.returncode)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds, cpu = time.perf_counter() - began, used.ru_utime + used.ru_stime
    print(f"{len(rows):,} demands, {lines - 1:,} orders, {size / 1e6:,.0f} MB of CSV")
    print(f"{seconds:.1f} s ({cpu:.1f} s of CPU), {megabytes(used):,.0f} MB at peak")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("store", type=Path)
    parser.add_argument("--products", type=int, default=500)
    parser.add_argument("--weeks", type=int, default=52)
    known, others = parser.parse_known_args()
    measure(**vars(known), options=others)
