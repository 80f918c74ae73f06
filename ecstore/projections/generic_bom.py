"""The generic BOM of a version: which items have definitions, and how those name other parts."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

from ecstore.deltas import Delta
from ecstore.projections.level_order import reach
from ecstore.projections.state import State
from ecstore.values.definitions import (
    FUNCTION,
    HOLDS,
    MASTER,
    VARIANT_OF,
    Use,
    included,
    is_generic,
    mentions,
)
from ecstore.values.fields import COMPONENT, DEFINITION


class GenericUse(NamedTuple):
    """How a generic item's definition names a part: it includes, becomes, constrains or refers to it."""

    item: str
    use: Use
    part: str


class GenericBom:
    def __init__(self, state: State) -> None:
        self._state = state

    @cached_property
    def texts(self) -> dict[str, str]:
        return self._state.definitions.texts()

    @property
    def functions(self) -> set[str]:
        """They are kept in the PDF, but are no parts."""
        return {name for name in self.texts if name.endswith(FUNCTION)}

    @cached_property
    def items(self) -> set[str]:
        """Those with attributes or a body. On an order's branch, an item that has been generated is plain."""
        cell = self._state.part_data.cell
        return {
            name
            for name, text in self.texts.items()
            if name != MASTER and is_generic(text) and not cell(name, VARIANT_OF)[0]
        }

    @cached_property
    def configurable(self) -> Collection[str]:
        """The generic items, and the plain assemblies above them."""
        return reach(self.items, self._state.structure.row).keys()

    @cached_property
    def uses(self) -> dict[str, list[GenericUse]]:
        """By the part used."""
        found = defaultdict(list)
        for item, text in self.texts.items():
            if item in self.items or item.endswith(FUNCTION):
                for part, use in mentions(text):
                    if not part.endswith(FUNCTION) or part in self.texts:
                        found[part].append(GenericUse(item, use, part))
        return dict(found)

    def users(self, part: str) -> set[str]:
        """The assemblies and generic items that a part goes into, or for a function or master, that read it."""
        reads = part == MASTER or part.endswith(FUNCTION)
        generic = {it.item for it in self.uses.get(part, ()) if reads or it.use in HOLDS}
        return self._state.structure.row(part) | generic if generic else self._state.structure.row(part)

    def item_behind(self, number: str) -> str:
        """The item that a translated number is a variant of, unless the part says all that there is to say of it.

        It does if it has lines of its own, or has data and its item has no lines either.
        """
        items = [it.item for it in self.uses.get(number, ()) if it.use == "becomes" and it.item != number]
        if not items or self._state.structure.components(number):
            return ""
        made = self._state.structure.components(items[0]) or included(self.texts[items[0]])
        return items[0] if made or not self._state.part_data.cells(number) else ""

    def needs(self, part: str) -> list[str]:
        """The parts and definitions that a part's BOM may depend on."""
        return [
            *self._state.structure.components(part),
            *(name for name, _ in mentions(self.texts.get(part, ""))),
        ]

    def is_shaped_by(self, delta: Delta) -> bool:
        """Whether a change may alter the lines or data that some variant is given."""

        def is_copied(part: str) -> bool:
            return part in self.configurable or any(it.use == "becomes" for it in self.uses.get(part, ()))

        return (
            bool(delta.statements)
            or any(
                DEFINITION in cells or is_copied(it) or ("unit" in cells and it in self.uses)
                for it, cells in delta.parts
            )
            or any(
                is_copied(it.parent) or (it.fields or {}).get(COMPONENT, it.component) in self.configurable
                for it in delta.lines
            )
        )

    def uses_above(self, parts: Iterable[str]) -> list[GenericUse]:
        return (
            [use for part in reach(parts, self.users) for use in self.uses.get(part, ())]
            if self.texts
            else []
        )
