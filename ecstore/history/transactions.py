"""Running a write: all or nothing, and again from the start if another writer came first."""

import gc
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ecstore.errors import InputError, StoreError
from ecstore.events import Rescheduled, Withdrawn
from ecstore.history import upkeep
from ecstore.history.bench import Bench
from ecstore.history.receipts import Receipt
from ecstore.history.replay import Replay
from ecstore.history.writing import Writing
from ecstore.pivots import Pivot
from ecstore.storage.database import LostRace

RACE_SECONDS = 120.0

Plan = Callable[[Writing], None]


class Transactions:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._bench = Bench(replay)

    def run(
        self,
        plan: Plan,
        branch: str,
        author: str,
        reason: str = "",
        *,
        dry_run: bool = False,
        progress: upkeep.Progress | None = None,
    ) -> Receipt:
        journal = self._replay.journal
        deadline, losses = time.monotonic() + RACE_SECONDS, 0
        with collector_paused():
            while True:
                journal.refresh()
                try:
                    writing = Writing(self._replay, self._bench, branch, author, reason)
                    if writing.pointer.closed:
                        raise InputError(f"branch {branch} is closed: it can be read, but not written")
                    plan(writing)
                    writing.check()
                    receipt = writing.receipt(recorded=not dry_run)
                    if not dry_run:
                        journal.commit()
                    break
                except LostRace:
                    losses += 1
                    if losses > 3 and time.monotonic() > deadline:
                        raise StoreError(
                            f"other writers came first {losses} times in a row; try again"
                        ) from None
                finally:
                    made = self._bench.finish()
                    self._tidy()
                time.sleep(random.random() * 0.001 * min(2**losses, 32))
            if receipt.recorded:
                self._keep_up(receipt, made, progress)
        return receipt

    def _tidy(self) -> None:
        journal = self._replay.journal
        if journal.staged or self._bench.known > journal.head:
            self._bench.clear()
            journal.abandon()

    def _keep_up(self, receipt: Receipt, made: list[Pivot], progress: upkeep.Progress | None) -> None:
        facts = (event.fact for event in receipt._events)
        amended = [(fact.branch, fact.was) for fact in facts if isinstance(fact, Withdrawn | Rescheduled)]
        # The write is recorded. Failing to store what is derived from it costs time only.
        with suppress(StoreError):
            for pivot in made:
                pivot.save()
            upkeep.after_write(self._replay, amended, progress)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Bulk work makes millions of small tuples and no cycles, and the collector would double its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
