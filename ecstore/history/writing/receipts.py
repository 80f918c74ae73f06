"""What a write did, or with `dry_run` would do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ecstore.changes import Change, change_of
from ecstore.events import Changed, Event, Requested
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.lineage import on_day
from ecstore.history.writing.overrides import Override, overrides
from ecstore.history.writing.previews import Previews
from ecstore.history.writing.staging import Comparison, Staging
from ecstore.projections.diff import differences
from ecstore.projections.level_order import reach
from ecstore.projections.redline import Difference, Effect
from ecstore.projections.renumbered import numbers_in, renumbered
from ecstore.values.fields import COMPONENT
from ecstore.values.renumbering import AS_RECORDED, Renumbering
from ecstore.values.serials import first_unit


@dataclass(frozen=True)
class Receipt:
    """What a write did, or for a dry run or a proposal, what it would do."""

    branch: str
    recorded: bool  # False for a dry run, and when there was nothing to record
    proposal: str | None  # its id, if the write was proposed and not made
    new_parts: Sequence[str]  # the parts that no change had named before
    overrides: Sequence[Override]
    notes: Sequence[str]
    _effects: Sequence[Effect] = field(repr=False)
    _shown: Sequence[Difference] | None = field(repr=False)
    _costs: Sequence[Difference] = field(repr=False)
    _events: Sequence[Event] = field(repr=False)
    repeated: bool = False  # its key was on record: this names that write's changes, and has no redline

    @property
    def empty(self) -> bool:
        """Whether there was nothing to record."""
        return not self._events

    @property
    def request(self) -> str | None:
        """The id of the request that the write reported, if it did."""
        return next((it.fact.id for it in self._events if isinstance(it.fact, Requested)), None)

    @cached_property
    def changes(self) -> list[Change]:
        """The changes that the write recorded or would record, in order."""
        return [
            change_of(event, event.fact.effective)
            for event in self._events
            if isinstance(event.fact, Changed)
        ]

    def redline(self) -> Iterator[Difference]:
        """Each change's cells and levels, before and after, on its own effective date.

        For a withdrawal or a new date, it is the difference on the first day affected; for an update, today's.
        A dry run or proposal ends with the effect on the final products above: their cost, values and orders.
        """
        if self._shown is None:
            for effect in self._effects:
                yield from effect.differences()
        yield from (*(self._shown or ()), *self._costs)


def events_of(receipt: Receipt) -> Sequence[Event]:
    """The events that the write staged, whether or not they were recorded, for the rest of ecstore."""
    return receipt._events


def causes(receipt: Receipt) -> Iterator[Change]:
    """The change behind each of the redline's first rows, where it shows several changes one after another."""
    changes = [it for it in receipt.changes if not it.follow_up]
    if receipt._shown is None and 1 < len(changes) == len(receipt._effects):
        for change, effect in zip(changes, receipt._effects, strict=True):
            yield from (change for _ in effect.differences())


def report(staging: Staging, preview: Previews | None) -> Receipt:
    """Of all that is staged. `preview` is given for a dry run or a proposal."""
    events, later = list(staging.journal.staged), overrides(staging)
    numbers = staging.numbers() if later or staging.notes else AS_RECORDED
    staging.notes[:] = map(numbers.glossed, staging.notes)
    return Receipt(
        staging.branch,
        bool(events) and not preview,
        None,
        _new_parts(staging),
        [_under(it, numbers) for it in later],
        staging.notes,
        [it.effect for it in staging.changes if not it.effect.intent.follow_up],
        _compared(staging, staging.comparison) if staging.comparison else None,
        preview.effect(staging) if preview else (),
        events,
    )


def _under(it: Override, numbers: Renumbering) -> Override:
    value = numbers(it.value) if it.field == COMPONENT else it.value
    return it._replace(parent=numbers(it.parent), part=numbers(it.part), value=value)


def _new_parts(staging: Staging) -> list[str]:
    """A part that was on a line before a change is not new, so only those entering N are looked up."""
    entering: set[str] = set()
    for it in staging.changes:
        entering.update(part for part, before, _ in it.effect.delta.levels if not before)
        entering.update(one for part, cells in it.effect.delta.parts for one in (part, *keys.named_in(cells)))
        entering.update(swap.new for swap in it.effect.intent.replacements)
    return sorted(part for part in entering if lookup.first_named(staging.journal, part) > staging.start)


def _compared(staging: Staging, comparison: Comparison) -> list[Difference]:
    before, after = (
        staging.replay.state(on_day(cut, comparison.day), first_unit(comparison.serials))
        for cut in (comparison.before, staging.lineage)
    )
    within = None
    if comparison.under:
        within = {
            part for it in (before, after) for part in reach([comparison.under], it.structure.components)
        }
    numbers = numbers_in(after)
    return list(differences(before, renumbered(after, numbers), within and set(map(numbers, within))))
