"""A branch's policy: how many approvals it takes to alter it."""

from datetime import datetime
from typing import NamedTuple

from ecstore.errors import ApprovalError, InputError
from ecstore.events import PolicySet
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions.lineage import pointer
from ecstore.history.writing.staging import Staging
from ecstore.wording import setting

MOST_APPROVALS = 100
WITHOUT_APPROVAL = ("branch create", "tag", "approve", "reject", "release", "policy", "user")


class Policy(NamedTuple):
    """One change of a branch's policy: from then on, it takes this many approvals to alter the branch."""

    approvals: int
    recorded: datetime
    author: str
    reason: str


def set_policy(staging: Staging, approvals: int) -> None:
    """Setting the policy that a branch has records nothing."""
    if type(approvals) is not int or not 0 <= approvals <= MOST_APPROVALS:
        raise InputError(f"approvals must be a whole number from 0 to {MOST_APPROVALS}, not {approvals!r}")
    if approvals != staging.pointer.approvals:
        staging.stage(PolicySet(staging.branch, approvals))


def history(journal: Journal, branch: str) -> list[Policy]:
    """Oldest first."""
    pointer(journal, branch, journal.head)
    return [
        Policy(event.fact.approvals, event.time, event.author, event.reason)
        for event in journal.filed(keys.POINTER + branch, journal.head)
        if isinstance(event.fact, PolicySet)
    ]


def refuse_unapproved(staging: Staging, action: str, propose: bool, dry_run: bool) -> None:
    """Raise ApprovalError for a write that the policy holds back. A dry run gets a note instead."""
    needed = staging.pointer.approvals
    if needed and staging.journal.staged and not propose and action not in WITHOUT_APPROVAL:
        refusal = (
            f"every change to {staging.branch} needs approval ({needed} by its policy); "
            f"add {setting('propose')} to propose this"
        )
        if not dry_run:
            raise ApprovalError(refusal)
        staging.notes.append(refusal)
