"""The commands that read N, PDF and LF."""

import sys

import click

from ecstore.commands.flags import command
from ecstore.commands.terminal import Terminal
from ecstore.commands.trees import conditioned, indented, marked
from ecstore.exchange.writers.table_files import text
from ecstore.reports import pictures, structure
from ecstore.reports.requests import Versioned
from ecstore.reports.table import Table


@command()
def bom(terminal: Terminal, request: structure.Bom) -> None:
    """Show what goes into a part.

    `quantity` is as written on the line, and `total` is for one PART along that path, in the component's
    own unit, with scrap and batch sizes applied. PART may be a variant: its number, or ITEM[a=1,b=2].

    \b
    Example:
      ecstore bom LAMP --as-of 2025-03-01 --total
    """
    table = structure.bom(terminal, request)
    if request.generic:
        terminal.show(conditioned(table) if terminal.for_reading else table)
    else:
        _show(terminal, table, upward=False)


@command()
def where_used(terminal: Terminal, request: structure.Tree) -> None:
    """Show what a part goes into.

    Each row is a BOM line, so `parent` is the assembly. `total` is how many of PART one of it takes,
    along that path.

    \b
    Example:
      ecstore where-used SCREW-M4 --total
    """
    _show(terminal, structure.where_used(terminal, request), upward=True)


@command()
def selective(terminal: Terminal, request: structure.Selection) -> None:
    """List the lines of each assembly under some parts, once.

    This is the selective reference: all that the tree says, without its repeats.

    \b
    Example:
      ecstore selective LAMP --levels 2
    """
    table = structure.selective(terminal, request)
    terminal.show(marked(table) if terminal.for_reading else table)


@command()
def levels(terminal: Terminal, request: Versioned) -> None:
    """Show the level file.

    A part's level is 1 + its longest path from a final product. A part that is on no line has none.

    \b
    Example:
      ecstore levels --as-of 2025-03-01
    """
    terminal.show(structure.levels(terminal, request))


@command()
def parts(terminal: Terminal, request: structure.Search) -> None:
    """List parts and their data, or search them.

    With TEXT, only the parts whose number, sources or text data hold each of its words, in any case.

    \b
    Example:
      ecstore parts screw
    """
    terminal.show(structure.parts(terminal, request))


@command(formats=["mtx"])
def matrix(terminal: Terminal, request: Versioned) -> None:
    """Show N, the next-assembly matrix, by rows.

    Each entry is how many of `part` go directly into one `parent`. With --format mtx it is a Matrix Market
    file, in level order and so lower triangular, whose comments name the part behind each index.

    \b
    Example:
      ecstore matrix --format mtx
    """
    table = structure.matrix(terminal, request)
    if terminal.format == "mtx":
        _print_matrix_market(table, structure.levels(terminal, request))
        terminal.comment(table)
    else:
        terminal.show(table)


@command()
def export(terminal: Terminal, request: structure.Export) -> None:
    """Write a version, or one part's share of it, to a file that `import` reads back.

    It needs --output, whose ending gives the format: .csv, .json or .xlsx, or .gbom for generic definitions.
    A .sqlite file gets all dates instead, as plain tables for SQL and reporting tools.

    \b
    Example:
      ecstore export LAMP --as-of 2025-03-01 --output lamp.xlsx
    """
    if terminal.file is None:
        raise click.UsageError("give --output FILE, ending in .csv, .json, .xlsx, .gbom or .sqlite")
    terminal.comment(structure.export(terminal, request, terminal.file))


@command()
def graph(terminal: Terminal, request: pictures.Picture) -> None:
    """Draw a product's structure, as an SVG file.

    Each assembly is drawn once, with its lines. With --from, what differs from that version is marked.

    \b
    Examples:
      ecstore graph LAMP --output lamp.svg
      ecstore graph LAMP --from 2025-01-06 --as-of 2025-03-01 --output changes.svg
    """
    if terminal.file is None or terminal.file.suffix.lower() != ".svg":
        raise click.UsageError("give --output FILE, ending in .svg")
    terminal.comment(pictures.draw(terminal, request, terminal.file))


def _show(terminal: Terminal, table: Table, *, upward: bool) -> None:
    if isinstance(table, structure.TotalsTable):
        table = table.detailed(*(table.details if terminal.for_reading else ["as_required"] * table.vague))
    elif table.is_tree and terminal.for_reading:
        table = indented(table, upward=upward)
    terminal.show(table)


def _print_matrix_market(entries: Table, levels: Table) -> None:
    index = {part: number for number, (part, _) in enumerate(levels.rows, 1)}
    cells = sorted((index[part], index[parent], text(it)) for part, parent, it in entries.rows if it)
    write = sys.stdout.write
    write(
        "%%MatrixMarket matrix coordinate real general\n% Entry (i, j): how many of part i go into one part j\n"
    )
    sys.stdout.writelines(f"% {number} {part}\n" for part, number in index.items())
    write(f"{len(index)} {len(index)} {len(cells)}\n")
    sys.stdout.writelines(f"{row} {column} {quantity}\n" for row, column, quantity in cells)
