"""Expressions: what each name means, and whether the pieces fit. Functions are expanded in place."""

from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from typing import Literal, NamedTuple

from ecstore.generation.language.heads import Head, Mistake, bounds, is_keyword, literal, unknown
from ecstore.generation.language.model import NO, YES, Attribute, Expr, Value, listed, spelled, value_of
from ecstore.generation.language.syntax import DEEPEST, Node
from ecstore.values import fields
from ecstore.values.definitions import FUNCTION

MOST_EXPANDED = 5_000  # nodes that the functions in one expression may expand to

# Built-in functions, with their least and greatest number of arguments
_BUILT_IN = {"min": (1, 999), "max": (1, 999), "mod": (2, 2), "count": (1, 10**6)} | dict.fromkeys(
    ("abs", "floor", "ceil", "round", "total"), (1, 1)
)
Kind = Literal["number", "condition", "value"]


class Typed(NamedTuple):
    expr: Expr
    kind: Kind
    attribute: Attribute | None = None  # where the expression is just that attribute


class Resolver:
    """`head` gives a component's head, and refuses an unknown one. `function` gives a function's, or None."""

    def __init__(
        self, own: Head, head: Callable[[Node], Head], function: Callable[[str], Head | None]
    ) -> None:
        self._own = own
        self._head = head
        self._function = function
        self.derived: dict[str, Kind] = {}  # those that may be used so far
        self.totals = False  # whether total() may be used
        self._arguments: Mapping[str, Typed] | None = None
        self._calls: list[str] = []
        self._depth = self._expanded = 0

    def condition(self, node: Node) -> Expr:
        typed = self.typed(node)
        values = typed.attribute.values if typed.attribute else None
        if typed.kind == "number" or (values and not set(values) <= {YES, NO}):
            raise Mistake(node, "this is not a condition", "compare it with a value, as in colour = red")
        if typed.expr.op == "const" and typed.expr.args[0] not in (YES, NO):
            raise self._no_attribute(node, spelled(typed.expr.args[0]))
        return typed.expr

    def number(self, node: Node) -> Expr:
        typed = self.typed(node)
        if typed.kind == "condition":
            raise Mistake(node, "a condition is not a number", "write if CONDITION then 1 else 0")
        if typed.expr.op == "const" and typed.kind != "number":
            raise self._no_attribute(node, spelled(typed.expr.args[0]))
        if typed.kind != "number" and typed.attribute and typed.attribute.values:
            raise Mistake(
                node, f"{typed.attribute.name} is not a number", f"it is {listed(typed.attribute.values)}"
            )
        return typed.expr

    def value_for(self, node: Node, attribute: Attribute | None) -> Expr:
        """An expression that is to be, or be compared with, a value of this attribute."""
        values = attribute.values if attribute else None
        if (
            values
            and node.kind == "word"
            and not is_keyword(node, "undefined")
            and value_of(node.text) in values
        ):
            return Expr("const", (value_of(node.text),))
        expr = self.typed(node).expr
        results = [expr]
        while results and attribute and values:
            result = results.pop()
            if result.op == "if":
                results += result.args[1:]
            elif result.op == "const" and result.args[0] is not None and result.args[0] not in values:
                word = spelled(result.args[0])
                raise unknown(node, f"value {word} for {attribute.name}", word, map(spelled, values))
        return expr

    def options(self, node: Node, attribute: Attribute | None) -> list[Expr]:
        found = []
        for option in node.parts:
            if option.kind == "range":
                found += [Expr("const", (value,)) for value in _within(option, attribute)]
            else:
                found.append(self.value_for(option, attribute))
        return found

    def typed(self, node: Node) -> Typed:
        self._expanded = self._expanded + 1 if self._calls else self._expanded if self._depth else 0
        if self._depth >= DEEPEST or self._expanded > MOST_EXPANDED:
            raise Mistake(
                node, "this expression is too deep, or expands to too much", "name its pieces with let"
            )
        self._depth += 1
        try:
            return self._typed(node)
        finally:
            self._depth -= 1

    def _typed(self, node: Node) -> Typed:
        parts = node.parts
        match node.kind:
            case "word":
                return self._word(node)
            case "of":
                return self._foreign(self._head(parts[0]), parts[2])
            case "call":
                return self._call(node, parts[0].text, parts[1:])
            case "disjunction" | "conjunction":
                return Typed(
                    Expr("or" if node.kind == "disjunction" else "and", tuple(map(self.condition, parts))),
                    "condition",
                )
            case "sum":
                terms = [self.number(part) for part in parts[::2]]
                signs = ["+", *parts[1::2]]
                signed = (
                    term if sign == "+" else Expr("negative", (term,))
                    for sign, term in zip(signs, terms, strict=True)
                )
                return Typed(Expr("+", tuple(signed)), "number")
            case "unary" if parts[0] == "not":
                return Typed(Expr("not", (self.condition(parts[1]),)), "condition")
            case "unary":
                inner = self.number(parts[1])
                plain = inner.op == "const" and parts[1].kind == "word" and self._arguments is None
                return Typed(
                    Expr("const", (literal(node),)) if plain else Expr("negative", (inner,)), "number"
                )
            case "select":
                one, other = self.typed(parts[2]), self.typed(parts[3])
                kind = one.kind if one.kind == other.kind else "value"
                return Typed(Expr("if", (self.condition(parts[1]), one.expr, other.expr)), kind)
            case "member":
                return self._member(parts[0], parts[2])
        return self._binary(parts[0], str(parts[1]), parts[2])

    def _binary(self, left: Node, op: str, right: Node) -> Typed:
        if op == "implies":
            return Typed(
                Expr("or", (Expr("not", (self.condition(left),)), self.condition(right))), "condition"
            )
        if op == "iff":
            return Typed(Expr("iff", (self.condition(left), self.condition(right))), "condition")
        if op not in ("=", "!="):
            return Typed(
                Expr(op, (self.number(left), self.number(right))), "number" if op in "*/" else "condition"
            )
        first = self.typed(left)
        if first.expr.op == "const" and self._arguments is None:
            left, right, first = right, left, self.typed(right)
            if first.expr.op == "const":
                raise self._no_attribute(right, right.text if right.kind == "word" else "")
        second = (
            self.number(right)
            if first.kind == "number" and not first.attribute and first.expr.op != "const"
            else None
        )
        return Typed(Expr(op, (first.expr, second or self.value_for(right, first.attribute))), "condition")

    def _member(self, subject: Node, options: Node) -> Typed:
        typed = self.typed(subject)
        if typed.expr.op == "const" and self._arguments is None:
            raise self._no_attribute(subject, spelled(typed.expr.args[0]))
        tests = []
        for option in options.parts:
            if option.kind == "range" and not (typed.attribute and typed.attribute.values):
                low, high, step = (Expr("const", (bound,)) for bound in bounds(option))
                inside = [Expr(">=", (typed.expr, low)), Expr("<=", (typed.expr, high))]
                if step.args[0] is not None:
                    offset = Expr("+", (typed.expr, Expr("negative", (low,))))
                    inside.append(Expr("=", (Expr("mod", (offset, step)), Expr("const", (Decimal(0),)))))
                tests.append(Expr("and", tuple(inside)))
            else:
                tests.append(
                    Expr(
                        "in", (typed.expr, *self.options(options._replace(parts=(option,)), typed.attribute))
                    )
                )
        return Typed(tests[0] if len(tests) == 1 else Expr("or", tuple(tests)), "condition")

    def _word(self, node: Node) -> Typed:
        """A word is an argument, attribute or derived name if there is one, and else a value."""
        name, value = node.text, value_of(node.text)
        if is_keyword(node, "undefined"):
            return Typed(Expr("const", (None,)), "value")
        if isinstance(value, Decimal) and node.parts[0] == name:
            return Typed(Expr("const", (value,)), "number")
        if self._arguments is not None:
            if name in self._arguments:
                self._expanded += sum(1 for _ in self._arguments[name].expr.leaves())
                return self._arguments[name]
        elif name in self._own.attributes:
            return _attribute(Expr("own", (name,)), self._own.attributes[name])
        elif name in self.derived:
            return Typed(Expr("own", (name,)), self.derived[name])
        elif name in self._own.derived:
            raise Mistake(node, f"{name} is used before it is derived", "put its let first")
        return Typed(Expr("const", (value,)), "number" if isinstance(value, Decimal) else "value")

    def _foreign(self, head: Head, name: Node) -> Typed:
        expr = Expr("ref", (head.name, name.text))
        if name.text in head.attributes:
            return _attribute(expr, head.attributes[name.text])
        if name.text in head.derived or head.parsed.problems:
            return Typed(expr, "value")
        raise unknown(
            name, f"attribute {name.text} of {head.name}", name.text, [*head.attributes, *head.derived]
        )

    def _call(self, node: Node, name: str, given: tuple[Node, ...]) -> Typed:
        function = None if name in _BUILT_IN else self._function(name + FUNCTION)
        if name not in _BUILT_IN and (function is None or function.parsed.function is None):
            raise unknown(
                node,
                f"function {name}",
                name,
                _BUILT_IN,
                "declare it with function, in the same file or before",
            )
        definition = function.parsed.function if function else None
        names = [word.text for word in definition.parts[2].parts] if definition else []
        least, most = _BUILT_IN.get(name, (len(names), len(names)))
        if not least <= len(given) <= most:
            raise Mistake(node, f"{name} cannot take {len(given)} arguments", f"it takes {least}")
        if name == "total":
            if not self.totals or given[0].kind != "word":
                raise Mistake(
                    node, "total cannot be used like this", "write require total(FIELD) <= LIMIT; in the head"
                )
            return Typed(Expr("total", (fields.field_name(given[0].text or "?"),)), "number")
        if definition is None:
            return Typed(
                Expr(name, tuple(map(self.condition if name == "count" else self.number, given))), "number"
            )
        if name in self._calls:
            raise Mistake(node, f"{name} calls itself", "a function cannot be recursive")
        outer, self._arguments = (
            self._arguments,
            dict(zip(names, [self.typed(it) for it in given], strict=True)),
        )
        self._calls.append(name)
        try:
            return self.typed(definition.parts[3])
        except Mistake as mistake:
            if outer is not None:
                raise
            raise Mistake(node, f"in function {name}: {mistake.message}", mistake.hint) from None
        finally:
            self._calls.pop()
            self._arguments = outer

    def check_function(self, definition: Node) -> None:
        """By itself, with arguments that could be anything."""
        names = [word.text for word in definition.parts[2].parts]
        if definition.parts[1].text in _BUILT_IN or len(set(names)) < len(names):
            raise Mistake(
                definition.parts[1], "this function is built in, or repeats an argument", "rename it"
            )
        self._arguments = {name: Typed(Expr("own", (name,)), "value") for name in names}
        self._calls, self.totals = [definition.parts[1].text], True
        self.typed(definition.parts[3])

    def _no_attribute(self, node: Node, name: str) -> Mistake:
        known: Collection[str] = self._arguments or [*self._own.attributes, *self._own.derived]
        return unknown(node, f"attribute {name} of {self._own.name}", name, known)


def _attribute(expr: Expr, attribute: Attribute) -> Typed:
    numeric = bool(attribute.values) and not any(isinstance(value, str) for value in attribute.values or ())
    return Typed(expr, "number" if numeric else "value", attribute)


def _within(node: Node, attribute: Attribute | None) -> list[Value]:
    low, high, step = bounds(node)
    if attribute is None or attribute.values is None:
        raise Mistake(
            node, "a range here needs an attribute with listed values", "use a condition with <= and >="
        )
    found: list[Value] = [
        value
        for value in attribute.values
        if isinstance(value, Decimal) and low <= value <= high and (step is None or not (value - low) % step)
    ]
    if not found:
        raise Mistake(
            node, f"no value of {attribute.name} is in this range", f"it is {listed(attribute.values)}"
        )
    return found
