"""The commands that read N, PDF and LF."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

import click

import ecstore
from ecstore.commands import output
from ecstore.commands.options import Query, reading
from ecstore.commands.output import note, some
from ecstore.exchange import reports
from ecstore.values.fields import AS_REQUIRED

DEEPEST_INDENT = 20

levels_option = click.option("--levels", type=click.IntRange(min=1), metavar="N", help="Stop after N levels.")
boolean_option = click.option(
    "--boolean", is_flag=True, help="Only which parts, each once, with no quantities."
)
total_option = click.option("--total", is_flag=True, help="One row for each part, summed over all paths.")


@click.command()
@click.argument("part")
@levels_option
@total_option
@boolean_option
@reading
def bom(query: Query, part: str, levels: int | None, total: bool, boolean: bool) -> None:
    """Show what goes into a part.

    `quantity` is as written on the line, and `total` is for one PART along that path, in the component's
    own unit, with scrap and batch sizes applied.

    \b
    Example:
      ecstore bom LAMP --as-of 2025-03-01 --total
    """
    _refuse_both(levels, total)
    version = query.version
    if boolean:
        count = query.print(["part"], zip(ecstore.boolean_reference(version, [part], levels=levels)))
    elif total:
        count = print_totals(query, version.total_bom(part))
    else:
        count = print_tree(query, version, version.bom_tree(part, levels))
    if generic := version.generic_items(part):
        note(
            f"Note: what goes into {some(generic)} depends on a specification; see `ecstore generate {part}`"
        )
    elif not count:
        note(f"{part} has no lines on {version.branch} as of {version.as_of}")
    query.note_serials(part)


@click.command("where-used")
@click.argument("part")
@levels_option
@total_option
@boolean_option
@reading
def where_used(query: Query, part: str, levels: int | None, total: bool, boolean: bool) -> None:
    """Show what a part goes into.

    Each row is a BOM line, so `parent` is the assembly. `total` is how many of PART one of it takes,
    along that path.

    \b
    Example:
      ecstore where-used SCREW-M4 --total
    """
    _refuse_both(levels, total)
    version = query.version
    uses = version.generic_uses(part)
    if boolean:
        count = query.print(
            ["part"], zip(ecstore.boolean_reference(version, [part], levels=levels, upward=True))
        )
    elif total:
        count = print_totals(query, version.total_where_used(part))
    else:
        direct = [use for use in uses if use.part == part.strip() or levels is None]
        count = print_tree(
            query, version, chain(version.where_used_tree(part, levels), reports.generic_tree(direct))
        )
    if uses and (boolean or total):
        note(f"Note: this leaves out the generic items {some(dict.fromkeys(use.item for use in uses))}")
    elif not count:
        note(f"{part} is not used on {version.branch} as of {version.as_of}")
    query.note_serials(part, upward=True)


@click.command()
@reading
def levels(query: Query) -> None:
    """Show the level file.

    A part's level is 1 + its longest path from a final product. A part that is on no line has none.

    \b
    Example:
      ecstore levels --as-of 2025-03-01
    """
    if not query.print(("part", "level"), query.version.levels().items()):
        note(f"There are no lines as of {query.version.as_of}")
    query.note_serials()


@click.command()
@click.argument("text", default="")
@reading
def parts(query: Query, text: str) -> None:
    """List parts and their data, or search them.

    With TEXT, only the parts whose number or data hold each of its words, in any case.

    \b
    Example:
      ecstore parts screw
    """
    columns, rows = reports.parts(query.version, text)
    if not query.print(columns, rows, sparse=columns[1:]):
        note(f"No part matches {text!r}" if text else f"There are no parts as of {query.version.as_of}")
    query.note_serials()


@click.command()
@partial(reading, formats=("mtx",))
def matrix(query: Query) -> None:
    """Show N, the next-assembly matrix, by rows.

    Each entry is how many of `part` go directly into one `parent`. With --format mtx it is a Matrix Market
    file, in level order and so lower triangular, whose comments name the part behind each index.

    \b
    Example:
      ecstore matrix --format mtx
    """
    version = query.version
    query.note_serials()
    if query.format != "mtx":
        query.print(("part", "parent", "quantity"), version.matrix())
        return
    index = {part: number for number, part in enumerate(version.levels(), 1)}
    entries = sorted(
        (index[part], index[parent], quantity) for part, parent, quantity in version.matrix() if quantity
    )
    write = sys.stdout.write
    write(
        "%%MatrixMarket matrix coordinate real general\n% Entry (i, j): how many of part i go into one part j\n"
    )
    sys.stdout.writelines(f"% {number} {part}\n" for part, number in index.items())
    write(f"{len(index)} {len(index)} {len(entries)}\n")
    sys.stdout.writelines(f"{row} {column} {output.text(quantity)}\n" for row, column, quantity in entries)


def print_totals(query: Query, totals: "ecstore.Totals") -> int:
    vague = totals.as_required
    if query.format == "table":
        rows: Iterable[output.Row] = reports.totals(query.version, totals)
        extra: tuple[str, ...] = reports.TOTALS[2:]
    else:
        rows = ((part, quantity, part in vague) for part, quantity in totals.items())
        extra = ("as_required",) if vague else ()
        rows = rows if vague else totals.items()
    count = query.print(("part", "quantity", *extra), rows, sparse=extra)
    for line in reports.vague_totals(totals):
        note(f"Note: {line}")
    return count


def print_tree(query: Query, version: "ecstore.Version", tree: Iterator["ecstore.TreeRow"]) -> int:
    row = reports.tree_rows(version)
    if query.format != "table":
        return query.print((*reports.PATH, *reports.LINE), map(row, tree))

    def indented(it: "ecstore.TreeRow") -> output.Row:
        unset = None if it.line.fields.get("note", "").startswith(reports.GENERIC) else AS_REQUIRED
        return (
            it.level,
            "  " * min(it.level - 1, DEEPEST_INDENT) + it.part,
            *(unset if amount is None else amount for amount in (it.line.quantity, it.total)),
            *row(it)[len(reports.PATH) :],
        )

    columns = ("level", "part", "quantity", "total", *reports.LINE)
    return query.print(columns, map(indented, tree), sparse=reports.LINE)


def _refuse_both(levels: int | None, total: bool) -> None:
    if total and levels is not None:
        raise click.UsageError("--total sums all levels, so it does not go with --levels")
