"""The three-way rule, for one subject at one point, and the conflicts that it finds.

Stamps alone cannot say "follow the other side here": a branch's own edit outranks all that it inherits, and a
later date outranks an earlier one. So the result is worked out by value, and then settled.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Literal

from ecstore.definitions.statements import TEXT, WITHIN
from ecstore.deltas import Part, Place, Subject, is_layout
from ecstore.errors import Conflict, ConflictError, InputError
from ecstore.history.versions.traces import Point, Values
from ecstore.values import fields
from ecstore.values.designators import same
from ecstore.values.fields import COMPONENT, UNIFIED
from ecstore.values.renumbering import Renumbering

Side = Literal["ours", "theirs"]
Resolution = Side | Mapping[str, Side] | None
"""One side for every conflict, or a side by `Conflict.cell`, where "*" stands for all the others."""

WHOLE_LINE = "line"
UNKNOWN = "(unknown)\n"  # the base of a cell on which two bases disagree. No cell can have it


class Reconciler:
    """Ours is the branch being written."""

    def __init__(self, resolve: Resolution, numbers: Renumbering) -> None:
        self._numbers = numbers  # under which conflicts name parts
        if not isinstance(resolve, str | Mapping | None):
            raise InputError(f"resolve {resolve!r} must be ours, theirs, or a side for each cell")
        self._choices: dict[str, str] = {"*": resolve} if isinstance(resolve, str) else dict(resolve or {})
        for cell, side in self._choices.items():
            fields.text(cell, "cell")
            if side not in ("ours", "theirs"):
                raise InputError(f"a conflict is resolved with ours or theirs, not {side!r}")
        self._conflicts: dict[str, Conflict] = {}
        self._names: dict[Subject, tuple[str, str, str]] = {}

    def combined(
        self,
        subject: Subject,
        point: Point,
        base: Values,
        ours: Values,
        theirs: Values,
        later: Collection[str] = (),
    ) -> Values:
        """`later` are the cells that ours sets after theirs does. To lose either value there is a conflict too."""
        if theirs in (base, ours):
            return ours
        if isinstance(subject, Place) and subject.in_definition and any(map(is_layout, base | ours | theirs)):
            base_said, ours_said, theirs_said = (
                {field: value for field, value in side.items() if not is_layout(field)}
                for side in (base, ours, theirs)
            )
            later = [field for field in later if not is_layout(field)]
            said = self.combined(subject, point, base_said, ours_said, theirs_said, later)
            return said and said | _layout(base, ours or theirs, theirs or ours)
        if isinstance(subject, Place):
            parts = (it[COMPONENT] for it in (base, ours, theirs) if it.get(COMPONENT, UNKNOWN) != UNKNOWN)
            self._name(subject, next(parts, subject.component))
            if not (ours and theirs) and ours == base and not later:
                return theirs
            if not (ours and theirs) or any(
                _counted_apart(it, base, ours, theirs) for it in ("unit", fields.FITTED)
            ):
                spelt = (self.spelt(subject, side) for side in (base, ours, theirs))
                return theirs if self.takes_theirs(subject, WHOLE_LINE, point, *spelt) else ours
        combined = {}
        for field in base | ours | theirs:
            was, our, their = (side.get(field, "") for side in (base, ours, theirs))
            if same(field, their, was) or same(field, their, our):
                value = our
            elif same(field, our, was) and field not in later:
                value = their
            else:
                value = their if self.takes_theirs(subject, field, point, was, our, their) else our
            if value:
                combined[field] = value
        return combined

    def takes_theirs(self, subject: Subject, field: str, point: Point, *values: str) -> bool:
        """Note a conflict, and say how it is resolved. One that a deviation hides on all its days is not shown."""
        name = self._name(subject, subject.component if isinstance(subject, Place) else "")
        if isinstance(subject, Place) and not subject.holds_part:
            item, label, number = name
            name, field = ("", item, ""), f"{label[1:]}{number}" + (f" ({field})" if field == WITHIN else "")
        serials = str(point.run) if point.run else None
        (parent, part, position), numbers = name, self._numbers
        if field in (COMPONENT, UNIFIED):
            values = tuple(map(numbers, values))
        name = numbers(parent), numbers(part), position
        conflict = Conflict(*name, fields.shown(field), date.fromordinal(point.day), serials, *values)
        if not point.lasting:
            self._conflicts.setdefault(conflict.cell, conflict)
        return self._side(conflict.cell) == "theirs"

    def spelt(self, place: Place, line: Values) -> str:
        """A whole line, with its component only if the conflict is not named by that."""
        if not place.holds_part:
            return line.get(TEXT, "")
        _, part, _ = self._name(place, place.component)
        return ", ".join(
            f"{field}={value}"
            for field, value in line.items()
            if (field, value) not in ((COMPONENT, part), (WITHIN, "body"))
        )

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

    def _name(self, subject: Subject, component: str) -> tuple[str, str, str]:
        """A place is called by the part that filled it when the branches first differ. No two are called alike."""
        if isinstance(subject, Part):
            return "", subject.name, ""
        if subject not in self._names:
            name = (subject.parent, component, subject.shown_position)
            alike = sum(it[:2] == name[:2] for it in self._names.values())
            if alike and ((name != subject and not subject.in_definition) or name in self._names.values()):
                name = (*name[:2], f"{subject.shown_position}#{alike + 1}")
            self._names[subject] = name
        return self._names[subject]


def _layout(base: Values, ours: Values, theirs: Values) -> Values:
    """Each of a statement's layout cells follows theirs, unless ours has changed it too."""
    fields = filter(is_layout, ours | theirs)
    chosen = {it: (theirs if ours.get(it) == base.get(it) else ours).get(it, "") for it in fields}
    return {field: value for field, value in chosen.items() if value}


def _counted_apart(field: str, base: Values, ours: Values, theirs: Values) -> bool:
    """Whether one side's quantity would be read by what the other side gave a field that says how a line counts."""
    if ours.get(field) == theirs.get(field) or ours["quantity"] == theirs["quantity"]:
        return False
    recounted = [side for side in (ours, theirs) if side.get(field) != base.get(field)]
    return any(side["quantity"] != base.get("quantity") for side in (ours, theirs) if recounted != [side])
