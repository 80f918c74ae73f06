"""Choosing the database that a location names."""

from pathlib import Path

from ecstore.errors import StoreError
from ecstore.events import FORMAT
from ecstore.storage.database import Database
from ecstore.storage.sqlite import SQLiteDatabase
from ecstore.storage.urls import Location, address, is_url


def connect(location: Location, *, create: bool = False, format: int = FORMAT) -> Database:
    """`format` is that of a store that is to be created."""
    if not is_url(location):
        return (
            SQLiteDatabase.create(Path(location), format) if create else SQLiteDatabase.open(Path(location))
        )
    where = address(location)
    try:
        from ecstore.storage.postgres import PostgresDatabase
    except ImportError as error:
        raise StoreError(
            f"cannot open {where.shown}: the PostgreSQL driver is not installed; "
            "install ecstore with its `postgres` extra, as ecstore[postgres]"
        ) from error
    return PostgresDatabase.create(where, format) if create else PostgresDatabase.open(where)
