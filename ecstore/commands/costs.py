"""The command that rolls up cost."""

from dataclasses import replace

from ecstore.commands.flags import command
from ecstore.commands.terminal import Terminal
from ecstore.reports import costs


@command()
def cost(terminal: Terminal, request: costs.Costing) -> None:
    """Show accumulated cost and labor.

    Each figure is the part's own plus that of everything under it. `incomplete` marks one that leaves out
    an unpriced part or an "as required" line. Without PART, every part is listed. A generic item is
    costed as the variant that --set specifies.

    \b
    Example:
      ecstore cost LAMP --breakdown
    """
    table = costs.cost(terminal, request)
    if terminal.for_reading and isinstance(total := table.facts.get("total"), dict):
        (part, *own), *components = table.rows
        last = ("total", total["cost"], total["labor"], None, None, total["incomplete"])
        table = replace(table, rows=[(f"{part} (own)", *own), *components, last])
    terminal.show(table)
