"""A recorded change, as the public API shows it."""

from dataclasses import dataclass, field
from datetime import date, datetime

from ecstore.events import Changed, Event


@dataclass(frozen=True, slots=True)
class Change:
    """One engineering change, as it stood at the moment asked about."""

    id: str
    branch: str
    effective: date  # after any rescheduling
    until: date | None
    serials: str | None
    recorded: datetime
    author: str
    reason: str
    origin: str | None  # the change that a merge copied
    withdrawn: bool
    position: int  # its place in the order of recording
    hash: str
    _fact: Changed = field(repr=False, compare=False)

    @property
    def lines(self) -> dict[tuple[str, str, str], dict[str, str]]:
        """ΔN: the fields set on each (parent, component, position). Quantity 0 removes the line."""
        return {
            (parent, component, position): ({} if quantity is None else {"quantity": quantity})
            | (cells or {})
            for parent, component, position, quantity, cells in self._fact.delta.lines
        }

    @property
    def parts(self) -> dict[str, dict[str, str]]:
        """ΔPDF: the fields set on each part. Empty text clears a field."""
        return dict(self._fact.delta.parts)

    @property
    def levels(self) -> dict[str, tuple[int | None, int | None]]:
        """ΔLF as known when recorded: each part's level before and after, None when it is not in N."""
        return {part: (before or None, after or None) for part, before, after in self._fact.delta.levels}


def fact_of(change: Change) -> Changed:
    """The change as it was recorded, before any rescheduling, for the rest of ecstore."""
    return change._fact


def change_of(event: Event, day: int | None) -> Change:
    """`day` is the change's effective day as amended, or None if it is withdrawn."""
    fact = event.fact
    assert isinstance(fact, Changed)
    return Change(
        fact.id,
        fact.branch,
        date.fromordinal(day or fact.effective),
        None if fact.until is None else date.fromordinal(fact.until),
        fact.serials,
        event.time,
        event.author,
        event.reason,
        fact.origin,
        day is None,
        event.position,
        event.hash.hex(),
        fact,
    )
