"""Which removals and additions of a redline are one part taking the place of another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import ecstore
from ecstore.changes import fact_of
from ecstore.projections.places import labels
from ecstore.projections.version import contents, numbered_like
from ecstore.reports.table import Facts
from ecstore.values.renumbering import Renumbering
from ecstore.values.serials import first_unit
from ecstore.wording import some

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


def replaced_elsewhen(
    store: "ecstore.Store", changes: "Iterable[ecstore.Change]", known: int
) -> Iterator[str]:
    """A note on the rows of a redline that stand for a use on later dates, or for other serials."""
    for change in changes:
        if swaps := replacements([change]):
            unit = first_unit(change.serials)
            serial = unit and str(unit)
            held = contents(
                store.version(branch=change.branch, as_of=change.effective, serial=serial, known_at=known)
            )
            state, absent = held.near.state, defaultdict(list)
            for parent, old, position, new, new_position in (map(str, it.values()) for it in swaps):
                lines = (
                    (held.number(parent), held.number(it), at)
                    for it, at in ((old, position), (new, new_position))
                )
                if not (
                    state.definitions.text(parent) or any(state.structure.entry(*it).present for it in lines)
                ):
                    absent[old, new].append(parent)
            for (old, new), parents in absent.items():
                yield f"the use of {old} that {new} replaces in {some(parents)} is scheduled, or for some serials only"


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
