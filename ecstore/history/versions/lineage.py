"""Branches as pointers: what each inherits, as known at any position."""

from typing import NamedTuple

from ecstore.errors import NotFoundError
from ecstore.events import FOREVER, MAIN, Branched, Closed, PolicySet, Updated
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.pivots import Cut, Layer
from ecstore.values.spelling import near


class Pointer(NamedTuple):
    parent: str | None = None
    known: int = 0  # the position at which it sees its parent
    frozen: int | None = None
    closed: bool = False
    policy: PolicySet = PolicySet(MAIN, 0)


def exists(journal: Journal, branch: str, known: int) -> bool:
    positions = journal.index.get(keys.POINTER + branch)
    return branch == MAIN or bool(positions and positions[0] <= known)


def pointer(journal: Journal, branch: str, known: int) -> Pointer:
    if not exists(journal, branch, known):
        if exists(journal, branch, journal.head):
            raise NotFoundError(f"branch {branch} had not been created at that known-at")
        raise NotFoundError(
            f"there is no branch {branch}", near(branch, {MAIN, *journal.index.names(keys.POINTER)})
        )
    found = Pointer()
    for event in journal.filed(keys.POINTER + branch, known):
        match event.fact:
            case Branched(_, parent, at, frozen):
                found = Pointer(parent, at, frozen)
            case Updated(_, at, frozen):
                found = found._replace(known=at, frozen=frozen)
            case Closed():
                found = found._replace(closed=True)
            case PolicySet() as policy:
                found = found._replace(policy=policy)
    return found


def lineage(journal: Journal, branch: str, known: int) -> Cut:
    """All that a branch sees, on any date. A layer's day is where it is frozen."""
    layers = [Layer(branch, known, FOREVER)]
    while layers[-1].branch != MAIN:
        last = layers[-1]
        link = pointer(journal, last.branch, last.known)
        layers.append(Layer(link.parent or MAIN, link.known, min(last.day, link.frozen or FOREVER)))
    return tuple(reversed(layers))


def on_day(cut: Cut, day: int) -> Cut:
    return tuple(Layer(branch, known, min(last, day)) for branch, known, last in cut)
