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


def settings(written: str) -> dict[str, str]:
    """Of `a=1, b=2`. Raises SpecificationError."""
    found: dict[str, str] = {}
    for piece in _BEFORE_A_SETTING.split(written.strip().rstrip(",;")) if written.strip() else ():
        name, equals, value = map(str.strip, piece.partition("="))
        if not (name and equals):
            raise SpecificationError(f"a specification is written NAME=VALUE, NAME=VALUE, not {written!r}")
        if found.setdefault(name, value) != value:
            raise SpecificationError(f"{name} is set twice, to {found[name]} and {value}")
    return found


def identified_as(item: str, specification: Mapping[str, str]) -> str:
    """The inverse of the two."""
    return f"{item}[{','.join(f'{name}={value}' for name, value in specification.items())}]"
