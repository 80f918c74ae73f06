"""Saying which variant is meant, in every request that takes a generic item."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, TypeVar

import ecstore
from ecstore.errors import InputError, NotFoundError, SpecificationError
from ecstore.planning.inputs import blaming
from ecstore.reports.context import Context
from ecstore.reports.requests import Amount, Option, Request, Where, assignment
from ecstore.reports.table import assignments
from ecstore.values.identifications import identified_as, parted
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


Asked = TypeVar("Asked", bound=OneItem)


def identification(context: Context, version: "ecstore.Version", name: str) -> str:
    """The number of a variant in some order as `ITEM[a=1,b=2]`, on this version. Any other name is itself."""
    if name.strip() in version:
        return name
    try:
        ordered = context.store.variant(name, known_at=version.position)
    except NotFoundError:
        return name
    from ecstore.generation.regenerating import regenerate

    with blaming(f"{name.strip()} on {version.branch} as of {version.as_of}"):
        result, _, notes = regenerate(version, ordered, (), {}, "")
    for note in notes:
        context.remark(f"{name.strip()}: {note}")
    return identified_as(result.item, result.specification)


def resolved(
    context: Context, version: "ecstore.Version", name: str, given: dict[str, Amount]
) -> tuple[str, dict[str, Amount]]:
    """The item and the specification that a name stands for, with what is given besides."""
    name = identification(context, version, name)
    item, inside = parted(name)
    if inside is None or name.strip() in version:
        return name, given
    from ecstore.generation.family import Family
    from ecstore.generation.language.model import spelled

    family = Family.of(version, item)
    return item, {
        it.key: spelled(value) for it, value in (family.identified(inside) | family.given(given)).items()
    }


def named(context: Context, request: Asked, where: Where) -> Asked:
    """The same request, with a variant's number or `ITEM[…]` turned into an item and choices."""
    item, choices = resolved(context, context.version(where), request.item, request.specification())
    return request if item == request.item else request.but(item=item, choices=choices, spec=None, file=None)


class Variants:
    """The variant that one specification makes of each part named."""

    def __init__(self, context: Context, specification: dict[str, Amount]) -> None:
        self._context = context
        self._specification = specification
        self._found: dict[tuple[ecstore.Version, str], tuple[ecstore.Version, str]] = {}
        self._used = False

    def of(self, version: "ecstore.Version", part: str) -> "tuple[ecstore.Version, str]":
        """The version and number that stand for a part. A plain part stands for itself."""
        if (version, part) not in self._found:
            self._found[version, part] = version, part
            item, specification = resolved(self._context, version, part, self._specification)
            if item != part or version.generic_items(part):
                result = ecstore.generate(version, item, specification)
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
