"""The commands that say who may sign in to a server."""

from typing import Any

import click

from ecstore.commands.flags import command
from ecstore.commands.output import say
from ecstore.commands.terminal import Terminal, author_option, store_option
from ecstore.reports import users
from ecstore.reports.requests import Request
from ecstore.values.stored_forms import ROLES


@click.group()
def user() -> None:
    """Add, list, change or remove the users of `ecstore serve`.

    \b
    Example:
      ecstore user add quality --role approver
    """


@user.command(params=[author_option(), store_option()])
@click.argument("name")
@click.option(
    "--role", type=click.Choice(ROLES), required=True, help="Each may do all that those before it may."
)
@click.option("--group", "groups", multiple=True, metavar="NAME", help="A group that an approver signs for.")
def add(name: str, role: str, groups: tuple[str, ...], writer: str | None, store: str | None) -> None:
    """Add a user, and print their token. It cannot be shown again.

    \b
    Example:
      ecstore user add quality --role approver
    """
    with Terminal.opened(store, writer=writer) as terminal:
        say(terminal.store.add_user(name, role, groups=groups, author=terminal.author))


@user.command(params=[author_option(), store_option()])
@click.argument("name")
@click.option("--role", type=click.Choice(ROLES), help="Each may do all that those before it may.")
@click.option("--group", "groups", multiple=True, metavar="NAME", help="A group to sign for. Give them all.")
@click.option("--no-groups", is_flag=True, help="Sign for no group.")
def change(writer: str | None, store: str | None, **given: Any) -> None:
    """Give a user another role, or other groups. Their token stays.

    \b
    Example:
      ecstore user change quality --group quality
    """
    with Terminal.opened(store, writer=writer) as terminal:
        say(f"Changed {users.change_user(terminal, users.Changing(**given))['user']}")


@command("list", group=user)
def list_(terminal: Terminal, request: Request) -> None:
    """List the users.

    \b
    Example:
      ecstore user list
    """
    terminal.show(users.users(terminal, request))


@user.command(params=[author_option(), store_option()])
@click.argument("name")
def remove(name: str, writer: str | None, store: str | None) -> None:
    """Remove a user. Their token and sessions stop working at once, on every server.

    \b
    Example:
      ecstore user remove quality
    """
    with Terminal.opened(store, writer=writer) as terminal:
        terminal.store.remove_user(name, author=terminal.author)
    say(f"Removed {name}")
