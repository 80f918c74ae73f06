"""The log as `eventsourcing`'s followers read it.

A stored topic is one word and its bytes are MessagePack, so that a log never names code to import. A follower's
mapper wants a class and JSON, so each event is given to it in that form. A notification's id is the event's position,
which a restore or a move to another database keeps.
"""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, ClassVar

from eventsourcing.application import LocalNotificationLog
from eventsourcing.persistence import Notification

from ecstore.changes import Change, change_of
from ecstore.errors import StoreError
from ecstore.events import Changed, Event, Step
from ecstore.history.audit.change_log import happenings
from ecstore.history.log.journal import PAGE_EVENTS, Journal
from ecstore.sealing import seal, unseal
from ecstore.storage.database import STREAM


@dataclass(frozen=True)
class Recorded:
    """Any event of a store, as a follower's policy gets it. docs/format.md lists the topics and their facts."""

    TOPIC: ClassVar[str] = "ecstore:Recorded"

    originator_id: str
    originator_version: int
    topic: str  # `change`, `withdraw`, `approve` and so on
    branch: str
    subject: (
        str  # the id of the change, proposal or request concerned, or the name of a tag, user or other branch
    )
    author: str
    reason: str
    _stored: str

    @property
    def position(self) -> int:
        """Its place in the log, which any `known_at` takes."""
        return self.originator_version

    @property
    def timestamp(self) -> datetime:
        """When it was recorded. All the events of one write have the same."""
        return self._event().time

    @property
    def change(self) -> Change | None:
        """For the topic `change`, the change as it was recorded."""
        event = self._event()
        return change_of(event, event.fact.effective) if isinstance(event.fact, Changed) else None

    @property
    def fact(self) -> dict[str, Any]:
        """All that it says, as a dump spells it."""
        fact: dict[str, Any] = Step.of(self._event().fact, "", "").spelt()["fact"]
        return fact

    def _event(self) -> Event:
        return unseal((self.position, self.topic, b64decode(self._stored)))


class Notifications(LocalNotificationLog):
    """Only `select` differs from the stock log, which reads its sections through that."""

    def __init__(self, journal: Journal, current: Callable[[], AbstractContextManager[None]]) -> None:
        self.section_size = PAGE_EVENTS
        self._journal, self._current = journal, current

    def select(
        self,
        start: int | None,
        limit: int,
        stop: int | None = None,
        topics: Sequence[str] = (),
        *,
        inclusive_of_start: bool = True,
    ) -> list[Notification]:
        after = max(0, (start or 0) - inclusive_of_start)
        with self._current():
            journal = self._journal
            if after > journal.head:
                raise StoreError(
                    f"this follower has seen event {after:,}, and the log has only {journal.head:,}: it is another "
                    "store's, or was restored from an older backup; build the follower's data again"
                )
            end = min(journal.head, after + limit, journal.head if stop is None else stop)
            wanted = happenings(journal, after, end) if not topics or Recorded.TOPIC in topics else ()
            return [_notification(journal.event(it.position), it.subject) for it in wanted]


def _notification(event: Event, subject: str) -> Notification:
    _, (position, topic, stored) = seal(
        event.position, event.previous, event.recorded, event.author, event.reason, event.fact
    )
    state = {"topic": topic, "branch": event.fact.branch, "subject": subject, "author": event.author}
    state |= {"reason": event.reason, "_stored": b64encode(stored).decode()}
    return Notification(STREAM, position, Recorded.TOPIC, json.dumps(state).encode(), position)
