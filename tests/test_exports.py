"""The names in `ecstore`: they are the same for a type checker, they are enough, and each says what it does."""

import ast
import inspect
import typing
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

from eventsourcing.application import NotificationLog

import ecstore

EXPORTS = {name: getattr(ecstore, name) for name in ecstore.__all__}


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).partition(".")[0] == "ecstore"


def public_things():
    """Each export, and the function behind each public method and property of an exported class, by name."""
    for name, thing in EXPORTS.items():
        yield name, thing
        for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
            if isinstance(value, property):
                value = value.fget
            elif isinstance(value, cached_property):
                value = value.func
            if not member.startswith("_") and inspect.isroutine(value) and is_ours(value):
                yield f"{name}.{member}", value


def handed_out(thing):
    """The annotations of what a function returns, or of a class's fields. An error holds what it is made from."""
    if not inspect.isclass(thing):
        hints = {"return": thing.__annotations__["return"]}
    elif issubclass(thing, Exception) and inspect.isfunction(thing.__init__):
        hints = thing.__init__.__annotations__
    else:
        hints = {name: it for name, it in inspect.get_annotations(thing).items() if not name.startswith("_")}
        hints["bases"] = tuple[(None, *filter(typing.get_origin, getattr(thing, "__orig_bases__", ())))]
    # A name in quotes is imported only for the type checker, so it is a NameError unless it is exported.
    names = EXPORTS | {"NotificationLog": NotificationLog} | vars(inspect.getmodule(thing))
    return typing.get_type_hints(SimpleNamespace(__annotations__=hints), names).values()


def classes_in(hint):
    """`dict[str, list[Line | None]]` has dict, str, list, Line and NoneType."""
    if inspect.isclass(kind := typing.get_origin(hint) or hint):
        yield kind
    for inner in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from classes_in(inner)


def test_the_type_checker_sees_the_names_that_are_imported_on_first_use():
    tree = ast.parse(Path(ecstore.__file__).read_text(encoding="utf-8"))
    (block,) = (it for it in tree.body if isinstance(it, ast.If) and ast.unparse(it.test) == "TYPE_CHECKING")
    declared = [(alias.asname, alias.name, line.module) for line in block.body for alias in line.names]
    assert sorted(declared) == sorted((name, it.__name__, it.__module__) for name, it in EXPORTS.items())


def test_every_type_that_a_public_name_hands_out_is_exported():
    found = {
        (name, kind)
        for name, thing in public_things()
        for hint in handed_out(thing)
        for kind in classes_in(hint)
        if is_ours(kind)
    }
    assert {(name, kind) for name, kind in found if kind not in EXPORTS.values()} == set()
    assert found >= {
        ("Store.create_pivot", ecstore.PivotInfo),
        ("Receipt", ecstore.Override),
        ("Receipt.changes", ecstore.Change),
        ("Costs", ecstore.Cost),
        ("ModelError", ecstore.Problem),
        ("Line", ecstore.Ratio),
    }


def test_every_public_name_has_a_docstring():
    """NamedTuple and dataclass make one from the class's name and fields, which does not count."""
    bare = [name for name, it in public_things() if not it.__doc__ or it.__doc__.startswith(f"{name}(")]
    assert bare == []
