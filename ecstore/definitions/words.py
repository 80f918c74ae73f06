"""A statement's words, and the one way of spacing them in which two statements are compared."""

import re
from collections.abc import Iterator, Sequence

from ecstore.values.definitions import COMMENT, MARKED, POSSESSIVE, STRING, WORD, quoted

TOKEN = re.compile(rf"{COMMENT}|{STRING}|{MARKED}|{WORD}|{POSSESSIVE}|[:!<>]=|\.\.|\S")

_JOINS_LEFT = frozenset((")", ";", ",", "|", ":", "..", "'s", "’s"))
_JOINS_RIGHT = frozenset(("(", "|", ".."))
_OPERATOR = re.compile(
    r"and|or|not|in|iff|implies|if|then|else|when|require|forbid|is|table|step|[-:!<>=+*/,(|.;]+"
)
_KEYWORD = re.compile(
    "component|body|function|name|inherited|subset|let|empty|number|include|constrain|unconstrain|display|case"
    "|otherwise|choose|optional|end|with|at|any|undefined|AR"
)
_BARE = re.compile(r"[0-9]+\.[0-9]+|\w+")


def words(text: str) -> list[str]:
    """Without comments."""
    return [word for word in TOKEN.findall(text) if not word.startswith("--")]


def comments(text: str) -> list[str]:
    return [word for word in TOKEN.findall(text) if word.startswith("--")]


def spaced(some: Sequence[str]) -> str:
    """On one line: `quantity(2 * (n + 1)) if colour in (red|blue);`."""
    pieces, earlier, before = [], "", "("
    for word in some:
        is_call = word == "(" and not _OPERATOR.fullmatch(before)
        is_signed = before == "-" and _OPERATOR.fullmatch(earlier) and word != "-"
        joins = word in _JOINS_LEFT or before in _JOINS_RIGHT or is_call or is_signed
        pieces.append(word if joins else " " + word)
        earlier, before = before, word
    return "".join(pieces)


def bare(name: str) -> str:
    """A name or value as it is written in a definition: in quotes only if it needs them."""
    return (
        quoted(name)
        if _KEYWORD.fullmatch(name) or _OPERATOR.fullmatch(name) or not _BARE.fullmatch(name)
        else name
    )


def clauses(some: Sequence[str]) -> Iterator[Sequence[str]]:
    """Each ends with its `;`."""
    start = 0
    for end, word in enumerate(some, 1):
        if word == ";" or end == len(some):
            yield some[start:end]
            start = end
