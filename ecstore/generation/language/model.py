"""A compiled item: every name resolved, and every convenience of the language reduced to a few statements.

The generator runs this form, and the configurator turns the same form into constraints.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from ecstore.values import exact
from ecstore.values.exact import Number

Value = str | Number | bool | None
"""None is `undefined`: an attribute of a component that has not been reached."""

YES, NO = "yes", "no"

_NUMERAL = re.compile(r"-?(0|[1-9][0-9]{0,29})(\.[0-9]{1,30})?")


def value_of(written: str) -> str | Decimal:
    """`600` is a number, and `007` and `50x60` are text."""
    return Decimal(written) if _NUMERAL.fullmatch(written) else written


def spelled(value: Value) -> str:
    if isinstance(value, bool):
        return YES if value else NO
    return "undefined" if value is None else value if isinstance(value, str) else exact.text(value)


def listed(values: Iterable[Value], most: int = 12) -> str:
    words = [spelled(value) for value in values]
    return "|".join(words if len(words) <= most else [*words[:3], "...", words[-1]])


class Source(NamedTuple):
    """Where a rule stands. The line counts from the start of the item's definition."""

    item: str
    line: int
    column: int
    text: str  # that line
    display: str = ""

    def __str__(self) -> str:
        said = f'"{self.display}", ' if self.display else ""
        return f"{said}{self.item} line {self.line}: {self.text}" if self.line else self.text


class Rows:
    """A table of allowed combinations. A set of its rows is a number, with one bit for each."""

    __slots__ = ("every", "free", "masks")

    def __init__(self, masks: list[dict[Value, int]], free: list[int], every: int) -> None:
        self.masks = masks  # for each column, the rows that allow each value that it names
        self.free = free  # and those that allow any value
        self.every = every

    def allowing(self, column: int, value: Value) -> int:
        """A column whose parameter does not apply rules out no row."""
        return self.every if value is None else self.masks[column].get(value, self.free[column])


class Expr(NamedTuple):
    """The leaves are `const` (value), `own` (name), `ref` (item, name) and `total` (field).

    Every other `op` is an operator of evaluation.py, and its `args` are expressions. Those of `table` are its
    columns, after one `rows` that holds its Rows and is no leaf.
    """

    op: str
    args: tuple[Any, ...]

    def leaves(self) -> Iterator["Expr"]:
        waiting = [self]
        while waiting:
            expr = waiting.pop()
            if expr.op in ("const", "own", "ref", "total"):
                yield expr
            elif expr.op != "rows":
                waiting += expr.args


class Attribute(NamedTuple):
    name: str
    values: tuple[Value, ...] | None  # None is `any`
    default: Value
    inherited: bool  # from the nearest item above that has an attribute of this name
    source: Source


class Conversion(NamedTuple):
    """What an include or a constraint allows for one attribute, or gives as the quantity.

    Exactly one rule must apply. A rule without a condition applies when no other does.
    """

    attribute: str
    rules: tuple[tuple[Expr | None, tuple[Expr, ...]], ...]  # a condition, and the values allowed
    source: Source


class Include(NamedTuple):
    component: str
    segment: str  # its step in a path: the component, with @position, and #2 if it may be there twice
    position: str
    quantity: Conversion | Number | None  # None is "as required". 0 drops the line, and nothing under it runs
    fields: Mapping[str, str]  # line data
    conversions: tuple[Conversion, ...]
    displays: tuple[str, ...]
    source: Source


class Constrain(NamedTuple):
    component: str
    conversions: tuple[Conversion, ...]
    displays: tuple[str, ...]


class Unconstrain(NamedTuple):
    component: str


class Display(NamedTuple):
    text: str


class Ask(NamedTuple):
    """The attribute of a `choose` or `optional` is decided here, and is undefined until then."""

    attribute: Attribute


class Case(NamedTuple):
    subject: Expr
    alternatives: tuple[tuple[frozenset[Value], tuple["Statement", ...]], ...]
    otherwise: tuple["Statement", ...]
    source: Source


Statement = Include | Constrain | Unconstrain | Display | Ask | Case


class Rule(NamedTuple):
    """A condition that must hold."""

    condition: Expr
    source: Source


class Item(NamedTuple):
    """An instance of an item runs these in the order in which they stand."""

    name: str
    title: str
    attributes: tuple[Attribute, ...] = ()
    derived: tuple[tuple[str, Expr, Source], ...] = ()
    early_rules: tuple[Rule, ...] = ()  # on its own attributes alone
    empty: Rule | None = None  # if this holds, the instance stops here and gives no line
    body: tuple[Statement, ...] = ()
    numbers: tuple[tuple[str, Rule], ...] = ()  # the translation table: the first that holds
    late_rules: tuple[Rule, ...] = ()  # on totals, choices in the body, or other components


def statements(block: Iterable[Statement]) -> Iterator[tuple[Statement, int]]:
    """Every statement in a block, in the order written, with the number of cases around it."""
    waiting = [(statement, 0) for statement in block][::-1]
    while waiting:
        statement, depth = waiting.pop()
        yield statement, depth
        if isinstance(statement, Case):
            inner = [*(it for _, branch in statement.alternatives for it in branch), *statement.otherwise]
            waiting += [(it, depth + 1) for it in reversed(inner)]


def expressions(item: Item) -> Iterator[Expr]:
    yield from (expr for _, expr, _ in item.derived)
    rules = (*item.early_rules, *item.late_rules, *(rule for _, rule in item.numbers), item.empty)
    yield from (rule.condition for rule in rules if rule)
    for statement, _ in statements(item.body):
        if isinstance(statement, Case):
            yield statement.subject
        elif isinstance(statement, Include | Constrain):
            for conversion in (*statement.conversions, getattr(statement, "quantity", None)):
                for condition, options in conversion.rules if isinstance(conversion, Conversion) else ():
                    yield from (condition, *options) if condition else options


def shaping_references(item: Item) -> frozenset[tuple[str, str]]:
    """What it reads of other components to make its own lines and figures, as opposed to checking or constraining."""
    found = [expr for _, expr, _ in item.derived]
    found += [rule.condition for rule in (item.empty, *(rule for _, rule in item.numbers)) if rule]
    for statement, _ in statements(item.body):
        if isinstance(statement, Case):
            if any(isinstance(it, Include) for it, _ in statements([statement])):
                found.append(statement.subject)
        elif isinstance(statement, Include) and isinstance(statement.quantity, Conversion):
            found += [it for when, amounts in statement.quantity.rules for it in (when, *amounts) if it]
    return frozenset(leaf.args for expr in found for leaf in expr.leaves() if leaf.op == "ref")
