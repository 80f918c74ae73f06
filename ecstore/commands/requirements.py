"""The commands that plan."""

import sys
from collections.abc import Iterable, Iterator
from functools import cache
from io import StringIO
from itertools import repeat
from pathlib import Path
from typing import Any

import click

import ecstore
from ecstore.commands.costs import check_option
from ecstore.commands.options import Query, given, reading
from ecstore.commands.output import counted, note, progress_bar, say, some
from ecstore.commands.specifications import specifying, variants_of
from ecstore.commands.table_options import table_options
from ecstore.exchange import reports
from ecstore.exchange.writers.table_files import write_csv
from ecstore.planning.plans import Schedule
from ecstore.values import exact

FILE = click.Path(path_type=Path)
stock_option = click.option(
    "--stock", type=FILE, metavar="FILE", help="Today's stock (part, quantity), not recorded."
)
receipts_option = click.option(
    "--receipts", type=FILE, metavar="FILE", help="Open orders (part, quantity, due)."
)


@click.command()
@click.argument("file", required=False, type=FILE)
@click.option(
    "--demand", "demands", multiple=True, metavar="PART=QTY", help="A demand. PART=QTY@DUE gives it a due."
)
@click.option(
    "--method", type=click.Choice(["simple", "net", "reorder"]), default="simple", help="Default: simple."
)
@click.option("--time-phased", is_flag=True, help="Plan orders by start and due date, or period.")
@stock_option
@receipts_option
@click.option(
    "--calendar", type=FILE, metavar="FILE", help="Holidays (date). Lead times are then in working days."
)
@click.option(
    "--workdays", metavar="DAYS", help="Count lead times in these days. With --calendar, default: mon-fri."
)
@click.option("--only", multiple=True, metavar="PART", help="List just this part.")
@click.option("--shortages", is_flag=True, help="List only what stock and open orders do not cover.")
@click.option("--why", metavar="PART", help="Trace this part's requirement to the demands that cause it.")
@specifying
@check_option
@table_options
@reading
def requirements(
    query: Query,
    file: Path | None,
    demands: tuple[str, ...],
    method: Any,
    time_phased: bool,
    stock: Path | None,
    receipts: Path | None,
    calendar: Path | None,
    workdays: str | None,
    only: tuple[str, ...],
    shortages: bool,
    why: str | None,
    check: bool,
    specification: dict[str, str],
    how: dict[str, Any],
) -> None:
    """Work out what to buy and make for a demand.

    FILE has the columns part and quantity, and may have due, branch and serial. `simple` ignores stock,
    `net` uses it first, and `reorder` also keeps reorder points and quantities. In a time-phased plan without
    --as-of, each order uses the BOM in force on its own start date. A generic item is planned as the
    variant that --set specifies.

    \b
    Example:
      ecstore requirements --demand LAMP=50 --method net
    """
    if not (file or demands):
        raise click.UsageError("give a demand file, or --demand PART=QTY")
    if shortages and method == "simple":
        if given("method"):
            raise click.UsageError("--shortages needs stock, which --method simple ignores")
        method = "net"
    wanted = [*(_read_demands(query, file, time_phased, how) if file else ()), *map(_demand, demands)]
    asked = [(demand.version or query.version, demand.part) for demand in wanted]
    wanted = [
        demand._replace(part=result.number, version=result.version) if result else demand
        for demand, result in zip(wanted, variants_of(asked, specification), strict=True)
    ]
    holidays = (
        ecstore.read_holidays(calendar, note=note, encoding=how["encoding"], dates=how["dates"])
        if calendar
        else []
    )
    plan = ecstore.Plan(
        query.version,
        wanted,
        method=method,
        time_phased=time_phased,
        phase_in=query.as_of is None and not _is_tag(query, query.branch),
        calendar=ecstore.Calendar(workdays or "mon-fri", holidays) if calendar or workdays else None,
        **_supplies(query, stock, receipts, time_phased, how),
    )
    if check:
        plan.check()
    if why:
        _print_pegging(query, plan, why)
    elif time_phased:
        _print_orders(query, plan, only)
    else:
        rows = [row for row in plan.requirements(only) if row.quantity or not shortages]
        if not query.print(reports.REQUIREMENTS, rows):
            note("Nothing is short" if shortages else "Nothing is required")
    if method == "simple" and (stock or receipts):
        note("Note: the simple method ignores stock and open orders; --method net uses them")
    for line in plan.notes:
        note(f"Note: {line}")
    if check:
        note("The back solution and the checksum hold")
    versions = {id(it): it for it in (demand.version or query.version for demand in wanted)}
    query.note_serials(*{demand.part for demand in wanted}, versions=list(versions.values()))


@click.command()
@click.argument("part")
@stock_option
@receipts_option
@specifying
@table_options
@reading
def buildable(
    query: Query,
    part: str,
    specification: dict[str, str],
    stock: Path | None,
    receipts: Path | None,
    how: dict[str, Any],
) -> None:
    """Show how many of a product can be built from stock.

    Subassemblies in stock count, and finished units do not. `limited_by` lists the bought parts that run out.

    \b
    Example:
      ecstore buildable LAMP
    """
    (result,) = variants_of([(query.version, part)], specification)
    version, number = (result.version, result.number) if result else (query.version, part)
    found = ecstore.buildable(version, number, **_supplies(query, stock, receipts, False, how))
    limits = [row.part for row in found.limits]
    if query.format == "table":
        say(f"{found.quantity:,} of {part} can be built from stock. One more would need:")
        query.print(("part", "short"), (row[:2] for row in found.limits))
    else:
        query.print(("part", "quantity", "limited_by"), [(part, found.quantity, some(limits, len(limits)))])
    for line in found.notes:
        note(f"Note: {line}")
    query.note_serials(part)


def _demand(written: str) -> "ecstore.Demand":
    part, _, rest = written.rpartition("=")
    if not part:
        raise click.UsageError(f"--demand takes PART=QTY, not {written!r}")
    quantity, _, due = rest.partition("@")
    when: Any = int(due) if due.isascii() and due.isdecimal() and len(due) < 7 else due or None
    return ecstore.Demand(part, quantity, when, source=f"--demand {written}")


def _read_demands(query: Query, file: Path, timed: bool, how: dict[str, Any]) -> "list[ecstore.Demand]":
    def version(branch: str | None, serial: str | None) -> "ecstore.Version":
        if (branch or query.branch, serial or query.serial) == (query.branch, query.serial):
            return query.version
        where: dict[str, Any] = {"branch": branch or query.branch, "serial": serial or query.serial}
        if timed and _is_tag(query, where["branch"]) and not _is_tag(query, query.branch):
            raise ecstore.InputError(f"{branch} is a tag, whose BOM cannot phase in; plan it with --tag")
        return query.store.version(**query.where | where)

    return ecstore.read_demands(file, version, dues=timed, note=note, **how)


def _is_tag(query: Query, name: str) -> bool:
    return name != "main" and any(tag.name == name for tag in query.store.tags())


def _supplies(
    query: Query, stock: Path | None, receipts: Path | None, timed: bool, how: dict[str, Any]
) -> dict[str, Any]:
    return {
        "stock": ecstore.read_stock(stock, query.version, note=note, **how) if stock else None,
        "receipts": ecstore.read_receipts(receipts, query.version, dues=timed, note=note, **how)
        if receipts
        else (),
    }


def _print_orders(query: Query, plan: "ecstore.Plan", only: Iterable[str]) -> None:
    count = late = 0

    def tallied(schedules: "Iterable[Schedule]") -> "Iterator[Schedule]":
        nonlocal count, late
        for schedule in schedules:
            count, late = count + len(schedule.late), late + sum(schedule.late)
            yield schedule

    with progress_bar("Planning") as progress:
        schedules = tallied(plan.schedules(only, progress=progress))
        if query.format == "csv" and not query.file:
            _write_csv(schedules)
        else:
            rows = (row for part, *lists in schedules for row in zip(repeat(part), *lists, strict=False))
            query.print(reports.ORDERS, rows, sparse=["late"])
    if not count:
        note("No order is needed")
    if late:
        note(f"Note: {counted(late, 'order')} marked late should already have started")


def _write_csv(schedules: "Iterable[Schedule]") -> None:
    """A plant has tens of millions of orders. Only the part can need quoting, so the rest is just joined."""
    day, flags = cache(str), ("\n", "yes\n")
    write_csv(sys.stdout, reports.ORDERS, ())
    for part, starts, dues, quantities, late in schedules:
        write_csv(quoted := StringIO(), [part], (), line_end="\r\n")
        cells = map(day, starts), map(day, dues), map(exact.text, quantities), map(flags.__getitem__, late)
        sys.stdout.write("".join(map(",".join, zip(repeat(quoted.getvalue()[:-2]), *cells, strict=False))))


def _print_pegging(query: Query, plan: "ecstore.Plan", part: str) -> None:
    if not query.print(reports.PEGGING, reports.pegging(plan, part), sparse=("due", "demand_due")):
        note(f"No demand causes a requirement for {part}")
