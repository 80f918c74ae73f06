"""Random overlapping changes against the naive model: python benchmarks/histories.py [COUNT [FIRST_SEED]]"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

TESTS = Path(__file__).parent.parent / "tests"
sys.path[:0] = [str(TESTS), str(TESTS / "history")]

from test_overlapping_changes import Difference, Tally, described, explore, shrunk  # noqa: E402

SHOWN = 3  # shrunk histories for each kind of difference


def ranking(title: str, counts: Counter) -> None:
    print(f"\n{title}: {counts.total()}")
    for text, number in counts.most_common(12):
        print(f"{number:8}  {text}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=1000)
    parser.add_argument("first", type=int, nargs="?", default=0)
    given = parser.parse_args()
    tally, kinds, start = Tally(), Counter(), time.perf_counter()
    for seed in range(given.first, given.first + given.count):
        try:
            explore(seed, tally)
        except Difference as difference:
            kinds[difference.kind] += 1
            text = described(shrunk(difference)) if kinds[difference.kind] <= SHOWN else difference.kind
            print(f"seed {seed}: {text}\n", flush=True)
    counts, writes = tally.counts, tally.counts["writes"]
    print(f"{given.count} histories, {writes} writes, {time.perf_counter() - start:.0f} s")
    print(f"histories with a refused write: {counts['histories with a refusal'] / given.count:.1%}")
    print(f"writes refused: {tally.refusals.total() / writes:.1%}")
    print(f"writes with a conflict, then resolved: {counts['conflicts'] / writes:.1%}")
    print(
        f"writes for which the model allows several results: {counts['writes with an open part'] / writes:.1%}"
    )
    ranking("Refusals", tally.refusals)
    ranking("Left open by the design", tally.open)
    ranking("Differences", kinds)
    return bool(kinds)


if __name__ == "__main__":
    sys.exit(main())
