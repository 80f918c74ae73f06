"""Settling: the changes that it takes for a branch to have some values, on every date and for every serial."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from ecstore.deltas import Part, Place, Setting, Subject, delta_of
from ecstore.errors import InputError
from ecstore.events import FOREVER
from ecstore.history.versions.traces import Point, Touch, Trace, Values, in_order
from ecstore.history.writing.staging import Staging
from ecstore.intents import NO_INTENT, Intent
from ecstore.projections.cell_precedence import stamp
from ecstore.values.fields import REMOVED, REVISION

Wanted = dict[Point, Values]
"""A subject's values from each of its `points` on, in their order."""
Reading = Callable[[Point, Trace], Values]
"""What some touches come to at a point."""

ROUNDS = 4  # a settling change is an edit too, and what it comes to mean may itself need settling


class Scope(NamedTuple):
    """The days and units of one settling change. They sort in the order in which they must be recorded."""

    day: int
    limited: bool
    serials: str
    last: int


Corrections = defaultdict[Scope, list[tuple[Subject, Setting]]]


def settle(staging: Staging, wanted: Mapping[Subject, Wanted], reason: str, id: str | None = None) -> None:
    """Stage ordinary changes until the branch's changes mean these values. `id` is for the first."""
    for _ in range(ROUNDS):
        found: Corrections = defaultdict(list)
        for subject, values in wanted.items():
            course = staging.course(subject)
            if isinstance(subject, Part) and subject.name in staging.lettered:
                values = {at: with_revision(it, course.values(at)) for at, it in values.items()}
            for scope, setting in corrections(staging, subject, course.touches, course.reading, values):
                found[scope].append((subject, setting))
        if not found:
            return
        stage(staging, found, reason, id=id)
        id = None
    (subject, _), *_ = next(iter(found.values()))
    raise InputError(f"the changes of {subject} have no one result; record the values that you want")


def with_revision(values: Values, source: Values) -> Values:
    """The same values, but for the revision, which is that of `source`."""
    others = {field: value for field, value in values.items() if field != REVISION}
    return others | ({REVISION: source[REVISION]} if REVISION in source else {})


def stage(
    staging: Staging, found: Corrections, reason: str, intent: Intent = NO_INTENT, id: str | None = None
) -> None:
    """One change for each scope."""
    for scope, edits in sorted(found.items()):
        header = staging.header(
            scope.day, None if scope.last == FOREVER else scope.last, scope.serials or None, id
        )
        id = None
        staging.change(header, delta_of(edits), None, reason, intent=intent)


def corrections(
    staging: Staging, subject: Subject, trace: Trace, reading: Reading, wanted: Wanted
) -> Iterator[tuple[Scope, Setting]]:
    """The lasting state is set right first. What is then still wrong is so only for some days or units."""
    depth, course = len(staging.lineage) - 1, list(wanted)
    for number, point in enumerate(course):
        if reading(point, trace) != wanted[point]:
            serials = str(point.run) if point.run else None
            last = _last_day(point, course[number + 1 :], wanted)
            at = stamp(depth, point.day, staging.journal.head + 1 + number)
            touch = Touch(at, point.day, last, serials)
            setting = correction(subject, trace, reading, touch, point, wanted[point])
            trace = in_order([*trace, touch._replace(quantity=setting.quantity, fields=setting.fields)])
            yield Scope(point.day, not point.lasting, serials or "", last), setting


def correction(
    subject: Subject, trace: Trace, reading: Reading, touch: Touch, point: Point, wanted: Values
) -> Setting:
    """What an edit with the stamp and limits of `touch` must set, for the subject to have these values there."""
    held, quantity = reading(point, trace), None
    if isinstance(subject, Place) and wanted.get("quantity") != held.get("quantity"):
        quantity = wanted.get("quantity", REMOVED)
        held = reading(point, in_order([*trace, touch._replace(quantity=quantity)]))
    cells = {field: wanted.get(field, "") for field in held | wanted if wanted.get(field) != held.get(field)}
    return Setting(quantity, cells or None)


def _last_day(point: Point, later: list[Point], wanted: Wanted) -> int:
    """A deviation is set right for its own stretch, and some units for as long as they stay the same."""
    ends = (
        it.day - 1
        for it in later
        if it.run == point.run and it.day > point.day and (point.run is None or wanted[it] != wanted[point])
    )
    return FOREVER if point.lasting else next(ends, FOREVER)
