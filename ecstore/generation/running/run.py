"""Running a family for one specification, depth first, as Olsen describes.

On entering an item, each attribute takes a value from those that its head, the include, its inheritance and
the constraints in force all allow. Another component's attribute reads as in its latest instance, and is
undefined before the first. A constraint lasts to the end of the run, or until `unconstrain`.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ecstore.errors import IncompleteError, SpecificationError
from ecstore.generation.family import Family, Parameter, Place, inherited_from
from ecstore.generation.language import model
from ecstore.generation.language.evaluation import Fault, Read, convert, evaluate, number, stored
from ecstore.generation.language.model import (
    Conversion,
    Expr,
    Include,
    Rule,
    Source,
    Statement,
    Value,
    listed,
    spelled,
)
from ecstore.generation.running.variants import Link, Variant
from ecstore.values import exact
from ecstore.values.definitions import MASTER
from ecstore.values.exact import ZERO, Number

Chooser = Callable[[Parameter, Sequence[Value] | None], Value]
"""Picks one of several values allowed, where None is any. It stands in for defaults."""

_UNKNOWN: Any = object()  # the value of what is open, and of all that depends on it


class _Undecided(Exception):
    """An expression has read something that is open."""


class Limit(NamedTuple):
    attribute: str
    values: Sequence[Value] | None  # None while it depends on something open
    source: Source
    direct: bool = False  # from the include, as opposed to a constraint


class Run:
    """A run with open parameters goes on as far as it can, so as to list them all and find what is invalid."""

    def __init__(
        self,
        family: Family,
        given: Mapping[Parameter, Value],
        chooser: Chooser | None = None,
        on_link: Callable[[Link], None] | None = None,
    ) -> None:
        self._family = family
        self._given = given
        self._chooser = chooser
        self._on_link = on_link  # told of each line of the root
        self._latest: dict[str, dict[str, Value]] = {}
        self._stack: dict[Place, Variant] = {}
        self._constraints: defaultdict[str, list[Limit]] = defaultdict(list)
        self._pending_displays: defaultdict[str, list[str]] = defaultdict(list)
        self._doubtful: set[str] = set()  # components that a statement which was skipped may constrain
        self._open: dict[str, Sequence[Value] | None] = {}
        self._defaulted: list[Parameter] = []
        self._skipped = False
        self.decided: dict[Parameter, Value] = {}
        self.displays: list[str] = []

    def run(self, may_lapse: Collection[Parameter] = ()) -> Variant:
        """Raises SpecificationError, naming the rule, or IncompleteError, listing what is open."""
        root = self._instance(self._family.root, [])
        name = self._family.root.item.name
        if self._open:
            still = {
                key: None if values is None else tuple(map(spelled, values))
                for key, values in self._open.items()
            }
            raise IncompleteError(name, still, more=self._skipped)
        for parameter in self._given:
            if parameter not in self.decided and parameter not in may_lapse:
                raise SpecificationError(
                    f"{parameter.name} does not apply to this variant of {name}; leave it out"
                )
        if root is None:
            raise SpecificationError(f"this specialty of {name} is empty: there is no such product")
        return root

    def _instance(self, place: Place, limits: list[Limit]) -> Variant | None:
        """None for an empty specialty."""
        item = place.item
        variant = self._stack[place] = Variant(place)
        values = self._latest[item.name] = variant.values
        read = partial(self._read, variant)
        if self._constraints:
            limits = [*limits, *self._constraints.get(item.name, ())]
            self.displays += self._pending_displays.get(item.name, ())
        for attribute in item.attributes:
            values[attribute.name] = self._decide(place.parameters[attribute.name], limits)
        for name, expr, source in item.derived:
            values[name] = stored(self._value(expr, read, source))
        self._enforce(item.early_rules, read)
        if item.empty and (empty := self._holds(item.empty, read)):
            if empty is not _UNKNOWN:
                return None
            self._skip(item.body, variant)
            return variant
        self._block(item.body, variant, read, limits)
        for translated, rule in item.numbers:
            if self._holds(rule, read):
                variant.translate(translated, self._family.translations.counting(item.name, translated).share)
                break
        self._enforce(item.late_rules, read)
        return variant

    def _decide(self, parameter: Parameter, limits: Iterable[Limit]) -> Any:
        attribute, place = parameter.attribute, parameter.place
        own = [limit for limit in limits if limit.attribute == attribute.name]
        # What the include itself says of an attribute takes the place of inheritance.
        inherits = attribute.inherited and not any(limit.direct for limit in own)
        if inherits and (above := inherited_from(place, attribute.name)):
            value = self._stack[above].values.get(attribute.name)
            if value is not None:
                own.append(Limit(attribute.name, None if value is _UNKNOWN else [value], attribute.source))
        allowed: Sequence[Value] | None = attribute.values
        for limit in own:
            if limit.values is not None:
                allowed = (
                    [it for it in limit.values if it is not None]
                    if allowed is None
                    else [it for it in allowed if it in limit.values]
                )
        chosen = self._given.get(parameter)
        if chosen is not None:
            for limit in own:
                if limit.values is not None and chosen not in limit.values:
                    raise self._invalid(
                        f"{parameter.name} cannot be {spelled(chosen)}, only {listed(limit.values)}",
                        limit.source,
                    )
        elif allowed is not None and not allowed:
            demands = " and ".join(listed(limit.values) for limit in own if limit.values is not None)
            kinds = listed(attribute.values or ["any"])
            raise self._invalid(
                f"{parameter.name} is {kinds}, but would have to be {demands}",
                *(limit.source for limit in own),
            )
        elif allowed is not None and len(allowed) == 1:
            chosen = allowed[0]
        elif self._chooser:
            chosen = self._chooser(parameter, allowed)
        elif self._open and any(limit.values is None for limit in own):
            self._skipped = True
            return _UNKNOWN
        elif attribute.default is not None and (allowed is None or attribute.default in allowed):
            if place.item.name in self._doubtful:
                return _UNKNOWN
            chosen = attribute.default
            self._defaulted.append(parameter)
        else:
            self._open[parameter.name] = allowed
            return _UNKNOWN
        self.decided[parameter] = chosen
        return chosen

    def _block(self, block: Sequence[Statement], variant: Variant, read: Read, limits: list[Limit]) -> None:
        for statement in block:
            if type(statement) is Include:
                self._include(statement, variant, read)
            elif type(statement) is model.Case:
                value = self._value(statement.subject, read, statement.source)
                if value is _UNKNOWN:
                    self._skip([statement], variant)
                    continue
                for values, branch in statement.alternatives:
                    if value in values:
                        self._block(branch, variant, read, limits)
                        break
                else:
                    self._block(statement.otherwise, variant, read, limits)
            elif isinstance(statement, model.Ask):
                name = statement.attribute.name
                variant.values[name] = self._decide(variant.place.parameters[name], limits)
            elif isinstance(statement, model.Constrain):
                self._constraints[statement.component] += [
                    self._limit(it, read) for it in statement.conversions
                ]
                self._pending_displays[statement.component] += statement.displays
            elif isinstance(statement, model.Unconstrain):
                self._release(statement.component)
            elif isinstance(statement, model.Display):
                self.displays.append(statement.text)

    def _include(self, include: Include, parent: Variant, read: Read) -> None:
        quantity = include.quantity
        if isinstance(quantity, Conversion):
            amounts = self._limit(quantity, read).values
            if amounts is None:
                self._skip([include], parent)
                return
            if not isinstance(amounts[0], exact.Number) or amounts[0] < 0:
                raise self._invalid(
                    f"the quantity of {include.component} would be {spelled(amounts[0])}", quantity.source
                )
            quantity = amounts[0]
        if quantity is not None and not quantity:
            return
        self.displays += include.displays
        component: Variant | str | None = include.component
        if place := parent.place.children.get(include.segment):
            component = self._instance(
                place, [self._limit(it, read, direct=True) for it in include.conversions]
            )
        if component is not None:
            translations, own = (
                self._family.translations,
                None if isinstance(component, str) else component.translated,
            )
            factor = translations.factor(parent.item, include, quantity, own)
            parent.links.append(Link(translations.line(include, own), component, quantity, factor))
            if self._on_link and parent.place.parent is None:
                self._on_link(parent.links[-1])

    def _limit(self, conversion: Conversion, read: Read, direct: bool = False) -> Limit:
        try:
            return Limit(conversion.attribute, convert(conversion, read), conversion.source, direct)
        except _Undecided:
            return Limit(conversion.attribute, None, conversion.source, direct)
        except Fault as fault:
            raise self._invalid(str(fault), conversion.source) from None

    def _value(self, expr: Expr, read: Read, source: Source) -> Any:
        try:
            return evaluate(expr, read)
        except _Undecided:
            return _UNKNOWN
        except Fault as fault:
            raise self._invalid(str(fault), source) from None

    def _holds(self, rule: Rule, read: Read) -> Any:
        return self._value(Expr("and", (rule.condition,)), read, rule.source)

    def _enforce(self, rules: Iterable[Rule], read: Read) -> None:
        for rule in rules:
            if not self._holds(rule, read):
                facts: dict[str, None] = {}
                for leaf in rule.condition.leaves():
                    if leaf.op != "const" and (value := self._value(leaf, read, rule.source)) is not _UNKNOWN:
                        name = f"total({leaf.args[0]})" if leaf.op == "total" else "'s ".join(leaf.args)
                        facts[f"{name} = {spelled(value)}"] = None
                raise self._invalid(
                    f"{', '.join(list(facts)[::-1][:12]) or 'this'} is not allowed", rule.source
                )

    def _read(self, variant: Variant, leaf: Expr) -> Value:
        op, args = leaf
        if op == "own":
            value = variant.values.get(args[0])
        elif op == "total":
            value = _UNKNOWN if self._open or self._skipped else total(self._family, variant, args[0])
        else:
            item, name = args
            if item == MASTER and self._family.master:
                values = self._latest.setdefault(MASTER, {})
                if name not in values:
                    self.displays += self._pending_displays.get(MASTER, ())
                    values[name] = self._decide(
                        self._family.master.parameters[name], self._constraints[MASTER]
                    )
            value = self._latest.get(item, {}).get(name)
            if (item, name) in variant.place.shaping:
                variant.seen.append((f"{item}'s {name}", value))
        if value is _UNKNOWN:
            raise _Undecided
        return value

    def _skip(self, block: Iterable[Statement], variant: Variant) -> None:
        """Whether these run is open, so forget all that they could change."""
        self._skipped = True
        waiting, met = [(block, variant.values)], set()
        while waiting:
            block, values = waiting.pop()
            for statement, _ in model.statements(block):
                if isinstance(statement, model.Ask):
                    values[statement.attribute.name] = _UNKNOWN
                elif isinstance(statement, model.Constrain | model.Unconstrain):
                    self._doubtful.add(statement.component)
                    if isinstance(statement, model.Unconstrain):
                        self._release(statement.component)
                elif isinstance(statement, Include) and statement.component not in met:
                    met.add(statement.component)
                    if item := self._family.items.get(statement.component):
                        names = [*(it.name for it in item.attributes), *(name for name, _, _ in item.derived)]
                        self._latest[item.name] = dict.fromkeys(names, _UNKNOWN)
                        waiting.append((item.body, self._latest[item.name]))

    def _release(self, component: str) -> None:
        self._constraints.pop(component, None)
        self._pending_displays.pop(component, None)

    def _invalid(self, message: str, *sources: Source) -> SpecificationError:
        defaults = ", ".join(f"{it.name}={spelled(self.decided[it])}" for it in self._defaulted[:10])
        rules = "; ".join(map(str, dict.fromkeys(sources)))
        return SpecificationError(
            f"{message} ({rules})" + (f". Defaults used: {defaults}" if defaults else "")
        )


def total(family: Family, variant: Variant, name: str) -> Number:
    """A figure accumulated over one of a variant: its own, and its components' times their quantities."""
    if name not in variant.totals:
        variant.totals[name] = _total(family, variant, name)
    return variant.totals[name]


def _total(family: Family, variant: Variant, name: str) -> Number:
    own = variant.values.get(name)
    found = family.figure(variant.translated, name) if own is None and variant.translated else None
    if found is None:
        found = (family.figure(variant.item, name) or ZERO) if own is None else number(own)
        if (ratio := family.translations.counting(variant.item, variant.translated).ratio) != 1:
            found = exact.product(found, exact.from_fraction(1 / ratio))
    with exact.unrounded():
        if variant.translated and not variant.links:
            column = family.contents.matrix.column(variant.translated)
            return sum((family.plain_total(part, name) * count for part, count in column.items()), found)
        for _, component, _, factor in variant.links:
            if factor:
                below = (
                    family.plain_total(component, name)
                    if isinstance(component, str)
                    else total(family, component, name)
                )
                found += below * factor
    return found
