"""Which column of a table holds which field."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from operator import itemgetter

from ecstore.errors import InputError
from ecstore.exchange.columns import cell_values
from ecstore.exchange.columns.roles import Casting
from ecstore.exchange.tables import header_words
from ecstore.exchange.tables.table import Table
from ecstore.values import fields
from ecstore.wording import setting

ColumnMap = Mapping[str, str | int | None]

_STRUCTURE = ("change", "effective", "end", "parent", "component", "part", "quantity", "position", "level")
_OTHER = ("reason", "author", "outline", "row")
_OF_LINES = {"quantity", "parent", "level", "outline", "designators"}
_RESERVED = {*_STRUCTURE, *_OTHER, *fields.PART_FIELDS, *fields.LINE_FIELDS, fields.DEFINITION}


@dataclass(frozen=True)
class Columns:
    """Each field's column, counted from 0, and the columns that hold something but are no field.

    The part number is `component` in a table of lines, else `part`; a table may have neither. `row` is an
    item number, which is no part of a line's identity, and `outline` one such as 1.2.1. `custom` lists the
    keys of `index` that are the user's own. `naming` gives the columns that can name a row without a part
    number, the best first. `line` and `part` hold the columns headed `line:NAME` and `part:NAME`.
    `extended` is true if the quantity is a total over all levels. `notes` tells what the values decided.
    `owner` holds the columns of the parent's `batch`, `unit` and `name`.
    """

    index: dict[str, int]
    unread: list[int]
    custom: list[str] = field(default_factory=list)
    naming: dict[str, int] = field(default_factory=dict)
    line: dict[str, int] = field(default_factory=dict)
    part: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    extended: bool = False
    owner: dict[str, int] = field(default_factory=dict)


def check_map(tables: Sequence[Table], chosen: ColumnMap) -> None:
    """Refuse a misspelt field, and a header that none of the tables has."""
    for written, column in chosen.items():
        field, given = _field(written), setting("map", f"{written}={column}")
        if field not in _STRUCTURE and (near := get_close_matches(field, _STRUCTURE, 1, 0.85)):
            raise InputError(f"{given}: did you mean {near[0]}={column}?")
        if column not in (None, "") and all(find(table, column) is None for table in tables):
            found = "; ".join(f"{table.file} has {describe(table)}" for table in tables)
            raise InputError(f"{given}: there is no such column; {found}")


def recognise(table: Table, chosen: ColumnMap, wanted: Collection[str] = header_words.BOM) -> Columns:
    """The user's choices come first, then known headers. Any other header is a field of the user's own."""
    index: dict[str, int] = {}
    barred = {_field(written) for written, column in chosen.items() if column in (None, "")}
    for written, column in chosen.items():
        if column not in (None, "") and (place := find(table, column)) is not None:
            index[_field(written)] = place
    mapped = set(index)
    if "part" in mapped or "part" in barred:
        barred.add("component")
    free = {
        place: name for place, name in enumerate(table.header or ()) if name and place not in index.values()
    }
    exact: dict[str, dict[str, int]] = {"line": {}, "part": {}}
    for place, name in list(free.items()):
        kind, _, rest = name.partition(":")
        if kind in exact and rest.strip():
            if exact[kind].setdefault(rest.strip(), place) != place:
                raise InputError(f"{table.file}: two columns are called {name!r}; delete or rename one")
            del free[place]
    casting = Casting(table, index, barred, [] if table.own else list(free), wanted)
    if table.own:
        index |= {name: at for at, name in free.items() if name in _RESERVED - barred - mapped}
    else:
        casting.run()
        _refuse_errors(table, index)
    if "component" in index and "component" not in mapped and "part" not in index:
        headed = header_words.roles(free[index["component"]])
        if "parent" not in wanted or not (index.keys() & _OF_LINES or "member" in headed):
            index["part"] = index.pop("component")
    kept = {place: name for place, name in free.items() if place not in casting.aside}
    custom = _keep_the_rest(table, kept, index, barred | mapped)
    read = {*index.values(), *exact["line"].values(), *exact["part"].values()}
    read |= {*casting.owner.values(), *casting.naming.values()}
    unread = [at for at in range(table.width) if at not in read and any(map(itemgetter(at), table.rows))]
    ordered = dict(sorted(index.items(), key=itemgetter(1)))
    return Columns(
        ordered,
        unread,
        custom,
        casting.naming,
        exact["line"],
        exact["part"],
        casting.notes,
        casting.extended,
        casting.owner,
    )


def _refuse_errors(table: Table, index: dict[str, int]) -> None:
    """`#N/A` would make a fine part number, and join every row that has it."""
    for name in index.keys() & {"component", "part", "parent"}:
        if "#" in "".join(map(itemgetter(index[name]), table.rows)):
            cell_values.read_column(table, index[name], cell_values.refuse_error)


def _keep_the_rest(table: Table, free: dict[int, str], index: dict[str, int], settled: set[str]) -> list[str]:
    """Add the remaining columns under their headers. One whose name is taken gets a number: `Value (2)`."""
    custom: list[str] = []
    used, taken = set(index.values()), {name.casefold() for name in (*index, *_RESERVED)}
    for place, header in free.items():
        if place in used:
            continue
        try:
            name = stem = fields.field_name(" ".join(header.split()))
        except InputError as error:
            raise InputError(f"{table.file}, column {place + 1}: {error}") from None
        if _field(header) in settled:
            continue
        copy = 1
        while name.casefold() in taken and (name in _RESERVED or name.casefold() not in _STRUCTURE + _OTHER):
            copy += 1
            name = f"{stem} ({copy})"
        if name in index:
            name = f"{stem} (column {place + 1})"
        taken.add(name.casefold())
        index[name] = place
        custom.append(name)
    return custom


def describe(table: Table) -> str:
    """A table's columns, for a message."""
    if table.header is None:
        return f"{table.width} columns and no header"
    return "the columns " + ", ".join(table.label(place) for place in range(min(table.width, 30)))


def _folded(header: str) -> str:
    return re.sub(r"[\s_-]", "", header).casefold()


def _field(header: str) -> str:
    folded = _folded(header)
    return folded if folded in _STRUCTURE or folded in _OTHER else fields.field_name(" ".join(header.split()))


def find(table: Table, column: str | int | None) -> int | None:
    """A column by its exact header, else by its header in any case or spacing, else by number from 1."""
    if isinstance(column, str):
        headers = list(enumerate(table.header or ()))
        places = [place for place, header in headers if header == column]
        places = places or [place for place, header in headers if _folded(header) == _folded(column)]
        if len(places) > 1:
            raise InputError(
                f"{table.file}: columns {places[0] + 1} and {places[1] + 1} are both called {column!r}; "
                f"give {setting('map')} the number"
            )
        if places:
            return places[0]
        column = int(column) if re.fullmatch(r"[0-9]{1,6}", column) else None
    return column - 1 if column is not None and 1 <= column <= table.width else None
