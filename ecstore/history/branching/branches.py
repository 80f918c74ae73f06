"""Creating, listing and closing branches, and naming versions with tags."""

import re
from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

from ecstore.errors import InputError
from ecstore.events import FOREVER, MAIN, Branched, Closed, PolicySet, Tagged
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.lineage import exists, pointer
from ecstore.history.writing.staging import Writing
from ecstore.pivots import Layer
from ecstore.values import fields
from ecstore.values.serials import Serial
from ecstore.wording import action


class Branch(NamedTuple):
    """A branch, and how it stands to its parent. `frozen` is the date at which what it inherits is held."""

    name: str
    parent: str | None
    depth: int  # 0 for main
    frozen: date | None
    closed: bool
    approvals: int  # how many its policy asks for
    behind: int  # the parent's changes, amendments and updates that it has not taken in
    unmerged: int  # its own changes that no merge has taken


class Tag(NamedTuple):
    """A name for one version, with who gave it, when and why."""

    name: str
    branch: str
    as_of: date
    position: int
    serial: str | None
    recorded: datetime
    author: str
    reason: str


class Policy(NamedTuple):
    """How many approvals a write to a branch needs, from when this was recorded. With 0 it needs none."""

    approvals: int
    recorded: datetime
    author: str
    reason: str


def create(writing: Writing, name: str, frozen: date | None) -> None:
    """A branch is one small event, whatever the size of its parent."""
    name = _free_name(writing.journal, name, "branch")
    writing.stage(Branched(name, writing.branch, writing.start, frozen.toordinal() if frozen else None))


def close(writing: Writing) -> None:
    if writing.branch == MAIN:
        raise InputError(f"main cannot be closed; to guard it, use {action('policy')}")
    writing.stage(Closed(writing.branch))


def set_policy(writing: Writing, approvals: int) -> None:
    if not isinstance(approvals, int) or not 0 <= approvals <= 100:
        raise InputError(f"approvals must be a whole number from 0 to 100, not {approvals!r}")
    if approvals != writing.pointer.approvals:
        writing.stage(PolicySet(writing.branch, approvals))


def tag(writing: Writing, name: str, as_of: date, known_at: lookup.KnownAt, serial: str | None) -> None:
    journal = writing.journal
    name, known = _free_name(journal, name, "tag"), lookup.position_of(journal, known_at)
    pointer(journal, writing.branch, known)
    unit = None if serial is None else str(Serial.parse(serial))
    writing.stage(Tagged(writing.branch, name, known, as_of.toordinal(), unit))


def policies(journal: Journal, branch: str) -> list[Policy]:
    pointer(journal, branch, journal.head)
    return [
        Policy(event.fact.approvals, event.time, event.author, event.reason)
        for event in journal.filed(keys.POINTER + branch, journal.head)
        if isinstance(event.fact, PolicySet)
    ]


def tags(journal: Journal, known: int) -> list[Tag]:
    return [
        Tag(
            fact.name,
            fact.branch,
            date.fromordinal(fact.as_of),
            fact.known,
            fact.serial,
            event.time,
            *event[4:6],
        )
        for event in journal.filed(keys.TAGS, known)
        if isinstance(fact := event.fact, Tagged)
    ]


def tree(journal: Journal, known: int) -> list[Branch]:
    """Every branch, each followed by its children in the order of their creation."""
    children = defaultdict(list)
    for event in journal.filed(keys.BRANCHES, known):
        assert isinstance(event.fact, Branched)
        children[event.fact.parent].append(event.fact.branch)
    listed, waiting = [], [(MAIN, 0)]
    while waiting:
        name, depth = waiting.pop()
        link = pointer(journal, name, known)
        behind = unmerged = 0
        if link.parent is not None:
            behind = visibility.news(journal, link.parent, link.known, link.frozen or FOREVER, known)
            moved = visibility.amended(journal, name, known)
            unmerged = sum(
                moved.get(change, FOREVER) is not None
                and not any(at <= known for at, _ in journal.index.get(f"{keys.MERGED}{change}"))
                for change in visibility.recorded_on(journal, Layer(name, known, FOREVER))
            )
        frozen = date.fromordinal(link.frozen) if link.frozen else None
        listed.append(Branch(name, link.parent, depth, frozen, link.closed, link.approvals, behind, unmerged))
        waiting += [(child, depth + 1) for child in reversed(children[name])]
    return listed


def _free_name(journal: Journal, name: str, kind: str) -> str:
    """Branches and tags share one namespace, and `BRANCH@DATE` must never be ambiguous."""
    name = fields.name(name, f"{kind} name")
    if "@" in name or len(name) > 100 or re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", name):
        raise InputError(
            f"{name!r} cannot name a {kind}: use up to 100 characters, without @, that are not a date"
        )
    if exists(journal, name, journal.head):
        raise InputError(f"there is already a branch {name}; choose another name")
    if lookup.tag(journal, name):
        raise InputError(f"there is already a tag {name}, and a tag is for good; choose another name")
    return name
