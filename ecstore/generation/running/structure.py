"""What a Generated holds, as the rest of ecstore reads it. None of this is public."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from itertools import count

from ecstore.errors import SpecificationError
from ecstore.generation.family import Family, Parameter
from ecstore.generation.language.model import Value
from ecstore.generation.running.variants import Link, Variant
from ecstore.projections.level_order import level_order
from ecstore.projections.lines import Line, Step
from ecstore.values.exact import Number

NumberedLinks = list[tuple[str, Link]]
"""A variant's links, each with the part number that it leads to."""


class ResultStructure:
    """The variants of one run, by part number, and the lines between them."""

    def __init__(self, family: Family, root: Variant, decided: Mapping[Parameter, Value], scope: str) -> None:
        self.family = family
        self.root = root
        self.decided = decided  # every parameter that applies, bound or not
        self.scope = scope
        self.number = root.number(scope)

    @cached_property
    def variants(self) -> dict[str, Variant]:
        """By number, in the order generated."""
        variants, _ = self._numbered
        return variants

    @cached_property
    def links(self) -> dict[str, NumberedLinks]:
        """By the number of their variant."""
        _, links = self._numbered
        return links

    @cached_property
    def order(self) -> list[str]:
        """The numbers of the variants, in level order."""
        variants = self.variants
        return level_order(
            {
                number: [below for below, _ in links if below in variants]
                for number, links in self.links.items()
            }
        )

    @property
    def ratio(self) -> Fraction:
        """How many of the product, in the unit of its number, make one of its item."""
        return self.family.translations.counting(self.root.item, self.root.translated).ratio

    def below(self, number: str, segment: str) -> str:
        """The part number that one line of a variant leads to."""
        return next(below for below, link in self.links[number] if link.include.segment == segment)

    def steps(self, number: str) -> list[Step]:
        """The lines of a variant, or of a plain part under one."""
        if number not in self.variants or not self.links[number]:
            translated = number not in self.variants or self.variants[number].translated
            return self.family.contents.down(number) if translated else []
        self.order  # noqa: B018 - refuses a translation table that makes a cycle
        steps, taken = [], set()
        for below, (include, _, quantity, factor) in self.links[number]:
            positions = (
                f"{include.position}#{repeat}" if repeat > 1 else include.position for repeat in count(1)
            )
            position = next(it for it in positions if (below, it) not in taken)
            taken.add((below, position))
            steps.append((below, Line(number, below, position, quantity, dict(include.fields)), factor))
        return steps

    @cached_property
    def _numbered(self) -> tuple[dict[str, Variant], dict[str, NumberedLinks]]:
        found: dict[str, Variant] = {}
        linked: dict[str, NumberedLinks] = {}
        waiting = [(self.number, self.root)]
        while waiting:
            number, variant = waiting.pop()
            links = [
                (it.component if isinstance(it.component, str) else it.component.number(self.scope), it)
                for it in variant.links
            ]
            if number in found:
                if variant.translated and _shape(links) != _shape(linked[number]):
                    raise SpecificationError(
                        f"the translation table of {variant.item} gives two different variants the number {number}"
                    )
                continue
            found[number], linked[number] = variant, links
            waiting += [
                (below, it.component) for below, it in reversed(links) if isinstance(it.component, Variant)
            ]
        return found, linked


def _shape(links: NumberedLinks) -> list[tuple[str, Number | None]]:
    return [(below, link.factor) for below, link in links]
