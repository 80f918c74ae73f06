"""The options that specify a variant, for every command that takes a generic item."""

from collections.abc import Sequence
from functools import cache, wraps
from pathlib import Path
from typing import Any

import click

import ecstore
from ecstore.commands.options import Command, assignment
from ecstore.commands.output import note


def specifying(command: Command) -> Command:
    """The command gets `specification`: the file's values, and those of --set over them."""

    @click.option(
        "--set",
        "sets",
        multiple=True,
        metavar="NAME=VALUE",
        help="A parameter: NAME, ITEM.NAME or PATH.NAME.",
    )
    @click.option(
        "--spec",
        "file_",
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="Parameters from a TOML file or a table.",
    )
    @wraps(command)
    def run(sets: tuple[str, ...], file_: Path | None, **own: Any) -> None:
        given: dict[str, str] = {}
        for name, value in (assignment(written, "--set") for written in sets):
            if given.setdefault(name, value) != value:
                raise ecstore.SpecificationError(f"{name} is set twice, to {given[name]} and {value}")
        command(specification=(ecstore.read_specification(file_) if file_ else {}) | given, **own)

    return run


def variants_of(
    asked: "Sequence[tuple[ecstore.Version, str]]", specification: dict[str, str]
) -> "list[ecstore.Generated | None]":
    """The variant specified for each part that needs one, and None for a plain part."""

    @cache
    def variant(version: "ecstore.Version", part: str) -> "ecstore.Generated | None":
        if not version.generic_items(part):
            return None
        result = ecstore.generate(version, part, specification)
        chosen = ", ".join(f"{name}={value}" for name, value in result.specification.items())
        if chosen:
            note(f"{part} is taken as {result.number}: {chosen}")
        return result

    results = [variant(*pair) for pair in asked]
    if specification and not any(results):
        raise ecstore.InputError("--set and --spec are for a generic item, and none is named here")
    return results
