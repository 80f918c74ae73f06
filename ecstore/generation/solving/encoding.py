"""A family as clauses: run.py's run, made once for all specifications, with a guard on each statement.

The solutions are the valid variants, one each. An `any` attribute that nothing limits takes a few sample values,
or else the opaque one. So a solution without doubt is a variant, and where there is no solution there is none.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from ecstore.errors import InputError
from ecstore.generation.family import Family, Parameter, Place, inherited_from
from ecstore.generation.language import model
from ecstore.generation.language.evaluation import stored
from ecstore.generation.language.model import Conversion, Expr, Include, Rule, Source, Statement, Value
from ecstore.generation.solving.circuit import FALSE, TRUE, Circuit, Clause
from ecstore.generation.solving.figures import Figures, Instance, Line
from ecstore.generation.solving.symbols import OPAQUE, UNDEFINED, Cases, Path, Symbol, Symbols, literals_of
from ecstore.values import exact
from ecstore.values.definitions import MASTER

MOST_VARIABLES = 3_000_000
_SAMPLES = 8


class Limit(NamedTuple):
    attribute: str
    active: int
    allowed: Cases  # several may hold at once
    source: Source
    direct: bool = False  # from the include, as opposed to a constraint


class Handover(NamedTuple):
    """An include's or a constraint's conversion rules, with the head of the component that they must satisfy."""

    source: Source
    parent: Instance
    reached: int
    entered: int  # reached, with a quantity above 0
    size: int  # the variables up to this one were there before it
    rules: range


class Encoding:
    def __init__(self, family: Family, samples: Mapping[Parameter, Value]) -> None:
        self.circuit = Circuit()
        self.symbols = Symbols(self.circuit, self._read, self._forbid)
        self.figures = Figures(family, self.circuit, self.symbols)
        self.rules: list[tuple[Source, Clause]] = []
        self.values: dict[Parameter, Cases] = {}  # in run order. None holds where a parameter does not apply
        self.loose: set[Parameter] = set()  # those that inherit from something that may be undefined
        self.uses: defaultdict[str, list[int]] = defaultdict(list)  # the lines of each component
        self.handovers: list[Handover] = []
        self.constrained: set[int] = set()  # the rules, by index, that come from constraints
        self.own_rules: defaultdict[Instance, list[int]] = defaultdict(
            list
        )  # late ones on its attributes alone
        self._family = family
        self._samples = samples
        self._visits: defaultdict[Parameter, list[tuple[int, Cases]]] = defaultdict(list)
        self._latest: defaultdict[str, list[Instance]] = defaultdict(list)
        self._stack: dict[Place, Instance] = {}
        self._constraints: defaultdict[str, list[Limit]] = defaultdict(list)
        self._source = Source(family.root.item.name, 0, 0, "")
        self.root = self._instance(family.root, TRUE, [])[0]
        if empty := family.root.item.empty:
            self._source = empty.source
            self._forbid(None, -self.root.present)
        for parameter in dict.fromkeys([*self._visits, *family.parameters]):
            self.values[parameter] = dict.fromkeys(parameter.attribute.values or (), FALSE) | self._met(
                parameter
            )
        self.sure = -self.circuit.any(self.symbols.doubts)

    def clauses(self) -> list[Clause]:
        return [*self.symbols.structure, *(clause for _, clause in self.rules)]

    def master_literals(self) -> list[int]:
        parameters = self._family.master.parameters.values() if self._family.master else ()
        return [
            it for parameter in parameters for _, cases in self._visits[parameter] for it in cases.values()
        ]

    def _met(self, parameter: Parameter) -> Cases:
        visits = self._visits[parameter]
        if len(visits) == 1:
            return visits[0][1]
        return self.symbols.gathered(pair for _, cases in visits for pair in cases.items())

    def _forbid(self, path: Path, literal: int) -> None:
        if literal != FALSE:
            unless = tuple(-it for it in literals_of(path) if it != TRUE)
            self.rules += [(self._source, clause) for clause in self.circuit.clauses(unless, -literal)]

    def _instance(self, place: Place, guard: int, limits: list[Limit]) -> tuple[Instance, int]:
        """With the number of rules there were once its head had been checked."""
        item, circuit = place.item, self.circuit
        if circuit.size > MOST_VARIABLES:
            raise InputError(
                f"{self._family.root.item.name} is too large to solve, at {place.path}; "
                "include a component once, with conversion rules, rather than in each alternative of a case"
            )
        instance = self._current = self._stack[place] = Instance(place, guard, guard)
        self._latest[item.name].append(instance)
        limits = [*limits, *self._constraints[item.name]]
        for attribute in item.attributes:
            instance.values[attribute.name] = self._decide(place.parameters[attribute.name], guard, limits)
        for name, expr, self._source in item.derived:
            instance.values[name] = self.symbols.value(expr, (guard, None))
        for rule in item.early_rules:
            self._forbid((guard, None), -self._holds(rule, guard))
        head = len(self.rules)
        if item.empty:
            guard = instance.present = circuit.both(guard, -self._holds(item.empty, guard))
        self._block(item.body, guard, instance, limits)
        rows: list[tuple[str | None, int]] = []
        unmatched = guard
        for number, rule in item.numbers:
            holds = self._holds(rule, unmatched)
            rows.append((number, circuit.both(unmatched, holds)))
            unmatched = circuit.both(unmatched, -holds)
        instance.numbers = self.symbols.gathered([*rows, (None, unmatched)])
        for rule in item.late_rules:
            first = len(self.rules)
            self._forbid((guard, None), -self._holds(rule, guard))
            if all(leaf.op in ("own", "const") for leaf in rule.condition.leaves()):
                self.own_rules[instance] += range(first, len(self.rules))
        del self._stack[place]
        return instance, head

    def _holds(self, rule: Rule, guard: int) -> int:
        self._source = rule.source
        return self.symbols.truth(rule.condition, (guard, None))

    def _decide(self, parameter: Parameter, guard: int, limits: Iterable[Limit]) -> Cases:
        attribute, circuit, source = parameter.attribute, self.circuit, self._source
        own = [limit for limit in limits if limit.attribute == attribute.name]
        inherits = attribute.inherited and not any(limit.direct for limit in own)
        if inherits and (above := inherited_from(parameter.place, attribute.name)):
            handed = self.symbols.cases(
                self._stack[above].values.get(attribute.name, UNDEFINED), (guard, None)
            )
            own.append(Limit(attribute.name, -handed.get(None, FALSE), handed, attribute.source, True))
            if None in handed:
                self.loose.add(parameter)
        cases = self._one_of(attribute.values or self._candidates(parameter, own), guard)
        if OPAQUE in cases:
            self.symbols.doubts.append(cases[OPAQUE])
        for limit in own:
            self._source, first = limit.source, len(self.rules)
            for value, literal in cases.items():
                allowed = circuit.either(limit.allowed.get(value, FALSE), limit.allowed.get(OPAQUE, FALSE))
                self._forbid((literal, (limit.active, None)), -allowed)
            if not limit.direct:
                self.constrained.update(range(first, len(self.rules)))
        self._visits[parameter].append((guard, cases))
        self._source = source
        return cases

    def _candidates(self, parameter: Parameter, limits: list[Limit]) -> list[Value]:
        """For an `any` attribute: what its limits may allow, and samples in case none is in force."""
        found = [self._samples.get(parameter), *(value for limit in limits for value in limit.allowed)]
        if not any(limit.active == TRUE for limit in limits) or all(it is None for it in found):
            leaves = (leaf for expr in model.expressions(parameter.place.item) for leaf in expr.leaves())
            named = list(dict.fromkeys(stored(leaf.args[0]) for leaf in leaves if leaf.op == "const"))
            found += [parameter.attribute.default, *named[:_SAMPLES], Decimal(1), OPAQUE]
        return [value for value in dict.fromkeys(found) if value is not None]

    def _one_of(self, values: Sequence[Value], guard: int) -> Cases:
        circuit = self.circuit
        if len(values) == 1:
            return {values[0]: guard}
        if len(values) == 2 and guard == TRUE:
            first = circuit.variable()
            return {values[0]: first, values[1]: -first}
        literals = [circuit.variable() for _ in values]
        self.symbols.structure += [(-guard, *literals), *((-it, guard) for it in literals)]
        self.symbols.structure += circuit.clauses((), -circuit.at_least(literals, 2))
        return dict(zip(values, literals, strict=True))

    def _block(self, block: Sequence[Statement], guard: int, instance: Instance, limits: list[Limit]) -> None:
        circuit, symbols = self.circuit, self.symbols
        for statement in block if guard != FALSE else ():
            if isinstance(statement, Include):
                self._include(statement, guard, instance)
            elif isinstance(statement, model.Case):
                self._source, rest = statement.source, guard
                subject = symbols.cases(symbols.value(statement.subject, (guard, None)), (guard, None))
                for values, branch in statement.alternatives:
                    wanted = set(map(stored, values))
                    taken = circuit.any(literal for value, literal in subject.items() if value in wanted)
                    guess = circuit.both(rest, symbols.either_way(subject.get(OPAQUE, FALSE)))
                    taken = circuit.either(circuit.both(guard, taken), guess)
                    self._block(branch, taken, instance, limits)
                    rest = circuit.both(rest, -taken)
                self._block(statement.otherwise, rest, instance, limits)
            elif isinstance(statement, model.Ask):
                name = statement.attribute.name
                asked = self._decide(instance.place.parameters[name], guard, limits)
                when = TRUE if guard == instance.entered else guard
                instance.values[name] = symbols.selected(
                    when, asked, instance.values.get(name, UNDEFINED), None
                )
            elif isinstance(statement, model.Constrain):
                size, first = circuit.size, len(self.rules)
                self._constraints[statement.component] += [
                    self._limit(it, guard) for it in statement.conversions
                ]
                if len(self.rules) > first:
                    rules = range(first, len(self.rules))
                    self.handovers.append(Handover(self.rules[first][0], instance, guard, guard, size, rules))
            elif isinstance(statement, model.Unconstrain):
                self._constraints[statement.component] = [
                    it._replace(active=active)
                    for it in self._constraints[statement.component]
                    if (active := circuit.both(it.active, -guard)) != FALSE
                ]

    def _include(self, include: Include, reached: int, parent: Instance) -> None:
        circuit, guard, component = self.circuit, reached, None
        size, first = circuit.size, len(self.rules)
        if isinstance(include.quantity, Conversion):
            quantity = self._quantity(include.quantity, guard)
            valid = [it for it in quantity if it is OPAQUE or (isinstance(it, exact.Number) and it >= 0)]
            self._forbid((guard, None), circuit.any(quantity[it] for it in quantity.keys() - valid))
            quantity = {it: quantity[it] for it in valid}
            dropped = circuit.either(
                quantity.get(0, FALSE), self.symbols.either_way(quantity.get(OPAQUE, FALSE))
            )
            guard = circuit.both(guard, -dropped)
        else:
            quantity, guard = {include.quantity: TRUE}, FALSE if include.quantity == 0 else guard
        last, entered = len(self.rules), guard
        if guard != FALSE and (place := parent.place.children.get(include.segment)):
            limits = [self._limit(it, guard)._replace(active=TRUE, direct=True) for it in include.conversions]
            component, last = self._instance(place, guard, limits)
            self._current, guard = parent, component.present
        if last > first:
            self.handovers.append(
                Handover(include.source, parent, reached, entered, size, range(first, last))
            )
        parent.lines.append(Line(guard, include, component, quantity))
        self.uses[include.component].append(guard)

    def _rows(self, conversion: Conversion, guard: int) -> list[tuple[int, list[Cases], Cases]]:
        """Each rule: where it applies, its options, and the values that they come to. See evaluation.convert."""
        circuit, symbols, path = self.circuit, self.symbols, (guard, None)
        self._source, rows = conversion.source, []
        tests = [symbols.truth(condition, path) if condition else FALSE for condition, _ in conversion.rules]
        for when, (condition, options) in zip(tests, conversion.rules, strict=True):
            when = when if condition else -circuit.any(tests)
            values = [symbols.cases(symbols.value(it, (when, path)), (when, path)) for it in options]
            rows.append((when, values, symbols.gathered(pair for it in values for pair in it.items())))
        if all(condition for condition, _ in conversion.rules):
            self._forbid(path, -circuit.any(tests))
        for (one, _, these), (other, _, those) in combinations(rows, 2):
            agree = circuit.all(
                circuit.same(these.get(it, FALSE), those.get(it, FALSE)) for it in these | those
            )
            known = circuit.both(-these.get(OPAQUE, FALSE), -those.get(OPAQUE, FALSE))
            self._forbid((one, (other, path)), circuit.both(known, -agree))
        return rows

    def _limit(self, conversion: Conversion, guard: int) -> Limit:
        allowed = self.symbols.gathered(
            (value, self.circuit.both(when, literal))
            for when, _, values in self._rows(conversion, guard)
            for value, literal in values.items()
        )
        return Limit(conversion.attribute, guard, allowed, conversion.source)

    def _quantity(self, conversion: Conversion, guard: int) -> Cases:
        found: Symbol = {}
        for when, (amount,), _ in reversed(self._rows(conversion, guard)):
            found = self.symbols.selected(when, amount, found, None)
        return self.symbols.cases(found, None)

    def _read(self, leaf: Expr, path: Path) -> Symbol:
        op, args = leaf
        if op == "own":
            return self._current.values.get(args[0], UNDEFINED)
        if op == "total":
            total, fault = self.figures.total(self._current, args[0])
            self._forbid(path, fault)
            return total
        item, name = args
        if item == MASTER and self._family.master:
            parameter = self._family.master.parameters[name]
            before = self.circuit.any(guard for guard, _ in self._visits[parameter])
            if (first := self.circuit.all([*literals_of(path), -before])) != FALSE:
                self._decide(parameter, first, self._constraints[MASTER])
            return self._met(parameter)
        found: Symbol = UNDEFINED
        for instance in self._latest[item]:
            entered = TRUE if self._stack.get(instance.place) is instance else instance.entered
            found = self.symbols.selected(entered, instance.values.get(name, UNDEFINED), found, path)
        return found
