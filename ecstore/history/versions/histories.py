"""A version's tables, read from the histories of just the parts that are asked about.

Nothing is replayed, so one assembly costs the same on any date, serial and branch. What needs a whole table, or a
generic definition, comes from the version's pivot, which is opened only then.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ecstore.deltas import MARK
from ecstore.history.log import keys, records
from ecstore.history.versions import visibility
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut
from ecstore.projections import tables
from ecstore.projections.cell_precedence import ABSENT, POSITION_MASK, Cell, Column, edited, stamp
from ecstore.projections.places import shown
from ecstore.projections.state import State
from ecstore.projections.tables import FIELD, KEYED_CELLS, Tables
from ecstore.values.fields import COMPONENT, KEYED, REMOVED
from ecstore.values.serials import Serial, Serials

if TYPE_CHECKING:
    from ecstore.history.versions.ceilings import Ceilings


class Histories:
    """Tables. With `ceilings`, a level too is found from the parts above."""

    weight = 0  # so that nothing sweeps them

    def __init__(
        self, replay: Replay, cut: Cut, serial: Serial | None, ceilings: "Ceilings | None" = None
    ) -> None:
        journal = replay.journal
        self._replay, self._cut, self._serial, self._ceilings = replay, cut, serial, ceilings
        self._layers = [
            (
                stamp(depth, 0, 0),
                records.of_branch(branch),
                known,
                day,
                visibility.amended(journal, branch, known),
            )
            for depth, (branch, known, day) in enumerate(cut)
        ]
        self._names = journal.index.get(keys.TABLES)
        self._defined = journal.index.get(keys.DEFINED)
        self._data: dict[str, dict[str, Cell]] = {}
        self._renamed: dict[str, bool] = {}  # for the columns read so far
        self._below: dict[str, set[str]] = {}
        self._levels: dict[str, int] = {}
        self._state: State | None = None

    @property
    def stamp(self) -> int:
        return stamp(len(self._cut), 0, 0)

    def state(self) -> State:
        """The same version, from its pivot."""
        if self._state is None:
            with self._replay.current():
                self._state = self._state or self._replay.state(self._cut, self._serial)
        return self._state

    def names(self) -> Iterable[str]:
        """Those of any version."""
        return self._names

    def get(self, table: str, key: str) -> Any:
        if table.startswith(FIELD):
            return self._cells(key).get(table.removeprefix(FIELD))
        if table.startswith(KEYED_CELLS):
            kind = table.removeprefix(KEYED_CELLS)
            return [(field, *cell) for field, cell in self._cells(key).items() if field.startswith(kind)]
        if table == tables.RENAMED:
            if key not in self._renamed:
                self._places(key)
            return self._renamed[key]
        if table == tables.LEVELS:
            return self._level(key)
        if key not in self._defined:
            return None
        definitions = self.state().definitions
        return definitions.text(key) if table == tables.TEXTS else definitions.stored(key)

    def map(self, table: str, key: str) -> dict[str, Any]:
        return self._places(key) if table == tables.COLUMNS else dict.fromkeys(self._parents(key), True)

    def uses(self, component: str) -> Column:
        found: Column = {}
        renamed = set()
        for at, (_, parent, slot, quantity, fields, _) in self._seen(records.ROW, component):
            lines = found.get(parent) or found.setdefault(parent, {})
            lines[slot] = edited(lines.get(slot, ABSENT), at, quantity, fields)
            if (fields and COMPONENT in fields) or (slot and MARK in slot):
                renamed.add(parent)
        for parent in renamed:  # what fills such a place, and its position, depend on the rest of the column
            found[parent] = shown(self._places(parent)).get(component, {})
        return found

    def keys(self, table: str) -> set[str]:
        if table == tables.COLUMNS:
            return self.state().structure.parents()
        return self.state().part_data.parts() if table == tables.PARTS else set(self.whole(table))

    def whole(self, table: str) -> dict[str, Any]:
        if table == tables.TEXTS:
            return self.state().definitions.texts() if self._defined else {}
        if table == tables.LEVELS:
            return self.state().levels.whole()
        if table.startswith(FIELD):
            return self.state().part_data.vector(table.removeprefix(FIELD))
        kind = table.removeprefix(KEYED_CELLS)
        if kind in records.ALIAS_FIELDS:
            edits = sorted((at, part, value) for at, (_, part, value, _) in self._seen(records.ALIASES, kind))
            return {part: [(kind, value, at)] for at, part, value in edits}
        held = self.state().part_data.of_kind(kind).items()
        return {part: [(field, *cell) for field, cell in cells.items()] for part, cells in held}

    def blocks(self) -> list[Mapping[str, Any]]:
        raise NotImplementedError("a sweep reads a pivot")

    def differing(self, other: Tables, table: str) -> set[str]:
        return self.keys(table) | other.keys(table)

    def _places(self, parent: str) -> Column:
        column: Column = {}
        renamed = False
        for at, (_, component, slot, quantity, fields, _) in self._seen(records.COLUMN, parent):
            lines = column.get(component) or column.setdefault(component, {})
            lines[slot] = edited(lines.get(slot, ABSENT), at, quantity, fields)
            if (fields and COMPONENT in fields) or (slot and MARK in slot):
                renamed = True
        self._renamed[parent] = renamed
        return column

    def _parents(self, component: str) -> list[str]:
        found = self.uses(component).items()
        return list({parent: None for parent, lines in found for it in lines.values() if it.present})

    def _cells(self, part: str) -> dict[str, Cell]:
        """With the empty one that lists a part which has no ordinary cell, as `PartData` has it."""
        if (held := self._data.get(part)) is None:
            held = {}
            for at, (_, cells, _) in sorted(self._seen(records.DATA, part), key=lambda it: it[0]):
                for field, value in cells.items():
                    held[field] = (value, at)
                if not cells or KEYED in "".join(cells):
                    held[""] = ("", at)
            self._data[part] = held
        return held

    def _level(self, part: str) -> int:
        if self._ceilings is None:
            return self.state().levels.level(part)
        level = self._ceilings.level(part, self._links, self._levels)
        return level if level > 1 else int(bool(self._components(part)))

    def _links(self, parent: str, component: str) -> bool:
        return component in self._components(parent)

    def _components(self, parent: str) -> set[str]:
        if (found := self._below.get(parent)) is None:
            places = self._places(parent)
            column = shown(places) if self._renamed[parent] else places
            found = self._below[parent] = {
                part for part, lines in column.items() for it in lines.values() if it.quantity != REMOVED
            }
        return found

    def _seen(self, kind: str, name: str) -> Iterator[tuple[int, Any]]:
        """The records of one history that this version sees, each with its stamp."""
        for depth, branch, known, last_day, moved in self._layers:
            latest = last_day << 32 | POSITION_MASK
            for record in records.unpacked(self._replay.history(kind + branch + name, known)):
                when, limit = record[0], record[-1]
                if moved and (position := when & POSITION_MASK) in moved:
                    if (day := moved[position]) is None:
                        continue
                    when = day << 32 | position
                if (
                    when <= latest
                    and when & POSITION_MASK <= known
                    and (not limit or self._holds(limit, last_day))
                ):
                    yield depth | when, record

    def _holds(self, limit: tuple[int, str | None], day: int) -> bool:
        until, serials = limit
        return day <= until and (not serials or Serials.parse(serials).covers(self._serial))
