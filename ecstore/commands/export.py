import click

import ecstore
from ecstore.commands.options import Query, reading


@click.command()
@click.argument("part", required=False)
@reading
def export(query: Query, part: str | None) -> None:
    """Write a version, or one part's share of it, to a file that `import` reads back.

    It needs --output, whose ending gives the format: .csv, .json or .xlsx.

    \b
    Example:
      ecstore export LAMP --as-of 2025-03-01 --output lamp.xlsx
    """
    if query.file is None:
        raise click.UsageError("give --output FILE, ending in .csv, .json or .xlsx")
    query.wrote(ecstore.export(query.version, query.file, part))
    query.note_serials(*([part] if part else []))
