"""A queue for writers that keep losing races, so that a run of short writes cannot starve a long one.

A place in the queue is a derived row, `turn/TICKET/SECONDS`. It is a courtesy and no lock: the position of
an event still decides who came first. Waiters time it by their own clocks, so a dead writer delays each once.
"""

import os
import re
import time
from contextlib import suppress

from ecstore.errors import StoreError
from ecstore.storage.database import Database

PREFIX = "turn/"
PATIENCE_SECONDS = 2.0  # of losing races, before a writer joins the queue
POLL_SECONDS = 0.01

_PLACE = re.compile(rf"({PREFIX}([0-9]{{12}})-[0-9a-f]+/)([0-9]{{1,6}})")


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
