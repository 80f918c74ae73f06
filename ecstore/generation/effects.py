"""What a change does to product families: to their values, and to the orders on record."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Protocol

from ecstore.errors import InputError, SpecificationError, UndecidedError
from ecstore.projections.contents import Contents
from ecstore.projections.level_order import reach
from ecstore.projections.redline import Difference
from ecstore.projections.version import Version, contents, numbered_like
from ecstore.values.definitions import mentions

if TYPE_CHECKING:
    from ecstore.generation.solving.configurator import Configurator

SECONDS = 20.0
_WORDS = {"excluded": "dead", "implied": "forced"}


class Ordered(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def item(self) -> str: ...
    @property
    def specification(self) -> Mapping[str, str]: ...


def family_effect(
    before: Version,
    after: Version,
    part: str | None = None,
    *,
    orders: Callable[[], Iterable[Ordered]] = tuple,
    time_limit: float = SECONDS,
) -> Iterator[Difference]:
    """For one part, or each final product that the differences reach. Give `store.orders` as `orders`.

    A `value` row has a parameter as its part and a value as its field, which is open, dead, forced or removed.
    An `order` row names an order that becomes invalid. What `time_limit` seconds do not settle is `unknown`.
    """
    before = numbered_like(before, after)
    reached, number = _reached(contents(before), contents(after)), contents(after).number
    if part is not None:
        reached = {it: users for it, users in reached.items() if it == number(part.strip())}
    if not reached:
        return
    from ecstore.generation.solving.configurator import Configurator, set_time_limit

    deadline = time.monotonic() + time_limit

    def timed(configurator: Configurator) -> Configurator:
        set_time_limit(configurator, left())
        return configurator

    def left() -> float:
        if (seconds := deadline - time.monotonic()) <= 0:
            raise UndecidedError("out of time")
        return seconds

    recorded = list(orders())
    for item, users in sorted(reached.items()):
        waiting = [order for order in recorded if number(order.item) == item]
        if users and not waiting and part is None:
            continue
        try:
            old = Configurator(before, item, time_limit=left())
            new = Configurator(after, item, time_limit=left())
            yield from _values(item, _statuses(timed(old)), _statuses(timed(new)))
        except (UndecidedError, InputError):  # out of time, or too large to unfold
            yield Difference("family", "", item, "values", "", "unknown")
            yield from (Difference("order", item, it.name, "specification", "", "unknown") for it in waiting)
            continue
        for order in waiting:
            try:
                now = _verdict(timed(new), _carried(order, old, new))
                was = _verdict(timed(old), order.specification) if now in ("invalid", "unknown") else now
            except UndecidedError:
                was, now = "", "unknown"
            if was != now and was != "invalid":
                yield Difference("order", item, order.name, "specification", was, now)


def _reached(before: Contents, after: Contents) -> dict[str, bool]:
    """The families that may differ, each with whether it goes into another. Part data matters only to totals."""
    if not (before.near.generic.texts and after.near.generic.texts):
        return {}
    old, new = before.generic, after.generic
    touched = {name for name in {*old.texts, *new.texts} if old.texts.get(name) != new.texts.get(name)}
    totalling = {
        name for name, text in new.texts.items() if "total" in text and "total()" in dict(mentions(text))
    }
    if totalling:
        touched |= reach(totalling, new.users).keys() & reach(before.edited(after), new.users).keys()
    return {
        item: bool(users)
        for item, users in reach(touched, new.users).items()
        if item in old.configurable and item in new.configurable
    }


_Statuses = dict[tuple[str, str], tuple[str, str]]  # by full name and value: the short name, and the status


def _statuses(configurator: "Configurator") -> _Statuses | None:
    """None if there is no valid product."""
    try:
        options = configurator.options({})
    except SpecificationError:
        return None
    return {
        (configurator.family.parameter(name).key, value): (name, _WORDS.get(status, status))
        for name, value, status in options
    }


def _values(item: str, old: _Statuses | None, new: _Statuses | None) -> Iterator[Difference]:
    if old is None or new is None:
        if old is not new:
            was, now = ("none" if side is None else "some" for side in (old, new))
            yield Difference("family", "", item, "valid products", was, now)
        return
    for key, (name, now) in new.items():
        was = old.get(key, ("", ""))[1]
        if was != now and (was or now != "open"):
            yield Difference("value", item, name, key[1], was, now)
    names = {parameter: name for (parameter, _), (name, _) in new.items()}
    for (parameter, value), (_, was) in old.items():
        if parameter in names and (parameter, value) not in new:
            yield Difference("value", item, names[parameter], value, was, "removed")


def _carried(order: Ordered, old: "Configurator", new: "Configurator") -> Mapping[str, str]:
    """An order's specification, under the names that its parameters come to have."""
    from ecstore.generation.kinship import Kinship

    kinship = Kinship(old.family, new.family)
    keys = {it.key: now.key for it in old.family.parameters if (now := kinship.counterpart(it))}
    named = {
        it: old.family.parameter(it).key if old.family.may_name(it) else it for it in order.specification
    }
    return {keys.get(named[key], key): value for key, value in order.specification.items()}


def _verdict(configurator: "Configurator", specification: Mapping[str, str]) -> str:
    try:
        return configurator.judge(specification)
    except SpecificationError:  # it names a parameter or value that is not there
        return "invalid"
