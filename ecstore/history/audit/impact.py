"""What a part, a change or a proposal reaches: assemblies, final products, open proposals and order branches."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ecstore.deltas import Place, Subject
from ecstore.errors import NotFoundError
from ecstore.events import Changed, Requested
from ecstore.history.branching import branches
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.review import proposals, staleness
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.replay import Replay
from ecstore.history.versions.traces import subjects_of
from ecstore.projections.generic_bom import GenericBom
from ecstore.projections.level_order import reach
from ecstore.projections.version import Version, contents
from ecstore.values.definitions import HOLDS, VARIANT_OF
from ecstore.values.serials import Serial
from ecstore.values.spelling import near


class Impact(NamedTuple):
    """What a part, a change or a proposal reaches, by name."""

    assemblies: list[str]  # those that are not final products
    final_products: list[str]
    proposals: list[str]  # open ones that touch a part reached
    branches: list[str]  # open ones whose own work is in a product reached, or that have no work of their own
    generic_items: list[str]  # those that constrain or refer to a part reached


def starts(journal: Journal, name: str, known: int, kind: str | None) -> tuple[set[str], Changed | None, int]:
    """The parts whose BOM or data is in question; and for a change or proposal, its first change and position."""
    events = journal.filed(keys.ID + name, known)
    is_part = bool(journal.index.get(keys.PART + name))
    if kind == "part" or (kind is None and is_part):
        lookup.require_part(journal, name, known)
        return {name}, None, 0
    if not events:
        names = journal.index.names(keys.PART) | journal.index.names(keys.ID)
        raise NotFoundError(f"there is no {kind or 'part or change'} {name}", near(name, names))
    event = events[-1]
    if isinstance(event.fact, Changed):
        return {subject.owner for subject in subjects_of([event])}, event.fact, event.position
    if isinstance(event.fact, Requested):
        return set(event.fact.parts or ()), None, 0
    first = next((fact for *_, fact in staleness.steps(event) if isinstance(fact, Changed)), None)
    return {subject.owner for subject, _ in staleness.touched(journal, event)}, first, event.position


def impact(replay: Replay, version: Version, parts: Collection[str], skip: int) -> Impact:
    journal, generic = replay.journal, contents(version).generic
    above = reach(parts, generic.users)
    is_made = contents(version).state.structure.components
    later = {part for part in parts if skip and journal.index.get(keys.USES + part) and part not in version}
    made = sorted(
        part
        for part in above
        if (skip or part not in parts) and (is_made(part) or part in generic.items or part in later)
    )
    return Impact(
        [part for part in made if above[part]],
        [part for part in made if not above[part]],
        [
            it.fact.id
            for it in proposals.every(journal, version.position)
            if it.event.position != skip
            and it.status in proposals.LIVE
            and any(_names(subject, above) for subject, _ in staleness.touched(journal, it.event))
        ],
        list(_branches(replay, version, parts)),
        sorted({it.item for it in generic.uses_above(parts) if it.use not in HOLDS}),
    )


def _names(subject: Subject, parts: Collection[str]) -> bool:
    return subject.owner in parts or (isinstance(subject, Place) and subject.component in parts)


def _branches(replay: Replay, version: Version, parts: Collection[str]) -> Iterator[str]:
    """Each candidate is judged on its own version, since an order may still use what main has dropped."""
    journal, known = replay.journal, version.position
    listed = [
        b for b in branches.tree(journal, known) if b.depth and not b.closed and b.name != version.branch
    ]
    related = _ever_related(journal, parts) if len(listed) > 20 else None
    serial = Serial.parse(version.serial) if version.serial else None
    for branch in listed:
        cut = lineage(journal, branch.name, known)
        own = (position for layer in cut[1:] for position in visibility.recorded_on(journal, layer))
        work = {subject.owner for subject in subjects_of(journal.events(own))}
        if work and related is not None and related.isdisjoint(work):
            continue
        generic = GenericBom(state := replay.state(on_day(cut, version.as_of.toordinal()), serial))
        variants = [it for it, (item, _) in state.part_data.vector(VARIANT_OF).items() if item in parts]
        used = [part for part in (*parts, *variants) if generic.users(part) or generic.needs(part)]
        if used and (not work or reach(used, generic.users).keys() & reach(work, generic.users)):
            yield branch.name


def _ever_related(journal: Journal, parts: Collection[str]) -> set[str]:
    """The parts that ever share a product with these, on any date or branch."""
    users = defaultdict(list)
    for parent in journal.index.names(keys.USES):
        for component in journal.index.get(keys.USES + parent):
            users[component].append(parent)
    return set(reach(reach(parts, users.__getitem__), lambda part: journal.index.get(keys.USES + part)))
