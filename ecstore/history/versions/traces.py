"""The whole life of a few lines or parts, as one branch knows it: every edit, on every date and serial.

A version shows everything on one date. A trace is the other way round, and serves the checks that must
hold on all dates: cycles, conflicts, and whether a cell has been touched since.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ecstore.events import FOREVER, Changed, Delta, Event
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import visibility
from ecstore.pivots import Cut
from ecstore.projections.cells import ABSENT, POSITION_MASK, edited, extra_values, line_values, stamp
from ecstore.values.fields import REMOVED
from ecstore.values.serials import Serial, Serials, partition

Subject = tuple[str, ...]
"""A line, as (parent, component, position), or a part, as (part,)."""
Values = dict[str, str]
"""A subject's fields that have a value. A line that is not there has none."""
Setting = tuple[str | None, dict[str, str] | None]
"""What one change sets on one subject: the quantity, and the other fields."""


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


Trace = list[Touch]


def settings(delta: Delta) -> Iterator[tuple[Subject, Setting]]:
    for parent, component, position, quantity, fields in delta.lines:
        yield (parent, component, position), (quantity, fields)
    for part, cells in delta.parts:
        yield (part,), (None, cells)


def delta_of(edits: Iterable[tuple[Subject, Setting]]) -> Delta:
    edits = list(edits)
    return Delta(
        [(key[0], key[1], key[2], *setting) for key, setting in edits if len(key) == 3],
        [(key[0], setting[1] or {}) for key, setting in edits if len(key) == 1],
    )


def named(subject: Subject) -> str:
    if len(subject) == 1:
        return f"part {subject[0]}"
    return f"line {subject[0]} -> {subject[1]}" + (f" at position {subject[2]}" if subject[2] else "")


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
            if subject[upward and len(subject) == 3] in parts:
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
    return extra_values(entry[3]) if len(subject) == 1 else line_values(entry)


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
    ours, theirs = (
        [*(() if quantity is None else ("quantity",)), *(cells or ())] for quantity, cells in (one, other)
    )
    if one[0] == REMOVED:
        return theirs
    return [field for field in ours if field in theirs or other[0] == REMOVED]
