"""One part's requirements against its stock, over time. All amounts are whole multiples of one fraction."""

from collections.abc import Mapping

Series = dict[int, int]
"""Amounts by time."""


def net(
    gross: Mapping[int, Series], stock: int, receipts: Series, point: int, least: int
) -> dict[int, Series]:
    """The orders that cover the gross requirements, by lane and due time.

    At each time e = g - a + k, for gross g, stock in hand a and reorder point k. The order is 0 if e <= 0,
    and else the larger of e and the reorder quantity `least`. Lanes are netted together: stock goes to the
    lowest lanes first, and the last lane in need also takes what is ordered beyond the need.
    """
    needs: dict[int, list[tuple[int, int]]] = {}
    if len(gross) == 1:
        ((only, totals),) = gross.items()
    else:
        only, totals = -1, {}
        for lane in sorted(gross):
            for time, amount in gross[lane].items():
                totals[time] = totals.get(time, 0) + amount
                needs.setdefault(time, []).append((lane, amount))
    orders: dict[int, Series] = {lane: {} for lane in gross}
    arrivals = sorted(receipts.items(), reverse=True)
    for time in sorted(totals):
        while arrivals and arrivals[-1][0] <= time:
            stock += arrivals.pop()[1]
        need = totals[time]
        short = need - stock + point
        if short > 0:
            ordered = short if short > least else least
            if needs:
                _share(orders, time, needs[time], max(0, stock - point), ordered)
            else:
                orders[only][time] = ordered
            stock += ordered
        stock -= need
    return orders


def _share(
    orders: dict[int, Series], time: int, needs: list[tuple[int, int]], free: int, ordered: int
) -> None:
    last = needs[0][0]
    for lane, amount in needs:
        uncovered, free = max(0, amount - free), max(0, free - amount)
        if uncovered:
            orders[lane][time] = uncovered
            ordered -= uncovered
            last = lane
    if ordered:
        orders[last][time] = orders[last].get(time, 0) + ordered
