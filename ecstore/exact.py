"""Exact numbers. Quantities and money are Decimals, and become fractions only where no decimal is exact."""

import decimal
import re
from contextlib import AbstractContextManager
from decimal import Decimal

from ecstore.errors import InputError

MOST_DIGITS = 30
ZERO = Decimal(0)
ONE = Decimal(1)

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_UNROUNDED = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)

Number = Decimal


def unrounded() -> AbstractContextManager[decimal.Context]:
    """Within this, sums and products of Decimals keep every digit, whatever the caller's context."""
    return decimal.localcontext(_UNROUNDED)


def parse(value: object, name: str, *, signed: bool = False) -> Decimal:
    """Read a plain decimal number. A float is refused, because it is already rounded."""
    if isinstance(value, float):
        raise InputError(f'{name} {value!r} is a binary float; give it exactly, as "{value!r}" or a Decimal')
    written = str(value).strip()
    if not _NUMBER.fullmatch(written):
        raise InputError(f"{name} {written!r} is not a number; write it like 2 or 0.25")
    number = Decimal(written)
    if number < 0 and not signed:
        raise InputError(f"{name} {written} is negative; it must be 0 or more")
    if not number:
        return ZERO
    whole, _, places = text(number.copy_abs()).partition(".")
    if max(len(whole), len(places)) > MOST_DIGITS:
        raise InputError(f"{name} {written} has more than {MOST_DIGITS} digits on one side of the point")
    return number


def text(number: Number) -> str:
    """Write a number in full: no exponent and no trailing zeros."""
    written = format(number, "f")
    return written.rstrip("0").rstrip(".") if "." in written else written


def product(left: Number, right: Number) -> Number:
    """One exact product, for code that cannot hold `unrounded` open, such as a generator."""
    return _UNROUNDED.multiply(left, right)
