"""A TOML change file: one engineering change, written out for review before it is recorded."""

import tomllib
from collections.abc import Callable, Collection, Iterable
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ecstore.drafts import Draft
from ecstore.errors import InputError
from ecstore.exchange.tables.encodings import read_text
from ecstore.values import fields

_Keys = dict[str, Any]

_HEADING = ("id", "effective", "reason", "author", "until", "serials")
_LINE = ("parent", "part", "position")
_SOURCE = ("part", "manufacturer", "number")


def read_change(path: str | PathLike[str]) -> Draft:
    """Read a change file. Numbers are read exactly, and a key that means nothing is refused."""
    return change_in(path, may_attach=True)


def change_in(path: str | PathLike[str], *, may_attach: bool) -> Draft:
    """The same. One that was uploaded must not name files, as those would be the server's."""
    text = read_text(Path(path))
    if text.guessed:
        raise InputError(f"{path} is not UTF-8, as TOML requires; save it again as UTF-8")
    try:
        document = tomllib.loads(text.content, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    where = str(path)
    try:
        _refuse_unknown(document, (*_HEADING, *_EDITS))
        heading = {key: document[key] for key in _HEADING if key in document}
        if not isinstance(heading.get("serials", ""), str):
            raise InputError('serials must be text; put it in quotes, as "100..199"')
        draft = Draft(**heading, source=where)
        for kind, edit in _EDITS.items():
            where = str(path)
            for number, keys in enumerate(_tables(document, kind), 1):
                where = f"{path}, [[{kind}]] {number}"
                if kind == "attach" and not may_attach:
                    raise InputError(
                        "an uploaded change file cannot attach files; attach those by themselves"
                    )
                if kind == "attach" and isinstance(keys.get("file"), str):
                    keys["file"] = str(Path(path).parent / keys["file"])
                edit(draft, keys)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    if not draft:
        raise InputError(f"{path} has no edits; add a [[set]], [[remove]], [[part]] or [[replace]] table")
    return draft


def _set(draft: Draft, keys: _Keys) -> None:
    data = _data(keys, (*_LINE, "quantity"), fields.LINE_FIELDS)
    parent, part = _needed(keys, "parent", "part")
    draft.set_line(parent, part, keys.get("quantity"), data, position=_position(keys))


def _remove(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, _LINE)
    parent, part = _needed(keys, "parent", "part")
    draft.remove_line(parent, part, position=_position(keys))


def _part(draft: Draft, keys: _Keys) -> None:
    data = _data(keys, ("part",), fields.PART_FIELDS)
    (part,) = _needed(keys, "part")
    draft.set_part(part, data)


def _replace(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, ("old", "new", "in", "use_up"))
    old, new = _needed(keys, "old", "new")
    draft.replace(old, new, within=keys.get("in", ()), use_up=keys.get("use_up", False))


def _rename(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, ("old", "new"))
    draft.rename(*_needed(keys, "old", "new"))


def _unify(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, ("duplicate", "kept"))
    draft.unify(*_needed(keys, "duplicate", "kept"))


def _source(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, (*_SOURCE, "status"))
    part, manufacturer, number = _needed(keys, *_SOURCE)
    draft.set_source(part, manufacturer, number, keys.get("status"))


def _drop_source(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, _SOURCE)
    draft.remove_source(*_needed(keys, *_SOURCE))


def _substitute(draft: Draft, keys: _Keys, *, holds: bool = True) -> None:
    _refuse_unknown(keys, (*_LINE, "substitute"))
    edit, (part, other) = (
        draft.set_substitute if holds else draft.remove_substitute,
        _needed(keys, "part", "substitute"),
    )
    edit(keys.get("parent"), part, other, position=_position(keys))


def _revise(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, ("part",))
    draft.revise(*_needed(keys, "part"))


def _attach(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, ("part", "file", "name"))
    draft.attach(*_needed(keys, "part", "file"), name=keys.get("name"))


def _detach(draft: Draft, keys: _Keys) -> None:
    _refuse_unknown(keys, ("part", "name"))
    draft.detach(*_needed(keys, "part", "name"))


_EDITS: dict[str, Callable[[Draft, _Keys], None]] = {
    "set": _set,
    "remove": _remove,
    "part": _part,
    "replace": _replace,
    "rename": _rename,
    "unify": _unify,
    "source": _source,
    "drop_source": _drop_source,
    "substitute": _substitute,
    "drop_substitute": partial(_substitute, holds=False),
    "revise": _revise,
    "attach": _attach,
    "detach": _detach,
}


def _tables(document: _Keys, kind: str) -> list[_Keys]:
    found = document.get(kind, [])
    tables = found if isinstance(found, list) else [found]
    if not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{kind} must be a table; start each one with the line [[{kind}]]")
    return tables


def _needed(keys: _Keys, *names: str) -> list[str]:
    for name in names:
        if name not in keys:
            raise InputError(f'{name} is missing; add {name} = "..."')
    return [fields.name(keys[name], name) for name in names]


def _position(keys: _Keys) -> str | None:
    position = keys.get("position")
    return str(position) if type(position) is int else position


def _data(keys: _Keys, own: tuple[str, ...], standard: tuple[str, ...]) -> _Keys:
    """A table's fields. The user's own may have any name, but one that looks like a slip goes in `fields`."""
    data = {key: value for key, value in keys.items() if key not in (*own, "fields")}
    for key in data:
        if fields.field_name(key) not in standard and (hint := _hint(key, (*own, *standard), 0.8)):
            raise InputError(f"unknown key {key!r}; {hint} For a field of your own, write fields.{key}")
    extra = keys.get("fields", {})
    if not isinstance(extra, dict):
        raise InputError('fields must be a table, as in fields.finish = "matt"')
    if twice := data.keys() & extra.keys():
        raise InputError(f"{min(twice)} is given twice")
    return data | extra


def _refuse_unknown(keys: Iterable[str], known: Collection[str]) -> None:
    for key in keys:
        if key not in known:
            hint = _hint(key, known, 0.6) or f"the keys here are {', '.join(known)}"
            raise InputError(f"unknown key {key!r}; {hint}")


def _hint(key: str, known: Collection[str], likeness: float) -> str:
    meant = {"qty": "quantity", "component": "part"}.get(key.lower(), key.lower())
    if meant in _HEADING and meant not in known:
        return "did you mean it for the whole change? Then move it above the first table."
    near = get_close_matches(meant, known, 1, likeness)
    return f"did you mean {near[0]}?" if near else ""
