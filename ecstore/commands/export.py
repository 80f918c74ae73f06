import click

import ecstore
from ecstore.commands.options import Query, reading
from ecstore.commands.output import counted, note


@click.command()
@click.argument("part", required=False)
@reading
def export(query: Query, part: str | None) -> None:
    """Write a version, or one part's share of it, to a file that `import` reads back.

    It needs --output, whose ending gives the format: .csv, .json or .xlsx, or .gbom for generic definitions.

    \b
    Example:
      ecstore export LAMP --as-of 2025-03-01 --output lamp.xlsx
    """
    if query.file is None:
        raise click.UsageError("give --output FILE, ending in .csv, .json or .xlsx")
    count = ecstore.export(query.version, query.file, part)
    if query.file.suffix.lower() == ".gbom":
        note(f"Wrote {counted(count, 'definition')} to {query.file}")
    else:
        query.wrote(count)
        if query.version.generic_items(*([part] if part else [])):
            note("Note: a table does not hold generic definitions; export those to a .gbom file")
    query.note_serials(*([part] if part else []))
