"""What the rows of a table say: lines of BOMs, or data of parts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import repeat
from typing import NamedTuple

from ecstore import fields
from ecstore.errors import InputError
from ecstore.exchange import values
from ecstore.exchange.columns import Columns, describe
from ecstore.exchange.reader import Table, row_list
from ecstore.exchange.values import Value

_LINE_KEYS = ("parent", "component", "position", "quantity", "level")
_DATING = ("change", "effective", "end")


class Entry(NamedTuple):
    """What one row says of one line, or of one part if `parent` is empty, from `start` to `end` inclusive."""

    file: str
    row: int
    change: str
    start: date
    end: date
    parent: str
    part: str
    position: str
    quantity: str
    fields: dict[str, str] | None
    reason: str
    author: str

    @property
    def where(self) -> str:
        return f"{self.file}, row {self.row}"

    @property
    def subject(self) -> str:
        return f"line {self.parent} -> {self.part}" if self.parent else f"part {self.part}"


@dataclass(frozen=True)
class Defaults:
    """What the user gave for rows that do not say it themselves."""

    today: date
    effective: date | None = None
    change: str = ""
    parent: str = ""


@dataclass
class Contents:
    """A table's entries. With `spans`, each holds for a range of dates; without, until a later one."""

    layout: str
    columns: dict[str, int]
    spans: bool
    lines: list[Entry] = field(default_factory=list)
    parts: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read(table: Table, columns: Columns, defaults: Defaults) -> Contents:
    """A table with a parent, a component or a quantity holds lines. One with only a part holds parts."""
    index = dict(columns.index)
    if index.keys() & {"parent", "component", "quantity"}:
        if "component" not in index:
            index = {"component" if name == "part" else name: place for name, place in index.items()}
        return _Rows(table, index, defaults).lines()
    if "part" in index:
        return _Rows(table, index, defaults).parts()
    raise InputError(
        f"{table.file} has {describe(table)}, but a BOM needs parent, component and quantity, and a parts "
        "table needs part; name them with --map FIELD=COLUMN, give --no-header "
        "if row 1 is data, and delete any title above the header"
    )


@dataclass
class _Rows:
    table: Table
    index: dict[str, int]
    defaults: Defaults

    def parts(self) -> Contents:
        contents = self._contents("parts")
        data = self._fields(self._other_fields(("part",)), values.part_field)
        parts = self._column("part", fields.name, "")
        contents.parts = self._entries(repeat(""), parts, repeat(""), repeat(""), data)
        return contents

    def lines(self) -> Contents:
        self._check_line_columns()
        contents = self._contents("lines")
        others = self._other_fields(_LINE_KEYS)
        of_part = [name for name in others if name in fields.PART_FIELDS and name not in fields.LINE_FIELDS]
        root = self.defaults.parent
        contents.lines = self._entries(
            self._column("parent", lambda cell: values.optional_name(cell, "parent") or root, root),
            self._column("component", fields.name, ""),
            self._column("position", partial(values.optional_name, what="position"), ""),
            self._column("quantity", values.quantity, ""),
            self._fields([name for name in others if name not in of_part], values.line_field),
        )
        if of_part:  # a line's end is not the end of its component's data
            contents.parts = [
                line._replace(end=values.OPEN, parent="", position="", quantity="", fields=data)
                for line, data in zip(contents.lines, self._fields(of_part, values.part_field), strict=True)
                if data and line.quantity != fields.REMOVED
            ]
        self._set_products_aside(contents)
        return contents

    def _check_line_columns(self) -> None:
        file, index = self.table.file, self.index
        for needed in ("component", "quantity"):
            if needed not in index:
                raise InputError(
                    f"{file} has no {needed} column; name one with --map {needed}=COLUMN "
                    f"(it has {describe(self.table)})"
                )
        if "part" in index:
            raise InputError(
                f"{file} has both a part and a component column; say what the first is, "
                f"as with --map parent={index['part'] + 1}"
            )
        if "parent" not in index and "level" in index:
            raise InputError(
                f"{file} has levels but no parent column; add one, or name it with --map parent=COLUMN"
            )
        if "parent" not in index and not self.defaults.parent:
            raise InputError(
                f"{file} has no parent column; name the assembly with --parent PART, or the column with "
                f"--map parent=COLUMN (it has {describe(self.table)})"
            )

    def _set_products_aside(self, contents: Contents) -> None:
        """A row without a parent names a top-level product, if the table goes on to give it a BOM."""
        products = [line for line in contents.lines if not line.parent]
        if not products:
            return
        contents.lines = [line for line in contents.lines if line.parent]
        assemblies = {line.parent for line in contents.lines}
        for product in products:
            if product.part not in assemblies:
                raise InputError(
                    f"{product.where}, column {self.table.label(self.index['parent'])}: {product.part} "
                    "has no parent and no components; fill the parent in, or give --parent for such rows"
                )
        rows = row_list([product.row for product in products])
        contents.notes.append(f"no line from {rows}: a row without a parent only names a top-level product")

    def _contents(self, kind: str) -> Contents:
        dated = "effective" in self.index or "end" in self.index
        return Contents(f"dated {kind}" if dated else kind, self.index, spans="end" in self.index)

    def _is_history(self) -> bool:
        return "change" in self.index or "effective" in self.index

    def _other_fields(self, keys: tuple[str, ...]) -> list[str]:
        reserved = (*keys, *_DATING, *(("reason", "author") if self._is_history() else ()))
        return [name for name in self.index if name not in reserved]

    def _column(self, name: str, read: Callable[[str], Value], otherwise: Value) -> Iterable[Value]:
        if name not in self.index:
            return repeat(otherwise)
        return values.read_column(self.table, self.index[name], read)

    def _fields(self, names: list[str], read: Callable[..., str | None]) -> Iterable[dict[str, str] | None]:
        if not names:
            return repeat(None)
        columns = [self._column(name, partial(read, field=name), None) for name in names]
        return [
            {name: value for name, value in zip(names, row, strict=True) if value is not None}
            for row in zip(*columns, strict=True)
        ]

    def _entries(
        self,
        parents: Iterable[str],
        parts: Iterable[str],
        positions: Iterable[str],
        quantities: Iterable[str],
        data: Iterable[dict[str, str] | None],
    ) -> list[Entry]:
        given, history = self.defaults, self._is_history()
        unnamed = "" if "effective" in self.index else given.change
        rows = zip(
            repeat(self.table.file),
            self.table.numbers,
            self._column("change", lambda cell: values.optional_name(cell, "change id") or unnamed, unnamed),
            self._column(
                "effective",
                partial(values.first_day, otherwise=given.effective),
                given.effective or given.today,
            ),
            self._column("end", values.last_day, values.OPEN),
            parents,
            parts,
            positions,
            quantities,
            data,
            self._column("reason", str, "") if history else repeat(""),
            self._column("author", partial(values.optional_name, what="author"), "")
            if history
            else repeat(""),
        )
        return list(map(tuple.__new__, repeat(Entry), rows))  # Entry._make, without a Python call a row
