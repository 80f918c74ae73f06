"""What a write did, or with `dry_run` would do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ecstore.changes import Change, change_of
from ecstore.events import FOREVER, Changed, Delta, Event
from ecstore.history.log.journal import Journal
from ecstore.history.versions import lookup
from ecstore.history.versions.traces import settings, shared_fields, traces
from ecstore.pivots import Layer
from ecstore.projections.redline import Difference, Effect
from ecstore.values.fields import REMOVED
from ecstore.values.serials import overlap


class Override(NamedTuple):
    """A cell that a change already on record will set again, from that change's later date."""

    change: Change
    parent: str  # empty for part data
    part: str
    position: str
    field: str
    value: str  # quantity 0 is a removal


@dataclass(frozen=True)
class Receipt:
    """What a write did, or for a dry run or a proposal, what it would do."""

    branch: str
    recorded: bool  # False for a dry run, and when there was nothing to record
    proposal: str | None  # its id, if the write was proposed and not made
    new_parts: Sequence[str]  # the parts that no change had named before
    overrides: Sequence[Override]
    notes: Sequence[str]
    _effects: Sequence[Effect] = field(repr=False)
    _shown: Sequence[Difference] | None = field(repr=False)
    _costs: Sequence[Difference] = field(repr=False)
    _events: Sequence[Event] = field(repr=False)
    repeated: bool = False  # its key was on record: this names that write's changes, and has no redline

    @property
    def empty(self) -> bool:
        """Whether there was nothing to record."""
        return not self._events

    @cached_property
    def changes(self) -> list[Change]:
        """The changes that the write recorded or would record, in order."""
        return [
            change_of(event, event.fact.effective)
            for event in self._events
            if isinstance(event.fact, Changed)
        ]

    def redline(self) -> Iterator[Difference]:
        """Each change's cells and levels, before and after, on its own effective date.

        For a withdrawal or a new date, it is the difference on the first day affected; for an update, today's.
        A dry run or proposal ends with the effect on the final products above: their cost, values and orders.
        """
        if self._shown is None:
            for effect in self._effects:
                yield from effect.differences()
        yield from (*(self._shown or ()), *self._costs)


def events_of(receipt: Receipt) -> Sequence[Event]:
    """The events that the write staged, whether or not they were recorded, for the rest of ecstore."""
    return receipt._events


def overrides(
    journal: Journal, branch: str, known: int, ours: Sequence[tuple[Changed, Delta]]
) -> list[Override]:
    """Only the branch's own changes can override: inherited ones rank lower, whatever their date."""
    if not ours:
        return []
    parts = {edit[0] for _, delta in ours for edits in (delta.lines, delta.parts) for edit in edits}
    own = (Layer(branch, known, FOREVER),)
    later = traces(journal, own, parts, after=min(fact.effective for fact, _ in ours))
    found = {}
    # A later change that this same write sets right again overrides nothing.
    reset = {(fact.effective, subject) for fact, delta in ours if later for subject, _ in settings(delta)}
    for fact, delta in ours if later else ():
        for subject, setting in settings(delta):
            for touch in later.get(subject, ()):
                if (touch.first, subject) in reset:
                    continue
                if fact.effective < touch.first <= (fact.until or FOREVER) and overlap(
                    fact.serials, touch.serials
                ):
                    values = {"quantity": touch.quantity or ""} | (touch.fields or {})
                    for name in shared_fields(setting, (touch.quantity, touch.fields)):
                        name = "quantity" if touch.quantity == REMOVED else name
                        if values[name] != ({"quantity": setting[0]} | (setting[1] or {})).get(name):
                            found[touch.at, subject, name] = (touch.position, values[name])
    changes = lookup.changes(journal, {position for position, _ in found.values()}, known)
    listed = []
    for (_, subject, name), (position, value) in sorted(found.items()):
        parent, part, place = subject if len(subject) == 3 else ("", subject[0], "")
        listed.append(Override(changes[position], parent, part, place, name, value))
    return listed
