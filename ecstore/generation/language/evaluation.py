"""The value of an expression. Model text is only ever interpreted here: it never runs as Python."""

import math
import operator
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

from ecstore.generation.language.model import NO, YES, Conversion, Expr, Value, spelled
from ecstore.values import exact
from ecstore.values.exact import Number

Read = Callable[[Expr], Value]
"""Gives the value of an `own`, `ref` or `total` leaf."""

MOST_DIGITS = 200


class Fault(Exception):
    """An expression has no value, which makes the variant invalid."""


def number(value: Value) -> Number:
    if not isinstance(value, exact.Number):
        raise Fault(f"{spelled(value)} is not a number")
    return value


def truth(value: Value) -> bool:
    """A yes|no attribute is a condition by itself, and is false while it is undefined."""
    if value is True or value == YES:
        return True
    if value is False or value is None or value == NO:
        return False
    raise Fault(f"{spelled(value)} is neither yes nor no")


def _bounded(result: Number) -> Number:
    """Repeated squaring would otherwise fill the memory."""
    if len(str(result)) > MOST_DIGITS or (
        isinstance(result, Decimal) and abs(result.adjusted()) > MOST_DIGITS
    ):
        raise Fault(f"a number has grown past {MOST_DIGITS} digits")
    return result


def _sum(*terms: Number) -> Number:
    with exact.unrounded():
        return _bounded(reduce(operator.add, terms))


def _divide(left: Number, right: Number) -> Number:
    if not right:
        raise Fault("division by zero")
    (a, b), (c, d) = left.as_integer_ratio(), right.as_integer_ratio()
    return _bounded(exact.from_fraction(Fraction(a * d, b * c)))


def _modulo(left: Number, right: Number) -> Number:
    _divide(left, right)
    return exact.from_fraction(Fraction(left) % Fraction(right))


def _numeric(operation: Callable[..., Value]) -> Callable[..., Value]:
    return lambda *values: operation(*map(number, values))


def _same(left: Value, right: Value) -> bool:
    if isinstance(left, bool) or isinstance(right, bool):
        return spelled(left) == spelled(right)
    return left == right


# These evaluate all of their arguments. `and`, `or` and `if` evaluate only those that they need.
STRICT: dict[str, Callable[..., Value]] = {
    "=": _same,
    "!=": lambda left, right: not _same(left, right),
    "in": lambda value, *options: any(_same(value, option) for option in options),
    "not": lambda value: not truth(value),
    "iff": lambda left, right: truth(left) == truth(right),
    "count": lambda *values: Decimal(sum(map(truth, values))),
    "<": _numeric(operator.lt),
    "<=": _numeric(operator.le),
    ">": _numeric(operator.gt),
    ">=": _numeric(operator.ge),
    "+": _numeric(_sum),
    "negative": _numeric(lambda value: exact.product(value, Decimal(-1)) or exact.ZERO),
    "*": _numeric(lambda left, right: _bounded(exact.product(left, right)) or exact.ZERO),
    "/": _numeric(_divide),
    "mod": _numeric(_modulo),
    "min": _numeric(lambda *values: min(values)),
    "max": _numeric(lambda *values: max(values)),
    "abs": _numeric(lambda value: exact.from_fraction(abs(Fraction(value)))),
    "floor": _numeric(lambda value: Decimal(math.floor(value))),
    "ceil": _numeric(lambda value: Decimal(math.ceil(value))),
    "round": _numeric(lambda value: Decimal(math.floor(Fraction(value) + Fraction(1, 2)))),
}


def evaluate(expr: Expr, read: Read) -> Any:
    op, args = expr
    if op == "const":
        return args[0]
    if op in STRICT:
        return STRICT[op](*[evaluate(arg, read) for arg in args])
    if op == "and":
        return all(truth(evaluate(arg, read)) for arg in args)
    if op == "or":
        return any(truth(evaluate(arg, read)) for arg in args)
    if op == "if":
        return evaluate(args[1] if truth(evaluate(args[0], read)) else args[2], read)
    if op == "table":
        (rows,), left = args[0].args, -1
        for at, column in enumerate(args[1:]):
            left &= rows.allowing(at, stored(evaluate(column, read)))
        return bool(left)
    return read(expr)


def convert(conversion: Conversion, read: Read) -> list[Value]:
    """The values that the one applicable rule allows. Rules that apply together must agree."""
    rules = conversion.rules
    if len(rules) == 1 and not rules[0][0]:
        return [stored(evaluate(option, read)) for option in rules[0][1]]
    chosen = [options for condition, options in rules if condition and truth(evaluate(condition, read))]
    chosen = chosen or [options for condition, options in rules if not condition]
    if not chosen:
        raise Fault(f"no rule gives {conversion.attribute} a value")
    first, *others = ([stored(evaluate(option, read)) for option in options] for options in chosen)
    for other in others:
        if set(other) != set(first):
            both = " and ".join("|".join(map(spelled, values)) for values in (first, other))
            raise Fault(f"two rules give {conversion.attribute} a value: {both}")
    return first


def stored(value: Value) -> Value:
    """An attribute holds the result of a condition as yes or no."""
    return spelled(value) if isinstance(value, bool) else value
