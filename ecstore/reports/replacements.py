"""Which removals and additions of a redline are one part taking the place of another."""

from collections.abc import Iterable

import ecstore
from ecstore.changes import fact_of
from ecstore.projections.places import labels
from ecstore.projections.version import contents, numbered_like
from ecstore.reports.table import Facts
from ecstore.values.renumbering import Renumbering

_NAMES = ("parent", "old", "position", "new", "new_position")


def replacements(changes: "Iterable[ecstore.Change]") -> list[Facts]:
    """Those that some changes make."""
    found: dict[tuple[str, ...], None] = {}
    for change in changes:
        intent = fact_of(change).intent_at(change.position)
        number = Renumbering(dict(intent.numbers))
        for it in (it for it in intent.named if it.successor):
            found[
                number(it.parent), number(it.component), it.position, number(it.successor), it.new_position
            ] = None
    return [dict(zip(_NAMES, it, strict=True)) for it in found]


def replaced_between(before: "ecstore.Version", after: "ecstore.Version") -> list[Facts]:
    """The places that other parts fill in the later version."""
    old, new = (contents(it).state.structure for it in (numbered_like(before, after), after))
    found: list[Facts] = []
    for parent in sorted(old.differing(new)) if old.some_renamed or new.some_renamed else ():
        if old.renamed(parent) or new.renamed(parent):
            was, now = (labels(it.places(parent), it.first) for it in (old, new))
            rows = ((parent, *was[it], *now[it]) for it in was if it in now and was[it][0] != now[it][0])
            found += (dict(zip(_NAMES, it, strict=True)) for it in rows)
    return found
