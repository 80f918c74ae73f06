"""Opening a Version."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from datetime import date
from typing import TYPE_CHECKING, Any

from ecstore.changes import Change
from ecstore.deltas import Delta
from ecstore.errors import InputError, StoreError
from ecstore.events import FOREVER
from ecstore.history.log import keys
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.histories import Histories
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.numbers import first_number, with_duplicates
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import POSITION_MASK, day_of, depth_of, stamp
from ecstore.projections.contents import Contents, Identity, Past, Span
from ecstore.projections.renumbered import numbers_in, renumbered, renumbered_delta
from ecstore.projections.state import State
from ecstore.projections.version import Version, contents
from ecstore.storage.pages import Lost, fetch, sealed
from ecstore.values import fields
from ecstore.values.definitions import is_generic
from ecstore.values.fields import DEFINITION
from ecstore.values.renumbering import AS_RECORDED, Renumbering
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
        numbers: Renumbering = AS_RECORDED,
    ) -> None:
        self._numbers = numbers  # under which it gives states and edits. It holds them under first numbers
        self._spans = spans  # what the last of those is, day by day
        self._added = added  # results of generation, which are in no change
        self._generated = {edit.part for delta in added for edit in delta.parts}
        self._replay = replay
        self._cut = cut
        self._serial = serial
        self._aliased = bool(replay.journal.index.get(keys.ALIASED))

    def require(self, part: str) -> None:
        if part not in self._generated:
            first, *_ = self._replay.filed(keys.PART + part)[:1] or [0]
            if not 0 < first & POSITION_MASK <= self._cut[-1].known:
                with self._replay.lock, self._holding(keys.PART + part):
                    lookup.require_part(self._replay.journal, part, self._cut[-1].known)

    def has_aliases(self) -> bool:
        return self._aliased

    def first_number(self, name: str) -> str:
        if not self._aliased:
            return name
        with self._replay.lock, self._holding(keys.NUMBERED + name):
            return first_number(self._replay.journal, name, self._cut)

    def numbers_of(self, first: str) -> Sequence[str]:
        return self._replay.filed(keys.NUMBERS + first)

    def _holding(self, key: str) -> AbstractContextManager[None]:
        """The index is asked about every leaf, so catch up only if a writer has merged it away."""
        return nullcontext() if self._replay.journal.index.at_hand(key) else self._replay.current()

    def numbered(self, numbers: Renumbering) -> Past:
        return _Past(self._replay, self._cut, self._serial, self._added, self._spans, numbers)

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
            top, numbers = stamp(len(self._cut) + len(self._added), 0, 0), self._numbers
            changes += [
                Timed(top, start, end, renumbered_delta(it, numbers)) for start, end, it in self._spans
            ]
            state = self._topped(state, self._added[:-1] if self._spans else self._added)
            return Phases(state, changes, [(numbers(it), day) for it, text, day in texts if is_generic(text)])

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
            spans = {at: span for at, span in spans.items() if span[1] >= first}
            events = journal.events(at & POSITION_MASK for at in spans)
            return [
                Timed(at, *span, renumbered_delta(event.delta, self._numbers))
                for (at, span), event in zip(spans.items(), events, strict=True)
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

    def may_loop(self) -> bool:
        with self._replay.lock:
            journal, known = self._replay.journal, self._cut[-1].known
            if self._added or not known or known > journal.head - len(journal.staged):
                return bool(known)
            return known < journal.head and journal.event(known).recorded == journal.event(known + 1).recorded

    def has_definitions(self) -> bool:
        return bool(self._replay.filed(keys.DEFINED))

    def on(self, day: int) -> tuple[State, Past]:
        with self._replay.current():
            cut = on_day(lineage(self._replay.journal, *self._cut[-1][:2]), day)
            state = self._topped(self._replay.state(cut, self._serial), self._added)
            return state, _Past(self._replay, cut, self._serial, self._added, (), self._numbers)

    def extended(self, delta: Delta, spans: Sequence[Span]) -> tuple[State, Past]:
        added = (*self._added, delta)
        with self._replay.current():
            state = self._topped(self._replay.state(self._cut, self._serial), added)
            return state, _Past(self._replay, self._cut, self._serial, added, spans, self._numbers)

    def _topped(self, state: State, added: Iterable[Delta]) -> State:
        for depth, delta in enumerate(added, len(self._cut)):
            state.apply(stamp(depth, 0, 0), delta)
        return renumbered(state, self._numbers)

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
            return renumbered(state, self._numbers)

    def has_serials(self) -> bool:
        return bool(self._replay.filed(keys.FOR_SERIALS))

    def for_some_serials(self, parts: Iterable[str] | None) -> list[Change]:
        with self._replay.current():
            journal, days = self._replay.journal, {layer.branch: layer.day for layer in self._cut}
            if parts is None:
                positions = {
                    at & POSITION_MASK
                    for at, serials in visibility.limited_in_force(journal, self._cut)
                    if serials
                }
            else:
                named = with_duplicates(journal, parts) if self._aliased else parts
                positions = {at for part in named for at in journal.index.get(keys.LIMITS + part)}
            return [
                it
                for it in self.changes(positions).values()
                if it.serials and not it.withdrawn and days[it.branch] <= (it.until or date.max).toordinal()
            ]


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


def open_version(
    replay: Replay, branch: str, as_of: date | None, known: int, serial: str | None, *, briefly: bool = False
) -> Version:
    """As users see it."""
    return as_shown(recorded_version(replay, branch, as_of, known, serial, briefly=briefly))


def as_shown(version: Version) -> Version:
    """With each part under the number that it has in that version."""
    held = contents(version)
    numbers = held.past.has_aliases() and numbers_in(held.near.state)
    return Version(held.numbered_as(numbers)) if numbers else version


def recorded_version(
    replay: Replay, branch: str, as_of: date | None, known: int, serial: str | None, *, briefly: bool = False
) -> Version:
    """With each part under its first number, as the log has it.

    One that knows of staged events is made at once, as they may be dropped, unless it is to be read only `briefly`.
    """
    as_of = as_of or date.today()
    unit = None if serial is None else Serial.parse(serial)
    cut = on_day(lineage(replay.journal, branch, known), as_of.toordinal())
    identity = Identity(branch, as_of, known, None if unit is None else str(unit))
    past = _Past(replay, cut, unit)
    if known > replay.journal.head - len(replay.journal.staged) and not briefly:
        return Version(Contents(replay.state(cut, unit), past, identity))
    histories = Histories(replay, cut, unit)
    replay.unopened.add(held := Contents(State(histories), past, identity, histories.state))
    return Version(held)
