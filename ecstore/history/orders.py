"""Custom orders: a branch that holds a specification, the version it came from, and the result as plain lines."""

import json
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ecstore.errors import InputError
from ecstore.events import FOREVER, Changed, Delta
from ecstore.generation.generator import generate, regenerate
from ecstore.generation.model import spelled
from ecstore.generation.results import Generated
from ecstore.history import branches, keys, merging, timeline
from ecstore.history.journal import Journal
from ecstore.history.lineage import pointer
from ecstore.history.reconciling import Reconciler, Resolution, settle
from ecstore.history.tailoring import Tailoring
from ecstore.history.versions import open_version
from ecstore.history.writing import Writing
from ecstore.pivots import Layer

# Two fields of the ordered item, on the order's branch
SPECIFICATION = "specification"
GENERATED_FROM = "generated_from"


class CustomOrder(NamedTuple):
    name: str  # of its branch, on which `item` is the product
    item: str
    specification: dict[str, str]  # by full path
    branch: str  # these four give the version of the family that it was last generated from
    as_of: date
    position: int
    serial: str | None
    scope: str


def order_on(journal: Journal, branch: str, known: int) -> CustomOrder | None:
    """None for a branch that was not generated. It is read from the last change that generated it."""
    moved = timeline.amended(journal, branch, known)
    for position in reversed(timeline.recorded_on(journal, Layer(branch, known, FOREVER))):
        fact = journal.fact(position, Changed)
        for item, cells in fact.delta.parts if fact.origin is None and moved.get(position, 1) else ():
            if GENERATED_FROM in cells and SPECIFICATION in cells:
                try:
                    source = json.loads(cells[GENERATED_FROM])
                    source["as_of"] = date.fromisoformat(source["as_of"])
                    return CustomOrder(branch, item, json.loads(cells[SPECIFICATION]), **source)
                except (ValueError, TypeError, KeyError):
                    continue  # the user's own fields of the same names
    return None


def recorded(journal: Journal, known: int) -> list[CustomOrder]:
    made = journal.filed(keys.BRANCHES, known)
    return [order for event in made if (order := order_on(journal, event.fact.branch, known))]


def place(
    writing: Writing,
    name: str,
    item: str,
    specification: Mapping[str, object],
    as_of: date | None,
    serial: str | None,
    scope: str | None,
    resolve: Resolution,
) -> Generated:
    """Make the order's branch, or when writing to that, generate it again from the family as it now stands."""
    journal = writing.journal
    if writing.branch == name:
        return _regenerate(writing, item, specification, as_of, serial, scope, resolve)
    version = open_version(writing.replay, writing.branch, as_of, journal.head, serial)
    result = generate(version, item, specification, scope=scope or "")
    branches.create(writing, name, as_of)
    writing.move_to(name)
    delta = result.delta(result.item)
    parts = dict(delta.parts)
    parts[result.item] = parts.get(result.item, {}) | _record(result)
    header = Changed(
        writing.claim(None), name, min(version.as_of, date.today()).toordinal(), None, None, None, b""
    )
    writing.change(
        header, Delta(delta.lines, list(parts.items())), None, writing.reason or f"Generates {result.item}"
    )
    return result


def _regenerate(
    writing: Writing,
    item: str,
    specification: Mapping[str, object],
    as_of: date | None,
    serial: str | None,
    scope: str | None,
    resolve: Resolution,
) -> Generated:
    journal, before = writing.journal, writing.lineage
    order = order_on(journal, writing.branch, journal.head)
    if order is None or order.item != item:
        what = f"an order for {order.item}" if order else "not a generated order"
        raise InputError(f"branch {writing.branch} is {what}; choose another name")
    source = open_version(writing.replay, order.branch, order.as_of, order.position, order.serial)
    old = generate(source, item, order.specification, scope=order.scope)
    if as_of is None and order.as_of > date.today():
        as_of = order.as_of  # an order for a later family does not fall back to today's
    version = open_version(writing.replay, order.branch, as_of, journal.head, serial or order.serial)
    new = regenerate(
        version, item, specification, order.specification, order.scope if scope is None else scope
    )
    writing.notes += _lapsed(old, new)

    reconciler = Reconciler(resolve)
    frozen = version.as_of if as_of or pointer(journal, writing.branch, journal.head).frozen else None
    merging.update(writing, frozen, reconciler)
    today = date.today().toordinal()
    wanted = Tailoring(writing, old, new, reconciler, today).wanted()
    writing.notes += reconciler.finish(writing.branch, "the new result")
    reason = writing.reason or f"Generates {item} again"
    settle(writing, wanted, reason)
    if journal.staged or _record(new)[SPECIFICATION] != _record(old)[SPECIFICATION]:
        header = Changed(writing.claim(None), writing.branch, today, None, None, None, b"")
        writing.change(header, Delta(parts=[(item, _record(new))]), None, reason)
        writing.show_effect(before, today, None, under=item)
    return new


def _record(result: Generated) -> dict[str, str]:
    version = result._family.version
    source = {"branch": version.branch, "as_of": str(version.as_of), "position": version.position}
    chosen = {it.key: spelled(value) for it, value in result._decided.items() if not it.bound}
    return {
        SPECIFICATION: json.dumps(chosen, ensure_ascii=False),
        GENERATED_FROM: json.dumps(
            source | {"serial": version.serial, "scope": result._scope}, ensure_ascii=False
        ),
    }


def _lapsed(old: Generated, new: Generated) -> list[str]:
    now = {it.key for it in new._decided}
    return [
        f"{it.name}={spelled(value)} no longer applies"
        for it, value in old._decided.items()
        if it.key not in now and not it.bound
    ]
