"""A change before it is recorded."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from os import PathLike
from typing import NamedTuple, Self, TypeVar

from ecstore.errors import InputError
from ecstore.values import fields as stored
from ecstore.values.attachments import Upload, file_name
from ecstore.values.definitions import respelt
from ecstore.values.serials import Serials
from ecstore.values.sources import STATUSES
from ecstore.values.substitutes import APPROVED, USE_UP

_K = TypeVar("_K")
_V = TypeVar("_V")

LineKey = tuple[str, str, str | None]  # parent, component, and the position if one is given
LineSetting = tuple[str | None, dict[str, str] | None]  # the quantity and the fields, where given


@dataclass
class Statement:
    """What an import says beyond its edits. A draft that has one is compared with the lasting state."""

    bounded: bool = False  # it gives things as they are on one day, and is no log of edits
    assemblies: dict[str, set[str]] = field(
        default_factory=dict
    )  # given whole, with these fields of their lines
    parts: set[str] = field(default_factory=set)  # whose data it gives
    definitions: set[str] = field(default_factory=set)
    successors: dict[LineKey, str] = field(default_factory=dict)  # the new part, for each line that it swaps


@dataclass
class Life:
    """The edits of a part's identity and supply. They come to cells only against the version that they land on."""

    numbers: dict[str, str] = field(default_factory=dict)  # the new one, by part
    duplicates: dict[str, str] = field(default_factory=dict)  # the part that is kept, by its duplicate
    sources: dict[tuple[str, str, str], str | None] = field(
        default_factory=dict
    )  # None leaves a status as it is
    substitutes: dict[tuple[LineKey, str], str] = field(
        default_factory=dict
    )  # with no parent, for everywhere
    used_up: set[str] = field(default_factory=set)  # among the old parts of the replacements

    def __bool__(self) -> bool:
        return bool(self.numbers or self.duplicates or self.sources or self.substitutes or self.used_up)


class Edits(NamedTuple):
    """What a draft holds, with each value in its stored spelling."""

    lines: Mapping[LineKey, LineSetting]
    parts: Mapping[str, dict[str, str]]
    replacements: Mapping[str, str]  # the new part, by the old
    within: Mapping[str, list[str]]  # by the old part, where its replacement is narrowed to some assemblies
    statement: Statement | None
    revised: Collection[str]
    uploads: Mapping[str, Upload]  # by SHA-256
    life: "Life"


_NO_LIFE = Life()  # shared, as most drafts have none
_HEADING = ("id", "effective", "reason", "until", "serials", "author")
_heading = attrgetter(*_HEADING)


class Draft:
    """The edits of one engineering change. Each value is checked as it is given.

    `id` is the user's own, or None to have one numbered. `effective` defaults to the day of recording.
    `until` is the last day of a temporary change, and `serials` limits it to some units (`100..199`).
    `author` names the person behind this change where that is not whoever records it.
    `source` says where the draft came from (`bom.csv, row 7`) and opens any error about it.
    """

    def __init__(
        self,
        *,
        id: str | None = None,
        effective: date | str | None = None,
        reason: str = "",
        until: date | str | None = None,
        serials: str | None = None,
        author: str | None = None,
        source: str = "",
    ) -> None:
        self.id = None if id is None else stored.name(id, "change id")
        self.effective = None if effective is None else stored.day(effective, "effective date")
        self.reason = stored.free_text(reason, "reason")
        self.until = None if until is None else stored.day(until, "last day")
        self.serials = None if serials is None else str(Serials.parse(str(serials)))
        self.author = None if author is None else stored.name(author, "author")
        self.source = source
        self._checked = _heading(self)
        self._lines: dict[LineKey, LineSetting] = {}
        self._parts: dict[str, dict[str, str]] = {}
        self._replacements: dict[str, str] = {}
        self._within: dict[str, list[str]] = {}
        self._statement: Statement | None = None
        self._revised: set[str] = set()
        self._uploads: dict[str, Upload] = {}
        self._life = _NO_LIFE

    def __bool__(self) -> bool:
        return bool(self._lines or self._parts or self._replacements or self._revised or self._life)

    def set_line(
        self,
        parent: str,
        component: str,
        quantity: Decimal | int | str | None = None,
        fields: Mapping[str, object] | None = None,
        *,
        position: str | None = None,
    ) -> Self:
        """Add or edit a line. What is not given stays as it is.

        A quantity of 0 removes the line, and "AR" makes it "as required". A field set to None is cleared.
        Without a position, the edit goes to the pair's line that has none, or else to its only line.
        """
        if position is not None:
            position = stored.name(position, "position") if position != "" else ""
        key = (stored.name(parent), stored.name(component), position)
        try:
            amount = None if quantity is None else stored.quantity(quantity)
            cells = stored.line_cells(fields) if fields else None
            if key in self._lines:
                amount, cells = _joined(self._lines[key], amount, cells)
            if amount is None and not cells:
                raise InputError("give a quantity or a field")
            if amount == stored.REMOVED and cells:
                raise InputError("it cannot be removed and edited in one change")
        except InputError as error:
            raise InputError(f"line {key[0]} -> {key[1]}: {error}") from None
        self._lines[key] = (amount, cells) if cells else _bare(amount)
        return self

    def remove_line(self, parent: str, component: str, *, position: str | None = None) -> Self:
        """Remove a line, which must be there on the effective date."""
        return self.set_line(parent, component, stored.REMOVED, position=position)

    def set_part(self, part: str, fields: Mapping[str, object] | None = None) -> Self:
        """Set part data. A field set to None is cleared. With no fields, the part is only listed."""
        part = stored.name(part)
        try:
            self._parts[part] = _joined_cells(self._parts.get(part), stored.part_cells(fields or {}))
        except InputError as error:
            raise InputError(f"part {part}: {error}") from None
        return self

    def define(self, item: str, text: str | None) -> Self:
        """Set an item's generic definition: its head and body, as in a .gbom file. None removes it."""
        cells = {stored.DEFINITION: stored.free_text(text or "", f"the definition of {item}")}
        item = stored.name(item)
        self._parts[item] = _joined_cells(self._parts.get(item), cells)
        return self

    def revise(self, part: str) -> Self:
        """Give a part its next revision: B after A, or 02 after 01."""
        self._revised.add(stored.name(part))
        return self

    def attach(self, part: str, file: str | PathLike[str], *, name: str | None = None) -> Self:
        """Attach a file to a part, under its own name or another, in the place of any that has that name."""
        upload = Upload.of(file, name)
        self._uploads[upload.sha256] = upload
        return self._set_attachment(part, upload.name, upload.sha256)

    def detach(self, part: str, name: str) -> Self:
        """Take an attachment off a part. Earlier dates keep it."""
        return self._set_attachment(part, file_name(name), "")

    def _set_attachment(self, part: str, name: str, sha256: str) -> Self:
        part = stored.name(part)
        self._parts[part] = _joined_cells(self._parts.get(part), {stored.ATTACHMENT + name: sha256})
        return self

    def replace(self, old: str, new: str, *, within: Iterable[str] = (), use_up: bool = False) -> Self:
        """From the effective date, use `new` wherever `old` would be used, or only `within` some assemblies.

        That takes in lines that come later or are for some units only, and generic definitions. Each line keeps
        its quantity and data, and whatever is scheduled for it. With `use_up`, mrp spends the old part's stock first.
        """
        if not isinstance(within, Iterable) or isinstance(within, Mapping):
            raise InputError(f"within {within!r} must be a list of part numbers")
        parents = sorted(set(map(stored.name, [within] if isinstance(within, str) else within)))
        old, new = stored.name(old), stored.name(new)
        if old == new:
            raise InputError(f"cannot replace {old} with itself")
        everywhere = not parents or (old in self._replacements and old not in self._within)
        if self._replacements.setdefault(old, new) != new:
            raise InputError(f"{old} is replaced twice, with {self._replacements[old]} and with {new}")
        self._within[old] = sorted({*self._within.get(old, ()), *parents})
        if everywhere:
            del self._within[old]
        if stored.flag(use_up, "use_up"):
            self._own_life().used_up.add(old)
        return self

    def rename(self, old: str, new: str) -> Self:
        """Give a part another number from the effective date. It is the same part, which both numbers find."""
        old, new = stored.name(old), stored.name(new)
        if old == new:
            raise InputError(f"cannot rename {old} to the number that it has")
        _set_once(self._own_life().numbers, old, new, f"the new number of {old}")
        return self

    def unify(self, duplicate: str, kept: str) -> Self:
        """From the effective date two parts are one: `kept` has the duplicate's uses, stock, sources and number."""
        duplicate, kept = stored.name(duplicate), stored.name(kept)
        if duplicate == kept:
            raise InputError(f"cannot unify {kept} with itself")
        _set_once(self._own_life().duplicates, duplicate, kept, f"the part to keep for {duplicate}")
        return self

    def set_source(self, part: str, manufacturer: str, number: str, status: str | None = None) -> Self:
        """Say who makes a part. `status` is preferred, approved or barred; without one, a new source is approved."""
        if not (status is None or (isinstance(status, str) and status in STATUSES)):
            raise InputError(f"status {status!r} is not one of {', '.join(STATUSES)}")
        return self._set_source(part, manufacturer, number, status)

    def remove_source(self, part: str, manufacturer: str, number: str) -> Self:
        """Take a source off a part. To say that it must not be bought, set it as barred."""
        return self._set_source(part, manufacturer, number, "")

    def _set_source(self, part: str, manufacturer: str, number: str, status: str | None) -> Self:
        maker, its_number = (
            it if it == "" else stored.name(it, what)
            for it, what in ((manufacturer, "manufacturer"), (number, "maker's number"))
        )
        if not (maker or its_number):
            raise InputError(f"a source of {part} needs a manufacturer or a number")
        sources, key = self._own_life().sources, (stored.name(part), maker, its_number)
        if sources.get(key) is None:
            sources[key] = status
        elif status is not None:
            _set_once(sources, key, status, f"the status of {maker} {its_number}")
        return self

    def set_substitute(
        self, parent: str | None, part: str, other: str, *, position: str | None = None
    ) -> Self:
        """Let `other` stand in for `part`: on its lines in `parent`, or with None everywhere. It adds to no total."""
        return self._set_substitute(parent, part, other, position, APPROVED)

    def remove_substitute(
        self, parent: str | None, part: str, other: str, *, position: str | None = None
    ) -> Self:
        """End that, or a use-up."""
        return self._set_substitute(parent, part, other, position, "")

    def _set_substitute(self, parent: str | None, part: str, other: str, at: str | None, status: str) -> Self:
        part, other = stored.name(part), stored.name(other)
        if part == other:
            raise InputError(f"{part} cannot be a substitute for itself")
        if parent is None and at is not None:
            raise InputError(f"the substitute for {part} has a position, so it needs a parent too")
        line = (
            "" if parent is None else stored.name(parent),
            part,
            at if at in (None, "") else stored.name(at, "position"),
        )
        if self._own_life().substitutes.setdefault((line, other), status) != status:
            raise InputError(f"{other} is both given and dropped as a substitute for {part}")
        return self

    def _own_life(self) -> Life:
        self._life = self._life or Life()
        return self._life


def checked(draft: object) -> Draft:
    """The same edits, under a heading that is checked again: its attributes may have been set since."""
    if not isinstance(draft, Draft):
        raise InputError(f"{draft!r:.80} is not a Draft")
    heading = _heading(draft)
    if heading == draft._checked:
        return draft
    again = Draft(
        **dict(zip(_HEADING, heading, strict=True)) | {"reason": draft.reason or ""}, source=draft.source
    )
    again._lines, again._parts, again._replacements = draft._lines, draft._parts, draft._replacements
    again._within, again._statement = draft._within, draft._statement
    again._revised, again._uploads, again._life = draft._revised, draft._uploads, draft._life
    return again


def edits_of(draft: Draft) -> Edits:
    """A draft's edits, for the rest of ecstore to read. They are not copied."""
    return Edits(
        draft._lines,
        draft._parts,
        draft._replacements,
        draft._within,
        draft._statement,
        draft._revised,
        draft._uploads,
        draft._life,
    )


def edits_under(draft: Draft, number: Callable[[str], str]) -> Edits:
    """The same, with each part under another number. Edits that come to name one line or part are joined."""
    again, life = Draft(), draft._life

    def line(key: LineKey) -> LineKey:
        parent, part, position = key
        return parent and number(parent), number(part), position

    for key, (quantity, cells) in draft._lines.items():
        parent, part, position = line(key)
        again.set_line(parent, part, quantity, cells, position=position)
    for part, data in draft._parts.items():
        if data.get(stored.DEFINITION):
            data = data | {stored.DEFINITION: respelt(data[stored.DEFINITION], number)}
        again._parts[number(part)] = _joined_cells(again._parts.get(number(part)), data)
    for old, new in draft._replacements.items():
        within = map(number, draft._within.get(old, ()))
        again.replace(number(old), number(new), within=within, use_up=old in life.used_up)
    for part, new in life.numbers.items():
        _set_once(again._own_life().numbers, number(part), new, f"the new number of {part}")
    for duplicate, kept in life.duplicates.items():
        if number(duplicate) == number(kept):
            raise InputError(f"{duplicate} and {kept} are one part already")
        again.unify(number(duplicate), number(kept))
    for (part, *source), status in life.sources.items():
        again._set_source(number(part), source[0], source[1], status)
    for (key, other), stands in life.substitutes.items():
        parent, part, position = line(key)
        again._set_substitute(parent or None, part, number(other), position, stands)
    again._revised, again._uploads = set(map(number, draft._revised)), draft._uploads
    if stated := draft._statement:
        again._statement = Statement(
            stated.bounded,
            {number(part): names for part, names in stated.assemblies.items()},
            set(map(number, stated.parts)),
            set(map(number, stated.definitions)),
            {line(key): number(part) for key, part in stated.successors.items() if key in draft._lines},
        )
    return edits_of(again)


def set_use_up(draft: Draft, parent: str, part: str, old: str, position: str | None) -> None:
    """A use-up without its replacement, as an export holds it."""
    draft._set_substitute(parent, part, old, position, USE_UP)


def mark_imported(draft: Draft, statement: Statement) -> None:
    """Make the draft an import's. Drafts may share a statement."""
    draft._statement = statement


@lru_cache(maxsize=4096)
def _bare(quantity: str | None) -> LineSetting:
    """Most lines of an import have only a quantity, of which there are few."""
    return quantity, None


def _set_once(given: dict[_K, _V], key: _K, value: _V, what: str) -> None:
    if given.setdefault(key, value) != value:
        raise InputError(f"{what} is given twice, as {given[key] or 'none'} and as {value or 'none'}")


def _joined(earlier: LineSetting, quantity: str | None, cells: dict[str, str] | None) -> LineSetting:
    earlier_quantity, earlier_cells = earlier
    if quantity is None:
        quantity = earlier_quantity
    elif earlier_quantity not in (None, quantity):
        if stored.REMOVED in (earlier_quantity, quantity):
            raise InputError("it is both set and removed")
        raise InputError(f"the quantity is given twice, as {earlier_quantity} and as {quantity}")
    return quantity, _joined_cells(earlier_cells, cells or {}) or None


def _joined_cells(earlier: dict[str, str] | None, cells: dict[str, str]) -> dict[str, str]:
    if not earlier:
        return cells
    for name in earlier.keys() & cells.keys():
        if earlier[name] != cells[name]:
            raise InputError(
                f"{stored.shown(name)} is given twice, as {earlier[name]!r} and as {cells[name]!r}"
            )
    return earlier | cells
