"""Which rows under the header are no lines: headers again, headings, totals and footers.

A row is left out only on evidence. A row in doubt stays, to become a line or be refused.
"""

import re
from collections import Counter
from decimal import Decimal
from functools import cache, cached_property
from itertools import chain, compress, count
from operator import itemgetter, not_

from ecstore.exchange.tables import header_words, limits, written_numbers
from ecstore.exchange.tables.header_row import COUNTING, Search, has_number, padded
from ecstore.exchange.tables.header_words import NAMING, NUMBERING, any_of, fold, places, roles
from ecstore.exchange.tables.table import SAMPLE, Row, Table

_RULE = re.compile(r"[-=_+*:| ]*[-=_*]{3}[-=_+*:| ]*|--|(```|~~~)[`~]*[a-z]*")
_DESIGNATORS = re.compile(r"([A-Za-z]{1,4}[0-9]+[,; ]*)+")
_DIGIT = re.compile("[0-9]")
_HEADER, _HEADING, _TOTAL, _REMARK = "the header again", "a heading", "a total", "a remark or footer"
_GROUPED = "listed again below, with a quantity"
_QUALIFIER = re.compile(r"\(|\b(with|without|incl|including|excl|excluding|for|in|after|before)\b", re.I)
_OTHER = "another table, with no quantities"


@cache
def _patterns() -> tuple[re.Pattern[str], ...]:
    """A cell that mentions a total, one that says only that, and the start of a footer."""
    total = any_of("total")
    return (
        re.compile(rf"\W*{total}(?![^\W\d]).*|.* {total}\W*", re.IGNORECASE),
        re.compile(rf"\W*{total}(?: {any_of('after_total')})*\W*", re.IGNORECASE),
        re.compile(
            rf"©|# |// |{any_of('footer')}(?: ?[:：]| [0-9]| (?:by|on|at|am|von|report|list|bom)\b|$)", re.I
        ),
    )


class Pruning:
    """One pass over the rows of a table that has a header. `banners` are rows merged across the table."""

    def __init__(self, table: Table, search: Search, banners: set[int]) -> None:
        self.table, self.search, self.banners = table, search, banners
        self.header = header = table.header or ()
        self.rows, self.numbers = table.rows, table.numbers
        self.counts = sorted(places(header, COUNTING), key=lambda at: roles(header[at]).get("quantity", 9))
        self.parents = places(header, ("parent", "assembly"))
        self.ordinals = [
            at for at in places(header, ("row", "level", "outline", "member")) if self._counts_up(at)
        ]
        named = [at for at, cell in enumerate(header) if search.named and fold(cell) in search.named]
        names = {*places(header, (*NUMBERING, *NAMING)), *named}
        self.names = sorted(names or places(header, ("reference", "material")))
        self.names = [at for at in self.names if at not in self.ordinals] or self.names
        self.gone: dict[int, str] = {}
        self._sums = [Decimal(0), Decimal(0)]  # of all lines so far, and of those since the last total
        self._summed = self._lines = 0
        self._largest = Decimal(0)

    def run(self) -> None:
        doubted = self._doubted()
        headers = [at for at in doubted if self._is_header(self.rows[at])]
        self._follow_headers(headers)
        if headers and self.counts:
            self._drop_ungrouped(headers[0])
        for at in doubted:
            if at not in self.gone and (why := self._verdict(at)):
                self.gone[at] = why
        if not self.gone:
            return
        for at, why in sorted(self.gone.items()):
            self.table.left_out.setdefault(why, []).append(self.numbers[at])
            self.table.dropped[self.numbers[at]] = self.rows[at]
            if why == _HEADING:
                self.table.sections[self.numbers[at]] = next(filter(None, self.rows[at]))
        kept = [at not in self.gone for at in range(len(self.rows))]
        self.table.rows, self.table.numbers = (
            list(compress(self.rows, kept)),
            list(compress(self.numbers, kept)),
        )

    def _doubted(self) -> list[int]:
        """A row with a name and a number for a quantity is a line, unless it has a label. This saves time."""
        if not self.rows:
            return []
        doubted = {len(self.rows) - 1}
        key = self.counts[0] if self.counts else next(iter(self.names), 0)
        cells = self.table.column(key)
        if self.counts:
            odd = {cell for cell in set(cells) if not written_numbers.read(cell)}
        else:
            odd = {cell for cell in set(cells) if cell.lower() == self.header[key].lower()}
        doubted.update(compress(count(), map(odd.__contains__, cells)) if odd else ())
        sparse = list(compress(count(), map(not_, map(all, self.rows))))
        if len(self.rows) <= SAMPLE:
            return sorted(doubted.union(range(len(self.rows)) if len(self.header) <= 3 else sparse))
        if self.parents and self.names:
            sparse = [
                at for at in sparse if not (self.rows[at][self.parents[0]] and self.rows[at][self.names[0]])
            ]
        distinct = set(chain.from_iterable(map(self.rows.__getitem__, sparse)))
        labels = set(filter(re.compile(f"{any_of('total')}|[:：]$").search, map(str.lower, distinct)))
        labels = {cell for cell in distinct if cell.lower() in labels}
        for at in sparse:
            row = self.rows[at]
            lone = row.count("") == len(row) - 1
            if lone or not labels.isdisjoint(row) or not any(map(row.__getitem__, self.names)):
                doubted.add(at)
        return sorted(doubted)

    def _counts_up(self, place: int) -> bool:
        cells = list(filter(None, self.table.sample(place)))
        return sum(cell.replace(".", "").isdecimal() and len(cell) < 5 for cell in cells) * 2 > len(cells)

    def _is_header(self, row: Row) -> bool:
        if has_number(row, self.counts[:1]):
            return False
        if all(cell.lower() == head.lower() for cell, head in zip(row, self.header, strict=True)):
            return True
        cells = list(filter(None, row))
        known = sum(map(self.search.knows, cells)) if len(cells) > 1 and self.counts else 0
        if known < 2 or any(map(written_numbers.read, cells)) or any(cell.endswith(":") for cell in cells):
            return False
        return self.search.is_whole(row) or (
            known * 2 >= len(cells) and (known > 2 or "revision" in roles(cells[0]))
        )

    def _follow_headers(self, found: list[int]) -> None:
        """Rows under a later header are put in the columns that it names, which may be new ones."""
        header = list(self.header)
        for at, end in zip(found, [*found[1:], len(self.rows)], strict=False):
            row = self.rows[at]
            self.gone[at] = _HEADER
            if row == self.header:
                continue
            if (
                self.counts
                and not places(row, COUNTING)
                and not any(row[p] == header[p] for p in self.names[:1])
            ):
                self.gone.update(dict.fromkeys(range(at, end), _OTHER))
                continue
            targets: list[int] = []
            for place, cell in enumerate(row):
                targets.append(_column_for(header, cell, place, targets))
            limits.check_area(self.table.file, len(self.rows), len(header))
            for below in range(at + 1, end):
                cells = dict(zip(targets, self.rows[below], strict=True))
                self.rows[below] = tuple(cells.get(place, "") for place in range(len(header)))
        if len(header) > len(self.header):
            self.table.header = self.header = tuple(header)
            self.rows[:] = [padded(row, len(header)) for row in self.rows]
            self.names = sorted({*self.names, *places(header, (*NUMBERING, *NAMING))} - {*self.ordinals})

    def _drop_ungrouped(self, end: int) -> None:
        """KiCad lists each component without a quantity, and then all of them again in groups."""
        if any(has_number(row, self.counts[:1]) for row in self.rows[:end]):
            return
        for place in places(self.header, ("designators", "reference"))[:1]:
            grouped = {name for row in self.rows[end:] for name in re.split("[,; ]+", row[place]) if name}
            self.gone.update({at: _GROUPED for at in range(end) if self.rows[at][place] in grouped})

    def _verdict(self, at: int) -> str | None:
        row = self.rows[at]
        filled = list(compress(count(), row))
        if not filled:
            return None
        first, counted = row[filled[0]], has_number(row, self.counts[:1])
        if not counted and all(_RULE.fullmatch(row[place]) for place in filled):
            return "a ruled line"
        if self._is_total(at, filled):
            return _TOTAL
        unnamed = self.names and not any(row[place] for place in (*self.names, *self.parents))
        if at == 0 and unnamed and not counted and any(_is_unit(row[place]) for place in filled):
            return "the units of the columns"
        if len(filled) == 1 and not counted:
            return self._lone_verdict(at, filled[0])
        if len(filled) <= 4 and filled[0] not in self.parents:
            footer = not counted and self.counts and len(filled) < self._usual and _patterns()[2].match(first)
            if first.endswith((":", "：")) or footer:
                return _REMARK
        if unnamed and self.counts:
            numbers = [written_numbers.read(row[place]) for place in filled]
            if all(numbers) and self._number(row) is None:
                return "numbers, but no part and no quantity"
            own = (*self.ordinals, *places(self.header, ("due", "period")))  # no total has these
            if all(numbers) and not any(row[place] for place in own) and self._adds_up(at):
                return _TOTAL
        return None

    def _is_total(self, at: int, filled: list[int]) -> bool:
        row, (mention, bare, _) = self.rows[at], _patterns()
        texts = [place for place in filled if not written_numbers.read(row[place]) and row[place] != "-"]
        if not 1 <= len(texts) <= 2 or len(row[texts[0]]) > 80 or not mention.fullmatch(row[texts[0]]):
            return False
        place, label = texts[0], row[texts[0]]
        if any(row[other] for other in (*self.names, *self.parents, *self.ordinals) if other != place):
            return False
        if place not in self.names or label.endswith((":", "：")):
            return place not in self.parents or bool(self.names)
        thinner, quantity = len(filled) < self._usual, self._number(row)
        if self.counts and quantity is None and at > self._last_line and len(filled) > len(texts) == 1:
            apart = self.numbers[at] - self.numbers[at - 1] > 1 or self.gone.get(at - 1) == _TOTAL
            if apart or _QUALIFIER.search(label):
                return True
        if not self.counts or quantity is None:
            return bool(bare.fullmatch(label)) and len(texts) == 1 and (thinner or bool(self.counts))
        if len(texts) == 1 and self._adds_up(at) and (thinner or self._lines > 1):
            self._sums[1] = Decimal(0)
            return True
        if not bare.fullmatch(label):
            return False
        if thinner and at == len(self.rows) - 1 and quantity > self._largest and self._lines > 1:
            return True
        self.table.notes.append(f"row {self.numbers[at]}: {label!r} is read as a part, as it sums no rows")
        return False

    def _lone_verdict(self, at: int, place: int) -> str | None:
        """A row of one cell: a heading or a remark, unless it may be a part that lacks the rest."""
        text, last = self.rows[at][place], at >= self._last_line
        why = _REMARK if last else _HEADING
        apart = self.numbers[at] - (self.numbers[at - 1] if at else self.table.header_row) > 1
        if len(self.header) == 1:
            return None
        if self.gone.get(at + 1) == _HEADER and place not in self.parents and (apart or place == 0):
            code = _DIGIT.search(text) and " " not in text  # a part, at the foot of a page
            return _HEADING if apart or (self._usual > 2 and not code) else None
        if _patterns()[2].match(text) or (last and apart and len(text.split()) > 3):
            return _REMARK
        if self.numbers[at] in self.banners and not last and self.rows[at + 1][place]:
            return why
        if place in self.parents or (self._holds_parents(place) and not last):
            return None
        if text.endswith((":", "：")) or self.numbers[at] in self.banners:
            return why
        if not self.counts or not self.names:
            return None
        if place not in self.names:
            return None if _DESIGNATORS.fullmatch(text) else why
        if at == 0 and not last and self._is_root():
            return None
        indents = self.table.depths.get(place, {})
        if not last and indents.get(self.numbers[at + 1], 0) > indents.get(self.numbers[at], 0):
            return None
        follows_break = apart or at == 0 or self.gone.get(at - 1) == _TOTAL
        unnumbered = not self._always.isdisjoint(self.ordinals)
        if not (follows_break or unnumbered or len(text.split()) > 3 or (self._headed and not last)):
            return None
        if unnumbered:
            return why
        if place in self._coded and (not _DIGIT.search(text) or len(text.split()) > 2):
            return why
        if place not in self._coded and self._coded:
            return why
        return why if follows_break and not last and self._sectioned and place not in self._coded else None

    def _is_root(self) -> bool:
        """Whether the first row is the only one above the last line that has no level."""
        rows = self.rows[1 : self._last_line + 1]
        return any(all(row[place] for row in rows) for place in places(self.header, ("level",)))

    @property
    def _headed(self) -> bool:
        """Whether the table starts with a heading, so that more are likely."""
        return self.gone.get(0) == _HEADING

    def _holds_parents(self, place: int) -> bool:
        """A product column that is filled only above each group of components."""
        return place in self.names[:-1] and not any(row[place] for row in self._sample)

    @cached_property
    def _sample(self) -> list[Row]:
        """The first rows that surely are lines."""
        rows = [
            row for row in self.rows[:SAMPLE] if not _patterns()[0].fullmatch(next(filter(None, row), ""))
        ]
        return [row for row in rows if has_number(row, self.counts[:1])] if self.counts else rows

    @cached_property
    def _usual(self) -> int:
        """How many cells a line usually fills."""
        sizes = Counter(sum(map(bool, row)) for row in self._sample)
        return max(sizes, key=lambda size: (sizes[size], size), default=0)

    @cached_property
    def _always(self) -> set[int]:
        among = (*self.names, *self.ordinals) if len(self._sample) > 1 else ()
        return {place for place in among if all(map(itemgetter(place), self._sample))}

    @cached_property
    def _coded(self) -> set[int]:
        """The columns in which every line has a code: one word, with a digit."""
        among = self._always.intersection(self.names, places(self.header, NUMBERING))
        return {
            at for at in among if all(_DIGIT.search(row[at]) and " " not in row[at] for row in self._sample)
        }

    @cached_property
    def _last_line(self) -> int:
        backwards = range(len(self.rows) - 1, -1, -1)
        if not self.counts:
            return next((at for at in backwards if sum(map(bool, self.rows[at])) > 1), 0)
        return next((at for at in backwards if has_number(self.rows[at], self.counts[:1])), 0)

    @cached_property
    def _sectioned(self) -> bool:
        """Whether some lone cell stands between a blank row and more lines, and no line follows a blank row."""
        after_blank = [at for at in range(1, self._last_line) if self.numbers[at] - self.numbers[at - 1] > 1]
        return bool(after_blank) and not any(has_number(self.rows[at], self.counts[:1]) for at in after_blank)

    def _number(self, row: Row) -> Decimal | None:
        numeral = written_numbers.read(row[self.counts[0]]) if self.counts else None
        return numeral and Decimal(numeral.point or numeral.comma or 0)

    def _adds_up(self, at: int) -> bool:
        """Whether a row's quantity is the sum of all the lines above, or of those of its section."""
        for above in range(self._summed, at):
            if above in self.gone:
                self._sums[1] = Decimal(0)
            elif quantity := self._number(self.rows[above]):
                self._sums = [total + quantity for total in self._sums]
                self._lines, self._largest = self._lines + 1, max(self._largest, quantity)
        self._summed = at
        return self._number(self.rows[at]) in self._sums


def _is_unit(cell: str) -> bool:
    return not _DIGIT.search(cell) and written_numbers.read("1 " + cell.strip("()[]")) is not None


def _column_for(header: list[str], cell: str, place: int, taken: list[int]) -> int:
    """The column that a cell of a later header stands for. One that is new is added to `header`."""
    free = [at for at in chain([place], range(len(header))) if at not in taken]
    meaning = header_words.roles(cell).keys()
    same = (at for at in free if fold(header[at]) == fold(cell))
    alike = (at for at in free if meaning & roles(header[at]).keys())
    names = meaning & {*NUMBERING, "name", "description"} and places(
        header[place : place + 1], (*NUMBERING, *NAMING)
    )
    in_place = free[:1] if place in free and (not cell or names) else []
    found = next(chain(() if not cell else same, alike, in_place), None)
    if found is None:
        header.append(cell)
    return len(header) - 1 if found is None else found
