import click

import ecstore
from ecstore.commands.options import location, store_option
from ecstore.commands.output import say
from ecstore.storage.urls import shown


@click.command()
@store_option
def init(store: str | None) -> None:
    """Create an empty store.

    \b
    Example:
      ecstore init --store plant.db
      ecstore init --store postgresql://engineering@db.example.com/plant
    """
    ecstore.create(location(store)).close()
    say(f"Created an empty store at {shown(location(store))}")
