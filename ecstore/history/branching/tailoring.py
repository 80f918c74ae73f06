"""Keeping an order's tailoring when it is generated again.

Three ways: the last result is the base, the branch as tailored is ours, and the new result is theirs.
A subassembly that is specified differently has another number, so its tailoring follows it by the places above it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ecstore.deltas import Delta, Part, Place, Subject, settings
from ecstore.events import FOREVER
from ecstore.generation.kinship import Kinship
from ecstore.generation.language.model import Include
from ecstore.generation.running.results import OF_THE_ITEM_ALONE, Generated, structure_of
from ecstore.generation.running.structure import ResultStructure
from ecstore.history.branching.three_way import WHOLE_LINE, Reconciler
from ecstore.history.versions.traces import Point, Touch, Trace, Values, points, values_on
from ecstore.history.writing.settling import Wanted
from ecstore.history.writing.staging import Staging
from ecstore.projections.cell_precedence import depth_of
from ecstore.projections.level_order import reach
from ecstore.values.definitions import VARIANT_OF
from ecstore.values.fields import COMPONENT, REMOVED


class _Succession(NamedTuple):
    """The numbers at one path in the last result and the new, and likewise the keys of their lines."""

    old: str
    new: str
    lines: dict[Subject, Place]


class Tailoring:
    def __init__(
        self, staging: Staging, old: Generated, new: Generated, reconciler: Reconciler, today: int
    ) -> None:
        self._staging, self._reconciler, self._today = staging, reconciler, today
        self._base, self._theirs = _traces(old), _traces(new)
        was, now = structure_of(old), structure_of(new)
        self._successions = list(_successions(was, now))
        self._gone = was.variants.keys() - now.variants.keys() - {was.number}
        both = (*was.variants.items(), *now.variants.items())
        self._translated = {number for number, variant in both if variant.translated}
        self._whole = generated_items(old) | generated_items(new)
        parents = {subject.owner for subject in (*self._base, *self._theirs)} | {number for number, _ in both}
        self._held = defaultdict(list, self._edited(staging.tracer.traces(staging.lineage, parents)))

    @staticmethod
    def _edited(traces: dict[Subject, Trace]) -> dict[Subject, Trace]:
        return {
            subject: [it for it in trace if it.stated is None]
            for subject, trace in traces.items()
            if not (isinstance(subject, Place) and subject.in_definition)
        }

    def wanted(self) -> dict[Subject, Wanted]:
        """What the branch should show from today on. Conflicts are left with the reconciler."""
        tailored = [it for it in sorted(self._held.keys() | self._base.keys()) if any(self._edits(it))]
        moves, given_up = self._moves(tailored)
        wanted = {}
        for subject in sorted(self._base.keys() | self._theirs.keys() | set(tailored)):
            was, now = self._over(self._base, subject), self._over(self._theirs, subject)
            gone = subject.owner in self._gone
            if gone and subject in tailored and subject not in moves:
                if not self._gives_up(subject, f"{subject.owner} is no longer in the order"):
                    continue
            elif not gone and subject not in given_up and (subject not in moves or was == now):
                if was != now:
                    wanted[subject] = self._merged(subject, was, self._held[subject], now)
                continue
            if isinstance(subject, Place) or subject in given_up:
                wanted[subject] = self._merged(subject, self._held[subject], self._held[subject], now)
        for subject, targets in moves.items():
            for target in targets:
                sides = (self._over(self._base, subject), self._held[subject])
                was, ours = sides if isinstance(subject, Place) else map(_without_stock, sides)
                wanted[target] = self._merged(target, was, ours, self._over(self._theirs, target))
                self._staging.notes.append(f"the tailoring of {subject} is kept on {target}")
        still_used = self._still_used(wanted)
        return {subject: course for subject, course in wanted.items() if subject.owner not in still_used}

    def _moves(self, tailored: list[Subject]) -> tuple[dict[Subject, list[Subject]], set[Subject]]:
        """Where each tailored subject is in the new result, if that is elsewhere; and those that were given up."""
        predecessors = Counter(it.new for it in self._successions)
        moves: dict[Subject, list[Subject]] = {}
        given_up = set()
        for old, new, lines in self._successions:
            for subject in (it for it in tailored if it.owner == old):
                target = lines.get(subject) or (
                    subject._replace(parent=new) if isinstance(subject, Place) else Part(new)
                )
                if isinstance(subject, Part) and self._translated & {old, new}:
                    continue  # a real part's data is its own
                shared = predecessors[new] > 1 and self._gives_up(
                    subject, f"{new} is now also used elsewhere"
                )
                if target != subject or shared:
                    moves.setdefault(subject, []).extend([] if shared else [target])
                if shared and target == subject:
                    given_up.add(subject)
        return moves, given_up

    def _gives_up(self, subject: Subject, why: str) -> bool:
        """Name the tailoring in a conflict, and say whether that is resolved for the new result."""
        taken = []
        for point, was, ours in self._edits(subject):
            if isinstance(subject, Place):
                cells = [(WHOLE_LINE, *(self._reconciler.spelt(subject, it) for it in (was, ours)))]
            else:
                cells = [(name, was.get(name, ""), ours.get(name, "")) for name in was | ours]
            taken += [
                self._reconciler.takes_theirs(subject, name, point, before, after, why)
                for name, before, after in cells
                if before != after
            ]
        return all(taken)

    def _edits(self, subject: Subject) -> Iterator[tuple[Point, Values, Values]]:
        """Wherever the branch differs from the last result: the values of that, and of the branch."""
        sides = (self._over(self._base, subject), self._held[subject])
        for point in points([it for trace in sides for it in trace], self._today):
            was, ours = (values_on(subject, trace, point) for trace in sides)
            if was != ours:
                yield point, was, ours

    def _over(self, result: dict[Subject, Trace], subject: Subject) -> Trace:
        """What the branch inherits, under a result. A generated item inherits no line."""
        if isinstance(subject, Place) and subject.parent in self._whole:
            return result.get(subject, [])
        own = len(self._staging.lineage) - 1
        return [it for it in self._held[subject] if depth_of(it.at) < own] + result.get(subject, [])

    def _merged(self, subject: Subject, was: Trace, ours: Trace, now: Trace) -> Wanted:
        sides = (was, ours, now)
        return {
            point: self._reconciler.combined(subject, point, *(values_on(subject, it, point) for it in sides))
            for point in points([*was, *ours, *now, *self._staging.trace(subject)], self._today)
        }

    def _still_used(self, wanted: dict[Subject, Wanted]) -> set[str]:
        """The subassemblies that have left the result, but that a tailored line holds on to. They stay whole."""
        lines = {
            it: self._staging.trace(it)
            for it in self._staging.tracer.holding(self._gone)
            if not it.in_definition
        }
        courses = {it: self._merged(it, trace, trace, trace) for it, trace in lines.items()}
        courses |= {
            it: course
            for it, course in wanted.items()
            if isinstance(it, Place) and it.parent not in self._gone
        }
        uses = {
            (it.parent, line[COMPONENT]) for it, course in courses.items() for line in course.values() if line
        }
        uses = {(parent, part) for parent, part in uses if part in self._gone}
        kept = [part for parent, part in uses if parent not in self._gone]
        return set(reach(kept, lambda above: [part for parent, part in uses if parent == above]))


def generated_items(result: Generated) -> set[str]:
    """Those that an order has under their family's own number."""
    return {part for part, cells in result.delta(result.item).parts if cells.get(VARIANT_OF) == part}


def _successions(old: ResultStructure, new: ResultStructure) -> Iterator[_Succession]:
    def lines(result: ResultStructure, number: str) -> dict[str, Place]:
        parent = result.root.item if number == result.number else number
        links = zip(result.links[number], result.steps(number), strict=False)
        return {
            link.include.segment: result.family.contents.place_of(Place(parent, below, line.position))
            for (below, link), (_, line, _) in links
        }

    def includes(result: ResultStructure, number: str) -> tuple[str, list[Include]]:
        return result.variants[number].item, [link.include for _, link in result.links[number]]

    waiting, kinship = [(old.number, new.number)], Kinship(old.family, new.family)
    for was, now in waiting:
        before, after = lines(old, was), lines(new, now)
        pairs = kinship.includes(*includes(old, was), *includes(new, now))
        keys: dict[Subject, Place] = {before[one]: after[other] for one, other in pairs.items()}
        yield _Succession(*((old.root.item, new.root.item) if was == old.number else (was, now)), keys)
        for segment, successor in pairs.items():
            one, other = old.below(was, segment), new.below(now, successor)
            if one in old.variants and other in new.variants and (one, other) not in waiting:
                waiting.append((one, other))


def _traces(result: Generated) -> dict[Subject, Trace]:
    """A result as if it were one change that outranks all others, and that names the part of each line."""
    shown = Delta(*result.delta(result.item))
    placed = structure_of(result).family.contents.placed(shown)
    lines = [
        it
        if it.component == named.component or it.quantity == REMOVED
        else it._replace(fields=(it.fields or {}) | {COMPONENT: named.component})
        for it, named in zip(placed.lines, shown.lines, strict=True)
    ]
    edits = settings(placed._replace(lines=lines))
    return {subject: [Touch(1 << 80, 1, FOREVER, None, *setting)] for subject, setting in edits}


def _without_stock(trace: Trace) -> Trace:
    return [
        it._replace(
            fields={name: text for name, text in (it.fields or {}).items() if name not in OF_THE_ITEM_ALONE}
        )
        for it in trace
    ]
