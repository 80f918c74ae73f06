"""From cells to values. A column is read whole, and each distinct cell in it once."""

import re
from collections.abc import Callable
from datetime import date
from typing import NamedTuple, TypeVar, cast

from ecstore import fields
from ecstore.errors import InputError
from ecstore.exchange.reader import Table

Value = TypeVar("Value")

OPEN = date.max  # the last day of a row that has no end

_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")
_YEAR_FIRST = re.compile(
    r"([0-9]{4})([-/.])([0-9]{1,2})\2([0-9]{1,2})"
    r"([T ][0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?(Z|[+-][0-9]{2}(:?[0-9]{2})?)?)?"
)


def read_column(table: Table, index: int, read: Callable[[str], Value]) -> list[Value]:
    """Every value of one column. An error names the first row that has the cell at fault."""
    cells = table.column(index)
    known = {}
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = read(cell)
        except InputError as error:
            row = table.numbers[cells.index(cell)]
            raise InputError(f"{table.file}, row {row}, column {table.label(index)}: {error}") from None
    if all(value is cell for cell, value in known.items()):
        return cast(list[Value], cells)
    return list(map(known.__getitem__, cells))


def doubt(table: Table, index: int) -> str:
    """A note on a column of numbers, or none. Where files have semicolons, 1.200 often means 1200."""
    if table.separator != ";":
        return ""
    pointed = [cell for cell in dict.fromkeys(table.column(index)) if "." in cell]
    if not pointed or not all(map(_THOUSANDS.fullmatch, pointed)):
        return ""
    return f"column {table.label(index)}: the point in {pointed[0]} is read as a decimal point, not a thousands mark"


def day(cell: str, what: str) -> date:
    """A date with the year first, so that day and month cannot be mixed up. A time of day is dropped."""
    if match := _YEAR_FIRST.fullmatch(cell):
        cell = f"{match[1]}-{match[3]:0>2}-{match[4]:0>2}"
    return fields.day(cell, what)


def first_day(cell: str, otherwise: date | None) -> date:
    if cell:
        return day(cell, "effective date")
    if otherwise is None:
        raise InputError("the effective date is empty; fill it in, or give --effective for such rows")
    return otherwise


def last_day(cell: str) -> date:
    return day(cell, "end date") if cell else OPEN


def quantity(cell: str) -> str:
    if not cell:
        raise InputError("the quantity is empty; write a number, 0 to remove the line, or AR for as required")
    return fields.quantity(cell)


def optional_name(cell: str, what: str) -> str:
    return cell and fields.name(cell, what)


def line_field(cell: str, field: str) -> str:
    return fields.line_cells({field: cell})[field]


def part_field(cell: str, field: str) -> str | None:
    """None for an empty cell, which says nothing about the part."""
    return fields.part_cells({field: cell})[field] if cell else None


class Unreadable(NamedTuple):
    """A cell of an optional column that is not the kind of value that the column holds."""

    text: str


def quantities(table: Table, index: int) -> tuple[list[str], list[str]]:
    """Each row's quantity in stored form, and the unit written with it. A blank or `-` is `AR`."""
    found = read_column(table, index, lambda cell: fields.quantity(cell if cell.strip("-") else "AR"))
    return found, [""] * len(found)


def amounts(table: Table, index: int, field: str) -> list[str | Unreadable | None]:
    """An optional column of numbers in stored form. None for an empty cell."""

    def read(cell: str) -> str | Unreadable | None:
        try:
            return line_field(cell, field) if field == "scrap" else part_field(cell, field)
        except InputError:
            return Unreadable(cell)

    return read_column(table, index, read)


def days(table: Table, index: int, what: str) -> list[date | None]:
    """A column of dates. None for an empty cell."""
    return read_column(table, index, lambda cell: day(cell, what) if cell else None)


def is_quantity(cell: str) -> bool:
    return cell.replace(".", "", 1).isdecimal()
