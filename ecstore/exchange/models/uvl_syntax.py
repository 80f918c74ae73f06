"""Reading UVL, the Universal Variability Language: a tree of features, and Boolean constraints across it."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken
from lark.indenter import Indenter

DEEPEST = 28  # operators inside one another, which leaves a translation within the limit of .gbom

_COMMENT = re.compile(r""""[^"\n]*"|(?<!\w)'[^'\n]*'|(//[^\n]*|/\*.*?\*/[\t ]*)""", re.DOTALL)
_BOOLEAN_ONLY = "only Boolean features and constraints can be imported"
_FOUND = {"_NL": "end of line", "_INDENT": "indentation", "_DEDENT": "end of block", "$END": "end of file"}


class Refusal(Exception):
    """Its arguments are the line, the column, the message and the hint."""


def refusal(at: Token, message: str, hint: str) -> Refusal:
    return Refusal(at.line, at.column, message, hint)


class Formula(NamedTuple):
    op: str  # feature, not, and, or, implies or iff
    args: tuple["Formula", ...]
    first: Token  # the feature, or the first one in it
    depth: int = 0


class Group(NamedTuple):
    kind: str  # mandatory, optional, or, alternative or cardinality
    least: int
    most: int | None
    features: list["Feature"]


class Feature(NamedTuple):
    name: Token
    attributes: list[tuple[Token, Decimal | None]]  # None for a value that is not a number
    constraints: list[Formula]
    groups: list[Group]


class FeatureModel(NamedTuple):
    root: Feature
    constraints: list[Formula]

    def features(self) -> Iterator[Feature]:
        """In the order written."""
        waiting = [self.root]
        while waiting:
            feature = waiting.pop()
            yield feature
            waiting += reversed([child for group in feature.groups for child in group.features])


def parse(text: str) -> FeatureModel:
    """Raises Refusal."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = _COMMENT.sub(lambda found: "\n" * found[1].count("\n") if found[1] else found[0], text)
    parser: Any = _parser().parse_interactive(text.rstrip() + "\n")
    token, line = None, 1
    try:
        for token in parser.iter_parse():
            line = token.end_line or line
        model: FeatureModel = parser.feed_eof(token)
    except UnexpectedCharacters as error:
        hint = "put a name that holds it in double quotes"
        raise Refusal(error.line, error.column, f"unexpected {error.char!r}", hint) from None
    except UnexpectedToken as error:
        kind = error.token.type
        blank = kind in ("_INDENT", "_DEDENT")
        place = (line, 1) if blank else (error.token.line or line, error.token.column or 1)
        if "MANDATORY" in error.expected and "NAME" not in error.expected:
            hint = "under a feature comes mandatory, optional, or, alternative or [n..m]"
        else:
            hint = "check the indentation and brackets, and put a name with spaces or signs in double quotes"
        raise Refusal(*place, f"unexpected {_FOUND.get(kind, f'`{error.token}`')}", hint) from None
    return model


class _Indentation(Indenter):
    NL_type = "_NL"
    OPEN_PAREN_types = ["LPAR", "LSQB", "LBRACE"]  # noqa: RUF012
    CLOSE_PAREN_types = ["RPAR", "RSQB", "RBRACE"]  # noqa: RUF012
    INDENT_type = "_INDENT"
    DEDENT_type = "_DEDENT"
    tab_len = 8

    def process(self, stream: Iterator[Token]) -> Any:
        return super().process(self._checked(stream))  # type: ignore[no-untyped-call, unused-ignore]

    def _checked(self, stream: Iterator[Token]) -> Iterator[Token]:
        """Lark reports these two faults without their place."""
        for token in stream:
            if token.type in self.CLOSE_PAREN_types and not self.paren_level:
                raise refusal(token, f"this `{token}` closes nothing", "remove it, or open it")
            if token.type == self.NL_type and not self.paren_level:
                blank = token.rpartition("\n")[2]
                width = blank.count(" ") + blank.count("\t") * self.tab_len
                if width < self.indent_level[-1] and width not in self.indent_level:
                    raise Refusal(token.end_line, 1, "this is indented like no line above", "line it up")
            yield token


def _unquoted(token: Token) -> Token:
    return token.update(value=token[1:-1].strip()) if token.type == "QUOTED" else token


def _formula(op: str, args: list[Formula]) -> Formula:
    if op in ("and", "or"):
        args = [inner for it in args for inner in (it.args if it.op == op else [it])]
    depth = 1 + max(it.depth for it in args)
    if depth > DEEPEST:
        raise refusal(args[0].first, f"this constraint is nested over {DEEPEST} deep", "split it up")
    return Formula(op, tuple(args), args[0].first, depth)


class _Model(Transformer[Token, Any]):
    """A method for each rule of the grammar."""

    def start(self, sections: list[Any]) -> FeatureModel:
        found = [it for section in sections if isinstance(section, list) for it in section]
        roots = [it for it in found if isinstance(it, Feature)]
        if not roots:
            raise Refusal(1, 1, "there is no feature", "write `features`, and the root feature under it")
        if len(roots) > 1:
            raise refusal(
                roots[1].name, f"{roots[1].name} is a second root", "put it in a group of the first"
            )
        return FeatureModel(roots[0], [it for it in found if isinstance(it, Formula)])

    def features(self, parts: list[Feature]) -> list[Feature]:
        return parts

    def constraints(self, parts: list[Formula]) -> list[Formula]:
        return parts

    def imports(self, parts: list[Token]) -> None:
        if len(parts) > 1:
            raise refusal(parts[0], "imports are not supported", "put the models together in one file")

    def feature(self, parts: list[Any]) -> Feature:
        kind, name, _, attributes, *groups = parts
        if kind not in (None, "Boolean"):
            raise refusal(kind, f"the typed feature `{kind} {name}` is not supported", _BOOLEAN_ONLY)
        values = [it for it in attributes or () if not isinstance(it, Formula)]
        return Feature(name, values, [it for it in attributes or () if isinstance(it, Formula)], groups)

    def copies(self, parts: list[Token]) -> None:
        raise refusal(parts[0], "feature cardinality is not supported", "write a feature for each copy")

    def group(self, parts: list[Any]) -> Group:
        kind, *features = parts
        if isinstance(kind, Token):
            return Group(
                str(kind), int(kind in ("or", "alternative")), 1 if kind == "alternative" else None, features
            )
        return Group("cardinality", kind[0], kind[1], features)

    def bounds(self, parts: list[Token]) -> tuple[int, int | None]:
        low, high = parts[0], parts[1] or parts[0]
        whole = re.fullmatch(r"[0-9]{1,9} ([0-9]{1,9}|\*)", f"{low} {high}")
        if not whole or (high != "*" and int(high) < int(low)):
            raise refusal(low, f"[{low}..{high}] is not a cardinality", "write it like [2], [1..3] or [1..*]")
        return int(low), None if high == "*" else int(high)

    def attributes(self, parts: list[Any]) -> list[Any]:
        return parts

    def attribute(self, parts: list[Any]) -> tuple[Token, Decimal | None]:
        key, value = parts[0], parts[-1]  # a flag has no value
        for inner in value if isinstance(value, list) else ():
            if isinstance(inner, Formula):
                raise refusal(
                    inner.first, "a constraint in a nested attribute is not supported", "move it out"
                )
        return _unquoted(key), Decimal(value) if getattr(value, "type", "") == "NUMBER" else None

    def reference(self, parts: list[Token]) -> Token:
        return parts[0].update(value=".".join(map(_unquoted, parts)))

    def mention(self, parts: list[Token]) -> Formula:
        return Formula("feature", (), parts[0])

    def negated(self, parts: list[Formula]) -> Formula:
        return _formula("not", parts)

    def conjunction(self, parts: list[Formula]) -> Formula:
        return _formula("and", parts)

    def disjunction(self, parts: list[Formula]) -> Formula:
        return _formula("or", parts)

    def implies(self, parts: list[Formula]) -> Formula:
        return _formula("implies", parts)

    def equivalence(self, parts: list[Formula]) -> Formula:
        return _formula("iff", parts)

    def equation(self, parts: list[Token]) -> None:
        raise refusal(parts[1], f"an arithmetic constraint (`{parts[1]}`) is not supported", _BOOLEAN_ONLY)

    def constant(self, parts: list[Token]) -> None:
        raise refusal(
            parts[0], f"an arithmetic or string constraint ({parts[0]}) is not supported", _BOOLEAN_ONLY
        )

    def function(self, parts: list[Token]) -> None:
        raise refusal(parts[0], f"the function {parts[0]}() is not supported", _BOOLEAN_ONLY)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("uvl.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", postlex=_Indentation(), transformer=_Model())
