"""Racing writers, killed writers and a crashing server at full size: python benchmarks/trials.py"""

import sys
import tempfile
from collections import Counter
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from postgres_server import Server
from trials import kills, race


def report(title: str, outcomes: Counter) -> None:
    kinds = Counter(kind for kind, _ in outcomes.elements())
    landed = sum(landed for _, landed in outcomes.elements())
    during = ", ".join(f"{kind} {number}" for kind, number in kinds.most_common())
    print(f"{title}: {outcomes.total()} passed ({during}); {landed} landed unacknowledged", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Server() as server:
        files = (f"{folder}/{number}.db" for number in count())
        for name, fresh in (("SQLite", files.__next__), ("PostgreSQL", server.location)):
            print(
                f"{name}: 8 processes recorded 250 changes each in {race(fresh(), 8, 250):.1f} s", flush=True
            )
            report(f"{name}, kills", sum((kills(fresh(), folder, 8, seed) for seed in range(25)), Counter()))
        crashes = (kills(server.location(), folder, 8, seed, server) for seed in range(3))
        report("PostgreSQL, server crashes", sum(crashes, Counter()))


if __name__ == "__main__":
    main()
