"""Rows as a table, CSV or JSON on standard output, streamed; notes and progress on standard error."""

import os
import sys
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from itertools import chain, count, islice
from typing import NamedTuple

from ecstore.commands.screen import ACTIVITY, printable, styled
from ecstore.exchange.writers.table_files import Row, text, write_csv, write_json
from ecstore.storage.urls import without_passwords
from ecstore.values import exact

FORMATS = ("table", "csv", "json")
TABLE_PLACES = 6
MEASURED_ROWS = 2_000  # a table's columns are sized on its first rows, so that the rest can stream

_COLOURS: dict[object, str] = {"added": "green", "removed": "red", "changed": "yellow"}


def note(message: str) -> None:
    sys.stdout.flush()
    style = {"fg": "yellow"} if message.startswith(("Note:", "Warning:")) else {}
    sys.stderr.write(styled(printable(discreet(message)), sys.stderr, **style))
    sys.stderr.flush()


def say(message: str = "", **style: object) -> None:
    sys.stdout.write(styled(printable(message), sys.stdout, **style))


def discreet(message: str) -> str:
    """Without any password that was typed."""
    return without_passwords(message, [*sys.argv[1:], os.environ.get("ECSTORE_STORE", "")])


def print_rows(
    format: str,
    columns: Sequence[str],
    rows: Iterable[Row],
    sparse: Collection[str] = (),
    *,
    paged: bool = False,
) -> int:
    """Returns their number. With `paged`, a table that is longer than the screen goes to a pager."""
    # Take the first row before printing anything, so that a refusal leaves no header behind.
    rest = iter(rows)
    rows = chain(list(islice(rest, 1)), rest)
    if format != "table":
        return (write_csv if format == "csv" else write_json)(sys.stdout, columns, rows)
    first, numbers = list(islice(rows, MEASURED_ROWS)), count()
    if not first:
        return 0
    layout = _layout(columns, first, sparse)
    lines = _lines(columns, (row for row, _ in zip(chain(first, rows), numbers, strict=False)), layout)
    if (
        paged
        and sys.stdout.isatty()
        and len(first) + 2 > (os.get_terminal_size(sys.stdout.fileno()).lines or 24)
    ):
        from ecstore.commands import pager

        if command := pager.chosen():
            pager.page(command, lines)
            return next(numbers)
    sys.stdout.writelines(lines)
    return next(numbers)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress` callback for work that can say how far it is. A second total is that of the pivots."""
    totals: list[int] = []
    with status_line() as show:

        def advance(done: int, total: int) -> None:
            totals[:] = totals or [total]
            show(f"{label if total == totals[0] else 'Writing pivots'}: {done:,} of {total:,}")

        yield advance


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """The same for work that can only say what it is doing."""
    ACTIVITY.say("")
    try:
        yield ACTIVITY.say
    finally:
        ACTIVITY.say("")


class _Column(NamedTuple):
    place: int
    width: int
    numeric: bool


def _layout(columns: Sequence[str], first: Sequence[Row], sparse: Collection[str]) -> list[_Column]:
    layout = []
    for place, name in enumerate(columns):
        values = [row[place] for row in first]
        width = max(_width(_shown(value)) for value in values)
        if width or name not in sparse or len(first) == MEASURED_ROWS:
            numeric = any(not isinstance(value, str | date | bool | None) for value in values)
            layout.append(_Column(place, max(min(width, 60), _width(name)), numeric))
    return layout


def _lines(columns: Sequence[str], rows: Iterable[Row], layout: Sequence[_Column]) -> Iterator[str]:
    def line(row: Row) -> str:
        cells = []
        for place, width, numeric in layout:
            shown = _shown(row[place])
            padding = " " * (width - _width(shown))
            cells.append(padding + shown if numeric else shown + padding)
        return "  ".join(cells).rstrip()

    yield styled(line(columns), sys.stdout, bold=True)
    action = columns.index("action") if "action" in columns else None
    for row in rows:
        colour = None if action is None else _COLOURS.get(row[action])
        yield styled(line(row), sys.stdout, fg=colour) if colour else line(row) + "\n"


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
