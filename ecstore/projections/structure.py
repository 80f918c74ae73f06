"""N, the next-assembly matrix, by columns and by rows."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from threading import RLock
from typing import Any

from ecstore.deltas import LineEdit
from ecstore.errors import StoreError
from ecstore.projections.cell_precedence import ABSENT, Column, Entry, edited, entry_from
from ecstore.projections.places import renames, shown
from ecstore.projections.quantities import Outline, column_of, outline_of
from ecstore.projections.tables import ARRAYS, COLUMNS, RENAMED, ROWS, Revisions, Tables
from ecstore.values.fields import REMOVED
from ecstore.wording import action

_NO_LINES: Column = {}


def rows_disagree(parent: str, component: str) -> StoreError:
    """Only a pivot that was written wrongly, and so has a right checksum, can bring this about."""
    return StoreError(f"a pivot contradicts itself on {parent} -> {component}; run {action('pivot rebuild')}")


class Structure:
    """A pivot's N plus later edits. A column or row is decoded and brought up to date when first read.

    Columns hold the lines, and are a view of the places: see `places.py`.
    A row lists only a component's parents, and follows from the columns.
    """

    def __init__(self, base: Tables, first: Callable[[str], str] = str) -> None:
        self._base = base
        self.first = first  # gives a part's first number
        self._columns: dict[str, Column] = {}
        self._places: dict[str, Column] = {}  # for the columns read so far that are not their own view
        self._fillers: dict[str, set[str]] = {}  # and all the parts that those have held since the pivot
        self._renamed: dict[str, bool] = {}  # as far as edits and the pivot have been asked
        self.some_renamed = RENAMED in base.names()
        self._rows: dict[str, set[str]] = {}
        self._waiting: defaultdict[str, list[tuple[int, LineEdit]]] = defaultdict(list)
        self._edited: dict[str, dict[str, bool]] = {}  # by parent and component: whether linked before
        self._unrouted: list[Sequence[LineEdit]] = []  # edits that the rows have not been told of
        self._doubtful: defaultdict[str, list[str]] = defaultdict(list)  # component: parents to look at again
        # Reading fills the caches above, and a Version may be read from several threads.
        self._lock = RLock()

    def apply(self, at: int, lines: Sequence[LineEdit]) -> None:
        waiting = self._waiting
        for edit in lines:
            waiting[edit.parent].append((at, edit))
            if (edit.fields or edit.position) and renames(edit):
                self._renamed[edit.parent] = self.some_renamed = True
        self._unrouted.append(lines)

    def renamed(self, parent: str) -> bool:
        """Whether some place of an assembly may be shown as other than its key."""
        if self.some_renamed and parent not in self._renamed:
            self._renamed[parent] = bool(self._base.get(RENAMED, parent))
        return self._renamed.get(parent, False)

    def places(self, parent: str) -> Column:
        """By their keys, empty ones too."""
        column = self.column(parent)
        return self._places.get(parent, column)

    def place(self, parent: str, component: str, position: str) -> Entry:
        """One place's cells, by its key."""
        column = self.column(parent)
        lines = (self._places.get(parent, column) if self._places else column).get(component)
        return lines.get(position, ABSENT) if lines else ABSENT

    def pairs(self, lines: Sequence[LineEdit]) -> Sequence[LineEdit]:
        """At least each parent and component that these edits may have linked or unlinked."""
        if not self.some_renamed or not (parents := set(filter(self.renamed, {it.parent for it in lines}))):
            return lines
        for parent in parents:
            self.column(parent)
        held = (
            LineEdit(it, part, "", None, None) for it in sorted(parents) for part in sorted(self._fillers[it])
        )
        return [*lines, *held]

    def column(self, parent: str) -> Column:
        column = self._columns.get(parent)
        if column is not None and parent not in self._waiting:
            return column
        with self._lock:
            column = self._columns.get(parent)
            if column is None:
                column = _named(self._base.map(COLUMNS, parent)) or _NO_LINES
            if self.some_renamed and self.renamed(parent):
                column = self._view(parent, self._places.get(parent, column) or {})
            elif parent in self._waiting:
                column, before = column or {}, self._edited.setdefault(parent, {})
                _apply(column, self._waiting[parent], before)
            self._columns[parent] = column
            self._waiting.pop(parent, None)
            return column

    def glance(self, parent: str) -> Column:
        """The same, for one pass over all of N: it is not kept, and its entries may be bare tuples."""
        if parent in self._columns or parent in self._waiting or self.renamed(parent):
            return self.column(parent)
        return self._base.map(COLUMNS, parent)

    def outline(self, parent: str, stored: Outline) -> Outline:
        """A column's outline, given the pivot's. Edits that outrank all of the pivot need none of its stamps."""
        with self._lock:
            edits = None if parent in self._columns or self.renamed(parent) else self._waiting.get(parent)
            if edits and min(at for at, _ in edits) > self._base.stamp and (column := column_of(stored)):
                _apply(column, edits, {})
                return outline_of(column)
        return outline_of(self.column(parent))

    def entry(self, parent: str, component: str, position: str) -> Entry:
        """One line's cells, by the name that it is shown under."""
        lines = self.column(parent).get(component)
        return lines.get(position, ABSENT) if lines else ABSENT

    def links(self, parent: str, component: str) -> bool:
        lines = self.column(parent).get(component)
        return lines is not None and _any_live(lines)

    def components(self, parent: str) -> list[str]:
        column = self.column(parent).items()
        return list({part: 0 for part, lines in column for it in lines.values() if it.quantity != REMOVED})

    def row(self, component: str) -> set[str]:
        with self._lock:
            if self._unrouted:
                self._route()
            row = self._rows.get(component)
            if row is None:
                stored = self._base.map(ROWS, component)
                row = self._rows[component] = set(filter(stored.__getitem__, stored))
            if component in self._doubtful:
                for parent in self._doubtful[component]:
                    (row.add if self.links(parent, component) else row.discard)(parent)
                del self._doubtful[component]
            return row

    def uses(self, component: str) -> Column:
        """The lines to a part, by parent. Removed lines may be there too."""
        found = None if self._waiting or self._edited else self._base.uses(component)
        if found is None:
            found = {parent: self.lines_between(parent, component) for parent in self.row(component)}
        return found

    def lines_between(self, parent: str, component: str) -> dict[str, Entry]:
        """For a parent that is in the component's row."""
        lines = self.column(parent).get(component)
        if lines is None:
            raise rows_disagree(parent, component)
        return lines

    def parents(self) -> set[str]:
        """Every part that has, or once had, a line."""
        return self._base.keys(COLUMNS) | self.touched()

    def touched(self) -> set[str]:
        """The parents whose lines have been edited since the pivot."""
        with self._lock:
            return self._edited.keys() | self._waiting.keys()

    def differing(self, other: "Structure") -> set[str]:
        """At least the parents whose columns differ."""
        ours, theirs = self._first_edits(), other._first_edits()
        alike = {parent for parent, edits in ours.items() if edits == theirs.get(parent)}
        touched = self.touched() | other.touched()
        return (touched - alike) | self._base.differing(other._base, COLUMNS)

    def take_revisions(self) -> Revisions:
        columns: dict[str, Column] = {}
        rows: defaultdict[str, dict[str, bool]] = defaultdict(dict)
        arrays = {}
        for parent in sorted(self.touched()):
            column, places = self.column(parent), self.places(parent)
            arrays[parent] = outline_of(column)
            changed = columns[parent] = {}
            for component, was_linked in self._edited[parent].items():
                if component in places:
                    changed[component] = places[component]
                if _any_live(column.get(component, {})) != was_linked:
                    rows[component][parent] = not was_linked
        self._edited = {}
        renamed = dict.fromkeys(filter(self.renamed, columns), True)
        return {COLUMNS: columns, ROWS: rows, RENAMED: renamed, ARRAYS: {COLUMNS: arrays} if arrays else {}}

    def _first_edits(self) -> dict[str, list[tuple[int, LineEdit]]]:
        """For each column not yet read, all that sets it apart from the pivot's."""
        with self._lock:
            return {parent: edits for parent, edits in self._waiting.items() if parent not in self._columns}

    def _view(self, parent: str, places: Column) -> Column:
        """Bring the places up to date, and show them."""
        column = (
            self._columns[parent]
            if parent in self._places and parent in self._columns
            else shown(places, self.first)
        )
        self._places[parent] = places
        self._fillers.setdefault(parent, set()).update(column)
        if edits := self._waiting.get(parent):
            was, was_linked = column, self._edited.setdefault(parent, {})
            _apply(places, edits, {})
            column = shown(places, self.first)
            self._fillers[parent].update(column)
            for component in (was.keys() ^ column.keys()).union(edit.component for _, edit in edits):
                was_linked.setdefault(component, component in was)
        return column

    def _route(self) -> None:
        for lines in self._unrouted:
            for edit in self.pairs(lines):
                self._doubtful[edit.component].append(edit.parent)
        self._unrouted.clear()


def _named(stored: dict[str, dict[str, Any]]) -> Column:
    """A pivot's pages decode to bare tuples."""
    for lines in stored.values():
        for position, entry in lines.items():
            if type(entry) is tuple:
                lines[position] = entry_from(entry)
    return stored


def _apply(column: Column, edits: list[tuple[int, LineEdit]], was_linked: dict[str, bool]) -> None:
    for at, edit in edits:
        component, position = edit.component, edit.position
        lines = column.setdefault(component, {})
        if component not in was_linked:
            was_linked[component] = _any_live(lines) if lines else False
        lines[position] = edited(lines.get(position, ABSENT), at, edit.quantity, edit.fields)


def _any_live(lines: dict[str, Entry]) -> bool:
    for entry in lines.values():  # noqa: SIM110 - `any` takes four times as long, and this runs for every edit
        if entry.quantity != REMOVED:
            return True
    return False
