"""Checkpoints of the log, and proofs of single changes that can be checked without it. docs/format.md has both."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import NamedTuple

from msgpack import unpackb

from ecstore import events
from ecstore.changes import Change, change_of
from ecstore.deltas import pack
from ecstore.errors import InputError, StoreError
from ecstore.events import Changed, Event, Proposed
from ecstore.history.audit import merkle, signed_notes
from ecstore.history.audit.signed_notes import Signer, decoded, encoded
from ecstore.history.log.journal import Journal
from ecstore.history.review import proposals, trail
from ecstore.history.review.trail import Review
from ecstore.sealing import seal, unseal

OPENING = "c2sp.org/tlog-proof@v1\n"

_PROOF = re.compile(r"extra (\S+)\nindex (0|[1-9][0-9]{0,18})\n((?:\S{44}\n)*)\n(.*)", re.DOTALL)
_CHECKPOINT = re.compile(r"(\S+)\n(0|[1-9][0-9]{0,18})\n(\S{44})\n(?:events ([0-9 ]+)\n)?")
_AMENDMENTS = events.Withdrawn | events.Rescheduled


class Diverged(StoreError):
    """The log is not what a checkpoint says that it was."""


class Proved(NamedTuple):
    """What a proof shows. It says nothing of what was recorded after its checkpoint."""

    changes: list[Change]  # as they stood at the checkpoint
    reviews: list[
        Review
    ]  # the approvals that counted, the files that they covered, and any move or withdrawal
    origin: str  # names the store
    events: int  # how many the log had


class _Checkpoint(NamedTuple):
    origin: str
    size: int
    root: bytes | None
    positions: list[int]  # of the events in its proof, so that none can be left out


def checkpoint(journal: Journal, key: str | PathLike[str]) -> str:
    return _signed(journal, Signer(key), ())[1]


def prove(journal: Journal, id: str, key: str | PathLike[str]) -> str:
    """One inclusion proof for each event, each with the same checkpoint."""
    shown = {it.position: it for it in _evidence(journal, id)}
    tree, note = _signed(journal, Signer(key), sorted(shown))
    blocks = []
    for position, it in sorted(shown.items()):
        _, stored = seal(position, it.previous, it.recorded, it.author, it.reason, it.fact)
        path = "".join(f"{encoded(node)}\n" for node in tree.path(position - 1))
        blocks.append(f"{OPENING}extra {encoded(pack(stored[1:]))}\nindex {position - 1}\n{path}\n{note}")
    return "".join(blocks)


def _evidence(journal: Journal, id: str) -> Iterator[Event]:
    """Never a proposal's own event, which may hold other changes, and nothing that was merely said."""
    event = trail.subject(journal, id, journal.head)
    if isinstance(event.fact, Changed):
        own, proposed = trail.concerning(journal, id, journal.head)
        yield from (it for it in own if isinstance(it.fact, Changed | _AMENDMENTS))
        for it in (it for it in proposed if it.status == "released"):
            yield from (*it.approvals, *it.files.values())
            yield from (one for one in it.trail if isinstance(one.fact, events.Released))
        return
    if not isinstance(event.fact, Proposed):
        raise InputError(f"{id} is a request; prove the change that resolved it")
    if (status := proposals.standing(journal, event, journal.head).status) != "released":
        raise InputError(f"{id} is {status}, and only what has been released can be proved")
    held = event.fact.held
    amended = [journal.fact(it.fact.change, Changed) for it in held if isinstance(it.fact, _AMENDMENTS)]
    if not (changes := [*proposals.own_changes(held), *amended]):
        raise InputError(f"{id} holds no change to prove")
    for change in changes:
        yield from _evidence(journal, change.id)


def _signed(journal: Journal, signer: Signer, positions: Sequence[int]) -> tuple[merkle.Tree, str]:
    if not journal.head:
        raise InputError("the store is empty, so there is nothing to sign")
    tree = _tree(journal, journal.head)
    listed = f"events {' '.join(map(str, positions))}\n" if positions else ""
    return tree, signer.signed(f"{_origin(journal)}\n{tree.size}\n{encoded(tree.root)}\n{listed}")


def _tree(journal: Journal, size: int) -> merkle.Tree:
    return merkle.Tree(it.hash for it in journal.scan(0, size))


def _origin(journal: Journal) -> str:
    return f"ecstore/{journal.event(1).hash.hex()[:32]}"


def grown_from(journal: Journal, kept: str | bytes, public_key: str) -> int:
    text = _text(kept)
    last = _PROOF.fullmatch(text.rpartition(OPENING)[2]) if text.startswith(OPENING) else None
    it = _opened(last[4] if last else text, public_key, "checkpoint")
    if it.size > journal.head:
        raise Diverged(
            f"the checkpoint has {it.size:,} events, and the log only {journal.head:,}: it was cut short"
        )
    if _tree(journal, it.size).root != it.root:
        cause = (
            "it was rewritten" if it.origin == _origin(journal) else "it was rewritten, or is another store's"
        )
        raise Diverged(f"the log does not start with the {it.size:,} events of the checkpoint: {cause}")
    return it.size


def check_proof(proof: str | bytes, public_key: str) -> Proved:
    """What a proof's text shows. It needs no store. Raises InputError unless all of it holds under this key."""
    opening, *blocks = _text(proof).split(OPENING)
    matches = [it for it in map(_PROOF.fullmatch, blocks) if it]
    if opening or not blocks or len(matches) < len(blocks) or len({it[4] for it in matches}) > 1:
        raise InputError("the proof is refused: it is no proof, or has been altered")
    signed = _opened(matches[0][4], public_key, "proof")
    if [int(it[2]) + 1 for it in matches] != signed.positions:
        raise InputError("the proof is refused: it does not hold the events that were signed for")
    found = [_included(it, signed) for it in matches]
    days = {
        it.fact.change: getattr(it.fact, "effective", None)
        for it in found
        if isinstance(it.fact, _AMENDMENTS)
    }
    changes = {
        it.position: change_of(it, days.get(it.position, it.fact.effective))
        for it in found
        if isinstance(it.fact, Changed)
    }
    # The events of one write have one time, which is what ties a release to what it recorded.
    acts = defaultdict(list)
    for it in found:
        if isinstance(it.fact, Changed):
            acts[it.recorded].append(it.fact.id)
        elif isinstance(it.fact, _AMENDMENTS):
            act = "move" if isinstance(it.fact, events.Rescheduled) else "withdrawal"
            acts[it.recorded].append(f"the {act} of {changes[it.fact.change].id}")
    released = {it.fact.proposal: acts[it.recorded] for it in found if isinstance(it.fact, events.Released)}
    reviews = [
        trail.review_of(it, subject)
        for it in found
        for subject in (
            [changes[getattr(it.fact, "change", it.position)].id]
            if isinstance(it.fact, Changed | _AMENDMENTS)
            else released.get(getattr(it.fact, "proposal", 0), [""])  # a file may be of an earlier round
        )
    ]
    return Proved(list(changes.values()), reviews, signed.origin, signed.size)


def _included(proof: re.Match[str], signed: _Checkpoint) -> Event:
    index, path = int(proof[2]), [decoded(it) or b"" for it in proof[3].split()]
    refusal = InputError(f"the proof is refused: event {index + 1} is not the one in the signed log")
    try:
        topic, state = unpackb(decoded(proof[1]) or b"")
        event = unseal((index + 1, topic, state))
    except (ValueError, TypeError, StoreError):
        raise refusal from None
    if merkle.root_from(event.hash, index, signed.size, path) != signed.root:
        raise refusal
    return event


def _opened(note: str, public_key: str, what: str) -> _Checkpoint:
    try:
        match = _CHECKPOINT.fullmatch(signed_notes.opened(note, public_key))
    except InputError as error:
        raise InputError(f"the {what} is refused: {error}") from None
    if not match:
        raise InputError(f"the {what} is refused: what is signed is no checkpoint")
    return _Checkpoint(
        match[1], int(match[2]), decoded(match[3]) or b"", [*map(int, (match[4] or "").split())]
    )


def _text(given: str | bytes) -> str:
    """Mail and Windows may have changed its line ends, and the space around its lines."""
    if not isinstance(given, str | bytes):
        raise InputError(f"{given!r:.80} must be the text of a proof or checkpoint")
    text = given.decode("utf-8-sig", "replace") if isinstance(given, bytes) else given
    return "\n".join(map(str.rstrip, text.strip().splitlines())) + "\n"
