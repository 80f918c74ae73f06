"""From a request's class to a route's query and body, and from what a client sent to a request.

A GET or an upload has everything in its query, and a write in its body. Any other POST has the version and
the page in its query, and the rest in its body.
"""

from functools import cache, reduce
from operator import or_
from pathlib import Path
from types import GenericAlias, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, StrictBool, StrictInt, create_model

from ecstore.reports.requests import LAST_POSITION, Declared, Option, Request, Versioned, declared
from ecstore.web import limits
from ecstore.web.routes import Route

Sent = dict[str, Any]


class Page(Request):
    offset: Annotated[int, Option(least=0, most=LAST_POSITION)] = 0
    limit: Annotated[int, Option(least=1, most=limits.PAGE_ROWS)] = 1_000
    format: Annotated[Literal["json", "csv", "xlsx"], Option("A file holds the whole table.")] = "json"


class Upload(Request):
    name: Annotated[str, Option("The file's name, whose ending gives its format.")]


class Models(NamedTuple):
    """What validates a route's query and its JSON body, as far as it has them."""

    query: type[BaseModel] | None
    body: type[BaseModel] | None


@cache
def models(route: Route) -> Models:
    """A misspelt name is refused, since ignoring it would answer another question."""
    query, body = _split(route)
    query = [*query, *(declared(Page) if route.paged else ()), *(declared(Upload) if route.upload else ())]
    name = route.request.__name__
    query = [it._replace(type=list[str], default=[]) if get_origin(it.type) is dict else it for it in query]
    return Models(_model(f"{name}Query", query) if query else None, _model(name, body) if body else None)


@cache
def repeatable(route: Route) -> set[str]:
    """The parameters that may stand in the query more than once."""
    return {_key(it) for it in _split(route)[0] if get_origin(it.type) in (list, dict)}


def request_of(route: Route, sent: Sent, file: Path | None) -> Request:
    """`sent` has passed the route's models. `file` is where the upload was put."""
    query, body = _split(route)
    values = {it.name: _built(it.type, sent[_key(it)]) for it in body if _key(it) in sent}
    for it in query:
        if (value := sent.get(_key(it))) is not None:
            values[it.name] = (
                it.option.words(value) if get_origin(it.type) is dict and it.option.words else value
            )
    for it in declared(route.request):
        if it.name == route.upload:
            values[it.name] = [file] if get_origin(it.type) is list else file
    return route.request(**values)


def page_of(sent: Sent) -> Page:
    """Which rows of a table are wanted, and in what form."""
    return Page(**{it.name: sent[it.name] for it in declared(Page) if it.name in sent})


@cache
def _split(route: Route) -> tuple[list[Declared], list[Declared]]:
    fields = _offered(route.request, bool(route.upload))
    if route.method == "GET" or route.upload:
        return fields, []
    version = set() if route.writes else {it.name for it in declared(Versioned)}
    return [it for it in fields if it.name in version], [it for it in fields if it.name not in version]


def _offered(kind: type[Request], upload: bool = False) -> list[Declared]:
    """A client can never name a file of the server's."""
    return [
        it
        for it in declared(kind)
        if it.option.only in (None, "http", "file" if upload else None)
        and Path not in (it.type, *get_args(it.type))
    ]


def _key(field: Declared) -> str:
    return field.option.key or field.name


def _model(name: str, fields: list[Declared]) -> type[BaseModel]:
    definitions: dict[str, Any] = {
        _key(it): (
            _strict(it.type),
            Field(
                it.default,
                description=it.option.help or None,
                ge=it.option.least,
                le=it.option.most,
                pattern=it.option.pattern,
            ),
        )
        for it in fields
    }
    return create_model(name, __config__=ConfigDict(extra="forbid"), **definitions)


@cache
def _strict(hint: Any) -> Any:
    """Where text is allowed too, a float is not taken for a whole number, nor a number for a flag."""
    origin, members = get_origin(hint), get_args(hint)
    if origin in (list, dict):
        return GenericAlias(origin, tuple(map(_strict, members)))
    if origin in (Union, UnionType) and str in members:
        return reduce(or_, ({int: StrictInt, bool: StrictBool}.get(it, it) for it in members))
    return _model(hint.__name__, _offered(hint)) if _is_record(hint) else hint


def _built(hint: Any, value: Any) -> Any:
    if get_origin(hint) is list and _is_record(record := get_args(hint)[0]):
        return [record(**it) for it in value]
    return value


def _is_record(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Request)
