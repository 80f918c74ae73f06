"""Millions of orders as CSV, spelt in arrays.

Each row of a batch has the same slots, of four digits each. Zero bytes fill what a row does not need, and are dropped.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecstore.exchange.writers.table_files import quoted
from ecstore.planning.bulk import Orders
from ecstore.projections.totals.integer_arrays import Ints
from ecstore.values import exact

BATCH_ROWS = 10_000  # so that a batch stays in the processor's cache
MOST_PLACES = 16
CALENDAR_DAYS = 256
GROUP = 10_000

_FULL = [f"{it:04}" for it in range(GROUP)]
_LEADING, _UNITS, _TRAILING = (
    np.array([*_FULL, *shortened], "S4").view(np.uint32)
    for shortened in (
        (it.lstrip("0") for it in _FULL),
        map(str, range(GROUP)),
        (it.rstrip("0") for it in _FULL),
    )
)
_POINT, _ENDS = np.array(["", "."], "S4").view(np.uint32), np.array([",\n", ",yes\n"], "S8").view(np.uint64)


def order_rows(parts: Iterable[Orders], today: int) -> Iterator[str]:
    """Text that holds the columns part, start, due, quantity and late."""
    batch: list[Orders] = []
    rows = 0
    for orders in parts:
        is_plain = orders.amounts.dtype != object and _places(orders.scale) is not None
        if batch and (rows >= BATCH_ROWS or not is_plain):
            yield _spelt(batch, today)
            batch, rows = [], 0
        if is_plain:
            batch.append(orders)
            rows += len(orders.dues)
        else:
            yield _one_by_one(orders, today)
    if batch:
        yield _spelt(batch, today)


@cache
def _places(scale: int) -> int | None:
    """The decimal places that its multiples need, if they are few."""
    return next((it for it in range(MOST_PLACES + 1) if 10**it % scale == 0), None)


@cache
def _day(ordinal: int) -> str:
    return f"{date.fromordinal(ordinal)},"


def _one_by_one(orders: Orders, today: int) -> str:
    name, number = quoted(orders.part), exact.over(orders.scale)
    columns = (it.tolist() for it in (orders.starts, orders.dues, orders.amounts))
    return "".join(
        f"{name},{_day(start)}{_day(due)}{exact.text(number(amount))},{'yes' * (start < today)}\n"
        for start, due, amount in zip(*columns, strict=True)
    )


def _spelt(batch: Sequence[Orders], today: int) -> str:
    counts = [len(it.dues) for it in batch]
    starts, dues, amounts = (np.concatenate([it[field] for it in batch]) for field in (1, 2, 3))
    groups = -(-max(_places(it.scale) or 0 for it in batch) // 4)
    scales = np.array([it.scale for it in batch])
    wholes, rests = np.divmod(amounts, scales.repeat(counts))
    rests *= (GROUP**groups // scales).repeat(counts)
    names = [f"{quoted(it.part)},".encode() for it in batch]
    slots = [
        _words(names).repeat(counts, axis=0),
        *(_days(it) for it in (starts, dues)),
        *_whole_slots(wholes),
        _POINT.take(rests > 0),
        *_fraction_slots(rests, groups),
        _ENDS.take(starts < today).view(np.uint32).reshape(-1, 2),
    ]
    return np.column_stack(slots).tobytes().translate(None, b"\0").decode()


def _words(texts: Sequence[bytes | str]) -> NDArray[Any]:
    """A row of slots for each."""
    return np.array(texts, f"S{-(-max(map(len, texts)) // 4) * 4}").view(np.uint32).reshape(len(texts), -1)


def _days(days: Ints) -> NDArray[Any]:
    first, last = int(days.min()), int(days.max())
    if last - first > 10 * len(days):
        return _words(list(map(_day, days.tolist())))
    start = first - first % CALENDAR_DAYS
    return _calendar(start, last - last % CALENDAR_DAYS + CALENDAR_DAYS).take(days - start, axis=0)


@lru_cache(maxsize=16)
def _calendar(start: int, end: int) -> NDArray[Any]:
    return _words([_day(min(max(it, 1), date.max.toordinal())) for it in range(start, end)])


def _whole_slots(numbers: Ints) -> list[NDArray[Any]]:
    slots: list[NDArray[Any]] = []
    while not slots or numbers.any():
        above = numbers // GROUP
        slots.insert(0, (_LEADING if slots else _UNITS).take(numbers - GROUP * (above - (above == 0))))
        numbers = above
    return slots


def _fraction_slots(numbers: Ints, groups: int) -> Iterator[NDArray[Any]]:
    for power in reversed(range(groups)):
        digits = numbers // GROUP**power
        numbers = numbers - digits * GROUP**power
        yield _TRAILING.take(digits + GROUP * (numbers == 0))
