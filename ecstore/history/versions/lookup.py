"""Finding things in the log by what users call them: parts, change ids and moments."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta

from ecstore.changes import Change, change_of
from ecstore.errors import InputError, NotFoundError
from ecstore.events import EPOCH, MAIN, Changed, Event, Requested, Tagged
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import visibility
from ecstore.pivots import Cut
from ecstore.projections.cell_precedence import POSITION_MASK
from ecstore.values.spelling import near
from ecstore.wording import action

KnownAt = datetime | date | str | int | None


def first_named(journal: Journal, part: str) -> int:
    """The position of the first change that names a part, or 0."""
    return next(iter(journal.index.get(keys.PART + part)), 0) & POSITION_MASK


def every_number(journal: Journal) -> set[str]:
    """That any part has had."""
    return journal.index.names(keys.PART) | journal.index.names(keys.NUMBERED)


def names_from(journal: Journal, kind: str, start: str) -> set[str]:
    filed = {
        "part": (keys.PART, keys.NUMBERED),
        "branch": (keys.POINTER,),
        "tag": (keys.TAG,),
        "id": (keys.ID,),
    }
    found = {start + rest for key in filed[kind] for rest in journal.index.names(key + start)}
    return found | {MAIN} if kind == "branch" and MAIN.startswith(start) else found


def require_part(journal: Journal, part: str, known: int) -> None:
    """Raise NotFoundError unless some change had named the part by then."""
    first = first_named(journal, part)
    if not first:
        raise NotFoundError(f"there is no part {part}", near(part, every_number(journal)))
    if first > known:
        raise NotFoundError(f"there is no part {part} at that known-at; it was first recorded later")


def change_event(journal: Journal, id: str, known: int) -> Event:
    events = journal.filed(keys.ID + id, journal.head)
    for event in events:
        if isinstance(event.fact, Changed):
            if event.position > known:
                raise NotFoundError(f"change {id} had not been recorded at that known-at")
            return event
    if events and isinstance(events[0].fact, Requested):
        raise NotFoundError(f"{id} is a request, not a recorded change; see {action('requests')}")
    if events:
        raise NotFoundError(f"{id} is a proposal, not a recorded change; see {action('proposals')}")
    raise NotFoundError(f"there is no change {id}", near(id, journal.index.names(keys.ID)))


def changes(journal: Journal, positions: Iterable[int], known: int) -> dict[int, Change]:
    """These changes, as they stood at position `known`."""
    found = {}
    moved: dict[str, Mapping[int, int | None]] = {}
    for event in journal.events(positions):
        fact = event.fact if isinstance(event.fact, Changed) else journal.fact(event.position, Changed)
        if fact.branch not in moved:
            moved[fact.branch] = visibility.amended(journal, fact.branch, known)
        found[event.position] = change_of(event, moved[fact.branch].get(event.position, fact.effective))
    return found


def changes_seen(journal: Journal, lineage: Cut, positions: Iterable[int]) -> Iterator[Change]:
    """Those of these changes that a branch has or inherits, each as it stands for that branch."""
    layers = {
        layer.branch: (layer, visibility.amended(journal, layer.branch, layer.known)) for layer in lineage
    }
    for event in journal.events(positions):
        fact = event.fact
        if isinstance(fact, Changed) and fact.branch in layers:
            layer, moved = layers[fact.branch]
            day = moved.get(event.position, fact.effective)
            if event.position <= layer.known and (day or fact.effective) <= layer.day:
                yield change_of(event, day)


def tag(journal: Journal, name: str) -> Tagged | None:
    positions = journal.index.get(keys.TAG + name)
    return journal.fact(positions[0], Tagged) if positions else None


def position_of(journal: Journal, known_at: KnownAt) -> int:
    """The last event known at a time, a change, a tag or a position. None is now."""
    if known_at is None:
        return journal.head
    if isinstance(known_at, bool) or not isinstance(known_at, int | str | date):
        raise InputError(f"known-at {known_at!r} must be a time, a date, a change id or a position")
    if isinstance(known_at, int):
        if not 0 <= known_at <= journal.head:
            raise NotFoundError(f"there is no event {known_at}; the log has {journal.head}")
        return known_at
    if isinstance(known_at, str):
        written = known_at.strip()
        if journal.index.get(keys.ID + written):
            event = change_event(journal, written, journal.head)
            # The copies that a merge makes become known together.
            whole = isinstance(event.fact, Changed) and event.fact.origin is not None
            return journal.position_at(event.recorded) if whole else _with_follow_ups(journal, event)
        if tagged := tag(journal, written):
            return tagged.known
        known_at = _time(journal, written)
    return journal.position_at(microseconds(known_at))


def _with_follow_ups(journal: Journal, event: Event) -> int:
    """A change is known together with its follow-ups, which end its write."""
    last = event.position
    for position in range(last + 1, journal.head + 1):
        following = journal.event(position)
        if following.recorded != event.recorded:
            break
        if isinstance(following.fact, Changed):
            if not following.intent.follow_up:
                break
            last = position
    return last


def microseconds(moment: datetime | date) -> int:
    """A date stands for its last instant, and a time without a zone is UTC."""
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time.max)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // timedelta(microseconds=1)


def _time(journal: Journal, written: str) -> datetime | date:
    if not re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", written):
        message = f"known-at {written!r} is neither a change id nor a time such as 2024-03-01T12:00:00Z"
        raise NotFoundError(message, near(written, journal.index.names(keys.ID)))
    try:
        return date.fromisoformat(written) if len(written) == 10 else datetime.fromisoformat(written)
    except ValueError as error:
        raise InputError(f"known-at {written!r} is not a time: {error}") from None
