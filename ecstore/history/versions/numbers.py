"""Which part a number stands for. The log has each part under its first number, and users give any."""

from collections.abc import Iterable

from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import lookup
from ecstore.history.versions.histories import Histories
from ecstore.history.versions.lineage import lineage, on_day
from ecstore.history.versions.replay import Replay
from ecstore.pivots import Cut
from ecstore.projections.level_order import reach
from ecstore.projections.renumbered import numbers_in
from ecstore.projections.state import State
from ecstore.values.renumbering import AS_RECORDED, Renumbering


def first_number(journal: Journal, name: str, cut: Cut) -> str:
    """Of the part that has a number on some date, on this branch or else on any. Another name is itself."""
    return next(iter(holders(journal, name, cut)), name)


def holders(journal: Journal, number: str, cut: Cut) -> list[str]:
    """The parts that a rename gives a number to, those that the branch sees first. A withdrawn one gives none."""
    known = cut[-1].known
    given = [(at, part) for at, part in journal.index.get(keys.NUMBERED + number) if at <= known]
    if not given:
        return []
    positions = [at for at, _ in given]
    seen = lookup.changes_seen(journal, lineage(journal, cut[-1].branch, known), positions)
    anywhere = lookup.changes(journal, positions, known).values()
    standing = (it.position for it in (*seen, *anywhere) if not it.withdrawn)
    return list(dict.fromkeys(part for position in standing for at, part in given if at == position))


def part_named(journal: Journal, name: str, branch: str, known: int) -> str:
    """As `first_number`. Raises NotFoundError unless some change had named the part by then."""
    part = first_number(journal, name, lineage(journal, branch, known))
    lookup.require_part(journal, part, known)
    return part


def with_duplicates(journal: Journal, parts: Iterable[str]) -> set[str]:
    """These, and all that have ever been unified with them."""
    return set(reach(parts, lambda part: journal.index.get(keys.DUPLICATES + part)))


def numbers_on(replay: Replay, cut: Cut, day: int) -> Renumbering:
    """From each part's first number to the one that it has on a day."""
    if not replay.journal.index.get(keys.ALIASED):
        return AS_RECORDED
    return numbers_in(State(Histories(replay, on_day(cut, day), None)))
