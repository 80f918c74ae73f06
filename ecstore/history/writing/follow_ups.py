"""Follow-ups: the edits that make the stamps give what the changes mean, and a note on each cause.

`versions/meaning.py` says what is meant. This runs after every write, on what the write may have altered, so a
follow-up that has become wrong is set right by another.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from ecstore.deltas import Place, Setting, Subject, is_layout, settings
from ecstore.history.log import keys
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.meaning import Course, Return
from ecstore.history.versions.traces import Point, Touch, Trace, points, values_on
from ecstore.history.writing import settling, unifying
from ecstore.history.writing.place_lookup import called
from ecstore.history.writing.staging import FOLLOWS, Staging
from ecstore.intents import Intent
from ecstore.projections.cell_precedence import depth_of
from ecstore.values.fields import COMPONENT
from ecstore.wording import some

FOLLOW_UP = Intent(follow_up=True)


def follow_up(staging: Staging) -> None:
    """Stage them. Nothing before the write's own first day is looked at."""
    if not (subjects := _in_doubt(staging)):
        return
    staging.tracer.read({subject.owner for subject in subjects})
    found: settling.Corrections = defaultdict(list)
    bounded: defaultdict[tuple[int, str], list[str]] = defaultdict(list)
    passed: defaultdict[tuple[int, str], list[str]] = defaultdict(list)
    for subject in sorted(subjects):
        trace, course = staging.trace(subject), staging.course(subject)
        stock = unifying.Stock.of(staging, subject)
        turns = points([*trace, *stock.touches] if stock else trace, staging.first_day)
        cells = {point: course.at(point) for point in turns}
        wanted = {point: stock.values(point) if stock else it.values for point, it in cells.items()}

        def shown(point: Point, touches: Trace, subject: Subject = subject) -> dict[str, str]:
            return values_on(subject, touches, point)

        for scope, setting in settling.corrections(staging, subject, trace, shown, wanted):
            found[scope].append((subject, setting))
        returns = {
            it.edit.position: (point, it) for point, held in reversed(cells.items()) for it in held.returns
        }
        for touch in _passed(staging, course, trace):
            passed[touch.first, staging.tracer.id(touch)].append(called(course, Point(touch.first)))
        if returns or course.restated:
            earlier = staging.course(subject, before=True)
            staging.notes += _new_returns(staging, course, earlier, returns)
            for touch in course.restated:
                if touch not in earlier.restated and not all(map(is_layout, touch.setting.values)):
                    bounded[touch.first, staging.tracer.id(touch)].append(
                        called(course, Point(touch.first - 1))
                    )
    for (day, id), names in sorted(bounded.items()):
        staging.notes.append(
            f"from {date.fromordinal(day)}, the import {id} takes over again on {some(names, 5)}"
        )
    for (day, id), names in sorted(passed.items()):
        staging.notes.append(
            f"this holds past the import {id} of {date.fromordinal(day)}, whose file says otherwise of "
            f"{some(names, 5)}; import that file again to end it there"
        )
    settling.stage(staging, found, f"{FOLLOWS}{staging.cause}", FOLLOW_UP)


def _passed(staging: Staging, course: Course, trace: Trace) -> Iterator[Touch]:
    """The next import that states a subject, if a deliberate edit now alters what its date shows."""
    later = (it for it in trace if it.stated is not None and it.position <= staging.start)
    if touch := next((it for it in later if it.first > staging.first_day), None):
        point = Point(touch.first, lasting=True)
        now, was = course.values(point), staging.course(course.subject, before=True).values(point)
        cut, day = staging.tracer.after(touch.position)
        stated = values_on(
            course.subject, staging.tracer.trace(cut, course.subject), Point(day, lasting=True)
        )
        fields = ("quantity", COMPONENT, *(it for it in touch.stated or () if not is_layout(it)))
        if any(was.get(it) != now.get(it) != stated.get(it) for it in fields):
            yield touch


def _in_doubt(staging: Staging) -> set[Subject]:
    """An edit needs no follow-up unless it meets something later or limited, and most meet nothing."""
    subjects = staging.disturbed | unifying.stock_in_doubt(staging)
    intents = (it.effect.intent for it in staging.changes if it.effect.intent.replacements)
    subjects.update(subject for intent in intents for subject, _, _ in swapped(intent))
    if staging.journal.index.get(
        keys.ANY_REPLACED
    ):  # a line may be back in a place that was reached while empty
        subjects.update(
            Place(*edit[:3])
            for it in staging.changes
            for edit, entry in zip(it.effect.delta.lines, it.effect.entries, strict=True)
            if not entry.present and staging.journal.index.get(keys.REPLACED + edit.parent)
        )
    statements = [Place(*edit[:3]) for it in staging.changes for edit in it.effect.delta.statements]
    subjects.update(it for it in statements if any(touch.swaps for touch in staging.trace(it)))
    edits = [edit for it in staging.changes if not it.final for edit in settings(it.effect.delta)]
    if edits:
        edited = [subject for subject, _ in edits]
        upcoming = staging.tracer.upcoming(
            staging.lineage, {it.owner for it in edited}, staging.first_day, edited
        )
        depth = len(staging.lineage) - 1
        subjects.update(it for it, setting in edits if _entangled(setting, upcoming.get(it, []), depth))
    return subjects


def _entangled(setting: Setting, upcoming: Trace, depth: int) -> bool:
    return any(
        touch.follow_up
        or touch.limited
        or touch.swaps
        or touch.stated is not None
        or (setting.removes and touch.fills)
        or (touch.setting.removes and depth_of(touch.at) < depth)
        for touch in upcoming
    )


def _new_returns(
    staging: Staging, course: Course, earlier: Course, returns: dict[int, tuple[Point, Return]]
) -> Iterator[str]:
    assert isinstance(course.subject, Place) or not returns
    for point, (edit, removal) in returns.values():
        if any(it.edit.position == edit.position for it in earlier.at(point).returns):
            continue
        line, id = called(course, point), staging.tracer.id(edit)
        when = date.fromordinal(max(edit.first, removal.first if removal else 0))
        if removal:
            yield (
                f"{staging.tracer.id(removal)} removes {line}, but {id} edits it, "
                f"so from {when} it is there, whole, as the author of {id} saw it"
            )
        else:
            yield (
                f"after {staging.cause}, no change adds {line} for good, but {id} edits it, "
                f"so from {when} it is there, whole, as the author of {id} saw it"
            )
