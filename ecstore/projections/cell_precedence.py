"""The one rule: each cell has the value from the change with the highest stamp.

A stamp is (branch depth, effective day, position), packed into one integer. Every cell keeps its stamp and
a removal is kept as a zero, so edits commute: applied in any order, or twice, they give the same result.
"""

from functools import partial
from typing import NamedTuple

from ecstore.values.fields import COMPONENT, REMOVED

Cell = tuple[str, int]
"""A value and its stamp. There are millions, so they stay as a pivot's pages decode them."""


class Entry(NamedTuple):
    """One place's cells."""

    quantity: str
    since: int  # the quantity's stamp
    removed: int  # the stamp of its latest removal
    cells: dict[str, Cell] | None  # the others

    @property
    def present(self) -> bool:
        return self.quantity != REMOVED


Column = dict[str, dict[str, Entry]]
"""A parent's lines, by component and then by position. Removed lines are there too."""

ABSENT = Entry(REMOVED, 0, 0, None)
POSITION_MASK = (1 << 32) - 1

entry_from = partial(tuple.__new__, Entry)  # Entry._make, at twice the speed


def stamp(depth: int, day: int, position: int) -> int:
    """A higher one outranks a lower."""
    return depth << 54 | day << 32 | position


def depth_of(at: int) -> int:
    """How far below main the branch is whose change has this stamp."""
    return at >> 54


def day_of(at: int) -> int:
    """The effective day in a stamp."""
    return at >> 32 & (1 << 22) - 1


def edited(entry: Entry, at: int, quantity: str | None, fields: dict[str, str] | None) -> Entry:
    """A place after one more edit. A removal clears older data, so that a line added again starts clean."""
    held, since, removed, cells = entry
    if quantity is not None:
        if at > since:
            held, since = quantity, at
        if quantity == REMOVED and at > removed:
            removed = at
            if cells:
                cells = {
                    field: cell for field, cell in cells.items() if cell[1] > at or field == COMPONENT
                } or None
    if fields and (at > removed or COMPONENT in fields):
        cells = dict(cells or ())
        for field, value in fields.items():
            _, set_at = cells.get(field, ("", -1))
            if at > set_at and (at > removed or field == COMPONENT):
                cells[field] = (value, at)
    return entry_from((held, since, removed, cells))


def line_values(entry: Entry) -> dict[str, str]:
    """The fields that a line shows, quantity first. A line that is not there has none."""
    return {"quantity": entry.quantity} | extra_values(entry.cells) if entry.present else {}


def extra_values(cells: dict[str, Cell] | None) -> dict[str, str]:
    """The cells that have a value, by name."""
    return {field: value for field, (value, _) in sorted(cells.items()) if value} if cells else {}
