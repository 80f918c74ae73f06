"""The orders of a time-phased plan, as a table."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import repeat
from typing import TYPE_CHECKING

import ecstore
from ecstore.exchange.writers.table_files import quoted
from ecstore.reports.context import Context
from ecstore.reports.table import Table
from ecstore.values import exact
from ecstore.wording import counted

if TYPE_CHECKING:
    from ecstore.planning.bulk import Orders

ORDERS = ("part", "start", "due", "quantity", "late")

_day = cache(str)


@dataclass
class OrdersTable(Table):
    """A plant has tens of millions of orders, so they can be read as pieces of CSV in place of the rows."""

    csv: Iterable[str] = ()


def planned_orders(context: Context, plan: "ecstore.Plan", only: list[str]) -> Table:
    """In level order, and by due within a part."""
    from ecstore.planning.plans import bulk_orders, today_of

    late, finished = 0, False

    def tallied() -> "Iterator[ecstore.Schedule]":
        nonlocal late, finished
        with context.progress("Planning") as progress:
            for schedule in plan.schedules(only, progress=progress):
                late += sum(schedule.late)
                yield schedule
        finished = True

    def notes() -> Iterator[str]:
        if late:  # one page of a plan does not know how many there are in all
            yield f"{'' if finished else 'at least '}{counted(late, 'order')} marked late should already have started"

    def csv() -> Iterator[str]:
        nonlocal finished
        with context.progress("Planning") as progress:
            if (parts := bulk_orders(plan, only, progress)) is not None:
                from ecstore.exchange.writers.order_rows import order_rows

                yield from order_rows(map(tallied_in_bulk, parts), today_of(plan))
                finished = True
        if not finished:
            yield from map(_csv_of, tallied())

    def tallied_in_bulk(orders: "Orders") -> "Orders":
        nonlocal late
        late += int((orders.starts < today_of(plan)).sum())
        return orders

    rows = (row for part, *lists in tallied() for row in zip(repeat(part), *lists, strict=False))
    return OrdersTable(ORDERS, rows, notes=notes(), empty="No order is needed", sparse=["late"], csv=csv())


def _csv_of(schedule: "ecstore.Schedule") -> str:
    """Only the part can need quoting, so the rest is just joined."""
    part, starts, dues, quantities, late = schedule
    cells = (
        map(_day, starts),
        map(_day, dues),
        map(exact.text, quantities),
        map(("\n", "yes\n").__getitem__, late),
    )
    return "".join(map(",".join, zip(repeat(quoted(part)), *cells, strict=False)))
