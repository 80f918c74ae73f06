"""Rows out: as CSV or JSON to a stream, or to a file in the format that its name asks for."""

import codecs
import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from ecstore.errors import InputError
from ecstore.exchange.writers.cell_text import FORMULA_LIKE
from ecstore.exchange.writers.cell_text import Row as Row
from ecstore.exchange.writers.cell_text import text as text

SUFFIXES = (".csv", ".json", ".xlsx")

_SPECIAL = re.compile(r'[,"\r\n]')


def write_csv(stream: TextIO, columns: Sequence[str], rows: Iterable[Row], line_end: str = "\n") -> int:
    writer = csv.writer(stream, lineterminator=line_end)
    writer.writerow(columns)
    count = 0
    for row in rows:
        writer.writerow(map(text, row))
        count += 1
    return count


def write_json(stream: TextIO, columns: Sequence[str], rows: Iterable[Row]) -> int:
    """Exact numbers are strings, since most JSON readers would turn them into floats."""
    import json

    count = 0
    for row in rows:
        values = (value if value is None or isinstance(value, int) else text(value) for value in row)
        stream.write(",\n  " if count else "[\n  ")
        stream.write(json.dumps(dict(zip(columns, values, strict=True)), ensure_ascii=False))
        count += 1
    stream.write("\n]\n" if count else "[]\n")
    return count


def write_table(
    path: Path, title: str, columns: Sequence[str], rows: Iterable[Row], *, outline: bool = False
) -> int:
    """Returns the number of rows. With `outline`, a workbook groups its rows by the level in their first column."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot tell the format of {path}; end its name with {', '.join(SUFFIXES)}")
    if suffix == ".csv":
        return write_records(path, columns, (",".join(map(csv_cell, row)) for row in rows))
    with replacing(path) as scratch:
        if suffix == ".xlsx":
            from ecstore.exchange.writers.xlsx import write_xlsx

            return write_xlsx(scratch, title, columns, rows, outline)
        with scratch.open("w", encoding="utf-8", newline="") as stream:
            return write_json(stream, columns, rows)


def csv_cell(value: object) -> str:
    """For a file. A spreadsheet takes text after an apostrophe as text, and import takes that apostrophe off again."""
    if not isinstance(value, str):
        return "" if value is None else quoted(text(value))
    return quoted(f"'{value}" if FORMULA_LIKE.match(value) else value)


def quoted(cell: str) -> str:
    """As CSV needs it."""
    return '"' + cell.replace('"', '""') + '"' if _SPECIAL.search(cell) else cell


def write_records(path: Path, columns: Sequence[str], records: Iterable[str]) -> int:
    """A CSV file, of rows whose cells are joined already. Returns their number."""
    with replacing(path) as scratch:
        count, records = -1, chain([",".join(map(csv_cell, columns))], records)
        with scratch.open("w", encoding="utf-8", newline="") as stream:
            while some := [it or '""' for it in islice(records, 10_000)]:
                stream.write("\r\n".join(some) + "\r\n")
                count += len(some)
        # Without a byte-order mark, Excel reads UTF-8 as the local code page.
        with scratch.open("rb") as written:
            plain = all(chunk.isascii() for chunk in iter(lambda: written.read(1 << 20), b""))
        if not plain:
            import shutil

            with replacing(scratch) as marked, marked.open("wb") as target, scratch.open("rb") as written:
                target.write(codecs.BOM_UTF8)
                shutil.copyfileobj(written, target)
        return count


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write beside `path` and then take its place, so that a failure leaves what was there."""
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}")
    try:
        scratch.touch()
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()
