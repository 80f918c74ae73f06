"""Tables of allowed combinations. Their rows are cut out before a head is parsed, as there may be many thousands."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecstore.generation.language.model import Attribute, Rows, Value, value_of
from ecstore.values.definitions import COMMENT, NAME, POSSESSIVE, TABLE, name_of

ANY = "any"

_PIECE = re.compile(rf"{COMMENT}|{POSSESSIVE}|-?{NAME}|\n|\S")
_VALUE = re.compile(f"-?{NAME}")


class Written(NamedTuple):
    """A table as it stands in a definition."""

    line: int
    column: int
    columns: list[list[str]]  # each is a name, or a component and a name
    rows: str
    first: int  # the line on which `rows` starts
    is_closed: bool


class BadRow(Exception):
    def __init__(self, line: int, message: str, hint: str) -> None:
        self.line, self.message, self.hint = line, message, hint


class UnknownValue(Exception):
    def __init__(self, line: int, attribute: Attribute, word: str) -> None:
        self.line, self.attribute, self.word = line, attribute, word


def cut_out(head: str) -> tuple[str, list[Written]]:
    """The head with blanks in place of its tables, so that all else keeps its line and column."""
    tables = []

    def blanked(match: re.Match[str]) -> str:
        if match["columns"] is None:
            return match[0]
        line = head.count("\n", 0, match.start()) + 1
        pieces = " ".join(
            it for it in _PIECE.findall(match["columns"]) if it != "\n" and not it.startswith("--")
        )
        columns: list[list[str]] = [[]]
        for piece in _PIECE.findall(pieces):
            columns += [[]] if piece == "," else []
            columns[-1] += [piece] if _VALUE.fullmatch(piece) else []
        first = line + head.count("\n", match.start(), match.start("rows"))
        column = match.start() - head.rfind("\n", 0, match.start())
        tables.append(Written(line, column, columns, match["rows"], first, match["end"] is not None))
        *_, last = lines = match[0].split("\n")
        return "\n" * (len(lines) - 1) + " " * len(last)

    return (TABLE.sub(blanked, head) if "table" in head else head), tables


def rows_of(table: Written, attributes: Sequence[Attribute | None]) -> Rows:
    """Raises BadRow or UnknownValue. A column without an attribute takes any value."""
    masks: list[dict[Value, int]] = [{} for _ in attributes]
    free, bit = [0] * len(attributes), 1
    values: list[dict[str, Value]] = [{} for _ in attributes]
    for line, cells in _rows(table):
        if len(cells) != len(attributes):
            raise BadRow(
                line, f"this row has {len(cells)} cells, not {len(attributes)}", "end each row with `;`"
            )
        for at, words in enumerate(cells):
            for word in words:
                if word == ANY:
                    free[at] |= bit
                    continue
                if (value := values[at].get(word)) is None:
                    value = values[at][word] = _value(word, attributes[at], line)
                masks[at][value] = masks[at].get(value, 0) | bit
        bit <<= 1
    return Rows(
        [{value: mask | wild for value, mask in own.items()} for own, wild in zip(masks, free, strict=True)],
        free,
        bit - 1,
    )


def _value(word: str, attribute: Attribute | None, line: int) -> Value:
    written = "-" + name_of(word[1:]) if word[0] == "-" else name_of(word)
    value = value_of(written)
    if attribute and attribute.values and value not in attribute.values:
        raise UnknownValue(line, attribute, written)
    return value


def _rows(table: Written) -> Iterator[tuple[int, list[list[str]]]]:
    line, cells, wants_value = table.first, list[list[str]]([[]]), True
    for piece in _PIECE.findall(table.rows):
        if piece == "\n":
            line += 1
        elif piece in (",", "|", ";") and not wants_value:
            wants_value = True
            if piece == ";":
                yield line, cells
                cells = []
            if piece != "|":
                cells.append([])
        elif wants_value and (piece.isalnum() or _VALUE.fullmatch(piece)):
            cells[-1].append(piece)
            wants_value = False
        elif not piece.startswith("--"):
            hint = 'a row is like a, b|c, any; and a value with other signs goes in quotes, as in "RAL-9010"'
            raise BadRow(line, f"unexpected `{piece}`", hint)
    if cells != [[]]:
        raise BadRow(line, "this row is not finished", "end it with `;`")
