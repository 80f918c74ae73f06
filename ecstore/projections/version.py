"""One version: N, PDF and LF for one branch, as-of date, known-at and serial."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from ecstore.changes import Change
from ecstore.gc_pause import collector_paused
from ecstore.projections import sourcing
from ecstore.projections.contents import Contents
from ecstore.projections.generic_bom import GenericUse
from ecstore.projections.level_order import level_order, reach
from ecstore.projections.lines import Blame, Line, Totals, TreeRow, check_levels, totals_without, tree
from ecstore.projections.redline import Difference
from ecstore.projections.searching import matching
from ecstore.values import fields
from ecstore.values.exact import ONE, Number, taken, text, unrounded
from ecstore.values.fields import NUMERIC_FIELDS
from ecstore.values.sources import PartSource
from ecstore.values.substitutes import Substitute

PartRecord = dict[str, Decimal | bool | str]


class Version:
    """An immutable version. It reads from its store as it goes, so use it while the store is open.

    Asking about a part that the store has never heard of raises NotFoundError. A part that is known,
    but has no lines in this version, has an empty BOM. A renamed part is found by any of its numbers.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @property
    def branch(self) -> str:
        """The branch's name, even if the version was opened by a tag."""
        return self._contents.identity.branch

    @property
    def as_of(self) -> date:
        """The day on which this version is in force."""
        return self._contents.identity.as_of

    @property
    def position(self) -> int:
        """The last event known. Pass it as `known_at` to open this very version again."""
        return self._contents.identity.position

    @property
    def serial(self) -> str | None:
        """The unit that this version is for. With None, changes limited to some serials are left out."""
        return self._contents.identity.serial

    def __repr__(self) -> str:
        return f"<Version {self}>"

    def __str__(self) -> str:
        unit = f", serial {self.serial}" if self.serial else ""
        return f"{self.branch} as of {self.as_of}{unit}, known at event {self.position}"

    def __contains__(self, part: str) -> bool:
        """Whether the part has data or is on a line in this version."""
        state, part = self._contents.near.state, self._contents.number(part)
        return bool(
            state.structure.components(part) or state.part_data.cells(part) or state.structure.row(part)
        )

    def number(self, part: str) -> str:
        """A part's number in this version, from any that it has had or will have, a duplicate's, or a maker's."""
        return self._contents.known(part)

    def bom(self, part: str) -> list[Line]:
        """The part's own lines: a column of N."""
        return self._contents.lines_of(self._contents.known(part))

    def where_used(self, part: str) -> list[Line]:
        """The lines that use the part: a row of N."""
        return self._contents.lines_to(self._contents.known(part))

    def bom_tree(self, part: str, levels: int | None = None) -> Iterator[TreeRow]:
        """The indented BOM, streamed. The root is not a row."""
        return self._tree(part, levels, upward=False)

    def where_used_tree(self, part: str, levels: int | None = None) -> Iterator[TreeRow]:
        """The indented where-used list, streamed."""
        return self._tree(part, levels, upward=True)

    def total_bom(self, part: str) -> Totals:
        """How many of each part go into one of this, at all levels: a column of T, less the part."""
        section = self._contents.near.matrix.below([part := self._contents.known(part)])
        vague = {component for _, component in section.as_required}
        figures = zip(section.parts, section.exploded({part: ONE}), strict=True)
        return totals_without(part, figures, self._contents.near.matrix.below(vague).parts if vague else ())

    def total_where_used(self, part: str) -> Totals:
        """How many of this part go into one of each assembly above it: a row of T, less the part."""
        section = self._contents.near.matrix.above([part := self._contents.known(part)])
        vague = {parent for parent, _ in section.as_required}
        figures = zip(section.parts, section.imploded({part: ONE}), strict=True)
        return totals_without(part, figures, section.over(vague) if vague else ())

    def explode(self, vector: Mapping[str, Number | int | str]) -> dict[str, Number]:
        """T·V: how many of each part these quantities take, themselves included."""
        return self._contents.matrix.explode(self._numeric(vector))

    def implode(self, vector: Mapping[str, Number | int | str]) -> dict[str, Number]:
        """V·T: a figure per part, such as a weight, accumulated into every assembly above."""
        return self._contents.matrix.implode(self._numeric(vector))

    def lines(self) -> Iterator[Line]:
        """Every line, by parent."""
        for parent in sorted(self._contents.state.structure.parents()):
            yield from self._contents.lines_of(parent)

    def matrix(self) -> Iterator[tuple[str, str, Number]]:
        """N by rows, as (component, parent, quantity). A pair whose lines are all "as required" has 0."""
        rows: dict[str, list[tuple[str, Number]]] = {}
        for parent in sorted(self._contents.state.structure.parents()):
            for component, quantity in self._contents.matrix.column(parent).items():
                rows.setdefault(component, []).append((parent, quantity))
        for component in sorted(rows):
            for parent, quantity in rows[component]:
                yield component, parent, quantity

    def level(self, part: str) -> int | None:
        """1 + the part's longest path from a final product, or None if it is on no line."""
        return self._contents.state.levels.level(self._contents.known(part)) or None

    def levels(self) -> dict[str, int]:
        """The level file, in level order and by part number within a level."""
        return {
            part: level for level, parts in self._contents.state.levels.by_level().items() for part in parts
        }

    def part(self, part: str) -> PartRecord:
        """The fields that have a value. Standard numeric fields are Decimals, and `phantom` is True."""
        cells = self._contents.near.state.part_data.cells(self._contents.known(part))
        return {field: typed(field, cells[field][0]) for field in fields.in_order(cells) if cells[field][0]}

    @collector_paused()
    def parts(self, search: str = "") -> dict[str, PartRecord]:
        """Every part with its data, by number; with `search`, those whose numbers, sources or data hold each word."""
        held, words = self._contents, search.casefold().split()
        records: dict[str, PartRecord] = {
            it: {} for it in sorted(matching(held, words) if words else held.numbers())
        }
        for field in fields.in_order(held.state.part_data.fields):
            for part, value in held.state.part_data.filled(field, records).items():
                records[part][field] = typed(field, value)
        return records

    def sources(self, part: str | None = None) -> list[PartSource]:
        """The makers of a part, or of every part, with their own numbers for it."""
        parts = sorted(self._contents.numbers()) if part is None else [self._contents.known(part)]
        return [it for one in parts for it in sourcing.sources_of(self._contents.state, one)]

    def substitutes(self, part: str | None = None) -> list[Substitute]:
        """What may stand in for what; with `part`, wherever that is the assembly, the part or the substitute."""
        found = sourcing.substitutes(self._contents.state)
        part = None if part is None else self._contents.known(part)
        return [it for it in found if part in (None, it.parent, it.part, it.substitute)]

    def definition(self, item: str) -> str:
        """An item's generic definition as it was written, or empty text. A function is called `NAME()`."""
        return self._contents.near.state.definitions.text(self._contents.number(item))

    def generic_items(self, *parts: str) -> list[str]:
        """The items that need a specification: all of them, or those among and under these parts."""
        items = self._contents.near.generic.items
        return sorted(
            items.intersection(self._contents.matrix.below(self._numbers(parts)).parts)
            if items and parts
            else items
        )

    def generic_tree(self, item: str, levels: int | None = None) -> Iterator[TreeRow]:
        """The generic BOM: every line that some variant may have, streamed.

        An include has its `condition`, its `with` clauses and any computed `quantity` among its fields.
        """
        from ecstore.projections.generic_tree import generic_tree  # a plain query does not need it

        check_levels(levels)
        level_order(reach([item := self._contents.known(item)], self._contents.matrix.column))
        return generic_tree(self._contents, item, levels)

    def generic_uses(self, part: str) -> list[GenericUse]:
        """The generic items that include, constrain or refer to a part, or anything that it goes into."""
        return self._contents.near.generic.uses_above([self._contents.known(part)])

    def blame(self, part: str) -> list[Blame]:
        """The change behind each of a part's lines and behind its own data: a row for each change involved."""
        from ecstore.projections.blame import blame  # a plain query does not need it

        return blame(self._contents, self._contents.known(part))

    def diff(self, later: "Version", part: str | None = None) -> Iterator[Difference]:
        """The redline from this version to another: all of it, or what is under one part in either.

        A renamed part is one part, under its number in the other version.
        """
        within, held = None, numbered_like(self, later)._contents
        if part is not None:
            part = held.known_to_either(later._contents, part)
            within = held.under(part) | later._contents.under(part)
        return held.differences(later._contents, within)

    def diff_totals(self, later: "Version", part: str | None = None) -> Iterator[Difference]:
        """The net effect on a part's total BOM, or on that of every final product that the differences reach."""
        earlier = numbered_like(self, later)
        for product in earlier._contents.products(later._contents, part):
            before, after = (it._contents.matrix.explode({product: ONE}) for it in (earlier, later))
            for below in sorted(before.keys() | after.keys()):
                if before.get(below) != after.get(below):
                    was, now = (text(totals[below]) if below in totals else "" for totals in (before, after))
                    yield Difference("total", product, below, "quantity", was, now)

    def serial_changes(self, *parts: str, upward: bool = False) -> list[Change]:
        """The changes in force that are limited to some serials, and so left out of a version without a serial.

        With parts, only those that bear on their BOMs, or with `upward` on their where-used lists.
        """
        held = self._contents
        if self.serial or not held.past.has_serials():
            return []
        if not parts:
            return held.past.for_some_serials(None)
        near = held.near
        reached = reach(self._numbers(parts), near.generic.users if upward else near.generic.needs)
        changes = held.past.for_some_serials(map(near.state.numbers.back, reached))
        renamed, number = near.state.structure.renamed, held.number

        def bears(parent: str, component: str) -> bool:
            """A change may name a line by a part that has been replaced since."""
            return (
                component in reached or (parent in reached and renamed(parent))
                if upward
                else parent in reached
            )

        return [
            change
            for change in changes
            if any(bears(number(parent), number(component)) for parent, component, _ in change.lines)
            or not reached.keys().isdisjoint(map(number, change.parts))
        ]

    def _numbers(self, parts: Iterable[str]) -> list[str]:
        return [self._contents.number(fields.name(it)) for it in parts]

    def _numeric(self, vector: Mapping[str, Number | int | str]) -> dict[str, Number]:
        found: dict[str, Number] = {}
        with unrounded():
            for part, value in vector.items():
                figure, number = (
                    taken(value, f"the figure for {part}", signed=True),
                    self._contents.known(part),
                )
                found[number] = found[number] + figure if number in found else figure
        return found

    def _tree(self, part: str, levels: int | None, *, upward: bool) -> Iterator[TreeRow]:
        check_levels(levels)
        part = self._contents.known(part)
        if levels is None and self._contents.past.may_loop():
            level_order(reach([part], self._contents.matrix.row if upward else self._contents.matrix.column))
        return tree(part, self._contents.up if upward else self._contents.down, levels)


def lasting(version: Version) -> Version:
    """The same version without its deviations, for an import to compare its files with."""
    held = contents(version).lasting()
    return version if held is contents(version) else Version(held)


def numbered_like(version: Version, other: Version) -> Version:
    """The same version, with each part under its number in the other, so that the two can be compared or added up."""
    held = contents(version).numbered_as(contents(other).near.state.numbers)
    return version if held is contents(version) else Version(held)


def contents(version: Version) -> Contents:
    """What a version holds, for the rest of ecstore. It is a function so as to be no part of the public class."""
    return version._contents


def typed(field: str, value: str) -> Decimal | bool | str:
    """A cell of the PDF, as users get it."""
    if field in NUMERIC_FIELDS:
        return Decimal(value)
    return True if field == "phantom" else value
