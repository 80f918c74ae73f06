"""What the index holds: for each event, the keys it is filed under and the value filed."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from ecstore import events
from ecstore.definitions.statements import WORDED
from ecstore.deltas import MARK, Delta, LineEdit, Place, Setting
from ecstore.events import MAIN, Changed, Event, Fact, format_of
from ecstore.intents import Intent
from ecstore.pivots import weight
from ecstore.projections.cell_precedence import POSITION_MASK
from ecstore.projections.tables import FIELD, KEYED_CELLS, RENAMED
from ecstore.values.definitions import GENERATED_FROM, HOLDS, SPECIFICATION, included, mentions
from ecstore.values.fields import (
    ATTACHMENT,
    COMPONENT,
    DEFINITION,
    END_OF_LIFE,
    KEYED,
    NUMBER,
    OBSOLETE,
    PART_FIELDS,
    REMOVED,
    SUBSTITUTE,
    UNIFIED,
    kind_of,
    lifecycle,
)
from ecstore.values.serials import Serial, Serials
from ecstore.values.substitutes import StandIn

ID = "i"  # + the id of a change, proposal or request: positions of the events that carry it
PART = "p"  # + part: day << 32 | position, of each change that names it
USES = "u"  # + parent: every component that it has had, on any date or branch
DEFINED = "D"  # every item that has had a generic definition
NAMED_BY = "f"  # + part or function: every item whose definition has named it
UNITS = "n"  # + part: every unit that it or a line to it has had
REPLACED = "x"  # + parent: as PART, for each change that replaces a part in it, or may
SUCCEEDS = "y"  # + part: what each place that it has come to fill was born with
STATED = "w"  # + part: as PART, for a change that bears on its lines or data without naming it in an edit
PICKED = "c"  # + a change's position: (position, target branch) of each pick that took it
ORDERED = "o"  # + branch: positions of the changes that may generate an order on it
REPLACING = "R"  # positions of the changes that hold a replacement
ANY_REPLACED = "X"  # True, once any change has replaced a part
FORMATS = "F"  # the formats after the first that some event has
BUCKETS = "s"  # + branch: (period, block) of each bucket of its timeline
TIMELINE = "t"  # + bucket_key: (day, position, weight) of its changes that are not limited
LIMITED = "l"  # + branch: (day, position, last day, serials)
UNITS_OF = "z"  # + unit_key: the same, for those that may hold for one block of units
LIMITS = "L"  # + part: positions of the limited changes among those under PART and STATED
FOR_SERIALS = "S"  # True, once any change is for some serials
TABLES = "T"  # the names of the tables of part data that any version has, and RENAMED if any has that
AMENDED = "a"  # + branch: (position, the change's position, its day before, its day after or None)
POINTER = "b"  # + branch: positions of the events that create, update or close it, or set its policy
MERGED = "m"  # + a change's position: (position, target branch) of each merge that took it
TAG = "g"  # + name: its position
REVIEW = "r"  # + the position of a proposal, request or change: positions of what was said and decided of it
KEY = "k"  # + idempotency key: the position of the event that holds it
BRANCHES = "B"  # positions of all branch creations
TAGS = "G"
PROPOSALS = "P"
REQUESTS = "Q"
RESOLVING = "q"  # + a request's id: positions of the proposals that name it
FILES = "A"  # the SHA-256 of every attachment, on any branch or proposal
RETIRED = "O"  # every part that has been obsolete or at the end of its life
ALIASED = "N"  # True, once any change has renamed or unified a part
NUMBERED = "h"  # + number: (position, first number) of each change that gives it to a part
NUMBERS = "H"  # + part: every number that it has been given
UNIFIED_WITH = "j"  # + part: every part that it has been unified with
DUPLICATES = "J"  # + part: every duplicate that has been unified with it
PROFILES = "&"  # positions of the events that save one
USERS = "U"  # positions of the events that admit or revoke a user

# A timeline is bucketed by both of its times, so that the changes between two cuts are found
# without reading the rest.
PERIOD_DAYS = 64
BLOCK_EVENTS = 1024

# Limited changes are also bucketed by unit, so that a version reads few that are for other units.
BLOCK_UNITS = 16
MOST_BLOCKS = 8  # a change for more than these is filed with those for all units

_STANDARD = frozenset(PART_FIELDS)


def bucket_key(branch: str, period: int, block: int) -> str:
    return f"{TIMELINE}{branch}\n{period} {block}"


def unit_key(branch: str, unit: Serial | None) -> str:
    """With None, the bucket that every version reads."""
    return f"{UNITS_OF}{branch}\n" + (f"{unit.prefix} {unit.number // BLOCK_UNITS}" if unit else "")


def _unit_keys(branch: str, serials: str | None) -> list[str]:
    spans = Serials.parse(serials).spans if serials else ()
    blocks = [(it.prefix, it.first // BLOCK_UNITS, it.last // BLOCK_UNITS + 1) for it in spans]
    if not 0 < sum(end - start for _, start, end in blocks) <= MOST_BLOCKS:
        return [unit_key(branch, None)]
    return [
        unit_key(branch, Serial(prefix, block * BLOCK_UNITS))
        for prefix, start, end in blocks
        for block in range(start, end)
    ]


def filed(event: Event, delta: Delta) -> Iterable[tuple[str, object]]:
    fact = event.fact
    if not isinstance(fact, Changed):
        found: Iterable[tuple[str, object]] = _other(event.position, fact)
    else:
        intent = event.intent
        found = _change(event.position, fact, delta, {it.place: it.component for it in intent.named})
        if fact.intent is not None:
            found = chain(found, _intent(fact.effective << 32 | event.position, intent))
        if fact.limited:
            found = _with_limits(event.position, fact, found)
        if fact.intent is None:
            return found
    return chain([(FORMATS, version)], found) if (version := format_of(fact)) > 1 else found


def _with_limits(
    position: int, fact: Changed, found: Iterable[tuple[str, object]]
) -> Iterator[tuple[str, object]]:
    for key in (LIMITED + fact.branch, *_unit_keys(fact.branch, fact.serials)):
        yield key, (fact.effective, position, fact.until, fact.serials)
    yield from [(FOR_SERIALS, True)] if fact.serials else ()
    for key, value in found:
        yield key, value
        if key[0] in (PART, STATED):
            yield LIMITS + key[1:], position


def _other(position: int, fact: Fact) -> Iterator[tuple[str, object]]:
    match fact:
        case events.Withdrawn():
            yield AMENDED + fact.branch, (position, fact.change, fact.was, None)
        case events.Rescheduled():
            yield AMENDED + fact.branch, (position, fact.change, fact.was, fact.effective)
        case events.Branched():
            yield BRANCHES, position
            yield POINTER + fact.branch, position
        case events.Updated() | events.Closed() | events.PolicySet():
            yield POINTER + fact.branch, position
        case events.Merged():
            for change in fact.changes:
                yield f"{MERGED}{change}", (position, fact.branch)
        case events.Picked():
            yield f"{PICKED}{fact.change}", (position, fact.branch)
        case events.Tagged():
            yield TAGS, position
            yield TAG + fact.name, position
        case events.Proposed():
            yield PROPOSALS, position
            yield ID + fact.id, position
            for step in fact.held:
                if isinstance(step.fact, Changed):
                    yield ID + step.fact.id, position  # the id is reserved for the release
                    for _, cells in step.fact.delta_at(position).parts if step.fact.intent else ():
                        yield from _files(cells)
                elif isinstance(step.fact, events.Withdrawn | events.Rescheduled):
                    yield f"{REVIEW}{step.fact.change}", position
            yield from ((RESOLVING + it, position) for it in fact.resolves or ())
        case events.Approved() | events.Unapproved() | events.Returned() | events.Rejected():
            yield f"{REVIEW}{fact.proposal}", position
        case events.Retracted() | events.Released():
            yield f"{REVIEW}{fact.proposal}", position
        case events.Attached():
            yield f"{REVIEW}{fact.proposal}", position
            yield from [(FILES, fact.sha256)] if fact.sha256 else ()
        case events.Requested():
            yield REQUESTS, position
            yield ID + fact.id, position
        case events.Declined():
            yield f"{REVIEW}{fact.request}", position
        case events.Commented():
            yield f"{REVIEW}{fact.subject}", position
        case events.ProfileSaved():
            yield PROFILES, position
        case events.Admitted() | events.Revoked():
            yield USERS, position
        case events.Keyed():
            yield KEY + fact.key, position


def _change(
    position: int, fact: Changed, delta: Delta, names: Mapping[Place, str]
) -> Iterator[tuple[str, object]]:
    day = fact.effective
    yield ID + fact.id, position
    if not fact.limited:
        bucket = (day // PERIOD_DAYS, position // BLOCK_EVENTS)
        yield BUCKETS + fact.branch, bucket
        yield bucket_key(fact.branch, *bucket), (day, position, weight(delta))
    named = set()
    for edit in delta.statements:
        yield from _statement(edit, day << 32 | position)
    for parent, component, slot, quantity, fields in delta.places:
        named.add(parent)
        if component[0] == MARK:
            continue
        named.add(names.get(Place(parent, component, slot), component) if names else component)
        if quantity is not None and quantity != REMOVED:
            yield USES + parent, component
        if fields and fields.get("unit"):
            yield UNITS + component, fields["unit"]
        if MARK in slot or (fields and COMPONENT in fields):
            yield TABLES, RENAMED
        if fields and COMPONENT in fields:
            named.add(fields[COMPONENT])
            yield from _replaced(day << 32 | position, Place(parent, component, slot), fields[COMPONENT])
    if delta.parts:
        for field in dict.fromkeys(chain([""], *(cells for _, cells in delta.parts))):
            yield TABLES, KEYED_CELLS + kind_of(field) if KEYED in field else FIELD + field
    for part, cells in delta.parts:
        named.add(part)
        if cells.get("unit"):
            yield UNITS + part, cells["unit"]
        if cells.get(DEFINITION):
            yield DEFINED, part
            yield from _mentioned(part, cells[DEFINITION])
        if not _STANDARD.issuperset(cells):
            yield from _files(cells)
            yield from _aliases(position, part, cells)
            named.update(named_in(cells))
            if lifecycle(cells) in (OBSOLETE, END_OF_LIFE):
                yield RETIRED, part
        if GENERATED_FROM in cells and SPECIFICATION in cells and fact.branch != MAIN:
            yield ORDERED + fact.branch, position
    when = day << 32 | position
    for part in named:
        yield PART + part, when


def _files(cells: Mapping[str, str]) -> Iterator[tuple[str, object]]:
    return ((FILES, value) for field, value in cells.items() if value and field.startswith(ATTACHMENT))


def _aliases(position: int, part: str, cells: Mapping[str, str]) -> Iterator[tuple[str, object]]:
    if number := cells.get(NUMBER):
        yield from ((ALIASED, True), (NUMBERED + number, (position, part)), (NUMBERS + part, number))
    if kept := cells.get(UNIFIED):
        yield from ((ALIASED, True), (UNIFIED_WITH + part, kept), (DUPLICATES + kept, part))


def named_in(cells: Mapping[str, str]) -> Iterator[str]:
    """The other parts that some part data names."""
    for field, value in cells.items():
        if field == UNIFIED and value:
            yield value
        elif field.startswith(SUBSTITUTE):
            it = StandIn.of(field, value)
            yield from filter(None, (it.substitute, it.filler))


def _statement(edit: LineEdit, when: int) -> Iterator[tuple[str, object]]:
    item, values = edit.parent, Setting(edit.quantity, edit.fields).values
    yield DEFINED, item
    if edit.component[0] != MARK:
        yield NAMED_BY + values.get(COMPONENT, edit.component), item
    for text in filter(None, map(values.get, WORDED)):
        yield from _mentioned(item, text)
        yield from ((PART + part, when) for part in included(text))


def _mentioned(item: str, text: str) -> Iterator[tuple[str, object]]:
    for other, use in mentions(text):
        yield NAMED_BY + other, item
        if use in HOLDS and (use, other) != ("becomes", item):
            yield USES + item, other


def _intent(when: int, intent: Intent) -> Iterator[tuple[str, object]]:
    for it in intent.replacements:
        yield REPLACING, when & POSITION_MASK
        yield from ((PART + part, when) for part in (it.old, it.new))
        for place in map(Place._make, it.places):
            yield from _replaced(when, place, it.new) if place.holds_part else ()
            yield from [(NAMED_BY + it.new, place.parent)] if place.in_definition else ()
            yield STATED + place.parent, when
    for named in intent.named:
        yield PART + named.parent, when
    for stated in (*intent.assemblies, *intent.parts, *intent.definitions):
        yield from ((STATED + owner, when) for owner in stated.owners)


def _replaced(when: int, place: Place, component: str) -> Iterator[tuple[str, object]]:
    yield ANY_REPLACED, True
    yield REPLACED + place.parent, when
    yield SUCCEEDS + component, place.component
    yield USES + place.parent, component
