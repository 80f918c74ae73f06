"""Reading the log: which changes there are, and what one of them did."""

from collections.abc import Iterator
from datetime import date

from ecstore.changes import Change
from ecstore.events import Changed
from ecstore.history import keys, lookup, timeline
from ecstore.history.journal import Journal
from ecstore.history.lineage import lineage, on_day
from ecstore.history.replay import Replay
from ecstore.projections.cells import POSITION_MASK, stamp
from ecstore.projections.redline import Difference, Effect
from ecstore.serials import Serial, Serials


def changes(
    journal: Journal, branch: str, known: int, part: str | None, as_of: date | None, serial: str | None
) -> list[Change]:
    """The changes that a branch has or inherits, in the order of recording."""
    cut = lineage(journal, branch, known)
    if as_of is not None:
        cut = on_day(cut, as_of.toordinal())
    if part is None:
        positions = sorted(position for layer in cut for position in timeline.recorded_on(journal, layer))
    else:
        lookup.require_part(journal, part, known)
        positions = [when & POSITION_MASK for when in journal.index.get(keys.PART + part)]
    unit = None if serial is None else Serial.parse(serial)
    return [
        change
        for change in lookup.changes_seen(journal, cut, positions)
        if unit is None or change.serials is None or Serials.parse(change.serials).covers(unit)
    ]


def redline(replay: Replay, position: int) -> Iterator[Difference]:
    """A change's cells before and after, on its first effective date and as known when it was recorded."""
    fact = replay.journal.fact(position, Changed)
    cut = on_day(lineage(replay.journal, fact.branch, position - 1), fact.effective)
    state = replay.state(cut, Serials.parse(fact.serials).first if fact.serials else None)
    return Effect.before(state, stamp(len(cut) - 1, fact.effective, position), fact.delta).differences()
