"""Clients read random parts on random dates from `ecstore serve`, while one records changes.

    python benchmarks/web.py PLANT.db [--clients 20] [--seconds 60] [--workers 4]

PLANT.db is the plant, as benchmarks/compare.py leaves it. It is copied, and the copy is served on loopback.
Each client asks again as soon as it has an answer, so a latency includes the wait for a worker.
"""

import argparse
import json
import random
import shutil
import subprocess
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from decimal import Decimal
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from plant import DAYS, FIRST_DAY, Plant, number
from timing import ECSTORE

import ecstore

READS = {
    "one level": "bom?levels=1",
    "tree, first page": "bom?limit=1000",
    "total BOM": "bom?total=true&limit=10000",
    "where-used": "where-used?levels=1",
    "cost breakdown": "cost?breakdown=true",
    "blame": "blame?limit=1000",
}
CHECKED = 3  # total BOMs of each client, which are compared with the library's afterwards


class Exchange(NamedTuple):
    kind: str
    seconds: float
    status: int
    kept: tuple[str, bytes] | None  # the part and the reply


def client(address: str, token: str, seed: int, plant: Plant, until: float) -> list[Exchange]:
    """Client 0 writes, twice a second at most."""
    draw, done, unchecked = random.Random(seed), [], CHECKED
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    with closing(HTTPConnection(address, timeout=120)) as connection:
        while time.monotonic() < until:
            part, day = number(draw.choice(plant.made)[0]), FIRST_DAY + timedelta(draw.randrange(DAYS))
            kind, start = draw.choice(list(READS)) if seed else "record", time.perf_counter()
            if seed:
                connection.request("GET", f"/api/{READS[kind]}&part={part}&as_of={day}", headers=headers)
            else:
                line = {
                    "parent": part,
                    "part": number(draw.choice(plant.bought)),
                    "quantity": draw.randint(1, 9),
                }
                connection.request("POST", "/api/changes", json.dumps({"set": [line]}), headers)
            reply = connection.getresponse()
            content = reply.read()
            keep = kind == "total BOM" and reply.status == 200 and unchecked > 0
            unchecked -= keep
            done.append(
                Exchange(kind, time.perf_counter() - start, reply.status, (part, content) if keep else None)
            )
            time.sleep(0 if seed else 0.5)
    return done


def resident_megabytes(server: int) -> float:
    """Of the server and its workers together. Pages that they share count once for each."""
    listing = subprocess.run(
        ["ps", "-A", "-o", "pid=,ppid=,rss="], capture_output=True, text=True, check=True
    )
    rows = [[*map(int, line.split())] for line in listing.stdout.splitlines()]
    return sum(size for *family, size in rows if server in family) * 1024 / 1e6


def check(store: ecstore.Store, part: str, content: bytes) -> None:
    reply = json.loads(content)
    version = store.version(as_of=reply["version"]["as_of"], known_at=reply["version"]["position"])
    served = [(row["part"], Decimal(row["quantity"])) for row in reply["rows"]]
    if served != list(version.total_bom(part).items())[:10_000]:
        raise SystemExit(f"the server's total BOM of {part} on {version} is not the library's")


def report(exchanges: list[Exchange]) -> None:
    times = defaultdict(list)
    for kind, seconds, _, _ in exchanges:
        for name in (kind,) if kind == "record" else (kind, "all reads"):
            times[name].append(seconds * 1000)
    print("| request | count | median, ms | 99th percentile, ms |\n|---|--:|--:|--:|")
    for name in (*READS, "all reads", "record"):
        if own := sorted(times[name]):
            print(f"| {name} | {len(own):,} | {own[len(own) // 2]:,.0f} | {own[len(own) * 99 // 100]:,.0f} |")


def main(source: Path, parts: int, clients: int, seconds: float, workers: int) -> None:
    with TemporaryDirectory() as folder, ecstore.open(copy := shutil.copy(source, folder)) as store:
        plant = Plant(parts)
        tokens = [
            store.add_user(f"client-{it}", "viewer" if it else "engineer", author="benchmark")
            for it in range(clients + 1)
        ]
        words = [*ECSTORE, "serve", "--store", copy, "--port", "0", "--workers", str(workers)]
        with (
            subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server,
            ThreadPoolExecutor(len(tokens)) as pool,
        ):
            try:
                address = server.stdout.readline().strip().removeprefix("Serving on http://")
                until, peak = time.monotonic() + seconds, 0.0
                runs = [
                    pool.submit(client, address, token, seed, plant, until)
                    for seed, token in enumerate(tokens)
                ]
                while not all(run.done() for run in runs):
                    peak = max(peak, resident_megabytes(server.pid))
                    time.sleep(0.5)
                exchanges = [it for run in runs for it in run.result()]
            finally:
                server.terminate()
        report(exchanges)
        errors = [it.status for it in exchanges if it.status != 200]
        print(f"\n{len(errors)} errors, and {peak:,.0f} MB at the peak", flush=True)
        for part, content in (kept := [it.kept for it in exchanges if it.kept]):
            check(store, part, content)
        print(f"{len(kept)} total BOMs agree with the library's")
        if errors:
            raise SystemExit(f"the statuses were {sorted(set(errors))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, metavar="PLANT.db")
    for option, default in (("--parts", 100_000), ("--clients", 20), ("--seconds", 60), ("--workers", 4)):
        parser.add_argument(option, type=int, default=default)
    main(**vars(parser.parse_args()))
