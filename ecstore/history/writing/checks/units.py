"""Units must convert, on every date and for every serial, or totals would add unlike things."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

from sortedcontainers import SortedDict

from ecstore.deltas import Part, Place, Subject
from ecstore.errors import InputError
from ecstore.history.log import keys
from ecstore.history.versions.traces import Trace, one_of, traces, turning_days, unit_runs, values_on
from ecstore.history.writing.staging import Staging
from ecstore.values.serials import Serials
from ecstore.values.units import factor, measure
from ecstore.wording import setting


def refuse_mixed_units(staging: Staging) -> None:
    """Dates are looked at only for a part that has ever had two different units."""
    journal, lineage = staging.journal, staging.lineage
    parts = set(map(_measured, staging.disturbed))
    for it in staging.changes:
        parts.update([edit.component for edit in it.effect.delta.lines])
        parts.update(part for part, cells in it.effect.delta.parts if "unit" in cells)
    ever = ((part, journal.index.get(keys.UNITS + part)) for part in parts)
    mixed = {part for part, units in ever if len(units) > 1 and len(set(map(measure, units))) > 1}
    if not mixed:
        return
    by_part: dict[str, dict[Subject, Trace]] = {part: {} for part in sorted(mixed)}
    for subject, trace in traces(journal, lineage, mixed, upward=True).items():
        if any(touch.fields and "unit" in touch.fields for touch in trace):
            by_part[_measured(subject)][subject] = trace
    for part, subjects in by_part.items():
        for run in unit_runs(touch for trace in subjects.values() for touch in trace):
            _sweep(part, subjects, run)


def _measured(subject: Subject) -> str:
    return subject.component if isinstance(subject, Place) else subject.name


def _sweep(part: str, subjects: Mapping[Subject, Trace], run: Serials | None) -> None:
    switches: SortedDict[int, list[tuple[Subject, str]]] = SortedDict()
    for subject, trace in subjects.items():
        for day in turning_days(trace):
            switches.setdefault(day, []).append(
                (subject, values_on(subject, trace, day, one_of(run)).get("unit", ""))
            )
    own, lines, in_use = "", dict[Subject, str](), Counter[str]()
    for day, switched in switches.items():
        for subject, unit in switched:
            if isinstance(subject, Part):
                own = unit
            else:
                in_use[lines.get(subject, "")] -= 1
                in_use[unit] += 1
                lines[subject] = unit
        units = sorted(unit for unit, count in in_use.items() if unit and count > 0)
        for unit in units:
            if factor(unit, own) is None if own else measure(unit) != measure(units[0]):
                line, first = (min(s for s in lines if lines[s] == it) for it in (unit, units[0]))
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
