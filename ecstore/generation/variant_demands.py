"""Demands for generic items, as demands for their variants on versions that hold those as plain lines."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ecstore.errors import EcstoreError, IncompleteError, NotFoundError, SpecificationError, located
from ecstore.generation import forecasts
from ecstore.generation.family import Family
from ecstore.generation.generator import leniently
from ecstore.generation.periods import Pieces, delta_in, in_each, pieces_of
from ecstore.generation.running.results import Generated, structure_of
from ecstore.generation.translated_numbers import translated
from ecstore.planning.inputs import Demand
from ecstore.projections.contents import Period
from ecstore.projections.version import Version, contents
from ecstore.values import exact
from ecstore.values.identifications import joined, parted, settings, written
from ecstore.wording import some


class Made(NamedTuple):
    """One specification of an item, over all periods."""

    result: Generated  # on the day of its first demand
    gaps: list[tuple[Period, EcstoreError]]  # where it is no valid product
    group: int


class VariantDemands:
    """On one version. Variants share one extension of it, unless they give one number different lines."""

    def __init__(
        self,
        version: Version,
        periods: Sequence[Period],
        specification: Mapping[str, object],
        mix: forecasts.Shares,
    ) -> None:
        self._version, self._periods, self._specification, self._mix = version, periods, specification, mix
        self._groups: list[Pieces] = []
        self._results: dict[object, list[Generated | EcstoreError]] = {}
        self.made: dict[object, Made] = {}
        self.mixed: set[str] = set()  # the parameters of the mix that some item has

    def split(self, demand: Demand, day: int) -> Iterator[tuple[Demand, Made]]:
        """Into the variants that it stands for. Each has its number, and no version yet."""
        name = (demand.part, None) if demand.part in self._version else parted(demand.part)
        item, own = name[0], name[1] or ""
        if numbered := translated(self._version, item):
            item, own = numbered.item, written(joined(numbered.settings, settings(own)))
        nearest = sorted(range(len(self._periods)), key=partial(self._distance, day))
        quantity = exact.taken(demand.quantity, "quantity")
        for wished, share in forecasts.combinations(self._shares(item, own, nearest)):
            key = (item, own, *wished.items())
            if key not in self._results:
                self._results[key] = in_each(self._periods, partial(self._generate, item, own, wished))
            results = [self._results[key][at] for at in nearest]
            result = next((it for it in results if isinstance(it, Generated)), None)
            if result is None:
                error = next(it for it in results if isinstance(it, EcstoreError))
                combination = ", ".join(f"{name}={value}" for name, value in wished.items())
                if isinstance(error, IncompleteError) and (idle := self._mix.keys() - self.mixed):
                    raise located(
                        error, f"the mix gives shares of {some(sorted(idle))}, which {item} does not have"
                    )
                raise located(
                    error, combination and f"the mix gives {forecasts.percent(share)} to {combination}"
                )
            if (key, result.number) not in self.made:
                self.made[key, result.number] = self._made(self._results[key], result)
            if numbered:
                numbered.confirm(result)
            ratio = 1 if numbered else structure_of(result).ratio
            amount = (
                quantity if share * ratio == 1 else exact.from_fraction(Fraction(quantity) * share * ratio)
            )
            yield demand._replace(part=result.number, quantity=amount), self.made[key, result.number]

    def versions(self, *, phased: bool) -> list[Version]:
        """One for each group."""
        today = self._index(self._version.as_of.toordinal())
        versions = []
        for number, pieces in enumerate(self._groups):
            spans = [
                (it.first, it.last, delta_in(pieces, at)) for at, it in enumerate(self._periods) if phased
            ]
            delta = delta_in(pieces, today, or_nearest=True)
            versions.append(Version(contents(self._version).extended(delta, f"variants {number}", spans)))
        return versions

    def _index(self, day: int) -> int:
        return max(0, bisect_right([it.first for it in self._periods], day) - 1)

    def _distance(self, day: int, at: int) -> int:
        return abs(at - self._index(day))

    def _shares(self, item: str, own: str, nearest: list[int]) -> forecasts.Shares:
        """Those of the mix that the item has a parameter for, and that the demand leaves open."""
        for at in nearest if self._mix else ():
            with suppress(NotFoundError):
                family = Family.of(Version(self._periods[at].contents), item)
                if not family.parameters:
                    continue
                named = {name: family.parameter(name) for name in self._mix if family.may_name(name)}
                given, fixed = family.given(self._specification), family.identified(own)
                for name, parameter in named.items():
                    if parameter in given or list(named.values()).count(parameter) > 1:
                        raise SpecificationError(
                            f"{name} is in the mix, and is given a second time; leave out one"
                        )
                self.mixed.update(named)
                return {name: self._mix[name] for name, it in named.items() if it not in fixed}
        return {}

    def _generate(self, item: str, own: str, wished: Mapping[str, str], version: Version) -> Generated:
        family = Family.of(version, item)
        return leniently(
            family, family.given(self._specification) | family.identified(own), family.given(wished)
        )

    def _made(self, results: list[Generated | EcstoreError], result: Generated) -> Made:
        pieces = pieces_of(self._periods, results, result.number)
        fitting = (
            at
            for at, it in enumerate(self._groups)
            if all(it.get(own, pieces[own]) == pieces[own] for own in pieces)
        )
        if (group := next(fitting, len(self._groups))) == len(self._groups):
            self._groups.append({})
        self._groups[group].update(pieces)
        gaps = [
            (period, it)
            for period, it in zip(self._periods, results, strict=True)
            if isinstance(it, EcstoreError)
        ]
        return Made(result, gaps, group)
