"""What to buy and make, what can be built from stock, and planning horizons."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal

import ecstore
from ecstore.errors import InputError, UsageError
from ecstore.planning.inputs import Due, blaming
from ecstore.reports.context import Context
from ecstore.reports.planned_orders import planned_orders
from ecstore.reports.requests import Amount, Check, Option, Part, Request, Versioned, refuse_together
from ecstore.reports.specifications import Specified, Variants, identification
from ecstore.reports.table import (
    CHECKED,
    Facts,
    Row,
    Table,
    about,
    assignments,
    described,
    serial_notes,
    titled,
    vague_notes,
)
from ecstore.reports.table_files import TableFiles
from ecstore.values import exact, fields
from ecstore.values.identifications import identified_as, joined, parted, settings, written
from ecstore.wording import setting, some

REQUIREMENTS = ("part", "quantity", "stock_left", "gross", "action")
PEGGING = ("part", "quantity", "due", "via", "demand", "demand_quantity", "demand_due", "source")
MESSAGES = ("part", "action", "quantity", "due", "needed", "source")
SUBSTITUTIONS = ("part", "substitute", "parent", "quantity", "due", "use_up")

TimePhased = Annotated[bool, Option("Plan orders by start and due date, or period.")]


class Dated(Request):
    part: str
    quantity: Amount
    due: Annotated[str | int | None, Option("A date, or a period number.")] = None


class OpenOrder(Dated):
    kind: Annotated[
        Literal["buy", "make", "issued"], Option("In mrp, `make` still needs its components.")
    ] = "buy"


class Wanted(Dated):
    branch: str | None = None
    serial: str | None = None
    choices: Annotated[dict[str, Amount], Option("The specification, for a generic item.")] = {}
    source: Annotated[str, Option(only="command")] = ""


def _wanted(typed: Iterable[str]) -> list[Wanted]:
    demands = []
    for text in typed:
        part, _, rest = text.rpartition("=")
        if not part:
            raise UsageError(f"{setting('demand')} takes PART=QTY, not {text!r}")
        quantity, _, due = rest.partition("@")
        when = int(due) if due.isascii() and due.isdecimal() and len(due) < 7 else due or None
        demands.append(Wanted(part=part, quantity=quantity, due=when, source=setting("demand", text)))
    return demands


def _mix(typed: Iterable[str]) -> dict[str, dict[str, str]]:
    mix: dict[str, dict[str, str]] = {}
    for text in typed:
        name, _, rest = map(str.strip, text.partition("="))
        for value, _, share in (piece.rpartition(":") for piece in rest.split(",")):
            if not (name and value.strip()):
                raise UsageError(f"{setting('mix')} takes NAME=VALUE:SHARE,VALUE:SHARE, not {text!r}")
            if value.strip() in mix.setdefault(name, {}):
                raise UsageError(f"{setting('mix')} gives {name}={value.strip()} two shares")
            mix[name][value.strip()] = share
    return mix


class Supplied(Specified, TableFiles, Versioned):
    """A request that may draw on stock and open orders, given outright or in files."""

    stock: Annotated[dict[str, Amount], Option("Today's stock, not recorded.", only="http")] = {}
    receipts: Annotated[list[OpenOrder], Option("Open orders.", only="http")] = []
    stock_file: Annotated[
        Path | None, Option("Today's stock (part, quantity), not recorded.", "FILE", "--stock")
    ] = None
    receipts_file: Annotated[
        Path | None, Option("Open orders (part, quantity, due, kind).", "FILE", "--receipts")
    ] = None


class Planning(Supplied):
    file: Annotated[Path | None, Option(argument=True)] = None
    demands: Annotated[
        list[Wanted], Option("A demand. PART=QTY@DUE gives it a due.", "PART=QTY", "--demand", words=_wanted)
    ] = []
    mix: Annotated[
        dict[str, dict[str, Amount]],
        Option(
            "Split the demand by the shares of a parameter's values, such as red:30%,blue:70%.",
            "NAME=SHARES",
            words=_mix,
        ),
    ] = {}
    method: Annotated[
        Literal["simple", "net", "reorder", "mrp"] | None, Option("Default: simple; for shortages, net.")
    ] = None
    time_phased: TimePhased = False
    holidays: Annotated[list[str], Option("Dates. Lead times are then in working days.", only="http")] = []
    calendar: Annotated[
        Path | None, Option("Holidays (date). Lead times are then in working days.", "FILE")
    ] = None
    workdays: Annotated[
        str | None, Option("Count lead times in these days. With holidays, default: mon-fri.", "DAYS")
    ] = None
    only: Annotated[list[str], Option("List just this part.", "PART")] = []
    shortages: Annotated[bool, Option("List only what stock and open orders do not cover.")] = False
    why: Annotated[
        str | None, Option("Trace this part's requirement to the demands that cause it.", "PART")
    ] = None
    messages: Annotated[bool, Option("For mrp: list the open orders to expedite, defer or cancel.")] = False
    substitutions: Annotated[bool, Option("For mrp: list each use of another part's stock.")] = False
    check: Check = False


class Picking(Specified, Versioned):
    part: Part
    quantity: Annotated[str, Option("How many are to be built. Default: 1.", "N")] = "1"


class DemandFile(TableFiles, Versioned):
    file: Annotated[Path, Option(argument=True)]
    time_phased: TimePhased = False


class SupplyFile(DemandFile):
    kind: Annotated[Literal["stock", "receipts", "holidays"], Option("What the file holds.")]


class Building(Supplied):
    part: Part


class Horizons(Versioned):
    parts: Annotated[list[str], Option(metavar="[PART]...", argument=True)] = []
    only: Annotated[list[str], Option("Count only the paths down to this part.", "PART")] = []


@dataclass
class BuildableTable(Table):
    """One row, and for each part that limits it, how many more the next one would need."""

    quantity: int = 0
    short: Iterable[Row] = ()


def requirements(context: Context, request: Planning) -> Table:
    """What to buy and make for a demand: in total, over time, or traced to its causes."""
    if not (request.file or request.demands):
        raise UsageError(f"there is no demand; give {setting('demand')}, or a file of demands")
    if request.shortages and request.method == "simple":
        raise UsageError(f"{setting('shortages')} needs stock, which {setting('method', 'simple')} ignores")
    views = [it for it in ("why", "messages", "substitutions") if getattr(request, it) not in (None, False)]
    if len(views) > 1:
        raise refuse_together(views[0], views[1], "gives a table of its own")
    if (request.messages or request.substitutions) and request.method != "mrp":
        raise UsageError(f"{setting(views[0])} needs {setting('method', 'mrp')}")
    method, version = request.method or ("net" if request.shortages else "simple"), context.version(request)
    demands = _demands(context, request)
    supplies = _supplies(context, request, request.time_phased, kinds=method == "mrp")
    plan = ecstore.FamilyPlan(
        version,
        demands,
        specification=request.specification(),
        mix=request.mix,
        method=method,
        time_phased=request.time_phased,
        phase_in=request.as_of is None and not context.tag(context.where(request).branch),
        calendar=_calendar(context, request),
        **supplies,
    )
    for part, (result, *others) in plan.variants.items():
        if others:
            context.remark(f"{part} is taken as {len(others) + 1} variants")
        elif result.specification:
            context.remark(f"{part} is taken as {result.number}: {assignments(result.specification)}")
    if request.check:
        plan.check()
    table = _planned(context, request, plan)

    def notes() -> Iterator[str]:
        if method == "simple" and (request.stock_file or request.receipts_file or any(supplies.values())):
            yield f"the simple method ignores stock and open orders; {setting('method', 'net')} uses them"
        yield from plan.notes
        versions = dict.fromkeys(demand.version or version for demand in demands)
        yield from serial_notes(versions, *{name for it in demands for name in (it.part, parted(it.part)[0])})

    table.title, table.facts = titled(version, "requirements"), about(version)
    table.notes, table.remarks = chain(table.notes, notes()), [CHECKED] * request.check
    table.details = described(table.columns, lambda: version)
    return table


def read_demands(context: Context, request: DemandFile) -> Facts:
    """Read a file of demand into the form that a plan takes."""
    where = context.where(request)
    named: dict[ecstore.Version | None, Facts] = {}

    def version(branch: str | None, serial: str | None) -> "ecstore.Version":
        found = context.version(where._replace(branch=branch or where.branch, serial=serial or where.serial))
        named.setdefault(found, {"branch": branch, "serial": serial})
        return found

    notes: list[str] = []
    read = ecstore.read_demands(
        request.file,
        version,
        dues=request.time_phased,
        note=notes.append,
        identify=partial(identification, context),
        **request.reading(),
    )
    rows = [{"part": it.part, "quantity": it.quantity, "due": it.due, **named[it.version]} for it in read]
    return {"demands": rows, "notes": notes}


def read_supplies(context: Context, request: SupplyFile) -> Facts:
    """Read a file of stock, open orders or holidays into the form that a plan takes."""
    notes: list[str] = []
    version, how = context.version(request), request.reading()
    how["note"] = notes.append
    found: object
    if request.kind == "stock":
        found = ecstore.read_stock(request.file, version, **how)
    elif request.kind == "holidays":
        found = ecstore.read_holidays(request.file, **how)
    else:
        orders = ecstore.read_receipts(request.file, version, dues=request.time_phased, kinds=True, **how)
        found = [
            {"part": it.part, "quantity": it.quantity, "due": it.due}
            | {"kind": "make" if isinstance(it, ecstore.WorkOrder) else "buy"}
            for it in orders
        ]
    return {request.kind: found, "notes": notes}


def buildable(context: Context, request: Building) -> BuildableTable:
    """How many of a product can be built from stock."""
    version, variants = context.version(request), Variants(context, request.specification())
    own, number = variants.of(version, request.part)
    variants.refuse_if_unused()
    found = ecstore.buildable(own, number, **_supplies(context, request, False))
    limits, ratio = [row.part for row in found.limits], variants.ratio(request.part)
    quantity = found.quantity // ratio
    return BuildableTable(
        ("part", "quantity", "limited_by"),
        [(request.part, quantity, some(limits, len(limits)))],
        titled(version, "buildable", request.part),
        chain(found.notes, serial_notes([version], request.part)),
        quantity=quantity,
        short=[(row.part, row.quantity) for row in found.limits] if ratio == 1 else (),
    )


def pick_list(context: Context, request: Picking) -> Table:
    """What to take from stores to build some of an assembly or a variant: one level, through phantoms."""
    version, variants = context.version(request), Variants(context, request.specification())
    own, number = variants.of(version, context.part(version, request.part))
    variants.refuse_if_unused()
    quantity = Fraction(exact.parse(request.quantity, "quantity")) * variants.ratio(request.part)
    picked, record = ecstore.pick_list(own, number, exact.from_fraction(quantity)), cache(own.part)
    return Table(
        ("part", "quantity", "unit", "as_required", "description"),
        (
            (part, it, record(part).get("unit"), part in picked.as_required, record(part).get("description"))
            for part, it in picked.items()
        ),
        titled(version, "pick list", request.quantity, request.part),
        chain(vague_notes(picked), serial_notes([version], request.part)),
        empty=f"{request.part} has no lines on {version.branch} as of {version.as_of}",
        sparse=("unit", "as_required", "description"),
        facts=about(version),
    )


def horizons(context: Context, request: Horizons) -> Table:
    """Planning horizons, and each part's kind."""
    version = context.version(request)
    rows = (
        (part, horizon, version.part(part).get("lead_time"), ecstore.kind(version, part))
        for part, horizon in ecstore.horizons(version, request.parts or None, only=request.only).items()
    )
    columns = ("part", "horizon", "lead_time", "kind")
    return Table(columns, rows, titled(version, "horizons"), serial_notes([version], *request.parts))


def _specified(demand: Wanted) -> str:
    if not demand.choices:
        return demand.part
    (item, inside), given = parted(demand.part), {name: str(it) for name, it in demand.choices.items()}
    choices = joined(settings(inside or ""), given)
    if settings(written(choices)) != choices:
        raise InputError("one of its choices holds a comma and an equals sign; make an order, and plan that")
    return identified_as(item, choices)


def _demands(context: Context, request: Planning) -> "list[ecstore.Demand]":
    """Each on its own branch and serial, and a variant's number as its item and specification."""
    where, identify = context.where(request), partial(identification, context)

    def version(branch: str | None, serial: str | None) -> "ecstore.Version":
        if request.time_phased and context.tag(branch) and not context.tag(where.branch):
            raise InputError(f"{branch} is a tag, whose BOM cannot phase in; plan it with {setting('tag')}")
        return context.version(where._replace(branch=branch or where.branch, serial=serial or where.serial))

    demands = []
    if request.file:
        demands = ecstore.read_demands(
            request.file,
            version,
            dues=request.time_phased,
            note=context.remark,
            identify=identify,
            **request.reading(),
        )
    for number, it in enumerate(request.demands, 1):
        with blaming(source := it.source or f"demand {number}"):
            own = version(it.branch, it.serial)
            demands.append(ecstore.Demand(identify(own, _specified(it)), it.quantity, _due(it), own, source))
    return demands


def _due(it: Dated) -> Due:
    return fields.day(it.due, "due date") if isinstance(it.due, str) else it.due


def _supplies(context: Context, request: Supplied, timed: bool, *, kinds: bool = False) -> dict[str, Any]:
    version, how = context.version(request), request.reading()
    how["note"] = context.remark
    stock = ecstore.read_stock(request.stock_file, version, **how) if request.stock_file else {}
    receipts: list[ecstore.Supply | ecstore.WorkOrder] = [
        (ecstore.WorkOrder if it.kind == "make" else ecstore.Supply)(it.part, it.quantity, _due(it))
        for it in request.receipts
    ]
    if request.receipts_file:
        receipts += ecstore.read_receipts(request.receipts_file, version, dues=timed, kinds=kinds, **how)
    return {"stock": {**stock, **request.stock}, "receipts": receipts}


def _calendar(context: Context, request: Planning) -> "ecstore.Calendar | None":
    if not (request.calendar or request.workdays or request.holidays):
        return None
    holidays = [fields.day(day, "holiday") for day in request.holidays]
    if request.calendar:
        holidays += ecstore.read_holidays(
            request.calendar, note=context.remark, encoding=request.encoding, dates=request.dates
        )
    return ecstore.Calendar(request.workdays or "mon-fri", holidays)


def _planned(context: Context, request: Planning, plan: "ecstore.Plan") -> Table:
    if request.why is not None:
        empty = f"No demand causes a requirement for {request.why}"
        cause = "safety stock" if request.method == "mrp" else "reorder point"
        return Table(PEGGING, _pegging(plan, request.why, cause), empty=empty, sparse=("due", "demand_due"))
    if request.messages:
        return Table(
            MESSAGES, plan.messages(request.only), empty="Every open order is right as it is", sparse=MESSAGES
        )
    if request.substitutions:
        empty = "No other part's stock is used"
        return Table(SUBSTITUTIONS, plan.substitutions(request.only), empty=empty, sparse=SUBSTITUTIONS)
    if request.time_phased:
        return planned_orders(context, plan, request.only)
    rows = [row for row in plan.requirements(request.only) if row.quantity or not request.shortages]
    return Table(REQUIREMENTS, rows, empty="Nothing is short" if request.shortages else "Nothing is required")


def _pegging(plan: "ecstore.Plan", part: str, otherwise: str) -> Iterator[Row]:
    for demand, via, due, quantity in plan.pegging(part):
        if demand:
            yield part, quantity, due, via or None, demand.part, demand.quantity, demand.due, demand.source
        else:
            yield part, quantity, due, via or None, None, None, None, otherwise
