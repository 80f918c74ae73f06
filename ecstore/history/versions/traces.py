"""The whole life of a few lines or parts, as one branch knows it: every edit, on every date and serial.

A version shows everything on one date. A trace is the other way round, and serves the checks that must
hold on all dates: cycles, conflicts, and whether a cell has been touched since.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from ecstore.deltas import Part, Place, Setting, Subject, settings
from ecstore.events import FOREVER, Changed, Event
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import visibility
from ecstore.pivots import Cut
from ecstore.projections.cells import ABSENT, POSITION_MASK, edited, extra_values, line_values, stamp
from ecstore.values.serials import Serial, Serials, partition

Values = dict[str, str]
"""A subject's fields that have a value. A line that is not there has none."""


class Touch(NamedTuple):
    """One change's edit of one subject."""

    at: int  # its stamp
    first: int  # the days on which the branch sees it
    last: int
    serials: str | None
    quantity: str | None
    fields: dict[str, str] | None

    @property
    def position(self) -> int:
        return self.at & POSITION_MASK

    @property
    def setting(self) -> Setting:
        return Setting(self.quantity, self.fields)


Trace = list[Touch]


def traces(
    journal: Journal, lineage: Cut, parts: Collection[str], after: int = 0, *, upward: bool = False
) -> defaultdict[Subject, Trace]:
    """The traces of these parts' data and of their own lines. With `after`, only changes dated later.

    With `upward`, the lines are those that use the parts.
    """
    depths = {layer.branch: depth for depth, layer in enumerate(lineage)}
    moved = [visibility.amended(journal, layer.branch, layer.known) for layer in lineage]
    positions = {
        position
        for part in parts
        for when in journal.index.get(keys.PART + part)
        if (position := when & POSITION_MASK) <= lineage[-1].known
        and (when >> 32 > after or any(position in days for days in moved))
    }
    found: defaultdict[Subject, Trace] = defaultdict(list)
    for event in journal.events(sorted(positions)):
        fact = event.fact
        assert isinstance(fact, Changed)
        depth = depths.get(fact.branch)
        if depth is None or event.position > lineage[depth].known:
            continue
        day = moved[depth].get(event.position, fact.effective)
        frozen = lineage[depth].day
        if day is None or not after < day <= frozen:
            continue
        at, last = stamp(depth, day, event.position), last_day(fact, frozen)
        for subject, setting in settings(fact.delta):
            if (subject.component if upward and isinstance(subject, Place) else subject.owner) in parts:
                found[subject].append(Touch(at, day, last, fact.serials, *setting))
    return found


def last_day(fact: Changed, frozen: int) -> int:
    """What is in force on the day of freezing stays in force."""
    return FOREVER if fact.until is None or fact.until >= frozen else fact.until


def subjects_of(events: Iterable[Event]) -> set[Subject]:
    return {
        subject
        for event in events
        if isinstance(event.fact, Changed)
        for subject, _ in settings(event.fact.delta)
    }


def values_on(subject: Subject, trace: Iterable[Touch], day: int, serial: Serial | None) -> Values:
    entry = ABSENT
    for at, first, last, serials, quantity, fields in trace:
        if first <= day <= last and (serials is None or Serials.parse(serials).covers(serial)):
            entry = edited(entry, at, quantity, fields)
    return extra_values(entry.cells) if isinstance(subject, Part) else line_values(entry)


def turning_days(touches: Iterable[Touch]) -> list[int]:
    """The days on which any of these starts or has just ended. Between them nothing changes."""
    return sorted({day for touch in touches for day in (touch.first, touch.last + 1) if day <= FOREVER})


def unit_runs(touches: Iterable[Touch]) -> list[Serials | None]:
    """Runs of serials that these treat alike. None stands for all other units, and comes first."""
    return [None, *partition({touch.serials for touch in touches if touch.serials})]


def one_of(run: Serials | None) -> Serial | None:
    return None if run is None else run.first


def shared_fields(one: Setting, other: Setting) -> list[str]:
    """The cells that two edits of a subject both set. A removal sets them all."""
    if one.removes:
        return list(other.values)
    return [field for field in one.values if field in other.values or other.removes]
