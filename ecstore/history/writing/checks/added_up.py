"""A generic item's plain lines are in all its variants, so none may repeat an include, or be one variant's own."""

from collections import defaultdict
from datetime import date
from itertools import product

from ecstore.definitions.statements import POSITION
from ecstore.deltas import Part, Place, Subject
from ecstore.errors import InputError, located
from ecstore.history.log import keys
from ecstore.history.versions.traces import Point, Trace, fillers, points, values_on
from ecstore.history.writing.place_lookup import units
from ecstore.history.writing.staging import Staging
from ecstore.values.definitions import VARIANT_OF, is_generic
from ecstore.values.fields import COMPONENT


def refuse_added_up(staging: Staging) -> None:
    """Raise InputError if the write brings the two together, unless each has a position of its own."""
    if not (defined := set(staging.journal.index.get(keys.DEFINED))):
        return
    edited = {edit.parent for it in staging.changes for edit in it.effect.delta.places}
    for item in sorted(defined & (edited | {it.owner for it in staging.disturbed})):
        now, was = (staging.tracer.traces(cut, [item]) for cut in (staging.lineage, staging.lineage_before))
        lines, includes = defaultdict[str, list[Place]](list), defaultdict[str, list[Place]](list)
        for place in sorted(it for it in now if isinstance(it, Place)):
            for part in fillers(place, now[place]):
                (includes if place.in_definition else lines)[part].append(place)
        for part in sorted(lines.keys() & includes.keys()):
            for pair in product(lines[part], includes[part]):
                touches = [
                    it
                    for traces in (now, was)
                    for subject in (*pair, Part(item))
                    for it in traces.get(subject, ())
                ]
                for point in points(touches, staging.first_day):
                    if (
                        not point.lasting
                        and _add_up(now, pair, part, point)
                        and not _add_up(was, pair, part, point)
                    ):
                        raise _refusal(staging, pair, part, point)


def refuse_variant_for_family(staging: Staging) -> None:
    """Raise InputError if an order's own data, as from its export, would mark a family as one of its variants."""
    index = staging.journal.index
    if not index.get(keys.DEFINED) or staging.is_order:
        return
    for it in staging.changes:
        for part in (part for part, cells in it.effect.delta.parts if cells.get(VARIANT_OF)):
            if is_generic(staging.state(it.fact.effective, it.fact.serials).definitions.text(part)):
                problem = InputError(
                    f"{part} is a family on {staging.branch}, and with {VARIANT_OF} it would be one variant, as in an "
                    "order; leave that field out, and the order's lines too"
                )
                raise located(problem, it.source)


def _add_up(traces: dict[Subject, Trace], pair: tuple[Place, Place], part: str, point: Point) -> bool:
    item = Part(pair[0].parent)
    line, include, data = (values_on(it, traces.get(it, ()), point) for it in (*pair, item))
    positions = (pair[0].shown_position, include.get(POSITION))
    apart = all(positions) and positions[0] != positions[1]
    return line.get(COMPONENT) == include.get(COMPONENT) == part and not apart and VARIANT_OF not in data


def _refusal(staging: Staging, pair: tuple[Place, Place], part: str, point: Point) -> InputError:
    line, include = (
        staging.tracer.id(by.get(COMPONENT) or by["quantity"])
        for by in (staging.course(it).at(point).by for it in pair)
    )
    return InputError(
        f"from {date.fromordinal(point.day)}{units(point.run)}, {pair[0].parent} would have {part} both on a plain "
        f"line ({line}) and in its definition ({include}), and the two would add up; remove one of them in the "
        "same change, or if both are meant, give each its own position"
    )
