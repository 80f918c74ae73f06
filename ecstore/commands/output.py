"""Rows as a table, CSV or JSON on standard output, streamed; notes and progress on standard error."""

import sys
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from itertools import chain, islice
from typing import Any

import click

from ecstore.exchange.writers.table_files import Row, text, write_csv, write_json
from ecstore.values import exact

FORMATS = ("table", "csv", "json")
TABLE_PLACES = 6
MEASURED_ROWS = 2_000  # a table's columns are sized on its first rows, so that the rest can stream


def note(message: str) -> None:
    sys.stdout.flush()
    click.echo(printable(message), err=True)


def say(message: str = "") -> None:
    sys.stdout.write(printable(message) + "\n")


def printable(text: str) -> str:
    """Users' text cannot move the cursor or break a row."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)


def print_rows(format: str, columns: Sequence[str], rows: Iterable[Row], sparse: Collection[str] = ()) -> int:
    # Take the first row before printing anything, so that a refusal leaves no header behind.
    rest = iter(rows)
    rows = chain(list(islice(rest, 1)), rest)
    if format == "table":
        return _table(columns, rows, sparse)
    return (write_csv if format == "csv" else write_json)(sys.stdout, columns, rows)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    """A `progress` callback that draws on a terminal, and None elsewhere. Each new total starts a new bar."""
    if not sys.stderr.isatty():
        yield None
        return
    with ExitStack() as stack:
        bars: dict[int, Any] = {}

        def advance(done: int, total: int) -> None:
            if total < 20:
                return
            if total not in bars:
                stack.close()
                title = "Writing pivots" if bars else label
                bar = click.progressbar(length=total, label=title, file=sys.stderr)
                bars[total] = stack.enter_context(bar)
            if done == total or done - bars[total].pos >= total // 200:
                bars[total].update(done - bars[total].pos)

        yield advance


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A `progress` callback that rewrites one line of a terminal, which is blank again at the end."""
    shown = False

    def show(text: str) -> None:
        nonlocal shown
        if sys.stderr.isatty():
            import shutil

            shown = True
            click.echo(
                f"\r\x1b[K{printable(text)[: shutil.get_terminal_size().columns - 1]}", nl=False, err=True
            )

    try:
        yield show
    finally:
        if shown:
            click.echo("\r\x1b[K", nl=False, err=True)


def _table(columns: Sequence[str], rows: Iterator[Row], sparse: Collection[str]) -> int:
    first = list(islice(rows, MEASURED_ROWS))
    if not first:
        return 0
    complete = len(first) < MEASURED_ROWS
    layout = []
    for index, name in enumerate(columns):
        values = [row[index] for row in first]
        width = max(_width(_shown(value)) for value in values)
        if width or name not in sparse or not complete:
            numeric = any(not isinstance(value, str | date | bool | None) for value in values)
            layout.append((index, max(min(width, 60), _width(name)), numeric))
    count = -1
    for row in chain([columns], first, rows):
        cells = []
        for index, width, numeric in layout:
            shown = _shown(row[index])
            padding = " " * (width - _width(shown))
            cells.append(padding + shown if numeric else shown + padding)
        sys.stdout.write("  ".join(cells).rstrip() + "\n")
        count += 1
    return count


def _shown(value: object) -> str:
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%d %H:%M:%SZ")
    if isinstance(value, exact.Number) and len(text(value).partition(".")[2]) > TABLE_PLACES:
        return text(exact.rounded(value, TABLE_PLACES))
    return printable(text(value))


def _width(shown: str) -> int:
    if shown.isascii():
        return len(shown)
    return sum(
        0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in shown
    )
