"""One table as a formatted workbook: a title that names the version, a frozen header, and outline groups."""

import pickle
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from functools import cache
from itertools import chain, islice
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from ecstore.errors import InputError
from ecstore.exchange.writers.cell_text import FORMULA_LIKE, Row, text
from ecstore.values import exact

# The limits of the format
MOST_ROWS = 1_048_576 - 2
MOST_COLUMNS = 16_384
LONGEST_TEXT = 32_767
DEEPEST_GROUP = 7
FLOAT_DIGITS = 15

_REDLINE: dict[str, dict[str, object]] = {
    "added": {"bg_color": "#E2F3E4"},
    "removed": {"bg_color": "#FBE3E1", "font_strikeout": True},
    "changed": {"bg_color": "#FFF5D6"},
}


def write_xlsx(path: Path, title: str, columns: Sequence[str], rows: Iterable[Row], outline: bool) -> int:
    if len(columns) > MOST_COLUMNS:
        raise InputError(f"a worksheet holds at most {MOST_COLUMNS:,} columns; write CSV instead")
    try:
        with (
            _counted_first(rows) as rows,
            Workbook(str(path), {"constant_memory": True, "use_zip64": True}) as book,
        ):
            book.set_properties({"title": title})
            return _Sheet(book, columns, outline).fill(title, rows)
    except FileCreateError as error:
        raise error.args[0] from None


@contextmanager
def _counted_first(rows: Iterable[Row]) -> Iterator[Iterable[Row]]:
    """Writing a row takes far longer than making it, so they wait in a file until they are known to fit."""
    with SpooledTemporaryFile(1 << 24) as waiting:
        rest, sizes = iter(rows), []
        while batch := list(islice(rest, 20_000)):
            pickle.dump(batch, waiting)
            sizes.append(len(batch))
            if sum(sizes) > MOST_ROWS:
                raise InputError(f"a worksheet holds at most {MOST_ROWS:,} rows; write CSV instead")
        waiting.seek(0)
        yield (row for _ in sizes for row in pickle.load(waiting))


class _Sheet:
    def __init__(self, book: Any, columns: Sequence[str], outline: bool) -> None:
        self._book = book
        self._sheet = book.add_worksheet("ecstore")
        self._columns = columns
        self._outline = outline
        self._indented = next(
            (columns.index(name) for name in ("component", "part") if name in columns), None
        )
        self._action = columns.index("action") if "action" in columns else None
        self._style = cache(self._new_style)

    def fill(self, title: str, rows: Iterable[Row]) -> int:
        sheet, rest = self._sheet, iter(rows)
        first = list(islice(rest, 1_000))
        header = self._book.add_format({"bold": True, "font_color": "white", "bg_color": "#27415F"})
        sheet.write_string(0, 0, title, self._book.add_format({"bold": True, "font_size": 13}))
        for index, name in enumerate(self._columns):
            width = max((len(text(row[index])) for row in first), default=0)
            width += 8 if self._outline and index == self._indented else 0
            sheet.set_column(index, index, min(50, max(width, len(name) + 2) + 2))
            sheet.write_string(1, index, name, header)
        count = 0
        for count, row in enumerate(chain(first, rest), 1):
            self._row(count + 1, row)
        sheet.freeze_panes(2, 0)
        sheet.autofilter(1, 0, count + 1, len(self._columns) - 1)
        sheet.outline_settings(True, False, True, False)  # an assembly stands above its lines
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        sheet.repeat_rows(0, 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return count

    def _row(self, number: int, row: Row) -> None:
        sheet = self._sheet
        level = row[0] if self._outline and isinstance(row[0], int) else 0
        if level:
            sheet.set_row(number, None, None, {"level": min(level, DEEPEST_GROUP)})
        action = "" if self._action is None else row[self._action]
        for index, value in enumerate(row):
            written = text(value)
            indent = min(level, 15) if index == self._indented else 0
            if not written:
                if action:
                    sheet.write_blank(number, index, None, self._style("", 0, action))
            elif _fits_a_float(value, written):
                sheet.write_number(number, index, float(written), self._style("", 0, action))
            elif isinstance(value, date) and not isinstance(value, datetime) and value.year > 1900:
                sheet.write_datetime(number, index, value, self._style("yyyy-mm-dd", 0, action))
            elif len(written) > LONGEST_TEXT:
                raise InputError(
                    f"a cell holds at most {LONGEST_TEXT:,} characters, and row {number + 1} has more"
                )
            else:
                style = self._style("@", indent, action, bool(FORMULA_LIKE.match(written)))
                if written.startswith("<r>"):  # write_string would take this for ready-made markup
                    sheet.write_rich_string(number, index, written[:1], written[1:2], written[2:], style)
                else:
                    sheet.write_string(number, index, written, style)

    def _new_style(self, number_format: str, indent: int, action: str, quoted: bool = False) -> Any:
        style = {"num_format": number_format or "General", "indent": indent, "quote_prefix": quoted}
        return self._book.add_format(style | _REDLINE.get(action, {}))


def _fits_a_float(value: object, written: str) -> bool:
    """A number with more digits than a cell can hold is written as text, so that it stays exact."""
    is_number = isinstance(value, exact.Number | int) and not isinstance(value, bool)
    return is_number and len(written.replace(".", "").lstrip("-0")) <= FLOAT_DIGITS and len(written) < 40
