import click

import ecstore
from ecstore.commands.options import Query, reading
from ecstore.commands.output import Row, counted, note, some

check_option = click.option("--check", is_flag=True, help="Prove the result by back solution and checksum.")


@click.command()
@click.argument("parts", nargs=-1, metavar="[PART]...")
@click.option("--breakdown", is_flag=True, help="What each component adds to one PART.")
@check_option
@reading
def cost(query: Query, parts: tuple[str, ...], breakdown: bool, check: bool) -> None:
    """Show accumulated cost and labor.

    Each figure is the part's own plus that of everything under it. `incomplete` marks one that leaves out
    an unpriced part or an "as required" line. Without PART, every part is listed.

    \b
    Example:
      ecstore cost LAMP --breakdown
    """
    version = query.version
    if breakdown and len(parts) != 1:
        raise click.UsageError("--breakdown takes exactly one PART")
    costs = ecstore.costs(version, parts or None, check=check)
    if breakdown:
        shares = ecstore.cost_breakdown(version, parts[0])
        rows: list[Row] = [
            (it.part, it.cost, it.labor, it.quantity, it.unit_cost, not it.complete) for it in shares
        ]
        if query.format == "table":
            ((total, labor, complete),) = costs.values()
            rows = [
                (f"{rows[0][0]} (own)", *rows[0][1:]),
                *rows[1:],
                ("total", total, labor, None, None, not complete),
            ]
        query.print(
            ("part", "cost", "labor", "quantity", "unit_cost", "incomplete"), rows, sparse=["incomplete"]
        )
    else:
        figures = ((part, it.cost, it.labor, not it.complete) for part, it in costs.items())
        query.print(("part", "cost", "labor", "incomplete"), figures, sparse=["incomplete"])
    if costs.unpriced:
        note(
            f"Note: the cost leaves out {counted(len(costs.unpriced), 'unpriced part')}: {some(costs.unpriced, 1_000)}"
        )
    if costs.as_required:
        note(
            f'Note: the cost leaves out the lines that are "as required", for {some(costs.as_required, 1_000)}'
        )
    if check:
        note("The back solution and the checksum hold")
    query.note_serials(*parts)
