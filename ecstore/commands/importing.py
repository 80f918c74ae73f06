import re
from pathlib import Path
from typing import Any

import click

import ecstore
from ecstore.commands import output
from ecstore.commands.options import Write, assignment, proposable
from ecstore.commands.receipts import print_receipt
from ecstore.exchange.importing import Reading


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
@click.option("--sheet", metavar="NAME|N", help="The sheet to read, by name or by number from 1.")
@click.option("--header-row", type=click.IntRange(1), metavar="N", help="The row that names the columns.")
@click.option(
    "--map",
    "maps",
    multiple=True,
    metavar="FIELD=COLUMN,...",
    help="Which column holds a field, by header or by number from 1.",
)
@click.option("--no-header", is_flag=True, help="Row 1 is data. Name the columns with --map.")
@click.option(
    "--encoding", metavar="NAME", help="The code page of files that are not Unicode, such as cp1251."
)
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark, where 1,200 could be either."
)
@click.option(
    "--dates",
    type=click.Choice(["dmy", "mdy", "ymd"]),
    help="The order of day, month and year in 03/04/2024.",
)
@proposable
def import_(
    write: Write,
    files: tuple[Path, ...],
    maps: tuple[str, ...],
    no_header: bool,
    **options: Any,
) -> None:
    """Import BOMs, parts or a dated history from spreadsheets and CSV files.

    The sheet, columns and layout are found for you, and reported. Each assembly in the files becomes what
    they say, and only the difference is recorded, all or nothing.

    \b
    Example:
      ecstore import export.xlsx --parent BIKE --effective 2025-01-15 --dry-run
    """
    columns = _columns(maps)
    with output.progress_bar("Recording") as progress:
        imported = ecstore.import_files(
            write.store,
            files,
            branch=write.branch,
            columns=columns,
            header=not no_header,
            progress=progress,
            **options,
            **write.how,
        )
    for reading in imported.readings:
        _print_reading(reading)
    print_receipt(write, imported.receipt)


def _columns(maps: tuple[str, ...]) -> dict[str, str]:
    """A comma starts a new pair only where an `=` follows, so that a header may hold one."""
    columns: dict[str, str] = {}
    for written in maps:
        for pair in re.split(r",(?=[^,]*=)", written.strip(", ")):
            field, column = assignment(pair, "--map")
            if columns.setdefault(field, column) != column:
                raise click.UsageError(f"--map names two columns for {field}: {columns[field]} and {column}")
    return columns


def _print_reading(reading: Reading) -> None:
    output.note(
        f"{reading.file}: {output.counted(reading.rows, 'row')} of {reading.layout} ({reading.format})"
    )
    columns = (field if field == column else f"{field}={column}" for field, column in reading.columns.items())
    for line in (f"columns: {', '.join(columns)}", *reading.notes):
        output.note(f"  {line}")
