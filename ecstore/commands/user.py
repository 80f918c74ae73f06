"""The commands that say who may sign in to a server."""

import click

from ecstore.commands.flags import command
from ecstore.commands.output import say
from ecstore.commands.terminal import Terminal, author_option, store_option
from ecstore.reports import policies
from ecstore.reports.requests import Request
from ecstore.values.stored_forms import ROLES


@click.group()
def user() -> None:
    """Add, list or remove the users of `ecstore serve`.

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


@command("list", group=user)
def list_(terminal: Terminal, request: Request) -> None:
    """List the users.

    \b
    Example:
      ecstore user list
    """
    terminal.show(policies.users(terminal, request))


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
