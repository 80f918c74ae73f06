"""What an item shows to others: its attributes and their values, its subsets and its derived names."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from ecstore.errors import Problem
from ecstore.generation.language.model import NO, YES, Attribute, Source, Value, listed, spelled, value_of
from ecstore.generation.language.syntax import Node, Parsed, parse
from ecstore.values.exact import from_fraction
from ecstore.values.spelling import near

MOST_VALUES = 100_000


class Mistake(Exception):
    """One error in a definition. The compiler notes it and goes on with the next clause."""

    def __init__(self, node: Node, message: str, hint: str) -> None:
        self.where, self.message, self.hint = (node.line, node.column), message, hint


def unknown(node: Node, what: str, name: str, known: Iterable[str], otherwise: str = "") -> Mistake:
    names = list(known)
    guesses = near(name, names)
    hint = (
        f"did you mean {' or '.join(guesses)}?"
        if guesses
        else otherwise or f"there is {listed(names) or 'none'}"
    )
    return Mistake(node, f"unknown {what}", hint)


def literal(node: Node) -> Value:
    """A value written out: a word, quoted text or a signed number."""
    if node.kind == "word":
        return value_of(node.text)
    if node.kind == "unary" and node.parts[0] == "-" and isinstance(value := literal(node.parts[1]), Decimal):
        return value.copy_negate() if value else value
    raise Mistake(
        node, "a plain value is needed here", 'put a value with other signs in quotes, as in "RAL-9010"'
    )


def is_keyword(node: Node, keyword: str) -> bool:
    return node.kind == "word" and node.parts[0] == keyword


def bounds(node: Node) -> tuple[Decimal, Decimal, Decimal | None]:
    low, high, step = (None if part is None else literal(part) for part in node.parts)
    if not (isinstance(low, Decimal) and isinstance(high, Decimal) and isinstance(step, Decimal | None)):
        raise Mistake(node, "a range needs numbers", "write it like 600..2000 step 50")
    if high < low or (step is not None and step <= 0):
        raise Mistake(
            node, "this range holds no value", "put the lower end first, and make the step positive"
        )
    return low, high, step


def declared_values(options: Node) -> tuple[Value, ...] | None:
    if len(options.parts) == 1 and is_keyword(options.parts[0], "any"):
        return None
    values: dict[Value, None] = {}
    for option in options.parts:
        if is_keyword(option, "any") or is_keyword(option, "undefined"):
            raise Mistake(option, f"`{option.text}` cannot be one of several values", "put it in quotes")
        if option.kind == "range":
            low, high, step = (Fraction(number or 0) for number in bounds(option))
            count = (high - low) // (step or 1) + 1
            if count + len(values) > MOST_VALUES:
                raise Mistake(option, f"there are over {MOST_VALUES:,} values", "use a larger step, or `any`")
            values.update((from_fraction(low + index * (step or 1)), None) for index in range(count))
        elif len(values) >= MOST_VALUES:
            raise Mistake(option, f"there are over {MOST_VALUES:,} values", "list fewer, or use `any`")
        elif (value := literal(option)) in values:
            raise Mistake(option, f"the value {spelled(value)} is listed twice", "remove one")
        else:
            values[value] = None
    return tuple(values)


class Head:
    def __init__(self, parsed: Parsed) -> None:
        self.parsed = parsed
        self.name = parsed.name
        self.title = ""
        self.attributes: dict[str, Attribute] = {}  # those of `choose` and `optional` too
        self.asked: set[str] = set()
        self.derived: dict[str, Node] = {}
        self.subsets: dict[str, Node] = {}
        self.problems = list(parsed.problems)
        self._last = ""
        for node in (*parsed.head_items, *_choices(parsed.body)):
            try:
                self._declare(node)
            except Mistake as mistake:
                self.problems.append(self.problem(mistake))
        for keyword in ("require", "forbid"):
            it = self.attributes.get(keyword)
            if it and it.values and len(it.values) == 1 and it.values[0] in (*self.attributes, *self.derived):
                message = f"this reads as an attribute called {keyword}"
                hint = f"for a rule, write {keyword} {it.values[0]}; without brackets"
                self.problems.append(Problem(self.name, it.source.line, it.source.column, message, hint))

    def problem(self, mistake: Mistake) -> Problem:
        return Problem(self.name, *mistake.where, mistake.message, mistake.hint)

    def source(self, node: Node, display: str = "") -> Source:
        text = self.parsed.lines[node.line - 1].strip()
        if text.startswith("table") and text.endswith(" is"):
            text += " ..."
        return Source(
            self.name, node.line, node.column, text if len(text) <= 200 else text[:197] + "...", display
        )

    def _declare(self, node: Node) -> None:
        parts = node.parts
        if node.kind == "title":
            if len(parts[1].parts) != 1 or parts[1].parts[0].kind != "word":
                raise Mistake(node, "a name is one quoted text", 'write name("seat");')
            self.title = parts[1].parts[0].text
        elif node.kind == "attribute":
            self._last = self._new(parts[0])
            self._add(node, self._last, None, None)  # so that a mistake in its values is reported once
            self._add(node, self._last, declared_values(parts[1]), parts[3], inherited=parts[2] is not None)
        elif node.kind == "default":
            if not self._last:
                raise Mistake(node, "this default follows no attribute", "write colour(red|blue) := red;")
            held = self.attributes[self._last]
            self.attributes[self._last] = held._replace(default=_default(parts[0], held.name, held.values))
        elif node.kind == "derived":
            self.derived[self._new(parts[1])] = node
        elif node.kind == "subset":
            if self.subsets.setdefault(parts[1].text, node) is not node:
                raise Mistake(parts[1], f"there are two subsets {parts[1].text}", "rename one")
        elif node.kind in ("choose", "optional"):
            name = self._new(parts[1] or parts[3].parts[1])
            self.asked.add(name)
            self._add(node, name, None, None)
            self._add(node, name, (YES, NO) if node.kind == "optional" else _alternatives(node), parts[2])

    def _new(self, node: Node) -> str:
        if node.text in self.attributes or node.text in self.derived:
            raise Mistake(
                node, f"{node.text} is declared twice in {self.name}", "give one of them another name"
            )
        if not node.text or node.text == "quantity":
            raise Mistake(node, f"an attribute cannot be called {node.text!r}", "give it another name")
        return node.text

    def _add(
        self,
        node: Node,
        name: str,
        values: tuple[Value, ...] | None,
        default: Node | None,
        inherited: bool = False,
    ) -> None:
        self.attributes[name] = Attribute(name, values, None, inherited, self.source(node))
        if default is not None:
            self.attributes[name] = self.attributes[name]._replace(default=_default(default, name, values))


@lru_cache(maxsize=1024)
def head_of(name: str, text: str) -> Head:
    return Head(parse(name, text))


def _default(node: Node, name: str, values: tuple[Value, ...] | None) -> Value:
    value = literal(node)
    if values is not None and value not in values:
        raise unknown(node, f"value {spelled(value)} for {name}", spelled(value), map(spelled, values))
    return value


def _alternatives(choose: Node) -> tuple[Value, ...]:
    values: list[Value] = []
    for alternative in choose.parts[3:-1]:
        own = declared_values(alternative.parts[1]) if alternative.parts[0] == "when" else None
        if own is None:
            raise Mistake(alternative, "each alternative of a choice needs its own value", "write when NAME:")
        values += own
    if not values:
        raise Mistake(choose, "there is nothing to choose from", "add when NAME: include ...;")
    return tuple(dict.fromkeys(values))


def _choices(body: Node | None) -> Iterator[Node]:
    waiting = [body] if body else []
    while waiting:
        node = waiting.pop()
        if node.kind in ("choose", "optional"):
            yield node
        if node.kind in ("body", "block", "case", "choose", "alternative", "conditional"):
            waiting += [part for part in reversed(node.parts) if isinstance(part, Node)]
