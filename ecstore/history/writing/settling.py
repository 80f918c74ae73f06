"""Settling: the ordinary changes that it takes for a branch to show some values, on every date and serial."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ecstore.deltas import Place, Setting, Subject, delta_of
from ecstore.events import FOREVER
from ecstore.history.versions.traces import (
    Touch,
    Trace,
    Values,
    traces,
    turning_days,
    unit_runs,
    values_on,
)
from ecstore.history.writing.staging import Staging
from ecstore.projections.cells import stamp
from ecstore.values.fields import REMOVED
from ecstore.values.serials import Serials, first_unit

Point = tuple[int, Serials | None]
Wanted = dict[Point, Values]
"""A subject's values from each point on: by day, and within a day all other units before any run of serials."""


def points(touches: Iterable[Touch], start: int = 0) -> list[Point]:
    touches = list(touches)
    days = sorted({max(day, start) for day in turning_days(touches)})
    runs = unit_runs(touches)
    return [(day, run) for day in days for run in runs]


def settle(staging: Staging, wanted: Mapping[Subject, Wanted], reason: str) -> None:
    """Stage whatever changes it still takes for the branch to show these values."""
    held = traces(staging.journal, staging.lineage, {subject.owner for subject in wanted})
    depth = len(staging.lineage) - 1
    corrections: defaultdict[tuple[int, str], list[tuple[Subject, Setting]]] = defaultdict(list)
    for subject, course in wanted.items():
        trace = held[subject]
        for number, (point, values) in enumerate(course.items(), staging.journal.head + 1):
            day, run = point
            touch = Touch(stamp(depth, day, number), day, FOREVER, str(run) if run else None, None, None)
            if setting := correction(subject, trace, touch, values):
                trace.append(touch._replace(**setting._asdict()))
                corrections[day, touch.serials or ""].append((subject, setting))
    for (day, serials), edits in sorted(corrections.items()):
        staging.change(staging.header(day, serials=serials or None), delta_of(edits), None, reason)


def correction(subject: Subject, trace: Trace, touch: Touch, wanted: Values) -> Setting | None:
    """What an edit with the stamp and limits of `touch` must set for the subject to show `wanted`."""
    serial = first_unit(touch.serials)
    shown = values_on(subject, trace, touch.first, serial)
    if shown == wanted:
        return None
    quantity = None
    if isinstance(subject, Place) and wanted.get("quantity") != shown.get("quantity"):
        quantity = wanted.get("quantity", REMOVED)
        shown = values_on(subject, [*trace, touch._replace(quantity=quantity)], touch.first, serial)
    cells = {
        field: wanted.get(field, "") for field in shown | wanted if wanted.get(field) != shown.get(field)
    }
    return Setting(quantity, cells or None)
