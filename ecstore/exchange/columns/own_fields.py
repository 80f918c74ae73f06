"""Where a column of the user's own belongs: with the part, with the line, or nowhere.

The header alone decides, so that a column does not move between one export and the next.
"""

import re

_WHAT_IT_IS = (
    "material|materiale|matière|matériau|werkstoff|materiaal|материал|材料|材质|材質|finish|colou?r|farbe|size"
    "|dimensions?|length|width|thickness|diameter|specs?|specification|规格|tolerance|voltage|configuration"
)
_OF_PART = (
    "manufacturer|mfr|mfg|mf|mpn|hersteller|fabricant|fabricante|produttore|supplier|vendor|seller|lieferant"
    "|fournisseur|proveedor|datasheet|footprint|package|value|device|mass|weight|gewicht|category|class|name"
)
_MEASURES = (
    "price|cost|height|depth|volume|area|density|moq|min|max|minimum|maximum|order|pack|stock|id|code|number|no"
    "|year|days|hours|unit|each|per|net|gross|part|in|qty|quantity|kg|g|lb|oz|mm|cm|m|usd|eur|gbp"
)
_WORKED_OUT = (
    r"^(ext|extended|total|subtotal|sum|cumulative|cum|rolled|rollup|accumulated)\b|\b(total|subtotal)$"
    r"|^gesamt|^summe|^montant|^importe|^totale|^totaal|^сумма|^итого|合计|总价|金额|合計|金額"
    r"|^(order|build) (qty|quantity)$|^out of pocket|^line (cost|price)$"
)


def _words(header: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", header.casefold()))


def tells_apart(header: str) -> bool:
    """Whether two rows that differ in this column are different parts, whatever they are called."""
    return bool(re.search(rf"\b({_WHAT_IT_IS})\b", _words(header)))


def of_part(header: str) -> bool:
    return tells_apart(header) or bool(re.search(rf"\b({_OF_PART})\b", _words(header)))


def worked_out(header: str) -> bool:
    """Whether the column follows from others, as an extended cost does, and so would echo every change."""
    return bool(re.search(_WORKED_OUT, _words(header)))


def measure(header: str) -> bool:
    """Whether numbers under this header describe a part, and so are no quantities of a product."""
    known = re.compile(f"{_WHAT_IT_IS}|{_OF_PART}|{_MEASURES}")
    first, *others = _words(header).split() or [""]
    variant = first in ("qty", "quantity", "size") and others  # as `Qty M` or `Size M`
    return not variant and all(map(known.fullmatch, (first, *others)))
