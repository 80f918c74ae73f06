"""Clients read random parts on random dates from a server on loopback. Each asks again as soon as it has an answer."""

import json
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import date
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from statistics import median
from typing import NamedTuple

from plant import number
from rows import Row, agree
from sides import HERE, Sides
from timing import ECSTORE, run

CLIENTS = 20
CHECKED = 20  # replies of each kind
ONE_LEVEL, WHERE_USED, TOTAL = (
    "/api/bom?levels=1&",
    "/api/where-used?levels=1&",
    "/api/bom?total=true&limit=10000&",
)
MIXED = (
    ONE_LEVEL,
    WHERE_USED,
    TOTAL,
    "/api/bom?limit=1000&",
    "/api/cost?breakdown=true&",
    "/api/blame?limit=1000&",
)


class Server(NamedTuple):
    process: int
    address: str
    tokens: list[str]  # the last is the writer's

    def connect(self) -> closing[HTTPConnection]:
        return closing(HTTPConnection(self.address, timeout=120))

    def ask(self, connection: HTTPConnection, client: int, path: str, body: str | None = None) -> bytes:
        headers = {"Authorization": f"Bearer {self.tokens[client]}", "Content-Type": "application/json"}
        connection.request("POST" if body else "GET", path, body, headers)
        reply = connection.getresponse()
        content = reply.read()
        if reply.status != 200:
            raise SystemExit(f"{path}: {reply.status} {content.decode()}")
        return content


class Load(NamedTuple):
    rate: float  # reads a second
    latency: float  # their median
    megabytes: float  # at the peak


def against_the_release(sides: Sides) -> Iterator[Row]:
    loads, answers = [], []
    for store, checkout in ((sides.work.store, None), (sides.released_store, sides.release)):
        with _ecstore(sides, store, checkout) as server:
            answers.append(_answers(sides, server, TOTAL, "part"))
            loads.append(_loaded(sides, server, MIXED, partial(_write, sides, server)))
    agree("the servers", *answers)
    ours, theirs = loads
    yield Row("server, 20 readers and a writer", ours.rate, "the release", theirs.rate, 4, "reads/s")
    yield Row("their median wait", ours.latency, "the release", theirs.latency, None)
    yield Row("the server's peak memory", ours.megabytes, "the release", theirs.megabytes, 1, "MB")


def against_fastapi(sides: Sides) -> Iterator[Row]:
    kinds = {
        "one level": (ONE_LEVEL, "/bom?", "part"),
        "where-used": (WHERE_USED, "/where-used?", "parent"),
        "total BOM": (TOTAL, "/total?", "part"),
    }
    peer = (sys.executable, HERE / "fastapi_peer.py", sides.table)
    with _ecstore(sides, sides.work.store, None) as ours, _serving(peer, None, [""] * CLIENTS) as theirs:
        for name, (own, other, column) in kinds.items():
            agree(name, _answers(sides, ours, own, column), _answers(sides, theirs, other, "part"))
        cases = {"the three mixed": [it[:2] for it in kinds.values()]} | {
            name: [it[:2]] for name, it in kinds.items()
        }
        for name, pairs in cases.items():
            loads = [
                _loaded(sides, *it, share=0.4)
                for it in zip((ours, theirs), zip(*pairs, strict=True), strict=True)
            ]
            yield Row(f"server, {name}", loads[0].rate, "FastAPI on SQLite", loads[1].rate, 1, "reads/s")


@contextmanager
def _ecstore(sides: Sides, store: Path, checkout: Path | None) -> Iterator[Server]:
    copy = sides.work.scratch("served.db", store)
    script = (
        f"import ecstore; store = ecstore.open({str(copy)!r}); "
        f"print(*(store.add_user(f'client-{{it}}', 'engineer', author='benchmark') for it in range({CLIENTS + 1})))"
    )
    tokens = run(sys.executable, "-c", script, cwd=checkout).output.split()
    with _serving((*ECSTORE, "serve", "--store", copy, "--port", "0"), checkout, tokens) as server:
        yield server


@contextmanager
def _serving(command: Sequence[object], checkout: Path | None, tokens: list[str]) -> Iterator[Server]:
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, cwd=checkout
    ) as process:
        try:
            yield Server(
                process.pid, process.stdout.readline().strip().removeprefix("Serving on http://"), tokens
            )
        finally:
            process.terminate()


def _answers(sides: Sides, server: Server, route: str, column: str) -> dict[tuple[str, date, str], float]:
    """For assemblies low enough to fit one page."""
    with server.connect() as connection:
        return {
            (part, day, row[column]): float(row["quantity"])
            for part, day in sides.work.samples(CHECKED, tier=4)
            for row in json.loads(server.ask(connection, 0, f"{route}part={part}&as_of={day}"))["rows"]
        }


def _loaded(
    sides: Sides,
    server: Server,
    routes: Sequence[str],
    writer: Callable[[float], None] | None = None,
    share: float = 1,
) -> Load:
    """The first quarter of the time, in which workers start and caches fill, is left out."""
    seconds = sides.seconds * share
    start, peak = time.monotonic() + seconds / 3, 0.0
    with ThreadPoolExecutor(CLIENTS + 1) as pool:
        runs = [
            pool.submit(_read, sides, server, it, routes, start, start + seconds) for it in range(CLIENTS)
        ]
        writing = writer and pool.submit(writer, start + seconds)
        while not all(it.done() for it in runs):
            peak = max(peak, _resident_megabytes(server.process))
            time.sleep(0.5)
        waits = [wait for it in runs for wait in it.result()]
        if writing:
            writing.result()
    return Load(len(waits) / seconds, median(waits or [seconds]), peak)


def _read(
    sides: Sides, server: Server, client: int, routes: Sequence[str], start: float, end: float
) -> list[float]:
    draw, waits = random.Random(client), []
    with server.connect() as connection:
        while (began := time.monotonic()) < end:
            ((part, day),) = sides.work.anywhere(1, made=True, seed=draw.getrandbits(32))
            server.ask(connection, client, f"{draw.choice(routes)}part={part}&as_of={day}")
            if start <= (now := time.monotonic()) < end:
                waits.append(now - began)
    return waits


def _write(sides: Sides, server: Server, end: float) -> None:
    """Twice a second at most."""
    draw, bought = random.Random(1), sides.work.tiers[-1]
    with server.connect() as connection:
        while time.monotonic() < end:
            parent, part = number(draw.randrange(bought.start)), number(draw.choice(bought))
            line = {"parent": parent, "part": part, "quantity": draw.randint(1, 9)}
            server.ask(connection, -1, "/api/changes", json.dumps({"set": [line]}))
            time.sleep(0.5)


def _resident_megabytes(server: int) -> float:
    """Of the server and its workers together. Pages that they share count once for each."""
    listing = subprocess.run(
        ["ps", "-A", "-o", "pid=,ppid=,rss="], capture_output=True, text=True, check=True
    )
    rows = [[*map(int, line.split())] for line in listing.stdout.splitlines()]
    return sum(size for *family, size in rows if server in family) * 1024 / 1e6
