import click

import ecstore
from ecstore.commands.options import Query, reading
from ecstore.commands.output import note, some
from ecstore.commands.specifications import specifying, variants_of
from ecstore.exchange import reports

check_option = click.option("--check", is_flag=True, help="Prove the result by back solution and checksum.")


@click.command()
@click.argument("parts", nargs=-1, metavar="[PART]...")
@click.option("--breakdown", is_flag=True, help="What each component adds to one PART.")
@specifying
@check_option
@reading
def cost(
    query: Query, parts: tuple[str, ...], breakdown: bool, specification: dict[str, str], check: bool
) -> None:
    """Show accumulated cost and labor.

    Each figure is the part's own plus that of everything under it. `incomplete` marks one that leaves out
    an unpriced part or an "as required" line. Without PART, every part is listed. A generic item is
    costed as the variant that --set specifies.

    \b
    Example:
      ecstore cost LAMP --breakdown
    """
    version = query.version
    if breakdown and len(parts) != 1:
        raise click.UsageError("--breakdown takes exactly one PART")
    results = variants_of([(version, part) for part in parts], specification)
    asked = [
        (it.version, it.number) if it else (version, part) for part, it in zip(parts, results, strict=True)
    ]
    costs = ecstore.costs(
        version, [part for own, part in asked if own is version] if parts else None, check=check
    )
    for part, (own, number) in zip(parts, asked, strict=True):
        if own is not version:
            found = ecstore.costs(own, [number], check=check)
            costs[part] = found[number]
            costs.unpriced = sorted({*costs.unpriced, *found.unpriced})
            costs.as_required = sorted({*costs.as_required, *found.as_required})
    if breakdown:
        rows = reports.breakdown(ecstore.cost_breakdown(*asked[0]))
        if query.format == "table":
            ((total, labor, complete),) = costs.values()
            rows = [
                (f"{rows[0][0]} (own)", *rows[0][1:]),
                *rows[1:],
                ("total", total, labor, None, None, not complete),
            ]
        query.print(reports.BREAKDOWN, rows, sparse=["incomplete"])
    else:
        query.print(reports.COSTS, reports.costs(costs), sparse=["incomplete"])
    for line in reports.cost_gaps(costs):
        note(f"Note: {line}")
    if costs.generic:
        note(f"Note: the cost of {some(costs.generic)} depends on a specification; name the item, with --set")
    if check:
        note("The back solution and the checksum hold")
    query.note_serials(*parts)
