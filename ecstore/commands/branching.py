"""The commands that make, update and merge branches, and `tag`."""

from collections.abc import Iterator
from dataclasses import replace

import click

from ecstore.commands.flags import command
from ecstore.commands.redlines import show_outcome
from ecstore.commands.terminal import Terminal
from ecstore.reports import branching
from ecstore.reports.requests import Versioned
from ecstore.reports.table import Row, Table

DEEPEST_RAILS = 20


@click.group()
def branch() -> None:
    """Create, list, update or close branches.

    A branch holds a custom order or a study. It sees its parent as known when it was made or last updated.

    \b
    Example:
      ecstore branch create order-17
    """


@command(group=branch)
def create(terminal: Terminal, request: branching.NewBranch) -> None:
    """Create a branch.

    \b
    Example:
      ecstore branch create order-17 --as-of 2025-03-01
    """
    show_outcome(terminal, request, branching.create_branch(terminal, request))


@command("list", group=branch)
def list_(terminal: Terminal, request: Versioned) -> None:
    """Draw the tree of branches.

    `behind` counts the parent's changes that a branch has not taken in, and `unmerged` its own that no
    merge has taken.

    \b
    Example:
      ecstore branch list
    """
    table = branching.branches(terminal, request)
    terminal.show(replace(table, rows=_drawn(table)) if terminal.for_reading else table)


@command(group=branch)
def update(terminal: Terminal, request: branching.Update) -> None:
    """Take in the parent's newer changes.

    Ours is the branch, and theirs its parent. An earlier --known-at still shows the branch as it was.

    \b
    Example:
      ecstore branch update order-17
    """
    show_outcome(terminal, request, branching.update_branch(terminal, request))


@command(group=branch)
def close(terminal: Terminal, request: branching.Closing) -> None:
    """End writing to a branch, for good. It can still be read.

    \b
    Example:
      ecstore branch close order-17
    """
    show_outcome(terminal, request, branching.close_branch(terminal, request))


@command()
def merge(terminal: Terminal, request: branching.Merge) -> None:
    """Merge a branch's changes into another, all or nothing.

    Ours is the target, and theirs is SOURCE. Each change keeps its author, and names its origin.

    \b
    Example:
      ecstore merge led-study --effective 2025-06-01
    """
    show_outcome(terminal, request, branching.merge(terminal, request))


@command()
def pick(terminal: Terminal, request: branching.Pick) -> None:
    """Copy one change from any branch onto another, as a merge would.

    Ours is the branch that takes it. A replacement also reaches that branch's own uses of the old part.

    \b
    Example:
      ecstore pick ECO-12 --branch order-17
    """
    show_outcome(terminal, request, branching.pick(terminal, request))


@command()
def tag(terminal: Terminal, request: branching.NewTag) -> None:
    """Name a version for good, or list the tags.

    Any reading command reads a tag with --tag NAME.

    \b
    Example:
      ecstore tag release-1 --as-of 2025-03-01
    """
    if request.name is None:
        terminal.show(branching.tags(terminal, Versioned(known_at=request.known_at)))
    else:
        show_outcome(terminal, request, branching.tag(terminal, request))


def _drawn(table: Table) -> Iterator[Row]:
    rows = list(table.detailed("depth").rows)
    youngest = {parent: name for name, parent, *_ in rows}
    rails: list[str] = []
    for name, parent, *rest, depth in rows:
        assert isinstance(depth, int)
        last = youngest[parent] == name
        del rails[max(0, depth - 1) :]
        drawn = "".join(rails[-DEEPEST_RAILS:]) + ("`- " if last else "|- ") if depth else ""
        yield f"{drawn}{name}", parent, *rest
        rails += ["   " if last else "|  "] if depth else []
