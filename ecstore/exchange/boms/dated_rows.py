"""Which rows are one line at different times, and which are different lines.

A table without an `end` column is a log: a row holds until a later row for the same line. A table with
one holds spans: on any date, the BOM is the rows whose span covers it. Either way, two rows of one pair
that hold at once are two lines, and the second is given the position `#2`.

The result is a list of edits: entries that each take effect on their `start`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import timedelta
from operator import attrgetter

from ecstore.errors import InputError
from ecstore.exchange.boms.entries import Entry, Note
from ecstore.exchange.boms.line_matching import SECOND_LINE
from ecstore.exchange.columns.cell_values import OPEN
from ecstore.values.fields import REMOVED

_DAY = timedelta(1)
_line = attrgetter("parent", "part", "position")
_line_in_change = attrgetter("parent", "part", "position", "change", "start")


def from_log(lines: list[Entry], notes: list[Note]) -> list[Entry]:
    """The edits of one table without ends."""
    if len(set(map(hash, map(_line_in_change, lines)))) == len(lines):  # the usual case, found cheaply
        return lines
    counts = Counter(map(_line_in_change, lines))
    repeated = {key[:3] for key, count in counts.items() if count > 1}
    placed: dict[int, Entry] = {}
    for rows in _by_line(entry for entry in lines if _line(entry) in repeated):
        changes = defaultdict(list)
        for entry in rows:
            changes[entry.change, entry.start].append(entry)
        most: list[Entry] = []
        for together in changes.values():
            _check_together(together, most)
            most = together
            for number, entry in enumerate(together[1:], 2):
                placed[entry.row] = entry._replace(position=f"#{number}")
                notes.append((entry, SECOND_LINE))
    return [placed.get(entry.row, entry) for entry in lines]


def from_spans(entries: list[Entry], notes: list[Note]) -> list[Entry]:
    """The edits of every table with ends: each row on its first day, and its undoing after its last."""
    for entry in entries:
        if entry.end < entry.start:
            raise InputError(
                f"{entry.where}: it ends on {entry.end}, before it takes effect on {entry.start}; "
                "correct the dates"
            )
    edits: list[Entry] = []
    for rows in _by_line(entries, "quantity"):
        for number, track in enumerate(_tracks(rows, notes), 1):
            if number > 1:
                track = [entry._replace(position=f"#{number}") for entry in track]
            edits += _edits(track, notes)
    return edits


def _by_line(entries: Iterable[Entry], *order: str) -> list[list[Entry]]:
    key = attrgetter("start", "end", *order)
    lines = defaultdict(list)
    for entry in entries:
        lines[_line(entry)].append(entry)
    return [sorted(rows, key=key) for rows in lines.values()]


def _check_together(together: list[Entry], before: list[Entry]) -> None:
    first, last = together[0], together[-1]
    if len(together) < len(before):
        raise _which_line(last, before)
    if len(together) == 1:
        return
    clash = f"{last.where}: {last.subject} is also on row {first.row}"
    if last.position:
        raise InputError(f"{clash}, at the same position {last.position}; delete one or change its position")
    if len(together) > len(before) and len({entry.quantity == REMOVED for entry in together}) > 1:
        raise InputError(f"{clash}, and one change cannot both remove and set it; delete one of the rows")


def _which_line(entry: Entry, candidates: list[Entry]) -> InputError:
    return InputError(
        f"{entry.where}: {entry.subject} could be the line of row {candidates[0].row} or of row "
        f"{candidates[1].row}; add a position column to tell them apart"
    )


def _tracks(rows: list[Entry], notes: list[Note]) -> list[list[Entry]]:
    """Deal the rows of one pair out into tracks, each of them one line through time."""
    tracks = [[rows[0]]]
    for entry in rows[1:]:
        track = _track_for(entry, tracks)
        if track is None:
            tracks.append([entry])
            notes.append((entry, SECOND_LINE))
        else:
            track.append(entry)
    return tracks


def _track_for(entry: Entry, tracks: list[list[Entry]]) -> list[Entry] | None:
    if entry.quantity == REMOVED:
        live = [track for track in tracks if track[-1].end >= entry.start and track[-1].quantity != REMOVED]
        if len(live) > 1:
            raise _which_line(entry, [track[-1] for track in live])
        if live and entry.end < live[0][-1].end:
            raise _overlap(entry, live[0][-1])
        return (live or tracks)[0]
    free = [track for track in tracks if _gives_way(track[-1], entry)]
    if free:  # best is a row that ended the day before, then one that ends on the day
        return min(free, key=lambda track: {1: 0, 0: 1}.get((entry.start - track[-1].end).days, 2))
    holder = tracks[0][-1]
    if entry.parent and not entry.position and holder.file == entry.file:
        return None
    if holder.start < entry.start and holder.end == entry.end == OPEN:
        return tracks[0]
    raise _overlap(entry, holder)


def _gives_way(earlier: Entry, later: Entry) -> bool:
    if earlier.quantity == REMOVED:
        return True
    return earlier.end <= later.start and (earlier.start, earlier.end) != (later.start, later.end)


def _overlap(entry: Entry, other: Entry) -> InputError:
    return InputError(
        f"{entry.where}: {entry.subject} is already given for {entry.start} by {other.where}; "
        "end one row before the other starts"
    )


def _edits(track: list[Entry], notes: list[Note]) -> Iterable[Entry]:
    for entry, following in zip(track, [*track[1:], None], strict=True):
        if following and following.start == entry.start:
            notes.append((entry, "never in force, as the next row for it starts on the same day"))
            continue
        yield entry
        if entry.end == OPEN or entry.quantity == REMOVED:
            continue
        succeeded = following if following and following.start <= entry.end + _DAY else None
        ended = entry._replace(change="", start=entry.end + _DAY, reason="", author="")
        if not entry.parent:
            kept = (succeeded and succeeded.fields) or {}
            if cleared := {name: "" for name in entry.fields or {} if name not in kept}:
                yield ended._replace(start=succeeded.start if succeeded else ended.start, fields=cleared)
        elif not succeeded:
            yield ended._replace(quantity=REMOVED, fields=None)
