"""The command that imports files."""

import ecstore
from ecstore.commands.flags import command
from ecstore.commands.output import note
from ecstore.commands.redlines import show_outcome
from ecstore.commands.terminal import Terminal
from ecstore.gc_pause import collector_paused
from ecstore.reports import importing
from ecstore.wording import counted


@command("import")
def import_(terminal: Terminal, request: importing.Import) -> None:
    """Import BOMs, parts or a dated history from spreadsheets and CSV files, and .gbom and .uvl models.

    The sheet, columns and layout are found for you, and reported. Each assembly in the files becomes what
    they say, and only the difference is recorded, all or nothing.
    With --family or --rule, tables define a product family.

    \b
    Example:
      ecstore import export.xlsx --parent BIKE --effective 2025-01-15 --dry-run
    """
    with collector_paused():
        outcome = importing.import_file(terminal, request)
        for reading in outcome.readings:
            _print_reading(reading)
        show_outcome(terminal, request, outcome)


def _print_reading(reading: "ecstore.Reading") -> None:
    lines = reading.notes
    if reading.columns:
        note(f"{reading.file}: {counted(reading.rows, 'row')} of {reading.layout} ({reading.format})")
        columns = (field if field == it else f"{field}={it}" for field, it in reading.columns.items())
        lines = (f"columns: {', '.join(columns)}", *lines)
    else:
        note(f"{reading.file}: {reading.rows:,} {reading.layout} ({reading.format})")
    for line in lines:
        note(f"  {line}")
