"""What the values of a column say of it. Each test takes a sample of its cells that are not empty."""

import re
from collections.abc import Callable, Sequence

from ecstore.exchange.tables import written_dates, written_numbers

_OUTLINE = re.compile(r"[0-9]{1,4}(\.[0-9]{1,4})*\.?")
_DESIGNATOR = re.compile(r"[A-Za-z_$#]{1,6}[0-9]{1,4}[A-Za-z]?(-[A-Za-z]*[0-9]{1,4})?")
_LIST = re.compile(r"[,; ]+")


def mostly(cells: Sequence[str], test: Callable[[str], object], share: float = 0.8) -> bool:
    return bool(cells) and sum(1 for cell in cells if test(cell)) >= share * len(cells)


def numbers(cells: Sequence[str]) -> bool:
    return mostly(cells, written_numbers.read, 0.5)


def prices(cells: Sequence[str]) -> bool:
    return mostly(cells, lambda cell: (numeral := written_numbers.read(cell)) and numeral.currency, 0.5)


def dates(cells: Sequence[str]) -> bool:
    return any(map(written_dates.readings, cells[:50]))


def small_numbers(cells: Sequence[str]) -> bool:
    return mostly(cells, lambda cell: cell.isdecimal() and len(cell) <= 4)


def row_numbers(cells: Sequence[str]) -> bool:
    """Numbers that start low and stay low: 1, 2, 3 or 0010, 0020."""
    found = [int(cell) for cell in cells if cell.isdecimal() and len(cell) <= 6]
    return (
        small_numbers(cells) and min(found) <= 10 and sorted(found)[len(found) // 2] <= 10 * len(found) + 10
    )


def one_two_three(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(cell == str(number) for number, cell in enumerate(cells, 1))


def rising(cells: Sequence[str]) -> bool:
    found = [int(cell) for cell in cells if cell.isdecimal() and len(cell) <= 6]
    return len(found) > 1 and found == sorted(set(found))


def outline(cells: Sequence[str]) -> bool:
    """Numbers such as 1.2.1, most of which stand under another in the column."""
    if not mostly(cells, _OUTLINE.fullmatch, 0.9):
        return False
    seen = {cell.rstrip(".").removesuffix(".0") for cell in cells}
    nested = [cell.rpartition(".")[0] for cell in seen if "." in cell]
    return mostly(nested, seen.__contains__, 0.5)


def designators(cells: Sequence[str]) -> bool:
    return mostly(cells, lambda cell: mostly(_LIST.split(cell), _DESIGNATOR.fullmatch, 0.6), 0.6)


def lists(cells: Sequence[str]) -> bool:
    """Whether some cell has several designators, which no part number has."""
    split = (_LIST.split(cell) for cell in cells)
    return any(len(words) > 1 and all(map(_DESIGNATOR.fullmatch, words)) for words in split)


def codes(cells: Sequence[str]) -> bool:
    return mostly(cells, lambda cell: " " not in cell and any(map(str.isdecimal, cell)), 0.9)


def repeats(cells: Sequence[str], rows: int) -> bool:
    return len(set(cells)) <= 0.7 * rows
