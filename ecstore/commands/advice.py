"""The commands that ask the configurator one question."""

import click

from ecstore.commands.flags import command
from ecstore.commands.output import say
from ecstore.commands.terminal import Terminal
from ecstore.exchange.writers.table_files import text
from ecstore.reports import advice


@command()
def options(terminal: Terminal, request: advice.Options) -> None:
    """List each value as chosen, implied, open or excluded.

    Every open value leads to a valid product. An invalid specification is refused, with the reason.

    \b
    Example:
      ecstore options DESK-LAMP --set reach=900
    """
    if request.count and terminal.file:
        raise click.UsageError("--count prints one number, and does not go with --output")
    table = advice.options(terminal, request)
    if request.count:
        ((number,),) = table.rows
        say(text(number))
    elif isinstance(table, advice.Explained) and terminal.for_reading:
        for line in table.text.split("\n"):
            say(line)
    else:
        terminal.print(table)
    terminal.comment(table)


@command()
def advise(terminal: Terminal, request: advice.Goals) -> None:
    """Score a specification, or find its best completions.

    Without a goal, it gives the least and greatest of each field over the variants that remain.

    \b
    Example:
      ecstore advise DESK-LAMP --set finish=brass --minimize cost --best 3
    """
    terminal.show(advice.advise(terminal, request))


@command()
def check(terminal: Terminal, request: advice.Family) -> None:
    """Find a family's dead values, unused parts and faults.

    It exits 1 if the family has no valid product, or if a valid parent converts to no valid component.

    \b
    Example:
      ecstore check DESK-LAMP
    """
    table = advice.check(terminal, request)
    terminal.show(table)
    if table.fault:
        raise table.fault
