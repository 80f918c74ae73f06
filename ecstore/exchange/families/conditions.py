"""The conditions of a 150% BOM: finding their column, Odoo's form of them, and the values that they name."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from ecstore.definitions.words import bare, spaced, words
from ecstore.errors import InputError
from ecstore.exchange.tables.doubts import Caution
from ecstore.exchange.tables.header_words import fold, of_line
from ecstore.exchange.tables.table import Table
from ecstore.generation.language.heads import Mistake, declared_values, literal
from ecstore.generation.language.model import NO, YES, Value, value_of
from ecstore.generation.language.syntax import Node, parse
from ecstore.wording import setting

_HEADERS = ("condition", "conditions", "selection condition", "variant condition", "usage condition")
_ODOO_HEADERS = (
    *("apply on variants", "variants", "bom_product_template_attribute_value_ids", "attribute_value_ids"),
    *("auf varianten anwenden", "appliquer sur les variantes", "aplicar en variantes"),
)
_ODOO_VALUE = re.compile(r"[^:=<>\"]+: .+", re.DOTALL)
_TEST = re.compile(r"[=<>]|\b(?:in \(|not |and |or )")  # `new` and `used` are conditions of another kind
_NEXT_ODOO_VALUE = re.compile(r"[,\n]\s*(?=[^,:\n]+: )")


def column_of(table: Table) -> int:
    """Raises InputError if no header names it."""
    for known in (_HEADERS, _ODOO_HEADERS):
        for place, header in enumerate(table.header or ()):
            if fold((of_line(header) or header).partition("/")[0]) in map(fold, known):
                return place
    raise InputError(
        f"{table.file} has no condition column; name one with {setting('map', 'condition=COLUMN')}"
    )


def refuse_variants(table: Table, chosen: Collection[str]) -> None:
    """Lines for some variants only, which a plain BOM would add up. Odoo's are sure to be, and others may be."""
    for place, header in enumerate(table.header or ()) if "condition" not in chosen else ():
        name = fold((of_line(header) or header).partition("/")[0])
        if name in map(fold, _HEADERS) and not table.own and any(map(_TEST.search, table.sample(place))):
            warning = f"{table.label(place)} is read as text, so every line counts"
            table.notes.append(Caution(f"{warning}; {setting('family', 'ITEM')} reads it as a 150% BOM"))
        if name in map(fold, _ODOO_HEADERS):
            for number in (
                it for it, cell in zip(table.numbers, table.column(place), strict=True) if is_odoos(cell)
            ):
                raise InputError(
                    f"{table.file}, row {number}: by {table.label(place)}, this line is for some variants only; "
                    f"give {setting('family', 'ITEM')} to make a family, "
                    f"or {setting('map', 'condition=')} to count every line"
                )


def is_odoos(cell: str) -> bool:
    """As in `Legs: Oak, Color: White`."""
    return _ODOO_VALUE.fullmatch(cell) is not None


def in_the_language(cell: str) -> str:
    """Of Odoo's values for one attribute any will do, and each attribute that it names must have one."""
    if not is_odoos(cell):
        return spaced(words(cell))
    values: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for piece in _NEXT_ODOO_VALUE.split(cell):
        name, _, value = piece.partition(": ")
        values[bare(name.strip())][bare(value.strip())] = None
    return " and ".join(
        f"{name} = {min(own)}" if len(own) == 1 else f"{name} in ({'|'.join(own)})"
        for name, own in values.items()
    )


def named_values(condition: str) -> Iterator[tuple[str, tuple[Value, ...]]]:
    """Each attribute that a condition names, with the values that it tests for. Raises InputError."""
    parsed = parse("x", f"component x is require {condition} and x; end component;")
    if ";" in words(condition) or parsed.problems or not parsed.head:
        problem = parsed.problems[0] if parsed.problems else None
        why = (
            f"{problem.message}; {problem.hint}"
            if problem and problem.message != "unexpected `and`"
            else "it is not finished"
        )
        raise InputError(
            f"the condition {condition!r} does not parse: {'it holds a `;`' if ';' in words(condition) else why}"
        )
    (rule,) = parse("x", f"component x is require not ({condition}); end component;").head_items
    try:
        yield from _in_condition(rule.parts[1])
    except Mistake as mistake:
        raise InputError(f"in the condition {condition!r}, {mistake.message}; {mistake.hint}") from None


def _in_condition(node: Node) -> Iterator[tuple[str, tuple[Value, ...]]]:
    parts = node.parts
    if node.kind == "word":
        yield node.text, (YES, NO)
    elif node.kind == "member" and parts[0].kind == "word":
        yield parts[0].text, declared_values(parts[2]) or ()
    elif node.kind == "binary" and parts[1] in ("=", "!=") and any(map(_is_name, parts[::2])):
        name, value = parts[::2] if _is_name(parts[0]) else parts[::-2]
        yield name.text, (literal(value),) if value.kind in ("word", "unary", "sum") else ()
    elif node.kind in ("conjunction", "disjunction", "select") or {"not", "implies", "iff"} & set(parts):
        yield from (found for it in parts if isinstance(it, Node) for found in _in_condition(it))
    else:
        yield from ((name, ()) for name in _names(node))


def _is_name(node: Node) -> bool:
    return node.kind == "word" and isinstance(value_of(node.text), str)


def _names(node: Node) -> Iterator[str]:
    if _is_name(node):
        yield node.text
    elif node.kind != "of":
        inner = node.parts[1:] if node.kind == "call" else node.parts
        yield from (name for it in inner if isinstance(it, Node) for name in _names(it))
