"""Sections of N: some parts, with all that is under them or all that is above. Totals are worked out on one."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from itertools import repeat
from operator import mul
from typing import Protocol

from ecstore.projections.level_order import level_order
from ecstore.projections.part_data import PartData
from ecstore.values.exact import ZERO, Number, unrounded

Columns = dict[str, dict[str, Number]]


class Section(Protocol):
    """Some parts and the lines between them. Figures come back in the order of `parts`, and a vector names no other."""

    parts: list[str]  # by number
    as_required: list[tuple[str, str]]  # the parent and component of each line without a quantity

    def exploded(self, vector: Mapping[str, Number]) -> list[Number]:
        """R = T·V, as R = V + N·R: one pass down, in level order."""

    def imploded(self, vector: Mapping[str, Number]) -> list[Number]:
        """R = V·T, as R = V + R·N: one pass up, in reverse level order."""

    def accumulated(self, field: str) -> list[Number]:
        """`imploded`, for cost or labor."""

    def details_without(self, field: str) -> list[str]:
        """The parts that have no line here, and no value for cost or labor."""

    def over(self, parts: Collection[str]) -> set[str]:
        """These parts, and those above them."""


class Walked:
    """A section in dictionaries, which costs nothing for the parts outside it."""

    def __init__(
        self, parts: Iterable[str], columns: Columns, as_required: list[tuple[str, str]], data: PartData
    ) -> None:
        self._data = data
        self.parts = sorted(parts)
        self.as_required = as_required
        among = {parent: [*filter(columns.__contains__, column)] for parent, column in columns.items()}
        self._columns = {parent: columns[parent] for parent in level_order(among)}

    def exploded(self, vector: Mapping[str, Number]) -> list[Number]:
        result = self._start(vector)
        with unrounded():
            for parent, column in self._columns.items():
                amount = result[parent]
                for component, quantity in column.items():
                    result[component] += quantity * amount
        return list(result.values())

    def imploded(self, vector: Mapping[str, Number]) -> list[Number]:
        result = self._start(vector)
        with unrounded():
            for parent, column in reversed(self._columns.items()):
                below = map(result.__getitem__, column)
                result[parent] = sum(map(mul, below, column.values()), result[parent])
        return list(result.values())

    def accumulated(self, field: str) -> list[Number]:
        if field not in self._data.fields:
            return [ZERO] * len(self.parts)
        return self.imploded({part: Decimal(self._data.cell(part, field)[0] or 0) for part in self.parts})

    def details_without(self, field: str) -> list[str]:
        return [part for part in self.parts if not (part in self._columns or self._data.cell(part, field)[0])]

    def over(self, parts: Collection[str]) -> set[str]:
        found = set(parts)
        for parent, column in reversed(self._columns.items()):
            if not found.isdisjoint(column):
                found.add(parent)
        return found

    def _start(self, vector: Mapping[str, Number]) -> dict[str, Number]:
        return dict(zip(self.parts, map(vector.get, self.parts, repeat(ZERO)), strict=True))
