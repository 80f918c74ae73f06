"""Choosing the database that a location names."""

from pathlib import Path

from ecstore.errors import StoreError
from ecstore.storage.database import Database
from ecstore.storage.sqlite import SQLiteDatabase
from ecstore.storage.urls import Location, address, is_url


def connect(location: Location, *, create: bool = False) -> Database:
    if not is_url(location):
        return (SQLiteDatabase.create if create else SQLiteDatabase.open)(Path(location))
    where = address(location)
    try:
        from ecstore.storage.postgres import PostgresDatabase
    except ImportError as error:
        raise StoreError(
            f"cannot open {where.shown}: the PostgreSQL driver is not installed; "
            "install ecstore with its `postgres` extra, as ecstore[postgres]"
        ) from error
    return (PostgresDatabase.create if create else PostgresDatabase.open)(where)
