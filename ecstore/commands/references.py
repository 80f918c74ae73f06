"""The commands for Loewner's other references."""

import click

import ecstore
from ecstore.commands.options import Query, reading
from ecstore.commands.output import note
from ecstore.commands.structure import levels_option
from ecstore.values.fields import AS_REQUIRED


@click.command()
@click.argument("parts", nargs=-1, required=True, metavar="PART...")
@levels_option
@reading
def selective(query: Query, parts: tuple[str, ...], levels: int | None) -> None:
    """List the lines of each assembly under some parts, once.

    This is the selective reference: all that the tree says, without its repeats.

    \b
    Example:
      ecstore selective LAMP --levels 2
    """
    unset = AS_REQUIRED if query.format == "table" else None
    rows = (
        (line.parent, line.component, line.quantity or unset, line.fields.get("unit"), line.position or None)
        for line in ecstore.selective_reference(query.version, parts, levels=levels)
    )
    if not query.print(("parent", "part", "quantity", "unit", "position"), rows, sparse=("unit", "position")):
        note(f"No lines as of {query.version.as_of}")
    query.note_serials(*parts)


@click.command()
@click.argument("parts", nargs=-1, metavar="[PART]...")
@click.option("--only", multiple=True, metavar="PART", help="Count only the paths down to this part.")
@reading
def horizons(query: Query, parts: tuple[str, ...], only: tuple[str, ...]) -> None:
    """Show planning horizons, and each part's kind.

    A horizon is the part's lead time plus the longest horizon among its components. The kind is detail,
    subassembly or final assembly.

    \b
    Example:
      ecstore horizons LAMP
    """
    version = query.version
    rows = (
        (part, horizon, version.part(part).get("lead_time"), ecstore.kind(version, part))
        for part, horizon in ecstore.horizons(version, parts or None, only=only).items()
    )
    query.print(("part", "horizon", "lead_time", "kind"), rows)
    query.note_serials(*parts)
