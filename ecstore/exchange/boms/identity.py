"""Which rows are one part, and what it is called.

A part number settles it. Otherwise one catalogue number is one part, and rows of one name are one part unless
something that describes the thing contradicts that. The name is made from the rows alone: the maker's number, else
the name, value or description with the footprint, and then whatever tells it from its namesakes.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from unicodedata import normalize

from ecstore.errors import InputError
from ecstore.exchange.boms.entries import Unnumbered
from ecstore.exchange.columns import cell_values, evidence, own_fields
from ecstore.exchange.columns.mapping import Columns
from ecstore.exchange.tables.doubts import Caution
from ecstore.exchange.tables.header_words import listed, places
from ecstore.exchange.tables.table import Row, Table, row_list
from ecstore.values import fields
from ecstore.values.sources import NO_VALUE
from ecstore.wording import setting, some

_WITH_FOOTPRINT = ("name", "value", "device", "description")
_KIND = re.compile(r"[RCL](?=[0-9])")  # 10u on C1 is not 10u on L1
_CODE = re.compile(r"[^\sa-z\u0080-\uffff]+|\S*[0-9]\S*")
_CATALOGUE_NUMBER = re.compile(r"(?=.*[0-9])(?!.*(://|\b[23][dD]\b|\b[a-z]{4,} | [a-z]{4,}\b)).{4,}")
_RATING = re.compile(r"([0-9]{0,20}[.,]?[0-9]{1,20}) ?([pnuµμmkKMR]?)([0-9]{0,20}) ?(?:[fFhHΩΩR]|[oO]hms?)?")
_MEGA = re.compile(r"(?<=[0-9])M(?![Mm0-9])")
_SPOILT = re.compile(
    r"[0-9][.,][0-9]+E\+[0-9]{2}|[0-9]{1,2}-(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
)
_POWERS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6}
_NO_NUMBER = NO_VALUE | {"new", "cots", "tba", "custom", '"', "〃"}
_TOLD = 5  # doubts of one kind


def part_names(table: Table, columns: Columns, notes: list[str]) -> tuple[list[str], dict[str, Unnumbered]]:
    """Each row's part, and what is known of those that have no number. Empty for a row with nothing to name it by."""
    place = columns.index.get("component", columns.index.get("part"))
    names = [""] * len(table.rows) if place is None else _numbers(table, place, notes)
    if table.own:
        return names, {}
    distinct = set(names)
    blanks = (
        {it for it in distinct if it.casefold() in _NO_NUMBER}
        if columns.naming or not columns.numbered
        else set()
    )
    loose = set() if columns.numbered or "component" not in columns.index else _loose(table, columns, names)
    _doubt_numbers(table, columns, names, blanks | loose, notes)
    if not (blanks or loose):
        return names, {}
    parts = _Parts(table, columns, notes)
    for at, name in enumerate(names):
        if name in blanks or name in loose:
            names[at] = ""
            parts.add(at, "" if name in blanks else name)
    return names, parts.name(names)


def _numbers(table: Table, place: int, notes: list[str]) -> list[str]:
    """A name that is wrapped inside its cell is the one that another row has unwrapped."""
    cells = set(table.column(place))
    whole: dict[str, str] = {}
    if not all(map(str.isprintable, cells)):
        for cell in sorted(cells, key=lambda it: (not it.isprintable(), it)):
            whole.setdefault("".join(cell.split()), cell if cell.isprintable() else " ".join(cell.split()))
    names = cell_values.read_column(
        table,
        place,
        lambda cell: cell and fields.name(cell if cell.isprintable() else whole["".join(cell.split())]),
    )
    if not table.own and (spoilt := (cells & table.date_cells) | set(filter(_SPOILT.fullmatch, cells))):
        rows = row_list([number for number, name in zip(table.numbers, names, strict=True) if name in spoilt])
        notes.append(
            Caution(
                f"{rows}: a spreadsheet may have made a date or a figure of this part number: "
                f"{some(sorted(spoilt), 3)}"
            )
        )
    return names


def _loose(table: Table, columns: Columns, names: list[str]) -> set[str]:
    """Under a header such as `Item`, words are a name and no number. Nor is a code that has several values."""
    loose = {it for it in set(names) if it and not _CODE.fullmatch(it)}
    return loose | _contradicted(table, names, columns.naming.get("value"))


def _contradicted(table: Table, names: list[str], place: int | None) -> set[str]:
    if place is None:
        return set()
    first: dict[str, str] = {}
    pairs = ((name, _key(_filled(cell))) for name, cell in set(zip(names, table.column(place), strict=True)))
    return {name for name, key in pairs if name and key and first.setdefault(name, key) != key}


def _doubt_numbers(
    table: Table, columns: Columns, names: list[str], others: set[str], notes: list[str]
) -> None:
    for place in (
        columns.naming[it]
        for it in ("value", "footprint")
        if it in columns.naming and "component" in columns.index
    ):
        if found := _contradicted(table, names, place) - others:
            rows = row_list(
                [number for number, name in zip(table.numbers, names, strict=True) if name in found]
            )
            notes.append(
                Caution(
                    f"{rows}: {some(sorted(found), 3)} is one part by its number, "
                    f"though {table.label(place)} differs; "
                    f"give {setting('map', 'component=')} if those are no part numbers"
                )
            )


class _Parts:
    """The rows without a part number. A part is a list of their indexes."""

    def __init__(self, table: Table, columns: Columns, notes: list[str]) -> None:
        self._table, self._columns, self._notes = table, columns, notes
        self._named: dict[int, tuple[str, tuple[int, ...]]] = {}  # with the columns that gave the name
        self._designators = columns.index.get("designators")
        sure = [at for at in columns.naming.values() if at not in columns.guessed]
        telling = [at for name, at in columns.index.items() if own_fields.tells_apart(name)]
        numbers = [
            at
            for at in columns.catalogue
            if evidence.mostly(list(filter(None, table.sample(at))), _CATALOGUE_NUMBER.fullmatch, 0.5)
        ]
        self._catalogue = numbers
        unheaded = range(table.width) if table.header is None and columns.naming else ()
        telling += (
            at
            for at in unheaded
            if evidence.words(list(filter(None, table.sample(at)))) and self._is_beside(at)
        )
        self._describing = list(dict.fromkeys([*sure, *telling, *columns.naming.values(), *numbers]))
        self._doubts: defaultdict[str, list[str]] = defaultdict(list)

    def _is_beside(self, place: int) -> bool:
        """Without a header, the words next to a name describe it."""
        return place - 1 in self._columns.naming.values()

    def add(self, at: int, name: str) -> None:
        try:
            self._named[at] = (name, ()) if name else _name(self._table.rows[at], self._columns.naming)
        except InputError as error:
            raise InputError(f"{self._table.file}, row {self._table.numbers[at]}: {error}") from None
        if not self._named[at][0]:
            del self._named[at]
            for place in [it for it in self._describing if self._cell(at, it)][:1]:
                self._named[at] = _fitted(self._cell(at, place)), ()
                self._doubts["nameless"].append(
                    f"{self._rows([at])}: nothing but {self._table.label(place)} names the part"
                )

    def name(self, names: list[str]) -> dict[str, Unnumbered]:
        """Fills their names in."""
        namesakes, by_source = defaultdict(list), defaultdict[tuple[int, ...], list[int]](list)
        for part in self._by_catalogue():
            base, sources = self._named[part[0]]
            namesakes[_key(base)].append(part)
            by_source[sources] += part
        for sources, indexes in by_source.items():
            if sources:
                labels = " and ".join(map(self._table.label, sources))
                self._notes.append(f"{self._rows(indexes)}: no part number, so named by {labels}")
        found = {}
        for parts in namesakes.values():
            base, sources = self._named[parts[0][0]]
            for name, indexes in self._told_apart(base, parts):
                for at in indexes:
                    names[at] = name
                self._doubt_joined(name, indexes)
                if sources != (self._columns.naming.get("mpn"),):
                    found[name] = self._known(base, indexes)
        self._doubt_parted(names)
        for doubts in self._doubts.values():
            more = [f"and {len(doubts) - _TOLD:,} more like that"] * (len(doubts) > _TOLD)
            self._notes += map(Caution, [*doubts[:_TOLD], *more])
        return found

    def _by_catalogue(self) -> list[list[int]]:
        """Each starts with its best-named row."""
        parts = {at: [at] for at in self._named}
        for place in self._catalogue:
            holders: dict[str, int] = {}
            for at in self._named:
                number = self._cell(at, place)
                if not _CATALOGUE_NUMBER.fullmatch(number) or (
                    rating(number) is not None and len(number) < 5
                ):
                    continue
                one, other = parts[first := holders.setdefault(number.casefold(), at)], parts[at]
                if one is other:
                    continue
                shared = f"{self._rows([first, at])} have the same {self._table.label(place)}, {number}"
                if self._contradict(first, at):
                    self._doubts["apart"].append(
                        f"{shared}, but describe different things, so they are two parts"
                    )
                    continue
                if not self._are_placed(first, at) and _key(self._named[first][0]) != _key(
                    self._named[at][0]
                ):
                    self._doubts["joined"].append(
                        f"{shared}, so they are one part, though their names differ"
                    )
                one += other
                parts.update(dict.fromkeys(other, one))
        rank = [(), *((at,) for at in self._columns.naming.values())]
        distinct = {id(it): it for it in parts.values()}.values()
        return [
            sorted(it, key=lambda at: (rank.index(self._named[at][1][:1]), at)) if it[1:] else it
            for it in distinct
        ]

    def _contradict(self, one: int, other: int) -> bool:
        """Despite a catalogue number, which may have been copied, or be that of an assortment."""
        naming = self._columns.naming
        value, footprint, mpn = (
            [self._cell(at, naming.get(role)) for at in (one, other)]
            for role in ("value", "footprint", "mpn")
        )
        ratings = set(map(rating, value))
        if (None not in ratings and len(ratings) > 1) or _differ(mpn):
            return True
        if self._are_placed(one, other):  # a value may then only say what the part is for
            return _differ(footprint) and len(ratings) > 1
        sizes = [" ".join(re.findall("[0-9]+", self._named[at][0])) for at in (one, other)]
        return _differ(sizes)

    def _are_placed(self, *indexes: int) -> bool:
        return all(self._cell(at, self._designators) for at in indexes)

    def _told_apart(self, base: str, parts: list[list[int]]) -> list[tuple[str, list[int]]]:
        """Namesakes that describe different things have what differs added to their name."""
        groups = [(base, parts)]
        by_number = self._named[parts[0][0]][1] == (self._columns.naming.get("mpn"),)
        by_number = by_number and any(map(str.isdecimal, base))  # `any make` is no number
        telling = (
            [self._columns.naming.get(it) for it in ("footprint", "value")] if by_number else self._describing
        )
        for place in [*(it for it in telling if it is not None), None] if len(parts) > 1 else ():
            split = []
            for name, group in groups:
                kinds = defaultdict(list)
                for part in group:
                    cells = map(self._kind, part) if place is None else (self._cell(at, place) for at in part)
                    cell = next(filter(None, cells), "")
                    kinds[_key(cell)].append((cell, part))
                if len(kinds.keys() - {""}) < 2 or self._are_of_other_sellers(place, group):
                    split.append((name, group))
                    continue
                what = "the kind of designator" if place is None else self._table.label(place)
                rows = self._rows([at for part in group for at in part])
                note = f"{rows}: several parts are called {name}, so {what} is added"
                is_prose = place is not None and place == self._columns.naming.get("description")
                self._notes.append(
                    Caution(f"{note}; they are one if that only says where it goes") if is_prose else note
                )
                for same in kinds.values():
                    cell = min(it for it, _ in same)
                    split.append((_fitted(f"{name} ({cell})") if cell else name, [part for _, part in same]))
            groups = split
        return [(name, sorted(at for part in group for at in part)) for name, group in groups]

    def _are_of_other_sellers(self, place: int | None, parts: list[list[int]]) -> bool:
        """Two shops have different numbers for one thing."""
        if place not in self._catalogue or not self._table.header or listed(self._table.header[place or 0]):
            return False
        sellers = places(self._table.header, ("maker",))
        return any(len({self._cell(part[0], at) for part in parts}) == len(parts) for at in sellers)

    def _known(self, base: str, indexes: list[int]) -> Unnumbered:
        cells = {self._cell(at, place) for at in indexes for place in self._describing} | set(
            map(self._kind, indexes)
        )
        aliases = {base, *(self._named[at][0] for at in indexes)}
        return Unnumbered(base, aliases, cells - {""})

    def _doubt_joined(self, name: str, indexes: list[int]) -> None:
        """Rows of one name may still differ in a price, a link or a column that means nothing here."""
        if len(indexes) < 2 or any(all(self._cell(at, place) for at in indexes) for place in self._catalogue):
            return
        index = self._columns.index
        for field in ("cost", *self._columns.custom) if self._designators is None else ("cost",):
            cells = [self._cell(at, index.get(field)) for at in indexes]
            if (
                _differ(cells)
                and (field == "cost" or not evidence.numbers(cells))
                and not (own_fields.worked_out(field) or own_fields.groups_rows(field))
            ):
                label = self._table.label(index[field])
                self._doubts["alike"].append(
                    f"{self._rows(indexes)} are one part, {name}, though {label} differs"
                )
                return

    def _doubt_parted(self, names: list[str]) -> None:
        """`Nut M5` and `M5 nut`, or 0.1uF and 100nF, may be one part."""
        alike: defaultdict[object, dict[str, int]] = defaultdict(dict)
        value, footprint = (self._columns.naming.get(it) for it in ("value", "footprint"))
        for at in (it for it in self._named if not any(self._cell(it, place) for place in self._catalogue)):
            if (size := rating(self._cell(at, value))) is not None:
                alike[size, self._cell(at, footprint).casefold(), self._kind(at)].setdefault(names[at], at)
            else:
                alike[
                    tuple(sorted(re.findall(r"[^\W_]+(?:[.,/][0-9]+)?|\+", names[at].casefold())))
                ].setdefault(names[at], at)
        for same in (it for it in alike.values() if len(it) > 1):
            self._doubts["parted"].append(
                f"{self._rows(same.values())} are different parts, but may be one: {some(same, 3)}"
            )

    def _cell(self, at: int, place: int | None) -> str:
        return "" if place is None else _filled(self._table.rows[at][place])

    def _kind(self, at: int) -> str:
        match = _KIND.match(self._cell(at, self._designators))
        return match[0] if match else ""

    def _rows(self, indexes: Iterable[int]) -> str:
        return row_list(sorted(self._table.numbers[at] for at in indexes))


def rating(value: str) -> float | None:
    """Of a resistor, capacitor or inductor: `4k7`, `0.1uF`."""
    if not (match := _RATING.fullmatch(value)):
        return None
    digits = match[1].replace(",", ".") + (
        f".{match[3]}" if match[3] and match[2] and match[1].isdecimal() else ""
    )
    return float(f"{digits}e{_POWERS.get(match[2], 0)}")


def _key(text: str) -> str:
    """Without case, except that 1M is not 1m."""
    return _MEGA.sub("\0", text).casefold()


def _differ(cells: Iterable[str]) -> bool:
    return len({_key(it) for it in cells if it}) > 1


def _filled(cell: str) -> str:
    return "" if cell.casefold() in NO_VALUE else normalize("NFC", " ".join(cell.split()))


def _name(row: Row, naming: dict[str, int]) -> tuple[str, tuple[int, ...]]:
    footprint = _filled(row[naming["footprint"]]) if "footprint" in naming else ""
    for role, place in naming.items():
        if role != "footprint" and (name := _filled(row[place])):
            if role in _WITH_FOOTPRINT and footprint not in ("", name):
                return _fitted(f"{name} {footprint}"), (place, naming["footprint"])
            return _fitted(name), (place,)
    return (_fitted(footprint), (naming["footprint"],)) if footprint else ("", ())


def _fitted(name: str) -> str:
    return fields.name(name[: fields.LONGEST_NAME])
