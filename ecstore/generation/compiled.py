"""The compiled definitions of one family. The store keeps them as derived data, under a hash of their texts."""

from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from typing import Any

from ecstore.deltas import pack
from ecstore.errors import ModelError
from ecstore.generation.language.model import Item
from ecstore.generation.language.packing import plain, restored
from ecstore.projections.contents import Contents
from ecstore.projections.level_order import reach
from ecstore.values.definitions import MASTER

PREFIX = "families/"


class Compiled:
    def __init__(self, contents: Contents, root: str) -> None:
        generic = contents.generic

        def needs(name: str) -> list[str]:
            return generic.needs(name) if name in generic.configurable or name in generic.texts else []

        self._root, self._past = root, contents.past
        self._texts = {
            it: generic.texts[it] for it in sorted(reach([root, MASTER], needs)) if it in generic.texts
        }
        self._items: dict[str, Item] = {}
        if self._texts:
            with suppress(
                KeyError, TypeError, ValueError, ArithmeticError, RecursionError
            ):  # none, or none of use
                _, _, items = self._past.derived(key_of(root, self._texts))
                self._items = restored(items)
        self._stored = len(self._items)

    def item(self, name: str) -> Item:
        """Raises ModelError."""
        if name not in self._items:
            self._items[name] = _compiled(name, self._texts)
        return self._items[name]

    def keep(self) -> None:
        """Store what has been compiled since."""
        if len(self._items) > self._stored:
            self._stored = len(self._items)
            with suppress(ValueError, RecursionError):  # it is nested too deeply to be packed
                self._past.keep(
                    key_of(self._root, self._texts), pack((self._root, self._texts, plain(self._items)))
                )


def key_of(root: str, texts: Mapping[str, str]) -> str:
    """The editions of one family share all but the last step."""
    return f"{PREFIX}{sha256(root.encode()).hexdigest()[:16]}/{sha256(pack(texts)).hexdigest()[:32]}"


def is_sound(key: str, stored: Any) -> bool:
    """Whether what is stored under a key is what compiling its texts gives."""
    try:
        root, texts, items = stored
        again = {name: _compiled(name, texts) for name in restored(items)}
        return key == key_of(root, texts) and bool(plain(again) == items)
    except (ModelError, KeyError, TypeError, ValueError, ArithmeticError, AttributeError, RecursionError):
        return False


def _compiled(name: str, texts: Mapping[str, str]) -> Item:
    from ecstore.generation.language.compiler import Catalogue, compile_item  # it loads the parser

    # Recording has checked that each name is a part.
    item, problems = compile_item(name, Catalogue(lambda it: texts.get(it, ""), lambda _: True, tuple))
    if problems:
        raise ModelError(problems)
    return item
