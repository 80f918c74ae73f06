"""Which column plays which role, by its header and by its values."""

import re
from collections.abc import Callable, Collection
from functools import partial

from ecstore.errors import InputError
from ecstore.exchange.columns import evidence
from ecstore.exchange.tables import header_words, written_numbers
from ecstore.exchange.tables.header_words import NAMING, NUMBERING, fold, of_line
from ecstore.exchange.tables.table import SAMPLE, Table
from ecstore.values import fields
from ecstore.wording import setting

_DECISIVE = ("component", "parent", "quantity", "level", "effective", "end", "due", "period")
_PRODUCT = 3  # the rank of `Product` among the names of a thing
_CODE = 2  # and that of `ID`
_PARENT_NAME = 2  # the rank of `Parent name`
_NAME = re.compile(r"(plain|common|short|full|display|english|generic|material)[ _]?(name|description)", re.I)
_KEY = re.compile(r"(^|[ _])(id|no\.?|number|code|sku|item|bom)$", re.I)
_NO_PARENT = re.compile(
    "supplier|vendor|step|line|op|categ|group|type|class|plant|site|sheet|page|rev|order", re.I
)
_BY_NAME = ("change", "reason", "author", "due", "period", "branch", "serial", "scrap", "note")


class Casting:
    """Casts the free columns of a table. `index` starts with the user's choices and ends with all."""

    def __init__(
        self, table: Table, index: dict[str, int], barred: set[str], free: list[int], wanted: Collection[str]
    ) -> None:
        self.table, self.index, self.barred, self.wanted = table, index, barred, wanted
        self.header = table.header or ()
        self.roles = {
            place: {
                role: rank for role, rank in header_words.roles(self.header[place]).items() if role in wanted
            }
            for place in free
        }
        self.cells = {place: self._filled(place) for place in {*free, *index.values()}}
        self.size = min(len(table.rows), SAMPLE)
        self.naming: dict[str, int] = {}
        self.notes: list[str] = []
        self.extended = False
        self.owner: dict[str, int] = {}
        self.aside: set[int] = set()

    def run(self) -> None:
        self._owners()
        self._database_ids()
        self._quantity()
        self._structure()
        self._designators()
        self._row_numbers()
        self._part_number()
        self._parent()
        self._cost()
        self._cast("unit", test=lambda place: not evidence.numbers(self.cells[place]))
        for role in ("effective", "end"):
            self._cast(role, test=partial(self._is_dated, role=role))
        self._naming()
        for role in (*_BY_NAME, *(name for name in fields.PART_FIELDS if name not in ("cost", "unit"))):
            self._cast(role)
        if "description" in self.index:
            self.naming["description"] = self.index["description"]
        elif "component" in self.index and self.naming.get("name") in self._having("name"):
            self._cast("description", "name", lambda place: place == self.naming["name"])
        self.naming = {role: self.naming[role] for role in NAMING if role in self.naming}

    def _owners(self) -> None:
        """Where the columns of a line say that they are, the others describe the BOM and its product."""
        lines = {place for place, cell in enumerate(self.header) if of_line(cell)}
        known = {role for place in lines for role in header_words.roles(self.header[place])}
        if "quantity" not in known or "parent" not in self.wanted:
            return
        if "component" not in known:
            self._cast("component", "member")
            if "component" not in self.index:
                return
            lines.add(self.index["component"])
        self._cast("component", test=lambda place: place in lines and bool(self.cells[place]))
        parts = set(self.cells[self.index["component"]]) if "component" in self.index else set()
        others = {place: self.roles.pop(place) for place in list(self.roles) if place not in lines}
        self.aside = set(others)
        others = {at: found for at, found in others.items() if self.cells[at] and "(" not in self.header[at]}
        products = [
            place
            for place, found in others.items()
            if (found.keys() & {"parent", *NUMBERING} and found.get("thing") != _CODE)
            or fold(self.header[place]).startswith("product") > bool(found)
        ]
        if products and "parent" not in self.barred:
            best = min(products, key=lambda at: (parts.isdisjoint(self.cells[at]), not others[at]))
            self.index.setdefault("parent", best)
        for field, roles in (("batch", {"quantity", "batch"}), ("unit", {"unit"})):
            found = [place for place in others if others[place].keys() & roles]
            if found and field not in self.barred:
                self.owner[field] = found[0]

    def _database_ids(self) -> None:
        """Beside a column of internal part numbers, even an empty one, plain numbers are a database's keys."""
        ipns = [at for at in self._having("component", "parent") if fold(self.header[at]).endswith("ipn")]
        if not ipns or not self._having("name"):
            return
        keys = [
            place
            for place in self._having("parent", "assembly", "component", "member")
            if self.cells[place] and all(map(str.isdecimal, self.cells[place]))
            if fold(self.header[place]).endswith(("id", "assembly", "component"))
        ]
        names = [at for at in self._having("parent") if self.roles[at]["parent"] == _PARENT_NAME]
        several = any(len(set(self.cells[at])) > 1 for at in self._having("parent", "assembly") if at in keys)
        if several and not names and not self._having("level"):
            return
        for place in keys:
            self.roles[place] = {}
        if names:
            self.owner["name"] = names[0]

    def _quantity(self) -> None:
        def counts(place: int) -> bool:
            return evidence.numbers(self.cells[place]) and not evidence.prices(self.cells[place])

        def plainly(place: int) -> bool:
            return self.roles[place]["quantity"] < 3

        if not self._cast("quantity", test=counts) and not self._cast("quantity", test=plainly):
            self.extended = self._cast("quantity", "extended", counts)

    def _structure(self) -> None:
        for role in ("outline", "level", "row"):
            self._cast("outline", role, lambda place: evidence.outline(self.cells[place]))
        self._cast("level", test=lambda place: bool(self.cells[place]) or self.header[place] == "level")
        ours = "parent" in map(fold, self.header)
        self._cast(
            "position",
            "row",
            lambda place: (
                self.header[place] == "position" or (ours and fold(self.header[place]) == "position")
            ),
        )

    def _designators(self) -> None:
        electronic = bool(self._having("value", "footprint", "device"))

        def look(place: int) -> bool:
            cells = self.cells[place]
            return evidence.designators(cells) and (electronic or evidence.lists(cells))

        def references(place: int) -> bool:
            others = self._having("component", "member", "thing", "mpn") or "component" in self.index
            return look(place) or (bool(others) and evidence.designators(self.cells[place]))

        self._cast("designators", test=lambda place: bool(self.cells[place]))
        self._cast("designators", "reference", references)
        self._cast("designators", "thing", lambda place: self.roles[place]["thing"] == 0 and look(place))
        self._cast("designators", "row", lambda place: look(place) and evidence.lists(self.cells[place]))
        self._cast("designators")

    def _row_numbers(self) -> None:
        """`Item` and `Component` count the rows if their values do, and something else names the part."""
        numbered = "component" in self.index or any(self.cells[place] for place in self._having("component"))
        parents = {cell for place in self._having("parent") for cell in self.cells[place]}

        def counts(place: int) -> bool:
            cells, roles = self.cells[place], self.roles[place]
            if not roles.keys() & {"thing", "member"}:
                return evidence.mostly(cells, lambda cell: len(cell) <= 6 and cell[0].isdecimal())
            if numbered:
                return evidence.small_numbers(cells)
            names = self._having("thing", "member", "reference", "material", *NAMING)
            if not parents.isdisjoint(cells) or not any(
                self.cells[other] for other in names if other != place
            ):
                return False
            if "row" in roles:
                return evidence.row_numbers(cells)
            if "designators" in self.index and evidence.row_numbers(cells) and evidence.rising(cells):
                return True
            ours = self.header[place] in ("part", "component")
            return not ours and not parents and "quantity" in self.index and evidence.one_two_three(cells)

        counting = [place for place in self._having("row", "member", "thing") if counts(place)]
        if counting and "row" not in self.barred:
            self.index.setdefault("row", counting[0])
        for place in counting:
            if self.roles.pop(place).keys() & {"thing", "member"}:
                self.notes.append(f"column {self.table.label(place)} holds row numbers, not part numbers")

    def _part_number(self) -> None:
        def filled(place: int) -> bool:
            return bool(self.cells[place])

        def coded(place: int) -> bool:
            cells = self.cells[place]
            return (
                evidence.codes(cells) and len(cells) == self.size and not evidence.repeats(cells, self.size)
            )

        if self._having("value") and self._having("footprint"):  # there `Part` is a symbol, such as R or C
            for place in self._having("thing"):
                if fold(self.header[place]) == "part" and not evidence.codes(self.cells[place]):
                    self.roles[place] = {"device": 1}
        if self._cast("component", test=filled) or self._cast("component", "member", filled):
            return
        things = [place for place in self._having("thing", "reference") if filled(place)]
        if len(things) > 1 and any(map(coded, things)):  # of `Item` and `Code`, the one that holds codes
            self._cast("component", "thing", coded)
            self._cast("component", "reference", coded)
        self._cast("component", "thing", filled)
        self._cast(
            "component",
            "reference",
            lambda place: filled(place) and (coded(place) or not self._having(*NAMING)),
        )
        self._cast("component", "material", lambda place: coded(place) or not self._having(*NAMING))
        if not self.table.rows or not self._having(*NAMING):
            for role in ("component", "member", "thing"):
                self._cast("component", role)

    def _parent(self) -> None:
        names = (
            [self.index["component"]]
            if "component" in self.index
            else self._having("name", "description")[:1]
        )
        parts = {cell for place in names for cell in self.cells[place]}
        candidates = self._having("parent")
        if len(candidates) > 1:  # of `Parent ID` and `Parent name`, the one in the terms of the part's column
            self._cast("parent", test=lambda place: not parts.isdisjoint(self.cells[place]))
            if "component" not in self.index:
                self._cast("parent", test=lambda place: self.roles[place]["parent"] == _PARENT_NAME)
        self._cast("parent")
        if not names or self.index.keys() & {"level", "outline"} or "parent" not in self.wanted:
            return

        def assemblies(place: int) -> bool:
            flags = header_words.words("not_assemblies")
            return bool(self.cells[place]) and not evidence.mostly(
                self.cells[place], lambda cell: cell.lower() in flags
            )

        def products(place: int) -> bool:
            cells, named = self.cells[place], header_words.roles(self.header[names[0]])
            if not cells or place > names[0] or "quantity" not in self.index:
                return False
            if "material" in self.roles[place] and not (evidence.codes(cells) and evidence.codes([*parts])):
                return False
            if named.get("component") == 0:
                return True
            sure = "member" in named or self.roles[place].get("thing") == _PRODUCT
            sure = sure or fold(self.header[place]) in ("productcode", "productno")
            return sure and evidence.repeats(cells, self.size)

        self._cast("parent", "assembly", assemblies)
        if any(self._cast("parent", role, products) for role in ("component", "thing", "material")):
            self.notes.append(f"column {self.table.label(self.index['parent'])} is read as the parent")
        elif "quantity" in self.index and not self.index.keys() & {"parent", "designators"}:
            self._unknown_parent(names[0], parts)

    def _unknown_parent(self, part: int, parts: set[str]) -> None:
        """A first column such as `BOM ID`, whose values repeat, may be the parent."""
        cells = self.cells.get(0, [])
        if not part or self.roles.get(0) != {} or 0 in self.aside or "parent" in self.barred:
            return
        if len(set(cells)) < 2 or len(cells) < self.size or not evidence.repeats(cells, self.size):
            return
        named = header_words.roles(self.header[part])
        keyed = _KEY.search(self.header[0]) and not _NO_PARENT.search(self.header[0])
        member = "member" in named or named.get("component") == 0
        if keyed and (member or not parts.isdisjoint(cells)):
            self.index["parent"] = 0
            del self.roles[0]
            self.notes.append(f"column {self.table.label(0)} is read as the parent")
        elif keyed or len(set(zip(cells, self.table.sample(part), strict=False))) > len(parts):
            self.notes.append(
                f"all rows are of one assembly; if {self.table.label(0)} names theirs, "
                f"give {setting('map', 'parent=1')}"
            )

    def _cost(self) -> None:
        """A cost that is the quantity times another cost is the line's, not the part's."""
        candidates = self._having("cost")
        if len(candidates) > 1 and "quantity" in self.index:
            for place in candidates:
                if any(self._is_product(place, other) for other in candidates if other != place):
                    del self.roles[place]["cost"]
        self._cast("cost")

    def _is_product(self, total: int, each: int) -> bool:
        rows = (
            [written_numbers.read(row[place]) for place in (total, each, self.index["quantity"])]
            for row in self.table.rows[:50]
        )
        found = [[float(n.point or n.comma or 0) for n in row if n] for row in rows if all(row)]
        return any(a != b for a, b, _ in found) and all(abs(a - b * n) <= 0.01 * n for a, b, n in found)

    def _is_dated(self, place: int, role: str) -> bool:
        cells = self.cells[place]
        return (
            fold(self.header[place]) == role
            or evidence.dates(cells)
            or (role == "end" and not cells and "effective" in self.index)
        )

    def _naming(self) -> None:
        for role in NAMING:
            found = sorted(
                self._having(role), key=lambda place: (not self.cells[place], self.roles[place][role])
            )
            if found and role != "description":
                self.naming[role] = found[0]
        if "value" not in self.naming and "footprint" in self.naming:  # circuit tools' other words for it
            if comments := self._having("comment"):
                self.naming["value"] = comments[0]
                del self.roles[comments[0]]
            elif "name" in self.naming and "designators" in self.index:
                self.naming["value"] = self.naming.pop("name")
        if "name" not in self.naming and "value" not in self.naming:
            spare = self._having("member", "thing")
            for place in [place for place in spare if not evidence.numbers(self.cells[place])][:1]:
                self.naming["name"] = place
        if not self.naming and "description" not in self.index and not self._having("description"):
            self._last_name()

    def _last_name(self) -> None:
        """With nothing better, a column such as `Plain name` names the rows, or a first one with no header."""
        named = [
            place for place in self.roles if not self.roles[place] and _NAME.fullmatch(self.header[place])
        ]
        if len(named) == 1:
            self.naming["name"] = named[0]
        elif self.header[:1] == ("",) and "quantity" in self.index and "component" not in self.index:
            cells = self.table.sample(0)
            distinct = all(cells) and not evidence.repeats(cells, self.size)
            if distinct and not evidence.numbers(cells) and 0 not in self.index.values():
                self.naming["name"] = 0

    def _filled(self, place: int) -> list[str]:
        cells = list(filter(None, self.table.sample(place)))
        return cells or list(filter(None, self.table.column(place)))[:SAMPLE]

    def _having(self, *roles: str) -> list[int]:
        return [place for place, found in self.roles.items() if not found.keys().isdisjoint(roles)]

    def _cast(self, field: str, role: str = "", test: Callable[[int], bool] | None = None) -> bool:
        """Give a field the surest free column of a role that passes the test. False if none was given."""
        role = role or field
        if field in self.index or field in self.barred:
            return False
        passed = [place for place in self._having(role) if test is None or test(place)]
        if not passed:
            return False
        merit = {place: (not self.cells[place], self.roles[place][role]) for place in passed}
        first, *others = sorted(passed, key=merit.__getitem__)
        for other in others:
            if merit[other] == merit[first] and self.table.column(other) != self.table.column(first):
                self._tie(field, first, other)
        self.index[field] = first
        del self.roles[first]
        return True

    def _tie(self, field: str, first: int, other: int) -> None:
        twice = fold(self.header[first]) == fold(self.header[other]) == fold(field)
        if field in _DECISIVE or (twice and field in fields.NUMERIC_FIELDS):
            raise InputError(
                f"{self.table.file}: columns {first + 1} and {other + 1} are both {field!r} "
                f"({self.table.label(first)} and {self.table.label(other)}); "
                f"choose with {setting('map', f'{field}={first + 1}')} or {setting('map', f'{field}={other + 1}')}"
            )
        self.notes.append(
            f"{field} is column {first + 1}, {self.table.label(first)}; "
            f"{setting('map', f'{field}={other + 1}')} takes {self.table.label(other)} instead"
        )
