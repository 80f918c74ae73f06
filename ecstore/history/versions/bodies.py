"""What one change does, by the part whose lines or data it touches."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

from ecstore.deltas import Part, Place, Subject
from ecstore.events import Changed, Event
from ecstore.history.log import keys, records
from ecstore.history.log.journal import Journal
from ecstore.intents import Intent
from ecstore.projections.cell_precedence import POSITION_MASK
from ecstore.values.fields import DEFINITION

STATED = ("assemblies", "parts", "definitions")  # the lists of an Intent that say what an import states
BYTES_FOR_EACH = 4_000  # unpacking so much of a body takes as long as reading one part's histories

Edit = tuple[Subject, str | None, dict[str, str] | None]


class Body:
    def __init__(self, journal: Journal, event: Event) -> None:
        self._journal, self._event = journal, event
        self.fact = event.fact if isinstance(event.fact, Changed) else journal.fact(event.position, Changed)
        self.intent = intent = event.intent
        self.swaps: defaultdict[str, dict[Subject, dict[str, str]]] = defaultdict(dict)
        for subject, old, new in swapped(intent):
            self.swaps[subject.owner].setdefault(subject, {})[old] = new
        self.stated: dict[tuple[str, str], Collection[str]] = {
            (kind, owner): it.fields for kind in STATED for it in getattr(intent, kind) for owner in it.owners
        }
        # The statements of each definition that it holds as one text, once its edits have been read.
        self.whole: dict[str, Collection[Place]] = {}
        self._patience = len(self.fact.body) // BYTES_FOR_EACH

    @cached_property
    def edits(self) -> dict[str, list[Edit]]:
        delta, edits = self._event.delta, defaultdict[str, list[Edit]](list)
        self._patience = 0
        for parent, component, position, quantity, fields in delta.places:
            edits[parent].append((Place(parent, component, position), quantity, fields))
        for part, cells in delta.parts:
            if DEFINITION in cells:
                from ecstore.definitions.placing import stated_by  # only format 1 has such a cell

                self.whole[part] = statements = stated_by(part, cells[DEFINITION])
                edits[part] += [(place, *setting) for place, setting in statements.items()]
                cells = {field: value for field, value in cells.items() if field != DEFINITION}
            edits[part].append((Part(part), None, cells))
        return edits

    def edits_of(self, owner: str) -> list[Edit]:
        """A first load names every part, so a few parts' edits come from their histories, which lack definitions."""
        if not self._patience or owner in self._journal.index.get(keys.DEFINED):
            return self.edits.get(owner, [])
        self._patience -= 1
        lines, data = (self._records(kind, owner) for kind in (records.COLUMN, records.DATA))
        if any(DEFINITION in cells for _, cells, _ in data):
            return self.edits[owner]
        return [
            *(
                (Place(owner, part, position), quantity, cells)
                for _, part, position, quantity, cells, _ in lines
            ),
            *((Part(owner), None, cells) for _, cells, _ in data),
        ]

    def owners_above(self, parts: Collection[str]) -> Collection[str]:
        """At least the assemblies in which it edits a line that is born with one of these parts, or is given one."""
        if len(self.fact.body) < BYTES_FOR_EACH * len(parts):
            return list(self.edits)
        return {record[1] for part in parts for record in self._records(records.ROW, part)}

    def _records(self, kind: str, name: str) -> list[Any]:
        history = self._journal.index.history(kind + records.of_branch(self.fact.branch) + name)
        return [it for it in records.unpacked(history) if it[0] & POSITION_MASK == self._event.position]


def swapped(intent: Intent) -> Iterator[tuple[Place, str, str]]:
    """Each place that a change's replacements reach, with the old part and the new."""
    for it in intent.replacements:
        yield from ((Place(*place), it.old, it.new) for place in it.places)
