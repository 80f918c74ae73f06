"""The generic definitions of a version."""

from contextlib import suppress
from typing import Annotated

import ecstore
from ecstore.errors import NotFoundError
from ecstore.generation.language.heads import head_of
from ecstore.generation.language.model import spelled
from ecstore.projections.version import contents
from ecstore.reports.context import Context
from ecstore.reports.requests import Option, Versioned
from ecstore.reports.table import Facts, Table, about, titled
from ecstore.values import fields
from ecstore.values.definitions import FUNCTION, mentions


class Defined(Versioned):
    item: Annotated[str, Option(argument=True)]


def definitions(context: Context, request: Versioned) -> Table:
    """Every item that has a definition. A function is called `NAME()`."""
    version = context.version(request)
    generic = set(version.generic_items())
    rows = ((item, _description(version, item), item in generic) for item in contents(version).generic.texts)
    return Table(
        ("item", "description", "generic"), rows, titled(version, "definitions"), facts=about(version)
    )


def definition(context: Context, request: Defined) -> Facts:
    """An item's definition, with its attributes, its components and theirs, and the items that use it."""
    version, item = context.version(request), fields.name(request.item)
    users = [{"item": it.item, "use": it.use} for it in version.generic_uses(item) if it.part == item]
    parents = sorted({it.parent for it in version.where_used(item)})
    components = [
        {
            "part": part,
            "use": use,
            "description": _description(version, part),
            "attributes": _attributes(version, part),
        }
        for part, use in mentions(version.definition(item))
        if not part.endswith(FUNCTION)
    ]
    return {
        "item": item,
        "text": version.definition(item),
        "attributes": _attributes(version, item),
        "components": components,
        "used_by": users + [{"item": parent, "use": "includes"} for parent in parents],
        **about(version),
    }


def _attributes(version: "ecstore.Version", item: str) -> list[Facts]:
    text = version.definition(item)
    return [
        {
            "name": it.name,
            "values": None if it.values is None else [spelled(value) for value in it.values],
            "default": None if it.default is None else spelled(it.default),
        }
        for it in (head_of(item, text).attributes.values() if text and not item.endswith(FUNCTION) else ())
    ]


def _description(version: "ecstore.Version", item: str) -> object:
    if item.endswith(FUNCTION):
        return None
    with suppress(NotFoundError):
        if described := version.part(item).get("description"):
            return described
    text = version.definition(item)
    return (text and head_of(item, text).title) or None
