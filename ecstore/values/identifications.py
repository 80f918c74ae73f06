"""Hegge's direct identification with parameters, `ITEM[a=1,b=2]`, as a name for a variant."""

import re
from collections.abc import Mapping

from ecstore.errors import SpecificationError

GENERATED = re.compile(r"(.+)-[A-Z2-7]{10}")  # a generated number, and in it the item
_NAME = re.compile(r"(.+?)\s*\[(.*)\]", re.DOTALL)
_BEFORE_A_SETTING = re.compile(r"[,;\n]\s*(?=[^,;=\n]+=)")  # a comma elsewhere is part of a value


def parted(name: str) -> tuple[str, str | None]:
    """The item, and what stands in the brackets if there are any."""
    match = _NAME.fullmatch(name.strip())
    return (match[1], match[2]) if match else (name.strip(), None)


def settings(text: str) -> dict[str, str]:
    """Of `a=1, b=2`. Raises SpecificationError."""
    found: dict[str, str] = {}
    for piece in _BEFORE_A_SETTING.split(text.strip().rstrip(",;")) if text.strip() else ():
        name, equals, value = map(str.strip, piece.partition("="))
        if not (name and equals):
            raise SpecificationError(f"a specification is written NAME=VALUE, NAME=VALUE, not {text!r}")
        found = joined(found, {name: value})
    return found


def joined(some: Mapping[str, str], more: Mapping[str, str]) -> dict[str, str]:
    """Raises SpecificationError if they disagree."""
    for name, value in more.items():
        if some.get(name, value) != value:
            raise SpecificationError(f"{name} is set twice, to {some[name]} and {value}")
    return {**some, **more}


def written(specification: Mapping[str, str]) -> str:
    """The inverse of `settings`."""
    return ",".join(f"{name}={value}" for name, value in specification.items())


def identified_as(item: str, specification: Mapping[str, str]) -> str:
    """The inverse of `parted`."""
    return f"{item}[{written(specification)}]"
