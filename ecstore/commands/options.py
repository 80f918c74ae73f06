"""The options that all reading commands, and all writing commands, have in common."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from pathlib import Path
from typing import Any

import click

import ecstore
from ecstore.commands import output
from ecstore.exchange import reports
from ecstore.exchange.writers.table_files import write_table
from ecstore.storage.urls import is_url
from ecstore.values.spelling import near

Command = Callable[..., None]
Decorator = Callable[[Command], Command]

store_option = click.option(
    "--store", metavar="PATH|URL", help="The store. Default: $ECSTORE_STORE, or else ecstore.db."
)
branch_option = click.option("--branch", default="main", metavar="NAME", help="The branch. Default: main.")
key_option = click.option("--key", metavar="TEXT", help="Repeating the write with this key records it once.")
as_of_option = click.option("--as-of", metavar="DATE", help="The effective date. Default: today.")


def format_option(*more: str) -> Decorator:
    return click.option("--format", type=click.Choice([*output.FORMATS, *more]), help="Default: table.")


def named_store(given: str | None) -> str | None:
    """The store named on the command line, after the command or before it."""
    before: str | None = click.get_current_context().find_root().obj
    return given or before


def location(given: str | None) -> str:
    return named_store(given) or os.environ.get("ECSTORE_STORE") or "ecstore.db"


def opened_store(given: str | None) -> "ecstore.Store":
    """The store is noted, so that whatever fails after a write can say that it was recorded."""
    store = click.get_current_context().meta["ecstore.store"] = ecstore.open(location(given))
    return store


@dataclass
class Query:
    """An open store, the version asked for, and how to print."""

    store: "ecstore.Store"
    branch: str
    as_of: str | None
    known_at: str | None
    serial: str | None
    format: str  # never `table` when there is an output file
    file: Path | None = None
    title: str = ""  # what an output file says of itself; by default, the command and the version

    @property
    def where(self) -> dict[str, Any]:
        return {"branch": self.branch, "as_of": self.as_of, "known_at": self.known_at, "serial": self.serial}

    @cached_property
    def version(self) -> "ecstore.Version":
        return self.store.version(**self.where)

    def check(self) -> None:
        """For a command that needs no version: a bad date or an unknown branch is refused all the same."""
        if self.branch != "main" or self.as_of or self.known_at or self.serial:
            self.store.version(**self.where)

    def note_serials(
        self, *parts: str, upward: bool = False, versions: Sequence["ecstore.Version"] = ()
    ) -> None:
        """Say when changes limited to some units bear on an answer that was asked for no unit."""
        if limited := reports.limited(versions or [self.version], parts, upward):
            output.note(f"Note: some units differ; give --serial to see {limited}")

    def print(self, columns: Sequence[str], rows: Iterable[output.Row], *, sparse: Sequence[str] = ()) -> int:
        """Returns the number of rows. A table leaves out the `sparse` columns when they are empty."""
        if self.file is None:
            return output.print_rows(self.format, columns, rows, sparse)
        context = click.get_current_context()
        words = [
            value
            for it in context.command.params
            if isinstance(it, click.Argument) and isinstance(value := context.params[it.name or ""], str)
        ]
        title = self.title or f"{' '.join([context.info_name or '', *words]).strip()}: {self.version}"
        return self.wrote(write_table(self.file, title, columns, rows, outline=columns[0] == "level"))

    def wrote(self, count: int) -> int:
        output.note(f"Wrote {output.counted(count, 'row')} to {self.file}")
        return count


@dataclass
class Write:
    """An open store, and who writes to which branch and why."""

    store: "ecstore.Store"
    branch: str
    author: str
    reason: str
    dry_run: bool
    propose: bool
    format: str
    key: str | None = None

    def print(self, columns: Sequence[str], rows: Iterable[output.Row], *, sparse: Sequence[str] = ()) -> int:
        return output.print_rows(self.format, columns, rows, sparse)

    @property
    def named_branch(self) -> str | None:
        """For the commands that have a better default than main."""
        return self.branch if given("branch") else None

    @property
    def how(self) -> dict[str, Any]:
        """The keywords that every writing method takes."""
        how = {"author": self.author, "reason": self.reason, "dry_run": self.dry_run, "key": self.key}
        return how | ({"propose": True} if self.propose else {})


def reading(command: Command, formats: Sequence[str] = ()) -> Command:
    """The command's first argument is a Query."""

    @store_option
    @branch_option
    @click.option("--tag", metavar="NAME", help="The version that a tag names.")
    @as_of_option
    @click.option("--known-at", metavar="TIME|CHANGE", help="As it was known then (UTC). Default: now.")
    @click.option("--serial", metavar="S", help="For this unit.")
    @format_option(*formats)
    @click.option(
        "--output",
        "output_file",
        metavar="FILE",
        type=click.Path(path_type=Path),
        help="Write to a .csv, .json or .xlsx file.",
    )
    @wraps(command)
    def run(
        store: str | None,
        branch: str,
        tag: str | None,
        as_of: str | None,
        known_at: str | None,
        serial: str | None,
        format: str | None,
        output_file: Path | None,
        **own: Any,
    ) -> None:
        if file := output_file:
            if format and f".{format}" != file.suffix.lower():
                raise click.UsageError(
                    f"--format {format} does not go with {file}, whose ending gives the format"
                )
            if (
                not is_url(place := location(store))
                and file.exists()
                and Path(place).exists()
                and file.samefile(place)
            ):
                raise ecstore.InputError(f"{file} is the store itself; write to another file")
            format = "csv"
        if tag and given("branch"):
            raise click.UsageError("a tag names its own branch, so --tag does not go with --branch")
        with opened_store(store) as opened:
            if tag and tag not in (names := [known.name for known in opened.tags()]):
                raise ecstore.NotFoundError(f"there is no tag {tag}", near(tag, names))
            command(Query(opened, tag or branch, as_of, known_at, serial, format or "table", file), **own)

    return run


def writing(command: Command) -> Command:
    """The command's first argument is a Write."""

    @store_option
    @branch_option
    @click.option("--author", metavar="NAME", help="Who is answerable for it. Default: the login name.")
    @click.option("--reason", default="", metavar="TEXT", help="Why.")
    @click.option("--dry-run", is_flag=True, help="Check it and show it, but record nothing.")
    @key_option
    @format_option()
    @wraps(command)
    def run(
        store: str | None,
        branch: str,
        author: str | None,
        reason: str,
        dry_run: bool,
        key: str | None,
        format: str | None,
        propose: bool = False,
        **own: Any,
    ) -> None:
        with opened_store(store) as opened:
            command(
                Write(opened, branch, author_name(author), reason, dry_run, propose, format or "table", key),
                **own,
            )

    return run


def proposable(command: Command) -> Command:
    """As `writing`, for a write that can wait for approval."""
    return click.option("--propose", is_flag=True, help="Record it as a proposal, for approval.")(
        writing(command)
    )


def given(name: str) -> bool:
    """Whether the user gave this option, as opposed to its taking its default."""
    source = click.get_current_context().get_parameter_source(name)
    return source is click.core.ParameterSource.COMMANDLINE


def assignment(written: str, option: str) -> tuple[str, str]:
    name, equals, value = written.partition("=")
    if not equals or not name.strip():
        raise click.UsageError(f"{option} takes NAME=VALUE, not {written!r}")
    return name.strip(), value.strip()


def author_name(named: str | None) -> str:
    import getpass

    try:
        return getpass.getuser() if named is None else named
    except (KeyError, OSError):
        raise click.UsageError("this user has no login name; give --author") from None
