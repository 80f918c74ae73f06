"""A product's structure as cards: one for each assembly, with a row for each of its lines.

A box for each part, with an arrow for each line, is a tangle once screws are shared. Here a bought part is only a row,
and a shared assembly hangs from its first use and is referred to from the others. So the cards form a tree, and no
two connectors cross.
"""

from collections import defaultdict, deque
from contextlib import suppress
from itertools import takewhile

from ecstore.errors import InputError, NotFoundError
from ecstore.exchange.writers.svg import Card, Mark, Row, drawn
from ecstore.projections.lines import Line, check_levels, position_order
from ecstore.projections.version import Version, numbered_like
from ecstore.values import exact
from ecstore.values.fields import FITTED, NOT_FITTED
from ecstore.wording import counted, setting

MOST_LINES = 5_000


def graph(version: Version, part: str, *, earlier: Version | None = None, levels: int | None = None) -> str:
    """A part's structure as an SVG document. With `earlier`, what differs from that version is marked."""
    check_levels(levels)
    pair = _Pair(version, earlier, part := version.number(part))
    cards, count = {part: pair.card(part, 0)}, 0
    waiting = deque(cards.values())
    while waiting:
        card = waiting.popleft()
        card.rows = pair.rows(card.part)
        if (count := count + len(card.rows)) > MOST_LINES:
            raise InputError(
                f"{part} has over {MOST_LINES:,} lines, which no picture can show; draw a subassembly"
                + f", or give {setting('levels', card.level)}" * bool(card.level)
            )
        for row in card.rows:
            if row.mark == "removed" or not pair.is_assembly(row.part):
                continue
            row.differs_below = row.part in pair.reached
            if row.part in cards:
                row.elsewhere = cards[row.part]
            elif card.level + 1 == levels:
                row.folded = True
            else:
                row.card = cards[row.part] = pair.card(row.part, card.level + 1)
                waiting.append(row.card)
    caption = [
        f"{part}: {version}",
        f"{counted(len(cards), 'assembly', 'assemblies')}, {counted(count, 'line')}",
    ]
    if earlier:
        caption[1] = f"{'Differences' if pair.reached or pair.data else 'No difference'} from {earlier}"
    return drawn(list(cards.values()), caption, compared=earlier is not None)


class _Pair:
    """A version, and perhaps the one that it is compared with."""

    def __init__(self, later: Version, earlier: Version | None, top: str) -> None:
        self._later, self._earlier = later, earlier and numbered_like(earlier, later)
        self.data: defaultdict[str, list[str]] = defaultdict(list)  # by part, how its data differs
        self._substitutes: defaultdict[tuple[str, str, str], list[str]] = defaultdict(list)  # by line
        self.reached: set[str] = set()  # the assemblies in or under which something differs
        for it in earlier.diff(later, top) if earlier else ():
            if it.kind == "part":
                self.data[it.part].append(_from_to(it.field, it.before, it.after))
            elif it.kind == "definition":
                self.data[it.part].append("definition changed")
            elif it.kind == "line":
                self.reached.add(it.parent)
                if it.field.startswith("substitute"):
                    self._substitutes[it.parent, it.part, it.position].append(
                        _from_to(it.field, it.before, it.after)
                    )
        waiting = [*self.reached, *self.data]
        while waiting:
            for parent in self._parents(waiting.pop()) - self.reached:
                self.reached.add(parent)
                waiting.append(parent)

    def card(self, part: str, level: int) -> Card:
        return Card(
            part,
            "; ".join(self.data.get(part, ())) or self._description(part),
            level,
            "changed" if part in self.data else "",
        )

    def is_assembly(self, part: str) -> bool:
        return bool(_lines(self._later, part) or _lines(self._earlier, part))

    def rows(self, parent: str) -> list[Row]:
        now = _lines(self._later, parent)
        was = _lines(self._earlier, parent) if self._earlier else now
        keys = sorted(was | now, key=lambda it: (position_order(it[1]), it in now and bool(it[1]), it))
        return [self._row(was.get(key), now.get(key)) for key in keys]

    def _row(self, was: Line | None, now: Line | None) -> Row:
        line = now or was
        assert line
        part, quantity = line.component, _quantity(line)
        said = [
            f"{name}: {value}" for name, value in ({"position": line.position} | line.fields).items() if value
        ]
        if not (was and now):
            mark: Mark = "added" if now else "removed"
            return Row(part, quantity, self._remark(line), mark, "\n".join(said))
        differing = [
            _from_to(name, was.fields.get(name, ""), now.fields.get(name, ""))
            for name in sorted(was.fields | now.fields)
            if was.fields.get(name) != now.fields.get(name)
        ] + [*self._substitutes.get((line.parent, part, line.position), ()), *self.data.get(part, ())]
        if _quantity(was) != quantity:
            quantity = f"{_quantity(was)} → {quantity}"
        elif not differing:
            return Row(part, quantity, self._remark(line), "", "\n".join(said))
        return Row(part, quantity, "; ".join(differing) or self._remark(line), "changed", "\n".join(said))

    def _remark(self, line: Line) -> str:
        condition = line.fields.get("condition")
        unfitted = line.fields.get(FITTED, "").lower() == NOT_FITTED
        said = ["not fitted" * unfitted, condition and f"if {condition}", self._description(line.component)]
        return "; ".join(filter(None, said))

    def _description(self, part: str) -> str:
        for version in filter(None, (self._later, self._earlier)):
            with suppress(NotFoundError):
                return str(version.part(part).get("description", ""))
        return ""

    def _parents(self, part: str) -> set[str]:
        with suppress(NotFoundError):
            return {it.parent for it in self._later.where_used(part)} | {
                it.item for it in self._later.generic_uses(part)
            }
        return set()


def _lines(version: Version | None, parent: str) -> dict[tuple[str, str, int], Line]:
    """By part and position. A generic item may include one part several times there."""
    found: dict[tuple[str, str, int], Line] = {}
    with suppress(NotFoundError):  # it was first recorded later
        generic = version and version.definition(parent)
        lines = (
            []
            if not version
            else [it.line for it in version.generic_tree(parent, 1)]
            if generic
            else version.bom(parent)
        )
        for line in lines:
            key = next(
                it for n in range(len(lines)) if (it := (line.component, line.position, n)) not in found
            )
            found[key] = line
    return found


def _quantity(line: Line) -> str:
    if line.quantity is None:
        return "computed" if "quantity" in line.fields else "AR"
    return f"{exact.text(line.quantity)} {line.fields.get('unit', '')}".strip()


def _from_to(name: str, before: str, after: str) -> str:
    """A long one is cut in the picture, so what the two begin with is left out. The tooltip has the whole line."""
    shared = sum(takewhile(bool, map(str.__eq__, before.split(" "), after.split(" "))))
    if shared > 2:
        before, after = (" ".join(["…", *it.split(" ")[shared - 1 :]]) for it in (before, after))
    return f"{name} {before or '(none)'} → {after or '(none)'}"
