"""Races between writers, and a queue for those that keep losing, so that short writes cannot starve a long one.

A place in the queue is a derived row, `turn/TICKET/SECONDS`. It is a courtesy and no lock: the position of
an event still decides who came first. Waiters time it by their own clocks, so a dead writer delays each once.
"""

import os
import random
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ecstore.errors import StoreError
from ecstore.history.log.journal import Journal
from ecstore.storage.database import Database, LostRace

PREFIX = "turn/"
PATIENCE_SECONDS = 2.0  # of losing races, before a writer joins the queue
RACE_SECONDS = 120.0  # before it gives up
POLL_SECONDS = 0.01

_PLACE = re.compile(rf"({PREFIX}([0-9]{{12}})-[0-9a-f]+/)([0-9]{{1,6}})")


_T = TypeVar("_T")


def raced(journal: Journal, attempt: "Callable[[Turn], _T]") -> _T:
    """Attempt a write, and again from the start whenever another writer has come first."""
    turn, start, losses = Turn(journal.database), time.monotonic(), 0
    try:
        while True:
            if turn.wait() or losses:
                journal.refresh()
            began, turn.waited = time.monotonic(), 0.0
            with suppress(LostRace):
                return attempt(turn)
            losses, now = losses + 1, time.monotonic()
            if losses > 3 and now - start > RACE_SECONDS:
                raise StoreError(f"other writers came first {losses} times in a row; try again")
            took = now - began - turn.waited
            if now - start > PATIENCE_SECONDS:
                turn.claim(took)
            else:  # a lost attempt costs far more than the winner's next one, so stand well back
                time.sleep(random.random() * min(took * 4**losses, PATIENCE_SECONDS))
    finally:
        turn.leave()


class Turn:
    """One write's dealings with the queue."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._ticket = ""
        self.waited = 0.0  # seconds, in the last wait

    def claim(self, seconds: float) -> None:
        """Ask other writers to hold back for an attempt that has been taking this long."""
        if not self._ticket:
            number = max((int(place[2]) for place in self._queue()), default=0) + 1
            self._ticket = f"{PREFIX}{number:012}-{os.urandom(6).hex()}/"
        with suppress(StoreError):
            self._database.put_derived({f"{self._ticket}{int(3 * max(seconds, 0)) + 2}": b""}, [self._ticket])

    def wait(self) -> bool:
        """Let those go first who are in the queue now, ahead of this writer. False if it is empty."""
        start, queue = time.monotonic(), self._queue()
        for place in queue:
            if self._ticket and place[1] >= self._ticket:
                break
            deadline = time.monotonic() + int(place[3])
            while self._database.derived_keys(place[1]):
                if time.monotonic() > deadline:
                    self._drop(place[1])
                    break
                time.sleep(POLL_SECONDS)
        self.waited = time.monotonic() - start
        return bool(queue)

    def leave(self) -> None:
        if self._ticket:
            self._drop(self._ticket)

    def _queue(self) -> list[re.Match[str]]:
        rows = sorted(self._database.derived_keys(PREFIX))
        return [place for row in rows if (place := _PLACE.fullmatch(row))]

    def _drop(self, ticket: str) -> None:
        with suppress(StoreError):
            self._database.put_derived({}, [ticket])
