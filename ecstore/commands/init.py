import click

import ecstore
from ecstore.commands.options import location, store_option
from ecstore.commands.output import say


@click.command()
@store_option
def init(store: str | None) -> None:
    """Create an empty store.

    \b
    Example:
      ecstore init --store plant.db
    """
    ecstore.create(location(store)).close()
    say(f"Created an empty store at {location(store)}")
