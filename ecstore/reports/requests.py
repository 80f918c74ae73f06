"""Requests, and the one declaration of each option.

A request is a class whose fields are `Annotated[type, Option(...)]`. A field becomes a flag of the command
and a parameter of the route, under its own name.
"""

from collections.abc import Callable, Hashable, Iterable
from functools import cache
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    Self,
    cast,
    dataclass_transform,
    get_args,
    get_type_hints,
)

from ecstore.errors import UsageError
from ecstore.events import MAIN
from ecstore.wording import setting

Amount = str | int  # never a float, which is already rounded
REQUIRED: Any = ...
LAST_POSITION = 2**32


class Option(NamedTuple):
    """What the front ends need to know of a field, besides its type and default."""

    help: str = ""
    metavar: str = ""  # its words on the command line. A flag takes as many words as this has
    flag: str = ""  # where that is not the field's name
    short: str = ""  # a second flag, of one letter
    argument: bool = False  # given by its place on the command line
    words: Callable[[Any], object] | None = None  # makes the value from what was typed
    key: str = ""  # its name over HTTP, where that is not the field's
    only: Literal["command", "http", "file"] | None = None  # `file`: wherever a file is given
    least: int | None = None
    most: int | None = None
    pattern: str | None = None


class Declared(NamedTuple):
    """One field of a request."""

    name: str
    type: Any
    default: Any
    option: Option


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Request:
    """Like a frozen dataclass, but with nothing to compile, so that a command starts at once."""

    def __init__(self, **given: object) -> None:
        vars(self).update(given)

    @property
    def needs_store(self) -> bool:
        return True

    def but(self, **other: object) -> Self:
        """The same request, with these fields changed."""
        return type(self)(**vars(self) | other)


def declared(kind: type[Request]) -> tuple[Declared, ...]:
    """A request's fields, those of its bases first."""
    return _declared(cast(Hashable, kind))


@cache
def _declared(kind: Hashable) -> tuple[Declared, ...]:
    found = []
    for name, hint in get_type_hints(kind, include_extras=True).items():
        plain, option = get_args(hint) if hasattr(hint, "__metadata__") else (hint, Option())
        found.append(Declared(name, plain, getattr(kind, name, REQUIRED), option))
    return tuple(found)


def assignment(written: str, what: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE. `what` names the setting that holds it."""
    name, equals, value = written.partition("=")
    if not equals or not name.strip():
        raise UsageError(f"{what} takes NAME=VALUE, not {written!r}")
    return name.strip(), value.strip()


def each(read: Callable[..., object]) -> Callable[[Iterable[tuple[str, ...]]], list[object]]:
    """`words` for a flag that is repeated, and takes several words each time."""
    return lambda typed: [read(*words) for words in typed]


def refuse_together(first: str, second: str, why: str) -> UsageError:
    """The refusal of two settings that exclude each other."""
    return UsageError(f"{setting(first)} {why}, so it does not go with {setting(second)}")


Branch = Annotated[str | None, Option("The branch. Default: main.", "NAME")]
AsOf = Annotated[str | None, Option("The effective date. Default: today.", "DATE")]
KnownAt = Annotated[str | None, Option("As it was known then (UTC). Default: now.", "TIME|CHANGE")]
Serial = Annotated[str | None, Option("For this unit.", "S")]
Position = Annotated[
    int | None, Option("The known-at as a position in the log.", only="http", least=0, most=LAST_POSITION)
]
Part = Annotated[str, Option(argument=True)]
AnyPart = Annotated[str | None, Option(argument=True)]
Levels = Annotated[int | None, Option("Stop after N levels.", "N", least=1)]
Total = Annotated[bool, Option("One row for each part, summed over all paths.")]
Check = Annotated[bool, Option("Prove the result by back solution and checksum.")]


class Where(NamedTuple):
    """Which version is meant: the arguments of `Store.version`."""

    branch: str = MAIN
    as_of: str | None = None
    known_at: str | int | None = None
    serial: str | None = None


class Versioned(Request):
    """A question about one version."""

    written_to = "Write to a .csv, .json or .xlsx file."  # the help of --output

    branch: Branch = None
    tag: Annotated[str | None, Option("The version that a tag names.", "NAME")] = None
    as_of: AsOf = None
    known_at: KnownAt = None
    position: Position = None
    serial: Serial = None


class Write(Request):
    """An action that adds to the log."""

    reason: Annotated[str, Option("Why.", "TEXT")] = ""
    dry_run: Annotated[bool, Option("Check it and show it, but record nothing.")] = False


class Proposable(Write):
    """One that can wait for approval."""

    propose: Annotated[bool, Option("Record it as a proposal, for approval.")] = False
    resolves: Annotated[list[str], Option("A request that the proposal resolves.", "ID")] = []
    rework: Annotated[str | None, Option("Propose it in the place of this proposal.", "ID")] = None


class Based(Request):
    """A write that says which view it was made from."""

    base: Annotated[
        str | None,
        Option("Refuse if one of its lines or cells has changed since then.", "CHANGE|TIME", only="command"),
    ] = None
    base_position: Annotated[
        int | None,
        Option(
            "Refuse if one of its lines or cells has changed since this position.",
            key="base",
            only="http",
            least=0,
            most=LAST_POSITION,
        ),
    ] = None

    def seen(self) -> str | int | None:
        """As a known-at."""
        return self.base if self.base_position is None else self.base_position


def branch_or_main(branch: str | None) -> str:
    """An empty name is a mistake to be refused, and not main."""
    return MAIN if branch is None else branch
