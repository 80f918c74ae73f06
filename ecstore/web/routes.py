"""What a route is: a function of a Call, its query and perhaps its body, with the least role that may use it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_type_hints

from pydantic import BaseModel, ConfigDict, Field, StrictInt

import ecstore
from ecstore.exchange import reports
from ecstore.exchange.writers.table_files import Row
from ecstore.web import limits
from ecstore.web.replies import Json, Table

KEPT_VERSIONS = 4

Handler = TypeVar("Handler", bound=Callable[..., Table | Json])
Amount = str | StrictInt  # never a float, which is already rounded
Position = Annotated[int, Field(ge=0, le=2**32)]


class Fields(BaseModel):
    """A misspelt name is refused, since ignoring it would answer another question."""

    model_config = ConfigDict(extra="forbid")


class Paged(Fields):
    offset: Position = 0
    limit: int = Field(1_000, ge=1, le=limits.PAGE_ROWS)
    format: Literal["json", "csv", "xlsx"] = Field("json", description="A file holds the whole table.")


class Versioned(Fields):
    branch: str = Field("main", description="A branch or a tag.")
    as_of: str | None = Field(None, description="YYYY-MM-DD. Default: today.")
    known_at: str | None = Field(None, description="A time, a date or a change id. Default: now.")
    position: Position | None = Field(None, description="The known-at as a position in the log.")
    serial: str | None = None

    @property
    def where(self) -> dict[str, Any]:
        if self.position is not None and self.known_at is not None:
            raise ecstore.InputError("give known_at or position, not both")
        known = self.known_at if self.position is None else self.position
        return {"branch": self.branch, "as_of": self.as_of, "known_at": known, "serial": self.serial}


class Listing(Versioned, Paged):
    pass


class Upload(Fields):
    """The request's body is the file. The other parameters settle what it leaves open."""

    name: str = Field(description="The file's name, whose ending gives its format.")
    sheet: str | None = None
    header: bool = True
    header_row: int | None = Field(None, ge=1, le=2**31)
    encoding: str | None = Field(None, pattern=r"^[ -~]+$")
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    map: list[str] = Field([], description="FIELD=COLUMN, by header or by number from 1.")

    @property
    def how(self) -> dict[str, Any]:
        columns: dict[str, str] = {}
        for written in self.map:
            field, equals, column = (it.strip() for it in written.partition("="))
            if not (field and equals) or columns.setdefault(field, column) != column:
                raise ecstore.InputError(f"map takes FIELD=COLUMN, once for each field, not {written!r}")
        return self.model_dump(include=Upload.model_fields.keys() - {"name", "map"}) | {"columns": columns}


class Desk:
    """A worker's open store, and the versions and configurators that it used last."""

    def __init__(self, location: str) -> None:
        self._location = location
        self.opened = lru_cache(KEPT_VERSIONS)(self._version)
        self.configurator = lru_cache(KEPT_VERSIONS)(ecstore.Configurator)

    @cached_property
    def store(self) -> ecstore.Store:
        return ecstore.open(self._location)

    def close(self) -> None:
        if "store" in vars(self):
            self.store.close()

    def _version(self, _now: tuple[int, date], **where: Any) -> ecstore.Version:
        """What the same words mean changes with every write, and at midnight."""
        return self.store.version(**where)


@dataclass
class Call:
    desk: Desk
    user: str
    key: str | None  # the Idempotency-Key

    @property
    def store(self) -> ecstore.Store:
        return self.desk.store

    @cached_property
    def _now(self) -> tuple[int, date]:
        return self.store.position(), date.today()

    def version(self, query: Versioned, **other: Any) -> ecstore.Version:
        return self.desk.opened(self._now, **query.where | other)


class Route(NamedTuple):
    method: str
    path: str
    role: str
    handler: Callable[..., Table | Json]
    query: type[Fields] | None
    body: type[Fields] | type[Path] | None  # a Path is an upload

    @property
    def writes(self) -> bool:
        return self.role != "viewer"


ROUTES: dict[tuple[str, str], Route] = {}


def route(method: str, path: str, role: str) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        hints = get_type_hints(handler)
        ROUTES[method, path] = Route(method, path, role, handler, hints.get("query"), hints.get("body"))
        return handler

    return register


def about(version: ecstore.Version) -> Json:
    """Which version answered. Its position asks for the same one again, as for the next page."""
    return {"version": {name: getattr(version, name) for name in ("branch", "as_of", "position", "serial")}}


def described(table: Table, version: Callable[[], ecstore.Version]) -> Table:
    """With a last column that describes each row's `part`. The version is opened only if there is a row."""
    at, opened = table.columns.index("part"), cache(version)

    @cache
    def description(part: str) -> object:
        try:
            return opened().part(part).get("description") if part in opened() else None
        except ecstore.NotFoundError:  # a dry run's branch
            return None

    def rows() -> Iterator[Row]:
        for row in table.rows:
            no_part = table.columns[0] == "kind" and row[0] in ("value", "order")
            yield (*row, None if no_part else description(str(row[at])))

    return replace(table, columns=(*table.columns, "description"), rows=rows())


def serial_notes(versions: list[ecstore.Version], *parts: str, upward: bool = False) -> list[str]:
    limited = reports.limited(versions, parts, upward)
    return [f"some units differ; give a serial to see {limited}"] if limited else []
