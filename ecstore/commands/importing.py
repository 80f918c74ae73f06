from pathlib import Path
from typing import Any

import click

import ecstore
from ecstore.commands import output
from ecstore.commands.options import Write, proposable
from ecstore.commands.receipts import print_receipt
from ecstore.commands.table_options import table_options
from ecstore.exchange.importing import Reading
from ecstore.gc_pause import collector_paused


@click.command("import")
@click.argument("files", nargs=-1, required=True, metavar="FILE...", type=click.Path(path_type=Path))
@click.option("--effective", metavar="DATE", help="The date of rows that have none. Default: today.")
@click.option("--id", metavar="ID", help="Your own id for the change. Default: the next number.")
@click.option(
    "--parent", metavar="PART", help="The assembly, where the file names none. Default: the file's name."
)
@click.option("--keep", is_flag=True, help="Leave the lines that the file lacks.")
@click.option("--distinguish", is_flag=True, help="Give distinct names to assemblies that share one.")
@click.option(
    "--layout",
    type=click.Choice(["flat", "matrix", "parts"]),
    help="What the rows are, where that is in doubt.",
)
@table_options
@proposable
@collector_paused()
def import_(
    write: Write,
    files: tuple[Path, ...],
    how: dict[str, Any],
    **options: Any,
) -> None:
    """Import BOMs, parts or a dated history from spreadsheets and CSV files, and .gbom and .uvl models.

    The sheet, columns and layout are found for you, and reported. Each assembly in the files becomes what
    they say, and only the difference is recorded, all or nothing.

    \b
    Example:
      ecstore import export.xlsx --parent BIKE --effective 2025-01-15 --dry-run
    """
    with output.progress_bar("Recording") as progress:
        imported = ecstore.import_files(
            write.store,
            files,
            branch=write.branch,
            progress=progress,
            **how,
            **options,
            **write.how,
        )
    for reading in imported.readings:
        _print_reading(reading)
    print_receipt(write, imported.receipt)


def _print_reading(reading: Reading) -> None:
    if not reading.columns:
        output.note(f"{reading.file}: {reading.rows:,} {reading.layout} ({reading.format})")
        for line in reading.notes:
            output.note(f"  {line}")
        return
    output.note(
        f"{reading.file}: {output.counted(reading.rows, 'row')} of {reading.layout} ({reading.format})"
    )
    columns = (field if field == column else f"{field}={column}" for field, column in reading.columns.items())
    for line in (f"columns: {', '.join(columns)}", *reading.notes):
        output.note(f"  {line}")
