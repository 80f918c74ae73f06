"""The changes behind a part's lines, its includes and its own data, from the stamps of their cells."""

from collections.abc import Iterator

from ecstore.definitions.includes import CELLS
from ecstore.definitions.lines import CONDITION, line_of
from ecstore.definitions.statements import TEXT, WITHIN, Statement, walked
from ecstore.deltas import Place
from ecstore.projections import generic_tree
from ecstore.projections.cell_precedence import POSITION_MASK, Entry
from ecstore.projections.contents import Contents
from ecstore.projections.definitions import statements_in
from ecstore.projections.lines import Blame, Line
from ecstore.values import fields
from ecstore.values.definitions import VARIANT_OF
from ecstore.values.fields import COMPONENT, DEFINITION, SUBSTITUTE
from ecstore.values.substitutes import StandIn

Stamps = dict[str, int]


def blame(held: Contents, part: str) -> list[Blame]:
    """A row for each change involved in a line, or in the part itself."""
    state = held.near.state
    stamps: list[tuple[Line | None, Stamps]] = []
    for line in held.lines_of(part):
        set_at = _stamps(state.structure.entry(line.parent, line.component, line.position))
        stamps.append(
            (line, {it: set_at[it] for it in (COMPONENT, "quantity", *line.fields) if it in set_at})
        )
    places, own = state.definitions.places(part), state.part_data.cells(part)
    statements = [(it, _stamps(places[it.place])) for it in walked(statements_in(places)) if it.place]
    if not own.get(VARIANT_OF, ("",))[0]:
        stamps += [_include(part, it, set_at, places) for it, set_at in statements if it.kind == "include"]
    *earlier, latest = sorted({0, *(set_at[TEXT] for it, set_at in statements if it.kind != "include")})
    data = {field: own[field][1] for field in fields.in_order(own) if own[field][0]}
    for name, (value, at) in state.part_data.keyed(part).items():
        if name.startswith(SUBSTITUTE):
            it = StandIn.of(name, value)
            name, value = SUBSTITUTE + state.numbers(it.substitute), it.status
        data |= {fields.shown(name): at} if value else {}
    stamps += [(None, data | {DEFINITION: latest}), *((None, {DEFINITION: at}) for at in earlier)]
    changes = held.past.changes({at & POSITION_MASK for _, cells in stamps for at in cells.values()} - {0})
    return [
        Blame(subject, tuple(field for field in cells if cells[field] == at), changes[at & POSITION_MASK])
        for subject, cells in stamps
        for at in dict.fromkeys(cells.values())
        if at & POSITION_MASK
    ]


def _stamps(entry: Entry) -> Stamps:
    return {field: at for field, (_, at) in (entry.cells or {}).items()} | {"quantity": entry.since}


def _include(
    item: str, include: Statement, set_at: Stamps, places: dict[Place, Entry]
) -> tuple[Line, Stamps]:
    line = line_of(include)
    stamps = {name: set_at[name] for name in CELLS if name in include.cells and name in set_at}
    if line.condition:
        stamps[CONDITION] = max(set_at[WITHIN], *_conditions(include, places))
    return generic_tree.line_of(item, line), stamps


def _conditions(include: Statement, places: dict[Place, Entry]) -> Iterator[int]:
    yield 0
    yield from (_stamps(places[it.place])[TEXT] for it in include.blocks if it.place)
