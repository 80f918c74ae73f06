"""A specification in a file: TOML (`colour = "red"`), or a table of two columns, parameter and value."""

import json
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from ecstore.errors import InputError
from ecstore.exchange.tables.encodings import read_text
from ecstore.values.fields import free_text


def read_specification(path: str | PathLike[str]) -> dict[str, str]:
    """The value of each parameter, from a TOML file or a table.

    Raises InputError if the file sets no parameter, or one to two values.
    """
    path = Path(path)
    found: dict[str, str] = {}
    for name, value in _toml(path) if path.suffix.lower() == ".toml" else _table(path):
        if not name:
            raise InputError(f"{path}: the value {value} has no parameter; name one, or remove the row")
        if found.setdefault(name, value) != value:
            raise InputError(f"{path}: {name} is set twice, to {found[name]} and {value}")
    if not found:
        raise InputError(f"{path} sets no parameter; leave the file out to take the defaults")
    return found


def write_specification(path: Path, specification: Mapping[str, str]) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError(f"a specification is saved as TOML, so {path} must end in .toml")
    if not specification:
        raise InputError("nothing is chosen yet, so there is nothing to save")
    pairs = ([json.dumps(it, ensure_ascii=False) for it in pair] for pair in specification.items())
    path.write_text("".join(f"{name} = {value}\n" for name, value in pairs), encoding="utf-8")


def _toml(path: Path) -> list[tuple[str, str]]:
    """TOML reads `400.colour = "red"` as a table within a table, so the names are joined again."""
    try:
        waiting: list[tuple[str, Any]] = list(
            tomllib.loads(read_text(path).content, parse_float=Decimal).items()
        )
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    pairs = []
    for name, value in waiting:
        if isinstance(value, dict):
            waiting += [(f"{name}.{key}", inner) for key, inner in value.items()]
        else:
            pairs.append((name, free_text(value, f"{path}: {name}")))
    return pairs


def _table(path: Path) -> list[tuple[str, str]]:
    from ecstore.exchange.tables.reader import read_table

    table = read_table(path, named=("parameter", "value"))
    header = [name.casefold() for name in table.header or ()]
    if not {"parameter", "value"} <= set(header):
        raise InputError(f"{path} needs the columns parameter and value, or a name that ends in .toml")
    return list(
        zip(table.column(header.index("parameter")), table.column(header.index("value")), strict=True)
    )
