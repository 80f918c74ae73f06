"""A part's revisions come in date order, and each stands for one state."""

from collections.abc import Iterator
from datetime import date
from itertools import combinations

from ecstore.deltas import Part
from ecstore.errors import InputError
from ecstore.events import FOREVER, Withdrawn
from ecstore.history.versions import lookup, revisions
from ecstore.history.writing.staging import Staging
from ecstore.projections.cell_precedence import depth_of
from ecstore.values.fields import REVISION
from ecstore.values.revisions import precedes


def check_revisions(staging: Staging) -> None:
    """A finding is a refusal if the policy gives revisions, or if ecstore gave one of those concerned."""
    parts = {part for it in staging.changes for part, cells in it.effect.delta.parts if REVISION in cells}
    parts = {it for it in parts if lookup.first_named(staging.journal, it) <= staging.start}
    parts.update(it.name for it in staging.disturbed if isinstance(it, Part))
    staging.tracer.read(parts)
    for part in sorted(parts):
        known = set(_faults(staging, part, before=True))
        for fault, by_ecstore in [*_faults(staging, part, before=False), *_undermined(staging, part)]:
            if (fault, by_ecstore) not in known:
                if by_ecstore or staging.pointer.policy.revise:
                    raise InputError(f"{fault}; revisions must come in date order, each for one state")
                staging.warn(fault)
                break


def _faults(staging: Staging, part: str, *, before: bool) -> Iterator[tuple[str, bool]]:
    lasting = (it for it in staging.course(Part(part), before=before).touches if it.last == FOREVER)
    for (one, first), (other, second) in combinations(revisions.given(lasting), 2):
        if precedes(other, one) or (one == other and first.serials == second.serials):
            ids = map(staging.tracer.id, (first, second))
            events = staging.journal.events([first.position, second.position])
            yield (
                f"revision {one} of {part} ({next(ids)}) is followed by {other} ({next(ids)})",
                all(part in it.intent.revised for it in events) and depth_of(first.at) == depth_of(second.at),
            )


def _undermined(staging: Staging, part: str) -> Iterator[tuple[str, bool]]:
    """To withdraw the change that gave a revision alters all the later ones."""
    withdrawn = {it.fact.change for it in staging.journal.staged if isinstance(it.fact, Withdrawn)}
    given = revisions.given(staging.course(Part(part), before=True).touches) if withdrawn else []
    for (one, first), (other, second) in combinations(given, 2):
        if first.position in withdrawn:
            day = date.fromordinal(second.first)
            yield (
                f"revision {other} of {part}, from {day}, rests on {one}, and without it is another state",
                False,
            )
