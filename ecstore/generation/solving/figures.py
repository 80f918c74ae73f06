"""What a numeric field comes to over an instance, for all specifications at once."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ecstore.generation.family import Family, Place
from ecstore.generation.language.model import Include
from ecstore.generation.solving.circuit import FALSE, TRUE, Circuit
from ecstore.generation.solving.sums import Sum, added, multiplied, term_of
from ecstore.generation.solving.symbols import OPAQUE, UNDEFINED, Cases, Symbol, Symbols
from ecstore.projections.level_order import level_order, reach
from ecstore.values import exact
from ecstore.values.exact import ZERO, Number

Scales = list[tuple[int, Fraction]]
"""Factors, each with the literal that holds where it applies."""


class Line(NamedTuple):
    present: int
    include: Include
    component: "Instance | None"  # None for a plain part
    quantity: Cases


@dataclass(eq=False)
class Instance:
    """One way of reaching a place. Its values mean something only where it is entered."""

    place: Place
    entered: int
    present: int  # entered, and not an empty specialty
    values: dict[str, Symbol] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)
    numbers: dict[str | None, int] = field(
        default_factory=dict
    )  # by the translation table; None if no row holds


class Figures:
    """Each figure is 0 where its instance is not present."""

    def __init__(self, family: Family, circuit: Circuit, symbols: Symbols) -> None:
        self._family = family
        self._circuit = circuit
        self._symbols = symbols
        self._horizons: dict[str, Number] = {}

    def total(self, instance: Instance, name: str) -> tuple[Sum, int]:
        """As running.total, with the literal that holds where some value of the field is not a number."""
        family, circuit, item = self._family, self._circuit, instance.place.item.name
        countings = [(when, family.translations.counting(item, it)) for it, when in instance.numbers.items()]
        own, fault = self._own(instance, name, [(when, 1 / it.ratio) for when, it in countings])
        sums, faults = [own], [fault]
        bought = [
            (when, Fraction(family.plain_total(number, name)) - Fraction(family.figure(number, name) or 0))
            for number, when in self._bought(instance)
        ]
        sums.append(Sum((term_of(circuit, bought),)))
        for present, include, component, quantity in instance.lines:
            numbers = component.numbers if component and component.place.item.numbers else {None: TRUE}
            amounts = (
                (circuit.both(literal, when), family.translations.factor(item, include, it, number))
                for it, literal in quantity.items()
                if isinstance(it, exact.Number)
                for number, when in numbers.items()
            )
            factor = term_of(circuit, ((when, Fraction(amount or 0)) for when, amount in amounts))
            if component:
                below, fault = self.total(component, name)
            else:
                amount = Fraction(family.plain_total(include.component, name))
                below, fault = Sum((term_of(circuit, [(present, amount)]),)), FALSE
            vague = circuit.both(present, quantity.get(OPAQUE, FALSE)) if any(below.terms) else FALSE
            line = self._scaled(
                multiplied(circuit, below, factor), [(when, it.share) for when, it in countings]
            )
            sums.append(Sum(line.terms, circuit.either(below.opaque, vague)))
            faults.append(circuit.both(fault, circuit.any(factor)))
        total = added(circuit, sums)
        return total._replace(terms=tuple(filter(None, total.terms))), circuit.any(faults)

    def horizon(self, instance: Instance) -> tuple[Sum, int]:
        """Its own lead time, plus the longest horizon among its components. A phantom assembly has none."""
        circuit, symbols, path = self._circuit, self._symbols, (instance.present, None)
        own, fault = self._own(instance, "lead_time", [])
        real = circuit.any(
            when
            for number, when in instance.numbers.items()
            if not self._phantom(number, instance.place.item.name)
        )
        column = self._family.contents.matrix.column
        made = [
            *(it.present for it in instance.lines),
            *(when for it, when in self._bought(instance) if column(it)),
        ]
        own = multiplied(circuit, own, {circuit.either(real, -circuit.any(made)): Fraction(1)})
        faults = [fault]
        below = [self._fixed(when, self._longest_under(number)) for number, when in self._bought(instance)]
        for present, include, component, _ in instance.lines:
            if component:
                inner, fault = self.horizon(component)
                faults.append(fault)
            else:
                inner = self._fixed(present, self._plain_horizon(include.component))
            below.append(inner)
        longest = symbols.cases(symbols.applied("max", [{ZERO: TRUE}, *below], path), path)
        return added(circuit, (own, symbols.sum(longest, path))), circuit.any(faults)

    def _own(self, instance: Instance, name: str, per_unit: Scales) -> tuple[Sum, int]:
        """`per_unit` turns a figure of the item into one of each part that it may become."""
        circuit, present, figure = self._circuit, instance.present, self._family.figure
        value = instance.values.get(name, UNDEFINED)
        if isinstance(value, Sum):
            terms = self._scaled(multiplied(circuit, value, {present: Fraction(1)}), per_unit).terms
            return Sum(terms, circuit.both(present, value.opaque)), FALSE
        cases = [
            (circuit.both(present, value[it]), Fraction(it)) for it in value if isinstance(it, exact.Number)
        ]
        translated = []
        for number, when in instance.numbers.items() if None in value else ():
            if number and (found := figure(number, name)) is not None:
                translated.append((circuit.both(when, value[None]), Fraction(found)))
            else:
                cases.append(
                    (circuit.both(when, value[None]), Fraction(figure(instance.place.item.name, name) or 0))
                )
        fault = circuit.both(present, circuit.any(value[it] for it in value if isinstance(it, str)))
        terms = self._scaled(Sum((term_of(circuit, cases),)), per_unit).terms
        terms += (term_of(circuit, translated),) if translated else ()
        return Sum(terms, circuit.both(present, value.get(OPAQUE, FALSE))), fault

    def _scaled(self, total: Sum, scales: Scales) -> Sum:
        if all(scale == 1 for _, scale in scales):
            return total
        return multiplied(self._circuit, total, term_of(self._circuit, scales))

    def _bought(self, instance: Instance) -> Iterator[tuple[str, int]]:
        """A translated number without generated lines is a part with whatever lines it has."""
        bare = -self._circuit.any(line.present for line in instance.lines)
        return (
            (number, self._circuit.both(when, bare)) for number, when in instance.numbers.items() if number
        )

    def _fixed(self, when: int, amount: Number) -> Sum:
        return Sum((term_of(self._circuit, [(when, Fraction(amount))]),))

    def _phantom(self, *parts: str | None) -> bool:
        cell = self._family.contents.state.part_data.cell
        return any(part and cell(part, "phantom")[0] for part in parts)

    def _components(self, part: str) -> list[str]:
        return list(self._family.contents.matrix.column(part))

    def _longest_under(self, part: str) -> Number:
        return max(map(self._plain_horizon, self._components(part)), default=ZERO)

    def _plain_horizon(self, part: str) -> Number:
        known = self._horizons
        if part not in known:
            with exact.unrounded():
                for it in reversed(
                    level_order(reach([part], lambda it: () if it in known else self._components(it)))
                ):
                    if it not in known:
                        own = (
                            None
                            if self._phantom(it) and self._components(it)
                            else self._family.figure(it, "lead_time")
                        )
                        known[it] = self._longest_under(it) + (own or ZERO)
        return known[part]
