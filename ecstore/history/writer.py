"""Running a write: all or nothing, and again from the start if another writer came first."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ecstore.errors import ApprovalError, EcstoreError, InputError, StoreError
from ecstore.events import Keyed, Rescheduled, Withdrawn
from ecstore.gc_pause import collector_paused
from ecstore.history.log import journal as clock
from ecstore.history.review import proposals
from ecstore.history.versions import pivot_upkeep
from ecstore.history.versions.moving_state import Bench
from ecstore.history.versions.replay import Replay
from ecstore.history.writing import idempotency, writer_queue
from ecstore.history.writing.receipts import Receipt, events_of
from ecstore.history.writing.staging import Writing
from ecstore.pivots import Pivot
from ecstore.storage.database import LostRace
from ecstore.values import fields
from ecstore.wording import setting

RACE_SECONDS = 120.0
CLOCK_SLACK = 60_000_000  # microseconds by which a clock may lag the log without remark

Plan = Callable[[Writing], object]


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


# A closed branch still takes these, and a policy does not hold these back.
_ANNOTATIONS = ("branch create", "tag", "reject")
_WITHOUT_APPROVAL = (*_ANNOTATIONS, "approve", "release", "policy", "user")


class Transactions:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._bench = Bench(replay)

    def run(self, request: Request, plan: Plan, progress: pivot_upkeep.Progress | None = None) -> Receipt:
        journal = self._replay.journal
        written = 0
        try:
            with collector_paused(), self._replay.current():
                if journal.pinned:
                    raise InputError("a write cannot start inside another write")
                before = journal.written
                try:
                    receipt, made = self._race(request, plan)
                finally:
                    written = 0 if journal.written == before else journal.written
                if written:
                    return replace(receipt, notes=[*receipt.notes, *self._keep_up(receipt, made, progress)])
                return receipt
        except BaseException as error:
            if written:
                error.add_note(recorded_note(written))
            raise

    def _race(self, request: Request, plan: Plan) -> tuple[Receipt, list[Pivot]]:
        journal = self._replay.journal
        turn, start, losses = writer_queue.Turn(journal.database), time.monotonic(), 0
        try:
            while True:
                if turn.wait() or losses:
                    journal.refresh()
                began = time.monotonic()
                try:
                    journal.pinned = True
                    receipt = self._attempt(request, plan, turn)
                    break
                except LostRace:
                    losses += 1
                except BaseException as error:
                    if not isinstance(error, EcstoreError) or isinstance(error, StoreError):
                        self._bench.clear()  # it may have been stopped half way through an edit
                    raise
                finally:
                    journal.pinned = False
                    made = self._bench.finish()
                    with suppress(StoreError):  # the next call meets it again; here it would hide the outcome
                        self._tidy()
                now = time.monotonic()
                if losses > 3 and now - start > RACE_SECONDS:
                    raise StoreError(f"other writers came first {losses} times in a row; try again")
                took = now - began - turn.waited
                if now - start > writer_queue.PATIENCE_SECONDS:
                    turn.claim(took)
                else:  # a lost attempt costs far more than the winner's next one, so stand well back
                    time.sleep(random.random() * min(took * 4**losses, writer_queue.PATIENCE_SECONDS))
        finally:
            turn.leave()
        return receipt, made

    def _attempt(self, request: Request, plan: Plan, turn: writer_queue.Turn) -> Receipt:
        journal = self._replay.journal
        key = None if request.key is None else fields.name(request.key, "key")
        if key and (first := idempotency.first_receipt(journal, key, request.fingerprint)):
            return first
        branch = fields.name(request.branch, "branch name")
        writing = Writing(self._replay, self._bench, branch, request.author, request.reason)
        if writing.pointer.closed and request.action not in _ANNOTATIONS:
            raise InputError(f"branch {branch} is closed: it can be read, but not written")
        plan(writing)
        writing.check()
        needed = writing.pointer.approvals
        if needed and journal.staged and not request.propose and request.action not in _WITHOUT_APPROVAL:
            refusal = (
                f"every change to {branch} needs approval ({needed} by its policy); "
                f"add {setting('propose')} to propose this"
            )
            if not request.dry_run:
                raise ApprovalError(refusal)
            writing.notes.append(refusal)
        receipt = writing.receipt(recorded=not (request.dry_run or request.propose))
        if request.propose and journal.staged:
            events = journal.staged
            self._tidy()
            if journal.head != writing.start:
                raise LostRace
            proposal = proposals.proposed(journal, events, branch, request.action)
            journal.stage(proposal, writing.author, writing.reason or events[0].reason)
            receipt = replace(receipt, proposal=proposal.id)
        if journal.staged and not request.dry_run:
            if key:
                fact = Keyed(receipt.branch, key, request.fingerprint, len(journal.staged))
                journal.stage(fact, writing.author, "")
            turn.wait()
            journal.commit()
        return receipt

    def _tidy(self) -> None:
        journal = self._replay.journal
        if journal.staged or self._bench.known > journal.head:
            self._bench.clear()
            self._replay.release_memory(beyond=journal.head - len(journal.staged))
            journal.abandon()

    def _keep_up(
        self, receipt: Receipt, made: list[Pivot], progress: pivot_upkeep.Progress | None
    ) -> Iterator[str]:
        """Yields notes. The write is recorded, and failing to store what is derived from it costs time only."""
        journal = self._replay.journal
        if journal.recorded - clock.now() > CLOCK_SLACK:
            yield (
                "this machine's clock is behind the log, so the write is timed "
                f"{journal.event(journal.head).time:%Y-%m-%d %H:%M:%SZ}, just after the one before; check the clock"
            )
        facts = (event.fact for event in (events_of(receipt) if receipt.recorded else ()))
        amended = [(fact.branch, fact.was) for fact in facts if isinstance(fact, Withdrawn | Rescheduled)]
        try:
            for pivot in made if receipt.recorded else ():
                pivot.save()
            pivot_upkeep.after_write(self._replay, amended, progress)
        except Exception as error:
            cause = str(error) or type(error).__name__
            yield f"the write is recorded, but pivots and indexes lag, which only slows queries: {cause}"


def recorded_note(position: int) -> str:
    return f"The write was recorded all the same, and ends at event {position}. Do not repeat it."
