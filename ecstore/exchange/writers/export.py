"""A version as one table, which `import` reads back exactly."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cache, partial
from itertools import chain, repeat
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from ecstore.exchange.models.gbom import is_model, model_text
from ecstore.exchange.writers.table_files import csv_cell, replacing, write_records, write_table
from ecstore.gc_pause import collector_paused
from ecstore.projections.cell_precedence import extra_values
from ecstore.projections.contents import Contents
from ecstore.projections.level_order import level_order, reach
from ecstore.projections.lines import in_order
from ecstore.projections.sourcing import source_cells, substitutes
from ecstore.projections.state import State
from ecstore.projections.version import Version, contents, typed
from ecstore.values import fields, sources
from ecstore.values.fields import AS_REQUIRED, LINE_FIELDS, PART_FIELDS, SOURCE, SUBSTITUTE

SQL_SUFFIXES = (".sqlite", ".sqlite3")

_OF_A_SOURCE = ("manufacturer", "number", "status")

_Run = TypeVar("_Run", str, tuple[object, ...])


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
    with collector_paused():
        table, title = _Table(contents(version), part), f"{part or 'All parts'}: {version}"
        if Path(path).suffix.lower() == ".csv":
            return write_records(Path(path), table.columns, (it[:-1] for it in table.rows(csv_cell, _record)))
        return write_table(Path(path), title, table.columns, table.rows(lambda it: it, tuple), outline=True)


class _Table:
    """A plant repeats each part's data on many rows, so a row is put together from runs of cells that are made once."""

    def __init__(self, held: Contents, part: str | None) -> None:
        self._data, column = held.state.part_data, held.state.structure.glance
        if part is None:
            self._lines = {it: in_order(column(it)) for it in sorted(held.state.structure.parents())}
            used = set(map(itemgetter(0), chain.from_iterable(self._lines.values())))
            listed = self._data.parts() - held.unlisted
            self._roots = sorted(listed.union(filter(self._lines.get, self._lines)) - used)
            self._parts = used.union(self._roots)
        else:
            self._roots = [held.known(part)]
            self._parts = set(reach(self._roots, held.state.structure.components))
            self._lines = {it: in_order(column(it)) for it in self._parts}
        self._values = {it: self._data.filled(it, self._parts) for it in fields.in_order(self._data.fields)}
        described = filter(None, map(itemgetter(3), chain.from_iterable(self._lines.values())))
        own_line = set().union(*map(extra_values, described)).difference(LINE_FIELDS)
        self._line_fields = [*LINE_FIELDS[1:], *sorted(own_line)]
        self._part_fields = [
            *PART_FIELDS,
            *(it for it, held in self._values.items() if held and it not in PART_FIELDS),
        ]
        keys = chain(
            (("", it, "") for it in self._roots),
            ((parent, *line[:2]) for parent, lines in self._lines.items() for line in lines),
        )
        self._alternates = _alternates(held.state, keys)
        self._more = sorted({it for cells in self._alternates.values() for it in cells}, key=_column_order)
        self.columns = [
            *("level", "parent", "component", "quantity", "position", *LINE_FIELDS[1:]),
            *(f"line:{field}" for field in sorted(own_line)),
            *(f"part:{field}" for field in self._part_fields),
            *self._more,
        ]

    def rows(self, cell: Callable[[object], Any], run: Callable[[Iterable[Any]], _Run]) -> Iterator[_Run]:
        """`cell` gives the form of one value, and `run` joins those into something that adds up to a row."""

        def cells(*values: object) -> _Run:
            return run(map(cell, values))

        def own(position: str, quantity: str, values: Mapping[str, str]) -> _Run:
            amount = quantity if quantity == AS_REQUIRED else Decimal(quantity)
            return cells(amount, position, *map(values.get, self._line_fields))

        parts, plain, levels = sorted(self._parts), cache(partial(own, values={})), cache(cells)
        vectors = (_formed(cell, field, self._values.get(field, {}), parts) for field in self._part_fields)
        names, data = map(run, zip(map(cell, parts))), map(run, zip(*vectors, strict=True))
        known = dict(zip(parts, zip(names, data, map(self._lines.get, parts), strict=True), strict=True))
        expanded, more = set(self._roots), self._more
        for root in self._roots:
            name, end, below = known[root]
            row = cells(0, None, root, None, None, *(None for _ in self._line_fields)) + end
            yield row + cells(*map(self._alternates["", root, ""].get, more)) if more else row
            path = [(root, levels(1) + name, iter(below or ()))]
            while path:
                parent, start, lines = path[-1]
                for part, position, quantity, held in lines:
                    name, end, below = known[part]
                    line = own(position, quantity, extra_values(held)) if held else plain(position, quantity)
                    if more:
                        end += cells(*map(self._alternates[parent, part, position].get, more))
                    yield start + (name + line) + end
                    if below and part not in expanded:
                        expanded.add(part)
                        path.append((part, levels(len(path) + 1) + name, iter(below)))
                        break
                else:
                    path.pop()
        if stuck := [it for it, lines in self._lines.items() if lines and it not in expanded]:
            # Half-way through one write N may hold a cycle, to which no product leads. This names it.
            level_order(reach(stuck, lambda it: [line[0] for line in self._lines.get(it, ())]))


def _record(cells: Iterable[str]) -> str:
    return ",".join(cells) + ","


def _formed(
    cell: Callable[[object], Any], field: str, values: dict[str, str], parts: list[str]
) -> Iterable[Any]:
    """One field of each part. Most values come many times."""
    if not values:
        return repeat(cell(None), len(parts))
    forms: dict[str | None, Any] = {it: cell(typed(field, it)) for it in set(values.values())}
    forms[None] = cell(None)
    return map(forms.__getitem__, map(values.get, parts))


def _alternates(
    state: State, keys: Iterable[tuple[str, str, str]]
) -> dict[tuple[str, str, str], dict[str, str]]:
    """By line, the cells of its sources and substitutes. A source that is in a part's fields is there already."""
    data, found = state.part_data, {}
    if data.kinds.isdisjoint((SOURCE, SUBSTITUTE)):
        return {}
    others = defaultdict(list)
    for it in substitutes(state):
        kind = "use-up" if it.use_up else "substitute" if it.parent else "part substitute"
        others[it.parent, it.part, it.position, kind].append(it.substitute)
    for key in keys:
        part, cells = key[1], dict[str, str]()
        for rank, (field, status) in enumerate(source_cells(state, part).items(), 1):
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
