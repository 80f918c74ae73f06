"""What people do with a proposal: make it, sign it, send it back, end it, and release it."""

from collections.abc import Sequence
from datetime import date

from ecstore import events, wording
from ecstore.deltas import settings
from ecstore.errors import InputError, NotFoundError
from ecstore.events import Changed, Proposed, Rescheduled, Step, Updated, Withdrawn
from ecstore.history.branching.updating import stage_update
from ecstore.history.review import proposals, requests, rework, users
from ecstore.history.review.proposals import LIVE, Standing, own_changes, person
from ecstore.history.review.staleness import propose_again, refuse_if_stale
from ecstore.history.writing.amendments import stage_amendment
from ecstore.history.writing.staging import Staging
from ecstore.values.attachments import Upload
from ecstore.wording import counted, setting, some


def reopen(staging: Staging, id: str) -> Standing:
    """Ready a write to be the next round of a proposal."""
    it = _live(staging, id, LIVE)
    if it.fact.branch != staging.branch:
        raise InputError(f"{it.fact.id} is proposed for {it.fact.branch}, not for {staging.branch}")
    staging.reworked = {one.position for one in it.rounds}
    staging.lent = it.fact.id if any(one.id == it.fact.id for one in own_changes(it.fact.held)) else None
    staging.reason = staging.reason or it.event.reason
    if it.approvals:
        staging.notes.append(_voided(it))
    return it


def proposed(
    staging: Staging,
    steps: Sequence[Step],
    action: str,
    earlier: Standing | None,
    resolves: Sequence[str],
    on_release: bool,
) -> Proposed:
    """A new round resolves the requests of the last, and any more."""
    today = date.today().toordinal()
    plain = action == "record" and all(
        it.effective == today and not it.intent_at(0).imported for it in own_changes(steps)
    )
    if on_release and not plain:
        raise InputError("only a change that is recorded with no date of its own can take effect on release")
    for id in resolves:
        requests.refuse_if_declined(staging.journal, id)
    return Proposed(
        staging.branch,
        earlier.fact.id if earlier else proposals.new_id(staging.journal, steps),
        action,
        tuple(step.stored() for step in steps),
        tuple(dict.fromkeys([*((earlier and earlier.fact.resolves) or ()), *resolves])) or None,
        earlier.event.position if earlier else None,
        on_release or None,
    )


def approve(staging: Staging, id: str, seen: str | None) -> None:
    """`seen` is the hash of the proposal as its approver read it."""
    it = _live(staging, id)
    if proposals.is_author(staging.journal, it, staging.author):
        raise InputError(f"{staging.author} proposed or wrote {it.fact.id}, and nobody approves their own")
    if _has_approved(it, staging.author):
        raise InputError(f"{staging.author} has already approved {it.fact.id}")
    if seen is not None and not (len(seen) >= 8 and it.content.hex().startswith(seen.lower())):
        raise InputError(
            f"{it.fact.id} does not have the hash {seen}: it may have been reworked; read it again"
        )
    try:
        refuse_if_stale(staging, it.event, it.fact.id)
    except InputError as stale:
        staging.notes.append(f"it cannot be released: {stale}")
    signers = (one for one in users.current(staging.journal) if person(one.name) == person(staging.author))
    groups = tuple(group for one in signers for group in users.signs_for(one))
    staging.stage(events.Approved(it.fact.branch, it.event.position, it.content, groups or None))


def unapprove(staging: Staging, id: str) -> None:
    it = _live(staging, id)
    if not _has_approved(it, staging.author):
        raise InputError(f"{staging.author} has no approval of {it.fact.id} to take back")
    staging.stage(events.Unapproved(it.fact.branch, it.event.position))


def send_back(staging: Staging, id: str) -> None:
    it = _live(staging, id)
    if not staging.reason:
        raise InputError(f"say what is to be reworked, with {setting('reason')}")
    staging.notes += [_voided(it)] if it.approvals else []
    staging.stage(events.Returned(it.fact.branch, it.event.position))


def reject(staging: Staging, id: str) -> None:
    it = _live(staging, id, LIVE)
    staging.stage(events.Rejected(it.fact.branch, it.event.position))


def retract(staging: Staging, id: str) -> None:
    it = _live(staging, id, LIVE)
    proposers = dict.fromkeys(one.author for one in it.rounds)
    if person(staging.author) not in map(person, proposers):
        raise InputError(
            f"only {' or '.join(proposers)} can withdraw the proposal {it.fact.id}; an approver can "
            f"{wording.action('reject')} it, or take an approval back with {setting('undo')}"
        )
    staging.stage(events.Retracted(it.fact.branch, it.event.position))


def attach(staging: Staging, id: str, name: str, upload: Upload | None) -> None:
    """With None, take the file of that name off."""
    it = _live(staging, id, LIVE)
    held, sha256 = (
        getattr(it.files[name].fact, "sha256", "") if name in it.files else "",
        upload.sha256 if upload else "",
    )
    if not (held or upload):
        raise NotFoundError(f"{it.fact.id} has no attachment {name}")
    if held != sha256:
        staging.notes += [_voided(it)] if it.approvals else []
        staging.uploads |= {sha256: upload} if upload else {}
        staging.stage(events.Attached(it.fact.branch, it.event.position, name, sha256))


def release(staging: Staging, id: str, *, approved: bool = True) -> None:
    """With `approved` off, this is the preview that a reviewer sees."""
    it = _live(staging, id, ("open",) if approved else LIVE)
    if approved:
        _refuse_unsigned(staging, it)
    refuse_if_stale(staging, it.event, it.fact.id)
    today = date.today().toordinal()
    if it.fact.on_release and any(one.effective != today for one in own_changes(it.fact.held)):
        _stage_for_today(staging, it, today)
    else:
        _stage_as_proposed(staging, it, today)
    staging.stage(events.Released(it.fact.branch, it.event.position))


def _stage_as_proposed(staging: Staging, it: Standing, today: int) -> None:
    for _, author, reason, fact in it.fact.held:
        if isinstance(fact, Changed):
            intent = fact.intent_at(it.event.position)
            staging.change(fact, fact.delta._replace(levels=()), author, reason, intent=intent)
            if fact.effective < today and len(staging.changes) == 1:
                staging.notes.append(
                    f"{fact.id} takes effect on {date.fromordinal(fact.effective)}, as proposed"
                )
        elif isinstance(fact, Withdrawn | Rescheduled):
            stage_amendment(staging, fact, author, reason)
        elif isinstance(fact, Updated):
            stage_update(staging, fact, author, reason)
        else:
            staging.stage(fact, author, reason)


def _stage_for_today(staging: Staging, it: Standing, today: int) -> None:
    """Only if it comes to the very edits that were approved."""
    notes = rework.restage(staging, it.fact.held, today)
    for old, new in zip(own_changes(it.fact.held), staging.changes, strict=True):
        if notes or dict(settings(old.delta)) != dict(settings(new.effect.delta)):
            raise InputError(
                f"{it.fact.id} would do something else today than on {date.fromordinal(old.effective)}, when it was "
                f"proposed; {propose_again(it.fact.id)}"
            )


def _refuse_unsigned(staging: Staging, it: Standing) -> None:
    policy, id = staging.pointer.policy, it.fact.id
    needed, groups = max(1, policy.approvals), it.unsigned(policy.require)
    if len(it.approvals) < needed:
        raise InputError(
            f"{id} has {len(it.approvals)} of the {needed} approvals it needs"
            + (f", and none from {some(groups)}" if groups else "")
            + f"; someone other than its author can run {wording.action('approve', id)}"
        )
    if groups:
        raise InputError(
            f"{id} has no approval from {some(groups)}, which the policy of {staging.branch} requires"
        )


def _live(staging: Staging, id: str, allowed: Sequence[str] = ("open",)) -> Standing:
    it = proposals.find(staging.journal, id, staging.start)
    if it.status == "returned" and it.status not in allowed:
        raise InputError(
            f"{it.fact.id} has been returned for rework; its author can {propose_again(it.fact.id)}"
        )
    if it.status not in allowed:
        raise InputError(f"{it.fact.id} is already {it.status}")
    return it


def _has_approved(it: Standing, name: str) -> bool:
    return person(name) in (person(one.author) for one in it.approvals)


def _voided(it: Standing) -> str:
    return f"this voids {counted(len(it.approvals), 'approval')} ({some(one.author for one in it.approvals)})"
