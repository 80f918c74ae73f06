import sys

import click

import ecstore
from ecstore.commands.options import location, store_option
from ecstore.commands.output import counted, progress_bar, say
from ecstore.storage.urls import shown


@click.command()
@click.argument("file")
@store_option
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


@click.command()
@click.argument("file", required=False)
@store_option
def dump(file: str | None, store: str | None) -> None:
    """Write the log as JSON Lines, to a new file or to standard output.

    \b
    Example:
      ecstore dump plant.jsonl
    """
    with ecstore.open(location(store)) as opened:
        if file is None or file == "-":
            opened.dump(sys.stdout)
        else:
            say(f"Dumped {counted(opened.dump(file), 'event')} to {file}")


@click.command()
@click.argument("source")
@store_option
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
