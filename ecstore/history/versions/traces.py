"""The whole life of a few places or parts, as one branch knows it: every edit, on every date and serial.

A version shows everything on one date. A trace is the other way round, and serves whatever must hold on all
dates: meanings, cycles, conflicts, and whether a cell has been touched since.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from ecstore.definitions.statements import TEXT
from ecstore.deltas import Part, Place, Setting, Subject, is_layout, settings
from ecstore.events import FOREVER, Changed, Event
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import visibility
from ecstore.history.versions.bodies import STATED, Body, swapped
from ecstore.history.versions.lineage import lineage
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import (
    ABSENT,
    POSITION_MASK,
    Entry,
    edited,
    extra_values,
    line_values,
    stamp,
)
from ecstore.values.fields import COMPONENT, DEFINITION, REMOVED
from ecstore.values.serials import Serials, partition

Values = dict[str, str]
"""A subject's cells that have a value. A place that is filled has a component, and an empty one has nothing."""


class Point(NamedTuple):
    """A day, and a run of serials that are all alike. None stands for all the units in no such run."""

    day: int
    run: Serials | None = None
    lasting: bool = False  # as things would be without any deviation


class Touch(NamedTuple):
    """What one change does to one subject."""

    at: int  # its stamp
    first: int  # the days on which the branch sees it
    last: int
    serials: str | None
    quantity: str | None = None
    fields: dict[str, str] | None = None
    swaps: Mapping[str, str] | None = None  # the new part, wherever the subject would have the old
    stated: Collection[str] | None = None  # the fields that an import gave. Such a touch sets nothing
    imported: bool = False
    follow_up: bool = False

    @property
    def position(self) -> int:
        return self.at & POSITION_MASK

    @property
    def setting(self) -> Setting:
        return Setting(self.quantity, self.fields)

    @property
    def limited(self) -> bool:
        return self.last < FOREVER or self.serials is not None

    @property
    def fills(self) -> bool:
        """Whether it gives a line's quantity or data, as opposed to removing the line or replacing its part.

        An import's swap does, as its file has the line.
        """
        fields = (self.fields or {}).keys() - (() if self.imported else {COMPONENT})
        return self.quantity != REMOVED and (bool(self.quantity) or not all(map(is_layout, fields)))

    def holds(self, point: Point) -> bool:
        """Whether it is in force there."""
        day, run, lasting = point
        if not self.first <= day <= self.last or (lasting and self.last < FOREVER):
            return False
        return self.serials is None or (run is not None and Serials.parse(self.serials).covers(run.first))

    def cells(self, subject: Subject) -> Setting:
        """Its setting, with the cell that its replacements may set."""
        if not self.swaps:
            return self.setting
        field = COMPONENT if isinstance(subject, Place) and subject.holds_part else TEXT
        return Setting(self.quantity, {field: min(self.swaps.values())} | (self.fields or {}))


Trace = list[Touch]


class Tracer:
    """Reads traces, and keeps what it has decoded. It serves one request, as it can grow large."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self._bodies: dict[int, Body] = {}
        self._read: defaultdict[str, set[int]] = defaultdict(set)
        self._whole: dict[str, int] = {}  # by owner: the head at which all of its changes had been read
        # These touches have a position for a stamp, and get the rest from the branch that looks at them.
        self._touches: defaultdict[str, dict[Subject, Trace]] = defaultdict(dict)
        self._statements: defaultdict[tuple[str, str], Trace] = defaultdict(list)
        self._wholes: defaultdict[str, Trace] = defaultdict(list)  # each removes the statements that it lacks
        self._amended: dict[tuple[str, int], Mapping[int, int | None]] = {}

    def trace(self, cut: Cut, subject: Subject) -> Trace:
        """In the order of their stamps."""
        self.read([subject.owner])
        return self._as_seen(cut, subject)

    def traces(self, cut: Cut, owners: Iterable[str]) -> dict[Subject, Trace]:
        """Of the data and the places of these parts, as far as the branch has any."""
        self.read(owners := list(owners))
        return self._all_as_seen(cut, owners)

    def subjects(self, owner: str) -> list[Subject]:
        """A part's places and its own data, on any branch."""
        self.read([owner])
        return list(self._touches[owner])

    def ever(self, subject: Subject) -> Trace:
        """The edits of a subject on any branch, withdrawn ones too. Each has its position for a stamp."""
        self.read([subject.owner])
        return self._edits(subject)

    def reached(self, events: Iterable[Event]) -> set[Subject]:
        """As `subjects_of`, with every statement of a definition that one of them holds as one text."""
        found = subjects_of(events := list(events))
        for item in {part for it in events for part, cells in it.delta.parts if DEFINITION in cells}:
            found.update(self.statements(item))
        return found

    def settings(self, event: Event) -> Iterator[tuple[Subject, Setting]]:
        """A change's edits, with a definition that it holds as one text given as statements."""
        yield from settings(event.delta)
        for item in (part for part, cells in event.delta.parts if DEFINITION in cells):
            for place in self.statements(item):
                yield from ((place, it.setting) for it in self._edits(place) if it.at == event.position)

    def lines(self, parent: str) -> list[Place]:
        """The places of an assembly in N, on any branch."""
        return sorted(it for it in self.subjects(parent) if isinstance(it, Place) and not it.in_definition)

    def statements(self, item: str) -> list[Place]:
        """The places of an item's definition, on any branch."""
        return sorted(it for it in self.subjects(item) if isinstance(it, Place) and it.in_definition)

    def upcoming(
        self, cut: Cut, owners: Iterable[str], day: int, subjects: Iterable[Subject] = ()
    ) -> dict[Subject, Trace]:
        """Only what is dated after a day or is limited, which spares reading the rest.

        A subject that is only stated later, and not edited, is found if it is among `subjects`.
        """
        for subject in subjects:
            self._touches[subject.owner].setdefault(subject, [])
        index, owners = self.journal.index, list(owners)
        moved = [it for layer in cut if (it := self._moved(layer.branch, layer.known))]
        limits = visibility.any_limited(self.journal, cut)

        def wanted(owner: str) -> Iterator[int]:
            yield from index.get(keys.LIMITS + owner) if limits else ()
            for it in self._filed(owner):
                if it >> 32 > day or (moved and any(it & POSITION_MASK in some for some in moved)):
                    yield it

        self._load({owner: wanted(owner) for owner in owners})
        found = self._all_as_seen(cut, owners).items()
        later = ((subject, [it for it in trace if it.first > day or it.limited]) for subject, trace in found)
        return {subject: trace for subject, trace in later if trace}

    def replacements(self, cut: Cut, parent: str) -> dict[Subject, Trace]:
        """Only what replaces a part in the places of an assembly, or may."""
        self._load({parent: self.journal.index.get(keys.REPLACED + parent)})
        found = self._all_as_seen(cut, [parent]).items()
        swaps = ((it, [t for t in trace if COMPONENT in (t.cells(it).fields or ())]) for it, trace in found)
        return {subject: trace for subject, trace in swaps if trace and isinstance(subject, Place)}

    def holding(
        self, parts: Collection[str], field: str | None = None, within: Collection[str] = ()
    ) -> set[Place]:
        """The places that one of these parts may ever fill, on any branch. With `field`, those that may have that.

        With `within`, only the places of those assemblies.
        """
        filed = {it for part in parts for it in self.journal.index.get(keys.PART + part)}
        if within:
            filed.intersection_update(it for parent in within for it in self._filed(parent))
        positions = {it & POSITION_MASK for it in filed}
        items = {item for part in parts for item in self.journal.index.get(keys.NAMED_BY + part)}
        found = {
            place
            for item in items
            for place in self.statements(item)
            if not fillers(place, self._edits(place)).isdisjoint(parts)
        }

        def replaced(place: Place) -> bool:
            return bool(self.journal.index.get(keys.REPLACED + place.parent))

        for body in self._decoded(positions):
            found.update(
                subject
                for owner in within or body.owners_above(parts)
                for subject, _, fields in body.edits_of(owner)
                if isinstance(subject, Place)
                and (
                    (
                        subject.component in parts
                        and (field is None or field in (fields or ()) or replaced(subject))
                    )
                    or (fields and fields.get(COMPONENT) in parts)
                )
            )
            found.update(
                Place(*place) for it in body.intent.replacements if it.new in parts for place in it.places
            )
        return {it for it in found if it.holds_part and (not within or it.parent in within)}

    def before(self, subject: Subject, position: int) -> tuple[Trace, int]:
        """What the author of a change had before them, and the day that they gave it."""
        fact = self._bodies[position].fact
        if all(it.at >= position for it in self._touches[subject.owner].get(subject, ())):
            return [], fact.effective
        return self._as_seen(lineage(self.journal, fact.branch, position - 1), subject), fact.effective

    def after(self, position: int) -> tuple[Cut, int]:
        """What the write that holds a change left on its branch, and the day that it gave the change."""
        journal, fact = self.journal, self.journal.fact(position, Changed)
        return lineage(
            journal, fact.branch, journal.position_at(journal.event(position).recorded)
        ), fact.effective

    def id(self, touch: Touch) -> str:
        """Of the change."""
        return self.journal.fact(touch.position, Changed).id

    def read(self, owners: Iterable[str]) -> None:
        """Fetch the changes of many parts at once."""
        head = self.journal.head
        unread = {owner: self._filed(owner) for owner in owners if self._whole.get(owner) != head}
        self._load(unread)
        self._whole.update(dict.fromkeys(unread, head))

    def _filed(self, owner: str) -> tuple[int, ...]:
        return self.journal.index.get(keys.PART + owner) + self.journal.index.get(keys.STATED + owner)

    def _load(self, filed: Mapping[str, Iterable[int]]) -> None:
        unread = {
            owner: {it & POSITION_MASK for it in some} - self._read[owner] for owner, some in filed.items()
        }
        self._decoded(set().union(*unread.values()))
        for owner, positions in unread.items():
            self._read[owner] |= positions
            for position in positions:
                self._take(owner, position, self._bodies[position])

    def _take(self, owner: str, position: int, body: Body) -> None:
        fact, intent, stated = body.fact, body.intent, body.stated
        plain = Touch(position, fact.effective, fact.until or FOREVER, fact.serials)
        touches, swaps = self._touches[owner], dict(body.swaps.get(owner, ()))
        kind = (None, intent.imported, intent.follow_up)
        for subject, quantity, fields in body.edits_of(owner):
            touch = Touch(*plain[:4], quantity, fields, swaps.pop(subject, None), *kind)
            touches.setdefault(subject, []).append(touch)
        for subject, successors in swaps.items():
            touches.setdefault(subject, []).append(plain._replace(swaps=successors))
        for key in ((kind, owner) for kind in STATED if stated):
            if key in stated:
                self._statements[key].append(plain._replace(stated=stated[key], imported=True))
        if owner in body.whole:
            self._wholes[owner].append(plain._replace(quantity=REMOVED))

    def _edits(self, subject: Subject) -> Trace:
        owner = subject.owner
        own = self._touches[owner].get(subject, [])
        if owner in self._wholes and isinstance(subject, Place) and subject.in_definition:
            return own + [it for it in self._wholes[owner] if subject not in self._bodies[it.at].whole[owner]]
        return own

    def _decoded(self, positions: Collection[int]) -> list[Body]:
        for event in self.journal.events(sorted(it for it in positions if it not in self._bodies)):
            self._bodies[event.position] = Body(self.journal, event)
        return [self._bodies[position] for position in positions]

    def _moved(self, branch: str, known: int) -> Mapping[int, int | None]:
        if (branch, known) not in self._amended:
            self._amended[branch, known] = visibility.amended(self.journal, branch, known)
        return self._amended[branch, known]

    def _all_as_seen(self, cut: Cut, owners: Iterable[str]) -> dict[Subject, Trace]:
        found = ((it, self._as_seen(cut, it)) for owner in owners for it in self._touches[owner])
        return {subject: trace for subject, trace in found if trace}

    def _as_seen(self, cut: Cut, subject: Subject) -> Trace:
        owner, trace = subject.owner, []
        layers = {layer.branch: (depth, layer) for depth, layer in enumerate(cut)}
        kind = (
            "parts" if isinstance(subject, Part) else "definitions" if subject.in_definition else "assemblies"
        )
        for touch in (*self._edits(subject), *self._statements.get((kind, owner), ())):
            depth, layer = layers.get(self._bodies[touch.at].fact.branch, (0, None))
            if layer is None or touch.at > layer.known:
                continue
            day = self._moved(layer.branch, layer.known).get(touch.at, touch.first)
            if day is not None and day <= layer.day:
                # What is in force on the day of freezing stays in force.
                last = FOREVER if touch.last >= layer.day else touch.last
                trace.append(Touch(stamp(depth, day, touch.at), day, last, *touch[3:]))
        return in_order(trace)


def subjects_of(events: Iterable[Event]) -> set[Subject]:
    """All that these changes edit, or reach by a replacement."""
    found: set[Subject] = set()
    for event in events:
        delta = event.delta
        found.update(Place(parent, component, position) for parent, component, position, _, _ in delta.places)
        found.update(Part(part) for part, _ in delta.parts)
        found.update(subject for subject, _, _ in swapped(event.intent))
    return found


def in_order(touches: Iterable[Touch]) -> Trace:
    """By stamp. What an import states comes after what it edits."""
    return sorted(touches, key=lambda touch: (touch.at, touch.stated is not None))


def entry_on(trace: Iterable[Touch], point: Point) -> Entry:
    """The cells that the stamps give, which are those that a version holds."""
    entry = ABSENT
    for touch in trace:
        if touch.holds(point):
            entry = edited(entry, touch.at, touch.quantity, touch.fields)
    return entry


def values_on(subject: Subject, trace: Iterable[Touch], point: Point) -> Values:
    """What a version shows."""
    entry = entry_on(trace, point)
    if isinstance(subject, Part):
        return extra_values(entry.cells)
    values = line_values(entry)
    return values and values | {COMPONENT: values.get(COMPONENT, subject.component)}


def fillers(place: Place, trace: Iterable[Touch]) -> set[str]:
    """Every part that may ever fill a place."""
    if not place.holds_part:
        return set()
    found = {place.component}
    for touch in trace:
        found.update((touch.swaps or {}).values(), filter(None, [(touch.fields or {}).get(COMPONENT)]))
    return found


def turning_days(touches: Iterable[Touch], start: int = 0) -> list[int]:
    """The days from `start` on which any of these starts or has just ended. Between them nothing changes."""
    return sorted({max(day, start) for it in touches for day in (it.first, it.last + 1) if day <= FOREVER})


def unit_runs(touches: Iterable[Touch]) -> list[Serials | None]:
    """Runs of serials that these treat alike. None stands for all other units, and comes first."""
    return [None, *partition({touch.serials for touch in touches if touch.serials})]


def points(touches: Iterable[Touch], start: int = 0) -> list[Point]:
    """Wherever these may give something new: first the lasting state on each day, then each day's runs."""
    touches = list(touches)
    days, runs = turning_days(touches, start), unit_runs(touches)
    return [*(Point(day, lasting=True) for day in days), *(Point(day, run) for day in days for run in runs)]


def shared_fields(one: Setting, other: Setting) -> list[str]:
    """The cells that two edits of a subject both set. A removal sets them all."""
    shared = other.values if one.removes else (it for it in one.values if it in other.values or other.removes)
    return [field for field in shared if not is_layout(field)]
