"""What each row under the header is, once the columns are known: a line, a heading, a sum, a charge or a remark.

A row is left out only on evidence. A row in doubt stays, to become a line or be refused.
"""

import re
from itertools import compress, count
from operator import not_

from ecstore.exchange.columns.cell_values import is_as_required
from ecstore.exchange.columns.evidence import figure
from ecstore.exchange.columns.row_facts import CHARGE, DIGIT, Known, RowFacts, patterns, same
from ecstore.exchange.tables import written_numbers
from ecstore.exchange.tables.doubts import Caution
from ecstore.exchange.tables.header_words import words
from ecstore.exchange.tables.table import MARKDOWN, SAMPLE, Row, Table
from ecstore.wording import setting

_RULE = re.compile(r"[-=_+*:| ]*[-=_*]{3}[-=_+*:| ]*|:?--:?|(```|~~~)[`~]*[a-z]*")
_DESIGNATORS = re.compile(r"([A-Za-z]{1,4}[0-9]+[,; ]*)+")
_QUALIFIER = re.compile(r"\(|\b(with|without|incl|including|excl|excluding|for|in|after|before)\b", re.I)
_REPEATED = re.compile(
    r"(^|[\s(])([x×] ?([2-9]|[1-9][0-9])|([2-9]|[1-9][0-9]) ?([x×]|needed|required|off|pcs|sets))([\s):,]|$)"
    r"|\b(per|each)\b",
    re.I,
)
_OF_A_PRODUCT = re.compile(
    r"(assembly|product|bom|bill of materials|baugruppe|produkt|variant|version|model)\b.+", re.I
)
HEADING, _TOTAL, _REMARK = "a heading", "a total", "a remark or footer"

_OF_ONE = re.compile(r"\b(?:each|ea|per)\b|unit|unid|einzel|stück|stuk|[单單単]", re.IGNORECASE)


def account_for(table: Table, known: Known, notes: list[str]) -> bool:
    """Take the rows that are no lines out of a table. Returns whether each cost is for a whole row."""
    if not (table.rows and (table.header or "quantity" in known.fields)):
        return False
    rows = _Rows(table, known, notes)
    for at in rows.doubted():
        if why := rows.kind(at):
            rows.gone[at] = why
    for at in (at for at, why in rows.gone.items() if why == HEADING):
        text = next(filter(None, table.rows[at]))
        if _REPEATED.search(text) or _OF_A_PRODUCT.fullmatch(text):
            notes.append(
                Caution(f"row {table.numbers[at]}: the rows under {text!r} are added to the others, once")
            )
    by_row = rows.is_priced_by_row()
    table.leave_out(rows.gone)
    return by_row


class _Rows(RowFacts):
    def doubted(self) -> list[int]:
        """A row with a name and a number for a quantity is a line, unless it has a label. This saves time."""
        if len(self.rows) <= SAMPLE:
            return list(range(len(self.rows)))
        doubted = {len(self.rows) - 1}
        if self.quantity is not None:
            cells = self.table.column(self.quantity)
            odd = {cell for cell in set(cells) if not written_numbers.read(cell)}
            doubted.update(compress(count(), map(odd.__contains__, cells)) if odd else ())
        for place in [] if self.parents else self.names[:1]:
            cells = self.table.column(place)
            odd = {it for it in set(cells) if not it or (not it[-1].isdecimal() and _is_label(it))}
            doubted.update(compress(count(), map(odd.__contains__, cells)) if odd else ())
        for place in self.parents or self.names[1:2]:
            empty = compress(count(), map(not_, self.table.column(place)))
            doubted.update(
                at for at in empty if self.parents or self.rows[at].count("") + 1 == len(self.rows[at])
            )
        return sorted(doubted)

    def kind(self, at: int) -> str | None:
        """None for a line."""
        row = self.rows[at]
        filled = list(compress(count(), row))
        if not filled:
            return None
        first, counted = row[filled[0]], self.number(row) is not None
        if not counted and all(_RULE.fullmatch(row[place]) for place in filled):
            return "a ruled line"
        if at and filled == self.designators and self._is_continued(at):
            return "more designators of the row above"
        if self._is_total(at, filled):
            return _TOTAL
        named = [row[place] for place in (*self.names, *self.parents) if row[place]]
        if (
            self.known.is_bom
            and self.quantity is not None
            and named
            and not self.parents
            and self._is_charge(row)
        ):
            return CHARGE
        unnamed = self.names and not named
        if at == 0 and unnamed and not counted and any(_is_unit(row[place]) for place in filled):
            return "the units of the columns"
        if len(filled) == 1 and not counted:
            return self._lone_kind(at, filled[0])
        if len(filled) <= 4 and filled[0] not in self.parents:
            thin = not counted and self.quantity is not None and len(filled) < self.usual
            if first.endswith((":", "：")) or (thin and patterns()[2].match(first)):
                return _REMARK
        if self.quantity is None:
            return _TOTAL if unnamed and self.designators and not row[self.designators[0]] else None
        if unnamed:
            return self._unnamed_kind(at, filled)
        return None if row[self.quantity] else self._sum_kind(at, filled)

    def is_priced_by_row(self) -> bool:
        """The file's own total may be the plain sum of its prices. A header that says what they are outranks that."""
        if (
            self.quantity is None
            or self.known.total is not None
            or not self.money
            or self.known.by_choice
            or len(self.rows) > SAMPLE
        ):
            return False
        (place,) = self.money
        if _OF_ONE.search(self.table.label(place)):
            return False
        lines = [
            (self.number(it), figure(it[place]))
            for at, it in enumerate(self.rows)
            if self.gone.get(at, CHARGE) == CHARGE
        ]
        plain, extended = (
            sum(it or 0 for _, it in lines),
            sum((1 if n is None else n) * (it or 0) for n, it in lines),
        )
        for at in (at for at, why in self.gone.items() if why == _TOTAL and not same(plain, extended)):
            if same(figure(self.rows[at][place].rpartition(": ")[2]), plain):
                self.notes.append(
                    Caution(
                        f"row {self.numbers[at]} is the plain sum of {self.table.label(place)}, so each price "
                        "is taken as for its whole row, and divided by the quantity; "
                        f"{setting('map', f'cost={place + 1}')} takes it as for one"
                    )
                )
                return True
        return False

    def _is_continued(self, at: int) -> bool:
        """A printed report breaks a long list over several rows. This puts it together again."""
        (place,), first = self.designators, at - 1
        while first and self.rows[first][place] and first in self.gone:
            first -= 1
        row, more = self.rows[first], self.rows[at][place]
        if first in self.gone or not (row[place].endswith(",") and _DESIGNATORS.fullmatch(more)):
            return False
        self.rows[first] = (*row[:place], row[place] + more, *row[place + 1 :])
        return True

    def _is_charge(self, row: Row) -> bool:
        name = next(filter(None, (row[place] for place in self.names)))
        has_place = any(row[place] for place in self.designators)
        return _bare(name) in words("charges") and not has_place and self.number(row) in (None, 0, 1)

    def _unnamed_kind(self, at: int, filled: list[int]) -> str | None:
        row, quantity = self.rows[at], self.number(self.rows[at])
        figures = all(written_numbers.read(row[place]) for place in filled)
        if not quantity:
            if quantity is None and figures:
                return "numbers, but no part and no quantity"
            vacant = self.known.is_bom and not any(row[place] for place in self.designators)
            return (
                "no part and no quantity"
                if vacant and (quantity == 0 or is_as_required(row[self.quantity or 0]))
                else None
            )
        own = any(DIGIT.search(row[place]) for place in (*self.ordinals, *self.dating, *self.designators))
        return (
            _TOTAL
            if not own and (figures or at == self.last_line) and self.adds_up(at, self.quantity)
            else None
        )

    def _sum_kind(self, at: int, filled: list[int]) -> str | None:
        """A label and money, with no quantity and nothing else."""
        row = self.rows[at]
        others = [place for place in filled if place not in self.money]
        if len(others) != 1 or others[0] in self.parents or self.usual < 3 or not self.known.is_bom:
            return None
        place = self.money[0]
        if not figure(row[place]) or any(figure(row[it]) for it in self.money[1:]):
            return None
        section = 0.0
        for below in self.rows[at + 1 : at + SAMPLE]:
            if self.number(below) is None:
                break
            section += figure(below[place]) or 0
        if same(figure(row[place]), section):
            return HEADING
        return _TOTAL if self.adds_up(at, place) or (len(self.money) > 1 and at > self.last_line) else None

    def _is_total(self, at: int, filled: list[int]) -> bool:
        row, (mention, bare, _) = self.rows[at], patterns()
        texts = [place for place in filled if not written_numbers.read(row[place]) and row[place] != "-"]
        if not 1 <= len(texts) <= 2 or len(row[texts[0]]) > 80 or not mention.fullmatch(row[texts[0]]):
            return False
        place, label = texts[0], row[texts[0]]
        if any(row[other] for other in (*self.names, *self.parents, *self.ordinals) if other != place):
            return False
        if place not in self.names or label.endswith((":", "：")):
            return place not in self.parents or bool(self.names)
        thinner, quantity, counts = len(filled) < self.usual, self.number(row), self.quantity is not None
        if counts and quantity is None and at > self.last_line and len(filled) > len(texts) == 1:
            apart = self.numbers[at] - self.numbers[at - 1] > 1 or self.gone.get(at - 1) == _TOTAL
            if apart or _QUALIFIER.search(label):
                return True
        if quantity is None:
            return (
                bool(bare.fullmatch(label))
                and len(texts) == 1
                and (thinner or counts or at == len(self.rows) - 1)
            )
        above = list(
            filter(
                None, (self.number(it) for place, it in enumerate(self.rows[:at]) if place not in self.gone)
            )
        )
        if len(texts) == 1 and self.adds_up(at, self.quantity) and (thinner or len(above) > 1):
            return True
        if not bare.fullmatch(label):
            return False
        if at == len(self.rows) - 1 and len(above) > 1 and quantity > max(above) and len(texts) == 1:
            self.notes.append(
                Caution(
                    f"row {self.numbers[at]} gives a total of {quantity:g}, but the rows above come to {sum(above):g}"
                )
            )
            return True
        self.notes.append(Caution(f"row {self.numbers[at]}: {label!r} is read as a part, as it sums no rows"))
        return False

    def _lone_kind(self, at: int, place: int) -> str | None:
        """A row of one cell: a heading or a remark, unless it may be a part that lacks the rest."""
        text, last, number = self.rows[at][place], at >= self.last_line, self.numbers[at]
        why = _REMARK if last else HEADING
        before = self.numbers[at - 1] if at else self.table.header_row
        apart = number - before > 1 + (number - 1 in self.table.dropped)
        if self.table.width == 1:
            return None
        if not last and (
            text.lower().rstrip(":") in words("not_fitted") or (":" in text and _OF_A_PRODUCT.match(text))
        ):
            return why
        if self.table.separator == MARKDOWN and number in self.table.banners:
            return why
        following = min(filter(number.__lt__, self.table.breaks), default=0)
        if (
            following
            and following < (self.numbers[at + 1 : at + 2] or [following + 1])[0]
            and place not in self.parents
            and (apart or place == 0)
        ):
            code = DIGIT.search(text) and " " not in text  # a part, at the foot of a page
            return HEADING if apart or (self.usual > 2 and not code) else None
        if patterns()[2].match(text) or (last and apart and len(text.split()) > 3):
            return _REMARK
        if number in self.table.banners and not last and self.rows[at + 1][place]:
            return why
        if place in self.parents or (self.holds_parents(place) and not last):
            return None
        if text.endswith((":", "：")) or number in self.table.banners:
            return why
        if self.quantity is None or not self.names:
            return (
                why
                if self.designators
                and self.names
                and not _DESIGNATORS.fullmatch(text)
                and place in self.designators
                else None
            )
        if place not in self.names:
            return None if _DESIGNATORS.fullmatch(text) else why
        if at == 0 and not last and self.is_root():
            return None
        indents = self.table.depths.get(place, {})
        if not last and indents.get(self.numbers[at + 1], 0) > indents.get(number, 0):
            return None
        follows_break = apart or at == 0 or self.gone.get(at - 1) == _TOTAL
        unnumbered = not self.always.isdisjoint(self.ordinals)
        headed = self.gone.get(0) == HEADING  # so that more are likely
        if not (follows_break or unnumbered or len(text.split()) > 3 or (headed and not last)):
            return None
        if unnumbered or (place not in self.coded and self.coded):
            return why
        if place in self.coded and (not DIGIT.search(text) or len(text.split()) > 2):
            return why
        if last or place in self.coded:
            return None
        bare = (
            (self.usual > 2 or (apart and not at))
            and (_REPEATED.search(text) or not DIGIT.search(text))
            and self.number(self.rows[at + 1]) is not None
        )
        return why if (follows_break and self.sectioned) or (bare and (follows_break or headed)) else None


def _bare(name: str) -> str:
    """`Tax (7%):` is `tax`."""
    return re.sub(r"\(.*\)|[0-9.,]+ ?%|[:：]", "", name).strip().casefold()


def _is_label(cell: str) -> bool:
    return (
        bool(patterns()[0].fullmatch(cell)) or cell.endswith((":", "：")) or _bare(cell) in words("charges")
    )


def _is_unit(cell: str) -> bool:
    return not DIGIT.search(cell) and written_numbers.read("1 " + cell.strip("()[]")) is not None
