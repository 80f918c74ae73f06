"""A run that reuses the subassemblies of earlier runs. It gives exactly what `Run` gives, only sooner.

A subassembly that constrains nothing depends only on what `_Inputs` lists, and alters only what `_Outcome` holds.
"""

from itertools import islice
from typing import NamedTuple

from ecstore.generation.family import Parameter, Place, inherited_from
from ecstore.generation.language.model import Constrain, Unconstrain, Value, expressions, statements
from ecstore.generation.running.run import Limit, Run
from ecstore.generation.running.variants import Variant
from ecstore.values.definitions import MASTER

MOST_PLACES = 50  # in a subassembly that is kept
MOST_KEPT = 20_000  # for one family


class _Inputs(NamedTuple):
    items: frozenset[str]
    parameters: list[Parameter]
    inherited: list[tuple[Place, str]]
    references: list[tuple[str, str]]


class _Outcome(NamedTuple):
    variant: Variant | None
    decided: dict[Parameter, Value]
    defaulted: list[Parameter]
    displays: list[str]
    latest: dict[str, dict[str, Value]]


class ReusingRun(Run):
    def _instance(self, place: Place, limits: list[Limit]) -> Variant | None:
        kept = self._family.kept
        if place not in kept:
            kept[place] = _inputs(place)
        inputs: _Inputs | None = kept[place]
        if inputs is None or self._is_special(inputs):
            return super()._instance(place, limits)
        key = (
            place,
            *map(self._given.get, inputs.parameters),
            *[self._stack[above].values.get(name) for above, name in inputs.inherited],
            *[self._latest.get(item, {}).get(name) for item, name in inputs.references],
            *[(it.attribute, *(it.values or ())) for it in limits],
        )
        outcome: _Outcome | None = kept.get(key)
        if outcome:
            self.decided.update(outcome.decided)
            self._defaulted += outcome.defaulted
            self.displays += outcome.displays
            self._latest.update(outcome.latest)
            return outcome.variant
        decided, defaulted, displays = len(self.decided), len(self._defaulted), len(self.displays)
        before = {item: self._latest.get(item) for item in inputs.items}
        variant = super()._instance(place, limits)
        if not self._open and not self._skipped:
            if len(kept) > MOST_KEPT:
                kept.clear()
            kept[key] = _Outcome(
                variant,
                dict(list(islice(reversed(self.decided.items()), len(self.decided) - decided))[::-1]),
                self._defaulted[defaulted:],
                self.displays[displays:],
                {
                    item: self._latest[item]
                    for item, was in before.items()
                    if self._latest.get(item) is not was
                },
            )
        return variant

    def _is_special(self, inputs: _Inputs) -> bool:
        """Something is open, a constraint reaches in, or an attribute of master has still to be decided."""
        return bool(
            self._open
            or self._skipped
            or (self._constraints and not inputs.items.isdisjoint(self._constraints))
            or [
                it
                for it in inputs.references
                if it[0] == MASTER and it[1] not in self._latest.get(MASTER, ())
            ]
        )


def _inputs(top: Place) -> _Inputs | None:
    """None for a subassembly that is not kept."""
    if top.parent is None:
        return None
    places = [top]
    for place in places:
        places += place.children.values()
        if len(places) > MOST_PLACES:
            return None
    items = {place.item.name: place.item for place in places}
    if any(
        isinstance(it, Constrain | Unconstrain) for item in items.values() for it, _ in statements(item.body)
    ):
        return None
    parameters = [it for place in places for it in place.parameters.values()]
    sources = [
        (inherited_from(it.place, it.attribute.name), it.attribute.name)
        for it in parameters
        if it.attribute.inherited
    ]
    leaves = (leaf for item in items.values() for expr in expressions(item) for leaf in expr.leaves())
    return _Inputs(
        frozenset(items),
        parameters,
        [(above, name) for above, name in dict.fromkeys(sources) if above and above not in places],
        list({leaf.args for leaf in leaves if leaf.op == "ref" and leaf.args[0] != top.item.name}),
    )
