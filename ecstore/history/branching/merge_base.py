"""What two branches have both seen, by any route, and so the base from which they are compared.

A branch sees a change by inheriting it, or because a merge or a pick brought it: directly, or through other
branches. Being brought counts even where the change was given no copy, or its copy was later undone, which is
why what was resolved or reverted stays so.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from ecstore.deltas import Place, Subject
from ecstore.events import FOREVER, MAIN, Changed, Merged, Picked
from ecstore.history.branching.three_way import UNKNOWN
from ecstore.history.log import keys
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.lineage import lineage
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.traces import Point, Touch, Trace, Tracer, Values
from ecstore.pivots import Cut, Layer


class Arrival(NamedTuple):
    """A merge or a pick that brought a change to a branch."""

    position: int
    branch: str
    day: int  # from which it did


class Travels:
    """Where changes have been brought."""

    def __init__(self, tracer: Tracer) -> None:
        self.tracer, self._journal = tracer, tracer.journal
        self.arrivals, self.original = cache(self._arrivals), cache(self._original)
        self.source, self._departures = cache(self._source), cache(self._merges_from)
        self.since = cache(self._since)

    def _since(self, position: int, cut: Cut) -> int | None:
        """The day from which a branch has seen a change or its original, with 0 for always. None if it has not."""
        layers = {layer.branch: layer for layer in cut}
        days = []
        for change in {position, self.original(position)}:
            fact = self._journal.fact(change, Changed)
            if (layer := layers.get(fact.branch)) and change <= layer.known:
                day = (
                    visibility.amended(self._journal, fact.branch, layer.known).get(change) or fact.effective
                )
                days += [0] if day <= layer.day else []
            for at, branch, day in self.arrivals(change):
                if (
                    (layer := layers.get(branch))
                    and at <= layer.known
                    and max(day, fact.effective) <= layer.day
                ):
                    days.append(day)
        return min(days, default=None)

    def _original(self, position: int) -> int:
        origin = self._journal.fact(position, Changed).origin
        return lookup.change_event(self._journal, origin, self._journal.head).position if origin else position

    def _arrivals(self, change: int) -> list[Arrival]:
        found: dict[int, Arrival] = {}
        waiting = self._taking(change)
        while waiting:
            arrival = waiting.pop()
            if arrival.position in found and found[arrival.position].day <= arrival.day:
                continue
            found[arrival.position] = arrival
            onward = [it for copy in self._copies(arrival.position, change) for it in self._taking(copy)]
            onward += [
                it
                for it in self._departures(arrival.branch)
                if any(
                    layer.branch == arrival.branch and arrival.position <= layer.known
                    for layer in self.source(it.position)
                )
            ]
            waiting += [it._replace(day=max(it.day, arrival.day)) for it in onward]
        return list(found.values())

    def _taking(self, change: int) -> list[Arrival]:
        """The merges and picks that name it."""
        filed = (self._journal.index.get(f"{key}{change}") for key in (keys.MERGED, keys.PICKED))
        return [Arrival(at, branch, self._first_day(at)) for some in filed for at, branch in some]

    def _merges_from(self, branch: str) -> set[Arrival]:
        """Main's changes are never merged, as every branch inherits from it."""
        own = (
            ()
            if branch == MAIN
            else visibility.recorded_on(self._journal, Layer(branch, self._journal.head, FOREVER))
        )
        merges = {it for change in own for it in self._journal.index.get(f"{keys.MERGED}{change}")}
        return {Arrival(at, into, self._first_day(at)) for at, into in merges}

    def _written(self, at: int) -> dict[int, Changed]:
        fact = self._journal.event(at).fact
        assert isinstance(fact, Merged | Picked)
        events = self._journal.events(range(at - fact.written, at))
        return {it.position: it.fact for it in events if isinstance(it.fact, Changed)}

    def _copies(self, at: int, change: int) -> list[int]:
        id = self._journal.fact(self.original(change), Changed).id
        return [position for position, fact in self._written(at).items() if fact.origin == id]

    def _first_day(self, at: int) -> int:
        fact = self._journal.event(at).fact
        assert isinstance(fact, Merged | Picked)
        return fact.effective or evident_day(self._written(at).values())

    def _source(self, at: int) -> Cut:
        """What the branch that a merge or a pick took from saw then."""
        fact = self._journal.event(at).fact
        assert isinstance(fact, Merged | Picked)
        branch = fact.source if isinstance(fact, Merged) else self._journal.fact(fact.change, Changed).branch
        return lineage(self._journal, branch, at - 1)


def evident_day(written: Iterable[Changed]) -> int:
    """A merge's date, as far as its copies show it."""
    return min((it.effective for it in written if it.origin), default=0)


def shared(one: Cut, other: Cut) -> Cut:
    """As much of their common ancestors as both branches inherit."""
    pairs = zip(one, other, strict=False)
    return tuple(
        Layer(a.branch, min(a.known, b.known), min(a.day, b.day)) for a, b in pairs if a.branch == b.branch
    )


class _Candidate(NamedTuple):
    """One subject at one meeting, with only what both branches have seen."""

    met: tuple[int, bool]  # when. What is inherited up to a merge comes just after it
    cut: Cut
    trace: Trace
    course: Course


class Base:
    """The latest state of one subject that two branches have both seen.

    Each meeting offers one: what they inherit in common, and the source of each merge or pick that carried the
    subject. For each cell, a meeting gives way to a later one that had seen all its edits. Several remain only if the
    branches met by separate routes, and where those disagree the base is unknown, so any difference is a conflict.
    """

    def __init__(self, travels: Travels, subject: Subject, ours: Cut, theirs: Cut, inherited: Cut) -> None:
        self._travels, self._subject = travels, subject
        tracer = travels.tracer
        changes = {it.position for cut in (ours, theirs) for it in tracer.trace(cut, subject)}
        changes |= self._withdrawn(ours, theirs)
        originals = changes | set(map(travels.original, changes))
        common = tracer.trace(inherited, subject)
        self._candidates = [self._candidate((inherited[-1].known, True), inherited, common)]
        for at in sorted({it.position for change in originals for it in travels.arrivals(change)}):
            cut = travels.source(at)
            common_then = shared(cut, inherited)
            if carried := self._carried(cut, common_then, (ours, theirs)):
                trace = tracer.trace(common_then, subject) + carried
                self._candidates.append(self._candidate((at, False), cut, trace))
        self._latest = cache(self._undominated)

    @property
    def touches(self) -> Trace:
        """Wherever the base may turn."""
        return [touch for it in self._candidates for touch in it.trace]

    def values(self, point: Point) -> Values:
        """A cell on which the bases disagree has the value UNKNOWN."""
        held = [it.course.values(point) for it in self._candidates]
        base = {}
        for field in {field for values in held for field in values}:
            first, *others = {held[number].get(field, "") for number in self._latest(field)}
            base[field] = UNKNOWN if others else first
        if isinstance(self._subject, Place) and not base.get("quantity"):
            return {}
        return {field: value for field, value in base.items() if value}

    def _carried(self, source: Cut, inherited: Cut, sides: Iterable[Cut]) -> Trace:
        """What a source had beyond the inherited, from the day on which both sides have seen it."""
        tracer, carried = self._travels.tracer, []
        held = {it.position for it in tracer.trace(inherited, self._subject)}
        for touch in tracer.trace(source, self._subject):
            days = [self._travels.since(touch.position, side) for side in sides]
            if touch.position in held or None in days:
                continue
            if (first := max(touch.first, *filter(None, days), 0)) <= touch.last:
                carried.append(touch._replace(first=first))
        return carried

    def _withdrawn(self, *cuts: Cut) -> set[int]:
        """A change that a side has withdrawn is in no trace, but may have been to a meeting."""
        tracer = self._travels.tracer
        branches = {layer.branch for cut in cuts for layer in cut}
        return {
            it.at for it in tracer.ever(self._subject) if tracer.journal.event(it.at).fact.branch in branches
        }

    def _candidate(self, met: tuple[int, bool], cut: Cut, trace: Trace) -> _Candidate:
        return _Candidate(met, cut, trace, Course(self._travels.tracer, self._subject, trace))

    def _undominated(self, field: str) -> list[int]:
        """Whether a line is there bears on all its cells."""

        def bears(touch: Touch) -> bool:
            return touch.quantity is not None or field in touch.cells(self._subject).values

        def has_seen(one: _Candidate, other: _Candidate) -> bool:
            since = self._travels.since
            return all(since(it.position, one.cut) is not None for it in other.course.touches if bears(it))

        return [
            number
            for number, it in enumerate(self._candidates)
            if not any(
                has_seen(other, it) and (other.met > it.met or not has_seen(it, other))
                for other in self._candidates
                if other is not it
            )
        ] or [len(self._candidates) - 1]
