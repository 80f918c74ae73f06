"""The options that say how to read a table file."""

import re
from functools import wraps
from typing import Any

import click

from ecstore.commands.options import Command, assignment


def table_options(command: Command) -> Command:
    """The options for reading tables, which hold for all of a command's files. They arrive as `how`."""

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
    @click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode.")
    @click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="The decimal mark, where 1,200 could be either.",
    )
    @click.option(
        "--dates",
        type=click.Choice(["dmy", "mdy", "ymd"]),
        help="The order of day, month and year in 03/04/2024.",
    )
    @wraps(command)
    def run(maps: tuple[str, ...], no_header: bool, **own: Any) -> None:
        how = {name: own.pop(name) for name in ("sheet", "header_row", "encoding", "decimal", "dates")}
        command(how=how | {"columns": _columns(maps), "header": not no_header}, **own)

    return run


def _columns(maps: tuple[str, ...]) -> dict[str, str]:
    """A comma starts a new pair only where an `=` follows, so that a header may hold one."""
    columns: dict[str, str] = {}
    for written in maps:
        for pair in re.split(r",(?=[^,]*=)", written.strip(", ")):
            field, column = assignment(pair, "--map")
            if columns.setdefault(field, column) != column:
                raise click.UsageError(f"--map names two columns for {field}: {columns[field]} and {column}")
    return columns
