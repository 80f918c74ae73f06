"""Importing, checking and counting the public feature models, each as a command of its own.

    python benchmarks/feature_models.py FOLDER

FOLDER holds the UVL files of the SoftVarE group's feature model benchmark. The figures must be the published ones.
"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

# Core and dead features, and the first digits and length of the count
PUBLISHED = {
    "pc-richmond": (9, 0, "554424990964054425600", 21),
    "FinancialServices01_2018-05-09": (22, 0, "97451212554676", 14),
    "automotive01": (100, 195, "52785392198", 211),
    "automotive2_2_4": (1777, 10, None, None),
}


def timed(store: Path, *words: str) -> str:
    start = time.perf_counter()
    command = [sys.executable, "-m", "ecstore", "--store", str(store), *words]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    print(f"  {'count' if '--count' in words else words[0]}: {time.perf_counter() - start:.1f} s", flush=True)
    return printed


def main(folder: Path) -> None:
    for name, (core, dead, start, digits) in PUBLISHED.items():
        print(name)
        with TemporaryDirectory() as scratch:
            store = Path(scratch) / "models.db"
            timed(store, "init")
            timed(store, "import", str(folder / f"{name}.uvl"))
            rows = timed(store, "options", name, "--format", "csv")
            assert (rows.count(",yes,implied"), rows.count(",yes,excluded")) == (core, dead)
            if start:
                count = timed(store, "options", name, "--count", "--time-limit", "300").strip()
                assert count.startswith(start) and len(count) == digits


if __name__ == "__main__":
    main(Path(sys.argv[1]))
