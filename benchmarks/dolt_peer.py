"""A versioned database: DoltLite, with one commit for each change.

    python benchmarks/dolt_peer.py DATABASE CHANGES.csv COUNT

commits the first load. Then, for each number that it reads, it commits so many of the next COUNT changes and prints
their seconds as JSON. Last it prints the bytes by which they grew the file, once compacted, and the lines that result.
It has a process to itself, because it takes the place of SQLite.
"""

import doltlite  # noqa: F401

# isort: split
import json
import sqlite3
import sys
from itertools import islice
from pathlib import Path

import plant
from timing import timed


def commit(database: sqlite3.Connection, change: plant.Change) -> None:
    database.execute("BEGIN")
    for edit in change.edits:
        if edit[2] == "0":
            database.execute("DELETE FROM line WHERE parent = ? AND component = ?", edit[:2])
        else:
            database.execute("INSERT OR REPLACE INTO line VALUES (?, ?, ?)", edit)
    database.execute("SELECT dolt_commit('-A', '--allow-empty', '-m', ?)", (change.id,))
    database.commit()


def serve(path: Path, source: Path, count: int) -> None:
    first, *changes = plant.read_changes(source, count)
    database = sqlite3.connect(path, isolation_level=None)
    database.execute("PRAGMA synchronous = FULL")
    database.execute(
        "CREATE TABLE line (parent TEXT, component TEXT, quantity REAL, PRIMARY KEY (parent, component))"
    )
    commit(database, first)
    database.execute("SELECT dolt_gc()")
    before = path.stat().st_size
    del first
    waiting = iter(changes)
    for line in sys.stdin:
        print(json.dumps([timed(commit, database, it)[0] for it in islice(waiting, int(line))]), flush=True)
    database.execute("SELECT dolt_gc()")
    lines = database.execute("SELECT * FROM line").fetchall()
    print(json.dumps([path.stat().st_size - before, lines]))


if __name__ == "__main__":
    serve(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
