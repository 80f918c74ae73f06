"""The command that imports files."""

import sys

import click

import ecstore
from ecstore.commands.flags import command
from ecstore.commands.output import note
from ecstore.commands.redlines import show_outcome
from ecstore.commands.screen import ACTIVITY
from ecstore.commands.terminal import Terminal
from ecstore.errors import InputError
from ecstore.exchange.tables.doubts import Choice, Doubt
from ecstore.gc_pause import collector_paused
from ecstore.reports import importing
from ecstore.reports.requests import Request
from ecstore.wording import counted, setting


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
        outcome = _asking(terminal, request)
        for reading in outcome.readings:
            _print_reading(reading)
        show_outcome(terminal, request, outcome)
        for line in (f"Warning: {it.file}: {warning}" for it in outcome.readings for warning in it.warnings):
            note(line)
        if request.save_profile and not request.dry_run:
            note(f"Saved the profile {request.save_profile}")


@command()
def profiles(terminal: Terminal, request: Request) -> None:
    """List the saved ways to read a file.

    `import --save-profile` saves one, or replaces the one of that name.

    \b
    Example:
      ecstore profiles
    """
    terminal.show(importing.profiles(terminal, request))


def _asking(terminal: Terminal, request: importing.Import) -> importing.ImportOutcome:
    """A person at a terminal is asked what a script is refused for. Only of one file, as an answer holds for all."""
    asked: list[Choice] = []
    while True:
        try:
            return importing.import_file(terminal, request)
        except Doubt as doubt:
            choices = [it for it in doubt.choices if it not in asked]
            if not (choices and len(request.files) == 1 and sys.stdin.isatty() and sys.stderr.isatty()):
                raise
            note(str(doubt))
        for number, it in enumerate(choices, 1):
            note(f"  {number}. {it.meaning}")
        note("  0. none of these: stop")
        ACTIVITY.make_way("?")
        if not (answer := click.prompt("Which is it", type=click.IntRange(0, len(choices)), err=True)):
            raise InputError("stopped; nothing is recorded")
        asked.append(choice := choices[answer - 1])
        request = request.but(
            **{choice.setting: [*request.map, choice.value] if choice.setting == "map" else choice.value}
        )
        keeping = "" if request.save_profile else f"; {setting('save_profile', 'NAME')} keeps the answer"
        note(f"That is {setting(choice.setting, None if choice.value is True else choice.value)}{keeping}")


def _print_reading(reading: "ecstore.Reading") -> None:
    lines = tuple(it for it in reading.notes if it not in reading.warnings)
    if reading.columns:
        note(f"{reading.file}: {counted(reading.rows, 'row')} of {reading.layout} ({reading.format})")
        columns = (field if field == it else f"{field}={it}" for field, it in reading.columns.items())
        lines = (f"columns: {', '.join(columns)}", *lines)
    else:
        note(f"{reading.file}: {reading.rows:,} {reading.layout} ({reading.format})")
    for line in lines:
        note(f"  {line}")
