"""What a 150% BOM can hold of a definition: its head as text, and each include as a row."""

from collections.abc import Iterator

from ecstore.definitions.includes import is_computed
from ecstore.definitions.joining import joined
from ecstore.definitions.lines import Included
from ecstore.definitions.splitting import split
from ecstore.definitions.statements import CLAUSES, LEAD, OPTIONAL, SUBSET, TEXT, Statement, walked
from ecstore.definitions.words import spaced, words

LEFT_OUT = "-- this sheet leaves out"  # opens a `head` cell that says why the sheet cannot be read back


def head_text(item: str, text: str) -> str:
    """A definition without its body. The parameters of `choose` and `optional` become attributes."""
    declarations = split(text)
    asked = [Statement("attribute", {TEXT: it, LEAD: " "}) for it in _asked(declarations)]
    heads = [it for it in declarations if it.kind != "body"] or [Statement("component", {})] * bool(asked)
    for head in heads:
        head.children[:0] = asked
    return joined(item, heads)


def _asked(declarations: list[Statement]) -> Iterator[str]:
    for it in walked(declarations):
        if OPTIONAL in it.cells:
            name, *default = words(it.cells[OPTIONAL])
            yield spaced([name, "(", "yes", "|", "no", ")", *default, ";"])
        elif it.kind == "choose":
            _, name, *default, _ = words(it.text)
            values = [word for child in it.children for word in ("|", *words(child.text)[1:-1])][1:]
            yield spaced([name, "(", *values, ")", *default, ";"])


def beyond_a_sheet(text: str) -> list[str]:
    """The statements of a body that no row can hold."""
    return [
        it.text or f"optional {it.cells[OPTIONAL]}"
        for it in walked(split(text))
        if it.kind in ("constrain", "unconstrain", "display")
        or (it.blocks and (it.kind == "choose" or OPTIONAL in it.cells))
    ]


def clauses_of(line: Included) -> str:
    """An include's `with` cell: its subset as `subset NAME;`, its clauses, and any that compute its quantity."""
    pieces = (
        f"subset {line.fields[SUBSET]};" if SUBSET in line.fields else "",
        line.fields.get(CLAUSES, ""),
        line.quantity if is_computed(line.quantity) else "",
    )
    return " ".join(filter(None, pieces))
