"""A version as one table, which `import` reads back exactly."""

from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

from ecstore.exchange.models.gbom import is_model, model_text
from ecstore.exchange.writers.table_files import Row, replacing, write_table
from ecstore.projections.lines import Line
from ecstore.projections.version import Version
from ecstore.values.fields import AS_REQUIRED, LINE_FIELDS, PART_FIELDS, name

_Entry = tuple[int, str, Line | None]


def export(version: Version, path: str | PathLike[str], part: str | None = None) -> int:
    """Write a whole version, or one part and all under it, as CSV, JSON or XLSX. Returns the number of rows.

    A row without a parent holds only a part's data. Each subassembly is expanded once, where it first appears.
    A `.gbom` file gets the generic definitions instead, and their number is returned.
    """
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
        entries = list(_expanded_once(version, [name(part)]))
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

    def row(level: int, number: str, line: Line | None) -> Row:
        data = map(records[number].get, part_fields)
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
