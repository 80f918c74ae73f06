"""Which changes a cut sees, worked out from the index alone."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from operator import itemgetter

from ecstore.events import FOREVER, Updated
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.pivots import EVENT_WEIGHT, Cut, Layer
from ecstore.projections.cell_precedence import depth_of, stamp
from ecstore.values.serials import Serial, Serials

_UNMOVED: Mapping[int, int | None] = {}


def amended(journal: Journal, branch: str, known: int) -> Mapping[int, int | None]:
    """By position, the day of each rescheduled change, and None for each withdrawn one."""
    amendments = journal.index.get(keys.AMENDED + branch)
    if not amendments:
        return _UNMOVED
    count, held = bisect_left(amendments, (known + 1,)), journal.amended.get(branch)
    if not (held and held[0] is amendments and held[1] == count):
        held = journal.amended[branch] = (amendments, count, {it[1]: it[3] for it in amendments[:count]})
    return held[2]


def contains(journal: Journal, outer: Cut, inner: Cut) -> bool:
    """Whether `outer` sees every unlimited change that `inner` sees, with the same stamp."""
    if len(inner) > len(outer):
        return False
    for small, large in zip(inner, outer, strict=False):
        if small.branch != large.branch or small.known > large.known or small.day > large.day:
            return False
        for at, change, was, _ in journal.index.get(keys.AMENDED + small.branch):
            if change <= small.known < at <= large.known and was <= small.day:
                return False
    return True


def beyond(journal: Journal, outer: Cut, inner: Cut) -> Iterator[tuple[int, int]]:
    """The stamp and weight of each unlimited change that `outer` sees and `inner`, contained in it, does not."""
    for depth, layer in enumerate(outer):
        held = inner[depth] if depth < len(inner) else Layer(layer.branch, 0, 0)
        if held != layer:
            for day, position, weight in layer_beyond(journal, layer, held):
                yield stamp(depth, day, position), weight


def layer_beyond(journal: Journal, layer: Layer, held: Layer) -> Iterator[tuple[int, int, int]]:
    """(day, position, weight) for one branch."""
    branch, known, last_day = layer
    _, held_known, held_day = held
    moved = amended(journal, branch, known)
    for period, block in sorted(journal.index.get(keys.BUCKETS + branch)):
        if period * keys.PERIOD_DAYS > last_day:
            break
        if block * keys.BLOCK_EVENTS > known:
            continue
        if (period + 1) * keys.PERIOD_DAYS <= held_day + 1 and (
            block + 1
        ) * keys.BLOCK_EVENTS <= held_known + 1:
            continue
        for change in journal.index.get(keys.bucket_key(branch, period, block)):
            day, position, _ = change
            unseen = position > held_known or day > held_day
            if unseen and position <= known and day <= last_day and position not in moved:
                yield change
    if moved:
        before = amended(journal, branch, held_known)
        apart = set(map(itemgetter(1), journal.index.get(keys.LIMITED + branch)))
        for position, day in moved.items():
            # Had `held` seen it on another day, `layer` would not contain `held`.
            was_held = (before.get(position) or FOREVER + 1) <= held_day
            if day is not None and day <= last_day and position not in apart and not was_held:
                yield day, position, 2 * EVENT_WEIGHT


def any_limited(journal: Journal, cut: Cut) -> bool:
    """Whether any of its branches has ever had a limited change."""
    return any(journal.index.has(keys.LIMITED + layer.branch) for layer in cut)


def limited(journal: Journal, cut: Cut) -> Iterator[tuple[int, int, str | None]]:
    """The stamp, last day and serials of each limited change that has taken effect by the cut's day."""
    for depth, layer in enumerate(cut):
        if changes := journal.index.get(keys.LIMITED + layer.branch):
            moved = amended(journal, layer.branch, layer.known)
            for first_day, position, until, serials in changes:
                day = moved.get(position, first_day)
                if position <= layer.known and day is not None and day <= layer.day:
                    yield stamp(depth, day, position), until or FOREVER, serials


def limited_in_force(journal: Journal, cut: Cut) -> Iterator[tuple[int, str | None]]:
    return ((at, serials) for at, until, serials in limited(journal, cut) if cut[depth_of(at)].day <= until)


def limited_seen(journal: Journal, cut: Cut, serial: Serial | None) -> set[int]:
    """The stamps of those in force for one unit, or for none."""
    seen = set()
    for depth, (branch, known, today) in enumerate(cut):
        moved = amended(journal, branch, known)
        for key in {keys.unit_key(branch, it) for it in (None, serial)}:
            for first_day, position, until, serials in journal.index.get(key):
                if position <= known and (until is None or today <= until):
                    day = moved.get(position, first_day)
                    if (
                        day is not None
                        and day <= today
                        and (not serials or Serials.parse(serials).covers(serial))
                    ):
                        seen.add(stamp(depth, day, position))
    return seen


def news(journal: Journal, branch: str, after: int, day: int = FOREVER, known: int | None = None) -> int:
    """How many events after a position alter what a branch shows up to a day."""
    index, known = journal.index, journal.head if known is None else known
    positions = [at for first, at, _, _ in index.get(keys.LIMITED + branch) if first <= day]
    positions += [at for at, _, was, now in index.get(keys.AMENDED + branch) if min(was, now or was) <= day]
    positions += [
        e.position for e in journal.filed(keys.POINTER + branch, known) if isinstance(e.fact, Updated)
    ]
    for period, block in index.get(keys.BUCKETS + branch):
        if (block + 1) * keys.BLOCK_EVENTS > after:
            positions += [
                at for first, at, _ in index.get(keys.bucket_key(branch, period, block)) if first <= day
            ]
    return sum(after < at <= known for at in positions)


def recorded_on(journal: Journal, layer: Layer) -> list[int]:
    """The position of every change that a layer knows of, whatever its date, withdrawn or not."""
    index = journal.index
    positions = [change[1] for change in index.get(keys.LIMITED + layer.branch)]
    for bucket in index.get(keys.BUCKETS + layer.branch):
        positions += [change[1] for change in index.get(keys.bucket_key(layer.branch, *bucket))]
    return sorted(position for position in positions if position <= layer.known)
