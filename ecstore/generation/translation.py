"""A variant that a translation table numbers is a part in its own right, with its own unit and batch.

What is written for the generic item is in the item's unit. It is converted here, for runs and the solver alike.
"""

from fractions import Fraction
from typing import NamedTuple

from ecstore.errors import InputError
from ecstore.generation.language.model import Include
from ecstore.projections.contents import Contents
from ecstore.values.exact import Number
from ecstore.values.units import factor


class Counting(NamedTuple):
    ratio: Fraction  # how many of the translated part make one of its item
    batch: Fraction  # how many of the part its generated lines make: its own batch, or else its item's
    share: Fraction  # of the lines of one item, what one of the part takes


AS_ITS_ITEM = Counting(Fraction(1), Fraction(1), Fraction(1))


class Translations:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._countings: dict[tuple[str, str], Counting] = {}

    def counting(self, item: str, number: str | None) -> Counting:
        """Raises InputError if the two units do not convert."""
        if number is None:
            return AS_ITS_ITEM
        if (item, number) not in self._countings:
            written, own = self._data(item, "unit"), self._data(number, "unit")
            ratio = factor(written, own) if written and own else 1
            if ratio is None:
                raise InputError(
                    f"{item} is counted in {written}, which does not convert to {own}, the unit of {number}"
                )
            usual = Fraction(self._data(item, "batch") or 1)
            batch = Fraction(self._data(number, "batch") or usual * ratio)
            self._countings[item, number] = Counting(Fraction(ratio), batch, usual / batch)
        return self._countings[item, number]

    def line(self, include: Include, number: str | None) -> Include:
        """An include as a line of the part that its component has become. It names the unit that it was written in."""
        if self.counting(include.component, number).ratio == 1 or "unit" in include.fields:
            return include
        return include._replace(fields={**include.fields, "unit": self._data(include.component, "unit")})

    def factor(
        self, parent: str, include: Include, quantity: Number | None, number: str | None
    ) -> Number | None:
        """How many of the component, in its own unit, one `parent` takes."""
        if number is None or not self._data(number, "unit"):
            return self._contents.matrix.scaled(parent, include.component, quantity, include.fields)
        return self._contents.matrix.scaled(parent, number, quantity, self.line(include, number).fields)

    def _data(self, part: str, field: str) -> str:
        value, _ = self._contents.state.part_data.cell(part, field)
        return value
