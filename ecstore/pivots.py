"""Pivots: complete stored versions, so that only the changes beyond one need replaying.

A pivot holds the changes of a cut: on each branch of a lineage, those recorded by some position and
effective by some day, leaving out those limited by last day or serial. Edits commute, so a pivot serves
every version that sees all of its changes, and a change back-dated later spoils none.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from ecstore.events import FOREVER, Delta, pack
from ecstore.projections.tables import COLUMNS, Revisions, Tables
from ecstore.storage.database import Database
from ecstore.storage.pages import Lost, Outdated, Table, directory_of, fetch, sealed

HEADS = "pivot/"
PAGES = "page/"
EDITION = "edition"  # renewed by each rebuild, which drops the pages that older pivots name

# Replay is weighed in edits, and reading an event costs about as much as three of them.
EVENT_WEIGHT = 3
LEAST_SPACING = 1_000
SPACING_SHARE = 12
DEEPEST = 1_000  # a deeper branch's stamps would not fit msgpack's 64 bits; it uses its ancestors' pivots

_KEY = re.compile(rf"{HEADS}[0-9a-f]+/([0-9]{{1,18}})((?:/[0-9]{{1,9}}\.[0-9]{{1,7}})+)")
_T = TypeVar("_T")


def edition(database: Database) -> bytes:
    return database.derived(EDITION) or b""


class Layer(NamedTuple):
    """What is seen of one branch."""

    branch: str
    known: int  # the last position
    day: int  # the last effective day


Cut = tuple[Layer, ...]
"""Main first, then each branch down to the one asked for."""


def weight(delta: Delta) -> int:
    return EVENT_WEIGHT + len(delta.lines) + len(delta.parts)


def spacing(size: int) -> int:
    """The replay weight at which a new pivot is due, after one that holds `size` lines.

    Opening a version then replays at most a twelfth of what reading a whole pivot would cost,
    and the pivots together grow in step with the log.
    """
    return max(LEAST_SPACING, size // SPACING_SHARE)


class Mark(NamedTuple):
    """What a pivot's key says of it, which is enough to choose one without reading any."""

    weight: int  # of all the changes that it holds
    reach: tuple[tuple[int, int], ...]  # each layer's position and day
    key: str

    @property
    def known(self) -> int:
        return max(known for known, _ in self.reach)

    def cut(self, lineage: Cut) -> Cut:
        return tuple(Layer(layer.branch, *edge) for layer, edge in zip(lineage, self.reach, strict=False))


def marks(database: Database, branch: str | None = None) -> list[Mark]:
    """Of one branch, or of all."""
    found = []
    for key in database.derived_keys(HEADS if branch is None else _prefix(branch)):
        if match := _KEY.fullmatch(key):
            edges = (edge.split(".") for edge in match[2].split("/")[1:])
            reach = tuple((int(known), int(day)) for known, day in edges)
            if all(day <= FOREVER for _, day in reach):
                found.append(Mark(int(match[1]), reach, key))
    return found


def candidates(database: Database, cut: Cut, unsaved: Sequence[Mark] = ()) -> Iterator[Mark]:
    """The pivots that reach no further than this cut, the one that leaves least to replay first."""
    within = [
        mark
        for depth, layer in enumerate(cut[:DEEPEST])
        for mark in (*marks(database, layer.branch), *unsaved)
        if len(mark.reach) == depth + 1
        and all(
            known <= edge.known and day <= edge.day
            for (known, day), edge in zip(mark.reach, cut, strict=False)
        )
    ]
    return iter(sorted(within, reverse=True))


def _prefix(branch: str) -> str:
    return f"{HEADS}{branch.encode().hex()}/"


class Pivot:
    """A pivot's tables. If a page turns out to be lost, `heal` makes the same pivot again from the log."""

    def __init__(
        self,
        database: Database,
        cut: Cut,
        weight: int,
        size: int,
        tables: dict[str, Table],
        heal: "Healer",
        edition: bytes = b"",
    ) -> None:
        self._database = database
        self.cut = cut
        self.weight = weight
        self.size = size
        self.tables = tables
        self._heal = heal
        self._edition = edition

    @staticmethod
    def load(database: Database, mark: Mark, lineage: Cut, heal: "Healer") -> "Pivot":
        """Raises Lost if the pivot is damaged, or was made from another log."""
        match fetch(database, mark.key):
            case (bytes(anchor), int(size), dict(directories), bytes(made_in)) if set(
                map(type, directories)
            ) <= {str} and anchor == database.hash_at(mark.known):
                if made_in != edition(database):
                    raise Outdated(mark.key)
                tables = {
                    name: Table(database, directory_of(mark.key, it)) for name, it in directories.items()
                }
                return Pivot(database, mark.cut(lineage), mark.weight, size, tables, heal, made_in)
        raise Lost(mark.key)

    @property
    def key(self) -> str:
        edges = "/".join(f"{layer.known}.{layer.day}" for layer in self.cut)
        return f"{_prefix(self.cut[-1].branch)}{self.weight}/{edges}"

    @property
    def mark(self) -> Mark:
        return Mark(self.weight, tuple((layer.known, layer.day) for layer in self.cut), self.key)

    def page_names(self) -> set[str]:
        return {page.name for table in self.tables.values() for page in table.pages}

    def revised(self, cut: Cut, weight: int, revisions: Revisions) -> "Pivot":
        """The pivot of a later cut. It shares with this one every page that has not changed."""
        empty = Table(self._database)
        tables = self._healing(
            lambda: (
                self.tables
                | {
                    name: self.tables.get(name, empty).revised(values, PAGES)
                    for name, values in revisions.items()
                }
            )
        )
        made_in = self._edition if self.tables else edition(self._database)
        size = self.size + sum(self._growth(name, values) for name, values in revisions.items())
        return Pivot(self._database, cut, self.weight + weight, size, tables, self._heal, made_in)

    def save(self) -> bool:
        """False if a rebuild has dropped the pages that this builds on."""
        if self._edition != edition(self._database):
            return False
        anchor = self._database.hash_at(max(layer.known for layer in self.cut))
        directories = {name: table.directory for name, table in self.tables.items()}
        blobs = {self.key: sealed(self.key, pack((anchor, self.size, directories, self._edition)))}
        for table in self.tables.values():
            blobs.update(table.unsaved())
        self._database.put_derived(blobs)
        for table in self.tables.values():
            table.mark_saved()
        return True

    def unload(self, keep: "Pivot") -> None:
        """Free the decoded pages that a later pivot does not share."""
        shared = keep.page_names()
        for table in self.tables.values():
            for page in table.pages:
                if page.name not in shared:
                    page.entries = None

    def names(self) -> Iterable[str]:
        return self.tables.keys()

    def get(self, table: str, key: str) -> Any:
        try:
            return self.tables[table].get(key) if table in self.tables else None
        except Lost:
            return self._healing(lambda: self.table(table).get(key))

    def some(self, table: str, keys: Collection[str]) -> dict[str, Any]:
        return self._healing(lambda: self.table(table).some(keys))

    def whole(self, table: str) -> dict[str, Any]:
        return self._healing(lambda: self.table(table).whole())

    def differing(self, other: Tables, table: str) -> set[str]:
        if isinstance(other, Pivot):
            try:
                return self.table(table).differing(other.table(table))
            except Lost:
                pass
        return self.whole(table).keys() | other.whole(table).keys()

    def table(self, name: str) -> Table:
        return self.tables.get(name) or Table(self._database)

    def _healing(self, read: Callable[[], _T]) -> _T:
        while True:
            try:
                return read()
            except Lost as lost:
                healed = self._heal(self, lost.key)
                self.tables, self._edition = healed.tables, healed._edition

    def _growth(self, table: str, values: dict[str, Any]) -> int:
        """In lines. A packed line is about 23 bytes, and a cell of part data weighs a quarter of one."""
        if table == COLUMNS:
            return sum(len(packed) - len(self.get(table, key) or b"") for key, packed in values.items()) // 23
        return sum(self.get(table, key) is None for key in values) // 4 if ":" in table else 0


Healer = Callable[[Pivot, str], Pivot]


def checkpoints(changes: Sequence[tuple[int, int, int]]) -> Iterator[tuple[int, int]]:
    """Where to ask whether a pivot is due, as (position, day), among changes given as (day, position, weight).

    Each position is the latest of its own stretch only, so that one change back-dated by years does not
    keep earlier known-ats from using every pivot after its date.
    """
    step = max(LEAST_SPACING // 2, min(sum(change[2] for change in changes) // 400, 3 * LEAST_SPACING))
    gathered = known = 0
    for count, (day, position, edits) in enumerate(sorted(changes), 1):
        gathered += edits
        known = max(known, position)
        if gathered >= step or count in (len(changes) // 2, len(changes)):
            yield known, day
            gathered = known = 0
