"""A definition's includes as the lines of a generic BOM, each with the condition under which it is there."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from ecstore.definitions.splitting import split
from ecstore.definitions.statements import CLAUSES, LINE_DATA, OPTIONAL, POSITION, SUBSET, Statement, walked
from ecstore.definitions.words import spaced, words
from ecstore.values.fields import COMPONENT

CONDITION = "condition"
_LOOSER_THAN_AND = frozenset(("or", "implies", "iff", "if"))


class Included(NamedTuple):
    part: str
    position: str
    quantity: str  # a number, AR, or the clauses that compute it
    fields: dict[str, str]  # its line data, subset and other clauses
    condition: str  # in the language. Empty for a line that every variant has

    @property
    def values(self) -> dict[str, str]:
        """As a redline shows it."""
        return (
            {"quantity": self.quantity}
            | self.fields
            | ({CONDITION: self.condition} if self.condition else {})
        )


@lru_cache(maxsize=256)
def included_lines(text: str) -> list[Included]:
    """In the order written."""
    return [line_of(it) for it in walked(split(text)) if it.kind == "include"]


def paired(before: str, after: str) -> list[tuple[Included | None, Included | None]]:
    """The lines of two texts, side by side. Two lines are one if they have the same part, the closest first."""
    old, new = (dict(enumerate(included_lines(text))) for text in (before, after))
    found: dict[int, Included] = {}
    for likeness in (
        repr,
        attrgetter("part", "position", "condition"),
        attrgetter("part", "position"),
        attrgetter("part"),
    ):
        free = defaultdict(list)
        for at, line in reversed(old.items()):
            free[likeness(line)].append(at)
        for at, line in new.items():
            if at not in found and free[likeness(line)]:
                found[at] = old.pop(free[likeness(line)].pop())
    return [*((line, None) for line in old.values()), *((found.get(at), line) for at, line in new.items())]


def line_of(include: Statement) -> Included:
    cells, terms = include.cells, list(_terms(include))
    return Included(
        cells[COMPONENT],
        cells.get(POSITION, ""),
        cells["quantity"],
        {name: cells[name] for name in (*LINE_DATA, SUBSET, CLAUSES) if name in cells},
        " and ".join(spaced(_enclosed(it) if len(terms) > 1 else it) for it in terms),
    )


def _terms(include: Statement) -> Iterator[list[str]]:
    blocks = include.blocks
    for block, inner in zip(blocks, [*blocks[1:], include], strict=False):
        said = words(block.text)[1:-1]
        if block.kind == "if":
            yield ["not", "(", *said, ")"] if inner.kind == "else" else said
        elif block.kind in ("case", "choose"):
            subject = said[:1] if block.kind == "choose" else said
            if inner.kind == "when":
                yield _among(subject, [inner])
            elif others := [it for it in block.children if it.kind == "when"]:
                yield ["not", *_among(subject, others)]
    if OPTIONAL in include.cells:
        yield [words(include.cells[OPTIONAL])[0], "=", "yes"]


def _among(subject: list[str], alternatives: list[Statement]) -> list[str]:
    values = [word for it in alternatives for word in ("|", *words(it.text)[1:-1])][1:]
    return [*subject, "=", *values] if len(values) == 1 else [*subject, "in", "(", *values, ")"]


def _enclosed(term: list[str]) -> list[str]:
    depth = 0
    for word in term:
        depth += {"(": 1, ")": -1}.get(word, 0)
        if not depth and word in _LOOSER_THAN_AND:
            return ["(", *term, ")"]
    return term
