"""What in one version of a family is what in another: includes by their places, and parameters by their includes."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache, cached_property

from ecstore.definitions.statements import walked
from ecstore.deltas import Place as LinePlace
from ecstore.errors import SpecificationError
from ecstore.generation.family import Family, Parameter, Place
from ecstore.generation.language.model import Include, Source, Value, listed, spelled, statements
from ecstore.projections.definitions import statements_in
from ecstore.wording import setting, some


class Kinship:
    def __init__(self, old: Family, new: Family) -> None:
        self._old, self._new = old, new
        self._places = cache(_line_places)

    def includes(self, was: str, old: Sequence[Include], now: str, new: Sequence[Include]) -> dict[str, str]:
        """The new segment, by the old, among some includes of two items that stand in one place."""
        before, after = self._places(self._old, was), self._places(self._new, now)
        found: dict[str, str] = {}
        _pair(
            found, old, new, lambda it: before[it.source, it.segment], lambda it: after[it.source, it.segment]
        )
        for likeness in (lambda it: it.segment, lambda it: it.component):
            _pair(found, old, new, likeness, likeness)
        return found

    def carried(
        self, choices: Mapping[Parameter, Value], given: Iterable[Parameter]
    ) -> dict[Parameter, Parameter]:
        """The new parameter for each old one that still has one and is not `given` anew.

        Raises SpecificationError, naming the choice, if it has no one counterpart or that lacks its value.
        """
        found, given = dict(self._by_place), set(given)
        taken = set(found.values())
        free = [it for it in self._new.parameters if not it.bound and it not in taken]
        for old in (it for it in choices if it not in found):
            alike = [it for it in free if it.attribute.name == old.attribute.name]
            alike = [it for it in alike if it.place.item.name == old.place.item.name] or alike
            rivals = [it for it in choices if it not in found and it.attribute.name == old.attribute.name]
            if len(alike) == len(rivals) == 1:
                found[old] = alike[0]
            elif not given.issuperset(alike):
                raise SpecificationError(
                    f"the choice {old.name}={spelled(choices[old])} could now be any of "
                    f"{some(it.name for it in alike)}; give each its value with {setting('choices')}"
                )
        kept = {old: found[old] for old in choices if old in found and found[old] not in given}
        for old, new in kept.items():
            if not new.bound and new.attribute.values and choices[old] not in new.attribute.values:
                raise SpecificationError(
                    f"the choice {old.name}={spelled(choices[old])} cannot be kept, as {new.name} is now "
                    f"{listed(new.attribute.values)}; choose again with {setting('choices')}"
                )
        return kept

    def counterpart(self, parameter: Parameter) -> Parameter | None:
        """The parameter of the same name in the same place."""
        return self._by_place.get(parameter)

    @cached_property
    def _by_place(self) -> dict[Parameter, Parameter]:
        found: dict[Parameter, Parameter] = {}
        waiting = [(self._old.root, self._new.root)]
        waiting += [(self._old.master, self._new.master)] if self._old.master and self._new.master else []
        for old, new in waiting:
            found |= {
                it: new.parameters[name] for name, it in old.parameters.items() if name in new.parameters
            }
            pairs = (
                self.includes(old.item.name, _generic(old), new.item.name, _generic(new))
                if old.children
                else {}
            )
            waiting += [(old.children[was], new.children[now]) for was, now in pairs.items()]
        return found


def standing_alone(place: Place, decided: Mapping[Parameter, Value], alone: Family) -> dict[str, str]:
    """The specification that gives the variant at some place of a product, when its item is the product."""
    keys = {
        alone.root.path + it.key[len(place.path) :]: value
        for it, value in decided.items()
        if _under(it, place)
    }
    keys |= {
        it.key: value
        for it, value in decided.items()
        if it.place.parent is None and it.key.startswith("master.")
    }
    return {it.key: spelled(keys[it.key]) for it in alone.parameters if not it.bound and it.key in keys}


def _under(parameter: Parameter, place: Place) -> bool:
    return parameter.place is place or parameter.place.path.startswith(place.path + "/")


def _generic(place: Place) -> list[Include]:
    found = (it for it, _ in statements(place.item.body) if isinstance(it, Include))
    return [it for it in found if it.segment in place.children]


def _pair(
    found: dict[str, str],
    old: Sequence[Include],
    new: Sequence[Include],
    of_old: Callable[[Include], Hashable],
    of_new: Callable[[Include], Hashable],
) -> None:
    """Only where one segment that is left on each side is alike."""
    before, after, taken = defaultdict(set), defaultdict(set), set(found.values())
    for it in old:
        before[of_old(it)].add(it.segment)
    for it in new:
        after[of_new(it)].add(it.segment)
    for key, segments in before.items():
        was, now = segments - found.keys(), after[key] - taken
        if len(was) == len(now) == 1:
            found[was.pop()] = segment = now.pop()
            taken.add(segment)


def _line_places(family: Family, item: str) -> dict[tuple[Source, str], LinePlace]:
    """An item's includes are compiled in the order written, and its plain lines follow them."""
    held = family.contents
    written = walked(statements_in(held.state.definitions.places(item)))
    places = iter([it.place for it in written if it.kind == "include" and it.place])
    includes = (it for it, _ in statements(family.items[item].body) if isinstance(it, Include))
    return {
        (it.source, it.segment): (it.source.line and next(places, None))
        or held.place_of(LinePlace(item, it.component, it.position))
        for it in includes
    }
