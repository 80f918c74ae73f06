"""Tags: lasting names for versions."""

from datetime import date, datetime
from typing import NamedTuple

from ecstore.events import Tagged
from ecstore.history.branching.branches import free_name
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import lookup
from ecstore.history.versions.lineage import pointer
from ecstore.history.writing.staging import Staging
from ecstore.values.serials import Serial


class Tag(NamedTuple):
    """A name for one version, with who gave it, when and why."""

    name: str
    branch: str
    as_of: date
    position: int
    serial: str | None
    recorded: datetime
    author: str
    reason: str


def create(staging: Staging, name: str, as_of: date, known_at: lookup.KnownAt, serial: str | None) -> None:
    """The branch must have existed at that known-at."""
    journal = staging.journal
    name, known = free_name(journal, name, "tag"), lookup.position_of(journal, known_at)
    pointer(journal, staging.branch, known)
    unit = None if serial is None else str(Serial.parse(serial))
    staging.stage(Tagged(staging.branch, name, known, as_of.toordinal(), unit))


def listed(journal: Journal, known: int) -> list[Tag]:
    """Oldest first."""
    return [
        Tag(
            it.name,
            it.branch,
            date.fromordinal(it.as_of),
            it.known,
            it.serial,
            event.time,
            event.author,
            event.reason,
        )
        for event in journal.filed(keys.TAGS, known)
        if isinstance(it := event.fact, Tagged)
    ]
