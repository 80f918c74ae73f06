"""All that a form needs after each choice: what is still open, why the rest is not, and what it may cost."""

import time
from collections.abc import Iterator
from contextlib import suppress

import ecstore
from ecstore.errors import InputError, UndecidedError
from ecstore.exchange.models.uvl import feature_parents
from ecstore.generation.language.model import spelled
from ecstore.generation.solving.configurator import ANY
from ecstore.reports.advice import fields_held
from ecstore.reports.context import Context
from ecstore.reports.requests import Versioned
from ecstore.reports.specifications import OneItem, named
from ecstore.reports.table import Facts, about, serial_notes
from ecstore.wording import counted, some

EXTRA_SECONDS = 2  # for the running cost, and again for the reasons: neither is worth a longer wait


class Choices(OneItem, Versioned):
    pass


def configuration(context: Context, request: Choices) -> Facts:
    """What some choices leave open, why each other value is excluded, and the range of cost."""
    request = named(context, request, context.where(request))
    version, item = context.version(request), request.item
    configurator = context.configurator(version, item, time_limit=context.solver_seconds)
    hasty = context.configurator(version, item, time_limit=EXTRA_SECONDS)
    family = configurator.family
    chosen = {it.name: spelled(value) for it, value in family.given(request.specification()).items()}
    options = configurator.options(chosen)
    specification = chosen | {it.parameter: it.value for it in options if it.status == "implied"}
    complete = not any(it.status in ("open", "unknown") for it in options)
    values: dict[str, list[Facts]] = {}
    for option, reason in _reasoned(hasty, chosen, options):
        shown: Facts = {"value": option.value, "status": option.status, "reason": reason}
        values.setdefault(option.parameter, []).append(shown)
    attributes = {name: family.parameter(name).attribute for name in values}
    cost, notes = _cost(hasty, chosen)
    parents = feature_parents(version.definition(configurator.item))
    roots = set(parents.values()).difference(parents)
    result = ecstore.generate(version, item, specification) if complete else None
    if cost and result and (unpriced := ecstore.costs(result.version, [result.number]).unpriced):
        notes.append(f"the cost leaves out {counted(len(unpriced), 'unpriced part')}: {some(unpriced)}")
    return {
        "item": configurator.item,
        "complete": complete,
        "specification": specification,
        "parameters": [
            {
                "name": name,
                "default": None if it.default is None else spelled(it.default),
                "groups": _groups(name, parents),
                "is_root": name in roots,
                "free_text": it.values is None,
                "values": values[name],
            }
            for name, it in attributes.items()
        ],
        "cost": cost,
        "notes": [*notes, *serial_notes([version], item)],
        "number": result and result.number,
        **about(version),
    }


def completion(context: Context, request: Choices) -> Facts:
    """One valid specification that has these choices, with defaults where they fit."""
    request, version = named(context, request, context.where(request)), context.version(request)
    configurator = context.configurator(version, request.item, time_limit=context.solver_seconds)
    return {
        "specification": configurator.complete(request.specification()),
        "notes": list(serial_notes([version], request.item)),
        **about(version),
    }


def _groups(name: str, parents: dict[str, str]) -> list[str]:
    """What it stands under, from the top: its features below the root, or the components on its path."""
    above: list[str] = []
    for _ in parents:
        if (parent := parents.get(above[0] if above else name, "")) not in parents:
            break
        above.insert(0, parent)
    return above if name in parents else name.split(".")[:-1]


def _reasoned(
    configurator: "ecstore.Configurator", chosen: dict[str, str], options: "list[ecstore.Option]"
) -> "Iterator[tuple[ecstore.Option, str | None]]":
    """Another value of a chosen parameter is judged as a change of mind: without that choice."""
    deadline = time.monotonic() + EXTRA_SECONDS
    for name, value, status in options:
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
                with suppress(UndecidedError):
                    if status == "excluded":
                        lines = str(configurator.explain(others, name, value)).split("\n")
                        reason = "\n".join(map(str.strip, lines))
        yield ecstore.Option(name, value, status), reason


def _cost(configurator: "ecstore.Configurator", chosen: dict[str, str]) -> tuple[Facts | None, list[str]]:
    """None for a product in which nothing has a cost."""
    if "cost" not in fields_held(configurator):
        return None, []
    try:
        least, greatest = configurator.score(chosen, ["cost"])["cost"]
    except InputError as error:
        return None, [f"the cost is unknown: {error}"]
    return {"least": least, "greatest": greatest} if greatest else None, []
