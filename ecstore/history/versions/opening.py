"""Opening a Version."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext, suppress
from datetime import date
from typing import TYPE_CHECKING, Any

from ecstore.changes import Change
from ecstore.deltas import Delta
from ecstore.errors import InputError, StoreError
from ecstore.events import FOREVER, Changed
from ecstore.history.log import keys
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import POSITION_MASK, day_of, depth_of, stamp
from ecstore.projections.contents import Contents, Identity, Past, Span
from ecstore.projections.state import State
from ecstore.projections.version import Version
from ecstore.storage.pages import Lost, fetch, sealed
from ecstore.values import fields
from ecstore.values.definitions import is_generic
from ecstore.values.fields import DEFINITION
from ecstore.values.serials import Serial, Serials

if TYPE_CHECKING:
    from ecstore.projections.phases import Phases, Timed

EDITIONS_KEPT = 32


class _Past:
    def __init__(
        self,
        replay: Replay,
        cut: Cut,
        serial: Serial | None,
        added: tuple[Delta, ...] = (),
        spans: Sequence[Span] = (),
    ) -> None:
        self._spans = spans  # what the last of those is, day by day
        self._added = added  # results of generation, which are in no change
        self._generated = {edit.part for delta in added for edit in delta.parts}
        self._replay = replay
        self._cut = cut
        self._serial = serial

    def require(self, part: str) -> None:
        if part in self._generated:
            return
        replay = self._replay
        # This is asked for every leaf, so catch up only if a writer has merged the index away.
        with (
            replay.lock,
            nullcontext() if replay.journal.index.at_hand(keys.PART + part) else replay.current(),
        ):
            lookup.require_part(replay.journal, part, self._cut[-1].known)

    def changes(self, positions: Iterable[int]) -> dict[int, Change]:
        with self._replay.current():
            seen = lookup.changes_seen(self._replay.journal, self._cut, sorted(positions))
            return {change.position: change for change in seen}

    def phases(self, first: int, last: int) -> "Phases":
        from ecstore.projections.phases import Phases, Timed  # only plans need it

        with self._replay.current():
            journal, changes = self._replay.journal, self.timed(first, last)
            state, _, _ = self._replay.unlimited_state(on_day(lineage(journal, *self._cut[-1][:2]), first))
            worded = [it for it in changes if it.delta.statements]
            events = journal.events([it.at & POSITION_MASK for it in worded])
            texts = [
                (item, text, it.first)
                for it, event in zip(worded, events, strict=True)
                for item, text in event.intent.written
            ]
            texts += [
                (part, cells[DEFINITION], it.first)
                for it in changes
                for part, cells in it.delta.parts
                if DEFINITION in cells
            ]
            changes += [Timed(stamp(len(self._cut) + len(self._added), 0, 0), *span) for span in self._spans]
            state = self._topped(state, self._added[:-1] if self._spans else self._added)
            return Phases(state, changes, [(item, day) for item, text, day in texts if is_generic(text)])

    def timed(self, first: int, last: int) -> "list[Timed]":
        from ecstore.projections.phases import Timed

        with self._replay.current():
            journal = self._replay.journal
            whole = lineage(journal, *self._cut[-1][:2])
            start = on_day(whole, first)
            spans = {
                at: (day_of(at), FOREVER) for at, _ in visibility.beyond(journal, on_day(whole, last), start)
            }
            for at, until, serials in visibility.limited(journal, on_day(whole, last)):
                if not serials or Serials.parse(serials).covers(self._serial):
                    # What is in force on the day of freezing stays in force.
                    spans[at] = (day_of(at), FOREVER if until >= whole[depth_of(at)].day else until)
            return [
                Timed(at, *span, journal.fact(at & POSITION_MASK, Changed).delta)
                for at, span in spans.items()
                if span[1] >= first
            ]

    def derived(self, key: str) -> Any:
        with self._replay.lock, suppress(Lost):
            return fetch(self._replay.journal.database, key)

    def keep(self, key: str, packed: bytes) -> None:
        journal, siblings = self._replay.journal, key[: key.rindex("/") + 1]
        with self._replay.lock, suppress(StoreError):  # a store that cannot be written to is only slower
            if not journal.pinned:
                crowded = len(journal.database.derived_keys(siblings)) >= EDITIONS_KEPT
                journal.database.put_derived({key: sealed(key, packed)}, [siblings] if crowded else ())

    def has_definitions(self) -> bool:
        with self._replay.current():
            return bool(self._replay.journal.index.get(keys.DEFINED))

    def on(self, day: int) -> tuple[State, Past]:
        with self._replay.current():
            cut = on_day(lineage(self._replay.journal, *self._cut[-1][:2]), day)
            state = self._topped(self._replay.state(cut, self._serial), self._added)
            return state, _Past(self._replay, cut, self._serial, self._added)

    def extended(self, delta: Delta, spans: Sequence[Span]) -> tuple[State, Past]:
        added = (*self._added, delta)
        with self._replay.current():
            state = self._topped(self._replay.state(self._cut, self._serial), added)
            return state, _Past(self._replay, self._cut, self._serial, added, spans)

    def _topped(self, state: State, added: Iterable[Delta]) -> State:
        for depth, delta in enumerate(added, len(self._cut)):
            state.apply(stamp(depth, 0, 0), delta)
        return state

    def lasting(self) -> State | None:
        with self._replay.current():
            journal = self._replay.journal
            in_force = visibility.limited_seen(journal, self._cut, None)
            if not in_force:
                return None
            # What is in force on the day of freezing stays in force.
            whole = lineage(journal, self._cut[-1].branch, self._cut[-1].known)
            limited = visibility.limited(journal, self._cut)
            state, _, _ = self._replay.unlimited_state(self._cut)
            self._replay.apply(
                state, {at for at, until, _ in limited if until >= whole[depth_of(at)].day} & in_force
            )
            return state

    def for_some_serials(self) -> list[Change]:
        with self._replay.current():
            in_force = visibility.limited_in_force(self._replay.journal, self._cut)
            return list(self.changes(at & POSITION_MASK for at, serials in in_force if serials).values())


def located(
    replay: Replay, branch: str, as_of: date | str | None, known_at: lookup.KnownAt, serial: str | None
) -> tuple[str, date | None, int, str | None]:
    """The branch, date, position and serial meant, where `branch` may be a tag."""
    journal = replay.journal
    branch = fields.name(branch, "branch name")
    day = None if as_of is None else fields.day(as_of, "as-of date")
    tagged = lookup.tag(journal, branch)
    if tagged is None:
        return branch, day, lookup.position_of(journal, known_at), serial
    other_day = day is not None and day.toordinal() != tagged.as_of
    if (
        other_day
        or known_at not in (None, tagged.known)
        or (serial is not None and tagged.serial is not None)
    ):
        raise InputError(
            f"tag {branch} names one version for good, so it takes no other date, known-at or serial"
        )
    return tagged.branch, date.fromordinal(tagged.as_of), tagged.known, tagged.serial or serial


def open_version(replay: Replay, branch: str, as_of: date | None, known: int, serial: str | None) -> Version:
    as_of = as_of or date.today()
    unit = None if serial is None else Serial.parse(serial)
    cut = on_day(lineage(replay.journal, branch, known), as_of.toordinal())
    identity = Identity(branch, as_of, known, None if unit is None else str(unit))
    return Version(Contents(replay.state(cut, unit), _Past(replay, cut, unit), identity))
