"""Every generic definition must be whole and must compile, on every date and for every serial."""

from collections import defaultdict
from datetime import date
from functools import partial

from ecstore.definitions.statements import WITHIN, block_name
from ecstore.deltas import Place, Subject
from ecstore.errors import InputError, ModelError
from ecstore.history.log import keys
from ecstore.history.versions.definitions import Edition, Editions
from ecstore.history.versions.traces import Point, Touch, Trace, turning_days, unit_runs
from ecstore.history.writing.place_lookup import called, units
from ecstore.history.writing.staging import Staging
from ecstore.projections.level_order import reach
from ecstore.values.definitions import FUNCTION, mentions


def redefined(staging: Staging) -> set[str]:
    """The items whose definitions the write may have altered."""
    edited = {item for it in staging.changes for item, _, _ in it.effect.texts}
    return edited | {it.parent for it in staging.disturbed if isinstance(it, Place) and it.in_definition}


def refuse_broken_definitions(staging: Staging) -> None:
    """Compile those definitions, and the ones that name them, wherever any of them changes. Raises ModelError."""
    index = staging.journal.index
    defined = set(index.get(keys.DEFINED))
    if not (changed := defined and defined & redefined(staging)):
        return
    from ecstore.generation.language.compiler import Catalogue, compile_item

    # A function is expanded into its callers, so a change passes through one.
    items = reach(
        changed, lambda it: index.get(keys.NAMED_BY + it) if it in changed or it.endswith(FUNCTION) else ()
    )
    editions: dict[str, Editions] = {}
    lives: dict[str, Trace] = {}  # the touches of each item's data and statements
    plain: set[str] = set()
    wanted = set(items)
    while wanted:
        staging.tracer.read(wanted)
        for name in wanted:
            found = staging.tracer.traces(staging.lineage, [name])
            editions[name] = Editions(name, found)
            lives[name] = [*editions[name].changes, *_data(found)]
            plain.update(it.parent for it in found if isinstance(it, Place) and not it.in_definition)
        texts = {
            editions[name].at(point).text
            for name in wanted
            if name in items or name.endswith(FUNCTION)
            for point in _points(staging, editions[name].changes)
        }
        wanted = {name for text in texts for name, _ in mentions(text) if name in defined} - editions.keys()
    sound = set()

    def exists(there: set[str], name: str) -> bool:
        """An item that is only defined later would pass for a plain part until then."""
        return name in there if name in editions else bool(index.get(keys.PART + name))

    for point in _points(staging, [touch for life in lives.values() for touch in life]):
        for name in sorted(changed):
            _refuse_homeless(staging, editions[name], editions[name].at(point), point)
        now = {name: it.at(point).text for name, it in editions.items()}
        there = {name for name, life in lives.items() if name in plain or any(it.holds(point) for it in life)}
        state = (tuple(now.values()), frozenset(there))
        if state in sound:
            continue
        catalogue = Catalogue(
            defaultdict(str, now).__getitem__, partial(exists, there), partial(index.names, keys.PART)
        )
        problems = [
            it
            for name in sorted(items)
            if now[name]
            for it in compile_item(name, catalogue, check_conversions=True)[1]
        ]
        if problems:
            when = f"{date.fromordinal(point.day)}{units(point.run)}"
            raise ModelError(problems, f"the generic BOM would be broken on {when}")
        sound.add(state)


def _data(traces: dict[Subject, Trace]) -> Trace:
    return [touch for it, trace in traces.items() if not isinstance(it, Place) for touch in trace]


def _points(staging: Staging, touches: list[Touch]) -> list[Point]:
    return [Point(day, run) for day in turning_days(touches, staging.first_day) for run in unit_runs(touches)]


def _refuse_homeless(staging: Staging, editions: Editions, edition: Edition, point: Point) -> None:
    """A statement whose block has gone would be in no variant, or in all of them, and neither was meant."""
    if not edition.homeless:
        return
    statement = next((it for it in edition.homeless if not it.parent), edition.homeless[0])
    assert statement.place
    course, within = staging.course(statement.place), statement.cells[WITHIN]
    by = course.at(point).by
    kept = staging.tracer.id(max(by.values(), key=lambda it: it.at))
    block = next((it for it in editions.traces if block_name(it) == within), None)
    removal = staging.course(block).at(point).by.get("quantity") if block else None
    cause = (
        f"{staging.tracer.id(removal)} takes that away"
        if removal
        else f"after {staging.cause} that is not there"
    )
    raise InputError(
        f"on {date.fromordinal(point.day)}{units(point.run)}, {kept} has {called(course, point)} inside "
        f"`{within.partition(' #')[0]}`, but {cause}; move or remove the statement first, or keep its block"
    )
