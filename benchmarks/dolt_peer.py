"""A versioned database: DoltLite, with one commit for each change.

    python benchmarks/dolt_peer.py DATABASE CHANGES.csv COUNT

commits the first load and then COUNT changes, and prints JSON: the seconds of each, the bytes by which they grew
the file, and the lines that result. It has a process to itself, because it takes the place of SQLite.
"""

import doltlite  # noqa: F401

# isort: split
import json
import sqlite3
import sys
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


def measure(path: Path, source: Path, count: int) -> dict[str, object]:
    first, *changes = plant.read_changes(source, count)
    database = sqlite3.connect(path, isolation_level=None)
    database.execute("PRAGMA synchronous = FULL")
    database.execute(
        "CREATE TABLE line (parent TEXT, component TEXT, quantity REAL, PRIMARY KEY (parent, component))"
    )
    commit(database, first)
    database.execute("SELECT dolt_gc()")
    before = path.stat().st_size
    seconds = [timed(commit, database, change)[0] for change in changes]
    database.execute("SELECT dolt_gc()")
    lines = database.execute("SELECT * FROM line").fetchall()
    return {"seconds": seconds, "bytes": path.stat().st_size - before, "lines": lines}


if __name__ == "__main__":
    json.dump(measure(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])), sys.stdout)
