"""One encoding of a family, with the solvers that are kept between questions."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property

from ecstore.errors import InputError, NotFoundError
from ecstore.generation.family import Family, Parameter
from ecstore.generation.language.model import Source, Value, spelled
from ecstore.generation.solving.circuit import FALSE
from ecstore.generation.solving.encoding import Encoding
from ecstore.generation.solving.optimising import least
from ecstore.generation.solving.pieces import Consequences
from ecstore.generation.solving.search import Clock, Holds, Search
from ecstore.generation.solving.sums import Sum, Whole
from ecstore.generation.solving.symbols import OPAQUE
from ecstore.values.fields import NUMERIC_FIELDS
from ecstore.values.spelling import near


class Problem:
    def __init__(self, family: Family, samples: Mapping[Parameter, Value]) -> None:
        self.encoding = encoding = Encoding(family, samples)
        self.circuit, self.values, self.sure = encoding.circuit, encoding.values, encoding.sure
        self.free = {it: None for it in self.values if not it.bound or it in encoding.loose}
        self.literals = [it for cases in self.values.values() for it in cases.values()]
        self.used = {part: self.circuit.any(lines) for part, lines in encoding.uses.items()}
        self._family = family
        self._clauses = encoding.clauses()
        self._figures: dict[str, tuple[Sum, int]] = {}

    @cached_property
    def search(self) -> Search:
        return self.new_search()

    @cached_property
    def consequences(self) -> Consequences:
        applies = (self.applies(it) for it in self.values if it.attribute.values is None)
        return Consequences(
            self.circuit, self._clauses, [*self.literals, *self.used.values(), *applies, self.sure]
        )

    def new_search(self, facts: Iterable[int] = ()) -> Search:
        return Search(self.circuit, [*self._clauses, *((it,) for it in facts)], self.literals)

    def applies(self, parameter: Parameter) -> int:
        return self.circuit.any(self.values[parameter].values())

    def assumed(self, given: Mapping[Parameter, Value]) -> list[int]:
        return [self.values[parameter].get(value, FALSE) for parameter, value in given.items()]

    def specification(self, holds: Holds, parameters: Iterable[Parameter]) -> dict[str, str]:
        return {
            parameter.name: spelled(value)
            for parameter in parameters
            for value, literal in self.values[parameter].items()
            if holds(literal) and value is not OPAQUE
        }

    def other_than(self, holds: Holds) -> tuple[int, ...]:
        """The clause that a variant is not this one."""
        return tuple({-it if holds(it) else it for it in self.literals}) or (FALSE,)

    def figure(self, name: str, assumed: list[int], clock: Clock) -> Sum:
        if name not in self._figures:
            if name not in (known := self._fields()):
                raise NotFoundError(
                    f"nothing in {self._family.root.item.name} has the field {name}", near(name, known)
                )
            figures, root = self.encoding.figures, self.encoding.root
            self._figures[name] = figures.horizon(root) if name == "lead_time" else figures.total(root, name)
        total, fault = self._figures[name]
        if fault != FALSE and self.search.solve([*assumed, fault], clock):
            raise InputError(f"{name} is not a number in every variant; score on a numeric field")
        return total

    def conflicting_rules(self, assumed: list[int], clock: Clock) -> list[Source]:
        search, selectors = self._selective
        needed = set(search.minimal(assumed, list(selectors.values()), clock))
        return [source for source, selector in selectors.items() if selector in needed]

    def fewest_to_drop(self, kept: list[int], assumed: list[int], clock: Clock) -> list[int]:
        """Among equally few, later ones go. Nothing, if dropping them all is no help."""
        count = len(assumed)
        whole = Whole(
            self.circuit,
            Sum(tuple({-it: Fraction(count * count + count - turn)} for turn, it in enumerate(assumed))),
        )
        holds, proven = least(self.new_search([*kept, self.sure]), whole, (), clock)
        if not proven:
            clock.tick()
        return [it for it in assumed if holds and not holds(it)]

    def _fields(self) -> set[str]:
        """A misspelt field would otherwise score 0 everywhere."""
        derived = (name for item in self._family.items.values() for name, _, _ in item.derived)
        attributes = (it.attribute.name for it in self.values)
        return {*NUMERIC_FIELDS, *self._family.contents.state.part_data.fields, *derived, *attributes}

    @cached_property
    def _selective(self) -> tuple[Search, dict[Source, int]]:
        """Here a rule is in force only while its selector is assumed."""
        rules = self.encoding.rules
        selectors = {source: self.circuit.variable() for source in dict.fromkeys(it for it, _ in rules)}
        clauses = [(-selectors[source], *clause) for source, clause in rules]
        return Search(self.circuit, [*self.encoding.symbols.structure, *clauses]), selectors
