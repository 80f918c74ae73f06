"""An include's words as the cells of a line, and back."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from ecstore.definitions.statements import CLAUSES, LINE_DATA, OPTIONAL, POSITION, SUBSET, Cells
from ecstore.definitions.words import bare, clauses, spaced
from ecstore.errors import InputError
from ecstore.values import exact, fields
from ecstore.values.definitions import name_of
from ecstore.values.fields import AS_REQUIRED, COMPONENT

CELLS = ("quantity", COMPONENT, POSITION, SUBSET, OPTIONAL, CLAUSES, *LINE_DATA)

_NUMERAL = re.compile(r"(0|[1-9][0-9]{0,29})(\.[0-9]{1,30})?")


def is_computed(quantity: str) -> bool:
    """Whether a quantity cell holds clauses, such as `quantity(2 * n);`, in place of a number."""
    return quantity.startswith("quantity")


def cells_of(some: Sequence[str]) -> Cells:
    """Of `[optional …] include PART [SUBSET] [at POSITION] [with … end include];`."""
    start = some.index("include")
    end = some.index("with", start + 2) if "with" in some[start + 2 :] else len(some) - 1
    part, between = name_of(some[start + 1]), some[start + 2 : end]
    cells = {COMPONENT: part}
    if start:  # its parameter keeps its name when another part takes the place
        name = [] if some[1] not in ("include", ":=") else [bare(part)]
        cells[OPTIONAL] = spaced([*name, *some[1:start]])
    if between[-2:-1] == ["at"]:
        cells[POSITION], between = name_of(between[-1]), between[:-2]
    cells[SUBSET] = spaced(between)
    given = list(clauses(some[end + 1 : -3]))
    cells["quantity"] = _quantity([it for it in given if it[0] == "quantity"])
    rest: list[str] = []
    for clause in given:
        if clause[0] != "quantity":
            cells |= (data := {} if clause[0] in cells else _line_data(clause))
            rest += () if data else clause
    cells[CLAUSES] = spaced(rest)
    return {name: value for name, value in cells.items() if value}


def _plain(clause: Sequence[str]) -> str:
    """The one word in `name(word);`."""
    return clause[2] if len(clause) == 5 and (clause[1], *clause[3:]) == ("(", ")", ";") else ""


def _quantity(given: list[Sequence[str]]) -> str:
    word = _plain(given[0]) if len(given) == 1 else ""
    if word == AS_REQUIRED:
        return word
    if _NUMERAL.fullmatch(word) and Decimal(word):
        return exact.text(Decimal(word))
    return spaced([word for clause in given for word in clause]) or "1"


def _line_data(clause: Sequence[str]) -> Cells:
    with suppress(InputError):  # the compiler says what is wrong with it
        if clause[0] in LINE_DATA and (word := _plain(clause)):
            cells = fields.line_cells({clause[0]: name_of(word)})
            return cells if all(cells.values()) else {}
    return {}


def text_of(cells: Cells) -> str:
    """The inverse of `cells_of`, on one line."""
    inside = " ".join(_clauses(cells))
    pieces = (
        f"optional {cells[OPTIONAL]}" if OPTIONAL in cells else "",
        f"include {bare(cells[COMPONENT])}",
        cells.get(SUBSET, ""),
        f"at {bare(cells[POSITION])}" if POSITION in cells else "",
        inside and f"with {inside} end include",
    )
    return " ".join(filter(None, pieces)) + ";"


def _clauses(cells: Cells) -> Iterator[str]:
    if CLAUSES in cells:
        yield cells[CLAUSES]
    if (quantity := cells["quantity"]) != "1":
        yield quantity if is_computed(quantity) else f"quantity({quantity});"
    yield from (f"{name}({bare(cells[name])});" for name in LINE_DATA if name in cells)
