"""The commands that plan."""

import sys

from ecstore.commands.flags import command
from ecstore.commands.output import say
from ecstore.commands.terminal import Terminal
from ecstore.exchange.writers.table_files import write_csv
from ecstore.gc_pause import collector_paused
from ecstore.reports import plans
from ecstore.reports.planned_orders import OrdersTable
from ecstore.reports.table import Table


@command()
def requirements(terminal: Terminal, request: plans.Planning) -> None:
    """Work out what to buy and make for a demand.

    FILE has the columns part and quantity, and may have due, branch and serial. `simple` ignores stock,
    `net` uses it first, and `reorder` also keeps reorder points and quantities. `mrp` has lot rules, yield,
    substitutes and work orders. In a time-phased plan without --as-of, each order uses the BOM in force on
    its own start date. A generic item is planned as the variant that --set specifies.

    \b
    Example:
      ecstore requirements --demand LAMP=50 --method net
    """
    table = plans.requirements(terminal, request)
    if isinstance(table, OrdersTable) and terminal.format == "csv" and not terminal.file:
        write_csv(sys.stdout, table.columns, ())
        with collector_paused():
            terminal.comment(table, sum(map(sys.stdout.write, table.csv)))
    else:
        terminal.show(table)


@command()
def buildable(terminal: Terminal, request: plans.Building) -> None:
    """Show how many of a product can be built from stock.

    Subassemblies in stock count, and finished units do not. `limited_by` lists the bought parts that run out.

    \b
    Example:
      ecstore buildable LAMP
    """
    table = plans.buildable(terminal, request)
    if terminal.for_reading:
        say(f"{table.quantity:,} of {request.part} can be built from stock. One more would need:")
        terminal.show(Table(("part", "short"), table.short, notes=table.notes))
    else:
        terminal.show(table)


@command()
def pick_list(terminal: Terminal, request: plans.Picking) -> None:
    """List what to take from stores to build some of an assembly.

    It is one level of the BOM, through phantoms, in each component's own unit and with its scrap.

    \b
    Example:
      ecstore pick-list LAMP --quantity 20
    """
    terminal.show(plans.pick_list(terminal, request))


@command()
def horizons(terminal: Terminal, request: plans.Horizons) -> None:
    """Show planning horizons, and each part's kind.

    A horizon is the part's lead time plus the longest horizon among its components. The kind is detail,
    subassembly or final assembly.

    \b
    Example:
      ecstore horizons LAMP
    """
    terminal.show(plans.horizons(terminal, request))
