"""The alternatives that answer queries, each with the plant loaded. All of them work in floats."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import duckdb
import numpy
import sqlite_peer
from scipy import sparse

Figures = dict[str, float]

# Unlike SQLite, DuckDB can add up at each level, and so need not walk every path.
BY_LEVEL = """
WITH RECURSIVE live AS {kept} (
    SELECT parent, component, quantity FROM line WHERE first_day <= $day AND last_day >= $day
), walk (part, amount) AS (
    {seed}
    UNION ALL
    SELECT live.{to}, sum(walk.amount * live.quantity) FROM walk JOIN live ON live.{start} = walk.part GROUP BY 1
)
SELECT part, sum(amount) FROM walk {rest} GROUP BY part ORDER BY part
"""
ONE_PART = {"seed": "SELECT $part::TEXT, 1::DOUBLE", "rest": "WHERE part != $part"}
EVERY_COST = {"seed": "SELECT part, cost FROM part", "rest": ""}
DOWN, UP = {"start": "parent", "to": "component"}, {"start": "component", "to": "parent"}
PLANS = ("MATERIALIZED", "NOT MATERIALIZED")


class SQLite:
    def __init__(self, path: Path) -> None:
        self.database = sqlite_peer.connect(path)

    def total_bom(self, part: str, day: date) -> Figures:
        return dict(self.database.execute(sqlite_peer.TOTAL_BOM, {"part": part, "day": day.toordinal()}))

    def total_where_used(self, part: str, day: date) -> Figures:
        values = {"part": part, "day": day.toordinal()}
        return dict(self.database.execute(sqlite_peer.TOTAL_WHERE_USED, values))

    def bom(self, part: str, day: date) -> list[tuple[str, float]]:
        return self.database.execute(sqlite_peer.BOM, {"part": part, "day": day.toordinal()}).fetchall()

    def where_used(self, part: str, day: date) -> list[tuple[str, float]]:
        return self.database.execute(
            sqlite_peer.WHERE_USED, {"part": part, "day": day.toordinal()}
        ).fetchall()

    def lines(self, day: date) -> list[tuple[str, str, float]]:
        return self.database.execute(sqlite_peer.LINES, {"day": day.toordinal()}).fetchall()


class DuckDB:
    """The same table, in memory and on all cores. Which of `PLANS` is faster depends on the query."""

    def __init__(self, source: SQLite) -> None:
        self.database = duckdb.connect()
        tables = {
            "line": {"parent": str, "component": str, "first_day": "i4", "last_day": "i4", "quantity": float},
            "part": {"part": str, "cost": float},
        }
        for table, types in tables.items():
            columns = zip(*source.database.execute(f"SELECT {', '.join(types)} FROM {table}"), strict=True)
            arrays = {
                name: numpy.array(column, object if kind is str else kind)
                for (name, kind), column in zip(types.items(), columns, strict=True)
            }
            self.database.execute("SET pandas_analyze_sample = 0")
            self.database.register("arrays", arrays)
            self.database.execute(f"CREATE TABLE {table} AS FROM arrays")

    def total_bom(self, part: str, day: date, plan: str) -> Figures:
        return self._figures(BY_LEVEL.format(kept=plan, **ONE_PART, **DOWN), day, part=part)

    def total_where_used(self, part: str, day: date, plan: str) -> Figures:
        return self._figures(BY_LEVEL.format(kept=plan, **ONE_PART, **UP), day, part=part)

    def costs(self, day: date, plan: str) -> Figures:
        return self._figures(BY_LEVEL.format(kept=plan, **EVERY_COST, **UP), day)

    def _figures(self, query: str, day: date, **values: str) -> Figures:
        return dict(self.database.execute(query, {"day": day.toordinal(), **values}).fetchall())


class SciPy:
    """The limit: one date's N as a sparse matrix, made beforehand."""

    def __init__(self, source: SQLite, day: date) -> None:
        self.parts, own = zip(*source.database.execute("SELECT part, cost FROM part"), strict=True)
        place = {part: index for index, part in enumerate(self.parts)}
        parents, components, quantities = zip(*source.lines(day), strict=True)
        cells = ([place[part] for part in parents], [place[part] for part in components])
        self._transposed = sparse.csr_array((quantities, cells), shape=(len(place), len(place)))
        self._own = numpy.array(own)

    def costs(self) -> Iterable[float]:
        """V = C + C·N + C·N² + …, in the order of `parts`."""
        term, total = self._own, self._own.copy()
        while (term := self._transposed @ term).any():
            total += term
        return total
