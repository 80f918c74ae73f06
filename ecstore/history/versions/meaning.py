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
from typing import NamedTuple, TypeVar

from ecstore.deltas import Part, Place, Subject
from ecstore.events import FOREVER
from ecstore.history.versions.traces import Point, Touch, Trace, Tracer, Values, in_order, values_on
from ecstore.projections.cell_precedence import POSITION_MASK, depth_of
from ecstore.values.definitions import renamed
from ecstore.values.fields import COMPONENT, DEFINITION, REMOVED
from ecstore.values.serials import run_of

_T = TypeVar("_T")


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
        returns, swaps = [], []
        for rank, touch in enumerate(touches):
            if not touch.holds(point):
                continue
            if touch.swaps:
                swaps.append(touch)
            given = touch.setting.values
            if is_place and touch.quantity == REMOVED:
                values, by = _only_component(values), _only_component(by) | {"quantity": touch}
                given = _only_component(given)
            elif is_place and "quantity" not in values and touch.fills:
                if line := self._returning(touches, rank, point):
                    returns.append(Return(touch, by.get("quantity")))
                    given = line | given
                elif touch.quantity is None:
                    given = _only_component(given)
            values |= given
            by |= dict.fromkeys(given, touch)
        self._swap(values, by, swaps)
        values = {field: value for field, value in values.items() if value}
        if isinstance(self.subject, Part):
            return Cells(values, by, "", returns)
        component = values.setdefault(COMPONENT, self.subject.component)
        return Cells(values if "quantity" in values else {}, by, component, returns)

    def _swap(self, values: Values, by: dict[str, Touch], swaps: Trace) -> None:
        """A replacement reaches what was on record when it was made. One made since names its part on purpose.

        A definition is written whole, so one that is dated before a replacement does not take that back.
        """
        field = COMPONENT if isinstance(self.subject, Place) else DEFINITION
        for touch in sorted(swaps, key=lambda it: it.position):
            setter = by.get(field)
            beneath = setter is not None and field == DEFINITION and setter.at < touch.at
            if touch.swaps and (setter is None or setter.position < touch.position or beneath):
                if isinstance(self.subject, Place):
                    new = touch.swaps.get(old := values.get(field, self.subject.component), old)
                else:
                    new = renamed(old := values.get(field, ""), touch.swaps)
                if new != old:
                    values[field], by[field] = new, touch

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


def _only_component(cells: dict[str, _T]) -> dict[str, _T]:
    """What fills a place outlasts its being empty."""
    return {COMPONENT: cells[COMPONENT]} if COMPONENT in cells else {}
