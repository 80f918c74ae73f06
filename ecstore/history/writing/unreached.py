"""A replacement that meets a use of the old part that its author never saw leaves that alone, and says so."""

from collections.abc import Collection, Iterable

from ecstore.deltas import Place
from ecstore.events import FOREVER, Changed, Event
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.traces import Touch, points
from ecstore.history.writing.staging import Staging
from ecstore.values.fields import COMPONENT, UNIFIED
from ecstore.wording import some


def note_unreached(
    staging: Staging, arriving: Iterable[Event], among: Collection[object] | None = None
) -> None:
    """For the replacements in some changes that the branch has just taken in. `among` are the places to look at."""
    for event in arriving:
        fact, reached = event.fact, {subject for subject, _, _ in swapped(event.intent)}
        unified = {part for part, cells in event.delta.parts if UNIFIED in cells}  # that reaches every use
        for it in (it for it in event.intent.replacements if it.old not in unified):
            assert isinstance(fact, Changed)
            scope = Touch(0, fact.effective, fact.until or FOREVER, fact.serials)
            places = staging.tracer.holding({it.old}) - reached
            parents = {
                place.parent
                for place in places
                if (among is None or place in among)
                and not (place.in_definition and staging.is_order)
                and (not it.within or place.parent in it.within)
                and _uses(staging, place, it.old, scope)
            }
            if parents:
                staging.notes.append(
                    f"{fact.origin or fact.id} replaces {it.old} with {it.new}, but does not reach it in "
                    f"{some(sorted(parents))}, where its author saw no use of it; replace it there too if that is meant"
                )


def _uses(staging: Staging, place: Place, part: str, scope: Touch) -> bool:
    course = staging.course(place)
    reached = filter(scope.holds, points([*course.touches, scope], scope.first))
    return any(course.values(point).get(COMPONENT) == part for point in reached)
