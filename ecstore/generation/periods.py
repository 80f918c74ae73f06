"""A variant over time: the periods in which its family stays the same, and its lines and parts in each."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ecstore.deltas import Delta, LineEdit, PartEdit
from ecstore.errors import EcstoreError, InputError, NotFoundError
from ecstore.generation.family import Family
from ecstore.generation.generator import generate
from ecstore.generation.kinship import standing_alone
from ecstore.generation.running.results import Generated, structure_of
from ecstore.projections.contents import Period
from ecstore.projections.version import Version


class Piece(NamedTuple):
    """What one part number of a result has in one period."""

    lines: list[LineEdit]
    parts: list[PartEdit]


Pieces = dict[str, dict[int, Piece]]
"""By part number, and then by the index of the period."""


def in_each(
    periods: Sequence[Period], make: Callable[[Version], Generated]
) -> list[Generated | EcstoreError]:
    """The result of each period, or why it has none."""
    found: list[Generated | EcstoreError] = []
    for period in periods:
        try:
            found.append(make(Version(period.contents)))
        except (InputError, NotFoundError) as error:
            found.append(error)
    return found


def pieces_of(periods: Sequence[Period], results: Sequence[Generated | EcstoreError], number: str) -> Pieces:
    """With the product as `number` throughout.

    A subassembly may be started before the period in which its parent first takes it, so it is generated for
    the earlier periods too, standing alone.
    """
    found: Pieces = defaultdict(dict)
    waiting = [(at, it, number) for at, it in enumerate(results) if isinstance(it, Generated)]
    tried = {(at, number) for at in range(len(periods))}
    for at, result, root in waiting:
        _take(found, at, result, root)
        tried.update((at, it) for it in structure_of(result).variants)
    for at, result, _ in waiting:
        structure = structure_of(result)
        for own, variant in structure.variants.items():
            for earlier in range(at) if variant is not structure.root else ():
                if (earlier, own) not in tried:
                    tried.add((earlier, own))
                    with suppress(InputError, NotFoundError):
                        version = Version(periods[earlier].contents)
                        family = Family.of(version, variant.item)
                        alone = generate(
                            version, variant.item, standing_alone(variant.place, structure.decided, family)
                        )
                        _take(found, earlier, alone, own)
                        waiting.append((earlier, alone, own))
    for own, pieces in found.items():
        for at in reversed(range(min(pieces), max(pieces))) if own != number else ():
            pieces.setdefault(at, pieces[at + 1])
    return found


def _take(found: Pieces, at: int, result: Generated, root: str) -> None:
    delta = structure_of(result).family.contents.placed(Delta(*result.delta(root)))
    pieces: defaultdict[str, Piece] = defaultdict(lambda: Piece([], []))
    for line in delta.lines:
        pieces[line.parent].lines.append(line)
    for part in delta.parts:
        pieces[part.part].parts.append(part)
    for own, piece in pieces.items():
        found[own].setdefault(at, piece)


def delta_in(pieces: Pieces, at: int, *, or_nearest: bool = False) -> Delta:
    """All that some pieces have in one period."""
    chosen = [
        own[min(own, key=lambda it: abs(it - at))] for own in pieces.values() if at in own or or_nearest
    ]
    return Delta(
        [it for piece in chosen for it in piece.lines], [it for piece in chosen for it in piece.parts]
    )
