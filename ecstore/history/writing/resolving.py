"""Turning a draft into the delta that is stored, against the version that it lands on."""

from collections.abc import Callable
from datetime import date
from itertools import count

from ecstore.drafts import Draft, edits_of
from ecstore.errors import InputError, NotFoundError
from ecstore.events import Delta, LineEdit, PartEdit
from ecstore.history.versions.traces import named
from ecstore.projections.cells import extra_values
from ecstore.projections.state import State
from ecstore.values.fields import REMOVED
from ecstore.values.spelling import near

Key = tuple[str, str, str]


class Resolver:
    """`require` refuses an unknown part. `elsewhere` says whether a line is there for another unit covered."""

    def __init__(
        self, state: State, day: int, require: Callable[[str], None], elsewhere: Callable[[Key], bool]
    ) -> None:
        self._structure = state.structure
        self._part_data = state.part_data
        self._day = day
        self._require = require
        self._elsewhere = elsewhere
        self.notes: list[str] = []

    def delta(self, draft: Draft, differences_only: bool) -> Delta:
        edits = edits_of(draft)
        lines: dict[Key, LineEdit] = {}
        for (parent, component, position), (quantity, cells) in edits.lines.items():
            key = (parent, component, self._position(parent, component) if position is None else position)
            if key in lines:
                raise InputError(f"{named(key)} is edited twice, with and without its position")
            if edit := self._line(key, quantity, cells, differences_only):
                lines[key] = edit
        for old, new in edits.replacements.items():
            self._replace(old, new, lines)
        parts = [data for item in edits.parts.items() if (data := self._part(*item, differences_only))]
        return Delta(list(lines.values()), parts)

    def _position(self, parent: str, component: str) -> str:
        lines = self._structure.column(parent).get(component)
        live = sorted(position for position, entry in lines.items() if entry[0] != REMOVED) if lines else []
        if len(live) < 2:
            return live[0] if live else ""
        others = ", ".join(position for position in live if position)
        if live[0]:
            raise InputError(f"{parent} uses {component} at positions {others}; say which, in a change file")
        self.notes.append(f"{parent} also uses {component} at position {others}, which stays as it is")
        return ""

    def _line(
        self, key: Key, quantity: str | None, cells: dict[str, str] | None, differences_only: bool
    ) -> LineEdit | None:
        held, _, _, held_cells = self._structure.entry(*key)
        if held == REMOVED:
            if quantity is not None and quantity != REMOVED:
                if differences_only and cells:
                    cells = {field: value for field, value in cells.items() if value}
                if held_cells:  # set after a removal that was back-dated later: they must not come back
                    cells = dict.fromkeys(extra_values(held_cells), "") | (cells or {})
                return (*key, quantity, cells or None)
            if differences_only and quantity == REMOVED:
                return None
            if not self._elsewhere(key):
                raise self._absent(key, "remove" if quantity else "edit")
        elif differences_only:
            if cells:
                values = extra_values(held_cells)
                cells = {field: value for field, value in cells.items() if value != values.get(field, "")}
            if quantity == held:
                quantity = None
            if quantity is None and not cells:
                return None
        return (*key, quantity, cells or None)

    def _absent(self, key: Key, action: str) -> NotFoundError:
        parent, component, _ = key
        self._require(parent)
        others = set(self._structure.components(parent)) - {component}
        message = f"cannot {action} {named(key)}: it is not there on {date.fromordinal(self._day)}"
        return NotFoundError(message, near(component, others))

    def _part(self, part: str, cells: dict[str, str], differences_only: bool) -> PartEdit | None:
        if differences_only:
            cell = self._part_data.cell
            cells = {field: value for field, value in cells.items() if value != cell(part, field)[0]}
            if not cells and self._part_data.cells(part):
                return None
        return part, cells

    def _replace(self, old: str, new: str, lines: dict[Key, LineEdit]) -> None:
        self._require(old)
        parents = sorted(self._structure.row(old))
        if not parents:
            raise NotFoundError(f"cannot replace {old}: no assembly uses it on {date.fromordinal(self._day)}")
        for parent in parents:
            for position, (quantity, _, _, cells) in sorted(self._structure.column(parent)[old].items()):
                if quantity == REMOVED:
                    continue
                key = (parent, old, position)
                if key in lines:
                    raise InputError(f"{named(key)} is both edited and replaced; make these two changes")
                lines[key] = (*key, REMOVED, None)
                free = self._free_key(parent, new, position, lines)
                if free[2] != position:
                    self.notes.append(
                        f"{parent} already uses {new}, so it gets a second line, at position {free[2]}"
                    )
                if edit := self._line(free, quantity, extra_values(cells), False):
                    lines[free] = edit

    def _free_key(self, parent: str, component: str, position: str, lines: dict[Key, LineEdit]) -> Key:
        key, numbers = (parent, component, position), count(2)
        while key in lines or self._structure.entry(*key)[0] != REMOVED:
            key = (parent, component, f"{position}.{next(numbers)}".lstrip("."))
        return key
