"""Three-way reconciliation, at every date and serial, and the changes that bring a branch to its result.

Stamps alone cannot say "follow the other side here": a branch's own edit outranks all that it inherits,
and a later date outranks an earlier one. So the result is worked out by value, and wherever the stamps
would give something else, an ordinary change is recorded that sets it right.
"""

from collections.abc import Mapping
from datetime import date
from typing import Literal, NamedTuple

from ecstore.deltas import Place, Subject
from ecstore.errors import Conflict, ConflictError, InputError
from ecstore.history.versions.traces import Trace, Values, one_of, values_on
from ecstore.history.writing.settling import Point, Wanted, points
from ecstore.values import fields

Side = Literal["ours", "theirs"]
Resolution = Side | Mapping[str, Side] | None
"""One side for every conflict, or a side by `Conflict.cell`, where "*" stands for all the others."""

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


class Reconciler:
    def __init__(self, resolve: Resolution) -> None:
        if not isinstance(resolve, str | Mapping | None):
            raise InputError(f"resolve {resolve!r} must be ours, theirs, or a side for each cell")
        self._choices: dict[str, str] = {"*": resolve} if isinstance(resolve, str) else dict(resolve or {})
        for cell, side in self._choices.items():
            fields.text(cell, "cell")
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
        if isinstance(subject, Place) and not (ours and theirs):
            spelled = (
                ", ".join(f"{field}={value}" for field, value in side.items())
                for side in (base, ours, theirs)
            )
            return theirs if self.takes_theirs(subject, WHOLE_LINE, point, *spelled) else ours
        if isinstance(subject, Place) and not taken:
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
        parent, part, position = subject if isinstance(subject, Place) else ("", subject.name, "")
        day, run = point
        conflict = Conflict(
            parent, part, position, field, date.fromordinal(day), str(run) if run else None, *values
        )
        self._conflicts.setdefault(conflict.cell, conflict)
        return self._side(conflict.cell) == "theirs"
