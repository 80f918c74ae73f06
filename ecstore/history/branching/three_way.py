"""Three-way reconciliation, at every date and serial, and the changes that bring a branch to its result.

Stamps alone cannot say "follow the other side here": a branch's own edit outranks all that it inherits,
and a later date outranks an earlier one. So the result is worked out by value, and wherever the stamps
would give something else, an ordinary change is recorded that sets it right.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Literal, NamedTuple

from ecstore.errors import Conflict, ConflictError, InputError
from ecstore.events import FOREVER, Changed
from ecstore.history.versions.traces import (
    Setting,
    Subject,
    Touch,
    Trace,
    Values,
    delta_of,
    one_of,
    traces,
    turning_days,
    unit_runs,
    values_on,
)
from ecstore.history.writing.staging import Writing
from ecstore.projections.cells import stamp
from ecstore.values.fields import REMOVED
from ecstore.values.serials import Serials

Side = Literal["ours", "theirs"]
Resolution = Side | Mapping[str, Side] | None
"""One side for every conflict, or a side by `Conflict.cell`, where "*" stands for all the others."""
Point = tuple[int, Serials | None]
Wanted = dict[Point, Values]
"""A subject's values from each point on: by day, and within a day all other units before any run of serials."""

WHOLE_LINE = "line"


class Sides(NamedTuple):
    """One subject's traces. Ours is the branch being written."""

    our_base: Trace
    ours: Trace
    their_base: (
        Trace  # differs from ours only after a merge, whose copies have other dates than the originals
    )
    theirs: Trace
    taken: Trace  # what we would show by taking their edits


def points(touches: Iterable[Touch], start: int = 0) -> list[Point]:
    touches = list(touches)
    days = sorted({max(day, start) for day in turning_days(touches)})
    runs = unit_runs(touches)
    return [(day, run) for day in days for run in runs]


class Reconciler:
    def __init__(self, resolve: Resolution) -> None:
        self._choices: dict[str, str] = {"*": resolve} if isinstance(resolve, str) else dict(resolve or {})
        for side in self._choices.values():
            if side not in ("ours", "theirs"):
                raise InputError(f"a conflict is resolved with ours or theirs, not {side!r}")
        self._conflicts: dict[str, Conflict] = {}

    def wanted(self, subject: Subject, sides: Sides, start: int = 0) -> Wanted:
        return {
            (day, run): self._combined(
                subject, (day, run), *(values_on(subject, trace, day, one_of(run)) for trace in sides)
            )
            for day, run in points((touch for trace in sides for touch in trace), start)
        }

    def finish(self, ours: str, theirs: str) -> list[str]:
        """Refuse if a conflict is unresolved. Returns a note on each one that was resolved."""
        if unknown := self._choices.keys() - self._conflicts.keys() - {"*"}:
            raise InputError(
                f"{min(unknown)} is not in conflict; name each cell as the list of conflicts does"
            )
        conflicts = sorted(self._conflicts.values(), key=lambda conflict: conflict.cell)
        if unresolved := [conflict for conflict in conflicts if not self._side(conflict.cell)]:
            raise ConflictError(unresolved, ours, theirs)
        return [f"{conflict}; took {self._side(conflict.cell)}" for conflict in conflicts]

    def _side(self, cell: str) -> str | None:
        return self._choices.get(cell) or self._choices.get("*")

    def _combined(
        self,
        subject: Subject,
        point: Point,
        base: Values,
        ours: Values,
        their_base: Values,
        theirs: Values,
        taken: Values,
    ) -> Values:
        if theirs in (their_base, ours):
            return ours
        if ours == base:
            return taken
        if len(subject) == 3 and not (ours and theirs):
            spelled = (
                ", ".join(f"{field}={value}" for field, value in side.items())
                for side in (base, ours, theirs)
            )
            return theirs if self.takes_theirs(subject, WHOLE_LINE, point, *spelled) else ours
        if len(subject) == 3 and not taken:
            taken = theirs  # both sides have the line, so it stays
        combined = {}
        for field in base | ours | their_base | theirs:
            was, our, their = base.get(field, ""), ours.get(field, ""), theirs.get(field, "")
            if their in (their_base.get(field, ""), our):
                value = our
            elif our == was:
                value = taken.get(field, "")
            else:
                value = their if self.takes_theirs(subject, field, point, was, our, their) else our
            if value:
                combined[field] = value
        return combined

    def takes_theirs(self, subject: Subject, field: str, point: Point, *values: str) -> bool:
        parent, part, position = subject if len(subject) == 3 else ("", subject[0], "")
        day, run = point
        conflict = Conflict(
            parent, part, position, field, date.fromordinal(day), str(run) if run else None, *values
        )
        self._conflicts.setdefault(conflict.cell, conflict)
        return self._side(conflict.cell) == "theirs"


def settle(writing: Writing, wanted: Mapping[Subject, Wanted], reason: str) -> None:
    """Stage whatever changes it still takes for the branch to show these values."""
    held = traces(writing.journal, writing.lineage, {subject[0] for subject in wanted})
    depth = len(writing.lineage) - 1
    corrections: defaultdict[tuple[int, str], list[tuple[Subject, Setting]]] = defaultdict(list)
    for subject, course in wanted.items():
        trace = held[subject]
        for number, (point, values) in enumerate(course.items(), writing.journal.head + 1):
            day, run = point
            touch = Touch(stamp(depth, day, number), day, FOREVER, str(run) if run else None, None, None)
            if setting := correction(subject, trace, touch, values):
                trace.append(touch._replace(quantity=setting[0], fields=setting[1]))
                corrections[day, touch.serials or ""].append((subject, setting))
    for (day, serials), edits in sorted(corrections.items(), key=lambda item: item[0]):
        header = Changed(writing.claim(None), writing.branch, day, None, serials or None, None, b"")
        writing.change(header, delta_of(edits), None, reason)


def correction(subject: Subject, trace: Trace, touch: Touch, wanted: Values) -> Setting | None:
    """What an edit with the stamp and limits of `touch` must set for the subject to show `wanted`."""
    serial = Serials.parse(touch.serials).first if touch.serials else None
    shown = values_on(subject, trace, touch.first, serial)
    if shown == wanted:
        return None
    quantity = None
    if len(subject) == 3 and wanted.get("quantity") != shown.get("quantity"):
        quantity = wanted.get("quantity", REMOVED)
        shown = values_on(subject, [*trace, touch._replace(quantity=quantity)], touch.first, serial)
    cells = {
        field: wanted.get(field, "") for field in shown | wanted if wanted.get(field) != shown.get(field)
    }
    return quantity, cells or None
