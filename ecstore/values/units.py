"""Units of measure, converted exactly. A unit that is not listed here converts only to itself."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

# Dimension: {size in the dimension's first unit: spellings}. Gallons, tons and the like are left out
# where one name has two sizes.
_UNITS = {
    "count": {
        "1": "each, ea, pc, pcs, pce, piece, pieces, unit, units, no, nos, st, stk, stck, stück, stuk, stuks, "
        "pièce, pièces, pz, pza, pzas, pezzi, ud, uds, un, und, шт, 个, 件, 只, 個",
        "2": "pair, pairs, pr, paar",
        "12": "dozen, dozens, doz, dz",
        "144": "gross",
    },
    "length": {
        "1": "m, metre, metres, meter, meters, м, 米",
        "0.000001": "um, μm",
        "0.001": "mm, millimetre, millimetres, millimeter, millimeters, мм, 毫米",
        "0.01": "cm, centimetre, centimetres, centimeter, centimeters, см, 厘米",
        "0.1": "dm",
        "1000": "km",
        "0.0254": 'in, inch, inches, "',
        "0.3048": "ft, foot, feet",
        "0.9144": "yd, yard, yards",
    },
    "area": {
        "1": "m2, sq m, sqm, м2",
        "0.000001": "mm2, sq mm",
        "0.0001": "cm2, sq cm",
        "0.01": "dm2",
        "0.00064516": "in2, sq in",
        "0.09290304": "ft2, sq ft, sqft",
    },
    "volume": {
        "1": "l, litre, litres, liter, liters, dm3, л",
        "0.001": "ml, cc, cm3, millilitre, millilitres, milliliter, milliliters, мл",
        "0.000001": "mm3, ul, μl",
        "0.01": "cl",
        "0.1": "dl",
        "1000": "m3, м3",
        "0.016387064": "in3",
        "28.316846592": "ft3",
        "3.785411784": "us gal",
        "4.54609": "imp gal",
    },
    "mass": {
        "1": "kg, kilogram, kilograms, кг, 千克",
        "0.000001": "mg",
        "0.001": "g, gram, grams, г, 克",
        "1000": "t, tonne, tonnes",
        "0.45359237": "lb, lbs, pound, pounds",
        "0.028349523125": "oz, ounce, ounces",
    },
    "time": {"1": "s, sec, second, seconds", "60": "min, minute, minutes", "3600": "h, hr, hrs, hour, hours"},
}
_PACK = re.compile(r"(?:\w+ of |\w+ ?/ ?)?([0-9]{1,15}(?:\.[0-9]{1,15})?) ?(\D.*)?")


class Measure(NamedTuple):
    dimension: str
    size: Fraction


@lru_cache(maxsize=1)
def _listed() -> dict[str, Measure]:
    return {
        spelling: Measure(dimension, Fraction(size))
        for dimension, sizes in _UNITS.items()
        for size, spellings in sizes.items()
        for spelling in spellings.split(", ")
    }


@lru_cache(maxsize=1024)
def measure(unit: str) -> Measure:
    """A unit may be a pack of another: `box of 10`, `reel of 50 m`, `100 g`."""
    plain = " ".join(unicodedata.normalize("NFKC", unit).casefold().replace("^", "").split()).removesuffix(
        "."
    )
    if plain in _listed():
        return _listed()[plain]
    if (pack := _PACK.fullmatch(plain)) and Fraction(pack[1]) and (inner := _listed().get(pack[2] or "each")):
        return Measure(inner.dimension, inner.size * Fraction(pack[1]))
    return Measure(f"unit {plain}", Fraction(1))


def factor(unit: str, into: str) -> Fraction | None:
    """How many of `into` make one `unit`, or None if they measure different things."""
    given, wanted = measure(unit), measure(into)
    return given.size / wanted.size if given.dimension == wanted.dimension else None
