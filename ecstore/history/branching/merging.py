"""Merging one branch's changes into another, and picking one change: copies, by the three-way rule."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import count
from typing import NamedTuple

from ecstore.changes import Change, fact_of
from ecstore.definitions.statements import WORDED
from ecstore.deltas import Delta, Part, Place, Setting, Subject, delta_of, is_layout, settings
from ecstore.errors import InputError
from ecstore.events import FOREVER, Changed, Merged, Picked
from ecstore.history.branching.merge_base import Base, Travels, evident_day, shared
from ecstore.history.branching.three_way import Reconciler, Resolution
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.lineage import lineage
from ecstore.history.versions.meaning import Cells, Course
from ecstore.history.versions.traces import (
    Point,
    Touch,
    Trace,
    Values,
    in_order,
    points,
)
from ecstore.history.writing import replacing, revising
from ecstore.history.writing.amendments import refuse_unless_standing
from ecstore.history.writing.place_lookup import Places
from ecstore.history.writing.settling import Wanted, settle, with_revision
from ecstore.history.writing.staging import Staging
from ecstore.history.writing.unreached import note_unreached
from ecstore.intents import Intent
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import stamp
from ecstore.values.fields import COMPONENT, DEFINITION, REMOVED
from ecstore.wording import action, setting, some


class _Sides(NamedTuple):
    """One subject on the other branch, and in the base."""

    theirs: Course
    base: Callable[[Point], Values]
    base_touches: Trace


def merge(staging: Staging, source: str, effective: date, resolve: Resolution) -> None:
    """Bring the source's own changes that the target has not seen, by any route."""
    journal, target, travels = staging.journal, staging.lineage, Travels(staging.tracer)
    theirs = lineage(journal, source, journal.head)
    if source == staging.branch:
        raise InputError(f"cannot merge {source} into itself; name the other branch with {setting('into')}")
    if source in (layer.branch for layer in target):
        raise InputError(
            f"{staging.branch} inherits from {source}; {action('branch update')} takes in its changes, "
            f"and {action('pick')} one of them"
        )
    own = _changes_apart(journal, theirs, target)
    unseen = [it for it in own if not it.follow_up and travels.since(it.position, target) is None]
    if not unseen:
        return
    _refuse_generated(journal, unseen, staging.branch)

    def sides(subject: Subject) -> _Sides:
        base = Base(travels, subject, target, theirs, shared(target, theirs))
        course = Course(staging.tracer, subject, staging.tracer.trace(theirs, subject))
        return _Sides(course, base.values, base.touches)

    staging.cause = f"the merge of {source}"
    start = effective.toordinal()
    _bring(staging, unseen, start, sides, Reconciler(resolve, staging.numbers()), source)
    note_unreached(staging, journal.events([it.position for it in unseen]))
    merged = merges(journal, (it.position for it in own), target)
    taken = sorted(it.position for it in own if it.position not in merged and not it.follow_up)
    evident = evident_day(it.fact for it in staging.changes)
    days = [it.effective.toordinal() for it in unseen]
    is_evident = all(max(day, start) == max(day, evident) for day in days)
    written = journal.head - staging.start
    staging.stage(Merged(staging.branch, source, tuple(taken), written, None if is_evident else start))


def pick(staging: Staging, id: str, effective: date, resolve: Resolution) -> None:
    """Bring one change. Its base is what it was laid over, and it gives way to what follows it only if we have that."""
    journal, target, travels = staging.journal, staging.lineage, Travels(staging.tracer)
    position = lookup.change_event(journal, id, journal.head).position
    change = refuse_unless_standing(lookup.changes(journal, [position], journal.head)[position])
    if travels.since(position, target) is not None:
        return
    _refuse_generated(journal, [change], staging.branch)
    source, start = lineage(journal, change.branch, journal.head), effective.toordinal()
    if change.until is not None and change.until < effective:
        raise InputError(f"{id} lapsed after {change.until}, so there is nothing to pick on {effective}")

    def sides(subject: Subject) -> _Sides:
        trace = staging.tracer.trace(source, subject)
        rank = max(it.at for it in trace if it.position == position)
        beneath = [it for it in trace if it.at <= rank and it.position <= position]
        known = [it for it in trace if it in beneath or travels.since(it.position, target) is not None]
        theirs = Course(staging.tracer, subject, known)
        others = [it for it in theirs.touches if it.position != position]
        return _Sides(theirs, lambda point: theirs.reading(point, others), [])

    staging.cause = f"the pick of {id}"
    _bring(staging, [change], start, sides, Reconciler(resolve, staging.numbers()), id, everywhere=True)
    staging.stage(Picked(staging.branch, position, start, journal.head - staging.start))


def merges(journal: Journal, changes: Iterable[int], into: Cut) -> set[int]:
    """Those of these changes that a merge has brought straight into a lineage."""
    known = {layer.branch: layer.known for layer in into}
    return {
        change
        for change in changes
        for at, branch in journal.index.get(f"{keys.MERGED}{change}")
        if at <= known.get(branch, 0)
    }


def _refuse_generated(journal: Journal, changes: Sequence[Change], target: str) -> None:
    """An order has one variant as the plain lines of its item. Elsewhere they would stand for the whole family."""
    for branch in sorted({it.branch for it in changes if journal.index.get(keys.ORDERED + it.branch)}):
        from ecstore.history.branching.orders import generations  # it loads the generator

        writes = {it.change.time: it.order.item for it in generations(journal, branch, journal.head)}
        own = [it for it in changes if it.branch == branch]
        if generating := next((it for it in own if it.recorded in writes), None):
            item, others = writes[generating.recorded], [it.id for it in changes if it.recorded not in writes]
            raise InputError(
                f"{generating.id} generates the order {branch}, and on {target} it would put that one variant in the "
                f"place of {item}; take the changes that {target} should have one by one, with {action('pick')}"
                + (f": {some(others, 10)}" if others else "")
            )


def _changes_apart(journal: Journal, source: Cut, target: Cut) -> list[Change]:
    """In stamp order, the source's changes on the branches that the target does not descend from."""
    common = {layer.branch for layer in target}
    return [
        change
        for layer in source
        if layer.branch not in common
        for change in sorted(
            lookup.changes_seen(journal, source, visibility.recorded_on(journal, layer)),
            key=lambda change: (change.effective, change.position),
        )
        if not change.withdrawn
    ]


def _bring(
    staging: Staging,
    changes: list[Change],
    start: int,
    sides: Callable[[Subject], _Sides],
    reconciler: Reconciler,
    source: str,
    *,
    everywhere: bool = False,
) -> None:
    """With `everywhere`, a replacement also reaches our own uses of its part, which its author never saw."""
    positions = {change.position for change in changes}
    subjects = sorted(staging.tracer.reached(staging.journal.events(sorted(positions))))
    staging.tracer.read({subject.owner for subject in subjects})
    staging.lettered.update(*(it.intent.revised for it in staging.journal.events(sorted(positions))))
    wanted: dict[Subject, Wanted] = {}
    altered: dict[Subject, set[str]] = {}
    for subject in subjects:
        ours, (theirs, base, turns) = staging.course(subject), sides(subject)
        wanted[subject], altered[subject] = {}, set()
        for point in points([*staging.trace(subject), *theirs.touches, *turns], start):
            held, offered, was = ours.at(point), theirs.at(point), base(point)
            brought = _brought(subject, was, offered, positions)
            if isinstance(subject, Part) and subject.name in staging.lettered:
                brought = with_revision(brought, was)
            later = _set_later(held, offered, positions, start)
            later += _stated_later(staging.trace(subject), point, offered, positions, start)
            values = wanted[subject][point] = reconciler.combined(
                subject, point, was, held.values, brought, later
            )
            altered[subject] |= {it for it in values | held.values if values.get(it) != held.values.get(it)}
    staging.notes += reconciler.finish(staging.branch, source)
    for change in changes:
        _copy(staging, change, start, wanted, altered, everywhere)
    settle(staging, wanted, f"Settles {staging.cause}")


def _brought(subject: Subject, base: Values, theirs: Cells, changes: Collection[int]) -> Values:
    """The base, with the cells that these changes give. What else the other branch inherits is not brought."""
    own = {field for field, touch in theirs.by.items() if touch.position in changes}
    if isinstance(subject, Place) and not (base and theirs.values):
        return theirs.values if not all(map(is_layout, own - {COMPONENT})) else base
    values = base | {field: theirs.values.get(field, "") for field in own}
    if (
        isinstance(subject, Place) and "quantity" in own
    ):  # a line that was added again has lost its other data
        values = {field: value for field, value in values.items() if field in theirs.by or field == COMPONENT}
    return {field: value for field, value in values.items() if value}


def _set_later(ours: Cells, theirs: Cells, changes: Collection[int], start: int) -> list[str]:
    """The cells to which ours gives a value after the copies would. For a removal, that is any of a line's data."""
    days = {field: max(it.first, start) for field, it in theirs.by.items() if it.position in changes}
    if ours.component and not (ours.values and theirs.values):
        last = max((day for field, day in days.items() if field != COMPONENT), default=FOREVER)
        return [field for field, it in ours.by.items() if field != COMPONENT and it.first > last]
    return [field for field, it in ours.by.items() if it.first > days.get(field, FOREVER)]


def _stated_later(
    ours: Trace, point: Point, theirs: Cells, changes: Collection[int], start: int
) -> list[str]:
    """The cells that an import brings, where a later import of ours has said what they are."""
    return [
        field
        for field, it in theirs.by.items()
        if it.imported and it.position in changes
        for touch in ours
        if touch.stated is not None and touch.holds(point) and touch.first > max(it.first, start)
        if field in ("quantity", COMPONENT, *touch.stated)
    ]


def _copy(
    staging: Staging,
    change: Change,
    start: int,
    wanted: Mapping[Subject, Wanted],
    altered: Mapping[Subject, set[str]],
    everywhere: bool,
) -> None:
    """A copy leaves out the cells in which it would only undo the target's work."""
    event, origin = staging.journal.event(change.position), change.origin or change.id
    day = max(change.effective.toordinal(), start)
    fact = fact_of(change)._replace(branch=staging.branch, effective=day, origin=origin)
    edits = []
    for subject, given in staging.tracer.settings(event):
        cells = altered[subject] | _agreed(staging, subject, given, fact, wanted[subject])
        if (kept := _pruned(given, cells, wanted[subject])) is not None:
            edits.append((subject, kept))
    swapping = {
        it
        for it, _, _ in swapped(event.intent)
        if altered[it] & {COMPONENT, *(WORDED if it.in_definition else ())}
    }
    delta, intent = delta_of(edits), _narrowed(event.intent, swapping)
    if everywhere:
        delta, intent = _widened(staging, fact, delta, intent, event.intent, wanted.keys())
    intent = intent._replace(replacements=[it for it in intent.replacements if it.places])
    delta = revising.unlettered(delta, intent.revised)
    if (delta.places or delta.parts or intent.replacements or intent.revised) and day <= (
        fact.until or FOREVER
    ):
        header = fact._replace(id=_free_id(staging, f"{origin}@{staging.branch}"))
        delta, intent = revising.lettered(staging, header, delta, intent)
        staging.change(header, delta, change.author, change.reason, intent=intent)
    else:
        first = date.fromordinal(start)
        staging.notes.append(
            f"{change.id} alters nothing on {staging.branch} from {first}, so it has no copy"
        )


def _agreed(staging: Staging, subject: Subject, given: Setting, copy: Changed, wanted: Wanted) -> set[str]:
    """The cells that have the given value already. They are copied, to hold if the target's own edit is undone."""
    scope = Touch(0, copy.effective, copy.until or FOREVER, copy.serials)
    course, held = staging.course(subject), [point for point in wanted if scope.holds(point)]
    at = stamp(len(staging.lineage) - 1, copy.effective, staging.journal.head + 1)

    def agrees(setting: Setting) -> bool:
        touches = in_order([*course.touches, Touch(at, *scope[1:4], *setting)])
        return all(course.reading(it, touches) == course.values(it) for it in held)

    def alone(field: str, value: str) -> Setting:
        return Setting(value, None) if field == "quantity" else Setting(None, {field: value})

    if isinstance(subject, Place) and not given.removes and not (held and course.values(held[0])):
        return set()
    return {
        field for field, value in given.values.items() if field != DEFINITION and agrees(alone(field, value))
    }


def _pruned(given: Setting, altered: set[str], wanted: Wanted) -> Setting | None:
    quantity, cells = given
    if "quantity" not in altered or (quantity == REMOVED and all(wanted.values())):
        quantity = None
    kept = {field: value for field, value in (cells or {}).items() if field in altered}
    only_listed = given == (None, {})
    return Setting(quantity, kept or None) if quantity or kept or only_listed else None


def _narrowed(intent: Intent, swapping: Collection[Subject]) -> Intent:
    replacements = [
        it._replace(places=[at for at in it.places if at in swapping]) for it in intent.replacements
    ]
    return intent._replace(
        named=[it for it in intent.named if it.place in swapping], replacements=replacements
    )


def _widened(
    staging: Staging,
    fact: Changed,
    delta: Delta,
    intent: Intent,
    original: Intent,
    judged: Collection[Subject],
) -> tuple[Delta, Intent]:
    places = Places(staging, fact.effective, fact.serials)
    edits, named, replacements = list(settings(delta)), list(intent.named), []
    for it in intent.replacements:
        more, direct, uses, _ = replacing.reached(places, it.old, it.new, it.within, fact.until, judged)
        edits += [(place, Setting(None, {COMPONENT: it.new})) for place in direct]
        named += uses
        replacements.append(it._replace(places=[*it.places, *more.places]))
    return delta_of(edits), intent._replace(named=named, replacements=replacements)


def _free_id(staging: Staging, wanted: str) -> str:
    names: Iterator[str] = (wanted if number == 1 else f"{wanted}.{number}" for number in count(1))
    return next(name for name in names if staging.is_free(name))
