"""Accumulated cost and labor: V = C·T and H = S·T."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from functools import partial
from itertools import repeat
from operator import not_
from typing import NamedTuple

from ecstore.errors import CheckError
from ecstore.gc_pause import collector_paused
from ecstore.projections.contents import Contents
from ecstore.projections.totals.matrix import Matrix
from ecstore.projections.version import Version, contents
from ecstore.values.exact import ONE, ZERO, Number, product, text, unrounded


class Cost(NamedTuple):
    """For one of a part, with everything under it."""

    cost: Number
    labor: Number
    complete: bool  # False if a detail under it has no cost, or a line under it is "as required"


class Costs(dict[str, Cost]):
    """Costs by part, and what they leave out."""

    unpriced: list[str]  # the details reached that have no cost
    generic: list[str]  # the generic items reached, under which nothing is counted
    as_required: list[str]  # the components of the lines reached that have no quantity


class CostShare(NamedTuple):
    """What one component adds to one of its parent. The parent's own cost is a share with the parent as part."""

    part: str
    quantity: Number
    unit_cost: Number
    cost: Number
    labor: Number
    complete: bool


_FIELDS = ("cost", "labor")
_cost = partial(tuple.__new__, Cost)  # Cost._make, at twice the speed


@collector_paused()
def costs(version: Version, parts: Iterable[str] | None = None, *, check: bool = False) -> Costs:
    """The accumulated cost and labor of each of these parts, or without `parts`, of all.

    v(j) = c(j) + Σ v(i)·n(i, j), in one pass from the lowest level up.
    `check` proves the result by its back solution and checksum, and raises CheckError if either fails.
    """
    held = contents(version)
    wanted = None if parts is None else held.all_known(parts)
    result = accumulated(held, wanted, check=check)
    return result if wanted is None else chosen(result, wanted)


def chosen(result: Costs, parts: Iterable[str]) -> Costs:
    """Some of them, with all that the whole leaves out."""
    some = Costs((part, result[part]) for part in parts)
    vars(some).update(vars(result))
    return some


@collector_paused()
def accumulated(held: Contents, parts: Collection[str] | None, *, check: bool = False) -> Costs:
    """Of these parts and all under them, or else of every part."""
    section = held.matrix.whole(held.unlisted) if parts is None else held.near.matrix.below(parts)
    cost, labor = map(section.accumulated, _FIELDS)
    for field, totals in zip(_FIELDS, (cost, labor), strict=True) if check else ():
        _check(held.matrix, held.vector(field, section.parts), dict(zip(section.parts, totals, strict=True)))
    generic = held.near.generic.items and held.near.generic.items.intersection(section.parts)
    unpriced = [part for part in section.details_without("cost") if part not in generic]
    short = {*unpriced, *generic, *(parent for parent, _ in section.as_required)}
    complete = map(not_, map(section.over(short).__contains__, section.parts)) if short else repeat(True)
    result = Costs(zip(section.parts, map(_cost, zip(cost, labor, complete, strict=False)), strict=True))
    result.unpriced, result.generic = unpriced, sorted(generic)
    result.as_required = sorted({component for _, component in section.as_required})
    return result


def cost_breakdown(version: Version, part: str) -> list[CostShare]:
    """The part's own cost, then each component's, dearest first. They sum to its accumulated cost."""
    held = contents(version)
    part = held.known(part)
    return shares_of(held, part, accumulated(held, [part]))


def shares_of(held: Contents, part: str, known: Costs) -> list[CostShare]:
    """The same, from the costs under it."""
    matrix = held.near.matrix
    column = matrix.column(part)
    vague = matrix.as_required.get(part, ())
    shares = [
        CostShare(
            below,
            column[below],
            cost,
            product(cost, column[below]),
            product(labor, column[below]),
            complete and below not in vague,
        )
        for below, (cost, labor, complete) in chosen(known, sorted(column)).items()
    ]
    cost, labor = (held.vector(field, [part]).get(part) for field in ("cost", "labor"))
    own = CostShare(part, ONE, cost or ZERO, cost or ZERO, labor or ZERO, cost is not None or bool(column))
    return [own, *sorted(shares, key=lambda share: share.cost, reverse=True)]


def _check(matrix: Matrix, local: Mapping[str, Decimal], totals: Mapping[str, Number]) -> None:
    """V = C + V·N and V·U = C·U + V·(N·U), worked through the rows of N, which the result did not use."""
    back: dict[str, Number] = {part: local.get(part, ZERO) for part in totals}
    with unrounded():
        checksum: Number = sum(back.values(), ZERO)
        for component, total in totals.items():
            row = {
                parent: matrix.column(parent)[component]
                for parent in matrix.row(component)
                if parent in totals
            }
            checksum += total * sum(row.values(), ZERO)
            for parent, quantity in row.items():
                back[parent] += total * quantity
        for part, total in totals.items():
            if back[part] != total:
                raise CheckError(f"the back solution gives {text(back[part])} for {part}, not {text(total)}")
        if checksum != sum(totals.values(), ZERO):
            raise CheckError("the checksum of the accumulated figures does not hold")
