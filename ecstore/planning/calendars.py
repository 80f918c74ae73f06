"""Working days."""

import re
from collections.abc import Iterable
from datetime import date

from ecstore.errors import InputError
from ecstore.values import fields

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Calendar:
    """The days of the week that are worked (`mon-fri`, `sun-thu`, `mon,wed,fri`), less holidays."""

    def __init__(self, workdays: str = "mon-fri", holidays: Iterable[date | str] = ()) -> None:
        self._weekdays = {day for span in workdays.lower().split(",") for day in _weekdays(span)}
        self._holidays = {fields.day(holiday, "holiday").toordinal() for holiday in holidays}


def start_day(calendar: Calendar, due: int, lead_time: int) -> int:
    """The day from which `lead_time` working days pass before `due`. Days are ordinals, and 1 is a Monday."""
    day, left = due, lead_time
    while left and day > 0:
        day -= 1
        left -= (day - 1) % 7 in calendar._weekdays and day not in calendar._holidays
    return day


def _weekdays(span: str) -> list[int]:
    names = [name.strip()[:3] for name in re.split(r"-|\.\.", span)]
    if len(names) > 2 or not set(names) <= set(_DAYS):
        raise InputError(f"working days {span!r} are not understood; write them like mon-fri or mon,wed,fri")
    first, last = _DAYS.index(names[0]), _DAYS.index(names[-1])
    return [(first + step) % 7 for step in range((last - first) % 7 + 1)]
