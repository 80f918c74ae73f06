"""Which row of a grid is the header."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ecstore.exchange.tables import header_words, written_numbers
from ecstore.exchange.tables.header_words import IDENTIFYING, places, roles
from ecstore.exchange.tables.table import Row

SEARCHED = 100  # the header is among this many first rows that are not blank
COUNTING = ("quantity", "extended")


@dataclass(frozen=True)
class Search:
    """The roles that the header is known by, and the folded headers that the user named."""

    wanted: Collection[str]
    named: Collection[str] = ()

    def knows(self, cell: str) -> bool:
        if self.named and header_words.fold(cell) in self.named:
            return True
        return not roles(cell).keys().isdisjoint(self.wanted) or cell.startswith(("line:", "part:"))

    def score(self, row: Sequence[str]) -> int:
        """How much a row looks like a header. Labels with their values, as in a title block, count little."""
        cells = [cell.strip() for cell in row[:200] if cell.strip()]
        if not all(cell.endswith(":") for cell in cells):
            cells = [cell for cell in cells if not cell.endswith(":")]
        known = set(filter(self.knows, cells))
        if not known:
            return 0
        bonus = 3 if self.is_whole(cells) else bool(places(known, IDENTIFYING))
        return max(1, 2 * len(known) + bonus - 2 * any(map(written_numbers.read, cells)))

    def is_whole(self, row: Sequence[str]) -> bool:
        """Whether a row heads both a quantity and something to name a part by."""
        counts = [
            place
            for place in places(row, COUNTING)
            if not any(map(written_numbers.read, row[place : place + 2]))
        ]
        names = places(row, IDENTIFYING)
        return bool(counts and names and len({*counts, *names}) > 1)

    def find(self, rows: Sequence[Row]) -> int:
        """The best row, unless an earlier one already heads some lines."""
        rows = rows[:SEARCHED]
        scores = list(map(self.score, rows))
        best = scores.index(max(scores))
        for at in range(best):
            if scores[at] and self.is_whole(rows[at]):
                counts = places(rows[at], COUNTING)
                lines = sum(has_number(row, counts) for row in rows[at + 1 : best])
                if lines > 1 or (lines and counts == places(rows[best], COUNTING)):
                    return at
        if scores[best] > 3:
            return best
        widths = [sum(map(bool, row)) for row in rows]  # one known word may be data: go by the shape too
        full = next(at for at, width in enumerate(widths) if width * 2 > max(widths))
        if scores[0] or (
            scores[best] and not any(any(map(written_numbers.read, row)) for row in rows[full:best])
        ):
            return best if best and widths[best] > 1 else 0
        return full

    def joined(self, top: Row, bottom: Row) -> Row | None:
        """The header that two rows make together, or None if they are not one header."""
        if (
            any(map(written_numbers.read, top + bottom))
            or min(sum(map(bool, row)) for row in (top, bottom)) < 2
        ):
            return None
        if any(cell.endswith(":") for cell in top):
            return None
        width = max(len(top), len(bottom))
        header, group, gains, gaps = [], "", 0, 0
        for upper, lower in zip(padded(top, width), padded(bottom, width), strict=True):
            group = upper or group
            both = f"{group} {lower}".strip()
            if not lower:
                header.append(upper)
                gaps += self.knows(upper)
            elif group and roles(both) and roles(both) != {**roles(group), **roles(lower)}:
                header.append(both)
                gains += 1
            elif self.knows(lower) or not self.knows(upper):
                header.append(lower)
            else:
                header.append(both if roles(both) or "" in top else upper)
        spans = any(lower and not upper for upper, lower in zip(padded(top, width), bottom, strict=False))
        if gains > 1 or (gains and (spans or gaps)) or (gaps and spans and self.score(bottom) > 3):
            return tuple(header)
        no_line = not any(lower and self.knows(upper) for upper, lower in zip(top, bottom, strict=False))
        return tuple(header) if gaps > 1 and spans and (no_line or not self.is_whole(top)) else None


def has_number(row: Row, among: Sequence[int]) -> bool:
    return any(place < len(row) and written_numbers.read(row[place]) for place in among)


def padded(row: Row, width: int) -> Row:
    return row if len(row) == width else (row + ("",) * width)[:width]
