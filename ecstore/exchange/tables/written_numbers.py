"""Numbers as people write them: `1.234,5`, `$2,000.00`, `10cm`, `1 1/2`."""

import re
import unicodedata
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

from ecstore.exchange.tables import header_words
from ecstore.values.exact import PLAIN_NUMBER

_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:(,[0-9]{2})*(,[0-9]{3})+|([ '’][0-9]{3})+)(\.[0-9]*)?")
_FRACTION = re.compile(r"(?:([0-9]{1,9})[ -])?([0-9]{1,4})/([1-9][0-9]{0,3})")
_NOISE = re.compile(r"(0{5}|9{5})[0-9]{1,3}$")
_SWAP = str.maketrans(",.", ".,")
_VULGAR = {ord(sign): " " + unicodedata.normalize("NFKC", sign).replace("⁄", "/") for sign in "¼½¾⅛⅜⅝⅞"}
_SPLIT = re.compile(r"([^0-9.,+-]*)([-+.,]*[0-9](?:.*?[0-9])??\.?) ?([^0-9., ][^0-9]*(?:(?<=m)[23])?)?")


class Numeral(NamedTuple):
    """A number as read with a decimal point and with a decimal comma; None where it cannot be so read."""

    point: str | None
    comma: str | None
    unit: str = ""
    currency: str = ""

    @property
    def clue(self) -> str | None:
        """The decimal mark that this spelling proves."""
        return "point" if self.comma is None else "comma" if self.point is None else None

    @property
    def ambiguous(self) -> bool:
        return self.clue is None and self.point != self.comma


@lru_cache(maxsize=4096)
def read(cell: str) -> Numeral | None:
    """None if the cell is not a number, with at most a known unit or currency."""
    if cell.isascii() and cell.isdecimal():
        return Numeral(cell, cell)
    if not cell.isascii():
        cell = (
            unicodedata.normalize("NFKC", cell.translate(_VULGAR)).strip().replace("−", "-").replace("×", "x")
        )
    match = _SPLIT.fullmatch(cell) if len(cell) <= 100 else None
    if not match:
        return None
    before, digits, after = match[1].strip(), match[2], (match[3] or "").strip()
    currency = next(filter(_is_currency, (before, after)), "")
    unit = "" if after == currency else after
    if before.lower() not in ("", "x", currency.lower()) or (
        unit and unit.lower().rstrip(".") not in _units()
    ):
        return None
    point, comma = _plain(digits), _plain(digits.translate(_SWAP))
    if point is None and comma is None:
        return None
    return Numeral(point, comma, "" if unit.lower() == "x" else unit.rstrip("."), currency)


def without_noise(number: str) -> str:
    """3.6 for 3.5999999999999996: the 15 to 17 digits of a binary float, ending in a run of 0 or 9."""
    digits = number.replace(".", "").lstrip("-0")
    if "." in number and 15 <= len(digits) <= 17 and digits.isdecimal() and _NOISE.search(digits):
        return format(Decimal(number).normalize(Context(prec=len(digits) - 4)), "f")
    return number


def _plain(digits: str) -> str | None:
    if PLAIN_NUMBER.fullmatch(digits):
        return digits
    if _GROUPED.fullmatch(digits):
        return re.sub("[, '’]", "", digits)
    if fraction := _FRACTION.fullmatch(digits):
        scaled = (int(fraction[1] or 0) + Fraction(int(fraction[2]), int(fraction[3]))) * 10**14
        if scaled.denominator == 1:  # a third has no exact decimal
            return format(Decimal(f"{scaled}e-14"), "f")
    return None


def _is_currency(word: str) -> bool:
    if len(word) == 1 and unicodedata.category(word) == "Sc":
        return True
    return word.lower().rstrip(".") in header_words.words("currencies")


@cache
def _units() -> frozenset[str]:
    return frozenset(header_words.words("units"))
