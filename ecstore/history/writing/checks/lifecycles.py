"""A part that is obsolete, or at the end of its life, does not come into a BOM unnoticed."""

from collections.abc import Iterator
from datetime import date

from ecstore.deltas import Part, Place
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.traces import fillers, points
from ecstore.history.writing.place_lookup import units
from ecstore.history.writing.staging import Staging
from ecstore.projections.level_order import reach
from ecstore.values.fields import COMPONENT, END_OF_LIFE, OBSOLETE, REMOVED, lifecycle
from ecstore.wording import some


def check_lifecycles(staging: Staging) -> None:
    """A part that is obsolete when it comes in is a finding. One that is to be so later, or is ending, gets a note."""
    if not (retired := set(staging.journal.index.get(keys.RETIRED))):
        return
    places = {it for it in staging.disturbed if isinstance(it, Place)}
    for it in staging.changes:
        places.update(Place(*edit[:3]) for edit in it.effect.delta.places)
        places.update(place for place, _, _ in swapped(it.effect.intent))
    replaced = {
        it for it in places if staging.journal.index.get(keys.REPLACED + it.parent) or it.in_definition
    }
    found: dict[tuple[str, bool], list[str]] = {}
    for place in sorted(it for it in places if it.component in retired or it in replaced):
        for part in sorted(fillers(place, staging.trace(place)) & retired):
            if finding := _finding(staging, place, part):
                found.setdefault(finding, []).append(place.parent)
    for text, parent in _under_subassemblies(staging, retired):
        found.setdefault((text, True), []).append(parent)
    for (text, at_once), parents in found.items():
        (staging.warn if at_once else staging.notes.append)(
            f"{text}, and this brings it into {some(parents)}"
        )


def _under_subassemblies(staging: Staging, retired: set[str]) -> Iterator[tuple[str, str]]:
    """Those that come in under an assembly that was on record. A new one's own lines are findings already."""
    for it in staging.changes:
        added = {
            (edit.parent, (edit.fields or {}).get(COMPONENT, edit.component))
            for edit, entry in zip(it.effect.delta.lines, it.effect.entries, strict=False)
            if COMPONENT in (edit.fields or ())
            or (edit.quantity not in (None, REMOVED) and not entry.present)
        }
        for parent, part in sorted(added):
            if lookup.first_named(staging.journal, part) <= staging.start and staging.journal.index.get(
                keys.USES + part
            ):
                state = staging.state(it.fact.effective, it.fact.serials)
                for below in sorted(retired.intersection(reach([part], state.structure.components)) - {part}):
                    if (
                        lifecycle({name: cell[0] for name, cell in state.part_data.cells(below).items()})
                        == OBSOLETE
                    ):
                        yield (
                            f"{below}, in {part}, is obsolete on {date.fromordinal(it.fact.effective)}",
                            parent,
                        )


def _finding(staging: Staging, place: Place, part: str) -> tuple[str, bool] | None:
    now, was, data = staging.course(place), staging.course(place, before=True), staging.course(Part(part))
    new = [
        (point, lifecycle(data.values(point)))
        for point in points([*now.touches, *was.touches, *data.touches], staging.first_day)
        if not point.lasting and now.values(point).get(COMPONENT) == part != was.values(point).get(COMPONENT)
    ]
    for wanted in (OBSOLETE, END_OF_LIFE):
        if point := next((point for point, state in new if state == wanted), None):
            when = f"{date.fromordinal(point.day)}{units(point.run)}"
            at_once = point.day == new[0][0].day
            return f"{part} is {wanted} {'on' if at_once else 'from'} {when}", at_once and wanted == OBSOLETE
    return None
