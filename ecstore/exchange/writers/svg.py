"""Laying out cards, a column for each level, and drawing them. The picture needs nothing from outside."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Literal, NamedTuple
from xml.sax.saxutils import escape

ROW, HEAD, GAP, PAD, MARGIN, LANE = 20, 26, 14, 8, 20, 6  # pixels
TOP = 86  # under the caption and the key
SIGN = 14  # the room for a sign at either end of a row
LONGEST_REMARK = 260

_INK, _FAINT, _LINE, _HEADING = "#1c2530", "#55616e", "#8795a3", "#27415f"
# A sign as well as a colour, for print and for readers who do not see colours.
_MARKS = {"added": ("+", "#dcf2df"), "removed": ("−", "#fbe0de"), "changed": ("~", "#fff1c2")}
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


Mark = Literal["", "added", "removed", "changed"]


@dataclass
class Row:
    """One line."""

    part: str
    quantity: str
    description: str
    mark: Mark = ""
    details: str = ""  # all that there is to say of it, for a tooltip
    card: "Card | None" = None  # its part's, where it hangs from this row
    elsewhere: "Card | None" = None  # its part's, where it hangs from another
    folded: bool = False  # whether its part has lines that are not drawn
    differs_below: bool = False


@dataclass(eq=False)
class Card:
    """One assembly."""

    part: str
    description: str
    level: int
    mark: Mark = ""
    rows: list[Row] = field(default_factory=list)


class _Columns(NamedTuple):
    """Within a card: where its quantities end and its remarks start, and how wide it is."""

    quantities: float
    remarks: float
    width: float


def drawn(cards: Sequence[Card], caption: Sequence[str], *, compared: bool) -> str:
    """The first card is the product's, and the rest follow level by level."""
    levels: defaultdict[int, list[Card]] = defaultdict(list)
    for card in cards:
        levels[card.level].append(card)
    columns = [_columns(some) for some in levels.values()]
    gutters = [24 + LANE * max(len(_hanging(it)) for it in some) for some in levels.values()]
    lefts = list(
        accumulate((it.width + gutter for it, gutter in zip(columns, gutters, strict=True)), initial=MARGIN)
    )
    tops, ids = _tops(cards[0]), {card: f"c{number}" for number, card in enumerate(cards)}
    key = _key(cards, compared)
    width = max(lefts[-1], *(_width(it, 14, bold=True) + 2 * MARGIN for it in (*caption, key)))
    height = max(tops[it] + _height(it) for it in cards) + MARGIN
    pieces = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height}" '
        f'viewBox="0 0 {width:.0f} {height}" '
        f'font-family="Arial, Helvetica, sans-serif" font-size="12" fill="{_INK}" xml:space="preserve">',
        f"<title>{_xml(caption[0])}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        _text(MARGIN, 28, caption[0], 'font-size="14" font-weight="bold"'),
        _text(MARGIN, 48, caption[1]),
        _text(MARGIN, 68, key, f'fill="{_FAINT}"'),
    ]
    for card in cards:
        left, own = lefts[card.level], columns[card.level]
        pieces += _connectors(card, tops, left + own.width, lefts[card.level + 1])
        pieces += [
            f'<g id="{ids[card]}" transform="translate({left:.0f} {tops[card]})">',
            *_card(card, own, ids),
            "</g>",
        ]
    return "\n".join([*pieces, "</svg>\n"])


def _tops(product: Card) -> dict[Card, int]:
    """A card starts no higher than its row, so connectors only fall. The next in a column starts below their ends."""
    tops: dict[Card, int] = {}
    free: defaultdict[int, int] = defaultdict(int)  # by level
    landed: defaultdict[int, int] = defaultdict(int)  # by level, the top of the last card
    waiting = [(product, TOP)]
    while waiting:
        card, highest = waiting.pop()
        hanging = _hanging(card)
        clear = landed[card.level + 1] + GAP - _level_with(hanging[0][0]) if hanging else 0
        top = tops[card] = landed[card.level] = max(highest, free[card.level], clear)
        free[card.level] = top + _height(card) + GAP
        waiting += [(it, top + _level_with(number)) for number, it in reversed(hanging)]
    return tops


def _level_with(row: int) -> int:
    """How far below a card's top another starts, if its heading is level with this row."""
    return HEAD // 2 + ROW * row + ROW // 2


def _hanging(card: Card) -> list[tuple[int, Card]]:
    return [(number, row.card) for number, row in enumerate(card.rows) if row.card]


def _height(card: Card) -> int:
    return HEAD + ROW * len(card.rows)


def _connectors(card: Card, tops: dict[Card, int], start: float, end: float) -> Iterator[str]:
    """A higher row takes a lane further out."""
    for lane, (number, below) in enumerate(_hanging(card)):
        leaves, lands = tops[card] + _level_with(number) + HEAD // 2, tops[below] + HEAD // 2
        way = f"M{start:.0f} {leaves}H{end - 14 - LANE * lane:.0f}V{lands}H{end:.0f}"
        yield f'<path d="{way}" fill="none" stroke="{_LINE}" stroke-width="1.3"/>'


def _columns(cards: Sequence[Card]) -> _Columns:
    rows = [row for card in cards for row in card.rows]
    quantities = PAD + SIGN + max((_width(it.part, bold=True) for it in rows), default=0)
    quantities += PAD + max((_width(it.quantity) for it in rows), default=0)
    remarks = min(LONGEST_REMARK, max((_width(it.description) for it in rows), default=0))
    headings = (
        _width(it.part, bold=True) + 3 * PAD + min(LONGEST_REMARK, _width(it.description)) + SIGN
        for it in cards
    )
    return _Columns(
        quantities, quantities + PAD, round(max(quantities + remarks + 2 * PAD + 2 * SIGN, *headings)) + 1
    )


def _card(card: Card, columns: _Columns, ids: dict[Card, str]) -> Iterator[str]:
    width, name = columns.width, f"~ {card.part}" if card.mark else card.part
    after = _width(name, bold=True) + 2 * PAD
    yield f'<rect width="{width}" height="{HEAD}" fill="{_HEADING}"/>'
    yield _text(PAD, 17, name, 'fill="#fff" font-weight="bold"')
    yield _text(after, 17, _cut(card.description, width - after), 'fill="#dbe4ee"')
    for number, row in enumerate(card.rows):
        drawing = "".join(_row(row, columns, shaded=number % 2 == 1))
        if target := row.card or row.elsewhere:
            drawing = f'<a href="#{ids[target]}">{drawing}</a>'
        yield f'<g transform="translate(0 {HEAD + ROW * number})">{drawing}</g>'
    yield f'<rect width="{width}" height="{_height(card)}" fill="none" stroke="{_HEADING}"/>'


def _row(row: Row, columns: _Columns, *, shaded: bool) -> Iterator[str]:
    sign, colour = _MARKS.get(row.mark, ("", "#f2f5f8" if shaded else "#fff"))
    struck = ' text-decoration="line-through"' * (row.mark == "removed")
    said = "\n".join(filter(None, (f"{row.part} {row.mark}".strip(), row.description, row.details)))
    yield f'<title>{_xml(said)}</title><rect width="{columns.width}" height="{ROW}" fill="{colour}"/>'
    yield _text(PAD, 14, sign, 'font-weight="bold"')
    yield _text(
        PAD + SIGN,
        14,
        row.part,
        'font-weight="bold"' * bool(row.card or row.elsewhere or row.folded) + struck,
    )
    yield _text(columns.quantities, 14, row.quantity, f'text-anchor="end"{struck}')
    room = columns.width - columns.remarks - PAD - 2 * SIGN
    yield _text(columns.remarks, 14, _cut(row.description, room), f'fill="{_FAINT}"')
    signs = "•" * row.differs_below + " ↑" * bool(row.elsewhere) + " …" * row.folded
    yield _text(columns.width - PAD, 14, signs.strip(), 'text-anchor="end" font-weight="bold"')


def _key(cards: Sequence[Card], compared: bool) -> str:
    rows = [row for card in cards for row in card.rows]
    entries = [f"{sign} {mark}" for mark, (sign, _) in _MARKS.items()] * compared
    entries += ["• differs further down"] * any(it.differs_below for it in rows)
    entries += ["↑ drawn at another use"] * any(it.elsewhere for it in rows)
    entries += ["… has more levels"] * any(it.folded for it in rows)
    entries += ["AR as required"] * any("AR" in it.quantity.split() for it in rows)
    return "     ".join(entries)


def _text(x: float, y: float, text: str, how: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y}" {how}>{_xml(text)}</text>' if text else ""


def _xml(text: str) -> str:
    return escape(_NOT_XML.sub(" ", text))


def _cut(text: str, room: float) -> str:
    """On one line. The whole text is in the row's tooltip."""
    text = " ".join(text.split())
    fitting = sum(it <= room for it in accumulate(map(_width, text)))
    return text if fitting == len(text) else text[: max(0, fitting - 2)] + "…"


def _width(text: str, size: int = 12, *, bold: bool = False) -> float:
    """No less than in Arial, as the reader's own font cannot be measured."""

    def ems(character: str) -> float:
        if unicodedata.east_asian_width(character) in "WF" or character in "MWmw@%→…ЖШЩЮМ":
            return 1
        return 0.34 if character in " .,:;'!|()-/Ifijlrt" else 0.76 if character.isupper() else 0.58

    return size * sum(map(ems, text)) * (1.08 if bold else 1)
