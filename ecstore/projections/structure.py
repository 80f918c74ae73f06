"""N, the next-assembly matrix, by columns and by rows."""

from collections import defaultdict
from collections.abc import Sequence
from threading import RLock

from msgpack import unpackb

from ecstore.errors import StoreError
from ecstore.events import LineEdit, pack
from ecstore.fields import REMOVED
from ecstore.projections.cells import ABSENT, Column, Entry, edited
from ecstore.projections.packing import packed_column, unpacked_column
from ecstore.projections.tables import COLUMNS, ROWS, Revisions, Tables

_NO_LINES: Column = {}


def rows_disagree(parent: str, component: str) -> StoreError:
    """Only a pivot that was written wrongly, and so has a right checksum, can bring this about."""
    return StoreError(f"a pivot contradicts itself on {parent} -> {component}; run `ecstore pivot rebuild`")


class Structure:
    """A pivot's N plus later edits. A column or row is decoded and brought up to date when first read.

    Columns hold the lines. A row lists only a component's parents, and follows from the columns.
    """

    def __init__(self, base: Tables) -> None:
        self._base = base
        self._columns: dict[str, Column] = {}
        self._rows: dict[str, set[str]] = {}
        self._waiting: defaultdict[str, list[tuple[int, LineEdit]]] = defaultdict(list)
        self._edited: set[str] = set()
        self._unrouted: list[Sequence[LineEdit]] = []  # edits that the rows have not been told of
        self._doubtful: defaultdict[str, list[str]] = defaultdict(list)  # component: parents to look at again
        self._moved: set[str] = set()
        # Reading fills the caches above, and a Version may be read from several threads.
        self._lock = RLock()

    def apply(self, at: int, lines: Sequence[LineEdit]) -> None:
        waiting = self._waiting
        for edit in lines:
            waiting[edit[0]].append((at, edit))
        self._unrouted.append(lines)

    def column(self, parent: str) -> Column:
        column = self._columns.get(parent)
        if column is not None and parent not in self._waiting:
            return column
        with self._lock:
            column = self._columns.get(parent)
            if column is None:
                packed = self._base.get(COLUMNS, parent)
                column = _NO_LINES if packed is None else unpacked_column(packed)
            if parent in self._waiting:
                column = column or {}
                for at, (_, component, position, quantity, fields) in self._waiting[parent]:
                    lines = column.setdefault(component, {})
                    lines[position] = edited(lines.get(position, ABSENT), at, quantity, fields)
                self._edited.add(parent)
            self._columns[parent] = column
            self._waiting.pop(parent, None)
            return column

    def packed(self, parent: str) -> bytes | None:
        """The pivot's column, if it has one that is up to date."""
        held = parent in self._waiting or parent in self._columns
        return None if held else self._base.get(COLUMNS, parent)

    def stored(self, parts: set[str]) -> tuple[dict[str, bytes], set[str]]:
        """Of these parts, the packed columns that are up to date, and the parts to ask `column` about."""
        with self._lock:
            held = (self._waiting.keys() & parts) | (self._columns.keys() & parts)
        return self._base.some(COLUMNS, parts - held), held

    def entry(self, parent: str, component: str, position: str) -> Entry:
        lines = self.column(parent).get(component)
        return lines.get(position, ABSENT) if lines else ABSENT

    def links(self, parent: str, component: str) -> bool:
        lines = self.column(parent).get(component)
        if lines:
            for entry in lines.values():
                if entry[0] != REMOVED:
                    return True
        return False

    def components(self, parent: str) -> list[str]:
        found = []
        for component, lines in self.column(parent).items():
            for entry in lines.values():
                if entry[0] != REMOVED:
                    found.append(component)
                    break
        return found

    def row(self, component: str) -> set[str]:
        with self._lock:
            if self._unrouted:
                self._route()
            row = self._rows.get(component)
            if row is None:
                packed = self._base.get(ROWS, component)
                row = self._rows[component] = set() if packed is None else set(unpackb(packed))
            if component in self._doubtful:
                for parent in self._doubtful[component]:
                    if self.links(parent, component) != (parent in row):
                        (row.remove if parent in row else row.add)(parent)
                        self._moved.add(component)
                del self._doubtful[component]
            return row

    def lines_between(self, parent: str, component: str) -> dict[str, Entry]:
        """For a parent that is in the component's row."""
        lines = self.column(parent).get(component)
        if lines is None:
            raise rows_disagree(parent, component)
        return lines

    def rows(self, components: set[str]) -> dict[str, set[str]]:
        """As `row`, for many at once."""
        with self._lock:
            self._route()
            rows, unread = self._rows, components.difference(self._rows)
            stored = self._base.some(ROWS, unread)
            rows.update({part: set(unpackb(stored[part])) if part in stored else set() for part in unread})
            for component in self._doubtful.keys() & components:
                self.row(component)
            return {component: rows[component] for component in components}

    def parents(self) -> set[str]:
        """Every part that has, or once had, a line."""
        return set(self._base.whole(COLUMNS)) | self._touched()

    def differing(self, other: "Structure") -> set[str]:
        """At least the parents whose columns differ."""
        ours, theirs = self._first_edits(), other._first_edits()
        alike = {parent for parent, edits in ours.items() if edits == theirs.get(parent)}
        touched = self._touched() | other._touched()
        return (touched - alike) | self._base.differing(other._base, COLUMNS)

    def take_revisions(self) -> Revisions:
        self._route()
        for component in list(self._doubtful):
            self.row(component)
        columns = {parent: packed_column(self.column(parent)) for parent in self._touched()}
        rows = {part: pack(sorted(self._rows[part])) if self._rows[part] else None for part in self._moved}
        self._edited, self._moved = set(), set()
        return {COLUMNS: columns, ROWS: rows}

    def _first_edits(self) -> dict[str, list[tuple[int, LineEdit]]]:
        """For each column not yet read, all that sets it apart from the pivot's."""
        with self._lock:
            return {parent: edits for parent, edits in self._waiting.items() if parent not in self._columns}

    def _touched(self) -> set[str]:
        with self._lock:
            return self._edited | self._waiting.keys()

    def _route(self) -> None:
        for lines in self._unrouted:
            for edit in lines:
                self._doubtful[edit[1]].append(edit[0])
        self._unrouted.clear()
