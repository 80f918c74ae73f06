"""Dates as people write them: `2024-03-01`, `1.3.2024`, `3/1/24`, `1 Mar 2024`, `2024年3月1日`."""

import re
from contextlib import suppress
from datetime import date, timedelta

from ecstore.exchange.tables import header_words

ORDERS = ("dmy", "mdy", "ymd")
ANY = "any"  # the key of a reading that depends on no order

_TIME = re.compile(
    r"(?:T|,? +)[0-9]{1,2}:[0-9]{2}(:[0-9]{2}([.,][0-9]+)?)? ?([AP]M)? ?(Z|UTC|GMT|[+-][0-9]{2}(:?[0-9]{2})?)?$",
    re.IGNORECASE,
)
_NUMBERS = re.compile(r"(\d{1,4}) ?([-/.年 ]) ?(\d{1,2}) ?(?:\2|月) ?(\d{1,4})[日.]?")
_FILLERS = ("st", "nd", "rd", "th", "er", "de", "of", "г")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def readings(cell: str) -> dict[str, date]:
    """The dates that a cell may mean, by the order of day and month. A time of day is dropped."""
    cell = _TIME.sub("", cell) if len(cell) <= 60 else ""
    if match := _NUMBERS.fullmatch(cell):
        first, mark, second, third = match.groups()
        if len(first) == 4:
            return _valid({ANY: (first, second, third)})
        orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if len(third) <= 2 and mark == "-":
            orders["ymd"] = (first, second, third)
        return _valid(orders)
    if cell.isdecimal():
        if len(cell) == 8:
            return (
                _valid({ANY: (cell[:4], cell[4:6], cell[6:])}) if cell[:2] in ("19", "20", "21", "99") else {}
            )
        if 20_000 <= int(cell) <= 80_000 or cell == "2958465":  # a date cell that lost its format
            return {ANY: _SPREADSHEET_EPOCH + timedelta(int(cell))}
        return {}
    return _with_month_name(_WEEKDAY.sub("", cell))


def year_first(cell: str) -> dict[str, date]:
    """The reading of a date that the user says has its year first, even in two digits."""
    match = _NUMBERS.fullmatch(_TIME.sub("", cell))
    return _valid({"ymd": (match[1], match[3], match[4])}) if match and len(match[4]) <= 2 else {}


def _with_month_name(cell: str) -> dict[str, date]:
    numbers = re.findall(r"\d+", cell)
    names = [
        header_words.fold(word) for word in re.findall(r"[^\W\d]+", cell) if word.lower() not in _FILLERS
    ]
    if len(numbers) != 2 or len(names) != 1 or len(names[0]) < 3:
        return {}
    months = [
        str(month)
        for month, spellings in enumerate(header_words.words("months"), 1)
        if any(header_words.fold(name).startswith(names[0]) for name in spellings.split())
    ]
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _valid({ANY: (year, months[0], day)}) if len(months) == 1 else {}


def _valid(orders: dict[str, tuple[str, str, str]]) -> dict[str, date]:
    found = {}
    for order, (year, month, day) in orders.items():
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        if len(year) in (2, 4):
            with suppress(ValueError, OverflowError):
                found[order] = date(century + int(year), int(month), int(day))
    return found
