"""Turning a draft into the delta that is stored, against the version that it lands on."""

from datetime import date
from itertools import count

from ecstore.deltas import Delta, LineEdit, PartEdit, Place
from ecstore.drafts import Draft, checked, edits_of
from ecstore.errors import EcstoreError, InputError, NotFoundError, located
from ecstore.history.versions import lookup
from ecstore.history.versions.traces import one_of, traces, unit_runs, values_on
from ecstore.history.writing.checks.cycles import refuse_cycles
from ecstore.history.writing.staging import Staging
from ecstore.projections.cells import extra_values
from ecstore.values.fields import REMOVED
from ecstore.values.serials import Serials
from ecstore.values.spelling import near


def record(staging: Staging, draft: Draft, *, differences_only: bool = False) -> None:
    """Resolve a draft and stage it. With `differences_only`, edits that change nothing on their date are dropped."""
    draft = checked(draft)
    try:
        day = (draft.effective or date.today()).toordinal()
        until = draft.until.toordinal() if draft.until else None
        if until is not None and until < day:
            raise InputError(
                f"the last day, {draft.until}, is before the effective date, {date.fromordinal(day)}"
            )
        resolver = _Resolver(staging, day, draft.serials)
        delta = resolver.delta(draft, differences_only)
        if not (delta.lines or delta.parts):
            if differences_only:
                return
            raise InputError("the change holds no edit; set or remove a line, or set part data")
        header = staging.header(day, until, draft.serials, draft.id)
    except EcstoreError as error:
        raise located(error, draft.source) from None
    if not staging.change(header, delta, draft.author, draft.reason or None, draft.source).acyclic:
        refuse_cycles(staging)  # at once, as each later change would work out the levels afresh


class _Resolver:
    def __init__(self, staging: Staging, day: int, serials: str | None) -> None:
        state = staging.state(day, serials)
        self._staging, self._day, self._serials = staging, day, serials
        self._structure, self._part_data = state.structure, state.part_data
        self.notes = staging.notes

    def _require(self, part: str) -> None:
        lookup.require_part(self._staging.journal, part, self._staging.journal.head)

    def _elsewhere(self, key: Place) -> bool:
        """Whether a line is there for another of the units covered."""
        trace, serials = (
            traces(self._staging.journal, self._staging.lineage, {key.parent})[key],
            self._serials,
        )
        runs = unit_runs([*trace, *(touch._replace(serials=serials) for touch in trace[:1])])
        return any(
            values_on(key, trace, self._day, one_of(run))
            for run in runs
            if serials is None or Serials.parse(serials).covers(one_of(run))
        )

    def delta(self, draft: Draft, differences_only: bool) -> Delta:
        edits = edits_of(draft)
        lines: dict[Place, LineEdit] = {}
        for (parent, component, position), (quantity, cells) in edits.lines.items():
            key = Place(
                parent, component, self._position(parent, component) if position is None else position
            )
            if key in lines:
                raise InputError(f"{key} is edited twice, with and without its position")
            if edit := self._line(key, quantity, cells, differences_only):
                lines[key] = edit
        for old, new in edits.replacements.items():
            self._replace(old, new, lines)
        parts = [data for item in edits.parts.items() if (data := self._part(*item, differences_only))]
        return Delta(list(lines.values()), parts)

    def _position(self, parent: str, component: str) -> str:
        lines = self._structure.column(parent).get(component)
        live = sorted(position for position, entry in lines.items() if entry.present) if lines else []
        if len(live) < 2:
            return live[0] if live else ""
        others = ", ".join(position for position in live if position)
        if live[0]:
            raise InputError(f"{parent} uses {component} at positions {others}; say which, in a change file")
        self.notes.append(f"{parent} also uses {component} at position {others}, which stays as it is")
        return ""

    def _line(
        self, key: Place, quantity: str | None, cells: dict[str, str] | None, differences_only: bool
    ) -> LineEdit | None:
        held, _, _, held_cells = self._structure.entry(*key)
        if held == REMOVED:
            if quantity is not None and quantity != REMOVED:
                if differences_only and cells:
                    cells = {field: value for field, value in cells.items() if value}
                if held_cells:  # set after a removal that was back-dated later: they must not come back
                    cells = dict.fromkeys(extra_values(held_cells), "") | (cells or {})
                return LineEdit(*key, quantity, cells or None)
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
        return LineEdit(*key, quantity, cells or None)

    def _absent(self, key: Place, action: str) -> NotFoundError:
        parent, component, _ = key
        self._require(parent)
        others = set(self._structure.components(parent)) - {component}
        message = f"cannot {action} {key}: it is not there on {date.fromordinal(self._day)}"
        return NotFoundError(message, near(component, others))

    def _part(self, part: str, cells: dict[str, str], differences_only: bool) -> PartEdit | None:
        if differences_only:
            cell = self._part_data.cell
            cells = {field: value for field, value in cells.items() if value != cell(part, field)[0]}
            if not cells and self._part_data.cells(part):
                return None
        return PartEdit(part, cells)

    def _replace(self, old: str, new: str, lines: dict[Place, LineEdit]) -> None:
        self._require(old)
        parents = sorted(self._structure.row(old))
        if not parents:
            raise NotFoundError(f"cannot replace {old}: no assembly uses it on {date.fromordinal(self._day)}")
        for parent in parents:
            for position, (quantity, _, _, cells) in sorted(self._structure.column(parent)[old].items()):
                if quantity == REMOVED:
                    continue
                key = Place(parent, old, position)
                if key in lines:
                    raise InputError(f"{key} is both edited and replaced; make these two changes")
                lines[key] = LineEdit(*key, REMOVED, None)
                free = self._free_key(parent, new, position, lines)
                if free.position != position:
                    self.notes.append(
                        f"{parent} already uses {new}, so it gets a second line, at position {free.position}"
                    )
                if edit := self._line(free, quantity, extra_values(cells), False):
                    lines[free] = edit

    def _free_key(self, parent: str, component: str, position: str, lines: dict[Place, LineEdit]) -> Place:
        key, numbers = Place(parent, component, position), count(2)
        while key in lines or self._structure.entry(*key).present:
            key = Place(parent, component, f"{position}.{next(numbers)}".lstrip("."))
        return key
