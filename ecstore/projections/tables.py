"""What a projection starts from: named tables, keyed by part number."""

from collections.abc import Iterable
from typing import Any, Protocol

COLUMNS = "columns"  # parent: its packed Column
ROWS = "rows"  # component: its packed parents
LEVELS = "levels"  # part: its level
FIELD = "field:"  # one table for each field of the PDF; part: Cell

Revisions = dict[str, dict[str, Any]]
"""New values by table and key. None deletes a key."""


class Tables(Protocol):
    def names(self) -> Iterable[str]: ...

    def get(self, table: str, key: str) -> Any:
        """The value, or None."""

    def whole(self, table: str) -> dict[str, Any]: ...

    def differing(self, other: "Tables", table: str) -> set[str]:
        """At least the keys whose values differ between the two."""
