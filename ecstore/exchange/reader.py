"""From the bytes of a file to text, and from text to a table of trimmed cells.

Encodings, separators, quotes and blank rows are settled here and nowhere else.
"""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ecstore.errors import InputError
from ecstore.exchange.table import Table, row_list

__all__ = ["Table", "read_table", "read_text", "row_list"]

_SEPARATORS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}
_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WESTERN = "Windows-1252"
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(\r\n|\r|\n)', re.IGNORECASE)
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep a spreadsheet from turning 007 into 7
_PADDING = re.compile(r"^[\s\ufeff\u200b]+|[\s\ufeff\u200b]+$")
_SAMPLE = 100_000  # characters that are looked at to find the separator


@dataclass(frozen=True)
class Text:
    """A decoded file. `guessed` is true where nothing in the file says or proves its encoding."""

    content: str
    encoding: str
    guessed: bool = False


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Decode a file: by its byte-order mark, else as `encoding`, else as UTF-8, else as Windows-1252."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith(_SPREADSHEET_MARKS):
        raise InputError(f"{path} is a spreadsheet or an archive, not text; save it as CSV")
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    try:
        text = Text(data.decode(known or "UTF-8"), known or "UTF-8")
    except LookupError:
        raise InputError(f"{known!r} is not an encoding; give one such as cp1251 or shift_jis") from None
    except UnicodeError:
        if known:
            raise InputError(f"{path} is not {known} text throughout; save it again as UTF-8") from None
        text = _western(path, data)
    if "\0" in text.content:
        raise InputError(f"{path} is not a text file; save it as UTF-8 text")
    return Text(text.content.lstrip("\ufeff").rstrip("\x1a"), text.encoding, text.guessed)


def read_table(
    path: Path,
    *,
    header: bool = True,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    named: Iterable[str] = (),
) -> Table:
    """Read a CSV or TSV file. Blank rows are passed over, and short rows are filled with empty cells."""
    text = read_text(path, encoding)
    if declared := _DECLARED_SEPARATOR.match(text.content):
        content, separator = text.content[declared.end() :], declared[1]
    else:
        content, separator = text.content, _separator(text.content[:_SAMPLE])
    table = Table(str(path), text.encoding, separator)
    if text.guessed:
        word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", content)[0]
        table.notes.append(f"not UTF-8, so read as {_WESTERN}; if {word!r} is wrong, give --encoding")
    _fill(table, _rows(table.file, content, separator), header)
    return table


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every separator and digit has a zero byte, always on the same side."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 8 <= len(data[:2000]):
        return None
    return "UTF-16LE" if odd > even else "UTF-16BE"


def _western(path: Path, data: bytes) -> Text:
    """Western text has an accent here and there. Whole words of high bytes are another alphabet."""
    if not re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data):
        with suppress(UnicodeError):
            return Text(data.decode(_WESTERN), _WESTERN, guessed=True)
    line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
    raise InputError(
        f"{path}, line {line}: the text is not UTF-8, and its encoding cannot be told; "
        "save the file as UTF-8, or import it with --encoding (such as cp1251 or shift_jis)"
    )


def _separator(sample: str) -> str:
    """The separator that splits the first row, and splits most other rows into as many cells."""

    def fit(separator: str) -> tuple[bool, float, int]:
        widths: list[int] = []
        with suppress(csv.Error):
            rows = csv.reader(io.StringIO(sample, newline=None), delimiter=separator, skipinitialspace=True)
            widths.extend(islice((len(row) for row in rows if "".join(row).strip()), 50))
        if not widths or widths[0] == 1:
            return False, 0, separator == ","
        return True, widths.count(widths[0]) / len(widths), widths[0]

    return max(_SEPARATORS, key=fit)


class _Trimmed(dict[str, str]):
    """Trims each distinct cell once, so that equal cells also share their memory."""

    def __missing__(self, cell: str) -> str:
        trimmed = cell.strip() if cell.isascii() else _PADDING.sub("", cell).replace("\u00a0", " ")
        if formula := trimmed.startswith("=") and _TEXT_FORMULA.fullmatch(trimmed):
            trimmed = formula[1].strip()
        self[cell] = trimmed
        return trimmed


def _rows(file: str, content: str, separator: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    rows = csv.reader(
        io.StringIO(content, newline=None), delimiter=separator, skipinitialspace=True, strict=True
    )
    trim = _Trimmed().__getitem__
    number = 0
    try:
        for number, row in enumerate(rows, 1):
            cells = tuple(map(trim, row))
            if any(cells):
                yield number, cells
    except csv.Error:
        raise InputError(
            f"{file}, row {number + 1}: a quoted cell does not end at its closing quote; "
            'put the whole cell in quotes and double each quote inside it, as "5"" bolt"'
        ) from None


def _fill(table: Table, rows: Iterator[tuple[int, tuple[str, ...]]], header: bool) -> None:
    first = next(rows, None)
    if first is None:
        raise InputError(f"{table.file} is empty")
    if header:
        table.header = first[1]
    else:
        table.numbers, table.rows = [first[0]], [first[1]]
    width, repeats = table.width, []
    for number, cells in rows:
        if len(cells) != width:
            if any(cells[width:]):
                raise InputError(
                    f"{table.file}, row {number}: {len(cells)} cells, but row {first[0]} "
                    f"({', '.join(first[1])[:60]!r}) has {width}; put quotes around a cell that holds "
                    "the separator, and delete any title above the table"
                )
            cells = (cells + ("",) * width)[:width]
        if cells == table.header:
            repeats.append(number)
        else:
            table.rows.append(cells)
            table.numbers.append(number)
    if repeats:
        table.notes.append(f"left out {row_list(repeats)}: the header again")
