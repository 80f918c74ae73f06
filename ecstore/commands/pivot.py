import click

import ecstore
from ecstore.commands import options
from ecstore.commands.options import Query, location, reading
from ecstore.commands.output import counted, note, progress_bar, say


@click.group()
def pivot() -> None:
    """List, create or rebuild the stored snapshots.

    Pivots are written automatically, and only ever affect speed.

    \b
    Example:
      ecstore pivot list
    """


@pivot.command("list")
@reading
def list_(query: Query) -> None:
    """List the pivots of all branches.

    `bytes` counts pages that a pivot shares with others.

    \b
    Example:
      ecstore pivot list
    """
    query.check()
    pivots = query.store.pivots()
    rows = ((*info[:4], "ok" if info.sound else "damaged") for info in pivots)
    if not query.print(("branch", "as_of", "position", "bytes", "status"), rows):
        note("No pivots: a store this small replays faster without one")
    if not all(info.sound for info in pivots):
        note("Note: a damaged pivot only slows queries down; `ecstore pivot rebuild` makes it again")


@pivot.command()
@options.store_option
@options.branch_option
@options.as_of_option
def create(store: str | None, branch: str, as_of: str | None) -> None:
    """Store a pivot of a version that is read often.

    \b
    Example:
      ecstore pivot create --as-of 2025-01-01
    """
    with ecstore.open(location(store)) as opened:
        info = opened.create_pivot(as_of=as_of, branch=branch)
    if info is None:
        say("No change is in force on that date, so there is nothing to store")
    else:
        say(f"Stored a pivot of {info.branch} as of {info.as_of}: {counted(info.size, 'byte')}")


@pivot.command()
@options.store_option
def rebuild(store: str | None) -> None:
    """Make all pivots and indexes again from the log.

    \b
    Example:
      ecstore pivot rebuild
    """
    with ecstore.open(location(store)) as opened:
        with progress_bar("Writing pivots") as progress:
            opened.rebuild_pivots(progress)
        say(f"Rebuilt the index and {counted(len(opened.pivots()), 'pivot')}")
