"""Completing the names of parts, branches, tags and changes in a shell."""

import os
from collections.abc import Callable
from functools import partial

import click

from ecstore.errors import EcstoreError

Completer = Callable[[click.Context, click.Parameter, str], list[str]]

# What a word stands for, by its name in the help or else by the name of its field.
_KINDS = {
    **dict.fromkeys(("part", "parts", "parent", "item", "old", "duplicate"), "part"),
    **dict.fromkeys(("branch", "source", "into"), "branch"),
    **dict.fromkeys(("change", "id"), "id"),
    "tag": "tag",
    **dict.fromkeys(("version", "from", "to"), "branch tag"),
}


def completer(field: str, metavar: str) -> Completer | None:
    """None leaves it to click, which completes choices and files."""
    first = metavar.lower().partition(" ")[0].strip("[].")
    kinds = [_KINDS[it] for it in first.split("|") if it in _KINDS] or [_KINDS.get(field, "")]
    return partial(_completed, " ".join(kinds).split()) if any(kinds) else None


def _completed(kinds: list[str], context: click.Context, _: click.Parameter, start: str) -> list[str]:
    """A shell has nowhere to show an error, so a store that cannot be read has no names."""
    import ecstore
    from ecstore.history.reader import names_from

    named = context.params.get("store") or context.find_root().params.get("store")
    place = os.path.expanduser(named or os.environ.get("ECSTORE_STORE") or "ecstore.db")  # noqa: PTH111
    try:
        with ecstore.open(place) as store:
            return sorted({name for kind in kinds for name in names_from(store, kind, start)})
    except EcstoreError:
        return []
