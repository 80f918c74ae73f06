"""Which column of a table holds which field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from ecstore import fields
from ecstore.errors import InputError
from ecstore.exchange.reader import Table

ColumnMap = Mapping[str, str | int | None]

_STRUCTURE = ("change", "effective", "end", "parent", "component", "part", "quantity", "position", "level")
_OF_CHANGE = ("reason", "author")


@dataclass(frozen=True)
class Columns:
    """Each field's column, counted from 0, and the columns that hold something but are no field."""

    index: dict[str, int]
    unread: list[int]
    custom: list[str] = field(default_factory=list)
    naming: dict[str, int] = field(default_factory=dict)
    line: dict[str, int] = field(default_factory=dict)
    part: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    extended: bool = False


def check_map(tables: Sequence[Table], chosen: ColumnMap) -> None:
    """Refuse a misspelt field, and a header that none of the tables has."""
    for written, column in chosen.items():
        field = _field(written)
        if field not in _STRUCTURE and (near := get_close_matches(field, _STRUCTURE, 1, 0.85)):
            raise InputError(f"--map {written}={column}: did you mean {near[0]}={column}?")
        if column not in (None, "") and all(_find(table, column) is None for table in tables):
            found = "; ".join(f"{table.file} has {describe(table)}" for table in tables)
            raise InputError(f"--map {written}={column}: there is no such column; {found}")


def recognise(table: Table, chosen: ColumnMap) -> Columns:
    """The user's choices come first. Every other column with a header is the field of that name."""
    index: dict[str, int] = {}
    barred = {_field(written) for written, column in chosen.items() if column in (None, "")}
    for written, column in chosen.items():
        if column not in (None, "") and (place := _find(table, column)) is not None:
            index[_field(written)] = place
    barred |= index.keys()
    taken = set(index.values())
    for place, header in enumerate(table.header or ()):
        if not header or place in taken:
            continue
        try:
            field = _field(header)
        except InputError as error:
            raise InputError(f"{table.file}, column {place + 1}: {error}") from None
        if field not in barred and index.setdefault(field, place) != place:
            raise InputError(
                f"{table.file}: columns {index[field] + 1} and {place + 1} are both {field!r}; "
                f"rename one, or choose with --map {field}={place + 1}"
            )
    unread = [
        place for place in range(table.width) if place not in index.values() and any(table.column(place))
    ]
    return Columns(dict(sorted(index.items(), key=lambda item: item[1])), unread)


def describe(table: Table) -> str:
    """A table's columns, for a message."""
    if table.header is None:
        return f"{table.width} columns and no header"
    return "the columns " + ", ".join(table.label(place) for place in range(min(table.width, 30)))


def _folded(header: str) -> str:
    return re.sub(r"[\s_-]", "", header).casefold()


def _field(header: str) -> str:
    folded = _folded(header)
    return (
        folded
        if folded in _STRUCTURE or folded in _OF_CHANGE
        else fields.field_name(" ".join(header.split()))
    )


def _find(table: Table, column: str | int | None) -> int | None:
    """A column by its exact header, else by its header in any case or spacing, else by number from 1."""
    if isinstance(column, str):
        headers = list(enumerate(table.header or ()))
        places = [place for place, header in headers if header == column]
        places = places or [place for place, header in headers if _folded(header) == _folded(column)]
        if len(places) > 1:
            raise InputError(
                f"{table.file}: columns {places[0] + 1} and {places[1] + 1} are both called {column!r}; "
                "give --map the number"
            )
        if places:
            return places[0]
        column = int(column) if re.fullmatch(r"[0-9]{1,6}", column) else None
    return column - 1 if column is not None and 1 <= column <= table.width else None
