"""What a projection starts from: named tables, keyed by part number."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from ecstore.projections.cell_precedence import Column

COLUMNS = "columns"  # parent: its places, as a Column
RENAMED = "renamed"  # each parent with a place that may be shown as other than its key: True
ROWS = "rows"  # component: for each part that has been its parent, whether it still is
LEVELS = "levels"  # part: its level
PARTS = "parts"  # each part that has a cell in the PDF: True
FIELD = "field:"  # one table for each field of the PDF; part: Cell
KEYED_CELLS = "keyed:"  # one table for each kind of cell that has a key; part: (field, value, stamp) of each
STATEMENTS = "statements"  # item: for each place in its definition, the key and then the Entry
TEXTS = "texts"  # item: the definition that those make up
ARRAYS = "arrays"  # a block, for large totals. In a revision: COLUMNS as Outlines, the rest as text by part
NAMES = "names"  # in a block

SWEPT_FIELDS = ("batch", "cost", "labor", "unit")
"""The fields that a block holds, beside COLUMNS and PARTS."""

MAPS = (COLUMNS, ROWS)
"""The tables whose values are maps. A revision holds only the entries that have changed."""

Revisions = dict[str, dict[str, Any]]
"""New values by table and key."""


class Tables(Protocol):
    @property
    def weight(self) -> int:
        """About the number of edits that went into the tables."""

    @property
    def stamp(self) -> int:
        """No cell has a higher one."""

    def names(self) -> Iterable[str]: ...

    def get(self, table: str, key: str) -> Any:
        """The value, or None."""

    def map(self, table: str, key: str) -> dict[str, Any]:
        """A value of one of the MAPS, for the caller to keep."""

    def uses(self, component: str) -> Column | None:
        """The lines to a part as they are shown, by parent, if the tables have those without reading each column."""

    def keys(self, table: str) -> set[str]: ...

    def whole(self, table: str) -> dict[str, Any]: ...

    def blocks(self) -> list[Mapping[str, Any]]:
        """The stored ARRAYS, oldest first, each with its NAMES ready to be searched."""

    def differing(self, other: "Tables", table: str) -> set[str]:
        """At least the keys whose values differ between the two."""
