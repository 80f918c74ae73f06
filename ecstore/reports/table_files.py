"""Saying how to read a table, in every request that takes one as a file."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from ecstore.errors import UsageError
from ecstore.reports.requests import Option, Request, assignment
from ecstore.wording import setting


def _pairs(typed: Iterable[str]) -> list[str]:
    """A comma starts a new pair only where an `=` follows, so that a header may hold one."""
    return [pair for written in typed for pair in re.split(r",(?=[^,]*=)", written.strip(", "))]


class TableFiles(Request):
    """These settle what a file leaves open, and hold for all of a request's files."""

    sheet: Annotated[
        str | None, Option("The sheet to read, by name or by number from 1.", "NAME|N", only="file")
    ] = None
    header_row: Annotated[
        int | None, Option("The row that names the columns.", "N", only="file", least=1, most=2**31)
    ] = None
    map: Annotated[
        list[str],
        Option(
            "Which column holds a field, by header or by number from 1.",
            "FIELD=COLUMN,...",
            words=_pairs,
            only="file",
        ),
    ] = []
    header: Annotated[
        bool, Option("Without a header, row 1 is data, and the map names the columns.", only="file")
    ] = True
    encoding: Annotated[
        str | None,
        Option("The code page of files that are not Unicode.", "NAME", only="file", pattern=r"^[ -~]+$"),
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None,
        Option("The decimal mark, where 1,200 could be either.", only="file"),
    ] = None
    dates: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        Option("The order of day, month and year in 03/04/2024.", only="file"),
    ] = None

    def reading(self) -> dict[str, Any]:
        """The keywords that every reader of a table takes."""
        columns: dict[str, str] = {}
        for field, column in (assignment(pair, setting("map")) for pair in self.map):
            if columns.setdefault(field, column) != column:
                raise UsageError(
                    f"{setting('map')} names two columns for {field}: {columns[field]} and {column}"
                )
        names = ("sheet", "header_row", "header", "encoding", "decimal", "dates")
        return {name: getattr(self, name) for name in names} | {"columns": columns}
