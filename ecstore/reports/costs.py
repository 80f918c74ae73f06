"""Accumulated cost and labor."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated

import ecstore
from ecstore.errors import UsageError
from ecstore.planning.costs import accumulated, chosen, shares_of
from ecstore.projections.version import contents
from ecstore.reports.context import Context
from ecstore.reports.requests import Check, Option, Versioned
from ecstore.reports.specifications import Specified, Variants
from ecstore.reports.table import CHECKED, Row, Table, about, described, serial_notes, titled
from ecstore.values.exact import Number, from_fraction
from ecstore.wording import counted, setting, some

COSTS = ("part", "cost", "labor", "incomplete")
BREAKDOWN = ("part", "cost", "labor", "quantity", "unit_cost", "incomplete")
NAMED_GAPS = 1_000


class Costing(Specified, Versioned):
    parts: Annotated[list[str], Option(metavar="[PART]...", argument=True, key="part")] = []
    breakdown: Annotated[bool, Option("What each component adds to one PART.")] = False
    check: Check = False


def cost(context: Context, request: Costing) -> Table:
    """Accumulated cost and labor: of every part, of some, or of one by component."""
    version, parts = context.version(request), request.parts
    if request.breakdown and len(parts) != 1:
        raise UsageError(f"{setting('breakdown')} takes exactly one PART")
    variants = Variants(context, request.specification())
    asked = {part: variants.of(version, part) for part in parts}
    variants.refuse_if_unused()
    plain = [part for own, part in asked.values() if own is version]
    held = contents(version)
    wanted = held.all_known(plain) if parts else None
    under = accumulated(held, wanted, check=request.check)
    costs = under if wanted is None else chosen(under, wanted)
    for part, (own, number) in asked.items():
        if own is not version:
            found = ecstore.costs(own, [number], check=request.check)
            cost, labor = _times(variants.ratio(part), found[number].cost, found[number].labor)
            costs[part] = found[number]._replace(cost=cost, labor=labor)
            costs.unpriced = sorted({*costs.unpriced, *found.unpriced})
            costs.as_required = sorted({*costs.as_required, *found.as_required})
    rows: Iterator[Row] = ((part, it.cost, it.labor, not it.complete) for part, it in costs.items())
    table = Table(
        COSTS,
        rows,
        titled(version, "cost", *parts),
        [*_gaps(costs), *serial_notes([version], *parts)],
        [CHECKED] * request.check,
        sparse=["incomplete"],
        details=described(COSTS, lambda: version),
        facts=about(version),
    )
    if request.breakdown:
        ((own, number),), ratio = asked.values(), variants.ratio(parts[0])
        table.facts["total"] = dict(zip(COSTS, next(rows), strict=True))
        table.columns, table.details = BREAKDOWN, described(BREAKDOWN, lambda: own)
        shares = shares_of(held, wanted[0], under) if wanted else ecstore.cost_breakdown(own, number)
        table.rows = [
            (it.part, *_times(ratio, it.cost, it.labor, it.quantity), it.unit_cost, not it.complete)
            for it in shares
        ]
    return table


def _times(ratio: Fraction, *figures: Number) -> list[Number]:
    return [it if ratio == 1 else from_fraction(Fraction(it) * ratio) for it in figures]


def _gaps(costs: "ecstore.Costs") -> Iterator[str]:
    if costs.unpriced:
        unpriced = counted(len(costs.unpriced), "unpriced part")
        yield f"the cost leaves out {unpriced}: {some(costs.unpriced, NAMED_GAPS)}"
    if costs.as_required:
        yield f'the cost leaves out the lines that are "as required", for {some(costs.as_required, NAMED_GAPS)}'
    if costs.generic:
        yield f"the cost of {some(costs.generic)} depends on a specification; name the item, with {setting('choices')}"
