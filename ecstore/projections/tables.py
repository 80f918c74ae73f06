"""What a projection starts from: named tables, keyed by part number."""

from collections.abc import Collection, Iterable
from typing import Any, Protocol

COLUMNS = "columns"  # parent: its packed Column
ROWS = "rows"  # component: its packed parents
LEVELS = "levels"  # part: its level
PARTS = "parts"  # each part that has a cell in the PDF: True
FIELD = "field:"  # one table for each field of the PDF; part: Cell

Revisions = dict[str, dict[str, Any]]
"""New values by table and key. None deletes a key."""


class Tables(Protocol):
    def names(self) -> Iterable[str]: ...

    def get(self, table: str, key: str) -> Any:
        """The value, or None."""

    def some(self, table: str, keys: Collection[str]) -> dict[str, Any]:
        """The values of those keys that have one."""

    def whole(self, table: str) -> dict[str, Any]: ...

    def differing(self, other: "Tables", table: str) -> set[str]:
        """At least the keys whose values differ between the two."""
