"""A table as its owner knows it, with what an import makes of each column and row."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ecstore.errors import InputError
from ecstore.exchange import profiles
from ecstore.exchange.boms import layouts
from ecstore.exchange.boms.entries import Defaults
from ecstore.exchange.columns.mapping import field_named, find, recognise
from ecstore.exchange.readings import kept_fields
from ecstore.exchange.tables.table import Table
from ecstore.history.review.profiles import Profile
from ecstore.projections.version import Version

ROWS = 100  # and as many again that are left out further down


class FirstRows(NamedTuple):
    header: Sequence[str]
    fields: list[str]  # by column. Empty for one that is not read
    rows: list[dict[str, object]]  # each with its `row` number, its `cells`, and why it is `left_out`
    total: int


def first_rows(
    path: Path, given: profiles.Settings, saved: Sequence[Profile], profile: str | None, version: Version
) -> FirstRows:
    """A reading that is refused still has its rows, as that is when they are most needed."""
    table, settings = profiles.read(path, given, saved, profile, whole=False)
    cells, defaults = (
        table.dropped | dict(zip(table.numbers, table.rows, strict=True)),
        Defaults(date.today()),
    )
    header = table.header or [""] * (table.width if table.rows else 0)
    settings = settings.without_ignored(table)
    places = {
        field_named(name): find(table, it) for name, it in settings.columns.items() if it not in (None, "")
    }
    with suppress(InputError):
        columns = recognise(table, settings.columns, kept=kept_fields(table, defaults, version))
        places = {**columns.naming, **columns.index}
        places |= {
            f"{kind}:{it}": at for kind in ("line", "part") for it, at in getattr(columns, kind).items()
        }
        places |= {f"parent {name}": at for name, at in columns.owner.items()}
        places |= layouts.read(table, columns, defaults, path.stem, []).columns
    named = {at: "component" if name == "part" else name for name, at in places.items()}
    return FirstRows(
        header, [named.get(it, "") for it in range(len(header))], _rows(table, cells), len(cells)
    )


def _rows(table: Table, cells: dict[int, tuple[str, ...]]) -> list[dict[str, object]]:
    why = {number: reason for reason, numbers in table.left_out.items() for number in numbers}
    numbers = sorted({*cells, *why})
    shown = numbers[:ROWS] + [it for it in numbers[ROWS:] if it in why][:ROWS]
    return [{"row": it, "cells": cells.get(it, ()), "left_out": why.get(it)} for it in shown]
