"""A part that comes to stand on two lines of one assembly, without anyone having put it there twice, is pointed out."""

from collections import Counter
from datetime import date

from ecstore.definitions.statements import WITHIN
from ecstore.deltas import Place
from ecstore.history.log import keys
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.traces import Point, Trace, fillers, points, values_on
from ecstore.history.writing.place_lookup import units
from ecstore.history.writing.staging import Staging
from ecstore.values.fields import COMPONENT


def note_second_lines(staging: Staging) -> None:
    """After a merge, a pick or an update, or where a replacement is on record."""
    index = staging.journal.index
    any_replaced = index.get(keys.ANY_REPLACED)
    places = {it for it in staging.disturbed if isinstance(it, Place)}
    for it in staging.changes:
        if it.effect.intent.replacements or it.fact.origin:
            places.update(place for place, _, _ in swapped(it.effect.intent))
            places.update(Place(*edit[:3]) for edit in (it.effect.delta.places if it.fact.origin else ()))
        if any_replaced and not (it.final and it.effect.intent.imported):
            edits = zip(it.effect.delta.lines, it.effect.entries, strict=False)
            added = (Place(*edit[:3]) for edit, entry in edits if edit.quantity and not entry.present)
            places.update(
                Place(*edit[:3]) for edit in it.effect.delta.lines if COMPONENT in (edit.fields or ())
            )
            places.update(place for place in added if index.get(keys.REPLACED + place.parent))
    if not places:
        return
    parents = {place.parent for place in places}
    after, before = (staging.tracer.traces(cut, parents) for cut in (staging.lineage, staging.lineage_before))
    holders: dict[tuple[str, str], list[Place]] = {}
    for place, trace in after.items():
        if isinstance(place, Place):
            for part in fillers(place, trace):
                holders.setdefault((place.parent, part), []).append(place)
    for (parent, part), lines in sorted(holders.items()):
        if len(lines) > 1 and not places.isdisjoint(lines):
            now, was = ({it: traces.get(it, []) for it in lines} for traces in (after, before))
            for point in points(
                [it for trace in (*now.values(), *was.values()) for it in trace], staging.first_day
            ):
                if not point.lasting and 0 < _count(now, part, point) - 1 >= _count(was, part, point):
                    staging.notes.append(
                        f"{parent} already uses {part}, so it gets a second line, and the two add up, "
                        f"from {date.fromordinal(point.day)}{units(point.run)}"
                    )
                    break


def _count(lines: dict[Place, Trace], part: str, point: Point) -> int:
    """Includes add up for certain only where they stand in one block."""
    found = ((place, values_on(place, trace, point)) for place, trace in lines.items())
    blocks = Counter(place.in_definition and it[WITHIN] for place, it in found if it.get(COMPONENT) == part)
    return max(blocks.values(), default=0)
