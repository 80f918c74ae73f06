"""The commands that make, copy and prove a store."""

import sys

import click

import ecstore
from ecstore.commands.flags import command
from ecstore.commands.output import progress_bar, say
from ecstore.commands.terminal import Terminal, location, store_option
from ecstore.reports import evidence, upkeep
from ecstore.storage.urls import shown
from ecstore.wording import counted


@click.command(params=[store_option()])
def init(store: str | None) -> None:
    """Create an empty store.

    \b
    Example:
      ecstore init --store plant.db
      ecstore init --store postgresql://engineering@db.example.com/plant
    """
    ecstore.create(location(store)).close()
    say(f"Created an empty store at {shown(location(store))}")


@command()
def verify(terminal: Terminal, request: upkeep.Verification) -> None:
    """Prove the log, the attachments and the pivots; or check a proof.

    Keep the head hash, or a `checkpoint`, somewhere else. Only with one can a log that was cut short or
    rewritten be told.

    \b
    Example:
      ecstore verify
    """
    if request.proof:
        if request.public_key is None or request.head or request.checkpoint:
            raise click.UsageError(
                "--proof needs --public-key, and goes with neither --head nor --checkpoint"
            )
        proved = evidence.check_proof(
            terminal, evidence.Proof(file=request.proof, public_key=request.public_key)
        )
        for line in proved.heading:
            terminal.tell(line)
        terminal.show(proved.redline)
        return
    table = upkeep.verify(terminal, request)
    if not terminal.for_reading:
        terminal.show(table)
        return
    (verified,) = map(ecstore.Verified._make, table.rows)
    say(f"Verified {counted(verified.events, 'event')} and {counted(verified.pivots, 'pivot')}")
    if verified.noted is not None:
        say(f"The hash noted is that of event {verified.noted}")
    for line in (*table.remarks, f"Head: {verified.head}"):
        say(line)


@click.command(params=[store_option()])
@click.argument("file")
def backup(file: str, store: str | None) -> None:
    """Copy the store to a new SQLite file, and verify the copy.

    Others can go on writing meanwhile. The copy is an ordinary store.

    \b
    Example:
      ecstore backup monday.db
    """
    with ecstore.open(location(store)) as opened, progress_bar("Verifying") as progress:
        copy = opened.backup(file, progress)
    say(f"Backed up and verified {counted(copy.events, 'event')} in {file}")
    say(f"Head: {copy.head}")


@click.command(params=[store_option()])
@click.argument("file", required=False)
def dump(file: str | None, store: str | None) -> None:
    """Write the log and its attachments as JSON Lines, to a new file or to standard output.

    \b
    Example:
      ecstore dump plant.jsonl
    """
    with ecstore.open(location(store)) as opened:
        if file is None or file == "-":
            opened.dump(sys.stdout)
        else:
            say(f"Dumped {counted(opened.dump(file), 'event')} to {file}")


@click.command(params=[store_option()])
@click.argument("source")
def restore(source: str, store: str | None) -> None:
    """Fill a new or empty store from a dump, a backup or another store.

    Every hash is checked first, and the head hash stays the same.

    \b
    Examples:
      ecstore restore plant.jsonl --store plant.db
      ecstore restore plant.db --store postgresql://engineering@db.example.com/plant
    """
    with progress_bar("Verifying") as progress:
        copy = ecstore.restore(source, location(store), progress)
    say(f"Restored and verified {counted(copy.events, 'event')} in {shown(location(store))}")
    say(f"Head: {copy.head}")
