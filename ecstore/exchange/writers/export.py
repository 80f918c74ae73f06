"""A version as one table, which `import` reads back exactly."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

from ecstore.exchange.models.gbom import is_model, model_text
from ecstore.exchange.writers.table_files import Row, replacing, write_table
from ecstore.projections.lines import Line
from ecstore.projections.sourcing import source_cells
from ecstore.projections.version import Version, contents
from ecstore.values import sources
from ecstore.values.fields import AS_REQUIRED, LINE_FIELDS, PART_FIELDS, SOURCE, SUBSTITUTE

SQL_SUFFIXES = (".sqlite", ".sqlite3")

_OF_A_SOURCE = ("manufacturer", "number", "status")

_Entry = tuple[int, str, Line | None]


def export(version: Version, path: str | PathLike[str], part: str | None = None) -> int:
    """Write a whole version, or one part and all under it, as CSV, JSON or XLSX. Returns the number of rows.

    A row without a parent holds only a part's data. Each subassembly is expanded once, where it first appears.
    A `.gbom` file gets the generic definitions instead, and their number is returned.
    A `.sqlite` file gets all dates of the version's branch and serial, as tables for SQL.
    """
    if Path(path).suffix.lower() in SQL_SUFFIXES:
        from ecstore.exchange.writers.sql_tables import write_history

        return write_history(version, Path(path), part)
    if is_model(Path(path)):
        text, count = model_text(version, part)
        with replacing(Path(path)) as scratch:
            scratch.write_text(text, encoding="utf-8")
        return count
    if part is None:
        records = version.parts()
        used = {line.component for line in version.lines()}
        entries = list(_expanded_once(version, (root for root in records if root not in used)))
    else:
        entries = list(_expanded_once(version, [version.number(part)]))
        records = {number: version.part(number) for _, number, _ in entries}
    own_line = sorted(
        {field for _, _, line in entries if line for field in line.fields}.difference(LINE_FIELDS)
    )
    own_part = sorted({field for record in records.values() for field in record}.difference(PART_FIELDS))
    line_fields, part_fields = [*LINE_FIELDS[1:], *own_line], [*PART_FIELDS, *own_part]
    columns = [
        *("level", "parent", "component", "quantity", "position", *LINE_FIELDS[1:]),
        *(f"line:{field}" for field in own_line),
        *(f"part:{field}" for field in part_fields),
    ]
    alternates = _alternates(version, entries)
    more = sorted({it for cells in alternates.values() for it in cells}, key=_column_order)
    columns += more

    def row(level: int, number: str, line: Line | None) -> Row:
        own = alternates.get((line.parent, number, line.position) if line else ("", number, ""), {})
        data = (*map(records[number].get, part_fields), *map(own.get, more))
        if line is None:
            return (level, None, number, None, None, *(None for _ in line_fields), *data)
        quantity = AS_REQUIRED if line.quantity is None else line.quantity
        return (
            level,
            line.parent,
            number,
            quantity,
            line.position,
            *map(line.fields.get, line_fields),
            *data,
        )

    title = f"{part or 'All parts'}: {version}"
    return write_table(Path(path), title, columns, (row(*entry) for entry in entries), outline=True)


def _alternates(version: Version, entries: list[_Entry]) -> dict[tuple[str, str, str], dict[str, str]]:
    """By line, the cells of its sources and substitutes. A source that is in a part's fields is there already."""
    data, found = contents(version).state.part_data, {}
    if data.kinds.isdisjoint((SOURCE, SUBSTITUTE)):
        return {}
    others = defaultdict(list)
    for it in version.substitutes():
        kind = "use-up" if it.use_up else "substitute" if it.parent else "part substitute"
        others[it.parent, it.part, it.position, kind].append(it.substitute)
    for _, part, line in entries:
        key, cells = (line.parent, part, line.position) if line else ("", part, ""), dict[str, str]()
        for rank, (field, status) in enumerate(source_cells(contents(version).state, part).items(), 1):
            pieces = zip(_OF_A_SOURCE, (*sources.pair_of(field), status), strict=True)
            cells |= {f"source {rank}:{piece}": it for piece, it in pieces}
        for whose in ((*key, "substitute"), (*key, "use-up"), ("", part, "", "part substitute")):
            cells |= {f"{whose[-1]} {rank}": it for rank, it in enumerate(others.get(whose, ()), 1)}
        found[key] = cells
    return found


def _column_order(column: str) -> tuple[str, int, int]:
    numbered, _, piece = column.partition(":")
    kind, _, rank = numbered.rpartition(" ")
    return kind, int(rank), _OF_A_SOURCE.index(piece) if piece else 0


def _expanded_once(version: Version, roots: Iterable[str]) -> Iterator[_Entry]:
    expanded = set()
    for root in roots:
        waiting: list[_Entry] = [(0, root, None)]
        while waiting:
            level, part, _ = entry = waiting.pop()
            yield entry
            if part not in expanded:
                expanded.add(part)
                waiting += [(level + 1, line.component, line) for line in reversed(version.bom(part))]
