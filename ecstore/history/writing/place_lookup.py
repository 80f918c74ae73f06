"""Which place a user means by a parent, a part and perhaps a position.

It is the place that the part fills on the change's date. Failing that, it is a place that the part is scheduled
to fill, and that is empty until then. Failing that, it is a new one.
"""

from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from ecstore.deltas import Part, Place
from ecstore.errors import InputError
from ecstore.history.log import keys
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.traces import Point, Touch, Trace, entry_on, fillers, points
from ecstore.history.versions.visibility import any_limited
from ecstore.history.writing.staging import Staging
from ecstore.projections.cell_precedence import ABSENT, Column, Entry, extra_values
from ecstore.projections.places import born_as, labels
from ecstore.values.fields import COMPONENT
from ecstore.values.serials import Serials
from ecstore.wording import setting


class Awaited(NamedTuple):
    """A place that a part will fill, or fills for some of a change's units but not the first."""

    day: int
    place: Place
    component: str  # what would fill it if the change were to add it


class Places:
    """The assemblies as one change finds them: on its date, for the first of its units.

    With `lasting`, deviations are looked through, as an import must.
    """

    def __init__(self, staging: Staging, day: int, serials: str | None, *, lasting: bool = False) -> None:
        state = staging.state(day, serials)
        self.staging, self.day, self.serials, self.state = staging, day, serials, state
        self._structure, self._part_data = state.structure, state.part_data
        self._any_replaced = staging.journal.index.get(keys.ANY_REPLACED)
        self._final = staging.state_is_final
        self._lasting = lasting and not self._final and any_limited(staging.journal, staging.lineage)
        self._upcoming: dict[str, dict[Place | Part, Trace]] = {}
        self._columns: dict[str, Column] = {}
        self._labels: dict[str, dict[str, dict[str, Place]]] = {}

    def entry(self, place: Place) -> Entry:
        """A place's cells."""
        lines = self.column(place.parent).get(place.component)
        return lines.get(place.position, ABSENT) if lines else ABSENT

    def column(self, parent: str) -> Column:
        """An assembly's places, by their keys."""
        if not self._lasting:
            return self._structure.places(parent)
        if parent not in self._columns:
            column = {born: dict(lines) for born, lines in self._structure.places(parent).items()}
            for place, trace in self._ahead(parent).items():
                if isinstance(place, Place) and not place.in_definition and any(it.limited for it in trace):
                    column.setdefault(place.component, {})[place.position] = self._lasting_entry(place)
            self._columns[parent] = column
        return self._columns[parent]

    def plain_column(self, parent: str) -> Column | None:
        """The same, if nothing is scheduled and no part of it has been replaced, so that each name is a key."""
        if not self._final or (self._any_replaced and self.staging.journal.index.get(keys.REPLACED + parent)):
            return None
        return self._structure.column(parent)

    def data(self, part: str, field: str) -> str:
        """One cell of a part's data."""
        if self._lasting and any(it.limited for it in self._ahead(part).get(Part(part), ())):
            return extra_values(self._lasting_entry(Part(part)).cells).get(field, "")
        value, _ = self._part_data.cell(part, field)
        return value

    def is_listed(self, part: str) -> bool:
        """Whether the PDF has the part."""
        return bool(self._part_data.cells(part))

    def components(self, parent: str) -> list[str]:
        """The parts that fill an assembly's places."""
        return self._structure.components(parent)

    def filled(self, parent: str, component: str) -> dict[str, Place]:
        """The places that a part fills, by the positions that they are shown at."""
        if not self._structure.renamed(parent):
            lines = self.column(parent).get(component)
            return (
                {at: Place(parent, component, at) for at, it in lines.items() if it.present} if lines else {}
            )
        if parent not in self._labels:
            found = self._labels[parent] = {}
            for key, (part, position) in labels(self.column(parent)).items():
                found.setdefault(part, {})[position] = Place(parent, *key)
        return self._labels[parent].get(component, {})

    def awaited(
        self, parent: str, component: str, position: str | None, taken: Collection[Place]
    ) -> Awaited | None:
        """Of those at this position, or at any. The first to be filled, and on a tie the one without a position."""
        if self._final:
            return None
        replaced = bool(self.staging.journal.index.get(keys.REPLACED + parent))
        found = sorted(
            (it.day, bool(place.shown_position), it)
            for place in self._ahead(parent)
            if isinstance(place, Place)
            and not place.in_definition
            and (replaced or place.component == component)
            and position in (None, place.shown_position)
            and place not in taken
            and (it := self._awaits(place, component))
        )
        if not found:
            return None
        (*rank, first), *others = found
        if first.day == self.day and any(tie == rank for *tie, _ in others):
            raise InputError(
                f"on {date.fromordinal(self.day)}, {component} is on different lines of {parent} for different units; "
                f"say which with {setting('serials')}, or give its position in a change file"
            )
        return first

    def new(self, parent: str, component: str, position: str) -> Place:
        """An empty place that no replacement has reached, so that no other part can come to fill it unasked."""
        place = Place(parent, component, position)
        if not self.staging.journal.index.get(keys.REPLACED + parent):
            return place
        reached = self.staging.tracer.replacements(self.staging.lineage, parent)
        if place in reached:
            *_, touch = reached[place]
            if (successor := (touch.cells(place).fields or {})[COMPONENT]) != component:
                self.staging.notes.append(
                    f"{self.staging.tracer.id(touch)} replaces {component} in {parent} with {successor} from "
                    f"{date.fromordinal(touch.first)}; this is a new line of {component}, which that does not reach"
                )
        return next(it for it in born_as(place) if it not in reached and not self.entry(it).present)

    def deviations(self, parents: Iterable[str]) -> list[Touch]:
        """Those that are looked through in these assemblies."""
        traces = (trace for it in (parents if self._lasting else ()) for trace in self._ahead(it).values())
        found = {
            it.position: it
            for trace in traces
            for it in trace
            if it.holds(Point(self.day)) and not it.follow_up
        }
        return [found[position] for position in sorted(found)]

    def covered(self, trace: Trace, until: int | None = None) -> list[Point]:
        """The points of a trace that the change reaches, from its date on."""
        own = Touch(0, self.day, until or date.max.toordinal(), self.serials)
        return [it for it in points([*trace, own], self.day) if own.holds(it) and not it.lasting]

    def _ahead(self, parent: str) -> dict[Place | Part, Trace]:
        if parent not in self._upcoming:
            self._upcoming[parent] = self.staging.tracer.upcoming(self.staging.lineage, [parent], self.day)
        return self._upcoming[parent]

    def _lasting_entry(self, subject: Place | Part) -> Entry:
        return entry_on(self.staging.trace(subject), Point(self.day, lasting=True))

    def _awaits(self, place: Place, component: str) -> Awaited | None:
        trace = self.staging.trace(place)
        if component not in fillers(place, trace) or (self._lasting and self.entry(place).present):
            return None
        course = self.staging.course(place)
        cells = {point: course.at(point) for point in self.covered(trace)}
        filled = {point: it for point, it in cells.items() if it.values}
        first = min((point.day for point in filled), default=None)
        parts = {it.component: it for point, it in filled.items() if point.day == first}
        if first is None or component not in parts:
            return None
        if len(parts) == 1:
            now = {it.component for point, it in cells.items() if point.day == self.day}
            return Awaited(first, place, component if now == {component} else "")
        if first > self.day:
            return None
        other = min(parts.keys() - {component})
        causes = [it.by.get(COMPONENT) or it.by["quantity"] for it in (parts[component], parts[other])]
        ours, theirs = map(self.staging.tracer.id, causes)
        raise InputError(
            f"on {date.fromordinal(self.day)}, one line of {place.parent} has {component} for some units ({ours}) and "
            f"{other} for others ({theirs}); give {setting('serials')} for the units meant, or name {other}"
        )


def called(course: Course, point: Point) -> str:
    """A subject as users know it at some point: `line LAMP -> SHADE`."""
    subject = course.subject
    return str(
        subject._replace(component=course.at(point).component) if isinstance(subject, Place) else subject
    )


def units(run: Serials | None) -> str:
    """` for serials 10..19`, or nothing."""
    return f" for serials {run}" if run else ""
