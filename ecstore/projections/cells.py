"""The one rule: each cell has the value from the change with the highest stamp.

A stamp is (branch depth, effective day, position), packed into one integer. Every cell keeps its stamp and
a removal is kept as a zero, so edits commute: applied in any order, or twice, they give the same result.
"""

from ecstore.values.fields import REMOVED

Cell = tuple[str, int]
"""A value and its stamp."""
Entry = tuple[str, int, int, dict[str, Cell] | None]
"""One line: its quantity, that cell's stamp, the stamp of its latest removal, and its other cells."""
Column = dict[str, dict[str, Entry]]
"""A parent's lines, by component and then by position. Removed lines are there too."""

ABSENT: Entry = (REMOVED, 0, 0, None)
POSITION_MASK = (1 << 32) - 1


def stamp(depth: int, day: int, position: int) -> int:
    return depth << 54 | day << 32 | position


def depth_of(at: int) -> int:
    return at >> 54


def day_of(at: int) -> int:
    return at >> 32 & (1 << 22) - 1


def edited(entry: Entry, at: int, quantity: str | None, fields: dict[str, str] | None) -> Entry:
    """A line after one more edit. A removal also clears older cells, so a line added again starts clean."""
    held, since, removed, cells = entry
    if quantity is not None:
        if at > since:
            held, since = quantity, at
        if quantity == REMOVED and at > removed:
            removed = at
            if cells:
                cells = {field: cell for field, cell in cells.items() if cell[1] > at} or None
    if fields and at > removed:
        cells = dict(cells or ())
        for field, value in fields.items():
            if field not in cells or at > cells[field][1]:
                cells[field] = (value, at)
    return held, since, removed, cells


def line_values(entry: Entry) -> dict[str, str]:
    """The fields that a line shows, quantity first. A line that is not there has none."""
    quantity, _, _, cells = entry
    if quantity == REMOVED:
        return {}
    return {"quantity": quantity} | extra_values(cells)


def extra_values(cells: dict[str, Cell] | None) -> dict[str, str]:
    return {field: cells[field][0] for field in sorted(cells) if cells[field][0]} if cells else {}
