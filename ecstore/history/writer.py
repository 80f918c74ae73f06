"""A write, from start to finish: resolve, stage, check, commit, report. It is recorded whole or not at all."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ecstore.errors import CycleError, EcstoreError, InputError, NotFoundError, StaleError, StoreError
from ecstore.events import Keyed, Rescheduled, Step, Withdrawn
from ecstore.gc_pause import collector_paused
from ecstore.generation.effects import Ordered
from ecstore.history.branching import branches
from ecstore.history.log import journal as clock
from ecstore.history.review import policies, proposals, staleness, verdicts
from ecstore.history.versions import pivot_upkeep
from ecstore.history.versions.moving_state import MovingState
from ecstore.history.versions.pivot_upkeep import Progress
from ecstore.history.versions.replay import Replay
from ecstore.history.writing import idempotency, receipts, renaming, unifying
from ecstore.history.writing.checks import (
    added_up,
    amounts,
    cycles,
    definitions,
    lifecycles,
    recounted,
    revisions,
    second_lines,
    tables,
    translations,
    units,
)
from ecstore.history.writing.follow_ups import follow_up
from ecstore.history.writing.previews import Previews
from ecstore.history.writing.receipts import Receipt, events_of
from ecstore.history.writing.staging import Staging
from ecstore.history.writing.writer_queue import Turn, raced
from ecstore.pivots import Pivot
from ecstore.storage import files
from ecstore.storage.database import LostRace
from ecstore.values import fields
from ecstore.wording import setting

CLOCK_SLACK = 60_000_000  # microseconds by which a clock may lag the log without remark
CHECKS = (
    staleness.refuse_unforeseen,
    renaming.refuse_shared_numbers,
    unifying.refuse_lines_left_behind,
    cycles.refuse_cycles,
    units.refuse_mixed_units,
    amounts.refuse_rescaled,
    definitions.refuse_broken_definitions,
    added_up.refuse_added_up,
    added_up.refuse_variant_for_family,
    translations.refuse_untranslatable,
    tables.refuse_empty_families,
    revisions.check_revisions,
    lifecycles.check_lifecycles,
    amounts.note_rebatched,
    recounted.note_recounted,
    second_lines.note_second_lines,
)

Plan = Callable[[Staging], object]
"""Resolves what was asked for against what the store holds, and stages the events that it comes to."""


class Request(NamedTuple):
    """Who writes to which branch, and how."""

    action: str  # in the words of the command line
    branch: str
    author: str
    reason: str = ""
    dry_run: bool = False
    propose: bool = False
    key: str | None = None
    fingerprint: bytes = b""  # of all that was asked for, if there is a key
    rework: str | None = None  # the proposal that this is the next round of
    resolves: Sequence[str] = ()
    on_release: bool = False
    only_at: int | None = None  # the position at which the log must end


class Writer:
    """One store's writes. Each passes through `_attempt`, so no front end can miss a check."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._journal = replay.journal
        self._state = MovingState(replay)
        self._previews = Previews(replay, self._orders)
        self._pivots: list[Pivot] = []  # made on the way by the last attempt

    def run(self, request: Request, plan: Plan, progress: Progress | None = None) -> Receipt:
        """Attempt the write until no other writer comes first, and then bring the derived data up to it."""
        journal, written = self._journal, 0
        try:
            with collector_paused(), self._replay.current():
                if journal.pinned:
                    raise InputError("a write cannot start inside another write")
                before = journal.written
                try:
                    receipt = raced(journal, lambda turn: self._isolated(request, plan, turn))
                finally:
                    written = 0 if journal.written == before else journal.written
                if written:
                    return replace(receipt, notes=[*receipt.notes, *self._keep_up(receipt, progress)])
                return receipt
        except BaseException as error:
            if written:
                error.add_note(recorded_note(written))
            raise
        finally:
            self._pivots = []

    def _attempt(self, request: Request, plan: Plan, turn: Turn) -> Receipt:
        journal = self._journal
        if request.key and (first := idempotency.first_receipt(journal, request.key, request.fingerprint)):
            return first
        if request.only_at not in (None, journal.head):
            raise StaleError(
                f"the log ends at event {journal.head}, not {request.only_at}; preview the write again"
            )
        staging = Staging(self._replay, self._state, request.branch, request.author, request.reason)
        branches.refuse_if_closed(staging, request.action)
        earlier = verdicts.reopen(staging, request.rework) if request.rework else None

        try:
            plan(staging)
            unifying.reach_new_uses(staging)
            follow_up(staging)
            for check in CHECKS:
                check(staging)
        except (InputError, NotFoundError, CycleError) as error:
            error.args = (staging.numbers().glossed(str(error)),)
            raise
        policies.refuse_unapproved(staging, request.action, request.propose, request.dry_run)
        if not request.propose:
            _note_format(staging, request)

        # A dry run or a proposal drops its staged events, so the report is read from them first.
        preview = request.dry_run or request.propose
        receipt = receipts.report(staging, self._previews if preview else None)
        if request.propose and journal.staged:
            _refuse_unproposable(staging, request)
            receipt = replace(receipt, proposal=self._propose(staging, request, earlier))
            _note_format(staging, request)
        if journal.staged and not request.dry_run:
            self._commit(staging, request, turn)
        return receipt

    def _orders(self, known: int) -> Sequence[Ordered]:
        from ecstore.history.branching import orders  # it loads the generator, which few writes need

        return orders.recorded(self._journal, known)

    def _propose(self, staging: Staging, request: Request, earlier: proposals.Standing | None) -> str:
        """Stage one proposal in place of all that is staged. Returns its id."""
        steps = [Step.of(event.fact, event.author, event.reason) for event in self._journal.staged]
        self._drop_staged()
        if self._journal.head != staging.start:
            raise LostRace
        proposal = verdicts.proposed(
            staging, steps, request.action, earlier, request.resolves, request.on_release
        )
        self._journal.stage(proposal, staging.author, staging.reason or steps[0].reason)
        return proposal.id

    def _commit(self, staging: Staging, request: Request, turn: Turn) -> None:
        journal = self._journal
        if request.key:
            keyed = Keyed(staging.branch, request.key, request.fingerprint, len(journal.staged))
            journal.stage(keyed, staging.author, "")
        for it in staging.uploads.values():
            files.put(journal.database, it.sha256, it.pieces())
        turn.wait()
        journal.commit()

    def _isolated(self, request: Request, plan: Plan, turn: Turn) -> Receipt:
        """One attempt, which sees one state of the log throughout and leaves nothing staged."""
        self._journal.pinned = True
        try:
            return self._attempt(request, plan, turn)
        except BaseException as error:
            if isinstance(error, StoreError) or not isinstance(error, EcstoreError | LostRace):
                self._state.clear()  # it may have been stopped half way through an edit
            raise
        finally:
            self._journal.pinned = False
            self._pivots = self._state.finish()
            with suppress(StoreError):  # the next call meets it again; here it would hide the outcome
                self._drop_staged()

    def _drop_staged(self) -> None:
        journal = self._journal
        if journal.staged or self._state.known > journal.head:
            self._state.clear()
            self._replay.release_memory(beyond=journal.head - len(journal.staged))
            journal.abandon()

    def _keep_up(self, receipt: Receipt, progress: Progress | None) -> Iterator[str]:
        """Yields notes. The write is recorded, and failing to store what is derived from it costs time only."""
        journal = self._journal
        if journal.recorded - clock.now() > CLOCK_SLACK:
            yield (
                "this machine's clock is behind the log, so the write is timed "
                f"{journal.event(journal.head).time:%Y-%m-%d %H:%M:%SZ}, just after the one before; check the clock"
            )
        facts = (event.fact for event in (events_of(receipt) if receipt.recorded else ()))
        amended = [(fact.branch, fact.was) for fact in facts if isinstance(fact, Withdrawn | Rescheduled)]
        try:
            for pivot in self._pivots if receipt.recorded else ():
                pivot.save()
            pivot_upkeep.after_write(self._replay, amended, progress)
        except Exception as error:
            cause = str(error) or type(error).__name__
            yield f"the write is recorded, but pivots and indexes lag, which only slows queries: {cause}"


def _refuse_unproposable(staging: Staging, request: Request) -> None:
    """A proposal belongs to a branch that exists, and a review of one is never itself reviewed."""
    if staging.branch != request.branch or request.action in ("approve", "reject", "release", "review"):
        what = "a new order" if staging.branch != request.branch else request.action
        raise InputError(f"{what} needs no approval and cannot be proposed; leave out {setting('propose')}")


def _note_format(staging: Staging, request: Request) -> None:
    """The commit marks the store, so the first write that needs a later format says so."""
    needed = staging.journal.staged_format
    if needed > 1 and needed > (held := staging.journal.database.format()):
        staging.notes.append(
            f"this {'would move' if request.dry_run else 'moves'} the store from format {held} to format {needed}, "
            "which older releases of ecstore refuse to open"
        )


def checked(request: Request) -> Request:
    """With each value in its stored spelling. Raises InputError for one of the wrong kind."""
    propose = fields.flag(request.propose, "propose") or request.rework is not None
    if not propose and (request.resolves or request.on_release):
        what = "resolve a request" if request.resolves else "take effect on release"
        raise InputError(f"only a proposal can {what}; add {setting('propose')}")
    return request._replace(
        branch=fields.name(request.branch, "branch name"),
        author=fields.name(request.author, "author"),
        reason=fields.text(request.reason, "reason"),
        dry_run=fields.flag(request.dry_run, "dry_run"),
        propose=propose,
        rework=None if request.rework is None else fields.name(request.rework, "id"),
        resolves=fields.names(request.resolves, "request's id"),
        on_release=fields.flag(request.on_release, "on_release"),
        key=None if request.key is None else fields.name(request.key, "key"),
    )


def recorded_note(position: int) -> str:
    """What to add to any failure that comes after the commit."""
    return f"The write was recorded all the same, and ends at event {position}. Do not repeat it."
