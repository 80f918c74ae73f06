"""Which row lies under which, from levels, outline numbers, indents or the order of parents.

Each function gives, for every row, the index of the row above it in the tree, or TOP.
"""

import re
from collections.abc import Callable, Sequence

from ecstore.errors import InputError
from ecstore.wording import setting

TOP = -1

Place = Callable[[int], str]  # a row's index, as a message names it

_LEVEL = re.compile(r"(?:0(?=[.,]1$)|L|level)?[\s.,…·*_>+|-]*([0-9]{1,4})(?:[.,]0+|[\s.…]*)", re.IGNORECASE)
_MARKS = re.compile(r"[.·*_>+|-]+")
_OUTLINE = re.compile(r"[0-9]{1,9}([.,-][0-9]{1,9})*\.?")


def levels(cells: Sequence[str], place: Place) -> list[int]:
    """Levels written `2`, `..2` or `..`. Only the first row may have none, and is then above all others."""
    known: dict[str, int] = {}
    for cell in dict.fromkeys(cells):
        if match := _LEVEL.fullmatch(cell):
            known[cell] = int(match[1])
        elif _MARKS.fullmatch(cell):
            known[cell] = len(cell)
        elif cell or "" in cells[1:]:
            what = f"the level {cell!r} is not a whole number" if cell else "the level is empty"
            raise InputError(
                f"{place(cells.index(cell, 0 if cell else 1))}: {what}; correct it, "
                f"or give {setting('map', 'level=')} if the column holds no levels"
            )
    known[""] = min(known.values(), default=1) - 1
    return [known[cell] for cell in cells]


def from_levels(depths: Sequence[int], place: Place) -> list[int]:
    top, above = min(depths), []
    path: list[int] = []
    for index, depth in enumerate(depths):
        if depth - top > len(path):
            raise InputError(
                f"{place(index)}: level {depth} has no row of level {depth - 1} above it; "
                "correct the level, or put the rows back in the order of the tree"
            )
        del path[depth - top :]
        above.append(path[-1] if path else TOP)
        path.append(index)
    return above


def from_indents(indents: Sequence[int], place: Place) -> list[int]:
    above = []
    path: list[int] = []
    for index, indent in enumerate(indents):
        left = None
        while path and indents[path[-1]] >= indent:
            left = indents[path.pop()]
        if left not in (None, indent):
            raise InputError(
                f"{place(index)}: its indent lines up with no row above it; correct it, "
                f"or give {setting('layout', 'flat')} if indents mean nothing"
            )
        above.append(path[-1] if path else TOP)
        path.append(index)
    return above


def outline(cells: Sequence[str]) -> list[tuple[int, ...]] | None:
    """The cells as outline numbers, if some number continues another. `2.0` is `2`, and `0` is the root."""
    distinct = set(cells) - {""}
    if all(map(str.isdigit, distinct)):
        return None
    known = {cell: _number(cell) for cell in distinct if _OUTLINE.fullmatch(cell)}
    numbers = set(known.values())
    if not any(len(number) > 1 and number[0] and number[:-1] in numbers for number in numbers):
        return None
    return [known.get(cell, ()) for cell in cells]


def _number(cell: str) -> tuple[int, ...]:
    number = [int(piece) for piece in re.findall("[0-9]+", cell)]
    while len(number) > 1 and not number[-1]:
        number.pop()
    return tuple(number)


def from_outline(numbers: Sequence[tuple[int, ...]], place: Place) -> list[int]:
    """The numbers decide, so rows may come in any order. Of two rows with one number, the last seen counts."""
    rows = {number: index for index, number in reversed(list(enumerate(numbers)))}
    root = rows.get((0,), TOP if numbers[0] else 0)
    above = []
    for index, number in enumerate(numbers):
        rows[number] = index
        if index == root:
            above.append(TOP)
        elif len(number) == 1:
            above.append(root)
        elif number and number[:-1] in rows:
            above.append(rows[number[:-1]])
        else:
            missing = ".".join(map(str, number[:-1]))
            why = f"there is no item {missing} for it to go into" if number else "it has no outline number"
            raise InputError(
                f"{place(index)}: {why}; correct the numbers, "
                f"or give {setting('layout', 'flat')} if they are not an outline"
            )
    return above


def from_parents(parents: Sequence[str], parts: Sequence[str]) -> list[int] | None:
    """None unless the rows run depth first, each under the last row that named its parent."""
    used = {part for parent, part in zip(parents, parts, strict=True) if parent}
    above = []
    path: list[int] = []
    for index, parent in enumerate(parents):
        while path and parts[path[-1]] != parent:
            path.pop()
        if not path and parent in used and parent != parents[0]:
            return None
        above.append(path[-1] if path else TOP)
        path.append(index)
    return above
