"""The generic definitions of one version: each item's statements, and the text that they make up."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ecstore.definitions.statements import Cells, Statement, tree
from ecstore.deltas import LineEdit, Place, Setting
from ecstore.projections.cell_precedence import ABSENT, Cell, Entry, edited, entry_from, line_values
from ecstore.projections.part_data import PartData
from ecstore.projections.tables import STATEMENTS, TEXTS, Revisions, Tables
from ecstore.values.fields import COMPONENT, DEFINITION, REMOVED

Stamped = tuple[int, LineEdit]


class Definitions:
    """A pivot's statements plus later edits. The pivot also has each text, so that reading one joins nothing.

    Format 1 stored a definition whole, in a cell of the PDF. That is an edit of all the item's statements.
    """

    def __init__(self, base: Tables, part_data: PartData) -> None:
        self._base, self._part_data = base, part_data
        self._edits: defaultdict[str, list[Stamped]] = defaultdict(list)
        self._texts: dict[str, tuple[object, str]] = {}  # with what each was joined from
        self._untaken: set[str] = set()

    def apply(self, at: int, statements: Sequence[LineEdit], whole: Iterable[str]) -> None:
        for edit in statements:
            self._edits[edit.parent].append((at, edit))
        for item in (*whole, *{edit.parent for edit in statements}):
            self._edits.setdefault(item, [])
            self._untaken.add(item)

    def text(self, item: str) -> str:
        """Empty for an item that has no definition."""
        if item not in self._edits:
            return self._base.get(TEXTS, item) or ""
        source = (len(self._edits[item]), self._part_data.cell(item, DEFINITION))
        if self._texts.get(item, (None,))[0] != source:
            self._texts[item] = (source, self.text_after(item, ()))
        return self._texts[item][1]

    def text_after(self, item: str, more: Iterable[Stamped], whole: Cell = ("", 0)) -> str:
        """As it would be with more edits."""
        whole, more = max(whole, self._part_data.cell(item, DEFINITION), key=lambda it: it[1]), list(more)
        if not (more or self._edits.get(item) or self._base.get(STATEMENTS, item)):
            return whole[0]
        from ecstore.definitions.joining import joined  # most stores have no definitions

        return joined(item, statements_in(self.places(item, more, whole)))

    def texts(self) -> dict[str, str]:
        """Of every item that has one, by name."""
        found = self._base.whole(TEXTS) | {item: self.text(item) for item in self._edits}
        return {item: found[item] for item in sorted(found) if found[item]}

    def places(
        self, item: str, more: Iterable[Stamped] = (), whole: Cell | None = None
    ) -> dict[Place, Entry]:
        """Empty ones too."""
        places = self._edited(item, more)
        text, at = whole or self._part_data.cell(item, DEFINITION)
        if at:
            from ecstore.definitions.placing import stated_by

            stated = dict.fromkeys(places, Setting(REMOVED)) | stated_by(item, text)
            places = {place: edited(places.get(place, ABSENT), at, *it) for place, it in stated.items()}
        return places

    def differing(self, other: "Definitions") -> set[str]:
        """At least the items whose texts differ."""
        return {*self._edits, *other._edits} | self._base.differing(other._base, TEXTS)

    def take_revisions(self) -> Revisions:
        items, self._untaken = sorted(self._untaken), set()
        stored = {it: self.stored(it) for it in items}
        return {TEXTS: {item: self.text(item) for item in items}, STATEMENTS: stored} if items else {}

    def stored(self, item: str) -> list[tuple[object, ...]]:
        """As STATEMENTS holds them."""
        return [(*place[1:], *entry) for place, entry in sorted(self._edited(item).items())]

    def _edited(self, item: str, more: Iterable[Stamped] = ()) -> dict[Place, Entry]:
        places = {Place(item, *it[:2]): entry_from(it[2:]) for it in self._base.get(STATEMENTS, item) or ()}
        for at, (_, component, position, quantity, fields) in (*self._edits.get(item, ()), *more):
            place = Place(item, component, position)
            places[place] = edited(places.get(place, ABSENT), at, quantity, fields)
        return places


def statements_in(places: Mapping[Place, Entry]) -> list[Statement]:
    """The declarations that an item's places make up. Every write checks that no statement is left outside them."""
    filled: dict[Place, Cells] = {
        place: {COMPONENT: place.component} | line_values(entry)
        for place, entry in places.items()
        if entry.present
    }
    declarations, _ = tree(filled)
    return declarations
