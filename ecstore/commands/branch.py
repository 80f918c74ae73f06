"""The commands that make, update and merge branches."""

from collections.abc import Iterator
from functools import wraps
from typing import Any

import click

import ecstore
from ecstore.commands.log import known_at
from ecstore.commands.options import Command, Query, Write, proposable, reading, writing
from ecstore.commands.receipts import print_receipt
from ecstore.exchange import reports


def resolving(command: Command) -> Command:
    """The command gets `resolve`, in the form that the store takes."""

    @click.option("--ours", is_flag=True, help="Resolve conflicts for the branch being written.")
    @click.option("--theirs", is_flag=True, help="Resolve conflicts for the other branch.")
    @click.option(
        "--resolve", "cells", multiple=True, metavar="CELL=ours|theirs", help="Resolve one conflict."
    )
    @wraps(command)
    def run(ours: bool, theirs: bool, cells: tuple[str, ...], **own: Any) -> None:
        if ours and theirs:
            raise click.UsageError("give --ours or --theirs, not both; --resolve settles single cells")
        resolve = {"*": "ours" if ours else "theirs"} if ours or theirs else {}
        for written in cells:
            cell, _, side = written.rpartition("=")
            if not cell or side not in ("ours", "theirs"):
                raise click.UsageError(f"--resolve takes CELL=ours or CELL=theirs, not {written!r}")
            resolve[cell] = side
        command(resolve=resolve, **own)

    return run


@click.group()
def branch() -> None:
    """Create, list, update or close branches.

    A branch holds a custom order or a study. It sees its parent as known when it was made or last updated.

    \b
    Example:
      ecstore branch create order-17
    """


@branch.command()
@click.argument("name")
@click.option("--from", "parent", metavar="BRANCH", help="The parent. Default: main.")
@click.option("--as-of", metavar="DATE", help="Freeze what it inherits at this date.")
@writing
def create(write: Write, name: str, parent: str | None, as_of: str | None) -> None:
    """Create a branch.

    \b
    Example:
      ecstore branch create order-17 --as-of 2025-03-01
    """
    parent = _one(write, parent) or write.branch
    receipt = write.store.create_branch(name, parent=parent, as_of=as_of, **write.how)
    print_receipt(
        write, receipt, f"new branch {name}, from {parent}" + (f", frozen at {as_of}" if as_of else "")
    )


@branch.command("list")
@reading
def list_(query: Query) -> None:
    """Draw the tree of branches.

    `behind` counts the parent's changes that a branch has not taken in, and `unmerged` its own that no
    merge has taken.

    \b
    Example:
      ecstore branch list
    """
    branches = query.store.branches(known_at=known_at(query))
    names = _drawn(branches) if query.format == "table" else (branch.name for branch in branches)
    rows = ((name, *reports.branch(it)[1:]) for name, it in zip(names, branches, strict=True))
    query.print(reports.BRANCHES, rows, sparse=("parent", "frozen", "approvals"))


@branch.command()
@click.argument("name", required=False)
@click.option("--as-of", metavar="DATE", help="Move the date at which it is frozen.")
@resolving
@proposable
def update(write: Write, name: str | None, as_of: str | None, resolve: Any) -> None:
    """Take in the parent's newer changes.

    Ours is the branch, and theirs its parent. An earlier --known-at still shows the branch as it was.

    \b
    Example:
      ecstore branch update order-17
    """
    name = _named(write, name)
    receipt = write.store.update_branch(name, as_of=as_of, resolve=resolve, **write.how)
    print_receipt(write, receipt, f"update of {name}", f"{name} is up to date")


@branch.command()
@click.argument("name", required=False)
@proposable
def close(write: Write, name: str | None) -> None:
    """End writing to a branch, for good. It can still be read.

    \b
    Example:
      ecstore branch close order-17
    """
    name = _named(write, name)
    print_receipt(write, write.store.close_branch(name, **write.how), f"closing of {name}")


@click.command()
@click.argument("source")
@click.option("--into", metavar="BRANCH", help="The target. Default: the parent of SOURCE.")
@click.option(
    "--effective", metavar="DATE", help="The earliest day on which its changes take effect. Default: today."
)
@resolving
@proposable
def merge(write: Write, source: str, into: str | None, effective: str | None, resolve: Any) -> None:
    """Merge a branch's changes into another, all or nothing.

    Ours is the target, and theirs is SOURCE. Each change keeps its author, and names its origin.

    \b
    Example:
      ecstore merge led-study --effective 2025-06-01
    """
    into = _one(write, into)
    receipt = write.store.merge(source, into=into, effective=effective, resolve=resolve, **write.how)
    copies = ", ".join(f"{change.id} effective {change.effective}" for change in receipt.changes[:10])
    copies += ", ..." if len(receipt.changes) > 10 else ""
    done = f"merge of {source} into {receipt.branch}" + (f": {copies}" if copies else "")
    print_receipt(write, receipt, done, f"{source} has nothing to merge into {receipt.branch}")


def _named(write: Write, name: str | None) -> str:
    if name := _one(write, name):
        return name
    raise click.UsageError("name the branch")


def _one(write: Write, name: str | None) -> str | None:
    """The branch that a command's own argument names, or --branch, which may not disagree."""
    if name and write.named_branch not in (None, name):
        raise click.UsageError(f"two branches are named: {name} and {write.branch}")
    return name or write.named_branch


def _drawn(branches: "list[ecstore.Branch]") -> Iterator[str]:
    youngest = {branch.parent: branch.name for branch in branches}
    rails: list[str] = []
    for name, parent, depth, *_ in branches:
        last = youngest[parent] == name
        del rails[max(0, depth - 1) :]
        yield "".join(rails[-20:]) + ("`- " if last else "|- ") + name if depth else name
        rails += ["   " if last else "|  "] if depth else []
