"""Derived data: checksummed blobs, and sorted tables cut into pages that are read one at a time.

A table's directory names all of its pages, so a missing page is noticed just as a damaged one is.
"""

import re
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from hashlib import sha256
from itertools import chain, pairwise
from typing import Any

import zstandard
from msgpack import unpackb

from ecstore.deltas import pack
from ecstore.storage.database import Database

# Part of every checksum. Raise it when the layout of pivots or indexes changes: what an earlier
# release derived then reads as lost, and is made again from the log.
LAYOUT = 6
PAGE_BYTES = 32_768
FINER = 8
LARGEST_BLOB = 1 << 30  # unpacked; a page is this large only if one value is

_PAGE_NAME = re.compile(r"[-a-z0-9/]+/[0-9a-f]{24}")
_NAME_LETTERS = re.compile(r"[-a-z0-9/]*")

Directory = Sequence[tuple[str, str]]
"""Each page's first key and its name."""


class Lost(Exception):
    """A derived blob is missing or fails its checksum."""

    def __init__(self, key: str) -> None:
        self.key = key


class Outdated(Lost):
    """A blob of an earlier layout, or a pivot whose pages a rebuild dropped. It is absent, not damaged."""


class _Codecs(threading.local):
    """Making one costs as much as using it on a page, so each thread keeps its own."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)  # higher levels make these no smaller
        self.decompressor = zstandard.ZstdDecompressor()


_CODECS = _Codecs()


def sealed(key: str, packed: bytes) -> bytes:
    compressed = _CODECS.compressor.compress(packed)
    return _checksum(key, compressed, LAYOUT) + compressed


def fetch(database: Database, key: str) -> Any:
    return _opened(key, database.derived(key))


def is_page(name: object) -> bool:
    return type(name) is str and _PAGE_NAME.fullmatch(name) is not None


def directory_of(key: str, stored: Any) -> Directory:
    """What the blob `key` gives as a directory, if it is one."""
    if type(stored) is not tuple or not (set(map(type, stored)) <= {tuple} and set(map(len, stored)) <= {2}):
        raise Lost(key)
    texts = [*chain.from_iterable(stored)]
    if not (set(map(type, texts)) <= {str} and _NAME_LETTERS.fullmatch("".join(texts[1::2]))):
        raise Lost(key)
    return stored


def _opened(key: str, blob: bytes | None) -> Any:
    if blob is None:
        raise Lost(key)
    compressed = memoryview(blob)[16:]
    if blob[:16] != _checksum(key, compressed, LAYOUT):
        earlier = (_checksum(key, compressed, layout) for layout in range(1, LAYOUT))
        raise Outdated(key) if blob[:16] in earlier else Lost(key)
    try:
        if not 0 <= zstandard.frame_content_size(compressed) <= LARGEST_BLOB:
            raise Lost(key)
        packed = _CODECS.decompressor.decompress(compressed)
        value = unpackb(packed, use_list=False)
    except (zstandard.ZstdError, ValueError, TypeError, MemoryError):
        raise Lost(key) from None
    if _PAGE_NAME.fullmatch(key) and not (
        key.endswith(_content_name(packed)) and type(value) is dict and set(map(type, value)) == {str}
    ):
        raise Lost(key)
    return value


def _content_name(packed: bytes) -> str:
    return sha256(packed).hexdigest()[:24]


def _checksum(key: str, compressed: bytes | memoryview, layout: int) -> bytes:
    digest = sha256(b"%d %b " % (layout, key.encode()))
    digest.update(compressed)
    return digest.digest()[:16]


def _merged(held: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """All three are in order."""
    entries = held | values
    if len(entries) > len(held) > 0:
        entries = {key: entries[key] for key in sorted(entries)}
    for key, value in values.items():
        if value is None:
            del entries[key]
    return entries


class Page:
    """Named after its content, so that tables which have a page in common store it once."""

    __slots__ = ("entries", "name", "unsaved")

    def __init__(
        self, name: str, unsaved: bytes | None = None, entries: dict[str, Any] | None = None
    ) -> None:
        self.name = name
        self.unsaved = unsaved
        self.entries = entries


def page_of(entries: dict[str, Any], packed: bytes, prefix: str) -> Page:
    name = prefix + _content_name(packed)
    return Page(name, sealed(name, packed), entries)


class Table:
    """An immutable map from text to values. Reading raises Lost if a page cannot be trusted."""

    def __init__(self, database: Database, directory: Directory = ()) -> None:
        self._database = database
        self._firsts = [first for first, _ in directory]
        self._pages: list[Page | str] = [name for _, name in directory]  # most stay names: a query reads few

    @property
    def pages(self) -> list[Page]:
        return list(map(self._page, range(len(self._pages))))

    @property
    def directory(self) -> Directory:
        return [(first, page.name) for first, page in zip(self._firsts, self.pages, strict=True)]

    def get(self, key: str) -> Any:
        index = bisect_right(self._firsts, key)
        if not index:
            return None
        page = self._pages[index - 1]
        if isinstance(page, str):
            page = self._page(index - 1)
        return (page.entries or self.read(page)).get(key)

    def whole(self) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for page in self.pages:
            entries.update(self.read(page))
        return entries

    def keys_from(self, prefix: str) -> Iterator[str]:
        start = max(0, bisect_right(self._firsts, prefix) - 1)
        for index, first in enumerate(self._firsts[start:], start):
            if first > prefix and not first.startswith(prefix):
                break
            yield from (key for key in self.read(self._page(index)) if key.startswith(prefix))

    def differing(self, other: "Table") -> set[str]:
        """The keys whose values differ. Pages that the two share are not read."""
        shared = {page.name for page in self.pages} & {page.name for page in other.pages}
        ours, theirs = (
            {
                key: value
                for page in table.pages
                if page.name not in shared
                for key, value in table.read(page).items()
            }
            for table in (self, other)
        )
        return {key for key in ours.keys() | theirs.keys() if ours.get(key) != theirs.get(key)}

    def read(self, page: Page) -> dict[str, Any]:
        entries = page.entries  # read once, as another thread may unload it
        if entries is None:
            if not is_page(page.name):
                raise Lost(page.name)
            entries = page.entries = _opened(page.name, page.unsaved or self._database.derived(page.name))
        return entries

    def revised(self, values: Mapping[str, Any], prefix: str, *, fine: bool = False) -> "Table":
        """A table with these values set, or deleted where None. Its new pages are named under `prefix`.

        `fine` pages are quicker to read singly, at the price of a longer directory.
        """
        size = max(1, PAGE_BYTES // FINER) if fine else PAGE_BYTES
        keys, table = sorted(values), Table(self._database)
        cuts = [0, *(bisect_left(keys, first) for first in self._firsts[1:]), len(keys)]
        for index, (start, end) in enumerate(pairwise(cuts)):
            if start < end:
                held = self.read(self._page(index)) if self._pages else {}
                table._add(_merged(held, {key: values[key] for key in keys[start:end]}), prefix, size)
            elif self._pages:
                table._firsts.append(self._firsts[index])
                table._pages.append(self._page(index))
        return table

    def unsaved(self) -> dict[str, bytes]:
        return {page.name: page.unsaved for page in self.pages if page.unsaved}

    def unload(self) -> None:
        for page in self.pages:
            page.entries = None

    def mark_saved(self) -> None:
        for page in self.pages:
            page.unsaved = None

    def _page(self, index: int) -> Page:
        page = self._pages[index]
        if isinstance(page, str):
            page = self._pages[index] = Page(page)
        return page

    def _add(self, entries: dict[str, Any], prefix: str, page_bytes: int) -> None:
        waiting = [entries] if entries else []
        while waiting:
            entries = waiting.pop()
            packed = pack(entries)
            if len(packed) > 2 * page_bytes and len(entries) > 1:
                items = list(entries.items())
                size = max(1, len(items) * page_bytes // len(packed))
                waiting += [dict(items[start : start + size]) for start in range(0, len(items), size)][::-1]
            else:
                self._firsts.append(next(iter(entries)))
                self._pages.append(page_of(entries, packed, prefix))
