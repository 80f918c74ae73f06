"""A replacement: from its date, the new part stands wherever the old one would be used, and nothing else changes."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from ecstore.definitions.statements import LINE_DATA, POSITION, WORDED
from ecstore.deltas import Place
from ecstore.errors import NotFoundError
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.traces import Point, Touch, Values, fillers
from ecstore.history.writing.place_lookup import Places, units
from ecstore.history.writing.staging import Staging
from ecstore.intents import Named, Replacement
from ecstore.values.definitions import mentions
from ecstore.values.fields import COMPONENT
from ecstore.wording import some


class Reach(NamedTuple):
    """What one replacement comes to."""

    replacement: Replacement
    direct: list[Place]  # the places whose component it sets. It reaches the others through follow-ups
    uses: list[Named]  # each line that it reaches, as that first is
    worded: list[Place]  # the statements that name the old part in some other way, such as a constraint


def reach(places: Places, old: str, new: str, within: Collection[str], until: int | None) -> Reach:
    """Raises NotFoundError if the old part is not used from that date on, or in some assembly named."""
    staging = places.staging
    for part in (old, *within):
        lookup.require_part(staging.journal, part, staging.journal.head)
    found = reached(places, old, new, within, until)
    used = {it.parent for it in found.uses} | {it.parent for it in found.worded}
    when = f"on {date.fromordinal(places.day)} or later"
    if not used and not within:
        raise NotFoundError(f"cannot replace {old}: no assembly uses it {when}")
    if unused := sorted(set(within) - used):
        raise NotFoundError(f"cannot replace {old} in {some(unused)}: it is not used there {when}")
    return found


def reached(
    places: Places,
    old: str,
    new: str,
    within: Collection[str],
    until: int | None,
    skip: Collection[object] = (),
) -> Reach:
    """Every place that the old part ever fills is reached, so that it stays out if what ousted it is undone."""
    staging = places.staging
    is_order = staging.is_order

    def concerned(found: Iterable[Place]) -> list[Place]:
        inside = (it for it in found if it not in skip and (not within or it.parent in within))
        return sorted(it for it in inside if not (is_order and it.in_definition))

    candidates = concerned(staging.tracer.holding({old}, within=within))
    staging.tracer.read({it.parent for it in candidates})
    all_places, direct, uses, later = [], [], [], []
    for place in candidates:
        course = staging.course(place)
        scope = places.covered(staging.trace(place), until) if course.touches else []
        cells = [(point, it) for point in scope if (it := course.at(point)).component == old]
        all_places += [place] if scope and old in fillers(place, course.touches) else []
        if first := next(((point, it.values) for point, it in cells if it.values), None):
            point, values = first
            position, line = _shown(place, values)
            uses.append(Named(*place, old, position, new, position, line))
            outright = _throughout(course, scope) == old
            direct += [place] if outright else []
            if point != scope[0] and not (outright and course.values(scope[0])):
                later.append(f"{place.parent} from {date.fromordinal(point.day)}{units(point.run)}")
    if later:
        staging.notes.append(f"{new} also replaces {old} in {some(later)}")
    worded = [it for it in concerned(_statements(staging, old)) if _names(places, it, old, until)]
    if worded:
        staging.notes.append(f"{new} also replaces {old} in the words of {some(map(str, worded))}")
    all_places += [it for it in worded if it not in all_places]
    return Reach(Replacement(old, new, sorted(within), all_places), direct, uses, worded)


def _shown(place: Place, values: Values) -> tuple[str, Values]:
    """A line's position, and its quantity and data."""
    if place.in_definition:
        return values.get(POSITION, ""), {it: values[it] for it in ("quantity", *LINE_DATA) if it in values}
    return place.shown_position, {name: it for name, it in values.items() if name != COMPONENT}


def _throughout(course: Course, scope: list[Point]) -> str:
    """What fills a place on the change's date, but for changes that hold for only some of its days or units."""
    first, *_, last = scope * 2
    ends = [it._replace(day=day) for it in scope if it.day == first.day for day in (first.day, last.day)]

    def covers(touch: Touch) -> bool:
        return all(map(touch.holds, ends))

    return course.at(first, list(filter(covers, course.touches))).component


def _statements(staging: Staging, part: str) -> Iterator[Place]:
    for item in staging.journal.index.get(keys.NAMED_BY + part):
        yield from staging.tracer.statements(item)


def _names(places: Places, place: Place, part: str, until: int | None) -> bool:
    """Whether a statement's words name a part, at some point that the change reaches."""
    course = places.staging.course(place)
    cells = (course.values(it) for it in places.covered(course.touches, until))
    texts = {values.get(field, "") for values in cells for field in WORDED}
    return any(name == part for text in texts for name, _ in mentions(text))
