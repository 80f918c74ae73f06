"""Cutting a definition's text into statements. Every character goes to one of them."""

from collections.abc import Callable

from ecstore.definitions import includes
from ecstore.definitions.statements import CLOSING, LEAD, TEXT, TRAIL, WRITTEN, Statement
from ecstore.definitions.words import TOKEN, spaced, words
from ecstore.values.definitions import MASTER
from ecstore.values.fields import COMPONENT

_AFTER_A_NAME = ("|", ")", ":", ",", "=", "!=", "'s", "’s")  # so the word before is no keyword
_HEAD_KINDS = {"require": "rule", "forbid": "rule", "let": "let", "empty": "empty", "number": "number"}


def split(text: str) -> list[Statement]:
    """The declarations of one item. A text that cannot be cut is one statement, for the compiler to refuse."""
    try:
        return _Splitter(text).declarations()
    except (IndexError, ValueError, RecursionError):
        return [Statement("text", {"quantity": "1", TEXT: spaced(words(text)) or text, WRITTEN: text})]


class _Splitter:
    """Running off the end of the words raises IndexError or ValueError."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._found = [it for it in TOKEN.finditer(text) if not it[0].startswith("--")]
        self._words = [it[0] for it in self._found]
        self._next = 0  # the first word not yet taken
        self._taken = 0  # and the first character

    def declarations(self) -> list[Statement]:
        found = []
        while self._next < len(self._words):
            kind, after_name = self._words[self._next], self._words[self._next + 2]
            if kind == "function":
                found.append(self._statement(kind, self._past("end", kind, ";")))
            elif (kind, after_name) == ("component", ";"):
                found.append(self._frame(kind))
            elif (kind, after_name) in (("component", "is"), ("body", "is")):
                inside = self._head_item if kind == "component" else self._body_item
                found.append(self._closed(self._filled(self._frame(kind), inside, ("end",))))
            else:
                raise ValueError(kind)
        if self._text and not found:
            raise ValueError(self._text)
        return found

    def _frame(self, kind: str) -> Statement:
        frame = self._statement(kind, self._next + 3)
        frame.cells |= {WRITTEN: frame.cells.get(WRITTEN, frame.text), TEXT: kind}
        return frame

    def _head_item(self) -> Statement:
        first, second, third = self._words[self._next : self._next + 3]
        end = self._past(";")
        if first == "subset" and third == "is":
            return self._statement(first, self._past("end", first, ";"))
        if (first, second) == ("table", "(") and self._words[self._past(")")] not in (";", ":=", "inherited"):
            return self._statement(first, self._past("end", first, ";"))
        if first in _HEAD_KINDS and (second != "(" or first in ("require", "forbid")):
            return self._statement(_HEAD_KINDS[first], end)
        if self._words[end] == ":=":  # `colour(red|blue); := red`
            end += {"(": 4, "-": 3}.get(self._words[end + 1], 2)
            end += self._words[end] == ";"
        return self._statement("attribute", end)

    def _body_item(self) -> Statement:
        kind, end = self._words[self._next], self._past(";")
        if kind == "if":
            block = self._filled(
                self._statement(kind, self._past_condition()), self._body_item, ("else", "end")
            )
            if self._words[self._next] == "else":
                block.adopt(self._filled(self._statement("else", self._next + 1), self._body_item, ("end",)))
            return self._closed(block)
        if kind in ("case", "choose"):
            return self._closed(
                self._filled(self._statement(kind, self._past("is")), self._alternative, ("end",))
            )
        if kind in ("include", "optional", "constrain"):
            kind = "constrain" if kind == "constrain" else "include"
            if "with" in self._words[self._next + 2 : end]:
                end = self._past("end", kind, ";")
        elif kind not in ("display", "unconstrain", ";"):
            raise ValueError(kind)
        return self._statement(kind, end)

    def _alternative(self) -> Statement:
        if (kind := self._words[self._next]) not in ("when", "otherwise"):
            raise ValueError(kind)
        return self._filled(
            self._statement(kind, self._past(":")), self._body_item, ("when", "otherwise", "end")
        )

    def _filled(self, block: Statement, item: Callable[[], Statement], ends: tuple[str, ...]) -> Statement:
        while self._words[self._next] not in ends:
            block.adopt(item())
        return block

    def _closed(self, block: Statement) -> Statement:
        if self._words[self._next : self._next + 3] != ["end", block.kind, ";"]:
            raise ValueError(block.kind)
        block.cells[CLOSING] = "".join(self._take(self._next + 3))
        return block

    def _past(self, *ending: str) -> int:
        at = self._words.index(ending[0], self._next)
        while self._words[at : at + len(ending)] != list(ending):
            at = self._words.index(ending[0], at + 1)
        return at + len(ending)

    def _past_condition(self) -> int:
        """A condition may hold an `if … then … else` of its own."""
        depth, at = 1, self._next + 1
        while depth:
            if self._words[at + 1] not in _AFTER_A_NAME:
                depth += {"if": 1, "then": -1}.get(self._words[at], 0)
            at += 1
        return at

    def _statement(self, kind: str, end: int) -> Statement:
        own = self._words[self._next : end]
        lead, written, trail = self._take(end)
        cells = includes.cells_of(own) if kind == "include" else {}
        if cells.get(COMPONENT, MASTER) == MASTER:  # to include master is to constrain it
            kind, cells = "constrain" if cells else kind, {"quantity": "1", TEXT: spaced(own)}
        usual = includes.text_of(cells) if kind == "include" else cells[TEXT]
        cells |= {LEAD: lead, WRITTEN: "" if written == usual else written, TRAIL: trail}
        return Statement(kind, {name: value for name, value in cells.items() if value})

    def _take(self, end: int) -> tuple[str, str, str]:
        """What leads up to some words, the words as written, and a comment that ends their last line."""
        start, stop = self._found[self._next].start(), self._found[end - 1].end()
        if end == len(self._found):
            trail = self._text[stop:]
        else:
            trail, _, _ = self._text[stop : self._found[end].start()].partition("\n")
            trail = trail if trail.strip() else ""
        lead, self._next, self._taken = self._text[self._taken : start], end, stop + len(trail)
        return lead, self._text[start:stop], trail
