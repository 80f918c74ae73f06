"""The commands that withdraw, move or undo a change, and `tag`."""

import click

from ecstore.commands.options import Write, proposable, writing
from ecstore.commands.output import print_rows, say
from ecstore.commands.receipts import print_receipt


@click.command()
@click.argument("id", metavar="CHANGE")
@proposable
def withdraw(write: Write, id: str) -> None:
    """Cancel a change on all dates.

    It stays in the log, and an earlier --known-at still shows it. If it was really in force for a time,
    use `revert`.

    \b
    Example:
      ecstore withdraw ECO-9 --reason "Supplier fell through"
    """
    receipt = write.store.withdraw(id, branch=write.named_branch, **write.how)
    print_receipt(write, receipt, f"withdrawal of {id}")


@click.command()
@click.argument("id", metavar="CHANGE")
@click.argument("effective", metavar="DATE")
@proposable
def reschedule(write: Write, id: str, effective: str) -> None:
    """Move a change to another effective date.

    \b
    Example:
      ecstore reschedule ECO-9 2025-07-01
    """
    receipt = write.store.reschedule(id, effective, branch=write.named_branch, **write.how)
    print_receipt(write, receipt, f"move of {id} to {effective}", f"{id} already takes effect on {effective}")


@click.command()
@click.argument("change")
@click.option(
    "--effective", metavar="DATE", help="Default: today, or the change's own date if that is later."
)
@click.option("--id", metavar="ID", help="Your own id for the new change.")
@proposable
def revert(write: Write, change: str, effective: str | None, id: str | None) -> None:
    """Record a new change that undoes an old one.

    It is refused if a later change touches the same cells.

    \b
    Example:
      ecstore revert ECO-1 --effective 2025-09-01
    """
    receipt = write.store.revert(
        change, branch=write.named_branch, effective=effective, new_id=id, **write.how
    )
    print_receipt(write, receipt)


@click.command()
@click.argument("name", required=False)
@click.option("--as-of", metavar="DATE", help="The effective date. Default: today.")
@click.option("--known-at", metavar="TIME|CHANGE", help="As it was known then. Default: now.")
@click.option("--serial", metavar="S", help="For this unit.")
@writing
def tag(write: Write, name: str | None, as_of: str | None, known_at: str | None, serial: str | None) -> None:
    """Name a version for good, or list the tags.

    Any reading command reads a tag with --tag NAME.

    \b
    Example:
      ecstore tag release-1 --as-of 2025-03-01
    """
    if name is None:
        columns = ("tag", "branch", "as_of", "position", "serial", "recorded", "author", "reason")
        tags = write.store.tags(known_at=known_at)
        if not print_rows(write.format, columns, tags, ("serial", "reason")) and write.format == "table":
            say("No tags")
        return
    receipt = write.store.tag(
        name, branch=write.branch, as_of=as_of, known_at=known_at, serial=serial, **write.how
    )
    print_receipt(write, receipt, f"tag {name}")
