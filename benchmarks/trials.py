"""Racing writers, killed writers and a crashing server at full size: python benchmarks/trials.py [KILLS [DATABASE]]"""

import sys
import tempfile
from collections import Counter
from itertools import count
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from postgres_server import Server
from trials import kills, race

ROUNDS = 4  # kills on one store


def report(title: str, outcomes: Counter) -> None:
    kinds = Counter(kind for kind, _ in outcomes.elements())
    landed = sum(landed for _, landed in outcomes.elements())
    during = ", ".join(f"{kind} {number}" for kind, number in kinds.most_common())
    print(f"{title}: {outcomes.total()} passed ({during}); {landed} landed unacknowledged", flush=True)


def main(total: int = 2_000, only: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder, Server() as server, server.pooler() as pooler:
        files = (f"{folder}/{number}.db" for number in count())
        for name, fresh in (("SQLite", files.__next__), ("PostgreSQL through PgBouncer", pooler.location)):
            if name.startswith(only):
                print(
                    f"{name}: 8 processes made 250 changes each in {race(fresh(), 8, 250):.1f} s", flush=True
                )
                rounds = (kills(fresh(), folder, ROUNDS, seed) for seed in range(total // ROUNDS))
                report(f"{name}, kills", sum(rounds, Counter()))
        if "PostgreSQL".startswith(only):
            crashes = (kills(server.location(), folder, ROUNDS, seed, server) for seed in range(9))
            report("PostgreSQL, server crashes", sum(crashes, Counter()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
