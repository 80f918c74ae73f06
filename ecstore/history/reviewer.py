"""The part of a Store that serves review and audit: requests, proposals, policies, users, attachments and proofs."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Unpack

from ecstore.errors import CycleError, InputError, NotFoundError
from ecstore.events import MAIN, TOPICS, ProfileSaved
from ecstore.history.log import keys
from ecstore.history.recorder import How, HowOrProposed, Recorder
from ecstore.history.versions import opening
from ecstore.history.versions.lookup import KnownAt, position_of
from ecstore.values import fields

if TYPE_CHECKING:
    from ecstore.history.audit.status import Status
    from ecstore.history.review.policies import Policy
    from ecstore.history.review.profiles import Profile
    from ecstore.history.review.proposals import Proposal
    from ecstore.history.review.requests import ChangeRequest
    from ecstore.history.review.sections import Section
    from ecstore.history.review.trail import Review
    from ecstore.history.review.users import User
    from ecstore.history.writing.receipts import Receipt
    from ecstore.history.writing.staging import Staging
    from ecstore.projections.version import Version
    from ecstore.values.attachments import Attachment

File = str | PathLike[str]


class Reviewer(Recorder):
    """Each method imports what only it needs."""

    def status(
        self,
        *,
        branch: str = MAIN,
        as_of: date | str | None = None,
        known_at: KnownAt = None,
        serial: str | None = None,
    ) -> "Status":
        """What is still to happen on a branch after `as_of` (default today), and what waits for someone."""
        from ecstore.history.audit import status

        def is_stale(id: str) -> bool:
            try:
                if known == self._journal.head:
                    self.review(id)
            except (InputError, NotFoundError, CycleError):
                return True
            return False

        with self._current():
            branch, day, known, serial = opening.located(self._replay, branch, as_of, known_at, serial)
            return status.status(self._journal, branch, known, day or date.today(), serial, is_stale)

    def request(
        self, text: str, *, author: str, id: str | None = None, parts: Iterable[str] = (), **how: Unpack[How]
    ) -> "Receipt":
        """Report a problem, perhaps against some parts. The receipt's `request` is its id."""
        from ecstore.history.review.requests import report

        id, named = None if id is None else fields.name(id, "id"), fields.names(parts, "part number")
        return self._write(
            "review", MAIN, author, _saying(how, text), lambda w: report(w, id, named), ("request", id, named)
        )

    def requests(self, *, known_at: KnownAt = None) -> "list[ChangeRequest]":
        """Every request, whatever its status, oldest first."""
        from ecstore.history.review import requests

        with self._current():
            return requests.every(self._journal, position_of(self._journal, known_at))

    def proposals(self, *, known_at: KnownAt = None) -> "list[Proposal]":
        """Every proposal, whatever its status, oldest first."""
        from ecstore.history.review.proposals import described, every

        with self._current():
            known = position_of(self._journal, known_at)
            return [described(self._journal, it, known) for it in every(self._journal, known)]

    def proposal(self, id: str, *, known_at: KnownAt = None) -> "Proposal":
        """One proposal, whatever its status, as it stood at `known_at`. Raises NotFoundError."""
        from ecstore.history.review.proposals import described, find

        with self._current():
            known = position_of(self._journal, known_at)
            return described(self._journal, find(self._journal, fields.name(id, "id"), known), known)

    def sections(self, id: str, *, known_at: KnownAt = None) -> "list[Section]":
        """The redline of a change, or of a proposal in any state as it was proposed, by date and serial range."""
        from ecstore.history.review import sections, trail

        with self._current():
            it = trail.subject(self._journal, fields.name(id, "id"), position_of(self._journal, known_at))
            return list(sections.sections(self._replay, it))

    def reviews(self, id: str, *, known_at: KnownAt = None) -> "list[Review]":
        """All that was said and signed of a request, a proposal or a change, and of moving or withdrawing that."""
        from ecstore.history.review import trail

        with self._current():
            return trail.reviews(self._journal, fields.name(id, "id"), position_of(self._journal, known_at))

    def review(self, id: str) -> "Receipt":
        """What releasing an open proposal would do now. Raises what the release would raise, approvals apart."""
        from ecstore.history.review.verdicts import release

        it = self.proposal(id)
        return self._write(
            "release", it.branch, it.author, {"dry_run": True}, lambda w: release(w, it.id, approved=False)
        )

    def comment(self, id: str, text: str, *, author: str, **how: Unpack[How]) -> "Receipt":
        """Remark on a request, a proposal in any state, or a change."""
        from ecstore.history.review.trail import comment

        id = fields.name(id, "id")
        return self._write(
            "review", MAIN, author, _saying(how, text), lambda w: comment(w, id), ("comment", id)
        )

    def approve(self, id: str, *, author: str, hash: str | None = None, **how: Unpack[How]) -> "Receipt":
        """Approve an open proposal. Raises InputError if `author` wrote it, or has approved it already.

        With `hash`, it does so too unless that is still the proposal's, or at least its first eight digits.
        """
        from ecstore.history.review.verdicts import approve

        seen = None if hash is None else fields.name(hash, "hash")
        return self._decide("approve", id, author, how, lambda w, it: approve(w, it, seen))

    def unapprove(self, id: str, *, author: str, **how: Unpack[How]) -> "Receipt":
        """Take one's own approval back."""
        from ecstore.history.review.verdicts import unapprove

        return self._decide("review", id, author, how, unapprove, "unapprove")

    def return_for_rework(self, id: str, *, author: str, **how: Unpack[How]) -> "Receipt":
        """Send a proposal back, with a `reason`. Its approvals are void, and it waits to be proposed again."""
        from ecstore.history.review.verdicts import send_back

        return self._decide("review", id, author, how, send_back, "return")

    def propose_again(
        self, id: str, *, author: str, effective: date | str | None = None, **how: Unpack[HowOrProposed]
    ) -> "Receipt":
        """Propose the same once more, on today's state and perhaps for another date. Its approvals are void.

        To propose something else under the same id, give any write `rework=id`.
        """
        from ecstore.history.review.rework import again

        it, day = self.proposal(id), None if effective is None else fields.day(effective, "effective date")
        how["rework"], how["on_release"] = it.id, how.get("on_release") or (it.on_release and not day)

        def plan(staging: "Staging") -> None:
            again(staging, it.id, day or (date.today() if how["on_release"] else None), how.get("reason", ""))

        return self._write(it.action, it.branch, author, how, plan, ("again", day), whole=True)

    def reject(self, id: str, *, author: str, **how: Unpack[How]) -> "Receipt":
        """Turn down a proposal for good, or decline a request with a `reason`. Raises InputError if it has ended."""
        from ecstore.history.review import requests, verdicts

        if self._kind(id) == "request":
            return self._write("reject", MAIN, author, how, lambda w: requests.decline(w, id.strip()), (id,))
        return self._decide("reject", id, author, how, verdicts.reject)

    def release(self, id: str, *, author: str, **how: Unpack[How]) -> "Receipt":
        """Record an approved proposal, unless a cell that it touches has changed since it was proposed."""
        from ecstore.history.review.verdicts import release

        return self._decide("release", id, author, how, release)

    def attach(
        self, id: str, file: File, *, author: str, name: str | None = None, **how: Unpack[How]
    ) -> "Receipt":
        """Attach a file to a proposal, whose approvals are then void. For a part, use `Draft.attach`."""
        from ecstore.history.review.verdicts import attach
        from ecstore.values.attachments import Upload

        it = Upload.of(file, name)
        return self._decide(
            "review", id, author, how, lambda w, to: attach(w, to, it.name, it), "attach", it.name, it.sha256
        )

    def detach(self, id: str, name: str, *, author: str, **how: Unpack[How]) -> "Receipt":
        """Take a file off a proposal, likewise."""
        from ecstore.history.review.verdicts import attach

        name = fields.name(name, "attachment's name")
        return self._decide(
            "review", id, author, how, lambda w, to: attach(w, to, name, None), "detach", name
        )

    def attachments(self, name: str, version: "Version | None" = None) -> "list[Attachment]":
        """Those of a part in a version (default today's), or of a proposal or change, with those it gives parts."""
        from ecstore.history.review import attachments

        version = version or self.version()
        with self._current():
            return attachments.listed(self._journal, fields.name(name), version)

    def attached(self, sha256: str) -> Iterator[bytes]:
        """An attachment's bytes, in pieces. Raises NotFoundError; or StoreError, before the last, if it is damaged."""
        from ecstore.history.review import attachments

        with self._current():
            return attachments.content(self._journal, fields.name(sha256, "hash"))

    def policies(self, *, branch: str = MAIN) -> "list[Policy]":
        """Every change of a branch's policy, oldest first."""
        from ecstore.history.review import policies

        with self._current():
            return policies.history(self._journal, branch)

    def set_policy(
        self,
        approvals: int | None,
        *,
        author: str,
        branch: str = MAIN,
        require: Iterable[str] | None = None,
        exempt: Iterable[str] | None = None,
        revise: bool | None = None,
        strict: bool | None = None,
        locked: bool | None = None,
        as_if_locked: bool = False,
        **how: Unpack[HowOrProposed],
    ) -> "Receipt":
        """Change the rules that are not None, and keep the rest. `Policy` says what each means.

        With approvals or groups, every write that alters the branch must be proposed, or it raises ApprovalError.
        So must one that weakens a policy that is `locked`, or any policy if it is made `as_if_locked`.
        """
        from ecstore.history.review.policies import set_policy

        groups, names = (None if it is None else fields.names(it, "name") for it in (require, exempt))
        rules = {"require": groups, "exempt": names, "revise": revise, "strict": strict, "locked": locked}
        asked = (approvals, *([rules] if any(it is not None for it in rules.values()) else ()))

        def plan(staging: "Staging") -> None:
            set_policy(staging, rules | {"approvals": approvals}, as_if_locked=as_if_locked)

        return self._write("policy", branch, author, how, plan, asked)

    def users(self) -> "list[User]":
        """Those who may sign in to a server now."""
        from ecstore.history.review import users

        with self._current():
            return users.current(self._journal)

    def user_of(self, token: str) -> "User | None":
        """The user who holds this token now, or None."""
        from ecstore.history.review.users import digest

        return user_by_digest(self, digest(token))

    def add_user(self, name: str, role: str, *, author: str, groups: Iterable[str] = ()) -> str:
        """Let a viewer, engineer, approver or admin sign in. Returns the token, of which only a hash is kept."""
        from ecstore.history.review.users import admitted, new_token

        token, named = new_token(), fields.names(groups, "group name")
        self._write(
            "user", MAIN, author, {}, lambda w: w.stage(admitted(w.journal, name, role, token, named))
        )
        return token

    def change_user(
        self, name: str, *, author: str, role: str | None = None, groups: Iterable[str] | None = None
    ) -> None:
        """Give a user another role, or other groups. The token stays. Raises NotFoundError."""
        from ecstore.history.review.users import changed

        named = None if groups is None else fields.names(groups, "group name")
        self._write(
            "user", MAIN, author, {}, lambda w: list(map(w.stage, changed(w.journal, name, role, named)))
        )

    def remove_user(self, name: str, *, author: str) -> None:
        """End a user's token. Raises NotFoundError if there is no such user."""
        from ecstore.history.review.users import revoked

        self._write("user", MAIN, author, {}, lambda w: w.stage(revoked(w.journal, name)))

    def profiles(self) -> "list[Profile]":
        """The saved ways to read a file, the latest first."""
        from ecstore.history.review import profiles

        with self._current():
            return profiles.current(self._journal)

    def save_profile(self, name: str, header: Iterable[str], settings: Iterable[str], *, author: str) -> None:
        """Each is as in a Profile, so that one can be copied from another store. An import can save its own."""
        header, settings = (tuple(fields.names(it, "profile's text")) for it in (header, settings))
        fact = ProfileSaved(MAIN, fields.name(name, "profile name"), header or None, settings or None)
        self._write("profile", MAIN, author, {}, lambda w: w.stage(fact))

    def prove(self, id: str, signing_key: File) -> str:
        """A proof of one change or released proposal, with its approvals, for `check_proof`."""
        from ecstore.history.audit import proofs

        with self._current():
            return proofs.prove(self._journal, fields.name(id, "id"), signing_key)

    def checkpoint(self, signing_key: File) -> str:
        """A signed statement of the whole log as it is now, to be kept outside the store."""
        from ecstore.history.audit import proofs

        with self._current():
            return proofs.checkpoint(self._journal, signing_key)

    def grown_from(self, checkpoint: str | bytes, public_key: str) -> int:
        """How many events a checkpoint or proof covers. Raises StoreError unless the log still starts with those."""
        from ecstore.history.audit import proofs

        with self._current():
            return proofs.grown_from(self._journal, checkpoint, public_key)

    def _kind(self, id: str) -> str:
        """The topic of what an id stands for now, or empty text."""
        with self._current():
            filed = self._journal.filed(keys.ID + fields.name(id, "change id"), self._journal.head)
            return TOPICS[type(filed[-1].fact)] if filed else ""

    def _decide(
        self, action: str, id: str, author: str, how: How, plan: "Callable[[Staging, str], None]", *asked: str
    ) -> "Receipt":
        it = self.proposal(id)
        return self._write(action, it.branch, author, how, lambda w: plan(w, it.id), (it.id, *asked))


def user_by_digest(store: Reviewer, digest: bytes) -> "User | None":
    """Whose token has this SHA-256 now, for the rest of ecstore."""
    from ecstore.history.review import users

    with store._current():
        return users.holder(store._journal, digest)


def _saying(how: How, text: str) -> How:
    """The text of a request or a comment is the reason of its event."""
    if how.get("reason"):
        raise InputError("the text is its own reason; leave out the other")
    return {**how, "reason": fields.text(text, "text")}
