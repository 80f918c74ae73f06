"""From tables to what they say, with an account of how each was read."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecstore.exchange.boms import alternates, layouts
from ecstore.exchange.boms.entries import Contents, Defaults, Note
from ecstore.exchange.boms.lines import no_column
from ecstore.exchange.columns.mapping import Columns, check_map, recognise
from ecstore.exchange.profiles import Settings
from ecstore.exchange.tables.doubts import Caution, Doubt
from ecstore.exchange.tables.header_words import roles
from ecstore.exchange.tables.table import Table, row_list
from ecstore.projections.version import Version
from ecstore.values import fields
from ecstore.wording import setting, some

_BOM_AFFIX = re.compile(r"^bom[\s._-]+|[\s._-]+bom$", re.IGNORECASE)
_LOOKED_UP = 10  # rows, whose parts show which fields the store keeps


@dataclass(frozen=True)
class Reading:
    """How one file was read.

    `format` is its encoding and separator, or its sheet. `layout` says what its rows are, as `lines by level`.
    `columns` gives each field's column, by header or else by number from 1. `rows` counts the rows of data.
    `notes` tells of every row and column that was left out, and of everything that was assumed.
    `warnings` are those of the notes that may mean wrong quantities or costs.
    """

    file: str
    format: str
    layout: str
    columns: Mapping[str, str | int]
    rows: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def read(
    files: Sequence[tuple[Table, Settings]], defaults: Defaults, version: Version, *, is_family: bool = False
) -> tuple[list[Contents], list[Reading]]:
    """`version` is the store's, on the day of the import."""
    if not files:
        return [], []
    tables = [table for table, _ in files]
    check_map(tables, {name: column for _, it in files for name, column in it.columns.items()})
    own_alternates = list(map(alternates.take_own, tables))
    recognised = [
        recognise(table, it.columns, kept=kept_fields(table, defaults, version)) for table, it in files
    ]
    components = {
        cell.casefold(): cell
        for table, columns in zip(tables, recognised, strict=True)
        if len(tables) > 1 and "component" in columns.index and "parent" not in columns.index
        for cell in table.column(columns.index["component"])
    }
    notes: list[Note] = []
    contents = [
        layouts.read(
            table,
            columns,
            replace(defaults, layout=it.layout, distinguish=it.distinguish),
            defaults.parent or _root(table, components),
            notes,
        )
        for (table, it), columns in zip(files, recognised, strict=True)
    ]
    for found, given in zip(contents, own_alternates, strict=True):
        found.alternates |= given
    if not is_family:
        _note_unused(defaults, tables, contents)
    return contents, [
        noted(_reading(*each, defaults), notes) for each in zip(tables, recognised, contents, strict=True)
    ]


def kept_fields(table: Table, defaults: Defaults, version: Version) -> Collection[str]:
    """The fields of the user's own that earlier imports of such a file have left in the store, in lower case."""
    if not version.position or not any(min(roles(it).values(), default=0) for it in table.header or ()):
        return ()
    named = {
        defaults.parent or Path(table.file).stem,
        *(cell for row in table.rows[:_LOOKED_UP] for cell in row),
    }
    parts = [
        it for it in named if it and it.isprintable() and len(it) <= fields.LONGEST_NAME and it in version
    ]
    lines = [line for it in parts for line in version.bom(it)[:200]]
    held: tuple[Mapping[str, object], ...] = (
        *(it.fields for it in lines),
        *map(version.part, {*parts, *(it.component for it in lines)}),
    )
    return {name.casefold() for it in held for name in it} - {*fields.PART_FIELDS, *fields.LINE_FIELDS}


def _root(table: Table, components: dict[str, str]) -> str:
    """The file's name, spelt as another file spells it: `wheel_bom.csv` is the BOM of the WHEEL there."""
    stem = Path(table.file).stem
    known = components.get(stem.casefold()) or components.get(_BOM_AFFIX.sub("", stem).casefold())
    return fields.name(known or stem, "file name")


def _note_unused(defaults: Defaults, tables: list[Table], contents: list[Contents]) -> None:
    """Whoever gives an option expects it to matter, so say when it did not."""
    if defaults.parent and all(found.layout.endswith("parts") for found in contents):
        raise Doubt(
            f"{tables[0].file} has no quantity column, so it gives {defaults.parent} no lines; "
            f"name one with {setting('map', 'quantity=COLUMN')}, "
            f"or leave {setting('parent')} out to import only the parts",
            no_column(tables[0], "quantity").choices,
        )
    named = {line.parent for found in contents for line in found.lines} if defaults.parent else set()
    if defaults.parent and defaults.parent not in named:
        note = f"{setting('parent', defaults.parent)} was not used, as the file names its own"
        tops = sorted(named - {line.part for found in contents for line in found.lines})
        contents[0].notes.append(
            Caution(f"{note}, and has {len(tops)} products: {some(tops, 5)}") if tops[1:] else note
        )
    undated = (
        "effective" not in found.columns or found.spans or "" in table.column(found.columns["effective"])
        for table, found in zip(tables, contents, strict=True)
    )
    if defaults.effective and not any(undated):
        contents[0].notes.append(
            f"{setting('effective', defaults.effective)} was not used, as no row lacks its own"
        )


def _reading(table: Table, columns: Columns, contents: Contents, defaults: Defaults) -> Reading:
    notes = [*table.told, *columns.notes, *contents.notes]
    if columns.unread:
        notes.append(f"columns not read: {', '.join(map(table.label, columns.unread))}")
    if contents.root and not defaults.parent:
        notes.append(
            f"the assembly is {contents.root}, after the file's name; {setting('parent')} gives another"
        )
    if "effective" not in contents.columns and defaults.effective is None:
        notes.append(f"takes effect today, {defaults.today}; {setting('effective')} gives another date")
    places = {
        "component" if name == "part" and contents.lines else name: place
        for name, place in contents.columns.items()
    }
    for prefix, own in (("line", columns.line), ("part", columns.part)):
        places |= {f"{prefix}:{name}": place for name, place in own.items()}
    labels = {name: (table.header and table.header[place]) or place + 1 for name, place in places.items()}
    return Reading(
        table.file, table.format, contents.layout, labels, len(table.rows), tuple(dict.fromkeys(notes))
    )


def noted(reading: Reading, notes: list[Note]) -> Reading:
    rows = defaultdict(set)
    for entry, note in notes:
        if entry.file == reading.file:
            rows[note].add(entry.row)
    told = [
        *reading.notes,
        *(type(note)(f"{row_list(sorted(numbers), 20)}: {note}") for note, numbers in rows.items()),
    ]
    return replace(reading, notes=tuple(told), warnings=tuple(it for it in told if isinstance(it, Caution)))
