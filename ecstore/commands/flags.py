"""From a request's class to a command's flags, and from the flags typed to a request."""

from collections.abc import Callable, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import click

from ecstore.commands import output
from ecstore.commands.completion import completer
from ecstore.commands.terminal import Terminal, author_option, paths, store_option
from ecstore.errors import UsageError
from ecstore.reports.requests import REQUIRED, Declared, Request, Versioned, Write, declared

_R = TypeVar("_R", bound=Request)
Body = Callable[[Terminal, _R], None]


def command(
    name: str | None = None, *, group: click.Group | None = None, formats: Sequence[str] = (), **fixed: object
) -> Callable[[Body[_R]], click.Command]:
    """Make a command of a function of a Terminal and a request. `fixed` are fields that get no flag."""

    def made(body: Body[_R]) -> click.Command:
        kind: type[_R] = get_type_hints(body)["request"]
        fields = [it for it in _own_first(kind) if it.option.only != "http" and it.name not in fixed]
        surroundings = _surroundings(kind, formats)

        def run(**typed: Any) -> None:
            how = {it.name: typed.pop(it.name) for it in surroundings if it.name}
            try:
                request = kind(**_values(fields, typed), **fixed)
                with Terminal.opened(**how, needed=request.needs_store) as terminal:
                    unpaged = click.get_current_context().find_root().params.get("no_pager")
                    terminal.paged = not unpaged and (not isinstance(request, Write) or request.dry_run)
                    body(terminal, request)
            except UsageError as error:
                raise click.UsageError(str(error)) from None

        parameters = [*map(_parameter, fields), *surroundings]
        word = name or body.__name__.replace("_", "-")
        result = click.Command(word, callback=run, params=parameters, help=body.__doc__)
        if group:
            group.add_command(result)
        return result

    return made


def _own_first(kind: type[Request]) -> list[Declared]:
    """Arguments in the order of their declaration, then a command's own options, then the common ones."""
    rank = {name: -place for place, base in enumerate(kind.__mro__[::-1]) for name in vars(base)}
    return sorted(declared(kind), key=lambda it: (0, 0) if it.option.argument else (1, rank.get(it.name, 0)))


def _surroundings(kind: type[Request], formats: Sequence[str]) -> list[click.Parameter]:
    """The flags that say where the store is, who is writing, and how to print."""
    found: list[click.Parameter] = []
    if issubclass(kind, Write):
        found += [
            author_option(),
            click.Option(
                ["--key"], metavar="TEXT", help="Repeating the write with this key records it once."
            ),
        ]
    choice = click.Choice([*output.FORMATS, *formats])
    found += [store_option(), click.Option(["--format"], type=choice, help="Default: table.")]
    if issubclass(kind, Versioned):
        file, help = click.Path(path_type=Path), kind.written_to
        found.append(click.Option(["--output", "output_file"], metavar="FILE", type=file, help=help))
    return found


def _parameter(field: Declared) -> click.Parameter:
    name, hint, default, option = field
    many = get_origin(hint) in (list, dict)
    kind = str if option.words else _type(get_args(hint)[-1] if many else hint, option.least, option.most)
    if option.argument:
        return click.Argument(
            [name],
            required=default is REQUIRED,
            nargs=-1 if many else 1,
            type=kind,
            metavar=option.metavar or None,
            shell_complete=completer(name, option.metavar),
        )
    flag = option.flag or f"--{'no-' * (default is True)}{name.replace('_', '-')}"
    if hint is bool:
        return click.Option([flag, name], is_flag=True, help=option.help)
    if hint == bool | None:
        return click.Option([f"{flag}/--no-{flag[2:]}", name], default=None, help=option.help)
    words = max(1, len(option.metavar.split()))
    return click.Option(
        [*filter(None, [option.short]), flag, name],
        type=kind,
        multiple=many,
        nargs=words,
        metavar=option.metavar or None,
        help=option.help,
        shell_complete=completer(name, option.metavar),
    )


def _type(hint: Any, least: int | None, most: int | None) -> Any:
    if get_origin(hint) in (Union, UnionType):
        (hint,) = set(get_args(hint)) - {NoneType}
    if get_origin(hint) is Literal:
        return click.Choice(get_args(hint))
    if hint in (int, float):
        return (click.IntRange if hint is int else click.FloatRange)(least, most)
    return click.Path(path_type=Path) if hint is Path else str


def _values(fields: Sequence[Declared], typed: dict[str, Any]) -> dict[str, object]:
    """Only those that were given, so that the request's own defaults hold for the rest."""
    values: dict[str, object] = {}
    for name, hint, default, option in fields:
        value = typed[name]
        if value is None or (value is False and hint is bool) or value == ():
            continue
        if hint is bool:
            values[name] = not default
        elif option.words:
            values[name] = option.words(value)
        elif hint == list[Path]:
            values[name] = paths(value)
        elif isinstance(value, Path):
            values[name] = paths([value])[0]
        else:
            values[name] = list(value) if isinstance(value, tuple) else value
    return values
