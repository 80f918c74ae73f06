"""Which of an item's statements on record each statement of a new text is, so that only differences are recorded.

The surest likeness is tried first. An include is known by its part, and failing that by its position or
designators, which makes it a replacement. A block is known by what it holds.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from ecstore.definitions import includes
from ecstore.definitions.statements import BLOCKS, FRAMES, POSITION, Statement, walked
from ecstore.definitions.words import words
from ecstore.values.definitions import name_of
from ecstore.values.fields import COMPONENT

ALIKE = 0.5  # the share of their words that two rules must have in common, to be one rule that was edited
MOST_COMPARED = 10_000  # pairs of rules

Likeness = Callable[[Statement], Hashable]
"""Statements with equal results are alike. None is like nothing."""


def name_in(statement: Statement) -> str:
    """Of a statement that has one: an item has one attribute `colour`, and one table of these columns."""
    if statement.kind in (*FRAMES, "function", "text"):
        return statement.kind
    if statement.kind == "table":
        return f"table {', '.join(sorted(map(name_of, words(statement.text.partition(')')[0])[2::2])))}"
    if statement.kind in ("attribute", "let", "subset", "number"):
        return f"{statement.kind} {name_of(words(statement.text)[statement.kind != 'attribute'])}"
    return ""


def _path(it: Statement) -> tuple[str, ...]:
    return tuple(block.text for block in it.blocks)


def _said(it: Statement) -> Hashable:
    return it.text or tuple(map(it.cells.get, includes.CELLS))


def _by(*cells: str, in_block: bool = False) -> Likeness:
    def likeness(it: Statement) -> Hashable:
        given = tuple(it.cells.get(name, "") for name in cells)
        return (given, in_block and _path(it)) if it.kind == "include" and all(given) else None

    return likeness


_SAME: tuple[Likeness, ...] = (
    lambda it: (_said(it), _path(it)),
    _by(COMPONENT, POSITION, in_block=True),
    _by(COMPONENT, in_block=True),
    lambda it: name_in(it) or None,
)
_EDITED = (
    _by(COMPONENT, POSITION),
    _said,
    _by(COMPONENT),
    _by(POSITION, in_block=True),
    _by("designators", in_block=True),
)


def matches(
    new: Sequence[Statement], held: Sequence[Statement], awaited: Sequence[Statement]
) -> dict[Statement, Statement]:
    """The statement on record, by the new one. `awaited` are those that only come later, or for other units."""
    found: dict[Statement, Statement] = {}
    ours, now, later = ([it for it in some if it.kind not in BLOCKS[2:]] for some in (new, held, awaited))
    for likeness in (*_SAME, *_EDITED):
        _pair(found, ours, now, likeness)
    for likeness in _SAME:
        _pair(found, ours, later, likeness)
    _pair_similar(found, ours, now)
    _pair_blocks(found, [it for it in new if it.kind in BLOCKS[2:]], [*held, *awaited])
    return found


def _pair(
    found: dict[Statement, Statement], new: Iterable[Statement], old: Iterable[Statement], likeness: Likeness
) -> None:
    taken, free = set(found.values()), defaultdict(list)
    for it in reversed([it for it in old if it not in taken]):
        free[it.kind, likeness(it)].append(it)
    for it in new:
        if it not in found and (key := likeness(it)) is not None and free[it.kind, key]:
            found[it] = free[it.kind, key].pop()


def _pair_similar(found: dict[Statement, Statement], new: list[Statement], old: list[Statement]) -> None:
    taken = set(found.values())
    new, old = (
        [it for it in some if it.text and it not in found and it not in taken and not name_in(it)]
        for some in (new, old)
    )
    if not 0 < len(new) * len(old) <= MOST_COMPARED:
        return
    from difflib import SequenceMatcher

    ranked = [
        (SequenceMatcher(None, words(ours.text), words(theirs.text)).ratio(), ours, theirs)
        for ours in new
        for theirs in old
        if ours.kind == theirs.kind and _path(ours) == _path(theirs)
    ]
    for share, ours, theirs in sorted(ranked, key=lambda it: -it[0]):
        if share >= ALIKE and ours not in found and theirs not in taken:
            found[ours] = theirs
            taken.add(theirs)


def _pair_blocks(found: dict[Statement, Statement], new: list[Statement], old: list[Statement]) -> None:
    """An `if` that keeps none of its statements is another `if`, so its condition never passes to strangers."""
    taken, by_text = set[Statement](), defaultdict(list)
    for it in old:
        by_text[it.parent, it.text].append(it)
    inside = {block: [found[it] for it in walked(block.children) if it in found] for block in new}

    def holders(block: Statement) -> list[Statement]:
        around = (it for kept in inside[block] for it in kept.blocks if it.kind == block.kind)
        return list(dict.fromkeys(around))

    def same(block: Statement) -> list[Statement]:
        kept = [it for it in holders(block) if it.text == block.text]
        if block.kind == "if" and block.children:
            return kept
        beside = by_text[found.get(block.parent or block), block.text]
        return beside if block.kind in ("else", "when", "otherwise") else [*kept, *beside]

    def reworded(block: Statement) -> list[Statement]:
        """It keeps all that it still has. Else some statements have moved to a new block."""
        own, others = set(inside[block]), set(found.values())
        return [
            it
            for it in holders(block)
            if (block.kind in ("if", "case", "choose") or it.parent is found.get(block.parent or block))
            and all(kept in own or kept not in others or kept.kind in BLOCKS for kept in walked(it.children))
        ]

    for candidates in (same, lambda block: same(block) or reworded(block)):
        for block in (it for it in new if it not in found):
            if match := next((it for it in candidates(block) if it not in taken), None):
                found[block] = match
                taken.add(match)
