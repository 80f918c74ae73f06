"""A part's revisions come in date order, and each stands for one state."""

from collections.abc import Iterator
from datetime import date
from itertools import combinations

from ecstore.deltas import Part
from ecstore.errors import InputError
from ecstore.events import FOREVER, Changed, Rescheduled, Updated, Withdrawn
from ecstore.history.versions import lookup, revisions
from ecstore.history.versions.traces import points
from ecstore.history.writing.revising import altered
from ecstore.history.writing.staging import Staging
from ecstore.projections.cell_precedence import depth_of
from ecstore.values.fields import REVISION
from ecstore.values.revisions import precedes
from ecstore.wording import action


def check_revisions(staging: Staging) -> None:
    """A finding is a refusal if the policy gives revisions, or if ecstore gave one of those concerned."""
    parts = {part for it in staging.changes for part, cells in it.effect.delta.parts if REVISION in cells}
    parts = {it for it in parts if lookup.first_named(staging.journal, it) <= staging.start}
    parts.update(it.name for it in staging.disturbed if isinstance(it, Part))
    if staging.pointer.policy.revise:
        parts.update(it.owner for it in staging.disturbed)
    staging.tracer.read(parts)
    for part in sorted(parts):
        known = set(_faults(staging, part, before=True))
        for fault, by_ecstore in [*_faults(staging, part, before=False), *_undermined(staging, part)]:
            if (fault, by_ecstore) not in known:
                if by_ecstore or staging.pointer.policy.revise:
                    raise InputError(f"{fault}; revisions must come in date order, each for one state")
                staging.warn(fault)
                break
        if staging.pointer.policy.revise and (own := _overtaken(staging, part)):
            staging.warn(
                f"this alters {part} beneath its revision {own} on {staging.branch}; revise it, or take the changes "
                f"with {action('pick')}, which does"
            )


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
    """To withdraw or move a change alters the revisions that held it, or that come to.

    Without a policy, that is said only of a change that gave a revision itself.
    """
    for fact in (it.fact for it in staging.journal.staged if isinstance(it.fact, Withdrawn | Rescheduled)):
        event, given = (
            staging.journal.event(fact.change),
            revisions.given(staging.course(Part(part), before=True).touches),
        )
        change, policy = staging.journal.fact(fact.change, Changed), staging.pointer.policy
        revises = any(it.position == fact.change for _, it in given)
        alters = (
            policy.revise
            and not change.until
            and part in altered(event.delta, event.intent, policy.exempt or ())
        )
        first, last = sorted((fact.was, getattr(fact, "effective", FOREVER + 1)))
        for name, it in given if revises or alters else ():
            if it.position != fact.change and (first, fact.change) < (it.first, it.position) < (
                last,
                fact.change,
            ):
                day = date.fromordinal(it.first)
                yield f"revision {name} of {part}, from {day}, would be another state for this", False


def _overtaken(staging: Staging, part: str) -> str:
    """The branch's own latest revision of a part, if an update alters the part's lines."""
    if not any(isinstance(it.fact, Updated) for it in staging.journal.staged):
        return ""
    given = revisions.given(staging.course(Part(part), before=True).touches)
    own = [name for name, it in given if depth_of(it.at) == len(staging.lineage) - 1]
    for place in (*staging.tracer.lines(part), *staging.tracer.statements(part)) if own else ():
        was, now = staging.course(place, before=True), staging.course(place)
        if any(
            was.values(it) != now.values(it)
            for it in points([*was.touches, *now.touches])
            if it.lasting or it.run
        ):
            return own[-1]
    return ""
