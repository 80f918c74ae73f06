"""The settings that a table is read with: the user's own, on top of those of a saved profile."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ecstore.errors import InputError, NotFoundError
from ecstore.exchange.columns.mapping import ColumnMap, field_named, find
from ecstore.exchange.tables.header_words import fold
from ecstore.exchange.tables.reader import read_table
from ecstore.exchange.tables.table import SAMPLE, Table
from ecstore.history.review.profiles import Profile
from ecstore.values.spelling import near
from ecstore.wording import setting

NONE = "none"


@dataclass(frozen=True)
class Settings:
    """Each is as for `import_files`."""

    columns: ColumnMap = field(default_factory=dict)
    sheet: str | int | None = None
    header: bool = True
    header_row: int | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    layout: str | None = None
    distinguish: bool = False
    ignore: tuple[str | int, ...] = ()
    profile: str = ""  # the one that gave some of them

    def given(self) -> dict[str, Any]:
        return {
            it.name: value for it in fields(self)[1:-2] if (value := getattr(self, it.name)) != it.default
        }

    def spelt(self) -> list[str]:
        """As a profile holds them."""
        mapped = (
            f"map={name}={'' if column is None else ' '.join(str(column).split())}"
            for name, column in self.columns.items()
        )
        ignored = (f"ignore={' '.join(str(column).split())}" for column in self.ignore)
        return [*mapped, *ignored, *(f"{name}={value}" for name, value in self.given().items())]

    def over(self, profile: Profile) -> "Settings":
        saved: dict[str, Any] = {}
        columns: dict[str, str] = {}
        ignore = dict.fromkeys(self.ignore)
        for name, _, value in (it.partition("=") for it in profile.settings):
            if name == "map":
                mapped, _, column = value.partition("=")
                columns |= {} if field_named(mapped) in map(field_named, self.columns) else {mapped: column}
            elif name == "ignore":
                ignore |= (
                    {} if fold(value) in (fold(str(it)) for it in self.columns.values()) else {value: None}
                )
            elif name in ("header", "distinguish"):
                saved[name] = value == "True"
            elif name == "header_row" and value.isdecimal():
                saved[name] = int(value)
            elif name in ("sheet", "encoding", "decimal", "dates", "layout"):
                saved[name] = value
            else:
                raise InputError(
                    f"profile {profile.name}: {name}={value} is no setting; save the profile again"
                )
        saved |= self.given() | {"columns": {**columns, **self.columns}, "ignore": tuple(ignore)}
        return replace(self, profile=profile.name, **saved)

    def read(self, path: Path, *, whole: bool = False) -> Table:
        named = [it for it in self.columns.values() if isinstance(it, str)]
        how = {name: it for name, it in self.given().items() if name not in ("layout", "distinguish")}
        return read_table(path, named=named, whole=whole, **how)

    def without_ignored(self, table: Table) -> "Settings":
        """Empty the table's ignored columns. The rest keep their numbers, and no field is mapped to these."""
        places = {place for column in self.ignore if (place := find(table, column)) is not None}
        if not places:
            return self
        kept = {name: it for name, it in self.columns.items() if not it or find(table, it) not in places}
        table.empty(places)
        return replace(self, columns=kept)


def read(
    path: Path, own: Settings, saved: Sequence[Profile], name: str | None, *, whole: bool
) -> tuple[Table, Settings]:
    """By the profile of this name, else by the latest that has the file's header. NONE means none."""
    if name and name != NONE:
        names = {it.name: it for it in saved}
        if name not in names:
            raise NotFoundError(f"there is no profile {name}", near(name, names))
        settings = own.over(names[name])
        table = settings.read(path, whole=whole)
        if signature(table) != names[name].header and any(
            str(it).isdecimal() for it in (*settings.columns.values(), *settings.ignore)
        ):
            raise InputError(
                f"profile {name} gives columns by number, and {path} has another header; leave {setting('profile')} out"
            )
        return table, settings
    tables: dict[str, Table] = {}

    def read_once(settings: Settings) -> Table:
        """Again only for a profile that may find another header."""
        key = repr(replace(settings, columns={}, layout=None, distinguish=False, ignore=(), profile=""))
        if key not in tables:
            tables[key] = replace(settings, columns=own.columns).read(path, whole=whole)
        return tables[key]

    for profile in (it for it in saved if it.header and name is None):
        exact = own.over(profile)
        for settings in (exact, replace(exact, header_row=own.header_row, sheet=own.sheet)):
            with suppress(InputError):
                table = read_once(settings)
                # The columns that it names may be what finds the header.
                if signature(table) != profile.header and settings.columns and len(table.rows) < SAMPLE:
                    table = settings.read(path, whole=whole)
                if signature(table) == profile.header:
                    given = ", ".join(profile.settings) or "no settings"
                    table.notes.append(f"{used(profile.name)}: {given}")
                    return table, settings
    return read_once(own), own


def used(name: str) -> str:
    return f"read by the profile {name} ({setting('profile', NONE)} uses none)"


def signature(table: Table) -> tuple[str, ...]:
    """Its header, whatever the case and spacing."""
    return tuple(fold(it) or "-" for it in table.header or ())
