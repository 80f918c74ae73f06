"""Unifying a duplicate with the part that is kept.

The change holds a replacement, and a cell that sends the duplicate's number to the kept part. Their stock is added
up by follow-ups, so that the sum stays right whatever is counted, moved or merged afterwards.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from ecstore.deltas import Part, Place, Setting, Subject, delta_of
from ecstore.drafts import Edits
from ecstore.errors import InputError
from ecstore.events import FOREVER, Changed
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.numbers import with_duplicates
from ecstore.history.versions.traces import Point, Touch, Trace, Values, fillers, points, subjects_of
from ecstore.history.writing import replacing
from ecstore.history.writing.place_lookup import Places
from ecstore.history.writing.staging import FOLLOWS, Staging
from ecstore.intents import Intent
from ecstore.projections.cell_precedence import extra_values
from ecstore.projections.level_order import reach
from ecstore.projections.sourcing import source_cells, sources_of
from ecstore.values import exact, sources
from ecstore.values.fields import COMPONENT, FITTED, KEYED, NUMBER, REMOVED, SOURCE, SUBSTITUTE, UNIFIED
from ecstore.values.serials import run_of
from ecstore.values.units import measure
from ecstore.wording import action, setting, some

STOCK = "stock"


def with_unified(places: Places, edits: Edits, until: int | None) -> tuple[Edits, list[replacing.Reach]]:
    """A draft's edits with those that its duplicates come to, and the replacements of these. Raises InputError."""
    lines, parts, reaches = dict(edits.lines), dict(edits.parts), []
    for duplicate, kept in edits.life.duplicates.items():
        _refuse_unlike(places, edits, duplicate, kept)
        for part in places.components(duplicate):
            lines |= {(duplicate, part, at): (REMOVED, None) for at in places.filled(duplicate, part)}
        parts[duplicate] = parts.get(duplicate, {}) | {UNIFIED: kept}
        parts[kept] = dict(_passed_on(places, duplicate, kept)) | parts.get(kept, {})
        if (found := replacing.reached(places, duplicate, kept, (), until)).replacement.places:
            reaches.append(found)
        places.staging.notes += _notes(places, duplicate, kept)
    replacements = {**edits.replacements, **edits.life.duplicates}
    return edits._replace(lines=lines, parts=parts, replacements=replacements), reaches


def _refuse_unlike(places: Places, edits: Edits, duplicate: str, kept: str) -> None:
    staging, refusal = places.staging, f"cannot unify {duplicate} with {kept}"
    for part in (duplicate, kept):
        lookup.require_part(staging.journal, part, staging.journal.head)
    if kept in edits.life.duplicates or duplicate in (*edits.replacements, *edits.life.numbers):
        raise InputError(f"{refusal} in a change that also replaces, renames or unifies it; make two changes")
    if places.state.definitions.text(duplicate):
        raise InputError(f"{refusal}: it has a generic definition; use {setting('replace')}")
    units = [places.data(it, "unit") for it in (duplicate, kept)]
    if units[0] and measure(units[0]) != measure(units[1] or "each"):
        raise InputError(
            f"{refusal}: its unit is {units[0]}, and the other's {units[1] or 'not given'}; give them one unit first"
        )
    own, others = (_bom(places, edits, it) for it in (duplicate, kept))
    if own and (
        own != others or (places.data(duplicate, "batch") or "1") != (places.data(kept, "batch") or "1")
    ):
        differing = sorted({part for part, *_ in (own - others) + (others - own)})
        raise InputError(
            f"{refusal}: their BOMs differ in {some(differing) or 'batch'}; "
            f"make them agree first, or use {setting('replace')}"
        )
    for subject, trace in staging.tracer.upcoming(staging.lineage, [duplicate], places.day).items():
        for touch in (it for it in trace if isinstance(subject, Place) and it.last >= places.day):
            if not touch.follow_up and touch.stated is None:
                raise InputError(
                    f"{refusal}: {staging.tracer.id(touch)} edits its lines for later days or for some units; "
                    f"{action('withdraw')} that, and record it for {kept}"
                )
    ahead = staging.course(Part(kept))
    for point in places.covered(ahead.touches):
        if ahead.values(point).get(UNIFIED) == duplicate:
            raise InputError(f"{refusal}: from {date.fromordinal(point.day)} it is the other way round")


def _bom(places: Places, edits: Edits, parent: str) -> Counter[tuple[str, ...]]:
    """With this change's duplicates as the parts that are kept."""
    lines = (
        (edits.life.duplicates.get(part, part), places.entry(place))
        for part in places.components(parent)
        for place in places.filled(parent, part).values()
    )
    return Counter(
        (part, it.quantity, *(extra_values(it.cells).get(name, "") for name in ("unit", "scrap", FITTED)))
        for part, it in lines
    )


def _passed_on(places: Places, duplicate: str, kept: str) -> Iterator[tuple[str, str]]:
    """The attachments that only the duplicate has, and the makers in its ordinary fields. Readers find the rest."""
    state = places.state
    cells = map(sources.pair_of, source_cells(state, duplicate))
    held = {sources.likeness(*it) for it in (*cells, *(one[1:3] for one in sources_of(state, kept)))}
    for _, maker, number, status in sources_of(state, duplicate):
        if sources.likeness(maker, number) not in held:
            yield sources.field_of(maker, number), status
    for field, value in extra_values(state.part_data.keyed(duplicate)).items():
        if not (field.startswith((NUMBER, UNIFIED, SOURCE, SUBSTITUTE)) or places.data(kept, field)):
            yield field, value


def _notes(places: Places, duplicate: str, kept: str) -> Iterator[str]:
    staging, data = places.staging, places.state.part_data
    own, others = (extra_values(data.cells(it)) for it in (duplicate, kept))
    if STOCK in own:
        yield f"the stock of {duplicate}, {own[STOCK]}, is added to that of {kept}, {others.get(STOCK, 0)}"
    makers = {it for pair in sources.paired(tuple(own)) for it in pair}
    if lost := [f"{it} {own[it]}" for it in own if it not in (STOCK, *makers) and own[it] != others.get(it)]:
        yield f"{kept} keeps its own data, and not this of {duplicate}: {some(lost)}"
    if places.components(kept) and not places.components(duplicate):
        yield f"{duplicate} has no lines and {kept} has, so those now go into whatever used {duplicate}"
    for touch in staging.trace(Part(duplicate)):
        fields = [it for it in touch.fields or () if it != STOCK and KEYED not in it]
        if fields and touch.first > places.day:
            yield f"{staging.tracer.id(touch)} sets {some(fields)} of {duplicate} later, and that will not count"


def reach_new_uses(staging: Staging) -> None:
    """Replace a duplicate where its unifying never saw it: in a back-dated line, or one from another branch."""
    index = staging.journal.index
    if not index.get(keys.ALIASED):
        return
    for duplicate in sorted(it for it in _arriving(staging) if index.get(keys.UNIFIED_WITH + it)):
        for touch, until in _unifyings(staging.course(Part(duplicate))):
            kept, places = (touch.fields or {})[UNIFIED], Places(staging, touch.first, touch.serials)
            found = replacing.reached(places, duplicate, kept, (), until)
            if found.uses or found.worded:
                cause, parents = (
                    staging.tracer.id(touch),
                    {it.parent for it in (*found.worded, *(use.place for use in found.uses))},
                )
                staging.notes.append(
                    f"{cause} unifies {duplicate} with {kept} from {date.fromordinal(touch.first)}, "
                    f"and so also in {some(sorted(parents))}"
                )
                delta = delta_of((place, Setting(None, {COMPONENT: kept})) for place in found.direct)
                header = staging.header(touch.first, until, touch.serials)
                intent = Intent(found.uses, [found.replacement])
                staging.change(header, delta, None, f"{FOLLOWS}{cause}", intent=intent)


def refuse_lines_left_behind(staging: Staging) -> None:
    """Nothing finds a duplicate once it is unified, so it may come to have no line that lasts beyond that."""
    index = staging.journal.index
    if not index.get(keys.ALIASED):
        return
    subjects = staging.disturbed | subjects_of(
        it for it in staging.journal.staged if isinstance(it.fact, Changed)
    )
    for duplicate in sorted({it.owner for it in subjects if index.get(keys.UNIFIED_WITH + it.owner)}):
        for place in staging.tracer.lines(duplicate):
            now, was = (
                [staging.course(it, before=before) for it in (Part(duplicate), place)]
                for before in (False, True)
            )
            for point in points([touch for it in (*now, *was) for touch in it.touches], staging.first_day):
                part, line = (it.at(point) for it in now)
                if (
                    line.values
                    and UNIFIED in part.values
                    and not (UNIFIED in was[0].values(point) and was[1].values(point))
                ):
                    joining, adding = part.by[UNIFIED], line.by["quantity"]
                    raise InputError(
                        f"{staging.tracer.id(adding)} puts {line.component} in {duplicate}, which "
                        f"{staging.tracer.id(joining)} unifies with {part.values[UNIFIED]} from "
                        f"{date.fromordinal(joining.first)}; record the line for {part.values[UNIFIED]}, "
                        "or give it a last day before that"
                    )


def _arriving(staging: Staging) -> set[str]:
    """The parts that the write may have put on a line, or unified."""
    found = {it.name for it in staging.disturbed if isinstance(it, Part)}
    found.update(*(fillers(it, staging.trace(it)) for it in staging.disturbed if isinstance(it, Place)))
    for it in staging.changes:
        found.update(part for part, cells in it.effect.delta.parts if UNIFIED in cells)
        found.update(swap.new for swap in it.effect.intent.replacements)
        for edit in it.effect.delta.places:
            found.update((edit.component, (edit.fields or {}).get(COMPONENT, "")))
    return found


def _unifyings(course: Course) -> Iterator[tuple[Touch, int | None]]:
    """Each that takes effect, with its last day if it has one."""
    for touch in (it for it in course.touches if (it.fields or {}).get(UNIFIED)):
        run = run_of(touch.serials)
        days = sorted({it.day for it in points(course.touches, touch.first)})
        end = next((day for day in days if course.at(Point(day, run)).by.get(UNIFIED) != touch), FOREVER + 1)
        if end > touch.first:
            yield touch, None if end > FOREVER else end - 1


def stock_in_doubt(staging: Staging) -> set[Subject]:
    """The unified parts whose stock the write may bear on."""
    index = staging.journal.index
    if not index.get(keys.ALIASED):
        return set()
    edited = {it.name for it in staging.disturbed if isinstance(it, Part)}
    for it in staging.changes:
        edited.update(part for part, cells in it.effect.delta.parts if STOCK in cells or UNIFIED in cells)
    joined = reach(edited, lambda it: index.get(keys.UNIFIED_WITH + it) + index.get(keys.DUPLICATES + it))
    return {Part(part) for part, others in joined.items() if others}


class Stock:
    """What a unified part has in stock. A count that was made before the two were one is of one of them alone."""

    def __init__(self, staging: Staging, part: Part) -> None:
        parts = with_duplicates(staging.journal, [part.name])
        self._part, self._courses = part.name, {it: staging.course(Part(it)) for it in parts}

    @staticmethod
    def of(staging: Staging, subject: Subject) -> "Stock | None":
        """None unless it is a part that has ever been unified."""
        index = staging.journal.index
        if isinstance(subject, Part) and any(
            index.get(it + subject.name) for it in (keys.UNIFIED_WITH, keys.DUPLICATES)
        ):
            return Stock(staging, subject)
        return None

    @property
    def touches(self) -> Trace:
        return [touch for course in self._courses.values() for touch in course.touches]

    def values(self, point: Point) -> Values:
        """The part's cells, with that stock. A duplicate has none."""
        values = dict(self._courses[self._part].values(point))
        values.pop(STOCK, None)
        if UNIFIED not in values and (counts := list(self._counts(self._part, point, {self._part}))):
            with exact.unrounded():
                values[STOCK] = exact.text(sum(counts, exact.ZERO))
        return values

    def _counts(self, part: str, point: Point, met: set[str]) -> Iterable[Decimal]:
        own = self._courses[part].at(point)
        yield from [Decimal(own.values[STOCK])] if STOCK in own.values else ()
        for duplicate in sorted(self._courses.keys() - met):
            other = self._courses[duplicate].at(point)
            if other.values.get(UNIFIED) == part:
                count, joining = own.by.get(STOCK), other.by[UNIFIED]
                if not (count and count.first >= joining.first and count.position >= joining.position):
                    yield from self._counts(duplicate, point, met | {duplicate})
