"""The routes for generic items: their definitions, the configurator, and variants."""

import time
from collections.abc import Iterator
from contextlib import suppress

from pydantic import Field

import ecstore
from ecstore.exchange import reports
from ecstore.generation.language.heads import head_of
from ecstore.generation.language.model import spelled
from ecstore.generation.solving.configurator import ANY, Option
from ecstore.values import fields
from ecstore.values.definitions import FUNCTION, mentions
from ecstore.web import limits
from ecstore.web.replies import Json, Table, bounded
from ecstore.web.routes import Amount, Call, Fields, Listing, Versioned, about, route, serial_notes


class OneItem(Versioned):
    item: str


class Choices(Fields):
    item: str
    choices: dict[str, Amount] = Field({})


@route("GET", "/api/definitions", "viewer")
def definitions(call: Call, query: Listing) -> Table:
    """Every item that has a definition. A function is called `NAME()`."""
    version = call.version(query)
    generic = set(version.generic_items())
    rows = ((item, _description(version, item), item in generic) for item in version._generic.texts)
    return Table(("item", "description", "generic"), rows, f"definitions: {version}", (), about(version))


@route("GET", "/api/definition", "viewer")
def definition(call: Call, query: OneItem) -> Json:
    """An item's definition, with its attributes, its components and theirs, and the items that use it."""
    version, item = call.version(query), fields.name(query.item)
    users = [{"item": it.item, "use": it.use} for it in version.generic_uses(item) if it.part == item]
    users += [
        {"item": parent, "use": "includes"}
        for parent in sorted({it.parent for it in version.where_used(item)})
    ]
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
        "used_by": users,
        **about(version),
    }


@route("POST", "/api/configuration", "viewer")
def configuration(call: Call, query: Versioned, body: Choices) -> Json:
    """What some choices leave open, why each other value is excluded, and the range of cost."""
    version = call.version(query)
    configurator = call.desk.configurator(version, body.item, time_limit=limits.SOLVER_SECONDS)
    hasty = call.desk.configurator(version, body.item, time_limit=limits.EXTRA_SECONDS)
    chosen = {it.name: spelled(value) for it, value in configurator.family.given(body.choices).items()}
    options = configurator.options(chosen)
    specification = chosen | {it.parameter: it.value for it in options if it.status == "implied"}
    complete = not any(it.status in ("open", "unknown") for it in options)
    values: dict[str, list[Json]] = {}
    for option, reason in _reasoned(hasty, chosen, options):
        shown: Json = {"value": option.value, "status": option.status, "reason": reason}
        values.setdefault(option.parameter, []).append(shown)
    attributes = {name: configurator.family.parameter(name).attribute for name in values}
    return {
        "item": configurator.item,
        "complete": complete,
        "specification": specification,
        "parameters": [
            {
                "name": name,
                "default": None if it.default is None else spelled(it.default),
                "free_text": it.values is None,
                "values": values[name],
            }
            for name, it in attributes.items()
        ],
        **_cost(hasty, chosen),
        "number": ecstore.generate(version, body.item, specification).number if complete else None,
        **about(version),
    }


@route("POST", "/api/configuration/completion", "viewer")
def completion(call: Call, query: Versioned, body: Choices) -> Json:
    """One valid specification that has these choices, with defaults where they fit."""
    version = call.version(query)
    configurator = call.desk.configurator(version, body.item, time_limit=limits.SOLVER_SECONDS)
    return {"specification": configurator.complete(body.choices), **about(version)}


@route("POST", "/api/variant", "viewer")
def variant(call: Call, query: Listing, body: Choices) -> Table:
    """The BOM of the variant that the choices specify."""
    version = call.version(query)
    result = ecstore.generate(version, body.item, body.choices)
    return Table(
        (*reports.PATH, "attributes", "unit", "position", "number", "description"),
        bounded(reports.variant(result)),
        f"{result.number}: {version}",
        [*result.displays, *serial_notes([version], body.item)],
        about(version) | {"number": result.number},
    )


def _reasoned(
    configurator: ecstore.Configurator, chosen: dict[str, str], options: list[Option]
) -> Iterator[tuple[Option, str | None]]:
    """Another value of a chosen parameter is judged as a change of mind: without that choice."""
    deadline = time.monotonic() + limits.EXTRA_SECONDS
    for option in options:
        name, value, status = option
        reason = None
        if status == "excluded":
            others = {other: it for other, it in chosen.items() if other != name}
            status = "unknown" if name in chosen else status
            if time.monotonic() < deadline and value != ANY:
                if name in chosen:
                    verdict = configurator.judge(others | {name: value})
                    status = (
                        "excluded" if verdict == "invalid" else "unknown" if verdict == "unknown" else "open"
                    )
                with suppress(ecstore.UndecidedError):
                    if status == "excluded":
                        lines = str(configurator.explain(others, name, value)).split("\n")
                        reason = "\n".join(map(str.strip, lines))
        yield Option(name, value, status), reason


def _cost(configurator: ecstore.Configurator, chosen: dict[str, str]) -> Json:
    if "cost" not in reports.fields_held(configurator):
        return {"cost": None, "notes": []}
    try:
        least, greatest = configurator.score(chosen, ["cost"])["cost"]
    except ecstore.InputError as error:
        return {"cost": None, "notes": [f"the cost is unknown: {error}"]}
    return {"cost": {"least": least, "greatest": greatest}, "notes": []}


def _attributes(version: ecstore.Version, item: str) -> list[Json]:
    text = version.definition(item)
    return [
        {
            "name": it.name,
            "values": None if it.values is None else [spelled(value) for value in it.values],
            "default": None if it.default is None else spelled(it.default),
        }
        for it in (head_of(item, text).attributes.values() if text and not item.endswith(FUNCTION) else ())
    ]


def _description(version: ecstore.Version, item: str) -> object:
    if item.endswith(FUNCTION):
        return None
    with suppress(ecstore.NotFoundError):
        if described := version.part(item).get("description"):
            return described
    text = version.definition(item)
    return (text and head_of(item, text).title) or None
