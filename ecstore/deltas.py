"""The edits that a change holds, what each is about, and their stored form."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from msgpack import Packer, unpackb

from ecstore.values.fields import AS_REQUIRED, COMPONENT, NUMERIC_FIELDS, REMOVED
from ecstore.values.stored_forms import Form, exactly

_NUMBER = re.compile(r"(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")
_NUMERIC = frozenset(NUMERIC_FIELDS)


MARK = "\t"  # in a place's position, before a number that tells it from an earlier place born alike
STATEMENT = MARK + "§"  # likewise, before the name of a place that is in a generic definition


class Place(NamedTuple):
    """A line's lasting identity: the component and position that it was born with. Users never see it."""

    parent: str
    component: str
    position: str

    @property
    def owner(self) -> str:
        return self.parent

    @property
    def shown_position(self) -> str:
        position, _, _ = self.position.partition(MARK)
        return position

    @property
    def in_definition(self) -> bool:
        """Whether it is a statement of a generic definition, and so no part of N."""
        return STATEMENT in self.position

    @property
    def holds_part(self) -> bool:
        """A line or an include does. Any other statement has MARK and a label for its component."""
        return not self.component.startswith(MARK)

    def __str__(self) -> str:
        if not self.holds_part:
            return f"`{self.component[1:]}` of {self.parent}"
        position = self.shown_position
        return f"line {self.parent} -> {self.component}" + (f" at position {position}" if position else "")


class Part(NamedTuple):
    """Whose data an edit is about."""

    name: str

    @property
    def owner(self) -> str:
        return self.name

    def __str__(self) -> str:
        return f"part {self.name}"


Subject = Place | Part
"""What has cells. Its `owner` is the part whose BOM or data it is."""


def is_layout(field: str) -> bool:
    """Whether a cell holds a statement's order, spacing or comments. Those never clash with another change."""
    return field.startswith(MARK)


class Setting(NamedTuple):
    """What one change sets on one subject. None leaves things as they are."""

    quantity: str | None = None
    fields: dict[str, str] | None = None

    @property
    def removes(self) -> bool:
        return self.quantity == REMOVED

    @property
    def values(self) -> dict[str, str]:
        """By field, the quantity first."""
        return ({} if self.quantity is None else {"quantity": self.quantity}) | (self.fields or {})


class LineEdit(NamedTuple):
    """One edit of ΔN. A quantity of None leaves it as it is, and "0" removes the line."""

    parent: str
    component: str
    position: str
    quantity: str | None
    fields: dict[str, str] | None


class PartEdit(NamedTuple):
    """One edit of ΔPDF. In format 1, a generic definition is the field `gbom`."""

    part: str
    fields: dict[str, str]


class LevelEdit(NamedTuple):
    """One edit of ΔLF. Level 0 is "not in N"."""

    part: str
    before: int
    after: int


class Delta(NamedTuple):
    """ΔN, ΔPDF, the ΔLF that they caused, and the edits of generic definitions."""

    lines: Sequence[LineEdit] = ()
    parts: Sequence[PartEdit] = ()
    levels: Sequence[LevelEdit] = ()
    statements: Sequence[LineEdit] = ()

    @property
    def places(self) -> Sequence[LineEdit]:
        """The edits of lines and of statements."""
        return [*self.lines, *self.statements] if self.statements else self.lines

    def packed(self) -> bytes:
        """The stored bytes, as docs/format.md describes them."""
        return pack(self if self.statements else self[:3])


def settings(delta: Delta) -> Iterator[tuple[Subject, Setting]]:
    """A delta's edits of lines and of parts, alike."""
    for parent, component, position, quantity, fields in delta.places:
        yield Place(parent, component, position), Setting(quantity, fields)
    for part, fields in delta.parts:
        yield Part(part), Setting(None, fields)


def delta_of(edits: Iterable[tuple[Subject, Setting]]) -> Delta:
    """The inverse of `settings`."""
    edits = list(edits)
    places = [LineEdit(*subject, *setting) for subject, setting in edits if isinstance(subject, Place)]
    return Delta(
        [it for it in places if STATEMENT not in it.position],
        [
            PartEdit(subject.name, setting.fields or {})
            for subject, setting in edits
            if isinstance(subject, Part)
        ],
        statements=[it for it in places if STATEMENT in it.position],
    )


class _Packing(threading.local):
    """Making a packer costs more than packing a small value, so each thread keeps one."""

    def __init__(self) -> None:
        self.packer = Packer()


_PACKING = _Packing()
# `_make`, at twice the speed
line_from = partial(tuple.__new__, LineEdit)
_part = partial(tuple.__new__, PartEdit)
_level = partial(tuple.__new__, LevelEdit)


def pack(value: object) -> bytes:
    """MessagePack, in its shortest forms."""
    packed: bytes = _PACKING.packer.pack(value)
    return packed


def packer() -> Callable[[object], bytes]:
    """`pack`, for a loop in one thread."""
    bound: Callable[[object], bytes] = _PACKING.packer.pack
    return bound


def unpacked(body: bytes) -> Delta:
    """Raises ValueError or TypeError unless every edit in a stored body is one that a release could have recorded."""
    lines, parts, levels, *more = unpackb(body, use_list=False)
    (statements,) = more or [()]
    if not type(lines) is type(parts) is type(levels) is type(statements) is tuple:
        raise ValueError("body")
    check_edits(lines, parts, levels, statements)
    return Delta(
        [*map(line_from, lines)], [*map(_part, parts)], [*map(_level, levels)], [*map(line_from, statements)]
    )


def check_edits(lines: Any, parts: Any, levels: Any, statements: Any) -> None:
    """The same, for a body that is not packed."""
    for parent, component, position, quantity, cells in statements:
        computed = type(quantity) is str and quantity.startswith("quantity")
        check_edits([(parent, component, position, None if computed else quantity, cells)], (), (), ())
        if STATEMENT not in position:
            raise ValueError("statement")
    for parent, component, position, quantity, cells in lines:
        if not (type(parent) is type(component) is type(position) is str and _quantity(quantity)):
            raise ValueError("line")
        if cells is not None:
            _check_cells(cells)
            if cells.get(COMPONENT) == "":
                raise ValueError(COMPONENT)
            if (scrap := cells.get("scrap")) and not (scrap.endswith("%") and _number(scrap[:-1])):
                raise ValueError("scrap")
    for part, cells in parts:
        _check_cells(cells)
        if type(part) is not str or cells.get("batch") == "0":
            raise ValueError("part")
        for field in cells:
            if field in _NUMERIC and cells[field] and not _number(cells[field]):
                raise ValueError(field)
    for part, before, after in levels:
        if not (type(part) is str and type(before) is type(after) is int):
            raise ValueError("level")


def _check_cells(cells: Any) -> None:
    if type(cells) is not dict:
        raise ValueError("fields")
    for field, value in cells.items():
        if not type(field) is type(value) is str:
            raise ValueError("field")


@lru_cache(maxsize=16_384)
def _number(written: str) -> bool:
    return _NUMBER.fullmatch(written) is not None


@lru_cache(maxsize=4_096)
def _quantity(written: Any) -> bool:
    return written in (None, AS_REQUIRED) or _number(written)


def _spelt(body: bytes) -> dict[str, list[dict[str, Any]]]:
    lists = unpacked(body)._asdict().items()
    return {kind: [it._asdict() for it in edits] for kind, edits in lists if edits or kind != "statements"}


def _read(spelt: Any) -> bytes:
    kinds = Delta._fields if "statements" in spelt else Delta._fields[:3]
    edits = (LineEdit._fields, PartEdit._fields, LevelEdit._fields, LineEdit._fields)
    return pack(
        [
            [exactly(it, names) for it in some]
            for names, some in zip(edits, exactly(spelt, kinds), strict=False)
        ]
    )


BODY = Form(lambda value, _: type(value) is bytes, _spelt, _read)
"""A packed Delta. Its edits are checked when they are unpacked, so that a reader can skip them."""
