"""The structure that a plan runs over: every BOM that its demands can reach, on each version and day."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial
from itertools import chain
from math import ceil
from operator import add
from typing import NamedTuple, TypeVar

from ecstore.errors import CycleError, InputError
from ecstore.gc_pause import collector_paused
from ecstore.planning.calendars import Calendar, start_day
from ecstore.projections.contents import Contents
from ecstore.projections.level_order import level_order, reach
from ecstore.projections.phases import Phases
from ecstore.values.exact import Number, unrounded
from ecstore.values.units import measure
from ecstore.wording import setting

MARGIN_DAYS = 120

_T = TypeVar("_T")


class Recipe(NamedTuple):
    """How a part is made, or bought, from some day on."""

    column: Mapping[str, Number]
    lead_time: int
    phantom: bool
    as_required: Collection[str]

    @property
    def timing(self) -> tuple[int, bool]:
        return self.lead_time, self.phantom


class Recipes(NamedTuple):
    days: list[int]
    recipes: list[Recipe]

    def on(self, day: int) -> int:
        return max(0, bisect_right(self.days, day) - 1)

    def spans(self, times: list[int]) -> Iterator[tuple[Recipe, slice]]:
        """Each recipe that is in force at some of these sorted times, and at which."""
        begin = 0
        while begin < len(times):
            number = self.on(times[begin])
            end = bisect_left(times, self.days[number + 1]) if number + 1 < len(self.days) else len(times)
            yield self.recipes[number], slice(begin, end)
            begin = end


class Network:
    """`roots` gives, for each version, the earliest due of each part demanded on it.

    With `phased_until`, the last due, each version's BOMs change from day to day as scheduled. A duplicate that
    the first version has unified by then is its kept part throughout.
    """

    @collector_paused()
    def __init__(
        self,
        versions: Sequence[Contents],
        roots: Sequence[Mapping[str, int]],
        *,
        timed: bool,
        phased_until: int | None,
        calendar: Calendar | None,
        now: int,
    ) -> None:
        self._timed = timed
        self.now = now
        self.every_day_counts = calendar is None
        self.start = cache(partial(start_day, calendar)) if calendar else int.__sub__
        first = min((day for wanted in roots for day in wanted.values()), default=0)
        while True:
            first -= MARGIN_DAYS
            self.phases = [
                Phases(version.state) if phased_until is None else version.phases(first, phased_until)
                for version in versions
            ]
            self._kept = self.phases[0].duplicates(phased_until or 0)
            self.duplicates: dict[str, list[str]] = {}  # by the part that is kept
            for duplicate in sorted(self._kept):
                self.duplicates.setdefault(self._kept[duplicate], []).append(duplicate)
            wanted = [self._joined(it, min) for it in roots]
            self.recipes: list[dict[str, Recipes]] = [{} for _ in versions]
            self.graph = self._graph(wanted)
            self.order = self._order()
            self.earliest = self._earliest(wanted)
            # How far back the orders start is only known once their BOMs have been read.
            if phased_until is None or self.earliest >= first or first < 1:
                break
            first = self.earliest
        self._refuse_mixed_units()

    def kept(self, part: str) -> str:
        """The part that this one is planned as."""
        return self._kept.get(part, part)

    def _joined(self, figures: Mapping[str, _T], join: Callable[[_T, _T], _T]) -> Mapping[str, _T]:
        if self._kept.keys().isdisjoint(figures):
            return figures
        found: dict[str, _T] = {}
        with unrounded():
            for part, figure in zip(map(self.kept, figures), figures.values(), strict=True):
                found[part] = join(found[part], figure) if part in found else figure
        return found

    def above(self, parts: Collection[str]) -> set[str]:
        """Loewner's V = U·T: the chosen parts and all that use them. Nothing else bears on their plan."""
        found = set(parts)
        for part in reversed(self.order):
            if not found.isdisjoint(self.graph[part]):
                found.add(part)
        return found

    def uses(self, version: int, part: str, day: int) -> bool:
        """Whether a BOM that is in force on this day, or on a later one, has the part."""
        return any(
            part in recipe.column
            for it in self.recipes[version].values()
            for recipe in it.recipes[it.on(day) :]
        )

    def _graph(self, roots: Sequence[Mapping[str, int]]) -> dict[str, Collection[str]]:
        graph: dict[str, Collection[str]] = {}
        for number, wanted in enumerate(roots):
            for part, below in reach(wanted, partial(self._components, number)).items():
                graph[part] = {*graph[part], *below} if part in graph else below
        return graph

    def _components(self, version: int, part: str) -> Collection[str]:
        phases = self.phases[version]
        days, recipes, duplicates = phases.turning_days(part), [], self.duplicates.get(part)
        if duplicates:
            days = sorted(set(days).union(*map(phases.turning_days, duplicates)))
        for day in days:
            own = _standing_for(phases, [part, *duplicates], day) if duplicates else part
            column, vague = phases.entries(own, day)
            phantom = bool(column and phases.value(own, "phantom", day))
            lead_time = phases.lead_time(own, day, self.now) if self._timed and not phantom else ""
            joined = self._joined(column, add) if self._kept else column
            recipes.append(Recipe(joined, ceil(Decimal(lead_time)) if lead_time else 0, phantom, vague))
        self.recipes[version][part] = Recipes(days, recipes)
        return (
            recipes[0].column
            if len(recipes) == 1
            else {below for recipe in recipes for below in recipe.column}
        )

    def _order(self) -> list[str]:
        """Level order, and by part number within a level."""
        try:
            order = level_order(self.graph)
        except CycleError as error:
            raise InputError(
                f"the versions in this plan nest parts in opposite ways ({' -> '.join(error.path)}), so they "
                f"cannot be netted together; plan them separately, or on one version with {setting('as_of')}"
            ) from None
        levels = dict.fromkeys(order, 0)
        for part in order:
            level = levels[part] + 1
            for below in self.graph[part]:
                if levels[below] < level:
                    levels[below] = level
        return sorted(sorted(order), key=levels.__getitem__)

    def _earliest(self, roots: Sequence[Mapping[str, int]]) -> int:
        """A day before which no order starts."""
        due: dict[str, int] = {}
        for wanted in roots:
            due.update({part: min(day, due.get(part, day)) for part, day in wanted.items()})
        earliest = min(due.values(), default=0)
        for part in self.order if self._timed else ():
            longest = max(
                it.lead_time for known in self.recipes if part in known for it in known[part].recipes
            )
            start = self.start(due[part], min(longest, date.max.toordinal()))
            earliest = min(earliest, start)
            for below in self.graph[part]:
                if below not in due or start < due[below]:
                    due[below] = start
        return earliest

    def _refuse_mixed_units(self) -> None:
        for part in self.order:
            units = [unit for phases in self.phases for unit in phases.units(part) or phases.line_units(part)]
            for unit in units[1:]:
                if measure(unit) != measure(units[0]):
                    raise InputError(
                        f"{part} is counted in {units[0]} and in {unit} on the versions in this plan; "
                        f"plan them separately, or on one version with {setting('as_of')}"
                    )


def _standing_for(phases: Phases, parts: list[str], day: int) -> str:
    """Of a part and its duplicates, the one whose lines and data hold. An order may know only a duplicate."""
    made = (it for it in parts if phases.entries(it, day).numbers)
    return next(chain(made, (it for it in parts if phases.exists(it, day)), parts))
