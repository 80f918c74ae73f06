"""Compiled items as plain values, to be stored as derived data and read back without the parser."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ecstore.generation.language import model
from ecstore.values import exact

_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(model.Source, model.Expr, model.Attribute, model.Conversion, model.Rule, model.Item),
        *(model.Include, model.Constrain, model.Unconstrain, model.Display, model.Ask, model.Case),
    )
}


def plain(value: Any) -> Any:
    """Anything but text, a small integer, a truth or None becomes a tuple that starts with its kind."""
    if isinstance(value, str):
        return str(value)
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, exact.Number):
        return ("decimal", str(value)) if isinstance(value, Decimal) else ("ratio", str(Fraction(value)))
    if isinstance(value, model.Rows):
        masks = tuple(tuple((plain(it), f"{mask:x}") for it, mask in own.items()) for own in value.masks)
        return "rows", masks, tuple(f"{it:x}" for it in value.free), f"{value.every:x}"
    if isinstance(value, dict):
        return "dict", *map(plain, value.items())
    if isinstance(value, frozenset):
        return "frozenset", *sorted(map(plain, value), key=repr)
    return type(value).__name__, *map(plain, value)


def restored(value: Any) -> Any:
    """The inverse. Raises KeyError, TypeError, ValueError or ArithmeticError for anything else."""
    if type(value) is not tuple:
        return value
    kind, *parts = value
    if kind in _SINGLE:
        return _SINGLE[kind](*parts)
    items = [restored(it) if type(it) is tuple else it for it in parts]
    return _COLLECTIONS[kind](items) if kind in _COLLECTIONS else _RECORDS[kind]._make(items)


def _rows(masks: Any, free: Any, every: str) -> model.Rows:
    columns = [{restored(value): int(mask, 16) for value, mask in own} for own in masks]
    return model.Rows(columns, [int(it, 16) for it in free], int(every, 16))


_SINGLE: dict[str, Callable[..., Any]] = {
    "decimal": Decimal,
    "ratio": lambda written: exact.from_fraction(Fraction(written)),
    "rows": _rows,
}
_COLLECTIONS: dict[str, Callable[[Any], Any]] = {"tuple": tuple, "dict": dict, "frozenset": frozenset}
