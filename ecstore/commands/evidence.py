"""The commands that write notices, proofs, checkpoints and keys."""

from pathlib import Path
from typing import Annotated

import click

import ecstore
from ecstore.commands.flags import command
from ecstore.commands.output import note, say
from ecstore.commands.terminal import Terminal
from ecstore.reports import evidence
from ecstore.reports.requests import Option, Request
from ecstore.reports.table import Download


class _Output(Request):
    output: Annotated[Path | None, Option("The file to write.", "FILE")] = None


class _Notice(evidence.Notice, _Output):
    pass


class _Proving(evidence.Proving, _Output):
    pass


class _Checkpoint(evidence.Signed, _Output):
    pass


@command()
def notice(terminal: Terminal, request: _Notice) -> None:
    """Write the engineering change notice of a change or proposal, as a PDF.

    \b
    Example:
      ecstore notice ECO-1 --output ECO-1.pdf
    """
    _write(evidence.notice(terminal, request), request.output, b"%PDF")


@command()
def prove(terminal: Terminal, request: _Proving) -> None:
    """Write a proof of one change and its approvals, for someone without the store.

    They check it with `verify --proof FILE --public-key KEY`. It shows nothing of other changes.

    \b
    Example:
      ecstore prove ECO-1 --signing-key plant.key --output ECO-1.proof
    """
    _write(evidence.proof(terminal, request), request.output, b"c2sp.org/")


@command()
def checkpoint(terminal: Terminal, request: _Checkpoint) -> None:
    """Write a signed statement of the log, to keep outside the store.

    Later, `verify --checkpoint FILE --public-key KEY` shows that the log has only grown since.

    \b
    Example:
      ecstore checkpoint --signing-key plant.key --output 2025.checkpoint
    """
    _write(evidence.checkpoint(terminal, request), request.output, b"ecstore/")


@click.group()
def key() -> None:
    """Make a key that signs proofs and checkpoints.

    \b
    Example:
      ecstore key create plant.key
    """


@key.command()
@click.argument("file")
@click.option(
    "--name", default="ecstore", metavar="NAME", help="Whose key it is, in one word. Default: ecstore."
)
def create(file: str, name: str) -> None:
    """Write a new signing key to FILE, and print its public key.

    Keep the file secret, and give the public key to whoever checks your proofs.

    \b
    Example:
      ecstore key create plant.key --name example.com/plant
    """
    say(ecstore.create_key(file, name))


def _write(download: Download, path: Path | None, opening: bytes) -> None:
    """A slip must not write over the key or the store, so only a file of the same kind is replaced."""
    if path is None:
        raise click.UsageError(f"give the file to write, as with --output {download.name}")
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(opening)) not in (opening, b""):
                raise ecstore.InputError(
                    f"{path} is there already, and is another kind of file; write to another"
                )
    download.write(path)
    note(f"Wrote {path}")
