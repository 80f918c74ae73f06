"""One write to one branch, while its events are staged: they read like recorded ones, and are not committed."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from ecstore.deltas import Delta, LineEdit, Subject
from ecstore.errors import CycleError, InputError
from ecstore.events import FOREVER, Changed, Event, Fact
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.lineage import lineage, on_day, pointer
from ecstore.history.versions.moving_state import MovingState
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut, Layer
from ecstore.projections.cells import Entry, stamp
from ecstore.projections.redline import Effect
from ecstore.projections.state import State
from ecstore.values.fields import REMOVED
from ecstore.values.serials import first_unit


class Staged(NamedTuple):
    """A change of this write."""

    fact: Changed
    effect: Effect
    source: str  # where its draft came from, to open an error
    final: bool  # whether what it leaves is also the state of every later day, and of every serial
    acyclic: bool  # False if N now holds a cycle on its own day, and so has no levels


class Comparison(NamedTuple):
    """For a write that is not just its changes, the redline is how the branch differs from this, on one day."""

    before: Cut
    day: int
    serials: str | None = None
    under: str | None = None  # only what is under this part


class Staging:
    """Checks and the report read `changes` and `disturbed`, and add to `notes`."""

    def __init__(self, replay: Replay, state: MovingState, branch: str, author: str, reason: str) -> None:
        self.replay = replay
        self.journal = replay.journal
        self.author = author
        self.reason = reason
        self.start = self.journal.head
        if lookup.tag(self.journal, branch):
            raise InputError(f"{branch} is a tag, which names one version for good; write to a branch")
        self.move_to(branch)
        self.changes: list[Staged] = []
        self.disturbed: set[Subject] = set()  # what the write alters without editing it
        self.comparison: Comparison | None = None
        self.notes: list[str] = []
        self._state = state

    @property
    def lineage(self) -> Cut:
        """What the branch sees, with all that is staged so far."""
        return (*self._inherited, Layer(self.branch, self.journal.head, FOREVER))

    def move_to(self, branch: str) -> None:
        """Go on with a branch, such as one that this write has just created."""
        self.branch = branch
        self.before = self.journal.head  # where it stood before this write altered it
        self.pointer = pointer(self.journal, branch, self.before)
        self._inherited = lineage(self.journal, branch, self.before)[:-1]

    def state(self, day: int, serials: str | None = None) -> State:
        """A change limited to some serials is shown on, and takes its ΔLF from, the first of them."""
        cut: Cut = (Layer(self.branch, self.journal.head, day),)
        if self._inherited:
            cut = on_day(self._inherited, day) + cut
        return self._state.at(cut, first_unit(serials))

    def stage(self, fact: Fact, author: str | None = None, reason: str | None = None) -> Event:
        """Stage any event but a change."""
        event = self.journal.stage(fact, author or self.author, self.reason if reason is None else reason)
        self._inherited = lineage(self.journal, self.branch, self.journal.head)[:-1]
        return event

    def header(
        self, day: int, until: int | None = None, serials: str | None = None, id: str | None = None
    ) -> Changed:
        """A change without its body. It has the user's id if that is free, or else the next numbered one."""
        index = self.journal.index
        if id is None:
            numbered = (f"CHG-{number:04}" for number in count(self.journal.head + 1))
            id = next(name for name in numbered if not index.get(keys.ID + name))
        elif taken := self.journal.filed(keys.ID + id, self.journal.head):
            event, *_ = taken
            user = "this write" if event.position > self.start else f"{event.author} on {event.time:%Y-%m-%d}"
            raise InputError(f"change id {id} is already used, by {user}; choose another")
        return Changed(id, self.branch, day, until, serials, None, b"")

    def change(
        self,
        header: Changed,
        delta: Delta,
        author: str | None = None,
        reason: str | None = None,
        source: str = "",
    ) -> Staged:
        """Stage a change, with the ΔLF that it causes."""
        state = self.state(header.effective, header.serials)
        at = stamp(len(self._inherited), header.effective, self.journal.head + 1)
        effect = Effect.before(state, at, delta)
        reshapes = any(map(_adds_or_removes, delta.lines, effect.entries))
        try:
            if reshapes:
                state.levels.repair()
            self._state.take(at, delta, header.limited)
            delta, acyclic = Delta(delta.lines, delta.parts, state.levels.repair() if reshapes else ()), True
        except CycleError:
            self._state.clear()
            delta, acyclic = Delta(delta.lines, delta.parts), False
        fact = header._replace(body=delta.packed())
        staged = Staged(fact, effect._replace(delta=delta), source, self._state.final, acyclic)
        self.journal.stage(fact, author or self.author, self.reason if reason is None else reason, delta)
        if self._state.pivot_due:
            with suppress(CycleError):  # the check for cycles has the last word on that
                self._state.make_pivot()
        self.changes.append(staged)
        return staged

    def disturb(self, subjects: Iterable[Subject]) -> None:
        """Have the checks look at lines and parts that this write alters without editing them."""
        self.disturbed.update(subjects)


def _adds_or_removes(edit: LineEdit, line: Entry) -> bool:
    """Whether the edit changes the shape of N, and so perhaps some levels."""
    return edit.quantity is not None and (edit.quantity == REMOVED) == line.present
