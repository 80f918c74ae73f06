"""Running a write: all or nothing, and again from the start if another writer came first."""

import random
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ecstore import fields
from ecstore.errors import ApprovalError, InputError, StoreError
from ecstore.events import Rescheduled, Withdrawn
from ecstore.history import proposals, upkeep
from ecstore.history.bench import Bench
from ecstore.history.receipts import Receipt
from ecstore.history.replay import Replay, collector_paused
from ecstore.history.writing import Writing
from ecstore.pivots import Pivot
from ecstore.storage.database import LostRace

RACE_SECONDS = 120.0

Plan = Callable[[Writing], None]


class Request(NamedTuple):
    """Who writes to which branch, and how."""

    action: str  # in the words of the command line
    branch: str
    author: str
    reason: str = ""
    dry_run: bool = False
    propose: bool = False


# A closed branch still takes these, and a policy does not hold these back.
_ANNOTATIONS = ("branch create", "tag", "reject")
_WITHOUT_APPROVAL = (*_ANNOTATIONS, "approve", "release", "policy")


class Transactions:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._bench = Bench(replay)

    def run(self, request: Request, plan: Plan, progress: upkeep.Progress | None = None) -> Receipt:
        journal = self._replay.journal
        deadline, losses = time.monotonic() + RACE_SECONDS, 0
        with self._replay.lock, collector_paused():
            if journal.pinned:
                raise InputError("a write cannot start inside another write")
            while True:
                journal.refresh()
                journal.pinned = True
                try:
                    receipt = self._attempt(request, plan)
                    break
                except LostRace:
                    losses += 1
                    if losses > 3 and time.monotonic() > deadline:
                        raise StoreError(
                            f"other writers came first {losses} times in a row; try again"
                        ) from None
                finally:
                    journal.pinned = False
                    made = self._bench.finish()
                    self._tidy()
                time.sleep(random.random() * 0.001 * min(2**losses, 32))
            if receipt.recorded or (receipt.proposal and not request.dry_run):
                self._keep_up(receipt if receipt.recorded else None, made, progress)
        return receipt

    def _attempt(self, request: Request, plan: Plan) -> Receipt:
        journal = self._replay.journal
        branch = fields.name(request.branch, "branch name")
        writing = Writing(self._replay, self._bench, branch, request.author, request.reason)
        if writing.pointer.closed and request.action not in _ANNOTATIONS:
            raise InputError(f"branch {branch} is closed: it can be read, but not written")
        plan(writing)
        writing.check()
        needed = writing.pointer.approvals
        if needed and journal.staged and not request.propose and request.action not in _WITHOUT_APPROVAL:
            refusal = f"every change to {branch} needs approval ({needed} by its policy); add --propose to propose this"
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
        if not request.dry_run:
            journal.commit()
        return receipt

    def _tidy(self) -> None:
        journal = self._replay.journal
        if journal.staged or self._bench.known > journal.head:
            self._bench.clear()
            self._replay.release_memory(beyond=journal.head - len(journal.staged))
            journal.abandon()

    def _keep_up(self, receipt: Receipt | None, made: list[Pivot], progress: upkeep.Progress | None) -> None:
        facts = (event.fact for event in (receipt._events if receipt else ()))
        amended = [(fact.branch, fact.was) for fact in facts if isinstance(fact, Withdrawn | Rescheduled)]
        # The write is recorded. Failing to store what is derived from it costs time only.
        with suppress(StoreError):
            for pivot in made if receipt else ():
                pivot.save()
            upkeep.after_write(self._replay, amended, progress)
