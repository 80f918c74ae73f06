"""What a subject's changes mean when they are taken together.

Stamps give each cell the value of its highest edit, and that is nearly always what was meant. Three things are
more than a cell's value, and are worked out here:

- An edit was made to a line that its author saw. If it now lands on an empty place, that line returns whole.
- An import stated more than it changed. What slips in under it later, from another import, ends at its date.
- A replacement reaches the old part wherever that would come to fill the place, later or for some units.

Reading a version knows none of this. After each write, `writing/follow_ups.py` records whatever it takes for
the stamps to agree, and those follow-ups count for nothing here.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ecstore.definitions.statements import WORDED
from ecstore.deltas import Part, Place, Subject
from ecstore.events import FOREVER
from ecstore.history.versions.traces import Point, Touch, Trace, Tracer, Values, entry_on, in_order, values_on
from ecstore.projections.cell_precedence import POSITION_MASK, depth_of
from ecstore.projections.places import filler
from ecstore.values.definitions import renamed
from ecstore.values.fields import COMPONENT, REMOVED
from ecstore.values.serials import run_of


class Return(NamedTuple):
    """An edit that brings its line back, and the removal that it undoes. None: the line was never added."""

    edit: Touch
    removal: Touch | None


class Cells(NamedTuple):
    """A subject at one point."""

    values: Values
    by: dict[str, Touch]  # what set each cell. For an empty place, `quantity` is by its removal
    component: str  # what fills a place, or would if it were not empty
    returns: list[Return]


class Course:
    """One subject's values over all days and serials."""

    def __init__(self, tracer: Tracer, subject: Subject, trace: Iterable[Touch]) -> None:
        self.subject = subject
        self._tracer = tracer
        self._seen: dict[tuple[int, object], Values] = {}
        self._added: dict[int, str] = {}
        self.touches: Trace = []  # without follow-ups, and with what each import must say again as an edit of it
        self.restated: Trace = []
        trace = in_order(trace)
        for touch in trace:
            if touch.stated is not None:
                again = self._restatement(touch)
                self.restated += again
                self.touches += again
            elif not touch.follow_up:
                self.touches.append(touch)

    def values(self, point: Point) -> Values:
        """Those of `at`."""
        return self.at(point).values

    def reading(self, point: Point, touches: Trace) -> Values:
        """The same, by other touches."""
        return self.at(point, touches).values

    def at(self, point: Point, touches: Trace | None = None) -> Cells:
        """By its own touches, or by others that are in order."""
        touches = self.touches if touches is None else touches
        is_place = isinstance(self.subject, Place)
        values: Values = {}
        by: dict[str, Touch] = {}
        returns, held = [], []
        for rank, touch in enumerate(touches):
            if not touch.holds(point):
                continue
            held.append(touch)
            given = touch.setting.values
            if is_place and touch.quantity == REMOVED:
                values, by, given = {}, {"quantity": touch}, {}
            elif is_place and "quantity" not in values and touch.fills:
                if line := self._returning(touches, rank, point):
                    returns.append(Return(touch, by.get("quantity")))
                    given = line | given
                elif touch.quantity is None:
                    given = {}
            if touch in self.restated:
                given = {field: value for field, value in given.items() if not _excepts(by.get(field), touch)}
            values |= given
            by |= dict.fromkeys(given, touch)
        if isinstance(self.subject, Part):
            return Cells({field: value for field, value in values.items() if value}, by, "", returns)
        if self.subject.in_definition:
            _swap_in_words(values, by, held)
        values[COMPONENT], chooser = self._component(self.subject, held)
        if chooser:
            by[COMPONENT] = chooser
        line = {field: value for field, value in values.items() if value}
        return Cells(line if "quantity" in line else {}, by, values[COMPONENT], returns)

    def _component(self, place: Place, held: Trace) -> tuple[str, Touch | None]:
        """What fills a place, even while it is empty, and the change that chose that, unless it was born so.

        A replacement acts wherever the changes on record before it give the old part, and then outranks the one
        that gave it. A change made since names its part on purpose, and is ranked by its stamp.
        """
        if not any(it.swaps or COMPONENT in (it.fields or ()) for it in held):
            return place.component, None
        rank, part, chooser = 0, place.component, None
        for touch in sorted(held, key=lambda it: it.position):
            if touch.swaps and part in touch.swaps:
                rank, part, chooser = max(rank if chooser else 0, touch.at), touch.swaps[part], touch
            elif touch.at < rank or (touch in self.restated and _excepts(chooser, touch)):
                continue
            elif COMPONENT in (given := touch.fields or {}):
                rank, part, chooser = touch.at, given[COMPONENT] or place.component, touch
            elif added := self.added_by(touch):
                rank, part, chooser = touch.at, added, chooser if added == part else touch
        return part, chooser

    def added_by(self, touch: Touch) -> str:
        """The part that an edit put in a place that was empty. A key names it, so the edit need not."""
        if not isinstance(self.subject, Place) or touch.quantity in (None, REMOVED):
            return ""
        if touch.position not in self._added:
            part = ""
            if touch.position <= self._tracer.journal.head:
                trace, day = self._tracer.before(self.subject, touch.position)
                point = Point(day, run_of(touch.serials))
                if not self._line_in(trace, point, touch):
                    part = filler(self.subject.component, entry_on(trace, point))
            self._added[touch.position] = part
        return self._added[touch.position]

    def _returning(self, touches: Trace, rank: int, point: Point) -> Values:
        """The line that an edit brings back to an empty place: none, if the edit was meant to add one.

        A quantity keeps its line there for as long as it holds. Other data goes with the line when that ends.
        """
        touch = touches[rank]
        line = self._seen_by(touch, point)
        if not line or touch.quantity is not None or not (point.day > touch.first or point.lasting):
            return line
        # A deviation that happens to supply the line does not shorten an edit that was made to a lasting one.
        trace, day = self._tracer.before(self.subject, touch.position)
        lasts = touch.last == FOREVER and bool(values_on(self.subject, trace, Point(day, point.run, True)))
        return {} if self.at(Point(touch.first, point.run, lasts), touches[:rank]).values else line

    def _seen_by(self, touch: Touch, point: Point) -> Values:
        key = (touch.position, point.run)
        if key not in self._seen:
            line: Values = {}
            if touch.position <= self._tracer.journal.head:
                trace, day = self._tracer.before(self.subject, touch.position)
                line = self._line_in(trace, Point(day, point.run), touch)
                if (
                    touch.quantity
                ):  # whether it adds a line or edits one was decided for the first of its units
                    own = self._line_in(trace, Point(day, run_of(touch.serials)), touch)
                    line = own and (line or own)
            self._seen[key] = {field: value for field, value in line.items() if field != COMPONENT}
        return self._seen[key]

    def _line_in(self, trace: Trace, point: Point, touch: Touch) -> Values:
        lasting = values_on(self.subject, trace, point._replace(lasting=True))
        if touch.imported:
            return lasting
        shown = values_on(self.subject, trace, point)
        return shown and (lasting or shown)

    def _restatement(self, statement: Touch) -> Trace:
        """What an import must now set, for its date to show what its file said."""
        journal = self._tracer.journal
        if statement.position > journal.head - len(journal.staged) or statement.limited:
            return []  # it is being recorded, and its edits are made to fit
        cut, day = self._tracer.after(statement.position)
        then = [it for it in self._tracer.trace(cut, self.subject) if it.holds(Point(day, lasting=True))]
        stated, seen = values_on(self.subject, then, Point(day)), {it.position for it in then}
        point = Point(statement.first, lasting=True)

        def passes(touch: Touch) -> bool:
            deliberate = not touch.imported or depth_of(touch.at) < depth_of(statement.at)
            return deliberate and touch.position not in seen

        def lost(field: str) -> bool:
            return self._lost(field, stated.get(field), point, passes, statement.position)

        now = self.at(point).values
        if now == stated:
            return []
        edit = statement._replace(stated=None)
        if isinstance(self.subject, Place) and not (now and stated):
            if not lost("quantity"):
                return []
            fields = {field: value for field, value in stated.items() if field != "quantity"}
            if COMPONENT in fields and not lost(COMPONENT):
                del fields[COMPONENT]
            return [edit._replace(quantity=stated.get("quantity", REMOVED), fields=fields or None)]
        own = ("quantity", COMPONENT) if isinstance(self.subject, Place) else ()
        cells = {field: stated.get(field, "") for field in (*own, *(statement.stated or ())) if lost(field)}
        return [edit._replace(quantity=cells.pop("quantity", None), fields=cells or None)] if cells else []

    def _lost(
        self, field: str, stated: str | None, point: Point, passes: Callable[[Touch], bool], since: int
    ) -> bool:
        """Whether a stated cell has another value, other than by a deliberate edit that it never stood against.

        Once an import has had to say a value again, that is an edit of the cell like any other, and ends
        whatever is back-dated under it afterwards.
        """
        touches = self.touches
        while True:
            cells = self.at(point, touches)
            value = cells.component if field == COMPONENT else cells.values.get(field)
            winner = cells.by.get(field)
            if value == stated:
                return False
            if winner is None or not passes(winner):
                return True
            cutoff = winner.position if winner.position > since else POSITION_MASK
            touches = [it for it in touches if it.position != winner.position and it.position < cutoff]


def _swap_in_words(values: Values, by: dict[str, Touch], held: Trace) -> None:
    """A statement's words are written whole, so an edit that is dated before a replacement does not take that back."""
    for touch in sorted((it for it in held if it.swaps), key=lambda it: it.position):
        for field in values.keys() & WORDED:
            outranks = by[field].position < touch.position or by[field].at < touch.at
            if outranks and (new := renamed(values[field], touch.swaps or {})) != values[field]:
                values[field], by[field] = new, touch


def _excepts(setter: Touch | None, statement: Touch) -> bool:
    """Whether a value is that of some units or days, which an import looked through and so never ended."""
    return setter is not None and setter.limited and setter.position < statement.position
