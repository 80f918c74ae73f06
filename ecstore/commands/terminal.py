"""The command line's side of a report: its store, its user, and printing its table."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path, PureWindowsPath
from typing import Any, cast

import click

import ecstore
from ecstore.commands import output
from ecstore.errors import InputError
from ecstore.exchange.writers.table_files import write_table
from ecstore.reports.context import Context, Progress
from ecstore.reports.table import Table
from ecstore.storage.store_files import is_on_a_share
from ecstore.storage.urls import is_url
from ecstore.wording import counted


def store_option() -> click.Option:
    return click.Option(
        ["--store"], metavar="PATH|URL", help="The store. Default: $ECSTORE_STORE, or else ecstore.db."
    )


def author_option() -> click.Option:
    return click.Option(
        ["--author", "writer"], metavar="NAME", help="Who is answerable for it. Default: the login name."
    )


def named_store(given: str | None) -> str | None:
    """The store named on the command line, after the command or before it."""
    before: str | None = click.get_current_context().find_root().params.get("store")
    return given or before


def location(given: str | None) -> str:
    """Where the store is."""
    place = named_store(given) or os.environ.get("ECSTORE_STORE") or "ecstore.db"
    if sys.platform == "win32" and not is_url(place):
        place = os.path.expanduser(place)  # noqa: PTH111 (it stays text)
        if is_on_a_share(PureWindowsPath(os.path.realpath(place))):
            output.note(f"Warning: {place} is on a network share, where a second machine would damage it")
    return place


def paths(typed: Iterable[Path]) -> list[Path]:
    """Windows leaves `~` and wildcards to the program. They are expanded in the names of files, and nowhere else."""
    if sys.platform != "win32":
        return list(typed)
    from glob import glob

    named = [os.path.expanduser(it) for it in typed]  # noqa: PTH111
    return [Path(found) for it in named for found in [it] * Path(it).exists() or sorted(glob(it)) or [it]]  # noqa: PTH207


def author_name(named: str | None) -> str:
    """The name given, or else the login name."""
    import getpass

    try:
        return getpass.getuser() if named is None else named
    except (KeyError, OSError):
        raise click.UsageError("this user has no login name; give --author") from None


class Terminal(Context):
    """Results go to standard output, or to a file. Notes and progress go to standard error."""

    def __init__(self, store: "ecstore.Store", format: str, file: Path | None, writer: str | None) -> None:
        super().__init__(store)
        self.format = format
        self.file = file
        self.named_author = writer is not None
        self.location = ""
        self.paged = False  # whether a long table may go to a pager
        self._writer = writer

    @staticmethod
    @contextmanager
    def opened(
        store: str | None,
        format: str | None = None,
        output_file: Path | None = None,
        writer: str | None = None,
        key: str | None = None,
        needed: bool = True,
    ) -> Iterator["Terminal"]:
        """The arguments are the flags that are in no request, and whether a store is needed at all."""
        place, file = location(store), output_file and paths([output_file])[0]
        if file and format and f".{format}" != file.suffix.lower():
            raise click.UsageError(
                f"--format {format} does not go with {file}, whose ending gives the format"
            )
        if file and not is_url(place) and file.exists() and Path(place).exists() and file.samefile(place):
            raise InputError(f"{file} is the store itself; write to another file")
        with ecstore.open(place) if needed else nullcontext(cast(Any, None)) as opened:
            # Whatever fails after a write can then say that it was recorded.
            click.get_current_context().meta["ecstore.store"] = opened
            terminal = Terminal(opened, "csv" if file else format or "table", file, writer)
            terminal.key, terminal.location = key, place
            yield terminal

    @property
    def author(self) -> str:
        return author_name(self._writer)

    @property
    def for_reading(self) -> bool:
        """Whether a person will read the result, as opposed to a program."""
        return self.format == "table"

    def remark(self, text: str) -> None:
        output.note(text)

    def progress(self, label: str) -> AbstractContextManager[Progress | None]:
        return output.progress_bar(label)

    def searching(self) -> AbstractContextManager[Callable[[str], None] | None]:
        return output.status_line()

    def tell(self, line: str) -> None:
        """A line that belongs to the result for a person, and would be in a program's way."""
        (output.say if self.for_reading else output.note)(line)

    def show(self, table: Table) -> None:
        """Its rows, and then all that there is to say of them."""
        self.comment(table, self.print(table))

    def print(self, table: Table) -> int:
        """Only the rows. Returns their number."""
        if self.file is None:
            return output.print_rows(self.format, table.columns, table.rows, table.sparse, paged=self.paged)
        count = write_table(self.file, table.title, table.columns, table.rows, outline=table.is_tree)
        output.note(f"Wrote {counted(count, 'row')} to {self.file}")
        return count

    def comment(self, table: Table, count: int = 1) -> None:
        """Only what there is to say, of so many rows."""
        for line in [table.empty] if table.empty and not count else ():
            output.note(line)
        for line in table.remarks:
            output.note(line)
        for line in table.notes:
            output.note(f"Note: {line}")
