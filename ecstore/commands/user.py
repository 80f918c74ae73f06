"""The commands that say who may sign in to a server."""

import click

import ecstore
from ecstore.commands import options
from ecstore.commands.output import note, print_rows, say
from ecstore.values.stored_forms import ROLES

author_option = click.option(
    "--author", metavar="NAME", help="Who is answerable for it. Default: the login name."
)


@click.group()
def user() -> None:
    """Add, list or remove the users of `ecstore serve`.

    \b
    Example:
      ecstore user add quality --role approver
    """


@user.command()
@click.argument("name")
@click.option(
    "--role", type=click.Choice(ROLES), required=True, help="Each may do all that those before it may."
)
@author_option
@options.store_option
def add(name: str, role: str, author: str | None, store: str | None) -> None:
    """Add a user, and print their token. It cannot be shown again.

    \b
    Example:
      ecstore user add quality --role approver
    """
    with options.opened_store(store) as opened:
        say(opened.add_user(name, role, author=options.author_name(author)))


@user.command("list")
@options.store_option
@options.format_option()
def list_(store: str | None, format: str | None) -> None:
    """List the users.

    \b
    Example:
      ecstore user list
    """
    with ecstore.open(options.location(store)) as opened:
        if not print_rows(format or "table", ("user", "role", "recorded", "author"), opened.users()):
            note("No users")


@user.command()
@click.argument("name")
@author_option
@options.store_option
def remove(name: str, author: str | None, store: str | None) -> None:
    """Remove a user. Their token and sessions stop working at once, on every server.

    \b
    Example:
      ecstore user remove quality
    """
    with options.opened_store(store) as opened:
        opened.remove_user(name, author=options.author_name(author))
    say(f"Removed {name}")
