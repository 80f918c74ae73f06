"""From Markdown to the cells of its tables, as a page shows them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ecstore.errors import InputError
from ecstore.exchange.tables.grid import Grid
from ecstore.exchange.tables.table import Row

if TYPE_CHECKING:
    from markdown_it.token import Token

_UNDER_A_HEADER = re.compile(r"^(?=[^|\n]*\|)[ \t|:]*-[ \t|:-]*\r?$", re.MULTILINE)
_LINK = re.compile(r"\]\(|href=")
_BULLET = re.compile(r"^ {0,3}[-*+] +\S", re.MULTILINE)
_COUNTED = (
    re.compile(r"[(\[]?[x×]?(?P<count>[0-9]{1,5}) ?(?:[x×]|pcs?\.?)?[)\]]?:?(?: -)? (?P<name>.+)", re.I),
    re.compile(
        r"(?P<name>.+?)[ ,:-]{0,80} \(?(?=[x×(]|[0-9]+ ?[x×])[x×]? ?(?P<count>[0-9]{1,5}) ?[x×]?\)?", re.I
    ),
)


def read_grid(file: str, content: str) -> Grid | None:
    """None unless it has a table or is a list of bullets. Rows are numbered as its lines are."""
    is_list = len(_BULLET.findall(content[:100_000])) * 2 > content[:100_000].strip().count("\n")
    is_list = is_list or (
        file.lower().endswith(".md") and "|" not in content and bool(_BULLET.search(content))
    )
    if not (is_list or ("|" in content and _UNDER_A_HEADER.search(content))):
        return None
    from markdown_it import MarkdownIt

    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(content)
    grid, bullets, depths = Grid([], []), list[tuple[int, str]](), dict[int, int]()
    for kind, number, cells in _blocks(tokens):
        shown = tuple(map(_shown, cells))
        if not any(shown):
            continue
        if kind == "item":
            bullets.append((number, shown[0]))
            depths[number] = cells[0].level
        if kind in ("item", "paragraph"):
            grid.left_out.setdefault("text outside the tables", []).append(number)
        elif kind == "td" and _is_struck(cells):
            grid.left_out.setdefault("struck through", []).append(number)
        else:
            grid.rows.append(shown)
            grid.numbers.append(number)
            grid.headers.update([number] if kind == "th" else ())
            is_bold = sum(map(bool, shown)) == 1 and any(
                it.content.startswith(("**", "__", "<b>")) for it in cells
            )
            grid.banners.update([number] if kind == "heading" or is_bold else ())
            linked = zip(shown, cells, strict=True)
            grid.links |= {
                (number, text): it.content for text, it in linked if text and _LINK.search(it.content)
            }
    if grid.headers:
        return grid
    return replace(_of_bullets(file, bullets), depths={1: depths}) if is_list else None


def _blocks(tokens: "list[Token]") -> "Iterator[tuple[str, int, list[Token]]]":
    cells: list[Token] = []
    kind, number = "", 0
    for at, token in enumerate(tokens):
        if token.type == "tr_open":
            cells, number = [], (token.map or [0])[0] + 1
        elif token.type == "tr_close":
            yield kind, number, cells
        elif token.type == "inline":
            kind = tokens[at - 1].type.removesuffix("_open")
            if kind in ("th", "td"):
                cells.append(token)
            else:
                in_list = tokens[at - 2].type == "list_item_open"
                yield "item" if in_list else kind, (token.map or [0])[0] + 1, [token]


def _shown(cell: "Token") -> str:
    """Without what is struck through. Runs of blanks stay, as names in stores have them."""
    pieces, struck = [], 0
    for it in cell.children or ():
        struck += it.nesting if it.tag == "s" else 0
        if it.type in ("text", "code_inline") and not struck:
            pieces.append(it.content)
        elif it.type.endswith("break") or it.content.lower().startswith(("<br", "</br")):
            pieces.append("\n")
    return re.sub(r"\s*\n\s*", " ", "".join(pieces).replace("\u00a0", " ")).strip()


def _is_struck(cells: "list[Token]") -> bool:
    return any("~~" in it.content and not _shown(it) for it in cells[:2])


def _of_bullets(file: str, bullets: list[tuple[int, str]]) -> Grid:
    """`2 x Hinge`, or `Hinge x2`."""
    for form in _COUNTED:
        found = [form.fullmatch(text) for _, text in bullets]
        if sum(map(bool, found)) * 2 > len(bullets):
            pairs = zip(found, bullets, strict=True)
            rows: list[Row] = [(it["count"], it["name"]) if it else ("", text) for it, (_, text) in pairs]
            numbers = [number for number, _ in bullets]
            return Grid([("Quantity", "Name"), *rows], [numbers[0] - 1, *numbers], headers={numbers[0] - 1})
    raise InputError(
        f"{file} has no table, and its list gives no quantities; write each item like `- 2 x Hinge`, or make it a table"
    )
