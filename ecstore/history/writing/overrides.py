"""The changes already on record that will set a write's cells again, later."""

from collections.abc import Iterator
from typing import NamedTuple

from ecstore.changes import Change
from ecstore.deltas import Place, Setting, Subject, settings
from ecstore.events import FOREVER, Changed
from ecstore.history.versions import lookup
from ecstore.history.versions.traces import Touch, shared_fields, traces
from ecstore.history.writing.staging import Staging
from ecstore.pivots import Layer
from ecstore.values.serials import overlap


class Override(NamedTuple):
    """A cell that a change already on record will set again, from that change's later date."""

    change: Change
    parent: str  # empty for part data
    part: str
    position: str
    field: str
    value: str  # quantity 0 is a removal


def overrides(staging: Staging) -> list[Override]:
    """Only the branch's own changes can override: inherited ones rank lower, whatever their date."""
    if all(it.final for it in staging.changes):
        return []
    ours = [(it.fact, *edit) for it in staging.changes for edit in settings(it.effect.delta)]
    own = (Layer(staging.branch, staging.start, FOREVER),)
    first = min(it.fact.effective for it in staging.changes)
    later = traces(staging.journal, own, {subject.owner for _, subject, _ in ours}, after=first)
    # A later change that this same write sets right again overrides nothing.
    reset = {(fact.effective, subject) for fact, subject, _ in ours} if later else set()
    found = {
        (touch.at, subject, field): (touch.position, value)
        for fact, subject, setting in ours
        for touch in later.get(subject, ())
        if (touch.first, subject) not in reset
        for field, value in _overridden(fact, setting, touch)
    }
    changes = lookup.changes(staging.journal, {position for position, _ in found.values()}, staging.start)
    return [
        Override(changes[position], *_columns(subject), field, value)
        for (_, subject, field), (position, value) in sorted(found.items())
    ]


def _overridden(fact: Changed, setting: Setting, touch: Touch) -> Iterator[tuple[str, str]]:
    if fact.effective < touch.first <= (fact.until or FOREVER) and overlap(fact.serials, touch.serials):
        for field in shared_fields(setting, touch.setting):
            field = "quantity" if touch.setting.removes else field
            if (value := touch.setting.values[field]) != setting.values.get(field):
                yield field, value


def _columns(subject: Subject) -> tuple[str, str, str]:
    return subject if isinstance(subject, Place) else ("", subject.name, "")
