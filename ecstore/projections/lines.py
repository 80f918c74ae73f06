"""Lines, trees of lines and totals, as the public API returns them."""

import re
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import lru_cache, partial
from numbers import Integral
from operator import attrgetter, itemgetter
from typing import NamedTuple

from ecstore.changes import Change
from ecstore.errors import InputError
from ecstore.projections.cell_precedence import Cell, Column, Entry, extra_values
from ecstore.projections.level_order import level_order, reach
from ecstore.values.exact import ONE, Number, product
from ecstore.values.fields import AS_REQUIRED, REMOVED


class Line(NamedTuple):
    """One BOM row."""

    parent: str
    component: str
    position: str
    quantity: Number | None  # as written on the line; None is "as required"
    fields: dict[str, str]  # unit, designators, scrap, note and the user's own, where set


class TreeRow(NamedTuple):
    """A line, as reached along one path from the root."""

    level: int  # 1 for the root's own lines
    part: str  # the part reached: the line's component going down, its parent going up
    line: Line
    total: Number | None  # the product along the path; None if a line on it is "as required"


class Totals(dict[str, Number]):
    """Quantities by part. `as_required` holds the parts that some line without a quantity leads to."""

    def __init__(self, quantities: Iterable[tuple[str, Number]], as_required: Iterable[str] = ()) -> None:
        super().__init__(quantities)
        self.as_required = frozenset(as_required)


class Blame(NamedTuple):
    """The change that set these fields of a line, or with no line, of the part itself."""

    line: Line | None
    fields: tuple[str, ...]
    change: Change


Step = tuple[str, Line, Number | None]
"""The part that a line leads to, the line, and its factor."""


def line_of(parent: str, component: str, position: str, entry: Entry) -> Line:
    return _line((parent, component, position, _number(entry.quantity), extra_values(entry.cells)))


def in_order(column: Column) -> list[tuple[str, str, str, dict[str, Cell] | None]]:
    """Each line's component, position, quantity and cells: by position, and then by component."""
    lines = [
        (component, position, quantity, cells)
        for component in sorted(column)
        for position, (quantity, _, _, cells) in column[component].items()
        if quantity != REMOVED
    ]
    return sorted(lines, key=lambda it: position_order(it[1])) if any(map(itemgetter(1), lines)) else lines


def lines_of(parent: str, column: Column) -> list[Line]:
    """In that order."""
    return [
        _line((parent, component, position, _number(quantity), extra_values(cells) if cells else {}))
        for component, position, quantity, cells in in_order(column)
    ]


def lines_to(component: str, uses: Column) -> list[Line]:
    """By parent, and then by position."""
    lines = [
        _line((parent, component, position, _number(quantity), extra_values(cells) if cells else {}))
        for parent in sorted(uses)
        for position, (quantity, _, _, cells) in uses[parent].items()
        if quantity != REMOVED
    ]
    return (
        sorted(lines, key=lambda it: (it.parent, position_order(it.position)))
        if any(map(_position, lines))
        else lines
    )


_line = partial(tuple.__new__, Line)  # Line._make, at twice the speed
_position = attrgetter("position")


@lru_cache(maxsize=4096)
def _number(quantity: str) -> Decimal | None:
    return None if quantity == AS_REQUIRED else Decimal(quantity)


@lru_cache(maxsize=4096)
def position_order(position: str) -> tuple[tuple[str, int], ...]:
    """Position 2 comes before 10, and 1.2 before 1.10."""
    pieces = re.findall(r"([^0-9]*)([0-9]*)", position)
    return (*((text, int(digits or -1)) for text, digits in pieces), (position, 0))


def check_levels(levels: int | None) -> None:
    """Refuse a limit on levels that would leave nothing. None is no limit."""
    if levels is not None and (not isinstance(levels, Integral) or levels < 1):
        raise InputError(f"levels must be 1 or more, not {levels!r}")


def tree(root: str, steps: Callable[[str], list[Step]], levels: int | None) -> Iterator[TreeRow]:
    """Walk depth first, holding only the current path and each part's own lines."""
    known: dict[str, list[Step]] = {}
    path: list[tuple[Iterator[Step], Number | None]] = [(iter(steps(root)), ONE)]
    while path:
        remaining, above = path[-1]
        step = next(remaining, None)
        if step is None:
            path.pop()
            continue
        part, line, factor = step
        total = None if above is None or factor is None else product(above, factor)
        yield TreeRow(len(path), part, line, total)
        if levels is None or len(path) < levels:
            if part not in known:
                known[part] = steps(part)
            if len(path) > len(known) + 1 and levels is None:  # it has come round, and this names the cycle
                level_order(reach([part], lambda it: [reached for reached, _, _ in steps(it)]))
            if known[part]:
                path.append((iter(known[part]), total))


def totals_without(root: str, figures: Iterable[tuple[str, Number]], as_required: Iterable[str]) -> Totals:
    totals = Totals(figures, as_required)
    del totals[root]
    return totals
