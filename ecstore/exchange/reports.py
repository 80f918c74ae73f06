"""Answers as columns and rows. The command line and the HTTP API both show these, so they cannot differ."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache
from typing import TYPE_CHECKING

from ecstore.errors import InputError
from ecstore.exchange.writers.table_files import Row
from ecstore.projections.lines import Line, TreeRow
from ecstore.values import fields
from ecstore.values.spelling import lookalikes

if TYPE_CHECKING:
    from ecstore.changes import Change
    from ecstore.generation.running.results import Generated
    from ecstore.generation.solving.configurator import Configurator
    from ecstore.history.audit.change_log import Happening
    from ecstore.history.audit.impact import Impact
    from ecstore.history.branching.branches import Branch
    from ecstore.history.review.proposals import Proposal
    from ecstore.history.writing.receipts import Receipt
    from ecstore.planning.costs import Costs, CostShare
    from ecstore.planning.plans import Plan
    from ecstore.projections.generic_bom import GenericUse
    from ecstore.projections.lines import Totals
    from ecstore.projections.redline import Difference
    from ecstore.projections.version import Version
    from ecstore.store import Store

GENERIC = "generic: "
SHOWN_WARNINGS = 20

PATH = ("level", "parent", "part", "quantity", "total")
LINE = ("unit", "position", "designators", "scrap", "note", "description")
TOTALS = ("part", "quantity", "unit", "as_required", "description")
COSTS = ("part", "cost", "labor", "incomplete")
BREAKDOWN = ("part", "cost", "labor", "quantity", "unit_cost", "incomplete")
BLAME = (
    "parent",
    "part",
    "quantity",
    "change",
    "effective",
    "author",
    "reason",
    "fields",
    "position",
    "origin",
)
IMPACT = ("kind", "name")
REDLINE = ("kind", "parent", "part", "field", "before", "after", "position", "action")
LOG = (
    "change",
    "effective",
    "recorded",
    "author",
    "reason",
    "branch",
    "until",
    "serials",
    "origin",
    "withdrawn",
)
EVENTS = ("position", "recorded", "author", "branch", "event", "subject", "detail", "reason")
BRANCHES = ("branch", "parent", "status", "frozen", "behind", "unmerged", "approvals")
PROPOSALS = ("proposal", "branch", "action", "status", "author", "reason", "approved_by", "needed")
REQUIREMENTS = ("part", "quantity", "stock_left", "gross", "action")
ORDERS = ("part", "start", "due", "quantity", "late")
PEGGING = ("part", "quantity", "due", "via", "demand", "demand_quantity", "demand_due", "source")


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(names: Iterable[str], most: int = 10) -> str:
    listed = list(names)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def assignments(values: dict[str, str]) -> str:
    return ", ".join(f"{name}={value}" for name, value in values.items())


def parts(version: "Version", search: str) -> tuple[tuple[str, ...], Iterator[Row]]:
    """The columns too, since they depend on the fields in use."""
    records = version.parts(search)
    custom = sorted({field for record in records.values() for field in record}.difference(fields.PART_FIELDS))
    names = [*fields.PART_FIELDS, *custom]
    return ("part", *names), ((part, *map(record.get, names)) for part, record in records.items())


def tree_rows(version: "Version") -> Callable[[TreeRow], Row]:
    """The function that gives a row's PATH and LINE columns."""
    describe = cache(lambda part: version.part(part).get("description"))

    def row(it: TreeRow) -> Row:
        values = it.line.fields | {"position": it.line.position}
        details = (values.get(name) or None for name in LINE[:-1])
        return (it.level, *it.line[:2], it.line.quantity, it.total, *details, describe(it.part))

    return row


def generic_tree(uses: "Iterable[GenericUse]") -> Iterator[TreeRow]:
    """They have no quantity until a variant is generated. The note says how the part is used."""
    levels: dict[str, int] = {}
    for item, use, part in uses:
        level = levels.get(part, 0) + 1
        if use == "includes":
            levels.setdefault(item, level)
        yield TreeRow(level, item, Line(item, part, "", None, {"note": f"{GENERIC}{use} {part}"}), None)


def totals(version: "Version", found: "Totals") -> Iterator[Row]:
    for part, quantity in found.items():
        record = version.part(part)
        yield part, quantity, record.get("unit"), part in found.as_required, record.get("description")


def vague_totals(found: "Totals") -> list[str]:
    vague = some(sorted(found.as_required))
    return [f'lines that are "as required" add nothing to the totals of {vague}'] if vague else []


def variant(result: "Generated", levels: int | None = None) -> Iterator[Row]:
    """PATH by item, then attributes, unit, position, number and description."""
    for level, number, line, total in result.bom_tree(levels):
        item, attributes = result.identify(number)
        yield (
            *(level, result.identify(line.parent)[0], item, line.quantity, total, assignments(attributes)),
            *(line.fields.get("unit"), line.position, number, result.description(number)),
        )


def costs(found: "Costs") -> Iterator[Row]:
    return ((part, it.cost, it.labor, not it.complete) for part, it in found.items())


def breakdown(shares: "Iterable[CostShare]") -> list[Row]:
    return [(it.part, it.cost, it.labor, it.quantity, it.unit_cost, not it.complete) for it in shares]


def cost_gaps(found: "Costs") -> Iterator[str]:
    if found.unpriced:
        yield f"the cost leaves out {counted(len(found.unpriced), 'unpriced part')}: {some(found.unpriced, 1_000)}"
    if found.as_required:
        yield f'the cost leaves out the lines that are "as required", for {some(found.as_required, 1_000)}'


def blame(version: "Version", part: str, as_required: str | None = None) -> Iterator[Row]:
    for line, names, change in version.blame(part):
        yield (
            *((line.parent, line.component, line.quantity or as_required) if line else (None, part, None)),
            *(change.id, change.effective, change.author, change.reason, " ".join(names)),
            *(line.position if line else None, change.origin),
        )


def impact(reached: "Impact") -> Iterator[Row]:
    kinds = ("assembly", "final product", "proposal", "branch", "generic item")
    return ((kind, name) for kind, names in zip(kinds, reached, strict=True) for name in names)


def difference(it: "Difference") -> Row:
    return (*it, it.action)


def change(it: "Change") -> Row:
    return (
        *(it.id, it.effective, it.recorded, it.author, it.reason),
        *(it.branch, it.until, it.serials, it.origin, it.withdrawn),
    )


def event(it: "Happening") -> Row:
    return (*it[:2], it.author, *it[4:8], it.reason)


def branch(it: "Branch") -> Row:
    status = "closed" if it.closed else "behind" if it.behind else "current"
    return it.name, it.parent, status, it.frozen, it.behind, it.unmerged, it.approvals or None


def proposal(it: "Proposal") -> Row:
    approvers = ", ".join(it.approved_by)
    return it.id, it.branch, it.action, it.status, it.author, it.reason, approvers, it.approvals_needed


def pegging(plan: "Plan", part: str) -> Iterator[Row]:
    for demand, via, due, quantity in plan.pegging(part):
        cause = (*demand[:3], demand.source) if demand else (None, None, None, "reorder point")
        yield (part, quantity, due, via or None, *cause)


def between(first: str | None, last: str | None, names: tuple[str, str]) -> Callable[[date], bool]:
    """A filter of days. `names` are what the two ends are called."""
    low, high = fields.day(first or date.min, names[0]), fields.day(last or date.max, names[1])
    if high < low:
        raise InputError(f"{names[0]} {low} is after {names[1]} {high}")
    return lambda day: low <= day <= high


def limited(versions: "Iterable[Version]", parts: Iterable[str], upward: bool) -> str:
    """The changes for some units only that bear on an answer which was asked for no unit."""
    asked = list(parts)
    found = {it.id: it for version in versions for it in version.serial_changes(*asked, upward=upward)}
    return some(f"{it.id} ({it.serials})" for it in found.values())


def heading(change: "Change") -> str:
    limits = f" until {change.until}" if change.until else ""
    limits += f", serials {change.serials}" if change.serials else ""
    return f"{change.id} on {change.branch}, effective {change.effective}{limits}"


def warnings(store: "Store", receipt: "Receipt") -> list[str]:
    return [*_new_parts(store, receipt), *_overrides(receipt)]


def _new_parts(store: "Store", receipt: "Receipt") -> Iterator[str]:
    new = receipt.new_parts
    if len(new) > SHOWN_WARNINGS:
        yield f"{counted(len(new), 'new part')}: {some(new)}"
    elif new:
        similar = store.similar_parts(*new)
        if plain := [part for part in new if not similar[part]]:
            yield f"New {'part' if len(plain) == 1 else 'parts'}: {', '.join(plain)}"
        yield from (
            f"New part: {part} (did you mean {' or '.join(similar[part])}?)" for part in new if similar[part]
        )
    alike = lookalikes(new)
    for group in alike[:SHOWN_WARNINGS]:
        yield f"These look alike, but are separate parts: {some(group)}"
    if len(alike) > SHOWN_WARNINGS:
        yield f"Groups of new parts that look alike: {len(alike) - SHOWN_WARNINGS:,} more"


def _overrides(receipt: "Receipt") -> Iterator[str]:
    for change, parent, part, position, field, value in receipt.overrides[:SHOWN_WARNINGS]:
        subject = f"{parent} -> {part}" if parent else part
        subject += f" at position {position}" if position else ""
        if parent and field == "quantity" and value == "0":
            action = f"removes {subject}"
        else:
            action = f"sets {field} of {subject} to {value}" if value else f"clears {field} of {subject}"
        yield f"Overridden later: {heading(change)}, {action}"
    if len(receipt.overrides) > SHOWN_WARNINGS:
        yield f"Overridden later: {len(receipt.overrides) - SHOWN_WARNINGS:,} more cells"


def fields_held(configurator: "Configurator") -> set[str]:
    """Those that some part has as data, or some item of the family as a parameter."""
    family = configurator.family
    return {
        *family.version._state.part_data.fields,
        *(it.attribute.name for it in family.parameters),
        *(name for item in family.items.values() for name, _, _ in item.derived),
    }
