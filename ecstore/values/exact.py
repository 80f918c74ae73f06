"""Exact numbers. Quantities and money are Decimals, and become fractions only where no decimal is exact."""

import decimal
import operator
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from itertools import count
from typing import Any

from ecstore.errors import InputError

MOST_DIGITS = 30
RATIO_PLACES = 12
ZERO = Decimal(0)
ONE = Decimal(1)

PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_UNROUNDED = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def _mixed(operation: Callable[[Fraction, Fraction], Fraction], reflected: bool = False) -> Any:
    def method(self: Fraction, other: object) -> Any:
        if not isinstance(other, Decimal | Fraction | int):
            return NotImplemented
        left, right = Fraction(self), Fraction(other)
        return from_fraction(operation(right, left) if reflected else operation(left, right))

    return method


class Ratio(Fraction):
    """A number that no decimal can hold, such as a third. Unlike a plain Fraction, it mixes with Decimals."""

    __slots__ = ()
    __add__ = __radd__ = _mixed(operator.add)
    __mul__ = __rmul__ = _mixed(operator.mul)
    __sub__ = _mixed(operator.sub)
    __rsub__ = _mixed(operator.sub, reflected=True)
    __truediv__ = _mixed(operator.truediv)
    __rtruediv__ = _mixed(operator.truediv, reflected=True)


Number = Decimal | Ratio


def from_fraction(fraction: Fraction) -> Number:
    return over(fraction.denominator)(fraction.numerator)


@lru_cache(maxsize=1024)
def over(denominator: int) -> Callable[[int], Number]:
    """A function that divides whole numbers by this one: to a Decimal wherever one is exact."""
    if denominator == 1:
        return Decimal
    if pow(10, denominator.bit_length(), denominator) == 0:
        # Dividing at unlimited precision would ask for unlimited memory, but the reciprocal is exact.
        places = next(places for places in count() if pow(10, places, denominator) == 0)
        return partial(_UNROUNDED.multiply, Decimal(10**places // denominator).scaleb(-places, _UNROUNDED))

    def divided(numerator: int) -> Number:
        ratio = Ratio(numerator, denominator)
        ends = pow(10, ratio.denominator.bit_length(), ratio.denominator) == 0
        return over(ratio.denominator)(ratio.numerator) if ends else ratio

    return divided


def unrounded() -> AbstractContextManager[decimal.Context]:
    """Within this, sums and products of Decimals keep every digit, whatever the caller's context."""
    return decimal.localcontext(_UNROUNDED)


def parse(value: object, name: str, *, signed: bool = False) -> Decimal:
    """Read a plain decimal number. A float is refused, because it is already rounded."""
    if isinstance(value, float):
        raise InputError(f'{name} {value!r} is a binary float; give it exactly, as "{value!r}" or a Decimal')
    written = str(value).strip()
    if not PLAIN_NUMBER.fullmatch(written):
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


def taken(value: object, name: str, *, signed: bool = False) -> Number:
    """As `parse`, but a number that ecstore itself has computed is taken as it is."""
    if (isinstance(value, Fraction) or (isinstance(value, Decimal) and value.is_finite())) and (
        signed or value >= 0
    ):
        return value if isinstance(value, Decimal) else from_fraction(value)
    return parse(value, name, signed=signed)


def text(number: Number) -> str:
    """Write a number in full: no exponent and no trailing zeros. Only a Ratio is rounded."""
    written = format(number if isinstance(number, Decimal) else rounded(number, RATIO_PLACES), "f")
    return written.rstrip("0").rstrip(".") if "." in written else written


def product(left: Number, right: Number) -> Number:
    """One exact product, for code that cannot hold `unrounded` open, such as a generator."""
    if isinstance(left, Decimal) and isinstance(right, Decimal):
        return _UNROUNDED.multiply(left, right)
    return from_fraction(Fraction(left) * Fraction(right))


def rounded(number: Number, places: int) -> Decimal:
    """For display: to this many places, or to as many significant digits if the number is below 1."""
    fraction = Fraction(number)
    if 0 < abs(fraction) < 1:
        places += (Decimal(fraction.denominator // abs(fraction.numerator))).adjusted()
    return Decimal(round(fraction * 10**places)).scaleb(-places, _UNROUNDED)
