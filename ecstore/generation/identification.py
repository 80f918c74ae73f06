"""Hegge's four ways to identify a variant, and the way back from an indirect one."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import NamedTuple

from ecstore.errors import SpecificationError
from ecstore.generation.family import Family, inherited_from
from ecstore.generation.generator import every_variant
from ecstore.generation.language.model import Include, Value, spelled, statements, value_of
from ecstore.generation.running.results import Generated, structure_of
from ecstore.generation.running.variants import Link, Variant
from ecstore.projections.version import Version
from ecstore.values.spelling import near

MOST_RUNS = 200_000


class PathRow(NamedTuple):
    """An item on a path down from the product, with the values of its attributes."""

    level: int  # 0 for the product
    item: str
    attributes: dict[str, str]


def identification(result: Generated, *, direct: bool, parameters: bool) -> list[str]:
    """A direct identification names the product, and an indirect one lists its components.

    Without parameters they go by part number, and with them as `ITEM[name=value,...]`.
    """
    root, scope = structure_of(result).root, structure_of(result).scope
    named = [root] if direct else [link.component for link in root.links]
    return [
        it if isinstance(it, str) else _with_parameters(it) if parameters else it.number(scope)
        for it in named
    ]


def identification_paths(result: Generated, *, common: bool = False) -> list[PathRow]:
    """The paths down to each item at which something is chosen. With `common`, the other components too."""
    rows = []
    waiting: list[tuple[int, Variant | str]] = [(0, structure_of(result).root)]
    while waiting:
        level, variant = waiting.pop()
        if isinstance(variant, str):
            rows += [PathRow(level, variant, {})] if common else []
        elif common or not level or any(True for _ in _chosen(variant)):
            rows.append(
                PathRow(level, variant.item, {name: spelled(it) for name, it in variant.attributes.items()})
            )
            waiting += [(level + 1, link.component) for link in reversed(variant.links)]
    return rows


def identified(
    version: Version, item: str, components: Iterable[str], specification: Mapping[str, object] | None = None
) -> Generated:
    """The one variant that has these components, each given by part number or as `ITEM[name=value,...]`.

    Common components may be left out. A list that names every component of a variant means that variant,
    even if another has those and more.
    """
    family = Family.of(version, item)
    wanted = [_Wanted(family, written) for written in components]
    lines = [it.component for it, _ in statements(family.root.item.body) if isinstance(it, Include)]

    def prune(link: Link) -> None:
        own = [it for it in wanted if it.item == link.include.component]
        if len(own) >= lines.count(link.include.component) and not any(it.fits(link.component) for it in own):
            raise SpecificationError("not this one")

    fitting = (
        it
        for it in every_variant(family, family.given(specification or {}), prune, MOST_RUNS)
        if _has_all(it, wanted)
    )
    found = list(islice(fitting, 256))
    whole = [it for it in found if len(structure_of(it).root.links) == len(wanted)]
    found = whole if whole and len(found) < 256 else found
    if len(found) == 1:
        return found[0]
    if not found:
        raise SpecificationError(f"no valid variant of {item} has these components")
    first = found[0].specification
    differing = {
        name: None
        for it in found
        for name in first | it.specification
        if first.get(name) != it.specification.get(name)
    }
    raise SpecificationError(
        f"several variants of {item} have these components; also set {', '.join(differing)}"
    )


class _Wanted:
    def __init__(self, family: Family, written: str) -> None:
        match = re.fullmatch(r"(.+?)\s*\[(.*)\]", written := written.strip())
        self._number = None if match else written
        self._pairs = (
            [pair.rpartition("=")[::2] for pair in match[2].split(",") if pair.strip()] if match else []
        )
        owners = {
            it.component: it.component
            for it, _ in statements(family.root.item.body)
            if isinstance(it, Include)
        }
        for name in list(owners):
            owners |= (
                {number: name for number, _ in family.items[name].numbers} if name in family.items else {}
            )
        name = match[1] if match else written if written in owners else written.rpartition("-")[0]
        if name not in owners:
            guesses = near(match[1] if match else written, owners)
            hint = f"; did you mean {' or '.join(guesses)}?" if guesses else ""
            raise SpecificationError(f"{written} is not a component of {family.root.item.name}{hint}")
        self.item = owners[name]

    def fits(self, component: Variant | str) -> bool:
        if isinstance(component, str):
            return component == self.item and not self._pairs
        if component.item != self.item:
            return False
        if self._number:
            return self._number in (component.number(), component.item)
        held = _distinguishing(component).items()
        return all(
            any(
                value_of(value.strip()) == it
                and (not name.strip() or re.search(f"(^|[./]){re.escape(name.strip())}$", key))
                for key, it in held
            )
            for name, value in self._pairs
        )


def _has_all(result: Generated, wanted: list[_Wanted]) -> bool:
    """Each in turn takes the first line left that it fits, so repeats of an item are matched in order."""
    left = [link.component for link in structure_of(result).root.links]
    counts = [it.item for it in wanted]
    for one in wanted:
        same = [it for it in left if (it if isinstance(it, str) else it.item) == one.item]
        candidates = same[:1] if len(same) == counts.count(one.item) else same
        if (match := next((it for it in candidates if one.fits(it)), None)) is None:
            return False
        left.remove(match)
        counts.remove(one.item)
    return True


def _with_parameters(variant: Variant) -> str:
    pairs = _distinguishing(variant)
    return variant.item + (
        f"[{','.join(f'{name}={spelled(it)}' for name, it in pairs.items())}]" if pairs else ""
    )


def _distinguishing(top: Variant) -> dict[str, Value]:
    """Its attributes, what is chosen under it, and what reaches an item under it from outside."""
    found = dict(top.attributes) | dict(_chosen(top))
    waiting = list(top.links)
    for include, variant, _, _ in waiting:
        if isinstance(variant, str):
            continue
        waiting += variant.links
        rules = {it.attribute: it.rules for it in include.conversions}
        for name, value in variant.attributes.items():
            if name in rules:
                exprs = (it for condition, options in rules[name] for it in (condition, *options) if it)
                owners = {leaf.args[0] for expr in exprs for leaf in expr.leaves() if leaf.op == "ref"}
                outside = bool(owners - {top.item, variant.place.parent and variant.place.parent.item.name})
            else:
                above = variant.place.parameters[name].attribute.inherited and inherited_from(
                    variant.place, name
                )
                outside = bool(above and len(above.path) < len(top.place.path))
            if outside:
                found[f"{variant.place.path[len(top.place.path) + 1 :]}.{name}"] = value
    return found


def _chosen(top: Variant) -> Iterator[tuple[str, Value]]:
    """What is chosen at a variant or under it, named by the path from there."""
    waiting = [top]
    while waiting:
        variant = waiting.pop()
        path = variant.place.path[len(top.place.path) + 1 :]
        for name, value in variant.attributes.items():
            parameter = variant.place.parameters[name]
            if not parameter.bound and len(parameter.attribute.values or "any") > 1:
                yield f"{path}.{name}" if path else name, value
        waiting += [link.component for link in reversed(variant.links) if isinstance(link.component, Variant)]
