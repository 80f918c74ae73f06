"""One version: N, PDF and LF for one branch, as-of date, known-at and serial."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import Any, Protocol

from ecstore.changes import Change
from ecstore.errors import InputError
from ecstore.events import Delta
from ecstore.projections.cells import POSITION_MASK, Entry
from ecstore.projections.diff import differences
from ecstore.projections.generic_bom import GenericBom, GenericUse
from ecstore.projections.level_order import level_order, reach
from ecstore.projections.lines import (
    Blame,
    Line,
    Step,
    Totals,
    TreeRow,
    line_of,
    position_order,
    totals_without,
    tree,
)
from ecstore.projections.phases import Phases
from ecstore.projections.quantities import Decimals
from ecstore.projections.redline import Difference
from ecstore.projections.state import State
from ecstore.projections.totals.matrix import Matrix
from ecstore.values import fields
from ecstore.values.exact import ONE, Number, taken, text
from ecstore.values.fields import DEFINITION, NUMERIC_FIELDS, PART_FIELDS, REMOVED

PartRecord = dict[str, Decimal | bool | str]


class Past(Protocol):
    """What a version asks of the history that it was built from."""

    def require(self, part: str) -> None:
        """Refuse a part that no change had named by then."""

    def changes(self, positions: Iterable[int]) -> dict[int, Change]: ...

    def phases(self, first: int, last: int) -> Phases:
        """The same branch, known-at and serial, over a range of days."""

    def extended(self, delta: Delta) -> "tuple[State, Past]":
        """The same version, with edits on top that are in no change."""

    def for_some_serials(self) -> list[Change]:
        """The changes in force that a version without a serial leaves out."""


class Version:
    """An immutable version. It reads from its store as it goes, so use it while the store is open.

    Asking about a part that the store has never heard of raises NotFoundError. A part that is known,
    but has no lines in this version, has an empty BOM.
    """

    def __init__(
        self, state: State, past: Past, *, branch: str, as_of: date, position: int, serial: str | None
    ) -> None:
        self._state = state
        self._past = past
        self._matrix = Matrix(state)
        self._generic = GenericBom(state)
        self._derived: dict[object, Any] = {}  # what other modules have worked out from this version
        self._identity = (branch, as_of, position, serial, "")

    @property
    def branch(self) -> str:
        return self._identity[0]

    @property
    def as_of(self) -> date:
        return self._identity[1]

    @property
    def position(self) -> int:
        """The last event known. Pass it as `known_at` to open this very version again."""
        return self._identity[2]

    @property
    def serial(self) -> str | None:
        return self._identity[3]

    def __repr__(self) -> str:
        return f"<Version {self}>"

    def __str__(self) -> str:
        unit = f", serial {self.serial}" if self.serial else ""
        return f"{self.branch} as of {self.as_of}{unit}, known at event {self.position}"

    def __contains__(self, part: str) -> bool:
        """Whether the part has data or is on a line in this version."""
        structure = self._state.structure
        return bool(structure.components(part) or self._state.part_data.cells(part) or structure.row(part))

    def bom(self, part: str) -> list[Line]:
        """The part's own lines: a column of N."""
        return [line for _, line, _ in self._down(self._known(part))]

    def where_used(self, part: str) -> list[Line]:
        """The lines that use the part: a row of N."""
        return [line for _, line, _ in self._up(self._known(part))]

    def bom_tree(self, part: str, levels: int | None = None) -> Iterator[TreeRow]:
        """The indented BOM, streamed. The root is not a row."""
        return self._tree(part, levels, upward=False)

    def where_used_tree(self, part: str, levels: int | None = None) -> Iterator[TreeRow]:
        """The indented where-used list, streamed."""
        return self._tree(part, levels, upward=True)

    def total_bom(self, part: str) -> Totals:
        """How many of each part go into one of this, at all levels: a column of T, less the part."""
        section = self._matrix.below([part := self._known(part)])
        vague = {component for _, component in section.as_required}
        figures = zip(section.parts, section.exploded({part: ONE}), strict=True)
        return totals_without(part, figures, self._matrix.below(vague).parts if vague else ())

    def total_where_used(self, part: str) -> Totals:
        """How many of this part go into one of each assembly above it: a row of T, less the part."""
        section = self._matrix.above([part := self._known(part)])
        vague = {parent for parent, _ in section.as_required}
        figures = zip(section.parts, section.imploded({part: ONE}), strict=True)
        return totals_without(part, figures, section.over(vague) if vague else ())

    def explode(self, vector: Mapping[str, Number | int | str]) -> dict[str, Number]:
        """T·V: how many of each part these quantities take, themselves included."""
        return self._matrix.explode(self._numeric(vector))

    def implode(self, vector: Mapping[str, Number | int | str]) -> dict[str, Number]:
        """V·T: a figure per part, such as a weight, accumulated into every assembly above."""
        return self._matrix.implode(self._numeric(vector))

    def lines(self) -> Iterator[Line]:
        """Every line, by parent."""
        for parent in sorted(self._state.structure.parents()):
            for _, line, _ in self._down(parent):
                yield line

    def matrix(self) -> Iterator[tuple[str, str, Number]]:
        """N by rows, as (component, parent, quantity). A pair whose lines are all "as required" has 0."""
        rows: dict[str, list[tuple[str, Number]]] = {}
        for parent in sorted(self._state.structure.parents()):
            for component, quantity in self._matrix.column(parent).items():
                rows.setdefault(component, []).append((parent, quantity))
        for component in sorted(rows):
            for parent, quantity in rows[component]:
                yield component, parent, quantity

    def level(self, part: str) -> int | None:
        """1 + the part's longest path from a final product, or None if it is on no line."""
        return self._state.levels.level(self._known(part)) or None

    def levels(self) -> dict[str, int]:
        """The level file, in level order and by part number within a level."""
        return {part: level for level, parts in self._state.levels.by_level().items() for part in parts}

    def part(self, part: str) -> PartRecord:
        """The fields that have a value. Standard numeric fields are Decimals, and `phantom` is True."""
        cells = self._state.part_data.cells(self._known(part))
        return {field: _typed(field, cells[field][0]) for field in _in_order(cells) if cells[field][0]}

    def parts(self, search: str = "") -> dict[str, PartRecord]:
        """Every part with its data, by number; with `search`, those whose number or data hold each word."""
        data = self._state.part_data
        records: dict[str, PartRecord] = {part: {} for part in sorted(self._numbers())}
        for field in _in_order(data.fields):
            for part, (value, _) in data.vector(field).items():
                if value:
                    records[part][field] = _typed(field, value)
        for word in search.casefold().split():
            records = {
                part: record
                for part, record in records.items()
                if any(
                    isinstance(value, str) and word in value.casefold() for value in (part, *record.values())
                )
            }
        return records

    def definition(self, item: str) -> str:
        """An item's generic definition as it was written, or empty text. A function is called `NAME()`."""
        return self._state.part_data.cell(item, DEFINITION)[0]

    def generic_items(self, *parts: str) -> list[str]:
        """The items that need a specification: all of them, or those among and under these parts."""
        items = self._generic.items
        return sorted(
            items.intersection(self._matrix.below([*map(fields.name, parts)]).parts)
            if items and parts
            else items
        )

    def generic_uses(self, part: str) -> list[GenericUse]:
        """The generic items that include, constrain or refer to a part, or anything that it goes into."""
        return self._generic.uses_above([self._known(part)])

    def blame(self, part: str) -> list[Blame]:
        """The change behind each of a part's lines and behind its own data: a row for each change involved."""
        part = self._known(part)
        stamps: list[tuple[Line | None, dict[str, int]]] = []
        for _, line, _ in self._down(part):
            _, since, _, cells = self._state.structure.entry(*line[:3])
            stamps.append(
                (line, {"quantity": since} | {field: (cells or {})[field][1] for field in line.fields})
            )
        own = self._state.part_data.cells(part)
        stamps.append(
            (
                None,
                {field: own[field][1] for field in (*_in_order(own), DEFINITION) if own.get(field, ("",))[0]},
            )
        )
        changes = self._past.changes(
            {at & POSITION_MASK for _, cells in stamps for at in cells.values()} - {0}
        )
        return [
            Blame(subject, tuple(field for field in cells if cells[field] == at), changes[at & POSITION_MASK])
            for subject, cells in stamps
            for at in dict.fromkeys(cells.values())
            if at & POSITION_MASK
        ]

    def diff(self, later: "Version", part: str | None = None) -> Iterator[Difference]:
        """The redline from this version to another: all of it, or what is under one part in either."""
        within = None
        if part is not None:
            part = (self if self.position > later.position else later)._known(part)
            within = {*self._matrix.below([part]).parts, *later._matrix.below([part]).parts}
        return differences(self._state, later._state, within)

    def diff_totals(self, later: "Version", part: str | None = None) -> Iterator[Difference]:
        """The net effect on a part's total BOM, or on that of every final product that the differences reach."""
        for product in self._products(later, part):
            before, after = (version._matrix.explode({product: ONE}) for version in (self, later))
            for below in sorted(before.keys() | after.keys()):
                if before.get(below) != after.get(below):
                    was, now = (text(totals[below]) if below in totals else "" for totals in (before, after))
                    yield Difference("total", product, below, "quantity", was, now)

    def serial_changes(self, *parts: str, upward: bool = False) -> list[Change]:
        """The changes in force that are limited to some serials, and so left out of a version without a serial.

        With parts, only those that bear on their BOMs, or with `upward` on their where-used lists.
        """
        changes = [] if self.serial else self._past.for_some_serials()
        if not (changes and parts):
            return changes
        reached = reach(map(fields.name, parts), self._generic.users if upward else self._generic.needs)
        return [
            change
            for change in changes
            if any(line[upward] in reached for line in change.lines)
            or not reached.keys().isdisjoint(change.parts)
        ]

    def _products(self, later: "Version", part: str | None) -> list[str]:
        """The part, or else the final products, in either version, above what differs between them."""
        if part is not None:
            return [(self if self.position > later.position else later)._known(part)]
        touched = {row.parent or row.part for row in differences(self._state, later._state, levels=False)}
        return sorted(
            {
                top
                for matrix in (self._matrix, later._matrix)
                for top, parents in reach(touched, matrix.row).items()
                if not parents and matrix.column(top)
            }
        )

    def _numbers(self) -> set[str]:
        """Every part in this version."""
        return (self._state.part_data.parts() - self._generic.functions) | self._state.levels.whole().keys()

    def _vector(self, field: str, parts: Iterable[str] | None = None) -> dict[str, Decimal]:
        """A numeric field of the PDF, for these parts or for all."""
        data = self._state.part_data
        if field not in data.fields:
            return {}
        cells = data.vector(field) if parts is None else {part: data.cell(part, field) for part in parts}
        decimals = Decimals()
        return {part: decimals[written] for part, (written, _) in cells.items() if written}

    def _extended(self, delta: Delta, label: str) -> "Version":
        state, past = self._past.extended(delta)
        version = Version(
            state, past, branch=self.branch, as_of=self.as_of, position=self.position, serial=self.serial
        )
        version._identity = (*self._identity[:4], f"{self._identity[4]} {label}")
        return version

    def _phases(self, first: int, last: int) -> Phases:
        return self._past.phases(max(1, first), last)

    def _numeric(self, vector: Mapping[str, Number | int | str]) -> dict[str, Number]:
        return {
            self._known(part): taken(value, f"the figure for {part}", signed=True)
            for part, value in vector.items()
        }

    def _all_known(self, parts: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(map(self._known, [parts] if isinstance(parts, str) else parts)))

    def _known(self, part: str) -> str:
        part = fields.name(part)
        if not self._state.structure.column(part):
            self._past.require(part)
        return part

    def _tree(self, part: str, levels: int | None, *, upward: bool) -> Iterator[TreeRow]:
        if levels is not None and levels < 1:
            raise InputError(f"levels must be 1 or more, not {levels}")
        part = self._known(part)
        if levels is None:
            # Half-way through one write (known-at a change inside a merge) N may hold a cycle.
            level_order(reach([part], self._matrix.row if upward else self._matrix.column))
        return tree(part, self._up if upward else self._down, levels)

    def _down(self, parent: str) -> list[Step]:
        steps = [
            self._step(component, parent, component, position, entry)
            for component, lines in self._state.structure.column(parent).items()
            for position, entry in lines.items()
            if entry[0] != REMOVED
        ]
        return sorted(steps, key=lambda step: (position_order(step[1].position), step[0]))

    def _up(self, component: str) -> list[Step]:
        steps = [
            self._step(parent, parent, component, position, entry)
            for parent in self._state.structure.row(component)
            for position, entry in self._state.structure.lines_between(parent, component).items()
            if entry[0] != REMOVED
        ]
        return sorted(steps, key=lambda step: (step[0], position_order(step[1].position)))

    def _step(self, reached: str, parent: str, component: str, position: str, entry: Entry) -> Step:
        line = line_of(parent, component, position, entry)
        return (
            reached,
            line,
            None if line.quantity is None else self._matrix.per_parent(parent, component, entry),
        )


def _in_order(names: Iterable[str]) -> list[str]:
    present = set(names) - {DEFINITION, ""}
    return [field for field in PART_FIELDS if field in present] + sorted(present.difference(PART_FIELDS))


def _typed(field: str, value: str) -> Decimal | bool | str:
    if field in NUMERIC_FIELDS:
        return Decimal(value)
    return True if field == "phantom" else value
