"""The usual alternative: a table of lines with validity dates, and recursive queries. Quantities are floats.

    python benchmarks/sqlite_peer.py DATABASE load PARTS.csv CHANGES.csv
    python benchmarks/sqlite_peer.py DATABASE bom PART DATE

It is timed as a whole process, so it imports no more than it needs.
"""

import csv
import sqlite3
import sys
from datetime import date

FOREVER = date.max.toordinal()

TABLES = """
PRAGMA cache_size = -500000;
CREATE TABLE part (part TEXT PRIMARY KEY, description TEXT, cost REAL, lead_time INT, stock INT) WITHOUT ROWID;
CREATE TABLE line (
    parent TEXT, component TEXT, first_day INT, last_day INT, quantity REAL,
    PRIMARY KEY (parent, component, first_day)
) WITHOUT ROWID;
"""
INDEX = (
    "CREATE INDEX used ON line (component, first_day, last_day, quantity)"  # the key makes it cover parent
)

WALK = """
WITH RECURSIVE walk (part, quantity) AS (
    SELECT :part, 1.0
    UNION ALL
    SELECT line.{to}, walk.quantity * line.quantity
    FROM walk CROSS JOIN line ON line.{start} = walk.part
    WHERE first_day <= :day AND last_day >= :day
)
SELECT part, sum(quantity) FROM walk WHERE part != :part GROUP BY part ORDER BY part
"""
TOTAL_BOM = WALK.format(start="parent", to="component")
TOTAL_WHERE_USED = WALK.format(start="component", to="parent")
IN_FORCE = "first_day <= :day AND last_day >= :day"
BOM = f"SELECT component, quantity FROM line WHERE parent = :part AND {IN_FORCE} ORDER BY component"
WHERE_USED = f"SELECT parent, quantity FROM line WHERE component = :part AND {IN_FORCE} ORDER BY parent"
LINES = f"SELECT parent, component, quantity FROM line WHERE {IN_FORCE}"


def intervals(changes: str) -> list[tuple[str, str, int, int, float]]:
    """The rows of `line`, in key order. An edit holds until the day before the next edit of its line."""
    with open(changes, newline="") as file:  # noqa: PTH123
        rows = csv.reader(file)
        next(rows)
        edits = sorted(
            (parent, component, date.fromisoformat(day).toordinal(), float(quantity))
            for _, day, parent, component, quantity in rows
        )
    return [
        (parent, component, day, later[2] - 1 if later[:2] == (parent, component) else FOREVER, quantity)
        for (parent, component, day, quantity), later in zip(edits, [*edits[1:], ()], strict=True)
        if quantity
    ]


def load(database: sqlite3.Connection, parts: str, changes: str) -> None:
    database.executescript(TABLES)
    with database, open(parts, newline="") as file:  # noqa: PTH123
        rows = csv.reader(file)
        next(rows)
        database.executemany("INSERT INTO part VALUES (?, ?, ?, ?, ?)", rows)
        database.executemany("INSERT INTO line VALUES (?, ?, ?, ?, ?)", intervals(changes))
        database.execute(INDEX)


def bom(database: sqlite3.Connection, part: str, day: str) -> None:
    table = csv.writer(sys.stdout)
    table.writerow(("part", "quantity"))
    table.writerows(database.execute(TOTAL_BOM, {"part": part, "day": date.fromisoformat(day).toordinal()}))


def connect(path: object) -> sqlite3.Connection:
    database = sqlite3.connect(str(path))
    database.executescript("PRAGMA mmap_size = 2000000000; PRAGMA temp_store = MEMORY")
    return database


if __name__ == "__main__":
    {"load": load, "bom": bom}[sys.argv[2]](connect(sys.argv[1]), *sys.argv[3:])
