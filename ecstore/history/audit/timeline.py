"""Every value that an assembly's lines have had or will have."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ecstore.deltas import Place
from ecstore.events import FOREVER
from ecstore.history.log.journal import Journal
from ecstore.history.versions.lineage import lineage
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.traces import (
    Point,
    Touch,
    Trace,
    Tracer,
    Values,
    turning_days,
    unit_runs,
    values_on,
)
from ecstore.projections.lines import position_order
from ecstore.values.fields import AS_REQUIRED, COMPONENT, REMOVED
from ecstore.values.serials import Serial, Serials, Span, joined


class LineSpan(NamedTuple):
    """One line, for a stretch of days over which it stays the same.

    A span with `serials` is what those units have instead. Its quantity is 0 if they lack the line.
    """

    line: int  # from 1. The spans of one place in the assembly have one number, whatever fills it
    part: str
    position: str
    quantity: Decimal | None  # None is "as required"
    fields: dict[str, str]
    first: date
    last: date | None
    serials: str | None
    change: str  # the latest of those that give it these values


class _Stretch(NamedTuple):
    first: int
    end: int | None  # the day after its last
    values: tuple[tuple[str, str], ...]
    change: str


def timeline(
    journal: Journal,
    branch: str,
    known: int,
    as_of: date | None,
    unit: str | None,
    parent: str,
    part: str | None,
) -> list[LineSpan]:
    """By line, and within a line by date. With `part`, only the lines that it ever fills."""
    tracer, serial = Tracer(journal), None if unit is None else Serial.parse(unit)
    last = as_of.toordinal() if as_of else FOREVER
    traces = {
        place: [touch for touch in trace if touch.first <= last]
        for place, trace in tracer.traces(lineage(journal, branch, known), [parent]).items()
        if isinstance(place, Place)
    }
    lines = [
        list(_spans(tracer, place, traces[place], serial))
        for place in sorted(traces, key=lambda it: (position_order(it.shown_position), it))
    ]
    return [
        span._replace(line=number)
        for number, spans in enumerate(filter(None, lines), 1)
        if part is None or any(it.part == part for it in spans)
        for span in spans
    ]


def _spans(tracer: Tracer, place: Place, trace: Trace, serial: Serial | None) -> Iterator[LineSpan]:
    course, days = Course(tracer, place, trace), turning_days(trace)
    usual = Serials((Span(serial.prefix, serial.number, serial.number),)) if serial else None

    def stretches(run: Serials | None) -> Iterator[_Stretch]:
        def values(day: int) -> Values:
            own, others = (values_on(place, trace, Point(day, it)) for it in (run, usual))
            if run == usual:
                return own
            return {} if own == others else own or {"quantity": REMOVED, COMPONENT: others[COMPONENT]}

        def cause(day: int) -> Touch:
            point = Point(day, run)
            causes = course.at(point).by.values() or [it for it in trace if it.holds(point)]
            return max(causes, key=lambda it: (it.first, it.at))

        def state(day: int) -> tuple[Values, int]:
            """A deviation gets a span of its own, even if what follows has the same values."""
            line = values(day)
            return line, it.position if line and (it := cause(day)).last < FOREVER else 0

        starts = [(next(alike), line) for (line, _), alike in groupby(days, state)]
        for (first, line), (end, _) in zip(starts, [*starts[1:], (None, {})], strict=False):
            if line:
                yield _Stretch(first, end, tuple(line.items()), tracer.id(cause(first)))

    runs: defaultdict[tuple[bool, _Stretch], list[Serials]] = defaultdict(list)
    for run in [usual] if serial else unit_runs(trace):
        for stretch in stretches(run):
            runs[run != usual, stretch] += [run] if run and run != usual else []
    ordered = sorted((stretch.first, sorted(some), stretch) for (_, stretch), some in runs.items())
    for _, some, (first, end, line, change) in ordered:
        fields = dict(line)
        component, quantity = fields.pop(COMPONENT), fields.pop("quantity")
        yield LineSpan(
            *(
                0,
                component,
                place.shown_position,
                None if quantity == AS_REQUIRED else Decimal(quantity),
                fields,
            ),
            *(
                date.fromordinal(first),
                date.fromordinal(end - 1) if end else None,
                str(joined(some)) or None,
                change,
            ),
        )
