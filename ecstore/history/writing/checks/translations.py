"""A generic item's quantities are read in the unit of the part that it becomes, so the two units must stay in step."""

from collections.abc import Iterator
from datetime import date

from ecstore.definitions.statements import TEXT, kind_of
from ecstore.deltas import Part, Place, Subject
from ecstore.errors import InputError
from ecstore.history.log import keys
from ecstore.history.versions.traces import Trace, points, values_on
from ecstore.history.writing.checks.units import has_several_units
from ecstore.history.writing.place_lookup import called, units
from ecstore.history.writing.staging import Staging
from ecstore.values.definitions import included
from ecstore.values.fields import COMPONENT
from ecstore.values.units import factor, measure
from ecstore.wording import setting


def refuse_untranslatable(staging: Staging) -> None:
    """Raise InputError if a quantity of the item would not convert, or would stand for another amount."""
    index = staging.journal.index
    if not (defined := set(index.get(keys.DEFINED))):
        return
    parts = {it.owner for it in staging.disturbed}
    for it in staging.changes:
        parts.update(part for part, cells in it.effect.delta.parts if "unit" in cells)
        parts.update(edit.parent for edit in it.effect.delta.statements)
        parts.update(edit.component for edit in it.effect.delta.places if "unit" in (edit.fields or ()))
    items = (parts | {item for part in parts for item in index.get(keys.NAMED_BY + part)}) & defined
    for item in sorted(items):
        for row in (it for it in staging.tracer.statements(item) if kind_of(it) == "number"):
            texts = {(it.fields or {}).get(TEXT, "") for it in staging.trace(row)}
            for number in sorted({name for text in texts for name in included(text)} - {item}):
                if has_several_units(staging.journal, [item, number]):
                    for fault in _faults(staging, row, number):
                        raise InputError(fault)


def _faults(staging: Staging, row: Place, number: str) -> Iterator[str]:
    item = row.parent
    subjects: list[Subject] = [row, Part(item), Part(number), *sorted(staging.tracer.holding({item}))]
    now, was = (
        {it: staging.tracer.trace(cut, it) for it in subjects}
        for cut in (staging.lineage, staging.lineage_before)
    )
    touches: Trace = [touch for traces in (now, was) for trace in traces.values() for touch in trace]
    for point in (it for it in points(touches, staging.first_day) if not it.lasting):
        (text, *held), (old_text, *old) = (
            [values_on(it, traces[it], point) for it in subjects] for traces in (now, was)
        )
        if number not in included(text.get(TEXT, "")):
            continue
        (written, own), (was_written, was_own) = (
            [it.get("unit", "") for it in side[:2]] for side in (held, old)
        )
        when = f"on {date.fromordinal(point.day)}{units(point.run)}"
        if (
            written
            and own
            and factor(written, own) is None
            and (written, own, text) != (was_written, was_own, old_text)
        ):
            yield f"{item} is counted in {written}, and becomes {number}, whose unit {when} is {own}: they must convert"
        for place, line, earlier in zip(subjects[3:], held[2:], old[2:], strict=True):
            if line.get(COMPONENT) != item or (written and was_written):
                continue
            name, read, meant = called(staging.course(place), point), written or own, was_written or was_own
            if (
                "unit" in line
                and own
                and factor(line["unit"], own) is None
                and (line, own) != (earlier, was_own)
            ):
                yield f"{name} is in {line['unit']}, which does not convert to {own}, the unit of {number} {when}"
            kept = "unit" not in line and line == earlier and old_text == text
            if kept and read and meant and measure(read) != measure(meant) and factor(meant, read):
                yield (
                    f"{name} was written in {meant}, and {when} would be read in {read} where it becomes {number}; "
                    f"give the line its own unit first, as with {setting('line', f'{place.owner} {item} unit={meant}')}"
                )
