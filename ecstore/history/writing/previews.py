"""What a dry run or a proposal would do to the final products above it: to their cost, values and orders."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial

from ecstore.events import Changed, Rescheduled, Updated, Withdrawn
from ecstore.generation.effects import Ordered, family_effect
from ecstore.history.log import keys
from ecstore.history.versions.opening import open_version
from ecstore.history.versions.replay import Replay
from ecstore.history.writing.staging import FOLLOWS, Staged, Staging
from ecstore.planning.cost_effects import Known, cost_effect, effect_of_edits
from ecstore.projections.cell_precedence import POSITION_MASK
from ecstore.projections.level_order import reach
from ecstore.projections.redline import Difference
from ecstore.projections.tables import FIELD
from ecstore.projections.version import Version, contents, numbered_like
from ecstore.values.serials import first_unit

MOST_EVENTS = 200  # past these, or so many edited parts, it is quicker to compare whole versions
MOST_EDITED = 300


class Previews:
    """It keeps the costs that the last one found, as most of them hold for the next."""

    def __init__(self, replay: Replay, orders: Callable[[int], Sequence[Ordered]]) -> None:
        """`orders` gives those on record at a position."""
        self._orders = orders
        self._replay = replay
        self._costs: Known = {}
        self._of: tuple[object, ...] = ()  # the branch, date, serial and numbers that they are for
        self._position = 0

    def effect(self, staging: Staging) -> list[Difference]:
        """Once all that was asked for is in force."""
        if staging.comparison:
            day, serials = staging.comparison.day, staging.comparison.serials
        elif staging.changes:
            first, *others = staging.changes
            own = [first.fact, *(it.fact for it in others if not _follows(staging, it))]
            day, serials = max((it.effective, it.serials or "") for it in own)
        else:
            return []
        serial = str(first_unit(serials)) if serials else None
        before, after = (
            open_version(self._replay, staging.branch, date.fromordinal(day), known, serial, briefly=True)
            for known in (staging.before, staging.journal.head)
        )
        costs = self._cost_effect(numbered_like(before, after), after, before.position <= staging.start)
        return [*costs, *family_effect(before, after, orders=partial(self._orders, staging.before))]

    def _cost_effect(self, before: Version, after: Version, recorded: bool) -> Iterator[Difference]:
        if FIELD + "cost" not in self._replay.journal.index.get(keys.TABLES):  # on any date or branch
            return iter(())
        if (edited := self._edited(before.position, after)) is None:
            return cost_effect(before, after)
        return effect_of_edits(before, after, edited, self._carried_to(before) if recorded else {})

    def _carried_to(self, version: Version) -> Known:
        near = contents(version).near
        of = (version.branch, version.as_of, version.serial, near.state.numbers.numbers)
        costs, self._costs = self._costs, {}
        if of == self._of and (edited := self._edited(self._position, version)) is not None:
            for part in reach(edited, near.matrix.row):
                costs.pop(part, None)
            self._costs = costs
        self._of, self._position = of, version.position
        return self._costs

    def _edited(self, since: int, version: Version) -> set[str] | None:
        """At least the parts whose lines or data have changed since a position, if they are few and easily told."""
        if not 0 <= version.position - since <= MOST_EVENTS:
            return None
        edited: set[str] = set()
        for event in self._replay.journal.events(range(since + 1, version.position + 1)):
            if isinstance(event.fact, Withdrawn | Rescheduled | Updated):
                return None
            if isinstance(event.fact, Changed):
                delta = event.delta
                edited.update((it.parent for it in delta.places), (it.part for it in delta.parts))
        return set(map(contents(version).near.state.numbers, edited)) if len(edited) <= MOST_EDITED else None


def _follows(staging: Staging, change: Staged) -> bool:
    """Whether ecstore added it: a follow-up, or a unifying that reaches a new use."""
    reason = staging.journal.event(change.effect.at & POSITION_MASK).reason
    return change.effect.intent.follow_up or (
        bool(change.effect.intent.replacements) and reason.startswith(FOLLOWS)
    )
