"""A write that was made from an earlier view must not land on what has changed since."""

from collections.abc import Iterable, Iterator

from ecstore.deltas import Part, PartEdit, Place, Setting, Subject
from ecstore.drafts import Edits
from ecstore.errors import StaleError
from ecstore.history.versions.lineage import exists, lineage
from ecstore.history.versions.traces import Touch, fillers, shared_fields
from ecstore.history.writing.checks.units import has_several_units
from ecstore.history.writing.staging import Staging
from ecstore.values.fields import DEFINITION, REVISION, shown


def changed_since(staging: Staging, subject: Subject, base: int) -> Iterator[Touch]:
    """The edits that have come, gone or moved since a position, before this write."""
    journal, now = staging.journal, staging.lineage_before
    if exists(journal, staging.branch, base):
        then = lineage(journal, staging.branch, base)
    else:
        then = tuple(layer._replace(known=min(layer.known, base)) for layer in now)
    old, new = (
        {
            (it.at, it.last): it
            for it in staging.tracer.trace(cut, subject)
            if not it.follow_up and it.stated is None
        }
        for cut in (then, now)
    )
    return ((old | new)[key] for key in sorted(old.keys() ^ new.keys()))


def refuse_stale_draft(staging: Staging, edits: Edits, base: int) -> None:
    """Raise InputError, naming the change, if one of a draft's lines or cells has changed since a position.

    Lines are found by the parts that have ever filled them, as the name that the author saw may since have gone.
    """
    _refuse_changed(staging, _named(staging, edits), base)


def refuse_stale_cells(staging: Staging, parts: Iterable[PartEdit], base: int) -> None:
    """The same, for the cells that renames, sources and substitutes have come to."""
    _refuse_changed(staging, ((Part(it), Setting(None, cells), Part(it)) for it, cells in parts), base)


def _refuse_changed(
    staging: Staging, named: Iterable[tuple[Subject, Setting | None, Subject]], base: int
) -> None:
    for subject, setting, name in named:
        for touch in changed_since(staging, subject, base):
            if setting is None or (shared := shared_fields(setting, touch.cells(subject))):
                event = staging.journal.event(touch.position)
                what = name if setting is None else f"{shown(min(shared))} of {name}"
                raise StaleError(
                    f"{what} has changed since the base of this write: see {staging.tracer.id(touch)}, by "
                    f"{event.author}; look at it again, and record from what is there now",
                    staging.tracer.id(touch),
                )


def unit_cells(staging: Staging, parts: set[str]) -> Iterator[tuple[Subject, Setting]]:
    """The units that quantities of these parts rest on, where there has been more than one."""
    for part in sorted(parts):
        if has_several_units(staging.journal, [part]):
            yield Part(part), Setting(None, {"unit": ""})


def _named(staging: Staging, edits: Edits) -> Iterator[tuple[Subject, Setting | None, Subject]]:
    tracer, lines = staging.tracer, dict[str, dict[str, set[str | None]]]()
    for parent, component, position in edits.lines:
        lines.setdefault(parent, {}).setdefault(component, set()).add(position)
    tracer.read([*lines, *edits.parts])
    for parent, named in lines.items():
        for place in sorted(it for it in tracer.subjects(parent) if isinstance(it, Place)):
            parts = fillers(place, staging.trace(place))
            for part in sorted(parts & named.keys()):
                if len(parts) > 1 or not named[part].isdisjoint((None, place.shown_position)):
                    yield place, None, place._replace(component=part)
    for unit, setting in unit_cells(staging, {part for named in lines.values() for part in named}):
        yield unit, setting, unit
    for old in edits.replacements:
        for place in sorted(tracer.holding({old}, within=edits.within.get(old, ()))):
            yield place, None, place._replace(component=old)
    for part in sorted(edits.revised):
        yield Part(part), Setting(None, {REVISION: ""}), Part(part)
    for part, cells in edits.parts.items():
        yield Part(part), Setting(None, cells), Part(part)
        if DEFINITION in cells:  # a whole text would take back any edit since
            yield from ((place, None, place) for place in tracer.statements(part))
