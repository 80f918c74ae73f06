"""Reading the log: which changes there are, and what one of them did."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from ecstore import events
from ecstore.changes import Change, fact_of
from ecstore.events import TOPICS, Changed
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.review import policies
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.numbers import part_named, with_duplicates
from ecstore.history.versions.opening import recorded_version
from ecstore.history.versions.replay import Replay
from ecstore.projections.cell_precedence import POSITION_MASK, stamp
from ecstore.projections.level_order import reach
from ecstore.projections.redline import Difference, Effect
from ecstore.projections.version import contents
from ecstore.values.serials import Serial, Serials, first_unit


def changes(
    journal: Journal,
    branch: str,
    known: int,
    part: str | None,
    as_of: date | None,
    serial: str | None,
    last: int | None = None,
) -> list[Change]:
    """The changes that a branch has or inherits, in the order of recording."""
    cut = lineage(journal, branch, known)
    if as_of is not None:
        cut = on_day(cut, as_of.toordinal())
    if part is None:
        positions = sorted(position for layer in cut for position in visibility.recorded_on(journal, layer))
    else:
        parts = with_duplicates(journal, [part_named(journal, part, branch, known)])
        positions = sorted(
            {when & POSITION_MASK for it in parts for when in journal.index.get(keys.PART + it)}
        )
    unit = None if serial is None else Serial.parse(serial)
    found = (
        change
        for change in lookup.changes_seen(journal, cut, reversed(positions))
        if unit is None or change.serials is None or Serials.parse(change.serials).covers(unit)
    )
    return list(islice(found, last and min(last, known)))[::-1]


def redline(replay: Replay, position: int) -> Iterator[Difference]:
    """A change's cells before and after, on its first effective date and as known when it was recorded."""
    fact = replay.journal.fact(position, Changed)
    cut = on_day(lineage(replay.journal, fact.branch, position - 1), fact.effective)
    state = replay.state(cut, first_unit(fact.serials))
    return Effect.before(
        state, stamp(len(cut) - 1, fact.effective, position), fact.delta, fact.intent_at(position)
    ).differences()


class Happening(NamedTuple):
    """Any event, in words."""

    position: int
    recorded: datetime
    author: str
    reason: str
    branch: str
    topic: str
    subject: str  # the change, proposal, tag or other branch concerned
    detail: str
    hash: str


def happenings(journal: Journal, after: int, known: int) -> list[Happening]:
    return [
        Happening(
            *(event.position, event.time, event.author, event.reason, event.fact.branch),
            *(TOPICS[type(event.fact)], *_worded(journal, event.fact), event.hash.hex()),
        )
        for event in journal.events(range(after + 1, known + 1))
    ]


def _worded(journal: Journal, fact: events.Fact) -> tuple[str, str]:
    day = date.fromordinal
    match fact:
        case Changed():
            limits = f" until {day(fact.until)}" if fact.until else ""
            limits += f", serials {fact.serials}" if fact.serials else ""
            return fact.id, f"effective {day(fact.effective)}{limits}"
        case events.Withdrawn():
            return journal.fact(fact.change, Changed).id, f"was effective {day(fact.was)}"
        case events.Rescheduled():
            return journal.fact(fact.change, Changed).id, f"from {day(fact.was)} to {day(fact.effective)}"
        case events.Branched() | events.Updated():
            frozen = f", frozen at {day(fact.frozen)}" if fact.frozen else ""
            return getattr(fact, "parent", ""), f"sees its parent at event {fact.known}{frozen}"
        case events.Merged():
            return fact.source, ", ".join(journal.fact(change, Changed).id for change in fact.changes)
        case events.Picked():
            return journal.fact(fact.change, Changed).id, f"from {day(fact.effective)}"
        case events.Tagged():
            return fact.name, f"as of {day(fact.as_of)}, known at event {fact.known}"
        case events.PolicySet():
            return "", ", ".join([f"approvals {fact.approvals}", *policies.rules(fact)])
        case events.Proposed():
            return fact.id, fact.action
        case events.Approved() | events.Rejected() | events.Released():
            return journal.fact(fact.proposal, events.Proposed).id, ""
        case events.Unapproved() | events.Returned() | events.Retracted() | events.Attached():
            return journal.fact(fact.proposal, events.Proposed).id, getattr(fact, "name", "")
        case events.Requested():
            return fact.id, ", ".join(fact.parts or ())
        case events.Declined():
            return journal.fact(fact.request, events.Requested).id, ""
        case events.Commented():
            return getattr(journal.event(fact.subject).fact, "id", ""), ""
        case events.Keyed():
            return fact.key, f"names the {'event' if fact.written == 1 else f'{fact.written} events'} before"
        case events.Admitted():
            return fact.name, ", ".join([fact.role, *(fact.groups or ())])
        case events.ProfileSaved():
            return fact.name, ", ".join(fact.settings or ())
        case events.Revoked():
            return fact.name, ""
    return "", ""


def changes_under(
    replay: Replay, branch: str, known: int, part: str, as_of: date | None, serial: str | None
) -> list[Change]:
    """The index gives those that may, and the version of each one's date settles it."""
    journal, top = replay.journal, part_named(replay.journal, part, branch, known)
    ever = reach([top], lambda it: journal.index.get(keys.USES + it))
    positions = {at & POSITION_MASK for it in ever for at in journal.index.get(keys.PART + it)}
    positions.update(at & POSITION_MASK for it in ever for at in journal.index.get(keys.STATED + it))

    @lru_cache(maxsize=16)
    def users(day: date, unit: str | None) -> Callable[[str], list[str]]:
        generic = contents(recorded_version(replay, branch, day, known, unit)).near.generic
        return lambda it: [one for one in generic.users(it) if one in ever]

    def reaches(change: Change) -> bool:
        fact = fact_of(change)
        delta, named = fact.delta, fact.intent_at(change.position).named
        owners = {it.parent for it in delta.places} | {it.parent for it in named} | dict(delta.parts).keys()
        owners.intersection_update(ever)
        unit = serial or (str(first_unit(change.serials)) if change.serials else None)
        return top in owners or top in reach(owners, users(change.effective, unit))

    seen = changes(journal, branch, known, None, as_of, serial, None)
    return [it for it in seen if it.position in positions and reaches(it)]
