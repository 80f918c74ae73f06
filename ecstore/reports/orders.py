"""The generated orders."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated

import ecstore
from ecstore.errors import InputError, NotFoundError, SpecificationError
from ecstore.projections.version import contents, numbered_like
from ecstore.reports.context import Context
from ecstore.reports.requests import Option, Versioned, Where
from ecstore.reports.table import Table, assignments
from ecstore.values.identifications import parted

COLUMNS = ("order", "item", "specification", "branch", "as_of", "serial", "number")


class Orders(Versioned):
    item: Annotated[str | None, Option(argument=True)] = None


def orders(context: Context, request: Orders) -> Table:
    """Each with the version of the family that it came from. With `item`, those that hold that item or variant."""
    known, rows, chosen = context.known(request), [], {}
    name, knowing = (request.item or "").strip(), None
    for it in context.store.orders(known_at=known):
        if request.branch in (None, it.branch, it.name):
            source = context.open(Where(it.branch, str(it.as_of), it.position, it.serial))
            latest = context.version(Where(it.branch, known_at=known))
            source = numbered_like(source, latest)
            result = ecstore.generate(source, it.item, it.specification, scope=it.scope)
            knowing = source if parted(name)[0] in source else knowing
            if request.item is None or _holds(result, name, contents(latest).number):
                chosen[it.name] = it.specification
                rows.append(
                    (
                        it.name,
                        it.item,
                        assignments(it.specification),
                        it.branch,
                        it.as_of,
                        it.serial,
                        result.number,
                    )
                )
    if request.item is not None and not rows:
        version = context.version(request)
        _refuse_if_unknown(
            context, version if parted(name)[0] in version else knowing or version, name, known
        )
    empty = f"No order holds {request.item}" if request.item else "There are no orders"
    return Table(COLUMNS, rows, "orders", empty=empty, sparse=["serial"], facts={"specifications": chosen})


def _refuse_if_unknown(context: Context, version: "ecstore.Version", name: str, known: int) -> None:
    from ecstore.generation.family import Family

    item, inside = parted(name)
    with suppress(NotFoundError):
        version.part(name)
        return
    if inside is not None:
        Family.of(version, item).identified(inside)
        return
    try:
        with suppress(SpecificationError):
            context.store.variant(name, known_at=known)
    except NotFoundError:
        version.part(name)


def _holds(result: "ecstore.Generated", name: str, number: Callable[[str], str]) -> bool:
    """`ITEM[a=1]` need not be complete: it stands for every variant that agrees with it."""
    from ecstore.generation.family import Family
    from ecstore.generation.kinship import standing_alone
    from ecstore.generation.language.model import spelled
    from ecstore.generation.running.results import structure_of

    structure, (item, inside) = structure_of(result), parted(name)
    name, item = (structure.family.contents.number(number(it)) for it in (name, item))
    if name == result.number or name in result.total_bom():
        return True
    variants = [it for it in structure.variants.values() if it.item == item]
    if inside is None or not variants:
        return bool(variants)
    alone = Family.of(structure.family.version, item)
    try:
        wanted = {it.key: spelled(value) for it, value in alone.identified(inside).items()}
    except InputError:  # the family did not have that parameter or value then
        return False
    return any(
        wanted.items() <= standing_alone(it.place, structure.decided, alone).items() for it in variants
    )
