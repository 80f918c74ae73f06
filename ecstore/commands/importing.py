import re
from pathlib import Path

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
@click.option("--parent", metavar="PART", help="The parent of rows that have none.")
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
@proposable
def import_(
    write: Write,
    files: tuple[Path, ...],
    effective: str | None,
    id: str | None,
    parent: str | None,
    maps: tuple[str, ...],
    no_header: bool,
    encoding: str | None,
) -> None:
    """Import parts, BOMs or a dated history from CSV or TSV files.

    A parts table has the column `part`, and a BOM has `parent`, `component` and `quantity`. With
    `effective`, and optionally `end` and `change`, either is a history. Other columns are kept as fields.
    Only what differs from the store is recorded, all or nothing.

    \b
    Example:
      ecstore import parts.csv bom.csv --effective 2025-01-15 --map "quantity=Qty per"
    """
    columns = _columns(maps)
    with output.progress_bar("Recording") as progress:
        imported = ecstore.import_files(
            write.store,
            files,
            branch=write.branch,
            effective=effective,
            id=id,
            parent=parent,
            columns=columns,
            header=not no_header,
            encoding=encoding,
            progress=progress,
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
