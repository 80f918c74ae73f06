"""Keeping the derived data in step with the log: index runs and pivots."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from ecstore import pivots
from ecstore.errors import CycleError, DamagedError, InputError, StoreError
from ecstore.events import FOREVER, MAIN, Changed
from ecstore.history.log import index, keys
from ecstore.history.versions import visibility
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut, Layer, Pivot
from ecstore.storage.pages import Lost, Outdated, fetch
from ecstore.storage.stacks import PAGES

Progress = Callable[[int, int], None]


class PivotInfo(NamedTuple):
    """A stored pivot: the version that it holds, its size and its condition."""

    branch: str
    as_of: date
    position: int  # the last event that it knows of
    size: int  # in bytes, counting pages that it shares with other pivots
    sound: bool  # whether all of it is there and passes its checksums


def after_write(replay: Replay, amended: Iterable[tuple[str, int]], progress: Progress | None) -> None:
    """Most writes leave nothing to do. `amended` gives the branch and day of changes withdrawn or moved."""
    journal = replay.journal
    if journal.index.due(journal.head):
        since = journal.index.end
        events = journal.events(range(since + 1, min(journal.head, since + index.TAIL_EVENTS) + 1))
        branches = {event.fact.branch for event in events if isinstance(event.fact, Changed)}
        branches.add(journal.event(journal.head).fact.branch)
        journal.index.flush(journal.head, journal.hash, journal.recorded)
        for branch in sorted(branches):
            if branch == MAIN:
                replay.release_memory()  # a pivot held in memory must not pass for a stored one
            _fill(replay, branch, since, progress)
    for branch, day in amended:
        for as_of in sorted({day, date.today().toordinal()}):
            _write_if_due(replay, on_day(lineage(journal, branch, journal.head), as_of))


def create(replay: Replay, cut: Cut) -> PivotInfo | None:
    """None if the cut holds no change."""
    try:
        while (pivot := replay.pivot_of(cut[: pivots.DEEPEST])).weight and not pivot.save():
            pass  # a rebuild came between
    except CycleError:
        raise InputError(
            "no pivot can be made for that date: pivots leave out temporary changes, "
            "and one of them is all that prevents a cycle then; choose another date"
        ) from None
    if not pivot.weight:
        return None
    return _described(replay, pivot, replay.journal.database.derived_sizes(PAGES), {})


def rebuild(replay: Replay, progress: Progress | None, *, fresh: bool = False) -> None:
    """Throw away everything derived and make it again. A damaged log stops this before anything is dropped.

    `fresh` says that the journal has only just read whatever it holds.
    """
    journal = replay.journal
    if journal.index.runs or not fresh:
        journal.reload([])
    if journal.head:
        journal.index.flush(journal.head, journal.hash, journal.recorded, {pivots.EDITION: os.urandom(8)})
    else:
        journal.database.put_derived({}, [""])
    replay.forget_pivots()
    for branch in branch_names(replay):
        _fill(replay, branch, 0, progress)


def renew(replay: Replay) -> None:
    """Rebuild, saying why this takes a while. A store that cannot be written to still answers."""
    import logging

    warn = logging.getLogger("ecstore").warning
    warn(
        "An earlier release made this store's index and pivots. They are being made again, once; the log stays as it is"
    )
    try:
        with replay.current():
            rebuild(replay, None, fresh=True)
    except DamagedError:
        raise
    except StoreError as error:
        warn(
            f"They cannot be stored, so each command is slow until someone who can write opens the store: {error}"
        )


def branch_names(replay: Replay) -> list[str]:
    """Parents come before their children."""
    journal = replay.journal
    return [MAIN, *(event.fact.branch for event in journal.filed(keys.BRANCHES, journal.head))]


def stored_marks(replay: Replay) -> Iterable[tuple[pivots.Mark, Cut]]:
    journal = replay.journal
    present = {key.split("/")[1] for key in journal.database.derived_keys(pivots.HEADS)}
    for branch in branch_names(replay):
        if branch.encode().hex() in present:
            family = lineage(journal, branch, journal.head)
            for mark in sorted(pivots.marks(journal.database, branch)):
                if len(mark.reach) == len(family) and mark.reach[-1][1]:
                    yield mark, family


def listed(replay: Replay) -> list[PivotInfo]:
    sizes = replay.journal.database.derived_sizes(PAGES)
    checked: dict[str, bool] = {}
    found = []
    for mark, family in stored_marks(replay):
        try:
            found.append(_described(replay, replay.load(mark, family), sizes, checked))
        except Outdated:
            continue
        except Lost:
            known, day = mark.reach[-1]
            found.append(PivotInfo(family[-1].branch, date.fromordinal(day), known, 0, False))
    return found


def _described(replay: Replay, pivot: Pivot, sizes: dict[str, int], checked: dict[str, bool]) -> PivotInfo:
    pages = pivot.page_names()
    for name in pages - checked.keys():
        try:
            checked[name] = bool(fetch(replay.journal.database, name))
        except Lost:
            checked[name] = False
    branch, known, day = pivot.cut[-1]
    size = sum(sizes.get(name, 0) for name in pages)
    return PivotInfo(branch, date.fromordinal(day), known, size, all(checked[name] for name in pages))


def _fill(replay: Replay, branch: str, since: int, progress: Progress | None) -> None:
    """Write the pivots that the changes after position `since` have made due, oldest first."""
    journal = replay.journal
    own = Layer(branch, journal.head, FOREVER)
    if branch != MAIN:
        changes = visibility.layer_beyond(journal, own, Layer(branch, 0, 0))
        if sum(weight for _, _, weight in changes) < pivots.SPACING:
            return
    recent = list(visibility.layer_beyond(journal, own, Layer(branch, since, FOREVER)))
    points = list(pivots.checkpoints(recent))
    points.append((journal.head, date.today().toordinal()))
    for done, (known, day) in enumerate(points):
        _write_if_due(replay, on_day(lineage(journal, branch, known), day))
        if progress:
            progress(done + 1, len(points))


def _write_if_due(replay: Replay, cut: Cut) -> None:
    if len(cut) > pivots.DEEPEST:
        return
    start = replay.best_pivot(cut)
    # A branch earns a pivot by its own changes, never by what main has yet to store.
    inner = start.cut if len(cut) == 1 else (cut[0], *start.cut[1:])
    if sum(weight for _, weight in visibility.beyond(replay.journal, cut, inner)) >= pivots.SPACING:
        with suppress(CycleError):  # see `create`
            replay.pivot_of(cut).save()
