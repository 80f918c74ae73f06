"""Import tables of parts, lines and dated history into a store, all or nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path

from ecstore import fields
from ecstore.drafts import Draft
from ecstore.errors import InputError, NotFoundError
from ecstore.exchange import changes, layouts, timelines, values
from ecstore.exchange.columns import ColumnMap, check_map, recognise
from ecstore.exchange.layouts import Contents, Defaults, Entry
from ecstore.exchange.reader import Table, read_table, row_list
from ecstore.history.receipts import Receipt
from ecstore.store import Store

FilePath = str | PathLike[str]


@dataclass(frozen=True)
class Reading:
    """How one file was read.

    `format` is its encoding and separator, and `layout` is `parts`, `lines`, `dated parts` or `dated lines`.
    `columns` gives each field's column, by header or else by number from 1. `rows` counts the rows of data.
    `notes` tells of every row and column that was left out, and of everything that was assumed.
    """

    file: str
    format: str
    layout: str
    columns: Mapping[str, str | int]
    rows: int
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Imported:
    """What an import recorded, and how it read each file."""

    receipt: Receipt
    readings: tuple[Reading, ...]


def import_files(
    store: Store,
    paths: Iterable[FilePath],
    *,
    author: str,
    branch: str = "main",
    reason: str = "",
    effective: date | str | None = None,
    id: str | None = None,
    parent: str | None = None,
    columns: ColumnMap | None = None,
    header: bool = True,
    encoding: str | None = None,
    dry_run: bool = False,
    propose: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Imported:
    """Record what CSV or TSV files say and the store does not, in one transaction.

    `effective` (default today), `id`, `parent` and `reason` serve the rows that have none of their own.
    `columns` maps a field to a header, to a number from 1, or to None if no column is that field.
    `encoding` is for files without a byte-order mark. `progress(done, total)` follows the recording.
    """
    defaults = Defaults(
        today=date.today(),
        effective=None if effective is None else fields.day(effective, "effective date"),
        change="" if id is None else fields.name(id, "change id"),
        parent="" if parent is None else fields.name(parent, "parent"),
    )
    drafts, readings = _read(store, _distinct(paths), defaults, reason, columns or {}, header, encoding)
    receipt = store.record_all(
        drafts,
        author=author,
        branch=branch,
        reason=reason,
        dry_run=dry_run,
        propose=propose,
        differences_only=True,
        progress=progress,
    )
    return Imported(receipt, readings)


def _distinct(paths: Iterable[FilePath]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        if path.absolute() in files:
            raise InputError(f"{path} is given twice; name each file once")
        files[path.absolute()] = path
    if not files:
        raise InputError("there is nothing to import; name at least one file")
    return list(files.values())


def _read(
    store: Store,
    paths: list[Path],
    defaults: Defaults,
    reason: str,
    chosen: ColumnMap,
    header: bool,
    encoding: str | None,
) -> tuple[list[Draft], tuple[Reading, ...]]:
    tables = [read_table(path, header=header, encoding=encoding) for path in paths]
    check_map(tables, chosen)
    contents = [_contents(table, chosen, defaults) for table in tables]
    _note_unused(defaults, tables, contents)
    notes: list[timelines.Note] = []
    edits = _edits(contents, notes)
    files = [table.file for table in tables]
    drafts = changes.gather(edits, files, partial(_has, store), id=defaults.change, reason=reason)
    return drafts, tuple(_reading(*pair, notes) for pair in zip(tables, contents, strict=True))


def _has(store: Store, id: str, effective: date) -> bool:
    try:
        return store.change(id).effective == effective
    except NotFoundError:
        return False


def _contents(table: Table, chosen: ColumnMap, defaults: Defaults) -> Contents:
    columns = recognise(table, chosen)
    contents = layouts.read(table, columns, defaults)
    unread = columns.unread
    if contents.lines and "level" in contents.columns:
        unread = sorted([*unread, contents.columns["level"]])
    if unread:
        contents.notes.append(f"columns not read: {', '.join(map(table.label, unread))}")
    numeric = [
        place for name, place in contents.columns.items() if name in ("quantity", *fields.NUMERIC_FIELDS)
    ]
    contents.notes += filter(None, (values.doubt(table, place) for place in numeric))
    if "effective" not in contents.columns and defaults.effective is None:
        contents.notes.append(f"takes effect today, {defaults.today}; --effective gives another date")
    return contents


def _note_unused(defaults: Defaults, tables: list[Table], contents: list[Contents]) -> None:
    """Whoever gives an option expects it to matter, so say when it did not."""
    for name, value in (("effective", defaults.effective), ("parent", defaults.parent)):
        needed = (
            name not in found.columns or "" in table.column(found.columns[name])
            for table, found in zip(tables, contents, strict=True)
            if name == "effective" or "quantity" in found.columns
        )
        if value and not any(needed):
            tables[0].notes.append(f"--{name} {value} was not used, as no row lacks its own")


def _edits(contents: list[Contents], notes: list[timelines.Note]) -> Iterable[Entry]:
    """Spans are resolved across files, as a line may end in one file and go on in the next."""
    spans: list[Entry] = []
    logs: list[list[Entry]] = []
    for found in contents:
        if not found.spans:
            logs += found.parts, timelines.from_log(found.lines, notes, tree="level" in found.columns)
        elif found.lines:
            logs.append(found.parts)
            spans += found.lines
        else:
            spans += found.parts
    return chain(*logs, timelines.from_spans(spans, notes))


def _reading(table: Table, contents: Contents, notes: list[timelines.Note]) -> Reading:
    rows = defaultdict(list)
    for entry, note in notes:
        if entry.file == table.file:
            rows[note].append(entry.row)
    return Reading(
        file=table.file,
        format=table.format,
        layout=contents.layout,
        columns={
            name: (table.header and table.header[place]) or place + 1
            for name, place in contents.columns.items()
        },
        rows=len(table.rows),
        notes=(
            *table.notes,
            *contents.notes,
            *(f"{row_list(sorted(numbers))}: {note}" for note, numbers in rows.items()),
        ),
    )
