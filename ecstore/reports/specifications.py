"""Saying which variant is meant, in every request that takes a generic item."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import ecstore
from ecstore.errors import InputError, SpecificationError
from ecstore.reports.context import Context
from ecstore.reports.requests import Amount, Option, Request, assignment
from ecstore.reports.table import assignments
from ecstore.wording import setting


def _choices(typed: Iterable[str]) -> dict[str, str]:
    given: dict[str, str] = {}
    for name, value in (assignment(written, setting("choices")) for written in typed):
        if given.setdefault(name, value) != value:
            raise SpecificationError(f"{name} is set twice, to {given[name]} and {value}")
    return given


class Specified(Request):
    """A request with a specification."""

    choices: Annotated[
        dict[str, Amount],
        Option("A parameter: NAME, ITEM.NAME or PATH.NAME.", "NAME=VALUE", "--set", words=_choices),
    ] = {}
    spec: Annotated[Path | None, Option("Parameters from a TOML file or a table.", "FILE")] = None

    def specification(self) -> dict[str, Amount]:
        """The file's values, and the choices over them."""
        return {**(ecstore.read_specification(self.spec) if self.spec else {}), **self.choices}


class OneItem(Specified):
    """One generic item, and its specification."""

    item: Annotated[str, Option(argument=True)]


class Variants:
    """The variant that one specification makes of each part named."""

    def __init__(self, context: Context, request: Specified) -> None:
        self._context = context
        self._specification = request.specification()
        self._found: dict[tuple[ecstore.Version, str], tuple[ecstore.Version, str]] = {}
        self._used = False

    def of(self, version: "ecstore.Version", part: str) -> "tuple[ecstore.Version, str]":
        """The version and number that stand for a part. A plain part stands for itself."""
        if (version, part) not in self._found:
            self._found[version, part] = version, part
            if version.generic_items(part):
                result = ecstore.generate(version, part, self._specification)
                self._found[version, part], self._used = (result.version, result.number), True
                if result.specification:
                    self._context.remark(
                        f"{part} is taken as {result.number}: {assignments(result.specification)}"
                    )
        return self._found[version, part]

    def refuse_if_unused(self) -> None:
        """Whoever gives a specification expects it to matter."""
        if self._specification and not self._used:
            raise InputError(
                f"a specification, as {setting('choices')} gives, is for a generic item, and none is named here"
            )
