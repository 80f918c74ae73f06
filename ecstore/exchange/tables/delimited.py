"""From CSV or TSV text to cells. Separators and quotes are settled here and nowhere else."""

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from operator import methodcaller

from ecstore.errors import InputError
from ecstore.exchange.tables import limits
from ecstore.exchange.tables.grid import Grid, Trimmed, is_own
from ecstore.exchange.tables.table import SEPARATORS, Row

_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(\r\n|\r|\n)', re.IGNORECASE)
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table|head|meta)|[\[{]\s*[{\"].*\":)", re.IGNORECASE)
_BLOCK = 1 << 20
_SAMPLE = 100_000  # characters that are looked at to find the separator


def separator_of(
    content: str, score: Callable[[Sequence[str]], int], *, header_is_first: bool
) -> tuple[str, int]:
    """With the score of the header that it brings out. `score` says how much a row looks like one."""
    if declared := _DECLARED.match(content):
        return declared[1], sys.maxsize
    sample = content[:_SAMPLE]
    header = sample.lstrip().partition("\n")[0]
    possible = [it for it in SEPARATORS if it in header or not header_is_first] or [","]
    fits = {it: _fit(sample, it, score) for it in possible}
    best = max(fits, key=fits.__getitem__)
    return best, fits[best][0]


def check_size(
    file: str, text: io.TextIOWrapper, score: Callable[[Sequence[str]], int], *, header_is_first: bool
) -> None:
    """Refuse a file that is past a limit, holding only a little of it at a time."""
    sample, found = text.read(_SAMPLE), Counter[str]()
    if len(sample) < _SAMPLE:
        return  # it costs nothing to load, and is checked then
    separator, _ = separator_of(sample, score, header_is_first=header_is_first)
    text.seek(0)
    widest = running = 0  # in separators; the second is of the line that the last block ended in
    while block := text.read(_BLOCK):
        counts = list(map(methodcaller("count", separator), block.split("\n")))
        found.update(rows=len(counts) - 1, cells=sum(counts))
        counts[0] += running
        widest, running = max(widest, *counts), counts[-1]
    limits.check(file, found["rows"], limits.ROWS, "rows")
    limits.check(file, found["cells"], limits.CELLS, "cells")
    if widest >= limits.COLUMNS or (found["rows"] + 1) * (widest + 1) > limits.CELLS:
        text.seek(0)  # some of those may be inside quotes
        with suppress(csv.Error):
            split = csv.reader(iter(partial(text.readline, _BLOCK), ""), delimiter=separator)
            widths = Counter(map(len, filter(any, split)))
            limits.check_area(file, widths.total(), max(widths, default=0))


def read_grid(file: str, content: str, separator: str) -> Grid:
    if _MARKUP.match(content[:200]):
        raise InputError(f"{file} is HTML, XML or JSON, whatever its name; save it as XLSX or CSV")
    if declared := _DECLARED.match(content):
        content = content[declared.end() :]
    csv.field_size_limit(max(csv.field_size_limit(), len(content)))
    own = any(map(is_own, _first_rows(content[:_SAMPLE], separator)[:2]))
    # Blanks before a cell are its indent, unless the file puts them before its quotes.
    padded = not own and ' "' in content and bool(re.search(f'{re.escape(separator)} +"[^"]', content))

    def split() -> Iterator[list[str]]:
        lines = io.StringIO(content, newline="" if own else None)
        return csv.reader(lines, delimiter=separator, skipinitialspace=padded, strict=True)

    trimmed = Trimmed(own=own, delimited=True)
    trim = trimmed.__getitem__
    rows: list[Row] = []
    try:
        rows.extend(map(tuple, map(partial(map, trim), split())))
    except csv.Error:
        raise InputError(
            f"{file}, row {len(rows) + 1}: a quoted cell does not end at its closing quote; "
            'put the whole cell in quotes and double each quote inside it, as "5"" bolt"'
        ) from None
    grid = Grid.of(rows, own)
    limits.check_area(file, len(grid.rows), max(map(len, rows), default=0))
    if trimmed.indents:
        grid.measure_indents(split(), trimmed.indents)
    return grid


def _first_rows(sample: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        split = csv.reader(io.StringIO(sample, newline=None), delimiter=separator, skipinitialspace=True)
        rows.extend(islice((row for row in split if "".join(row).strip()), 60))
    return rows


def _fit(sample: str, separator: str, score: Callable[[Sequence[str]], int]) -> tuple[int, int, int, bool]:
    """The right separator brings out a header, and splits most rows into equally many cells."""
    rows = [row for row in _first_rows(sample, separator) if len(row) > 1]
    width, count = (Counter(map(len, rows)).most_common(1) or [(0, 0)])[0]
    best = max(map(score, rows), default=0)
    return best if best > 2 else 0, count, width, separator == ","
