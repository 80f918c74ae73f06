"""Units must convert, on every date and for every serial, or totals would add unlike things."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date

from sortedcontainers import SortedDict

from ecstore.deltas import LineEdit, Part, Place, Subject
from ecstore.errors import InputError
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions.traces import Point, Trace, fillers, turning_days, unit_runs, values_on
from ecstore.history.writing.staging import Staging
from ecstore.values.fields import COMPONENT
from ecstore.values.serials import Serials
from ecstore.values.units import factor, measure
from ecstore.wording import setting


def refuse_mixed_units(staging: Staging) -> None:
    """Dates are looked at only for a part that has ever had two different units."""
    index, parts = staging.journal.index, {it.name for it in staging.disturbed if isinstance(it, Part)}
    lines: list[Place | LineEdit] = [it for it in staging.disturbed if isinstance(it, Place)]
    for it in staging.changes:
        lines += it.effect.delta.places
        if it.effect.delta.parts:
            parts.update(part for part, cells in it.effect.delta.parts if "unit" in cells)
    parts.update([it.component for it in lines])
    if index.get(keys.ANY_REPLACED):
        for parent in {it.parent for it in lines}:
            parts.update(index.get(keys.USES + parent) if index.get(keys.REPLACED + parent) else ())
    else:
        parts = {part for part in parts if index.get(keys.UNITS + part)}
    if not (mixed := {part for part in parts if has_several_units(staging.journal, [part])}):
        return
    places = sorted(staging.tracer.holding(mixed, "unit"))
    staging.tracer.read({*mixed, *(place.parent for place in places)})
    by_part: dict[str, dict[Subject, Trace]] = {
        part: {Part(part): staging.trace(Part(part))} for part in sorted(mixed)
    }
    for place in places:
        if any(touch.fields and "unit" in touch.fields for touch in staging.trace(place)):
            for part in fillers(place, trace := staging.trace(place)) & mixed:
                by_part[part][place] = trace
    for part, subjects in by_part.items():
        for run in unit_runs(touch for trace in subjects.values() for touch in trace):
            _sweep(part, subjects, run)


def has_several_units(journal: Journal, parts: Iterable[str]) -> bool:
    """Whether these parts, and the places that they have filled, have ever had two different units."""
    index, ever = journal.index, set[str]()
    for part in parts:
        for name in (part, *index.get(keys.SUCCEEDS + part)):
            ever.update(index.get(keys.UNITS + name))
    return len(ever) > 1 and len(set(map(measure, ever))) > 1


def _sweep(part: str, subjects: Mapping[Subject, Trace], run: Serials | None) -> None:
    switches: SortedDict[int, list[tuple[Subject, str]]] = SortedDict()
    for subject, trace in subjects.items():
        for day in turning_days(trace):
            values = values_on(subject, trace, Point(day, run))
            unit = values.get("unit", "") if values.get(COMPONENT, part) == part else ""
            switches.setdefault(day, []).append((subject, unit))
    own, lines, in_use = "", dict[Place, str](), Counter[str]()
    for day, switched in switches.items():
        for subject, unit in switched:
            if isinstance(subject, Part):
                own = unit
            else:
                in_use[lines.get(subject, "")] -= 1
                in_use[unit] += 1
                lines[subject] = unit
        units = sorted(unit for unit, count in in_use.items() if unit and count > 0)
        if not own and len(units) > 1:  # two includes may never be in one product
            units = sorted({unit for line, unit in lines.items() if unit and not line.in_definition})
        for unit in units:
            if factor(unit, own) is None if own else measure(unit) != measure(units[0]):
                line, first = (
                    min(s for s in lines if lines[s] == it)._replace(component=part)
                    for it in (unit, units[0])
                )
                when = f"on {date.fromordinal(day)}" + (f" for serials {run}" if run else "")
                if own:
                    raise InputError(
                        f"{line} is in {unit}, which does not convert to {own}, the unit of {part} {when}"
                    )
                if factor(unit, units[0]) is None:
                    raise InputError(
                        f"{line} is in {unit}, which does not convert to {units[0]}, the unit of {first} {when}"
                    )
                raise InputError(
                    f"{first} is in {units[0]} and {line} in {unit} {when}, and {part} has no unit to total them in; "
                    f"give it one, as with {setting('parts', f'{part} unit={units[0]}')}"
                )
