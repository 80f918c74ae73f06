"""Numbers that come to be read in another unit, where ecstore cannot tell what was meant, are pointed out.

They are a part's own figures, and the quantities in generic definitions. `amounts.py` guards those of lines.
"""

from collections.abc import Iterator
from datetime import date
from operator import attrgetter

from ecstore.deltas import Part, Place
from ecstore.history.log import keys
from ecstore.history.versions.traces import Point, points, values_on
from ecstore.history.writing.checks.amounts import written_in
from ecstore.history.writing.checks.units import has_several_units
from ecstore.history.writing.staging import Staged, Staging
from ecstore.projections.cell_precedence import extra_values
from ecstore.values.definitions import mentions
from ecstore.values.fields import DEFINITION
from ecstore.values.serials import run_of
from ecstore.values.units import measure
from ecstore.wording import setting, some

PER_UNIT = ("cost", "labor", "stock", "reorder_point", "reorder_quantity")
_FIELDS = attrgetter("fields")


def note_recounted(staging: Staging) -> None:
    """Each stays as written, and a note names it."""
    journal = staging.journal
    parts = {it.name for it in staging.disturbed if isinstance(it, Part)}
    for it in staging.changes:
        meets_more = not it.final or it.fact.origin
        parts.update(part for part, cells in it.effect.delta.parts if meets_more or "unit" in cells)
    for part in sorted(parts):
        if journal.index.get(keys.UNITS + part) and has_several_units(journal, [part]):
            staging.notes += _figures(staging, Part(part))
    for it in staging.changes:
        if it.effect.delta.parts or it.effect.intent.replacements:
            staging.notes += _definitions(staging, it)
        if any(map(_FIELDS, it.effect.delta.lines)):
            staging.notes += _without_a_unit(staging, it)


def _differ(one: str, other: str) -> bool:
    return bool(one and other) and measure(one) != measure(other)


def _figures(staging: Staging, part: Part) -> Iterator[str]:
    course, before = staging.course(part), staging.course(part, before=True)
    found: dict[tuple[str, str], dict[str, int]] = {}
    for point in points(course.touches, staging.first_day):
        now, was = course.at(point), before.at(point)
        unit = now.values.get("unit", "")
        for field in PER_UNIT:
            if field not in now.values or (
                was.by.get(field) == now.by[field] and was.values.get("unit") == unit
            ):
                continue
            cut, then = written_in(staging, now.by[field], point)
            written = values_on(part, staging.tracer.trace(cut, part), then).get("unit", "")
            if _differ(written, unit):
                found.setdefault((written, unit), {}).setdefault(field, point.day)
    for (written, unit), days in found.items():
        figures = some(f"{field} from {date.fromordinal(day)}" for field, day in days.items())
        yield f"{part.name} is now counted in {unit}; these stay as written for {written}: {figures}"


def _definitions(staging: Staging, change: Staged) -> Iterator[str]:
    point = Point(change.fact.effective, run_of(change.fact.serials))

    def unit(part: str, *, before: bool = False) -> str:
        return staging.course(Part(part), before=before).values(point).get("unit", "")

    recounted = [(it.old, it.new, list(it.items)) for it in change.effect.intent.replacements]
    recounted += [
        (part, part, _naming(staging, part, point))
        for part, cells in change.effect.delta.parts
        if "unit" in cells
    ]
    for old, new, items in recounted:
        if items and _differ(was := unit(old, before=True), now := unit(new)):
            yield (
                f"{new} is counted in {now}, but the definition of {some(items)} was written for {was}; "
                "its quantities stay as written, so check those that give no unit"
            )


def _naming(staging: Staging, part: str, start: Point) -> list[str]:
    """The generic items that name a part from some day on, by a definition that this write does not set."""
    found = []
    for item in sorted(staging.journal.index.get(keys.NAMED_BY + part)):
        course = staging.course(Part(item))
        cells = (course.at(point) for point in points(course.touches, start.day))
        texts = {
            it.values[DEFINITION]
            for it in cells
            if DEFINITION in it.values and it.by[DEFINITION].position <= staging.start
        }
        found += [item] if any(name == part for text in texts for name, _ in mentions(text)) else []
    return found


def _without_a_unit(staging: Staging, change: Staged) -> Iterator[str]:
    """A part that has no unit is counted in that of its lines."""
    point = Point(change.fact.effective, run_of(change.fact.serials))
    for edit, entry in zip(change.effect.delta.lines, change.effect.entries, strict=False):
        if edit.fields and "unit" in edit.fields and entry.present:
            was, now = extra_values(entry.cells).get("unit", ""), edit.fields["unit"]
            if _differ(was, now):
                part = staging.course(Place(*edit[:3])).at(point).component
                if "unit" not in staging.course(Part(part)).values(point):
                    yield (
                        f"{part} has no unit of its own, so its totals, cost and stock are now read in {now}, "
                        f"not {was}; to keep them, give it one with {setting('parts', f'{part} unit={was}')}"
                    )
