"""How some edits alter the accumulated cost of final products. Only what is above them is worked out twice."""

from collections import ChainMap
from collections.abc import Collection, Iterator, MutableMapping
from decimal import Decimal

from ecstore.planning.costs import Cost, accumulated
from ecstore.projections.contents import Contents
from ecstore.projections.level_order import level_order, reach
from ecstore.projections.redline import Difference
from ecstore.projections.version import Version, contents, numbered_like
from ecstore.values.exact import Number, text, unrounded

MOST_PARTS = 300  # with more unknown than these, it is quicker to work out all that is under the products

Known = MutableMapping[str, Cost | None]
"""The costs that are known to hold in one version."""


def cost_effect(before: Version, after: Version, part: str | None = None) -> Iterator[Difference]:
    """How accumulated cost differs: for one part, or for each final product that the differences reach.

    The field is `partial cost` if either figure leaves something out.
    """
    before = numbered_like(before, after)
    old, new = contents(before), contents(after)
    if any("cost" in it.state.part_data.fields for it in (old, new)):
        if part is None:
            yield from effect_of_edits(before, after, old.edited(new), {})
        else:
            yield from _differences(before, after, old.products(new, part), {}, {})


def effect_of_edits(
    before: Version, after: Version, edited: Collection[str], known: Known
) -> Iterator[Difference]:
    """The same, for versions with the same numbers that differ only in these parts. `known` is of `before`."""
    matrices = [contents(it).near.matrix for it in (before, after)]
    graphs = [reach(edited, it.row) for it in matrices]
    products = {
        top
        for matrix, graph in zip(matrices, graphs, strict=True)
        for top, parents in graph.items()
        if not parents and matrix.column(top)
    }
    return _differences(before, after, sorted(products), known, ChainMap(dict.fromkeys(graphs[1]), known))


def _differences(
    before: Version, after: Version, products: list[str], old: Known, new: Known
) -> Iterator[Difference]:
    products = [it for it in products if not (before.generic_items(it) or after.generic_items(it))]
    figures = [
        _completed(contents(version), [it for it in products if it in version], known)
        for version, known in ((before, old), (after, new))
    ]
    for name in products:
        was, now = (side.get(name) for side in figures)
        if (was and (was.cost, was.complete)) != (now and (now.cost, now.complete)):
            field = "cost" if all(side.complete for side in (was, now) if side) else "partial cost"
            yield Difference(
                "cost", "", name, field, text(was.cost) if was else "", text(now.cost) if now else ""
            )


def _completed(held: Contents, products: list[str], known: Known) -> dict[str, Cost | None]:
    products = [
        it for it in products if held.number(it) == it
    ]  # and so not a duplicate that has been unified
    unknown, waiting = dict[str, list[str]](), [it for it in products if not known.get(it)]
    while waiting and len(unknown) <= MOST_PARTS:
        if (part := waiting.pop()) not in unknown:
            unknown[part] = [it for it in held.near.matrix.column(part) if not known.get(it)]
            waiting += unknown[part]
    if waiting:
        known.update(accumulated(held, products))
    else:
        for part in reversed(level_order(unknown)):
            known[part] = _from_components(held, part, known)
    return {it: known[it] for it in products}


def _from_components(held: Contents, part: str, known: Known) -> Cost:
    matrix, cell = held.near.matrix, held.near.state.part_data.cell
    column, (price, _), (hours, _) = matrix.column(part), cell(part, "cost"), cell(part, "labor")
    cost: Number = Decimal(price or 0)
    labor: Number = Decimal(hours or 0)
    complete = bool(column or price) and part not in matrix.as_required
    with unrounded():
        for component, quantity in column.items():
            below = known[component]
            assert below
            cost, labor = cost + below.cost * quantity, labor + below.labor * quantity
            complete &= below.complete
    return Cost(cost, labor, complete)
