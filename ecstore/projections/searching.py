"""Finding parts by words in their numbers, sources and data."""

from collections import defaultdict
from collections.abc import Sequence

from ecstore.projections.contents import Contents
from ecstore.projections.sourcing import kept
from ecstore.values import fields
from ecstore.values.fields import NUMBER, NUMERIC_FIELDS, SOURCE, UNIFIED


def matching(held: Contents, words: Sequence[str]) -> set[str]:
    """The parts of a version that have each of these casefolded words in some text."""
    state, data = held.state, held.state.part_data
    listed = data.parts() - held.unlisted
    found = listed | state.levels.named()
    searched = set(fields.in_order(data.fields)) - {*NUMERIC_FIELDS, "phantom"}
    vectors, others = list(map(data.vector, searched)), _other_names(held)
    for word in sorted(words, key=len, reverse=True):
        hits = {part for part in found if word in part.casefold()}
        hits.update(part for part, names in others.items() if any(word in it.casefold() for it in names))
        for vector in vectors:
            hits.update(part for part, (value, _) in vector.items() if word in value.casefold())
        found &= hits
    return {it for it in found if it in listed or state.levels.level(it)}


def _other_names(held: Contents) -> dict[str, list[str]]:
    """What else finds each part: its other numbers, those of its duplicates, and its sources."""
    state, found = held.state, defaultdict[str, list[str]](list)
    for part in {*state.part_data.of_kind(NUMBER), *state.part_data.values(UNIFIED)}:
        first = state.numbers.back(part)
        found[kept(state, part)] += [first, *held.past.numbers_of(first)]
    for part, cells in state.part_data.of_kind(SOURCE).items():
        found[part] += [field.removeprefix(SOURCE) for field, (status, _) in cells.items() if status]
    return found
