"""Pivots: complete stored versions, so that only the changes beyond one need replaying.

A pivot holds the changes of a cut: on each branch of a lineage, those recorded by some position and
effective by some day, leaving out those limited by last day or serial. Edits commute, so a pivot serves
every version that sees all of its changes, and a change back-dated later spoils none.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from heapq import merge
from itertools import starmap
from typing import Any, NamedTuple, TypeVar

from ecstore.deltas import Delta, pack
from ecstore.events import FOREVER
from ecstore.projections.cell_precedence import stamp
from ecstore.projections.tables import Revisions, Tables
from ecstore.storage.database import Database
from ecstore.storage.pages import Lost, Outdated, fetch, is_page, sealed
from ecstore.storage.stacks import Sheet, Stack

HEADS = "pivot/"
EDITION = "edition"  # renewed by each rebuild, which drops the pages that older pivots name

# Replay is weighed in edits, and reading an event costs about as much as three of them.
STATEMENT_WEIGHT = 10
EVENT_WEIGHT = 3
SPACING = 2_000  # the replay at which a new pivot is due, whatever the size of the store
DEEPEST = 1_000  # a deeper branch's stamps would not fit msgpack's 64 bits; it uses its ancestors' pivots

_KEY = re.compile(rf"{HEADS}[0-9a-f]+/([0-9]{{1,18}})((?:/[0-9]{{1,10}}\.[0-9]{{1,7}})+)")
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
    """A statement counts for more than a line, and by its length, as a definition must be joined from them."""
    statements = sum(
        STATEMENT_WEIGHT + sum(map(len, (it.fields or {}).values())) // 20 for it in delta.statements
    )
    return EVENT_WEIGHT + len(delta.lines) + len(delta.parts) + statements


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
    return list(_marks(database.derived_keys(HEADS if branch is None else _prefix(branch))))


def candidates(database: Database, cut: Cut, unsaved: Sequence[Mark] = ()) -> Iterator[Mark]:
    """The pivots that reach no further than this cut, the one that leaves least to replay first."""

    def within(depth: int, layer: Layer) -> Iterator[Mark]:
        # A key's numbers have fixed widths, so thousands can be sifted and sorted without parsing them.
        known, day = _edge(layer).split(".")
        keys = database.derived_keys(_prefix(layer.branch))
        keys = sorted((key for key in keys if key[-7:] <= day and key[-18:-8] <= known), reverse=True)
        for mark in merge(_marks(keys), sorted(unsaved, reverse=True), reverse=True):
            edges = zip(mark.reach, cut, strict=False)
            if len(mark.reach) == depth + 1 and all(
                it[0] <= own.known and it[1] <= own.day for it, own in edges
            ):
                yield mark

    return merge(*starmap(within, enumerate(cut[:DEEPEST])), reverse=True)


def _marks(keys: Iterable[str]) -> Iterator[Mark]:
    for key in keys:
        if match := _KEY.fullmatch(key):
            edges = (edge.split(".") for edge in match[2].split("/")[1:])
            reach = tuple((int(known), int(day)) for known, day in edges)
            if all(day <= FOREVER for _, day in reach):
                yield Mark(int(match[1]), reach, key)


def _edge(layer: Layer) -> str:
    return f"{layer.known:010}.{layer.day:07}"


def _prefix(branch: str) -> str:
    return f"{HEADS}{branch.encode().hex()}/"


class Pivot:
    """A pivot's tables. If a page turns out to be lost, `heal` makes the same pivot again from the log."""

    def __init__(
        self, database: Database, cut: Cut, weight: int, stack: Stack, heal: "Healer", edition: bytes = b""
    ) -> None:
        self._database = database
        self.cut = cut
        self.weight = weight
        self.stamp = stamp(len(cut) - 1, cut[-1].day, cut[-1].known) if cut else 0
        self.stack = stack
        self._heal = heal
        self._edition = edition

    @staticmethod
    def load(
        database: Database, mark: Mark, lineage: Cut, heal: "Healer", sheet: Callable[[str], Sheet]
    ) -> "Pivot":
        """Raises Lost if the pivot is damaged, or was made from another log."""
        match fetch(database, mark.key):
            case (bytes(anchor), tuple(names), tuple(weights), bytes(made_in)) if (
                len(names) == len(weights)
                and all(map(is_page, names))
                and set(map(type, weights)) <= {int}
                and anchor == database.hash_at(mark.known)
            ):
                if made_in != edition(database):
                    raise Outdated(mark.key)
                stack = Stack(database, list(map(sheet, names)), weights)
                return Pivot(database, mark.cut(lineage), mark.weight, stack, heal, made_in)
        raise Lost(mark.key)

    @property
    def key(self) -> str:
        edges = "/".join(_edge(layer) for layer in self.cut)
        return f"{_prefix(self.cut[-1].branch)}{self.weight:012}/{edges}"

    @property
    def mark(self) -> Mark:
        return Mark(self.weight, tuple((layer.known, layer.day) for layer in self.cut), self.key)

    def page_names(self) -> set[str]:
        return {page.name for sheet in self.stack.sheets for page in sheet.pages()}

    def revised(self, cut: Cut, weight: int, revisions: Revisions) -> "Pivot":
        """The pivot of a later cut. It shares with this one every sheet and page that has not changed."""
        stack = self._read(Stack.revised, weight, revisions)
        made_in = self._edition if self.stack.sheets else edition(self._database)
        return Pivot(self._database, cut, self.weight + weight, stack, self._heal, made_in)

    def save(self) -> bool:
        """False if a rebuild has dropped the pages that this builds on."""
        if self._edition != edition(self._database):
            return False
        anchor = self._database.hash_at(max(layer.known for layer in self.cut))
        head = (anchor, [sheet.name for sheet in self.stack.sheets], self.stack.weights, self._edition)
        pages = [page for sheet in self.stack.sheets for page in sheet.unsaved()]
        blobs = {page.name: page.unsaved for page in pages if page.unsaved}
        self._database.put_derived(blobs | {self.key: sealed(self.key, pack(head))})
        for page in pages:
            page.unsaved = None
        return True

    def unload(self, keep: "Pivot") -> None:
        """Free the decoded pages of the sheets that a later pivot has joined into another."""
        for sheet in self.stack.sheets:
            if sheet not in keep.stack.sheets:
                sheet.unload()

    def names(self) -> Iterable[str]:
        return self.stack.names()

    def get(self, table: str, key: str) -> Any:
        try:  # a table may ask this for each of its rows
            return self.stack.get(table, key)
        except Lost:
            return self._read(Stack.get, table, key)

    def map(self, table: str, key: str) -> dict[str, Any]:
        return self._read(Stack.map, table, key)

    def uses(self, component: str) -> None:
        return None

    def keys(self, table: str) -> set[str]:
        return self._read(Stack.keys, table)

    def whole(self, table: str) -> dict[str, Any]:
        return self._read(Stack.whole, table)

    def blocks(self) -> list[Mapping[str, Any]]:
        return self._read(Stack.blocks)

    def differing(self, other: Tables, table: str) -> set[str]:
        if isinstance(other, Pivot):
            with suppress(Lost):
                return self.stack.differing(other.stack, table)
        return self.keys(table) | other.keys(table)

    def _read(self, read: Callable[..., _T], *arguments: object) -> _T:
        while True:
            try:
                return read(self.stack, *arguments)
            except Lost as lost:
                healed = self._heal(self, lost.key)
                self.stack, self._edition = healed.stack, healed._edition


Healer = Callable[[Pivot, str], Pivot]


def checkpoints(changes: Sequence[tuple[int, int, int]]) -> Iterator[tuple[int, int]]:
    """Where to ask whether a pivot is due, as (position, day), among changes given as (day, position, weight).

    Each position is the latest of its own stretch only, so that one change back-dated by years does not
    keep earlier known-ats from using every pivot after its date.
    """
    gathered = known = 0
    for count, (day, position, edits) in enumerate(sorted(changes), 1):
        gathered += edits
        known = max(known, position)
        if gathered >= SPACING // 2 or count in (len(changes) // 2, len(changes)):
            yield known, day
            gathered = known = 0
