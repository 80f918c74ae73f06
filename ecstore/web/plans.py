"""The routes that plan."""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field, StrictInt

import ecstore
from ecstore.exchange import reports
from ecstore.exchange.writers.table_files import Row
from ecstore.planning.inputs import Due, blaming
from ecstore.values import fields
from ecstore.web.replies import Json, Table
from ecstore.web.routes import (
    Amount,
    Call,
    Fields,
    Listing,
    Upload,
    Versioned,
    about,
    described,
    route,
    serial_notes,
)


class OpenOrder(Fields):
    part: str
    quantity: Amount
    due: str | StrictInt | None = Field(None, description="A date, or a period number.")


class Wanted(OpenOrder):
    branch: str | None = None
    serial: str | None = None


class Planning(Fields):
    demands: list[Wanted] = Field(min_length=1)
    method: Literal["simple", "net", "reorder"] | None = Field(
        None, description="Default: simple; for shortages, net."
    )
    time_phased: bool = False
    shortages: bool = False
    why: str | None = Field(None, description="Trace this part's requirement to the demands.")
    only: list[str] = Field([])
    stock: dict[str, Amount] = Field({})
    receipts: list[OpenOrder] = Field([])
    workdays: str | None = None
    holidays: list[str] = Field([])


class DemandFile(Upload, Versioned):
    time_phased: bool = False


@route("POST", "/api/requirements", "viewer")
def requirements(call: Call, query: Listing, body: Planning) -> Table:
    """What to buy and make for a demand: in total, over time, or traced to its causes."""
    if body.shortages and body.method == "simple":
        raise ecstore.InputError("shortages need stock, which the simple method ignores")
    method, version = body.method or ("net" if body.shortages else "simple"), call.version(query)
    tags = {tag.name for tag in call.store.tags()}
    notes: dict[str, None] = {}

    @cache
    def built_on(branch: str, serial: str | None) -> ecstore.Version:
        if body.time_phased and branch in tags and query.branch not in tags:
            raise ecstore.InputError(f"{branch} is a tag, whose BOM cannot phase in; plan it by itself")
        return (
            version
            if (branch, serial) == (query.branch, query.serial)
            else call.version(query, branch=branch, serial=serial)
        )

    demands = []
    for number, it in enumerate(body.demands, 1):
        with blaming(source := f"demand {number}"):
            own, part = built_on(it.branch or query.branch, it.serial or query.serial), it.part
            notes |= dict.fromkeys(serial_notes([own], part))
            if own.generic_items(part):
                result = ecstore.generate(own, part, {})
                notes[f"{part} is taken as {result.number}: {reports.assignments(result.specification)}"] = (
                    None
                )
                own, part = result.version, result.number
            demands.append(ecstore.Demand(part, it.quantity, _due(it), own, source))
    holidays = [fields.day(day, "holiday") for day in body.holidays]
    plan = ecstore.Plan(
        version,
        demands,
        method=method,
        stock=body.stock,
        receipts=[ecstore.Supply(it.part, it.quantity, _due(it)) for it in body.receipts],
        time_phased=body.time_phased,
        phase_in=query.as_of is None and query.branch not in tags,
        calendar=ecstore.Calendar(body.workdays or "mon-fri", holidays)
        if body.workdays or holidays
        else None,
    )
    if method == "simple" and (body.stock or body.receipts):
        notes["the simple method ignores stock and open orders; the net method uses them"] = None

    def noted() -> Iterator[str]:
        yield from (*notes, *plan.notes)

    return described(
        Table(*_rows(plan, body), f"requirements: {version}", noted(), about(version)), lambda: version
    )


@route("POST", "/api/requirements/demands", "viewer")
def read_demands(call: Call, query: DemandFile, body: Path) -> Json:
    """Read a file of demand into the form that `/api/requirements` takes."""
    named: dict[ecstore.Version | None, Json] = {}

    def version(branch: str | None, serial: str | None) -> ecstore.Version:
        found = call.version(query, branch=branch or query.branch, serial=serial or query.serial)
        named.setdefault(found, {"branch": branch, "serial": serial})
        return found

    notes: list[str] = []
    demands = ecstore.read_demands(body, version, dues=query.time_phased, note=notes.append, **query.how)
    rows = [{"part": it.part, "quantity": it.quantity, "due": it.due, **named[it.version]} for it in demands]
    return {"demands": rows, "notes": notes}


def _due(it: OpenOrder) -> Due:
    return fields.day(it.due, "due date") if isinstance(it.due, str) else it.due


def _rows(plan: ecstore.Plan, body: Planning) -> tuple[tuple[str, ...], Iterable[Row]]:
    if body.why is not None:
        return reports.PEGGING, reports.pegging(plan, body.why)
    if body.time_phased:
        return reports.ORDERS, plan.orders(body.only)
    return reports.REQUIREMENTS, [
        row for row in plan.requirements(body.only) if row.quantity or not body.shortages
    ]
