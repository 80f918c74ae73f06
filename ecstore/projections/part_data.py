"""The PDF, held as Loewner pictures it: one vector for each field."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import filterfalse
from operator import itemgetter

from ecstore.deltas import PartEdit
from ecstore.projections.cell_precedence import Cell
from ecstore.projections.tables import ARRAYS, FIELD, KEYED_CELLS, PARTS, SWEPT_FIELDS, Revisions, Tables
from ecstore.values.fields import KEYED, kind_of

FEW_PARTS = 5_000

_LISTED = "yes"
_NO_CELL: Cell = ("", 0)
_ONLY_LISTED = {"": ""}  # a part is there by having a cell, so one without data gets this empty one


class PartData:
    """A pivot's vectors plus later edits. A cleared cell is kept, as empty text.

    Cells that have a key are held by part, as each would be a vector of one.
    """

    def __init__(self, base: Tables) -> None:
        self._base = base
        self._edits: defaultdict[str, dict[str, Cell]] = defaultdict(dict)
        self._keyed: dict[str, dict[str, dict[str, Cell]]] = {}  # by kind, part and field
        self._untaken: list[Sequence[PartEdit]] = []
        self.fields = {name.removeprefix(FIELD) for name in base.names() if name.startswith(FIELD)}
        self.kinds = {name.removeprefix(KEYED_CELLS) for name in base.names() if name.startswith(KEYED_CELLS)}

    def apply(self, at: int, parts: Sequence[PartEdit]) -> None:
        for part, cells in parts:
            for field, value in (cells or _ONLY_LISTED).items():
                if KEYED in field:
                    own = self._keyed.setdefault(kind_of(field), {}).setdefault(part, {})
                    if at > own.get(field, _NO_CELL)[1]:
                        own[field] = (value, at)
                    field = value = ""
                vector = self._edits[field]
                if at > vector.get(part, _NO_CELL)[1]:
                    vector[part] = (value, at)
        self.fields.update(self._edits)
        self.kinds.update(self._keyed)
        self._untaken.append(parts)

    def cell(self, part: str, field: str) -> Cell:
        if field not in self.fields:
            return self.keyed(part, kind_of(field)).get(field, _NO_CELL) if KEYED in field else _NO_CELL
        stored: Cell = self._base.get(FIELD + field, part) or _NO_CELL
        edit = self._edits[field].get(part, _NO_CELL) if field in self._edits else _NO_CELL
        return edit if edit[1] > stored[1] else stored

    def cells(self, part: str) -> dict[str, Cell]:
        return {field: cell for field in self.fields if (cell := self.cell(part, field))[1]}

    def keyed(self, part: str, kind: str = "") -> dict[str, Cell]:
        """Those of a part's cells that have a key, or those of one kind, in order. `cells` leaves them out."""
        cells: dict[str, Cell] = {}
        for each in self.kinds.intersection([kind]) if kind else self.kinds:
            cells |= self._edited(each, part, self._base.get(KEYED_CELLS + each, part))
        return dict(sorted(cells.items()))

    def of_kind(self, kind: str) -> dict[str, dict[str, Cell]]:
        """The same, by part, for every part that has any."""
        if kind not in self.kinds:
            return {}
        stored = self._base.whole(KEYED_CELLS + kind)
        return {it: self._edited(kind, it, stored.get(it)) for it in {*stored, *self._keyed.get(kind, ())}}

    def values(self, field: str) -> dict[str, str]:
        """Of a kind that has one cell for each part, such as NUMBER: the values that are not empty."""
        found = ((part, cells.get(field, _NO_CELL)[0]) for part, cells in self.of_kind(field).items())
        return {part: value for part, value in found if value}

    def differing_keyed(self, other: "PartData") -> set[str]:
        """At least the parts in which cells that have a key differ."""
        edited = {part for it in (self, other) for parts in it._keyed.values() for part in parts}
        stored = (self._base.differing(other._base, KEYED_CELLS + it) for it in self.kinds | other.kinds)
        return edited.union(*stored)

    def _edited(self, kind: str, part: str, stored: Sequence[tuple[str, str, int]] | None) -> dict[str, Cell]:
        cells = {field: (value, at) for field, value, at in stored or ()}
        edits = self._keyed.get(kind, {}).get(part, {}).items()
        return cells | {field: cell for field, cell in edits if cell[1] > cells.get(field, _NO_CELL)[1]}

    def vector(self, field: str) -> dict[str, Cell]:
        vector: dict[str, Cell] = self._base.whole(FIELD + field)
        for part, cell in self._edits.get(field, {}).items():
            if cell[1] > vector.get(part, _NO_CELL)[1]:
                vector[part] = cell
        return vector

    def filled(self, field: str, parts: Collection[str]) -> dict[str, str]:
        """The values that these parts have in a field. For a few, only their own pages are read."""
        if len(parts) < FEW_PARTS:
            return {part: value for part in parts if (value := self.cell(part, field)[0])}
        vector = self.vector(field)
        values = dict(zip(vector, map(itemgetter(0), vector.values()), strict=True))
        for part in filterfalse(parts.__contains__, vector):
            del values[part]
        return values if all(values.values()) else {part: it for part, it in values.items() if it}

    def since_pivot(self, field: str) -> dict[str, str]:
        """The values of the cells that have been edited. For PARTS, the parts that have any, as a block has them."""
        if field == PARTS:
            return dict.fromkeys(set().union(*self._edits.values()), _LISTED)
        return {
            part: value if at > self._base.stamp else self.cell(part, field)[0]
            for part, (value, at) in self._edits.get(field, {}).items()
        }

    def parts(self) -> set[str]:
        return self._base.keys(PARTS).union(*self._edits.values())

    def differing(self, other: "PartData", field: str) -> set[str]:
        """At least the parts whose cells differ in this field."""
        edited = {*self._edits.get(field, ()), *other._edits.get(field, ())}
        return edited | self._base.differing(other._base, FIELD + field)

    def take_revisions(self) -> Revisions:
        revisions: Revisions = {}
        for parts in self._untaken:
            for part, cells in parts:
                revisions.setdefault(PARTS, {})[part] = True
                for field in cells or _ONLY_LISTED:
                    if KEYED in field:
                        held = [(name, *cell) for name, cell in self.keyed(part, kind_of(field)).items()]
                        revisions.setdefault(KEYED_CELLS + kind_of(field), {})[part], field = held, ""
                    revisions.setdefault(FIELD + field, {})[part] = self.cell(part, field)
        self._untaken.clear()
        revisions[ARRAYS] = {
            field: {part: cell[0] for part, cell in revisions[FIELD + field].items()}
            for field in SWEPT_FIELDS
            if FIELD + field in revisions
        }
        if PARTS in revisions:
            revisions[ARRAYS][PARTS] = dict.fromkeys(revisions[PARTS], _LISTED)
        return revisions
