"""One reader for every file that holds a table: CSV, TSV, XLSX, XLS or ODS.

`encodings` with `delimited`, `markdown` or `aligned_text`, or else `sheets`, give a grid of cells. `header_row`
finds the header in it, `table_bounds` the cells under it, and `blocks` the tables further down. What the columns
and rows mean is the next stage's question.
"""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ecstore.errors import InputError
from ecstore.exchange.tables import aligned_text, delimited, encodings, header_words, markdown, written_dates
from ecstore.exchange.tables.doubts import Caution, Choice, Doubt
from ecstore.exchange.tables.grid import Grid
from ecstore.exchange.tables.header_row import COUNTING, SEARCHED, Search, has_number
from ecstore.exchange.tables.table import ALIGNED, MARKDOWN, Table
from ecstore.exchange.tables.table_bounds import frame, frame_whole
from ecstore.wording import setting

if TYPE_CHECKING:
    from ecstore.exchange.tables.sheets import Workbook


def read_table(
    path: Path,
    *,
    header: bool = True,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    wanted: Collection[str] = header_words.BOM,
    named: Iterable[str] = (),
    whole: bool = False,
) -> Table:
    """Find the table in a file. It accounts for every row that it leaves out, other than a blank one.

    The sheet and the header are found by the roles in `wanted` and the headers in `named`, unless `sheet`
    (a name, or a number from 1) and `header_row` give them. `decimal` and `dates` are kept for `values`.
    With `whole`, the header is the first row unless it is given, and no row under it is left out.
    """
    for option, given, allowed in (
        ("decimal", decimal, ("point", "comma")),
        ("dates", dates, written_dates.ORDERS),
    ):
        if given is not None and given not in allowed:
            raise InputError(f"{setting(option, given)}: give {' or '.join(allowed)}")
    search = Search(wanted, {header_words.fold(name) for name in named if not name.isdecimal()} - {""})
    table = Table(str(path), "", "", decimal=decimal, dates=dates)
    header_is_first = whole and header_row is None
    with encodings.opened(path) as file:
        is_workbook = file.read(4) in encodings.SPREADSHEET_MARKS
        if is_workbook:
            from ecstore.exchange.tables.sheets import Workbook  # loads the spreadsheet library

            book = Workbook(table.file, file)
            table.encoding = book.kind
            grid = _read_sheet(table, book, sheet, search)
        else:
            rough = encodings.roughly(file)
            delimited.check_size(table.file, rough, search.score, header_is_first=header_is_first)
            rough.detach()
            file.seek(0)
            text = encodings.decode(path, file.read(), encoding)
    if not is_workbook:
        table.encoding = text.encoding
        if text.guessed:
            word = re.findall(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text.content)[0]
            table.notes.append(
                f"not UTF-8, so read as {text.encoding}; if {word!r} is wrong, give {setting('encoding')}"
            )
        grid, table.separator = _read_text(table.file, text.content, search, header_is_first)
    table.left_out = grid.left_out
    if whole:
        frame_whole(table, grid, header_row)
    else:
        frame(table, grid, search, header, header_row)
    return table


def _read_text(file: str, content: str, search: Search, header_is_first: bool) -> tuple[Grid, str]:
    if grid := markdown.read_grid(file, content):
        return grid, MARKDOWN
    separator, score = delimited.separator_of(content, search.score, header_is_first=header_is_first)
    if not header_is_first and (grid := aligned_text.read_grid(content, search.score, score)):
        return grid, ALIGNED
    return delimited.read_grid(file, content, separator), separator


def _read_sheet(table: Table, book: "Workbook", sheet: str | int | None, search: Search) -> Grid:
    names = book.visible or book.names
    if not names:
        raise InputError(f"{table.file} is empty")
    if sheet is not None:
        table.sheet = _named_sheet(book, str(sheet))
    else:
        table.sheet = names[0] if len(names) == 1 else _best_sheet(table, book, names, search)
    return book.grid(table.sheet)


def _named_sheet(book: "Workbook", sheet: str) -> str:
    found = [name for name in book.names if name.strip().casefold() == sheet.strip().casefold()]
    found += [name for number, name in enumerate(book.names, 1) if str(number) == sheet]
    if not found:
        raise InputError(
            f"{setting('sheet', sheet)}: {book.file} has only {', '.join(map(repr, book.names))}"
        )
    return found[0]


def _best_sheet(table: Table, book: "Workbook", names: list[str], search: Search) -> str:
    """The sheet with a whole header, then the one that is named as a BOM, then the fullest header."""
    merits: dict[str, tuple[bool, bool, bool, int]] = {}
    listed: dict[str, set[str]] = {}
    counted: dict[str, bool] = {}
    for name in names:
        grid = book.grid(name, 3 * SEARCHED)
        if grid.rows:
            at = search.find(grid.rows)
            score = search.score(grid.rows[at]) if grid.rows[at + 1 :] else 0
            naming = header_words.places(grid.rows[at], header_words.IDENTIFYING)
            listed[name] = {row[place] for row in grid.rows[at + 1 :] for place in naming} - {""}
            counts = header_words.places(grid.rows[at], COUNTING)
            counted[name] = any(has_number(row, counts) for row in grid.rows[at + 1 :])
            called = any(word in name.casefold() for word in header_words.words("bom_sheets"))
            merits[name] = grid.own, score > 0 and search.is_whole(grid.rows[at]), called and score > 3, score
    if not merits:
        return names[0]
    best = max(merits, key=merits.__getitem__)
    if len(equal := [name for name in merits if merits[name] == merits[best]]) > 1:
        raise Doubt(
            f"{book.file}: the sheets {', '.join(map(repr, equal))} are equally likely to be the table; "
            f"choose one, as with {setting('sheet', repr(best))}",
            [Choice(f"the sheet {it!r}", "sheet", it) for it in equal],
        )
    if others := [name for name in merits if name != best]:
        note = f"sheets not read: {', '.join(map(repr, others))}; {setting('sheet')} chooses another"
        more = [it for it in others if counted[it] and len(listed[it] - listed[best]) * 2 >= len(listed[it])]
        table.notes.append(
            Caution(f"{note}. Other parts may be listed on {', '.join(map(repr, more))}") if more else note
        )
    return best
