"""A pivot's tables, as a stack of sheets: a complete one, and over it thinner ones that hold what changed since.

A new pivot is the one before with one more sheet, so it costs only what changed. Thin sheets are joined
into thicker ones as they pile up, and at last into the bottom one, so a stack stays low. Sheets never
change, and all the pivots that have one in common store it once.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from msgpack import unpackb

from ecstore.deltas import pack
from ecstore.projections.tables import ARRAYS, MAPS, NAMES, Revisions
from ecstore.storage.database import Database
from ecstore.storage.pages import Lost, Page, Table, directory_of, fetch, page_of

if TYPE_CHECKING:
    from ecstore.projections.totals.numbering import Names

PAGES = "page/"

# A sheet is joined with those over it once they weigh so many times as much.
THIN_JOIN = 6.5
BOTTOM_JOIN = 0.25


class Sheet:
    """Tables by name. The page that lists their directories gives the sheet its own name."""

    def __init__(self, database: Database, page: Page, tables: dict[str, Table]) -> None:
        self._database = database
        self._page = page
        self._directories: dict[str, bytes] = page.entries or {}
        self._tables = tables  # those whose directories have been unpacked
        self._numbered: Names | None = None

    @staticmethod
    def load(database: Database, name: str) -> "Sheet":
        return Sheet(database, Page(name, None, fetch(database, name)), {})

    @staticmethod
    def of(database: Database, tables: dict[str, Table]) -> "Sheet":
        directories = {name: pack(tables[name].directory) for name in sorted(tables)}
        return Sheet(database, page_of(directories, pack(directories), PAGES), tables)

    @property
    def name(self) -> str:
        return self._page.name

    def names(self) -> Iterable[str]:
        return self._directories.keys()

    def table(self, name: str) -> Table:
        table = self._tables.get(name)
        if table is None:
            try:
                stored = unpackb(self._directories[name], use_list=False) if name in self._directories else ()
            except (ValueError, TypeError):
                raise Lost(self.name) from None
            table = self._tables[name] = Table(self._database, directory_of(self.name, stored))
        return table

    def numbered(self) -> "Names":
        """The names in its block, which every sheet laid over it looks up."""
        if self._numbered is None:
            from ecstore.projections.totals.numbering import Names

            self._numbered = Names(self.table(ARRAYS).get(NAMES))
        return self._numbered

    def unload(self) -> None:
        self._numbered = None
        for page in self.pages():
            page.entries = None

    def pages(self) -> list[Page]:
        return [self._page, *(page for name in self.names() for page in self.table(name).pages)]

    def unsaved(self) -> list[Page]:
        return [page for page in self.pages() if page.unsaved] if self._page.unsaved else []


class Stack:
    """Reading raises Lost if a page cannot be trusted."""

    def __init__(self, database: Database, sheets: Sequence[Sheet] = (), weights: Sequence[int] = ()) -> None:
        self._database = database
        self.sheets = sheets  # from the bottom up
        self.weights = weights
        self._tables: dict[str, list[Table]] = {}

    def names(self) -> set[str]:
        return {name for sheet in self.sheets for name in sheet.names()}

    def tables(self, name: str) -> list[Table]:
        tables = self._tables.get(name)
        if tables is None:
            tables = self._tables[name] = [it.table(name) for it in self.sheets if name in it.names()]
        return tables

    def get(self, name: str, key: str) -> Any:
        for table in reversed(self._tables.get(name) or self.tables(name)):
            if (value := table.get(key)) is not None:
                return value
        return None

    def map(self, name: str, key: str) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for table in self.tables(name):
            if packed := table.get(key):
                if entries:
                    entries.update(unpackb(packed, use_list=False))
                else:
                    entries = unpackb(packed, use_list=False)
        return entries

    def keys(self, name: str) -> set[str]:
        return set().union(*(table.read(page) for table in self.tables(name) for page in table.pages))

    def whole(self, name: str) -> dict[str, Any]:
        return _overlaid(self.tables(name), name)

    def blocks(self) -> list[Mapping[str, Any]]:
        sheets = (it for it in self.sheets if ARRAYS in it.names())
        return [it.table(ARRAYS).whole() | {NAMES: it.numbered()} for it in sheets]

    def differing(self, other: "Stack", name: str) -> set[str]:
        """At least the keys whose values differ. Sheets and pages that the two share are not read."""
        ours, theirs = self.tables(name), other.tables(name)
        keys: set[str] = set()
        shared = 1
        if ours and theirs:
            keys = ours[0].differing(theirs[0])
        else:
            shared = 0
        while shared < min(len(ours), len(theirs)) and ours[shared].directory == theirs[shared].directory:
            shared += 1
        one, two = (_overlaid(tables[shared:], name) for tables in (ours, theirs))
        return keys | {key for key in one.keys() | two.keys() if one.get(key) != two.get(key)}

    def revised(self, weight: int, revisions: Revisions) -> "Stack":
        if not any(revisions.values()):
            return self
        kept, over = len(self.sheets), weight
        for index, own in reversed(list(enumerate(self.weights))):
            if over >= own * (THIN_JOIN if index else BOTTOM_JOIN):
                kept = index
            over += own
        tables = {}
        for name in sorted({*revisions, *(name for sheet in self.sheets[kept:] for name in sheet.names())}):
            if (table := self._joined(name, kept, revisions.get(name, {}))).pages:
                tables[name] = table
        sheets = [*self.sheets[:kept], Sheet.of(self._database, tables)]
        return Stack(self._database, sheets, [*self.weights[:kept], weight + sum(self.weights[kept:])])

    def _joined(self, name: str, kept: int, revised: dict[str, Any]) -> Table:
        """One table in place of this revision and of those on all but the lowest `kept` sheets."""
        empty = Table(self._database)
        if name == ARRAYS:
            return empty.revised(self._block(kept, revised), PAGES)
        values = _overlaid([sheet.table(name) for sheet in self.sheets[max(kept, 1) :]], name)
        if kept:
            _overlay(
                values, {key: pack(it) for key, it in revised.items()} if name in MAPS else revised, name
            )
            return empty.revised(values, PAGES)
        bottom = self.sheets[0].table(name) if self.sheets else empty
        if name in MAPS:
            keys = sorted({**values, **revised})
            values = {key: _settled((bottom.get(key), values.get(key)), revised.get(key)) for key in keys}
        else:
            values = {key: value or None for key, value in (values | revised).items()}
        return bottom.revised(values, PAGES)

    def _block(self, kept: int, revised: dict[str, Any]) -> Mapping[str, Any]:
        below, joining = (
            [sheet for sheet in sheets if ARRAYS in sheet.names()]
            for sheets in (self.sheets[:kept], self.sheets[kept:])
        )
        if not (revised or joining):
            return {}
        from ecstore.projections.totals.arrays import joined

        return joined([it.numbered() for it in below], [it.table(ARRAYS).whole() for it in joining], revised)


def _overlaid(tables: Iterable[Table], name: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for table in tables:
        for page in table.pages:
            _overlay(values, table.read(page), name)
    return values


def _overlay(values: dict[str, Any], later: dict[str, Any], name: str) -> None:
    both = {key: _patched(values[key], later[key]) for key in later if key in values} if name in MAPS else {}
    values.update(later)
    values.update(both)


def _patched(packed: bytes, patch: bytes) -> bytes:
    return pack(unpackb(packed, use_list=False) | unpackb(patch, use_list=False))


def _settled(stored: Iterable[bytes | None], latest: dict[str, Any] | None) -> bytes | None:
    """On the bottom sheet, an entry that is false has nothing left to hide."""
    entries: dict[str, Any] = {}
    for packed in stored:
        if packed:
            entries.update(unpackb(packed, use_list=False))
    entries.update(latest or ())
    if not all(entries.values()):
        entries = {key: value for key, value in entries.items() if value}
    return pack(entries) if entries else None
