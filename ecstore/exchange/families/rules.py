"""A table of allowed combinations, with a column for each attribute, as a `table` statement in an item's head."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecstore.definitions.joining import joined
from ecstore.definitions.matching import name_in
from ecstore.definitions.splitting import split
from ecstore.definitions.statements import LEAD, TEXT, WRITTEN, Statement
from ecstore.definitions.words import bare, spaced, words
from ecstore.errors import InputError, NotFoundError
from ecstore.exchange.tables.table import Table
from ecstore.generation.language.heads import head_of
from ecstore.generation.language.model import Value, listed, spelled, value_of
from ecstore.generation.language.tables import ANY
from ecstore.projections.version import Version
from ecstore.values.spelling import near
from ecstore.wording import setting

_OF_A_COMPONENT = re.compile(r"(.+?)(?:['’]s |\.)(.+)")


class _Column(NamedTuple):
    header: str
    written: str  # in the language
    values: tuple[Value, ...] | None


def with_tables(item: str, tables: Sequence[Table], version: Version) -> str:
    """An item's definition, in which each table takes the place of any that has the same columns."""
    if not (text := version.definition(item)):
        raise NotFoundError(
            f"{item} has no generic definition on {version.as_of}, so it has no attributes for a table; "
            f"first import its head, or its BOM with {setting('family')}"
        )
    declarations, files = split(text), dict[str, str]()
    if not any(it.kind == "component" for it in declarations):
        declarations[0].cells[LEAD] = "\n"
        declarations.insert(0, Statement("component", {}))
    head = next(it for it in declarations if it.kind == "component")
    for table in tables:
        written = _statement(item, table, version)
        new = Statement("table", {TEXT: spaced(words(written)), WRITTEN: written, LEAD: "\n  "})
        if files.setdefault(name := name_in(new), table.file) != table.file:
            raise InputError(
                f"{files[name]} and {table.file} have the same columns; join them into one table"
            )
        same = [it for it in head.children if it.kind == "table" and name_in(it) == name]
        if not same:
            head.adopt(new)
        elif same[0].text != new.text:
            same[0].cells |= {TEXT: new.text, WRITTEN: written}
        head.children = [it for it in head.children if it not in same[1:]]
    return joined(item, declarations)


def _statement(item: str, table: Table, version: Version) -> str:
    columns = dict(_columns(item, table, version))
    if not table.rows:
        raise InputError(
            f"{table.file} has no row under its header, so it would leave {item} no valid product"
        )
    rows = dict.fromkeys(
        ", ".join(_cell(row[at], column, f"{table.file}, row {number}") for at, column in columns.items())
        for number, row in zip(table.numbers, table.rows, strict=True)
    )
    names = ", ".join(it.written for it in columns.values())
    return f"table ({names}) is\n" + "".join(f"    {row};\n" for row in rows) + "  end table;"


def _columns(item: str, table: Table, version: Version) -> Iterator[tuple[int, _Column]]:
    where, seen = f"{table.file}, row {table.header_row}", set()
    for at, header in enumerate(table.header or ()):
        if not header and not any(table.column(at)):
            continue
        own = _parameters(item, version)
        owner, name = "", header
        if (
            not _find(header, own)
            and (match := _OF_A_COMPONENT.fullmatch(header))
            and version.definition(match[1])
        ):
            owner, name, own = "" if match[1] == item else match[1], match[2], _parameters(match[1], version)
        if not (found := _find(name, own)):
            guesses = near(name, own)
            hint = (
                f"did you mean {' or '.join(guesses)}?"
                if guesses
                else f"it has {listed(own).replace('|', ', ') or 'none'}"
            )
            raise InputError(f"{where}: column {table.label(at)} is no attribute of {owner or item}; {hint}")
        if (owner, found) in seen:
            raise InputError(f"{where}: {found} has two columns; delete one")
        seen.add((owner, found))
        yield at, _Column(header, f"{bare(owner)}'s {bare(found)}" if owner else bare(found), own[found])


def _parameters(item: str, version: Version) -> dict[str, tuple[Value, ...] | None]:
    head = head_of(item, version.definition(item))
    return dict.fromkeys(head.derived) | {name: it.values for name, it in head.attributes.items()}


def _find(name: str, known: dict[str, tuple[Value, ...] | None]) -> str:
    alike = [name] if name in known else [it for it in known if it.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else ""


def _cell(cell: str, column: _Column, where: str) -> str:
    """One value, several with `|` between them, or `any`. A value that is spelt like one of those is itself."""
    values = column.values
    if not cell:
        raise InputError(f"{where}: {column.header} is empty; write a value, or `{ANY}` for all of them")
    is_value = values is not None and value_of(cell) in values
    if not is_value and cell.casefold() in (ANY, "*"):
        return ANY
    found = []
    for piece in [cell] if is_value else map(str.strip, cell.split("|")):
        readings = map(
            value_of, (piece, piece.replace(",", ".")) if len(piece.partition(",")[2]) != 3 else [piece]
        )
        value = next((it for it in readings if values is None or it in values), None)
        if value is None or value == "":
            guesses = near(piece, list(map(spelled, values or ())))
            hint = f"did you mean {' or '.join(guesses)}?" if guesses else f"it is {listed(values or [ANY])}"
            raise InputError(f"{where}: unknown value {piece!r} for {column.header}; {hint}")
        found.append(bare(spelled(value)))
    return "|".join(found)
