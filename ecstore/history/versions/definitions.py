"""One item's generic definition over all days and serials."""

from collections.abc import Mapping
from functools import cached_property

from ecstore.definitions.statements import Statement, tree, walked
from ecstore.deltas import Place, Subject
from ecstore.history.versions.traces import Point, Trace, Values, values_on


class Edition:
    """A definition at one point."""

    def __init__(self, item: str, places: dict[Place, Values]) -> None:
        self.item, self.places = item, places
        self.declarations, self.homeless = tree(places)

    @cached_property
    def text(self) -> str:
        from ecstore.definitions.joining import joined

        return joined(self.item, self.declarations)

    @cached_property
    def includes(self) -> dict[Place, Statement]:
        """In the order written."""
        return {it.place: it for it in walked(self.declarations) if it.place and it.kind == "include"}


class Editions:
    """Points at which the same changes are in force share one edition."""

    def __init__(self, item: str, traces: Mapping[Subject, Trace]) -> None:
        self._item = item
        self.traces = {
            it: trace
            for it, trace in traces.items()
            if isinstance(it, Place) and it.parent == item and it.in_definition
        }
        self.changes = list({it.position: it for trace in self.traces.values() for it in trace}.values())
        self._editions: dict[tuple[bool, ...], Edition] = {}

    def at(self, point: Point) -> Edition:
        in_force = tuple(it.holds(point) for it in self.changes)
        if in_force not in self._editions:
            found = ((place, values_on(place, trace, point)) for place, trace in self.traces.items())
            self._editions[in_force] = Edition(self._item, {place: cells for place, cells in found if cells})
        return self._editions[in_force]
