"""No cycle, on any date, for any serial.

The graph of all lines that ever exist is tested first, and dates are looked at only where that has a loop.
A write can only alter its own branch, because other branches see it as it was known earlier.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date

from sortedcontainers import SortedDict

from ecstore.definitions.statements import TEXT, kind_of
from ecstore.deltas import Place, Subject
from ecstore.errors import CycleError, located
from ecstore.history.log import keys
from ecstore.history.versions.traces import Point, Touch, Trace, fillers, turning_days, unit_runs, values_on
from ecstore.history.writing.checks.definitions import redefined
from ecstore.history.writing.staging import Staging
from ecstore.projections.level_order import acyclic_part, path_between, reach
from ecstore.values.definitions import included
from ecstore.values.fields import COMPONENT, REMOVED
from ecstore.values.serials import Serials

Pair = tuple[str, str]


def refuse_cycles(staging: Staging) -> None:
    """Raise CycleError, with the earliest date, if a line that the write may have brought in is ever on a cycle."""
    pairs = _linked(staging)
    try:
        _refuse_among(staging, pairs)
    except CycleError as error:
        parent, component, *_ = error.path
        raise located(error, pairs[parent, component]) from None


def _linked(staging: Staging) -> dict[Pair, str]:
    """The pairs that may have gained a line, each with the source to blame."""
    index, pairs = staging.journal.index, dict[Pair, str]()
    places = {it: "" for it in staging.disturbed if isinstance(it, Place)}
    for it in staging.changes:
        # If no later day or serial has another N, its levels have proved that there is no cycle on any.
        if not it.final or index.get(keys.DEFINED):
            for parent, component, position, quantity, fields in it.effect.delta.places:
                if quantity not in (None, REMOVED) or (fields and COMPONENT in fields):
                    places[Place(parent, component, position)] = it.source
    for place, source in (it for it in places.items() if it[0].holds_part):
        replaced = index.get(keys.REPLACED + place.parent)
        for component in fillers(place, staging.trace(place)) if replaced else [place.component]:
            pairs[place.parent, component] = source or pairs.get((place.parent, component), "")
    for item in redefined(staging):
        for component in index.get(keys.USES + item):
            pairs.setdefault((item, component), "")
    return pairs


def _refuse_among(staging: Staging, pairs: Collection[Pair]) -> None:
    index, lineage = staging.journal.index, staging.lineage
    ever = reach({component for _, component in pairs}, lambda part: index.get(keys.USES + part))
    if not any(parent in ever for parent, _ in pairs):
        return
    loops = _between_loops(ever)
    suspects = sorted(pair for pair in pairs if loops.issuperset(pair))
    if not suspects:
        return
    held = staging.tracer.traces(lineage, loops)
    lines = {
        subject: trace
        for subject, trace in (held | _translations(held)).items()
        if isinstance(subject, Place) and not loops.isdisjoint(fillers(subject, trace))
    }
    runs = unit_runs(touch for trace in lines.values() for touch in trace)
    found = [
        (*cycle, number) for number, run in enumerate(runs) if (cycle := _first_cycle(lines, suspects, run))
    ]
    if found:
        day, path, number = min(found, key=lambda cycle: (cycle[0], cycle[2]))
        context = f" for serials {runs[number]}" if number else ""
        context += f" on branch {lineage[-1].branch}" if len(lineage) > 1 else ""
        raise CycleError(path, date.fromordinal(day), context)


def _translations(held: Mapping[Subject, Trace]) -> dict[Subject, Trace]:
    """The parts that a generic item may become, as lines of it."""
    lines: dict[Subject, Trace] = {}
    for row, trace in held.items():
        if isinstance(row, Place) and kind_of(row) == "number":
            texts = {(it.fields or {}).get(TEXT, "") for it in trace}
            for part in {name for text in texts for name in included(text)} - {row.parent}:
                lines[row._replace(component=part)] = [_as_line(it, part) for it in trace]
    return lines


def _as_line(touch: Touch, part: str) -> Touch:
    if text := (touch.fields or {}).get(TEXT):
        return touch._replace(quantity="1" if part in included(text) else REMOVED, fields=None)
    return touch._replace(quantity=REMOVED if touch.setting.removes else None, fields=None)


def _between_loops(graph: Mapping[str, Collection[str]]) -> set[str]:
    """The parts with a cycle both above and below them, which includes every part on one."""
    stuck = set(graph).difference(acyclic_part(graph))
    upward: dict[str, list[str]] = {part: [] for part in stuck}
    for parent in stuck:
        for component in graph[parent]:
            upward[component].append(parent)
    return stuck.difference(acyclic_part(upward))


def _first_cycle(
    lines: Mapping[Place, Trace], suspects: list[Pair], run: Serials | None
) -> tuple[int, list[str]] | None:
    """Sweep the dates, switching lines on and off, and look for a way back whenever one comes on."""
    switches: SortedDict[int, list[tuple[str, str, int]]] = SortedDict()
    for subject, trace in lines.items():
        held = None
        for day in turning_days(trace):
            if (component := values_on(subject, trace, Point(day, run)).get(COMPONENT)) != held:
                steps = ((held, -1), (component, 1))
                switches.setdefault(day, []).extend((subject.parent, it, step) for it, step in steps if it)
                held = component
    live: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for day, switched in switches.items():
        for parent, component, step in switched:
            live[parent][component] = live[parent].get(component, 0) + step
            if not live[parent][component]:
                del live[parent][component]
        if any(step > 0 for _, _, step in switched):
            present_pairs = [(parent, part) for parent, part in suspects if part in live[parent]]
            loops = _between_loops(reach({component for _, component in present_pairs}, live.__getitem__))
            for parent, component in present_pairs:
                if parent in loops and (path := path_between(component, parent, live.__getitem__)):
                    return day, [parent, *path]
    return None
