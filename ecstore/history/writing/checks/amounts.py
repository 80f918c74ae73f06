"""A quantity means an amount of material, so it must not come to be read under another unit or batch unnoticed."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from ecstore.deltas import Part, Place, Subject
from ecstore.errors import InputError
from ecstore.events import Changed
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.bodies import swapped
from ecstore.history.versions.meaning import Cells
from ecstore.history.versions.traces import Point, Touch, fillers, points, values_on
from ecstore.history.writing.checks.units import has_several_units
from ecstore.history.writing.place_lookup import called, units
from ecstore.history.writing.staging import Staging
from ecstore.pivots import Cut
from ecstore.values.fields import AS_REQUIRED, COMPONENT
from ecstore.values.serials import run_of
from ecstore.values.units import factor, measure
from ecstore.wording import setting, some


class _Misread(NamedTuple):
    point: Point
    line: str
    quantity: str
    by: str  # the change that gave the quantity
    written: str  # the unit that it was given in
    read: str


def refuse_rescaled(staging: Staging) -> None:
    """Raise InputError, naming the lines, if a quantity would stand for another amount.

    Where the two units do not convert there is no amount to keep, so the numbers stay, with a note.
    """
    found = sorted(_Reader(staging).misread(), key=lambda it: (it.point.day, it.line))
    if rescaled := [it for it in found if factor(it.written, it.read)]:
        lines = some(
            f"{it.line} ({it.quantity} {it.written} by {it.by}, as {it.quantity} {it.read} from "
            f"{date.fromordinal(it.point.day)}{units(it.point.run)})"
            for it in rescaled
        )
        raise InputError(
            f"quantities would be read in another unit: {lines}. Give each line its own unit first, "
            f"as with {setting('line', f'PARENT PART unit={rescaled[0].written}')}, or its quantity in the new unit "
            "in the same change"
        )
    by_units = defaultdict(list)
    for it in found:
        by_units[it.written, it.read].append(it.line)
    for (written, read), names in by_units.items():
        staging.notes.append(
            f"{written} does not convert to {read}, so the quantity stays as written on {some(names)}"
        )


def note_rebatched(staging: Staging) -> None:
    """Name the lines under a new batch, whose numbers stay as they were."""
    if lines := list(_Reader(staging).rebatched()):
        staging.notes.append(f"the quantity stays as written, though the batch is another, on {some(lines)}")
    for it in staging.changes:
        for (part, cells), held in zip(it.effect.delta.parts, it.effect.cells, strict=False):
            if "batch" in cells:
                was = {field: value for field, (value, _) in zip(cells, held, strict=True)}
                if (was["batch"] or "1") != (cells["batch"] or "1"):
                    point = Point(it.fact.effective, run_of(it.fact.serials))
                    staging.notes += _under_batch(staging, part, cells["batch"] or "1", point)


def _under_batch(staging: Staging, part: str, batch: str, point: Point) -> Iterator[str]:
    is_new = lookup.first_named(staging.journal, part) > staging.start
    if not is_new and (lines := list(_lines_from(staging, part, point))):
        day = date.fromordinal(point.day)
        yield f"the batch of {part} is {batch} from {day}, and the quantity stays as written on {some(lines)}"


def _lines_from(staging: Staging, parent: str, start: Point) -> Iterator[str]:
    for place in sorted(
        it for it in staging.tracer.subjects(parent) if isinstance(it, Place) and it.holds_part
    ):
        course = staging.course(place)
        cells = ((point, course.at(point)) for point in points(course.touches, start.day))
        kept = (point for point, it in cells if it.values and it.by["quantity"].position <= staging.start)
        if point := next(kept, None):
            yield called(course, point)


def written_in(staging: Staging, giver: Touch, point: Point) -> tuple[Cut, Point]:
    """The version in which a number was given. A copy was given where it came from."""
    journal = staging.journal
    origin = journal.fact(giver.position, Changed).origin
    position = lookup.change_event(journal, origin, journal.head).position if origin else giver.position
    cut, day = staging.tracer.after(position)
    return cut, Point(day, point.run)


class _Reader:
    def __init__(self, staging: Staging) -> None:
        self._staging = staging
        self._course = cache(staging.course)
        self._stated = {
            (owner, in_definition)
            for it in staging.changes
            for in_definition, some in enumerate((it.effect.intent.assemblies, it.effect.intent.definitions))
            for stated in some
            for owner in stated.owners
        }

    def misread(self) -> Iterator[_Misread]:
        places = self._at_risk()
        self._staging.tracer.read({place.parent for place in places})
        for place in sorted(places):
            parts = fillers(place, self._staging.trace(place))
            if self._mixed(parts):
                subjects: list[Subject] = [place, *map(Part, parts)]
                touches = [it for subject in subjects for it in self._staging.trace(subject)]
                found = (
                    self._misread(place, it)
                    for it in points(touches, self._staging.first_day)
                    if not it.lasting
                )
                yield from filter(None, [next(filter(None, found), None)])

    def rebatched(self) -> Iterator[str]:
        """The lines whose quantities the write brings under a batch that is already on record."""
        staging = self._staging
        moved = {it for it in (*staging.disturbed, *staging.restored) if isinstance(it, Place)}
        early: set[Place] = set()
        for it in staging.changes:
            if (it.fact.origin or not it.final) and not it.effect.intent.follow_up:
                (moved if it.fact.origin else early).update(
                    Place(*edit[:3]) for edit in it.effect.delta.places
                )
        if not (moved or early):
            return
        traces = staging.tracer.upcoming(
            staging.lineage_before, {it.parent for it in early}, staging.first_day
        )
        traces |= {part: staging.trace(part) for part in {Part(it.parent) for it in moved}}
        batched = {
            it.owner for it, trace in traces.items() if any("batch" in (t.fields or ()) for t in trace)
        }
        for place in sorted(it for it in moved | early if it.parent in batched and it.holds_part):
            touches = [*staging.trace(place), *staging.trace(Part(place.parent))]
            found = (
                self._rebatched(place, it) for it in points(touches, staging.first_day) if not it.lasting
            )
            yield from filter(None, [next(filter(None, found), None)])

    def _rebatched(self, place: Place, point: Point) -> str:
        course, parent = self._course(place), Part(place.parent)
        line, earlier = course.at(point), self._course(place, before=True).at(point)
        if not line.values:
            return ""
        giver, read = self._giver(place, line, point), self._course(parent).values(point).get("batch", "1")
        if earlier.values and earlier.by["quantity"].position == giver.position:
            meant = self._course(parent, before=True).values(point).get("batch", "1")
        else:
            cut, then = written_in(self._staging, giver, point)
            meant = values_on(parent, self._staging.tracer.trace(cut, parent), then).get("batch", "1")
        since = date.fromordinal(point.day)
        return "" if read == meant else f"{called(course, point)} (for {meant}, and from {since} for {read})"

    def _giver(self, place: Place, line: Cells, point: Point) -> Touch:
        """The change that wrote a line's quantity. A revert only brings one back."""
        giver, restored = line.by["quantity"], self._staging.restored.get(place)
        if restored is None or giver.position <= self._staging.start:
            return giver
        return self._course(place).at(point, restored).by.get("quantity", giver)

    def _mixed(self, parts: set[str]) -> bool:
        return has_several_units(self._staging.journal, parts)

    def _at_risk(self) -> set[Place]:
        """A quantity that has nothing after it is read as it was just written."""
        staging, index = self._staging, self._staging.journal.index
        subjects: set[Subject] = {*staging.disturbed, *staging.restored}
        for it in staging.changes:
            lines, parts = it.effect.delta.places, it.effect.delta.parts
            if parts:
                subjects.update(Part(part) for part, cells in parts if "unit" in cells)
            if not it.final or it.fact.origin:
                subjects.update(Place(*edit[:3]) for edit in lines)
            subjects.update(Place(*edit[:3]) for edit in it.effect.delta.statements)
            if it.effect.intent.named or it.effect.intent.replacements:
                subjects.update(subject for subject, _, _ in swapped(it.effect.intent))
                subjects.update(named.place for named in it.effect.intent.named)
        parts_at_risk = {
            it.name for it in subjects if isinstance(it, Part) and index.get(keys.UNITS + it.name)
        }
        counted = {part for part in parts_at_risk if self._mixed({part}) or index.get(keys.SUCCEEDS + part)}
        places = {it for it in subjects if isinstance(it, Place)} | staging.tracer.holding(counted)
        return {
            place
            for place in places
            if self._mixed({place.component})
            or (
                index.get(keys.REPLACED + place.parent)
                and self._mixed({*index.get(keys.USES + place.parent)})
            )
        }

    def _misread(self, place: Place, point: Point) -> _Misread | None:
        staging, course = self._staging, self._course(place)
        line = course.at(point)
        quantity, read = line.values.get("quantity", AS_REQUIRED), self._unit(line, point, before=False)
        if quantity == AS_REQUIRED or not read or self._restated(place, line):
            return None
        giver, earlier = self._giver(place, line, point), self._course(place, before=True).at(point)
        meant = []
        if earlier.values and earlier.by["quantity"].position == giver.position:
            meant = [unit] if (unit := self._unit(earlier, point, before=True)) else []
        if not meant or staging.disturbed:  # to withdraw or move a change may bring the first reading back
            meant += filter(None, [self._as_written(place, giver, point)])
        if not meant or measure(read) in map(measure, meant):
            return None
        return _Misread(point, called(course, point), quantity, staging.tracer.id(giver), meant[0], read)

    def _unit(self, line: Cells, point: Point, *, before: bool) -> str:
        own = self._course(Part(line.component), before=before)
        return line.values.get("unit") or own.values(point).get("unit", "")

    def _restated(self, place: Place, line: Cells) -> bool:
        """Whether someone has just said what this very number is counted in: on its line, or in a file."""
        staging, giver, unit = self._staging, line.by["quantity"], line.by.get("unit")
        if (
            (place.parent, place.in_definition) in self._stated
            and giver.first <= staging.first_day
            and not giver.limited
        ):
            return True
        if unit is None or unit.at < giver.at or unit.position < giver.position:
            return False
        cut, day = staging.tracer.after(unit.position)
        seen = values_on(place, staging.tracer.trace(cut, place), Point(day, run_of(unit.serials)))
        if unit.position <= staging.start and seen.get("quantity") != line.values["quantity"]:
            return False
        return "unit" in line.values or unit.position > staging.start

    def _as_written(self, place: Place, giver: Touch, point: Point) -> str:
        """The unit that the author of a quantity saw beside it."""
        tracer, (cut, then) = self._staging.tracer, written_in(self._staging, giver, point)
        line = values_on(place, tracer.trace(cut, place), then)
        if not line:
            return ""
        part = Part(line[COMPONENT])
        return line.get("unit") or values_on(part, tracer.trace(cut, part), then).get("unit", "")
