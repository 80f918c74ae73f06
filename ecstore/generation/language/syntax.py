"""From text to a tree of nodes. Nothing here knows what a name means."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from itertools import accumulate
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.lark import PostLex

from ecstore.errors import Problem
from ecstore.generation.language.tables import Written, cut_out
from ecstore.values import definitions
from ecstore.values.spelling import near

DEEPEST = 64  # of statements and expressions inside one another
LONGEST_TEXT = 20_000_000
LONG_HEAD = 200  # statements

_WORDED = {
    "WORD": "a name",
    "STRING": "quoted text",
    "MARKED": "a name",
    "COMPARE": "a comparison",
    "POSSESSIVE": "'s",
}
_CHARACTER_HINTS = {'"': "close the quotes on the same line"} | dict.fromkeys(
    "“”„'‘’", 'use plain double quotes: "'
)

_QUOTED = re.compile(f"({definitions.STRING})")

# An added keyword is an ordinary name where what follows it makes one of Olsen's forms.
_GAP = r"(?:\s|--[^\n]*)*+"
_VALUE = rf"{_GAP}[§$]?[\w.]++{_GAP}"
_END_OF_VALUE = re.compile(rf"{_GAP}(?:[|):;,=!]|{definitions.POSSESSIVE})")
_VALUE_LIST = re.compile(rf"{_GAP}\({_VALUE}(?:\|{_VALUE})*+\){_GAP}(?:;|:=|inherited\b)")
_NAME_IF_BEFORE = {
    "IF": _END_OF_VALUE,
    "NOT": _END_OF_VALUE,
    "REQUIRE": _VALUE_LIST,
    "FORBID": _VALUE_LIST,
    "AT": re.compile(rf"{_GAP}(?:;|with\b)"),
}


class Node(NamedTuple):
    """`kind` is a rule of the grammar, and `parts` are its nodes and keywords, with None for what is left out."""

    kind: str
    parts: tuple[Any, ...]
    line: int
    column: int
    depth: int

    @property
    def text(self) -> str:
        """Of a word, part or label."""
        return definitions.name_of(self.parts[0])


class Parsed(NamedTuple):
    """One item's definition. Lines count from the start of its text."""

    name: str
    lines: Sequence[str]
    head: Node | None
    body: Node | None
    function: Node | None
    problems: tuple[Problem, ...]

    @property
    def head_items(self) -> list[Node]:
        return [part for part in self.head.parts[2:] if isinstance(part, Node)] if self.head else []


class _TooDeep(Exception):
    pass


class _Nodes(Transformer[Token, Node]):
    def __default__(self, data: Any, children: Any, meta: Any) -> Any:
        if data.startswith("_"):
            return Tree(data, children)  # lark splices these into their parents
        first = next((child for child in children if child is not None), None)
        line, column = (first.line, first.column) if first is not None else (0, 0)
        depth = 1 + max((child.depth for child in children if isinstance(child, Node)), default=0)
        if depth > 3 * DEEPEST:
            raise _TooDeep(line, column)
        return Node(str(data), tuple(children), line, column, depth)


class _WholeWords(PostLex):
    """Where only keywords can follow, lark would otherwise read `in` off the front of `include`."""

    always_accept = ("WORD",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    for name in ("MARKED", "WORD", "STRING", "COMMENT", "POSSESSIVE"):
        pattern = getattr(definitions, name).replace("/", "\\/")
        grammar += f"\n{name}: /{pattern}/"
    return Lark(grammar, parser="lalr", postlex=_WholeWords(), transformer=_Nodes(), maybe_placeholders=True)


@lru_cache(maxsize=1024)
def parse(name: str, text: str) -> Parsed:
    """Each declaration is parsed by itself, so there is one syntax error at most for each."""
    found: dict[str, Node] = {}
    problems = []
    if len(text) > LONGEST_TEXT:
        problems.append(
            Problem(name, 1, 1, f"the definition is over {LONGEST_TEXT:,} characters", "split it up")
        )
    for declaration in () if problems else definitions.declarations(text):
        padded = "\n" * (declaration.line - 1) + " " * (declaration.column - 1) + declaration.text
        try:
            padded, tables = cut_out(padded) if declaration.kind == "component" else (padded, [])
            is_long = declaration.kind == "component" and len(padded.split(";")) > LONG_HEAD
            node = _with_tables((is_long and _long_head(padded)) or _declaration(padded), tables)
        except UnexpectedInput as error:
            problems.append(Problem(name, *_explained(error, padded)))
        except _TooDeep as error:
            problems.append(
                Problem(name, error.args[0], error.args[1], "this is nested too deeply", "split it up")
            )
        else:
            if declaration.name != name:
                problems.append(
                    Problem(
                        name,
                        node.line,
                        node.column,
                        f"this defines {declaration.name}",
                        "define one item at a time",
                    )
                )
            elif found.setdefault(node.kind, node) is not node:
                problems.append(
                    Problem(
                        name,
                        node.line,
                        node.column,
                        f"{name} has a second {node.kind}",
                        "keep one of the two",
                    )
                )
    if not found and not problems:
        problems.append(
            Problem(name, 1, 1, "there is no declaration", "start with component, body or function")
        )
    return Parsed(
        name, text.split("\n"), found.get("head"), found.get("body"), found.get("function"), tuple(problems)
    )


def _with_tables(head: Node, tables: list[Written]) -> Node:
    if not tables:
        return head
    items = [it for it in head.parts[2:] if isinstance(it, Node)]
    items += [Node("table", (it,), it.line, it.column, 1) for it in tables]
    return head._replace(parts=(*head.parts[:2], *sorted(items, key=lambda it: (it.line, it.column))))


def _declaration(text: str) -> Node:
    parser: Any = _parser().parse_interactive(text)
    token = None
    for token in parser.iter_parse():
        follows = _NAME_IF_BEFORE.get(token.type)
        if follows and follows.match(text, token.end_pos or 0) and "WORD" in parser.choices():
            token.type = "WORD"
    node: Node = parser.feed_eof(token)
    return node


def _long_head(text: str) -> Node | None:
    """As `_declaration`, or None. Lines that differ only in their quoted texts are parsed once.

    An imported feature model has tens of thousands of lines, but few such shapes.
    """
    lines = text.split("\n")
    items: list[Node] = []
    after_item = False
    try:
        for number, line in enumerate(lines[:-1], 1):
            pieces = _QUOTED.split(line)
            shape = '""'.join(pieces[::2])
            if "subset" in shape:
                return None  # only there does `;` not end an item
            ends_item = shape.endswith(";") and "--" not in shape
            if after_item and ends_item:
                shifts = [0, *accumulate(len(it) - 2 for it in pieces[1::2])]
                used = [0]
                items += [_filled(it, number, pieces[1::2], shifts, used) for it in _shape(shape)]
                lines[number - 1] = ""
            after_item = ends_item
        head = _declaration("\n".join(lines))
    except (UnexpectedInput, _TooDeep):
        return None
    items += [part for part in head.parts[2:] if isinstance(part, Node)]
    items.sort(key=lambda it: (it.line, it.column))
    depth = 1 + max(it.depth for it in (head.parts[1], *items))
    return head._replace(parts=(*head.parts[:2], *items, head.parts[-1]), depth=depth) if items else None


@lru_cache(maxsize=4096)
def _shape(line: str) -> tuple[Node, ...]:
    return _declaration(f"component x is\n{line}\nend component;").parts[2:-1]


def _filled(node: Node, line: int, texts: list[str], shifts: list[int], used: list[int]) -> Node:
    """A shape's node, with a line's own quoted texts. `used` counts those that have been put in."""
    column, parts = node.column + shifts[used[0]], []
    for part in node.parts:
        if type(part) is Node:
            part = _filled(part, line, texts, shifts, used)
        elif part is not None and part.type == "STRING":
            part = texts[used[0]]
            used[0] += 1
        parts.append(part)
    return Node(node.kind, tuple(parts), line, column, node.depth)


def _explained(error: UnexpectedInput, text: str) -> tuple[int, int, str, str]:
    if isinstance(error, UnexpectedCharacters):
        hint = _CHARACTER_HINTS.get(error.char, "put a name that holds it in quotes")
        return error.line, error.column, f"unexpected {error.char!r}", hint
    assert isinstance(error, UnexpectedToken)
    patterns = {terminal.name: terminal.pattern.value for terminal in _parser().terminals}
    names, token = set(error.accepts or error.expected), error.token
    if names & {"$END", "<END-OF-FILE>"}:
        names = {"COMPONENT", "BODY", "FUNCTION"}
    expected = sorted({_WORDED.get(name) or f"`{patterns[name]}`" for name in names})
    if "COMPARE" in names:  # after a value, the parser's tables do not tell which mark closes it
        hint = "expected an operator, `|` between values, or a closing `)`, `:` or `;`"
    else:
        hint = f"expected {' or '.join(expected)}"
    if token.type == "$END":
        return text.count("\n") + 1, len(text) - text.rfind("\n"), "the declaration is not finished", hint
    alike = [it for it in expected if it[1] == token[0].lower() and abs(len(it) - 2 - len(token)) < 3]
    if guesses := near(f"`{token}`", alike) if len(token) > 3 else []:
        hint = f"did you mean {guesses[0]}?"
    elif token == "-":
        hint = 'put a name with a hyphen in quotes, as in "LED-6W"'
    return error.line, error.column, f"unexpected `{token}`", hint
