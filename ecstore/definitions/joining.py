"""Putting an item's statements together as its text. Each reads as it was written, as far as that is still true."""

from collections.abc import Iterable, Iterator

from ecstore.definitions import includes
from ecstore.definitions.statements import CLOSING, FRAMES, LEAD, TRAIL, WRITTEN, Cells, Statement
from ecstore.definitions.words import TOKEN, bare, comments, words
from ecstore.values.definitions import quoted
from ecstore.values.fields import COMPONENT

_CLOSED = (*FRAMES, "if", "case", "choose")


def joined(item: str, declarations: Iterable[Statement]) -> str:
    """The inverse of `split`."""
    pieces = [""]
    for piece in filter(None, (piece for it in declarations for piece in _pieces(item, it))):
        # Statements from different changes may be neighbours that no author has seen together.
        last_line = pieces[-1].rpartition("\n")[2]
        if "--" in last_line and comments(last_line) and not piece.startswith("\n"):
            piece = "\n" + piece
        elif last_line[-1:].isalnum() and piece[0].isalnum():
            piece = " " + piece
        pieces.append(piece)
    return "".join(pieces).strip()


def _pieces(item: str, statement: Statement) -> Iterator[str]:
    kind, cells = statement.kind, statement.cells
    written = cells.get(WRITTEN, "")
    is_short = kind == "component" and written.endswith(";") and not statement.children
    if kind not in FRAMES:
        written = _include(cells) if kind == "include" else _true_to(written, statement.text)
    elif not (is_short or written.endswith("is")):
        written = f"{kind} {quoted(item)} is"
    yield cells.get(LEAD, "") + written + cells.get(TRAIL, "")
    for child in statement.children:
        yield from _pieces(item, child)
    if kind in _CLOSED and not is_short:
        yield cells.get(CLOSING) or f"\nend {kind};"


def _true_to(written: str, text: str) -> str:
    return written if written and words(written) == words(text) else _after_comments(written, text)


def _after_comments(written: str, text: str) -> str:
    return "".join(f"{comment}\n" for comment in comments(written)) + text


def _include(cells: Cells) -> str:
    if written := cells.get(WRITTEN, ""):
        wanted = {name: cells[name] for name in includes.CELLS if name in cells}
        if (was := includes.cells_of(words(written))) == wanted:
            return written
        if includes.cells_of(words(patched := _patched(written, was, wanted))) == wanted:
            return patched
    return _after_comments(written, includes.text_of(cells))


def _patched(written: str, was: Cells, wanted: Cells) -> str:
    """With the part and the number that other changes have given it."""
    found = [it for it in TOKEN.finditer(written) if not it[0].startswith("--")]
    some = [it[0] for it in found]
    patches = {}
    if was[COMPONENT] != wanted[COMPONENT]:
        patches[some.index("include") + 1] = bare(wanted[COMPONENT])
    quantities = {was["quantity"], wanted["quantity"]}
    if len(quantities) > 1 and "quantity" in some and not any(map(includes.is_computed, quantities)):
        patches[some.index("quantity") + 2] = wanted["quantity"]
    for at, word in sorted(patches.items(), reverse=True):
        written = written[: found[at].start()] + word + written[found[at].end() :]
    return written
