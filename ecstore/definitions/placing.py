"""Giving each statement of a text its place, and its order among its neighbours."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import ROUND_FLOOR, Decimal, localcontext
from functools import lru_cache
from hashlib import sha256
from itertools import count, groupby

from ecstore.definitions.matching import matches, name_in
from ecstore.definitions.splitting import split
from ecstore.definitions.statements import (
    BLOCKS,
    FIELDS,
    FRAMES,
    ORDER,
    POSITION,
    WITHIN,
    Cells,
    Statement,
    block_name,
    tree,
    walked,
)
from ecstore.deltas import MARK, STATEMENT, Place, Setting
from ecstore.values.fields import COMPONENT

LABEL = 60  # characters of a statement that name it in messages


def placed(
    item: str,
    text: str,
    held: Mapping[Place, Cells],
    awaited: Mapping[Place, Cells],
    is_free: Callable[[Place], bool],
) -> dict[Place, Cells]:
    """The cells of a text's statements, in the order written. Each keeps the place that it has or is to have."""
    top = split(text)
    new = list(walked(top))
    declarations, homeless = tree({**awaited, **held})
    old = [*walked(declarations), *homeless]
    found = matches(new, *([it for it in old if it.place in some] for some in (held, awaited)))
    taken = {*held, *awaited}
    for it in new:
        within = block_name(it.parent.place) if it.parent and it.parent.place else ""
        it.cells |= {WITHIN: within} if within else {}
        births = (place for place in _births(item, it, within) if place not in taken and is_free(place))
        it.place = (found[it].place if it in found else None) or next(births)
        taken.add(it.place)
    for neighbours in (top, *(it.children for it in new if it.children)):
        _put_in_order(neighbours, [_order_kept(it, found.get(it)) for it in neighbours])
    return {it.place: {COMPONENT: it.place.component} | it.cells for it in new if it.place}


@lru_cache(maxsize=256)
def stated_by(item: str, text: str) -> dict[Place, Setting]:
    """What a definition that is stored whole, as in format 1, comes to. It removes every other statement."""
    return {
        place: Setting(cells["quantity"], {name: cells.get(name, "") for name in FIELDS})
        for place, cells in placed(item, text, {}, {}, lambda _: True).items()
    }


def _births(item: str, statement: Statement, within: str) -> Iterator[Place]:
    """The places that a new statement may have. They follow from its words, so two branches choose alike."""
    kind, text, name = statement.kind, statement.text, name_in(statement)
    label = name or f"{kind} {text.removeprefix(kind).strip()[:LABEL]}"
    part = statement.cells[COMPONENT] if kind == "include" else MARK + label
    for number in count(1):
        digest = sha256(f"{within}\n{'' if name else text}\n{number}".encode()).hexdigest()[:10]
        own = f"{label} #{digest}" if kind in BLOCKS else digest
        own = kind if kind in FRAMES and number == 1 else own
        yield Place(item, part, f"{statement.cells.get(POSITION, '')}{STATEMENT}{own}")


def _order_kept(statement: Statement, was: Statement | None) -> Decimal | None:
    stays = was and was.cells.get(WITHIN) == statement.cells.get(WITHIN) and ORDER in was.cells
    return Decimal(was.cells[ORDER]) if was and stays else None


def _put_in_order(neighbours: Sequence[Statement], held: Sequence[Decimal | None]) -> None:
    """As many as possible keep their numbers, and the others get numbers between those."""
    kept = _longest_rise(held)
    numbers: list[Decimal] = []
    for stays, alike in groupby(range(len(held)), kept.__contains__):
        run = list(alike)
        if stays:
            numbers += [kept[at] for at in run]
        else:
            numbers += _between(numbers[-1] if numbers else None, kept.get(run[-1] + 1), len(run))
    for statement, number in zip(neighbours, numbers, strict=True):
        statement.cells[ORDER] = f"{number:f}"


def _longest_rise(numbers: Sequence[Decimal | None]) -> dict[int, Decimal]:
    """By their indexes."""
    ends: list[tuple[Decimal, int]] = []  # the least last number of a rise of each length
    before: dict[int, tuple[Decimal, int] | None] = {}
    for at, number in enumerate(numbers):
        if number is not None:
            length = bisect_left(ends, (number, -1))
            before[at] = ends[length - 1] if length else None
            ends[length : length + 1] = [(number, at)]
    kept, last = {}, ends[-1] if ends else None
    while last:
        number, at = last
        kept[at], last = number, before[at]
    return kept


def _between(low: Decimal | None, high: Decimal | None, many: int) -> list[Decimal]:
    with localcontext(prec=50 + len(f"{low}{high}")):
        if low is None:
            low = Decimal(0) if high is None else high.to_integral_value(ROUND_FLOOR) - many - 1
        step = Decimal(1)
        while high is not None and low + step * many >= high:
            step /= 10
        return [low + step * number for number in range(1, many + 1)]
