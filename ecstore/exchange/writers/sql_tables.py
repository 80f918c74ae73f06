"""All dates of one branch and serial as plain SQLite tables, for any reporting tool. docs/export.md has the columns."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import date
from functools import cache
from pathlib import Path

from ecstore.changes import Change
from ecstore.errors import InputError
from ecstore.events import FOREVER
from ecstore.exchange.writers.table_files import replacing
from ecstore.gc_pause import collector_paused
from ecstore.projections.spans import Spans
from ecstore.projections.version import Version, contents
from ecstore.storage.sqlite import is_store
from ecstore.values.fields import (
    AS_REQUIRED,
    DEFINITION,
    FITTED,
    LINE_FIELDS,
    NUMERIC_FIELDS,
    PART_FIELDS,
    SUBSTITUTE,
    shown,
)
from ecstore.values.renumbering import AS_RECORDED

_OF_LINES = (*LINE_FIELDS[1:], FITTED)
_TABLES = {
    "about": "branch TEXT, serial TEXT, position INTEGER",
    "changes": "change TEXT PRIMARY KEY, branch TEXT, effective TEXT, until TEXT, serials TEXT, recorded TEXT, "
    "author TEXT, reason TEXT, origin TEXT, withdrawn INTEGER, follow_up INTEGER, position INTEGER, hash TEXT",
    "lines": "parent TEXT, part TEXT, quantity NUMERIC, effective TEXT, until TEXT, per_parent NUMERIC, position TEXT, "
    + "".join(f"{it} TEXT, " for it in _OF_LINES)
    + "exact_quantity TEXT, change TEXT REFERENCES changes, id INTEGER PRIMARY KEY",
    "parts": "part TEXT, effective TEXT, until TEXT, "
    + "".join(f"{it} {'NUMERIC' if it in NUMERIC_FIELDS else 'TEXT'}, " for it in PART_FIELDS)
    + "first_number TEXT, id INTEGER PRIMARY KEY",
    "line_fields": "id INTEGER REFERENCES lines, field TEXT, value TEXT, PRIMARY KEY (id, field)",
    "part_fields": "id INTEGER REFERENCES parts, field TEXT, value TEXT",
}
_INDEXES = (
    "lines (parent, effective)",
    "lines (part, effective)",
    "parts (part, effective)",
    "part_fields (id)",
)


@collector_paused()
def write_history(version: Version, path: Path, part: str | None) -> int:
    """Returns the number of rows in `lines`. The version's own date plays no part."""
    _refuse_in_use(path)
    held = contents(version)
    _, past = held.past.numbered(AS_RECORDED).on(FOREVER)
    spans = Spans(past.timed(0, FOREVER))
    parts = spans.under(None if part is None else held.state.numbers.back(held.known(part)))
    changes = past.changes(range(1, version.position + 1))
    with replacing(path) as scratch:
        try:
            with closing(sqlite3.connect(scratch)) as database:
                database.execute("PRAGMA journal_mode=OFF")
                for name, columns in _TABLES.items():
                    database.execute(f"CREATE TABLE {name} ({columns})")
                own: dict[str, list[tuple[int, str, str]]] = {"line_fields": [], "part_fields": []}
                _insert(database, "about", [(version.branch, version.serial, version.position)])
                _insert(database, "changes", map(_change, changes.values()))
                count = _insert(database, "lines", _lines(spans, parts, changes, own["line_fields"]))
                _insert(database, "parts", _parts(spans, parts, own["part_fields"]))
                for name, rows in own.items():
                    _insert(database, name, rows)
                for number, index in enumerate(_INDEXES):
                    database.execute(f"CREATE INDEX index_{number} ON {index}")
                database.commit()
        except sqlite3.Error as error:
            raise InputError(f"cannot write {path}: {error}") from None
    return count


def _refuse_in_use(path: Path) -> None:
    if is_store(path):
        raise InputError(f"{path} is a store; export to another file")
    for log in (Path(f"{path}-wal"), Path(f"{path}-journal")):
        if log.is_file() and log.stat().st_size:  # SQLite would lay it over the new file
            raise InputError(
                f"{log} is beside {path}; close the program that has that open, or choose another path"
            )


def _insert(database: sqlite3.Connection, table: str, rows: Iterable[tuple[object, ...]]) -> int:
    width = len(database.execute(f"PRAGMA table_info({table})").fetchall())
    return database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * width)})", rows).rowcount


@cache
def _day(ordinal: int) -> str | None:
    return None if ordinal == FOREVER else date.fromordinal(ordinal).isoformat()


def _change(it: Change) -> tuple[object, ...]:
    recorded = it.recorded.strftime("%Y-%m-%d %H:%M:%S.%f")
    dates = (it.effective.isoformat(), it.until and it.until.isoformat())
    flags = (it.withdrawn, it.follow_up)
    return (
        it.id,
        it.branch,
        *dates,
        it.serials,
        recorded,
        it.author,
        it.reason,
        it.origin,
        *flags,
        it.position,
        it.hash,
    )


def _lines(
    spans: Spans, parents: list[str], changes: dict[int, Change], own: list[tuple[int, str, str]]
) -> Iterator[tuple[object, ...]]:
    for id, (first, last, it) in enumerate((one for parent in parents for one in spans.lines(parent)), 1):
        quantity = None if it.quantity == AS_REQUIRED else it.quantity
        per_parent = None if it.per_parent is None else float(it.per_parent)
        own += [(id, *cell) for cell in it.fields.items() if cell[0] not in _OF_LINES]
        yield (
            *(
                it.parent,
                it.part,
                quantity,
                _day(first) or str(date.max),
                _day(last),
                per_parent,
                it.position or None,
            ),
            *(*map(it.fields.get, _OF_LINES), quantity, changes[it.change].id, id),
        )


def _parts(spans: Spans, parts: list[str], own: list[tuple[int, str, str]]) -> Iterator[tuple[object, ...]]:
    for id, (first, last, it) in enumerate((one for part in parts for one in spans.part(part)), 1):
        own += [
            (id, shown(field), value)
            for field, value in it.cells.items()
            if field not in (*PART_FIELDS, DEFINITION) and not field.startswith(SUBSTITUTE)
        ]
        yield (
            it.part,
            _day(first) or str(date.max),
            _day(last),
            *map(it.cells.get, PART_FIELDS),
            it.first_number,
            id,
        )
