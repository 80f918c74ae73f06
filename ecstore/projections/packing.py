"""A column as a pivot stores it: the quantities first, so that a total need not decode the rest.

A column is plain if each of its components has one line, whose quantity is a number with no unit or scrap.
"""

from msgpack import unpackb

from ecstore.events import pack
from ecstore.fields import AS_REQUIRED, REMOVED
from ecstore.projections.cells import Column


def packed_column(column: Column) -> bytes:
    """The quantities of a plain column by component, then the rest of those lines, then all other lines."""
    quantities: dict[str, str] = {}
    details = []
    others: Column = {}
    for component, lines in column.items():
        for position, entry in lines.items():
            quantity, since, removed, cells = entry
            if quantity == REMOVED:
                others.setdefault(component, {})[position] = entry
            elif (
                quantity == AS_REQUIRED
                or component in quantities
                or (cells and ("unit" in cells or "scrap" in cells))
            ):
                return pack((None, pack(((), column))))
            else:
                quantities[component] = quantity
                details.append((position, since, removed, cells))
    return pack((quantities, pack((details, others))))


def plain_quantities(packed: bytes) -> dict[str, str] | None:
    """As written, by component. None if the column is not plain."""
    quantities: dict[str, str] | None = unpackb(packed)[0]
    return quantities


def unpacked_column(packed: bytes) -> Column:
    quantities, rest = unpackb(packed)
    details, others = unpackb(rest, use_list=False)
    column: Column = {
        component: {position: (quantity, since, removed, cells)}
        for (component, quantity), (position, since, removed, cells) in zip(
            (quantities or {}).items(), details, strict=True
        )
    }
    for component, lines in others.items():
        column[component] = column[component] | lines if component in column else lines
    return column
