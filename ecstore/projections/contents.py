"""What a Version holds, as the rest of ecstore reads it. None of this is public."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol
from weakref import proxy

from ecstore.changes import Change
from ecstore.deltas import Delta, LineEdit, Place
from ecstore.errors import NotFoundError
from ecstore.events import FOREVER
from ecstore.projections.cell_precedence import Entry
from ecstore.projections.generic_bom import GenericBom
from ecstore.projections.level_order import reach
from ecstore.projections.lines import Line, Step, lines_of, lines_to
from ecstore.projections.places import born_as, labels
from ecstore.projections.quantities import Decimals
from ecstore.projections.redline import Difference
from ecstore.projections.renumbered import renumbered, renumbered_delta
from ecstore.projections.sourcing import kept, makers_numbers
from ecstore.projections.state import State
from ecstore.projections.totals.matrix import Matrix
from ecstore.values import fields
from ecstore.values.fields import COMPONENT, UNIFIED
from ecstore.values.identifications import GENERATED
from ecstore.values.renumbering import Renumbering
from ecstore.wording import some

if TYPE_CHECKING:
    from ecstore.projections.phases import Phases, Timed


Span = tuple[int, int, Delta]
"""Edits, with their first and last day."""


class Period(NamedTuple):
    """Days on which every family stays the same."""

    first: int
    last: int
    contents: "Contents"


class Past(Protocol):
    """What a version asks of the history that it was built from."""

    def require(self, part: str) -> None:
        """Refuse a part that no change had named by then."""

    def first_number(self, name: str) -> str:
        """Of the part that has this number on some date. Any other name is itself."""

    def has_aliases(self) -> bool:
        """Whether any change, on any branch or day, renames or unifies a part."""

    def numbers_of(self, first: str) -> Sequence[str]:
        """Every number that a part has been given, on any date or branch."""

    def numbered(self, numbers: Renumbering) -> "Past":
        """The same, giving states and edits under other numbers."""

    def changes(self, positions: Iterable[int]) -> dict[int, Change]: ...

    def phases(self, first: int, last: int) -> "Phases":
        """The same branch, known-at and serial, over a range of days."""

    def timed(self, first: int, last: int) -> "list[Timed]":
        """The changes that come or go in a range of days."""

    def derived(self, key: str) -> Any:
        """What `keep` has stored, or None."""

    def keep(self, key: str, packed: bytes) -> None:
        """Store derived data, if the store can take it now. Of keys that differ in their last step, few are kept."""

    def may_loop(self) -> bool:
        """Whether N may hold a cycle, as it can half-way through one write, such as at a change inside a merge."""

    def has_definitions(self) -> bool:
        """Whether any change, on any branch or day, defines a generic item."""

    def on(self, day: int) -> "tuple[State, Past]":
        """The same branch, known-at and serial, on another day."""

    def extended(self, delta: Delta, spans: Sequence[Span]) -> "tuple[State, Past]":
        """The same version, with edits on top that are in no change. Over a range of days, `spans` stand for them.

        They name parts by their first numbers.
        """

    def lasting(self) -> State | None:
        """The same version as it would be without its deviations, or None if it has none."""

    def has_serials(self) -> bool:
        """Whether any change, on any branch or day, is for some serials."""

    def for_some_serials(self, parts: Iterable[str] | None) -> list[Change]:
        """The changes in force that a version without a serial leaves out, or at least those that name these parts."""


class Identity(NamedTuple):
    """Two versions of one store with the same identity hold the same."""

    branch: str
    as_of: date
    position: int
    serial: str | None
    extensions: tuple[str, ...] = ()  # the labels of the edits on top that are in no change


class Reading:
    """A state, with N as a matrix and the generic BOM over it."""

    def __init__(self, state: State, larger: Callable[[], Matrix] | None = None) -> None:
        self.state = state
        self.matrix = Matrix(state, larger)
        self.generic = GenericBom(state)


class Contents:
    """One version. Ask `near` about a few parts, and `state`, `matrix` and `generic` about many.

    Both give the same answers. With `whole`, the state given is one that reads each part's own history, and `whole`
    makes the one that is quick in bulk. Once it has, that answers for both.
    """

    def __init__(
        self, state: State, past: Past, identity: Identity, whole: Callable[[], State] | None = None
    ) -> None:
        self._whole = whole
        self.near = Reading(state, whole and partial(_matrix_of, proxy(self)))
        self.past = past
        self.identity = identity
        self.derived: dict[object, Any] = {}  # what other modules have worked out from this version

    def opened(self) -> Reading:
        """The whole version."""
        if whole := self._whole:
            self.near, self._whole = Reading(whole()), None
        return self.near

    @property
    def state(self) -> State:
        return self.opened().state

    @property
    def matrix(self) -> Matrix:
        return self.opened().matrix

    @property
    def generic(self) -> GenericBom:
        return self.opened().generic

    def renamed(self, name: str) -> str:
        """This version's number for a part that is named by any of its numbers."""
        numbers = self.near.state.numbers
        return name if name in numbers.back.numbers else numbers(self.past.first_number(name))

    def number(self, name: str) -> str:
        """The same, and for a duplicate that has been unified, that of the part that is kept."""
        return kept(self.near.state, self.renamed(name))

    def named(self, part: str) -> str:
        """As `number`. Raises NotFoundError if no change had named the part by then."""
        part = self.number(fields.name(part))
        if not self.near.state.structure.column(part):
            self.past.require(self.near.state.numbers.back(part))
        return part

    def known(self, part: str) -> str:
        """As `named`, but a name that is no part's may be a maker's number for one."""
        try:
            return self.named(part)
        except NotFoundError:
            parts = sorted(self.makers_numbers.get(fields.name(part).casefold(), ()))
            if not parts:
                raise
        if len(parts) > 1:
            raise NotFoundError(f"{part} is a maker's number of several parts; name one of {some(parts)}")
        return parts[0]

    @cached_property
    def makers_numbers(self) -> dict[str, set[str]]:
        return makers_numbers(self.state)

    def numbered_as(self, numbers: Renumbering) -> "Contents":
        """The same version with its parts under other numbers, such as those of one that it is compared with."""
        if numbers.numbers == self.near.state.numbers.numbers:
            return self
        whole = self._whole and (lambda: renumbered(self.state, numbers))
        return Contents(
            renumbered(self.near.state, numbers), self.past.numbered(numbers), self.identity, whole
        )

    def counted_as(self, part: str) -> str:
        """As `known`, but a generated number that is not on record stands for its item."""
        try:
            return self.known(part)
        except NotFoundError:
            with suppress(NotFoundError):
                if generated := GENERATED.fullmatch(fields.name(part)):
                    return self.known(generated[1])
            raise

    def all_known(self, parts: Iterable[str]) -> list[str]:
        """As `known`, for each part once. A bare string is one part."""
        return list(dict.fromkeys(map(self.known, [parts] if isinstance(parts, str) else parts)))

    def known_to_either(self, other: "Contents", part: str) -> str:
        """As `known`, by whichever version knows more. Both have the same numbers."""
        return (self if self.identity.position > other.identity.position else other).known(part)

    def numbers(self) -> set[str]:
        """Every part in this version."""
        return (self.state.part_data.parts() - self.unlisted) | self.state.levels.whole().keys()

    @property
    def unlisted(self) -> set[str]:
        """What has cells in the PDF and is no part: functions, and duplicates that have been unified."""
        return self.generic.functions.union(self.state.part_data.values(UNIFIED))

    def vector(self, field: str, parts: Iterable[str] | None = None) -> dict[str, Decimal]:
        """A numeric field of the PDF, for these parts or for all."""
        data = (self if parts is None else self.near).state.part_data
        if field not in data.fields:
            return {}
        cells = data.vector(field) if parts is None else {part: data.cell(part, field) for part in parts}
        decimals = Decimals()
        return {part: decimals[written] for part, (written, _) in cells.items() if written}

    def differences(
        self, later: "Contents", within: Collection[str] | None = None, *, levels: bool = True
    ) -> Iterator[Difference]:
        """The redline from this version to another, perhaps for some parts only."""
        from ecstore.projections.diff import differences  # a plain query does not need it

        return differences(self.state, later.state, within, levels=levels)

    def under(self, part: str) -> set[str]:
        """A part, and all that its BOM may depend on, through the definitions of families too."""
        found = set(self.matrix.below([part]).parts)
        if generic := found & self.generic.items:
            found.update(reach(generic, self.generic.needs))
        return found

    def edited(self, later: "Contents") -> set[str]:
        """The parts whose own lines or data differ between this version and another."""
        return {row.parent or row.part for row in self.differences(later, levels=False)}

    def products(self, later: "Contents", part: str | None) -> list[str]:
        """The part, or else the final products, in either version, above what differs between them."""
        if part is not None:
            return [self.known_to_either(later, part)]
        edited = self.edited(later)
        return sorted(
            {
                top
                for matrix in (self.matrix, later.matrix)
                for top, parents in reach(edited, matrix.row).items()
                if not parents and matrix.column(top)
            }
        )

    def extended(self, delta: Delta, label: str, spans: Sequence[Span] = ()) -> "Contents":
        """The same, with edits on top that are in no change. The label tells them from other such edits."""
        first = self.state.numbers.back
        state, past = self.past.extended(
            renumbered_delta(self.placed(delta), first),
            [(start, end, renumbered_delta(it, first)) for start, end, it in spans],
        )
        return Contents(state, past, self.identity._replace(extensions=(*self.identity.extensions, label)))

    def lasting(self) -> "Contents":
        """Without the deviations in force. It is for reading lines and data, and for nothing else."""
        state = self.past.lasting()
        return (
            self
            if state is None
            else Contents(state, self.past, self.identity._replace(extensions=("lasting",)))
        )

    def place_of(self, line: Place) -> Place:
        """The place that a line of this name has, or that a new one would get."""
        structure, parent = self.state.structure, line.parent
        if not structure.renamed(parent):
            return line
        for key, label in labels(structure.places(parent), structure.first).items():
            if label == (line.component, line.position):
                return Place(parent, *key)
        return next(it for it in born_as(line) if COMPONENT not in (structure.place(*it).cells or ()))

    def placed(self, delta: Delta) -> Delta:
        """Edits that name lines as they are shown, as edits of places."""
        lines = [LineEdit(*self.place_of(Place(*it[:3])), it.quantity, it.fields) for it in delta.lines]
        return delta._replace(lines=lines)

    def phases(self, first: int, last: int) -> "Phases":
        """The BOMs over a range of days, as scheduled changes phase in."""
        return self.past.phases(max(1, first), last)

    def periods(self, days: tuple[int, int] | None) -> list[Period]:
        """Those that some days fall in, with the first and the last left open. Without days, this one version."""
        if days is None or not self.past.has_definitions():
            return [Period(0, FOREVER, self)]
        (first, last), opened = days, dict[int, Contents]()
        changes, waiting = self.past.timed(first, last), {first}
        while waiting:
            for day in waiting:
                opened[day] = Contents(
                    *self.past.on(day), self.identity._replace(as_of=date.fromordinal(day))
                )
            bearing = [
                it for it in changes if any(opened[day].generic.is_shaped_by(it.delta) for day in waiting)
            ]
            waiting = {
                day for it in bearing for day in (it.first, it.last + 1) if first < day <= last
            } - opened.keys()
        starts = sorted(opened)
        ends = [*(day - 1 for day in starts[1:]), FOREVER]
        return [
            Period(day if day > first else 0, end, opened[day]) for day, end in zip(starts, ends, strict=True)
        ]

    def lines_of(self, parent: str) -> list[Line]:
        """A part's own lines, in order of position."""
        return lines_of(parent, self.near.state.structure.column(parent))

    def lines_to(self, component: str) -> list[Line]:
        """The lines that use a part, in order of parent."""
        return lines_to(component, self.near.state.structure.uses(component))

    def down(self, parent: str) -> list[Step]:
        """As `lines_of`, for a tree."""
        column = self.near.state.structure.column(parent)
        return [self._step(it.component, it, column[it.component]) for it in lines_of(parent, column)]

    def up(self, component: str) -> list[Step]:
        """As `lines_to`, for a tree."""
        uses = self.near.state.structure.uses(component)
        return [self._step(it.parent, it, uses[it.parent]) for it in lines_to(component, uses)]

    def _step(self, reached: str, line: Line, entries: dict[str, Entry]) -> Step:
        if line.quantity is None:
            return reached, line, None
        return reached, line, self.near.matrix.per_parent(line.parent, line.component, entries[line.position])


def _matrix_of(contents: Contents) -> Matrix:
    return contents.matrix
