"""The commands that look after pivots."""

import click

import ecstore
from ecstore.commands.flags import command
from ecstore.commands.output import progress_bar, say
from ecstore.commands.terminal import Terminal, location, store_option
from ecstore.reports import upkeep
from ecstore.reports.requests import Versioned
from ecstore.wording import counted


@click.group()
def pivot() -> None:
    """List, create or rebuild the stored snapshots.

    Pivots are written automatically, and only ever affect speed.

    \b
    Example:
      ecstore pivot list
    """


@command("list", group=pivot)
def list_(terminal: Terminal, request: Versioned) -> None:
    """List the pivots of all branches.

    `bytes` counts pages that a pivot shares with others.

    \b
    Example:
      ecstore pivot list
    """
    terminal.show(upkeep.pivots(terminal, request))


@pivot.command(params=[store_option()])
@click.option("--branch", default="main", metavar="NAME", help="The branch. Default: main.")
@click.option("--as-of", metavar="DATE", help="The effective date. Default: today.")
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


@pivot.command(params=[store_option()])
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
