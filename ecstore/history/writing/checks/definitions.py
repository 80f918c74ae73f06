"""Every generic definition must compile, on every date and for every serial."""

from collections import defaultdict
from datetime import date
from functools import partial

from ecstore.deltas import Part, Place
from ecstore.errors import ModelError
from ecstore.history.log import keys
from ecstore.history.versions.traces import Point, Trace, turning_days, unit_runs, values_on
from ecstore.history.writing.staging import Staging
from ecstore.projections.level_order import reach
from ecstore.values.definitions import FUNCTION, mentions
from ecstore.values.fields import DEFINITION


def redefined(staging: Staging) -> set[str]:
    """The items whose definitions the write may have altered."""
    edited = {part for it in staging.changes for part, cells in it.effect.delta.parts if DEFINITION in cells}
    return edited | {subject.name for subject in staging.disturbed if isinstance(subject, Part)}


def refuse_broken_definitions(staging: Staging) -> None:
    """Compile those definitions, and the ones that name them, wherever any of them changes. Raises ModelError."""
    lineage, index = staging.lineage, staging.journal.index
    defined = set(index.get(keys.DEFINED))
    if not (changed := defined and defined & redefined(staging)):
        return
    from ecstore.generation.language.compiler import Catalogue, compile_item

    # A function is expanded into its callers, so a change passes through one.
    items = reach(
        changed, lambda it: index.get(keys.NAMED_BY + it) if it in changed or it.endswith(FUNCTION) else ()
    )
    held: dict[str, Trace] = {}
    plain: set[str] = set()
    wanted = set(items)
    while wanted:
        found = staging.tracer.traces(lineage, wanted)
        plain.update(subject.parent for subject in found if isinstance(subject, Place))
        held.update({name: found.get(Part(name), []) for name in wanted})
        texts = {
            (touch.fields or {}).get(DEFINITION, "")
            for name in wanted
            if name in items or name.endswith(FUNCTION)
            for touch in held[name]
        }
        wanted = {name for text in texts for name, _ in mentions(text) if name in defined} - held.keys()
    touches = [touch for trace in held.values() for touch in trace]
    sound = set()

    def exists(there: set[str], name: str) -> bool:
        """An item that is only defined later would pass for a plain part until then."""
        return name in there if name in held else bool(index.get(keys.PART + name))

    for day in turning_days(touches):
        for run in unit_runs(touches):
            point = Point(day, run)
            now = {
                name: values_on(Part(name), trace, point).get(DEFINITION, "") for name, trace in held.items()
            }
            there = {
                name for name, trace in held.items() if name in plain or any(it.holds(point) for it in trace)
            }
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
                units = f" for serials {run}" if run else ""
                raise ModelError(
                    problems, f"the generic BOM would be broken on {date.fromordinal(day)}{units}"
                )
            sound.add(state)
