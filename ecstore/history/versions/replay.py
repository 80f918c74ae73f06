"""Building a version's state: the best pivot, then the changes beyond it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from threading import RLock
from typing import Any
from weakref import WeakSet, WeakValueDictionary

from ecstore import pivots
from ecstore.errors import CycleError, DamagedError, EcstoreError
from ecstore.events import Changed
from ecstore.history.log.journal import Journal
from ecstore.history.versions import visibility
from ecstore.pivots import Cut, Pivot
from ecstore.projections.cell_precedence import POSITION_MASK
from ecstore.projections.contents import Contents
from ecstore.projections.state import State
from ecstore.storage.pages import Lost
from ecstore.storage.stacks import Sheet, Stack
from ecstore.values.serials import Serial

CACHED_PIVOTS = 4
HOLD_WEIGHT = 2_000


class Replay:
    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.lock = RLock()  # held by whoever uses the journal, which is not safe for two threads
        self.nothing = Pivot(journal.database, (), 0, Stack(journal.database), self._heal)
        self._pivots: dict[str, Pivot] = {}
        self._unsaved: dict[str, Pivot] = {}
        self._sheets: WeakValueDictionary[str, Sheet] = WeakValueDictionary()  # pivots share them
        self._bottoms: list[Sheet] = []
        self.distrusted: set[str] = set()  # keys of pivots and pages not to use
        self.proved: set[str] | None = None  # if given, the keys of the only pivots to use
        self.unopened: WeakSet[Contents] = WeakSet()  # the versions in use that may not have opened a pivot
        self._edition = b""
        self._busy = False

    @contextmanager
    def current(self) -> Iterator[None]:
        """Hold the journal, caught up with other writers. It then stays as it is for any calls inside."""
        with self.lock:
            was_busy = self._busy
            try:
                self._busy = True
                if not was_busy:
                    self.journal.refresh()
                yield
            finally:
                self._busy = was_busy

    def history(self, key: str, known: int) -> bytes:
        """For a version, which catches up only if a writer has merged away the runs that it was reading."""
        with self.lock:
            try:
                if self.journal.head >= known:
                    return self.journal.index.history(key, heal=False)
            except Lost:
                pass
            with self.current():
                return self.journal.index.history(key)

    def filed(self, key: str) -> tuple[Any, ...]:
        """Likewise."""
        with self.lock:
            if self.journal.index.at_hand(key):
                return self.journal.index.get(key)
            with self.current():
                return self.journal.index.get(key)

    def before_closing(self) -> None:
        """A version of a store that is too small for a pivot has always outlived it, and programs rely on that."""
        with self.lock, suppress(EcstoreError):
            if self.unopened and not self.journal.database.derived_keys(pivots.HEADS):
                for held in list(self.unopened):
                    held.opened()

    def state(self, cut: Cut, serial: Serial | None) -> State:
        state, _, _ = self.unlimited_state(cut)
        self.apply(state, visibility.limited_seen(self.journal, cut, serial))
        return state

    def unlimited_state(self, cut: Cut) -> tuple[State, Pivot, int]:
        """The state that a pivot of this cut would hold, the pivot that it starts from, and the weight between."""
        pivot = self.best_pivot(cut)
        state = State(pivot)
        changes = dict(visibility.beyond(self.journal, cut, pivot.cut))
        self.apply(state, changes)
        return state, pivot, sum(changes.values())

    def apply(self, state: State, stamps: Iterable[int]) -> None:
        stamps = list(stamps)
        for at, event in zip(stamps, self.journal.events([at & POSITION_MASK for at in stamps]), strict=True):
            if not isinstance(event.fact, Changed):
                raise DamagedError(event.position, "is not the kind of event that others say it is")
            state.apply(at, event.fact.delta_at(event.position))

    def best_pivot(self, cut: Cut) -> Pivot:
        if (edition := pivots.edition(self.journal.database)) != self._edition:
            self.forget_pivots()
            self._edition = edition
        # Past this position, a stored pivot holds another writer's events and not those staged here.
        recorded = self.journal.head - len(self.journal.staged)
        for mark in pivots.candidates(self.journal.database, cut, [p.mark for p in self._unsaved.values()]):
            if self.proved is not None and mark.key not in self.proved:
                continue
            if mark.key in self.distrusted or not visibility.contains(self.journal, cut, mark.cut(cut)):
                continue
            try:
                if mark.key in self._unsaved and not self.distrusted & self._unsaved[mark.key].page_names():
                    return self._unsaved[mark.key]
                if mark.known > recorded:
                    continue
                pivot = self._pivots.pop(mark.key, None) or self.load(mark, cut)
                if self.distrusted and self.distrusted & pivot.page_names():
                    continue
            except Lost:
                continue
            self._pivots[mark.key] = pivot
            self._keep_bottom(pivot)
            if len(self._pivots) > CACHED_PIVOTS:
                del self._pivots[next(iter(self._pivots))]
            return pivot
        return self.nothing

    def load(self, mark: pivots.Mark, lineage: Cut) -> Pivot:
        return Pivot.load(self.journal.database, mark, lineage, self._heal, self._sheet)

    def pivot_of(self, cut: Cut) -> Pivot:
        state, start, weight = self.unlimited_state(cut)
        return start.revised(cut, weight, state.take_revisions())

    def hold_in_memory(self, cut: Cut) -> None:
        """Keep a pivot of this cut of main for a while, without storing it."""
        if (
            sum(weight for _, weight in visibility.beyond(self.journal, cut, self.best_pivot(cut).cut))
            > HOLD_WEIGHT
        ):
            with suppress(CycleError):
                pivot = self.pivot_of(cut)
                self._unsaved = dict([*self._unsaved.items(), (pivot.key, pivot)][-CACHED_PIVOTS:])

    def release_memory(self, beyond: int = -1) -> None:
        """Drop the pivots held in memory that know of a position past `beyond`."""
        self._unsaved = {key: pivot for key, pivot in self._unsaved.items() if pivot.cut[0].known <= beyond}

    def forget_pivots(self) -> None:
        self.release_memory()
        self._pivots.clear()
        self._sheets.clear()
        self._bottoms.clear()
        self.distrusted.clear()

    def _sheet(self, name: str) -> Sheet:
        return self._sheets.get(name) or self._sheets.setdefault(
            name, Sheet.load(self.journal.database, name)
        )

    def _keep_bottom(self, pivot: Pivot) -> None:
        """Years of pivots stand on one sheet, which has most of what a sweep reads."""
        for sheet in pivot.stack.sheets[:1]:
            self._bottoms = [*(it for it in self._bottoms if it is not sheet), sheet][-CACHED_PIVOTS:]

    def _heal(self, pivot: Pivot, page: str) -> Pivot:
        with self.current():
            self.distrusted |= {page, pivot.key}
            return self.pivot_of(pivot.cut)
