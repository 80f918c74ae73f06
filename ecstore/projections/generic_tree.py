"""The generic BOM under an item: every line that some variant may have, with its condition."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache

from ecstore.definitions.includes import is_computed
from ecstore.definitions.lines import Included, included_lines
from ecstore.projections.contents import Contents
from ecstore.projections.lines import Line, Step, TreeRow, tree
from ecstore.values.fields import AS_REQUIRED


def line_of(item: str, included: Included) -> Line:
    """Its condition is among its fields. So is a computed quantity, in place of a number."""
    fields, computed = included.values, is_computed(included.quantity)
    if not computed:
        del fields["quantity"]
    quantity = None if computed or included.quantity == AS_REQUIRED else Decimal(included.quantity)
    return Line(item, included.part, included.position, quantity, fields)


def generic_tree(held: Contents, item: str, levels: int | None) -> Iterator[TreeRow]:
    """Under each item come its includes, as written, and then its plain lines. An include has no total."""

    @cache
    def steps(parent: str) -> list[Step]:
        includes = included_lines(held.generic.texts[parent]) if parent in held.generic.items else []
        return [*((it.part, line_of(parent, it), None) for it in includes), *held.down(parent)]

    return tree(item, steps, levels)
