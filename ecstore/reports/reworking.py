"""A proposal as the request that would make it, for an editor to go on from."""

import ecstore
from ecstore.changes import fact_of
from ecstore.deltas import Place
from ecstore.reports.table import Facts
from ecstore.values.fields import COMPONENT, REMOVED, REVISION
from ecstore.values.renumbering import Renumbering

MOST_EDITS = 2_000


def edits_again(proposal: "ecstore.Proposal") -> Facts | None:
    """Its `set`, `remove`, `parts`, `replace` and `revise`. None if it holds anything else, which would be lost."""
    changes = [it for it in proposal.changes if not it.follow_up]
    if proposal.action != "record" or len(changes) != 1:
        return None
    fact = fact_of(change := changes[0])
    delta, intent = fact.delta, fact.intent_at(change.position)
    if (
        delta.statements
        or intent.keyed
        or intent.imported
        or len(delta.lines) + len(delta.parts) > MOST_EDITS
    ):
        return None
    number, named = Renumbering(dict(intent.numbers)), {it.place: it for it in intent.named}
    lines: list[Facts] = []
    for parent, born, slot, quantity, cells in delta.lines:
        it, own = (
            named.get(Place(parent, born, slot)),
            {name: it for name, it in (cells or {}).items() if name != COMPONENT},
        )
        part, position = (it.successor or it.component, it.position) if it else (born, slot)
        if quantity or own:
            line = {"parent": number(parent), "part": number(part), "position": position}
            lines.append(line | ({} if quantity == REMOVED else {"quantity": quantity, "fields": own}))
    parts = {
        number(part): {
            name: it for name, it in cells.items() if not (name == REVISION and part in intent.revised)
        }
        for part, cells in delta.parts
    }
    return {
        "set": [it for it in lines if "fields" in it],
        "remove": [it for it in lines if "fields" not in it],
        "parts": [{"part": part, "fields": cells} for part, cells in parts.items() if cells],
        "replace": [
            {"old": number(it.old), "new": number(it.new), "within": list(map(number, it.within))}
            for it in intent.replacements
        ],
        "revise": list(map(number, intent.revised)),
    }
