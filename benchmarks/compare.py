"""ecstore beside the fastest alternatives and its own last release, on the plant. `make bench` runs this.

    python benchmarks/compare.py [ROW]... [--work FOLDER] [--parts N] [--changes N] [--samples N] [--seconds N]

Without ROWs it measures all of them. A work folder keeps the plant and its databases for the next run.
The sides run by turns on the same random parts and dates, and the run stops if their answers differ.
docs/performance.md says what each row times.
"""

import argparse
import os
import platform
from pathlib import Path
from tempfile import TemporaryDirectory

import branches
import commands
import queries
import rows
import shapes
import web
import writes
from sides import Sides
from workspace import Workspace

ROWS = {
    "import": writes.importing,
    "one-level": queries.one_level,
    "bom": queries.total_bom,
    "where-used": queries.total_where_used,
    "cost": queries.costs,
    "commit": writes.commit,
    "review": writes.review,
    "process": commands.total_bom,
    "export": commands.export,
    "search": commands.search,
    "plan": commands.plan,
    "server": web.against_the_release,
    "routes": web.against_fastapi,
    "tenfold": shapes.tenfold,
    "aircraft": shapes.aircraft,
    "orders": branches.orders,
    "million": writes.million,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--work", type=Path)
    for option, default in {"parts": 100_000, "changes": 100_000, "samples": 11, "seconds": 20}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    asked = parser.parse_args()
    if unknown := set(asked.rows) - ROWS.keys():
        parser.error(f"no row is called {min(unknown)}; choose from {', '.join(ROWS)}")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}\n")
    print(rows.HEADER, flush=True)
    with TemporaryDirectory() as folder:
        work = Workspace(asked.work or Path(folder), asked.parts, asked.changes)
        sides = Sides(work, asked.samples, asked.seconds)
        for name in asked.rows or ROWS:
            for row in ROWS[name](sides):
                print(row, flush=True)
    print("\nAll answers agree.")


if __name__ == "__main__":
    main()
