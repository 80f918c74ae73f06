"""The commands that compare and attribute."""

from typing import Annotated

from ecstore.commands.flags import command
from ecstore.commands.redlines import show_redline
from ecstore.commands.terminal import Terminal
from ecstore.commands.trees import marked
from ecstore.reports import audit
from ecstore.reports.requests import Option, Request
from ecstore.reports.structure import OnePart
from ecstore.values.fields import AS_REQUIRED


class _Versions(Request):
    earlier: Annotated[str, Option(metavar="FROM", argument=True)]
    later: Annotated[str, Option(metavar="TO", argument=True)]


class _Comparison(audit.Comparison, _Versions):
    pass


@command()
def diff(terminal: Terminal, request: _Comparison) -> None:
    """Compare two versions, whole or under one part.

    A version is BRANCH, DATE, BRANCH@DATE, a tag, or rev:R for a revision of PART. What it leaves open
    comes from the options.
    The last rows give the effect on the accumulated cost of PART, or of the final products reached,
    and on their families' values and orders.

    \b
    Example:
      ecstore diff 2025-02-01 order-17@2025-04-01 LAMP
    """
    show_redline(terminal, audit.diff_named(terminal, request, request.earlier, request.later))


@command()
def revisions(terminal: Terminal, request: OnePart) -> None:
    """List a part's revisions, in date order.

    `record --revise PART` gives the next. See one with `bom PART --revision B`, and compare two with
    `diff rev:A rev:B PART`.

    \b
    Example:
      ecstore revisions LAMP
    """
    terminal.show(audit.revisions(terminal, request))


@command()
def blame(terminal: Terminal, request: OnePart) -> None:
    """Show the change behind each line of a part, and behind its data.

    A line has one row for each change that set some of its fields.

    \b
    Example:
      ecstore blame JOINT
    """
    table = audit.blame(terminal, request)
    terminal.show(marked(table) if terminal.for_reading else table)


@command()
def timeline(terminal: Terminal, request: audit.Lines) -> None:
    """Show every value that an assembly's lines have had or will have.

    With PART, only the lines that it ever fills. Rows with one `line` number are one place in the assembly,
    whatever fills it. A row with serials is what those units have instead, and quantity 0 is no line.

    \b
    Example:
      ecstore timeline LAMP SHADE
    """
    table = audit.timeline(terminal, request)
    if terminal.for_reading:
        table.rows = (
            (part, AS_REQUIRED if it is None else it, *rest) for part, it, *rest in list(table.rows)
        )
    terminal.show(table)


@command()
def impact(terminal: Terminal, request: audit.Reach) -> None:
    """Show what a part or a change reaches.

    It lists assemblies, final products, open proposals and open branches. For a change to a family, it adds
    the values that become dead or forced, and the orders that become invalid.

    \b
    Example:
      ecstore impact SPRING-60
    """
    terminal.show(audit.impact(terminal, request))
