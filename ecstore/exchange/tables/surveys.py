"""What a spreadsheet shows that its library does not tell, or tells too late.

The library sets aside memory for a sheet's whole rectangle, so its size is measured first. It gives an error
cell as an empty one, which would turn a broken quantity into "as required". And it knows no formats, so it
loses indents, per cent signs and leading zeros.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from ecstore.exchange.tables import limits

UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its result

_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Za-z]+)([0-9]+)["'][^>]*(?<!/)>""")
_AN_ERROR = re.compile(rb"""t\s*=\s*["'](?:e["']|&)""")
_GROUPED = re.compile(rb"""outlineLevel\s*=\s*["'][1-9]""")
_NO_RESULT = re.compile(rb"f>(?!\s*<(?:\w+:)?v>[^<])")
_STYLE = re.compile(rb"""\ss\s*=\s*["']([0-9]+)""")
_PLACE = re.compile(r"([A-Za-z]+)([0-9]+)")
_PADDED = re.compile(r"0[0 -]*0")
_BUILT_IN = {9: "0%", 10: "0.00%"}


class Look(NamedTuple):
    """What a cell's format adds. `digits` has a 0 for each digit that is always shown."""

    percent: bool = False
    digits: str = ""
    indent: int = 0
    struck: bool = False

    @staticmethod
    def of(code: str, indent: int, struck: bool) -> "Look":
        bare = code.partition(";")[0]
        digits = re.sub(r'["\\]', "", bare)
        return Look(
            "%" in re.sub(r'"[^"]*"|\\.', "", bare),
            digits if _PADDED.fullmatch(digits) else "",
            indent,
            struck,
        )


@dataclass
class Survey:
    """One sheet's size, its errors and looks by (row from 1, column from 0), and its merges as in `Grid`."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    grouped: bool = False  # whether some rows are in an outline
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    looks: dict[tuple[int, int], Look] = field(default_factory=dict)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)


def survey_xlsx(package: ZipFile, file: str, sheet: str) -> Survey:
    """Most sheets need only a quick search. One with errors, formats or unnumbered cells is parsed."""
    book = ElementTree.fromstring(package.read("xl/workbook.xml"))
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(entry.get("Target", "") for entry in links if entry.get("Id") == link)
    member, looks, survey = "xl/" + target.lstrip("/").removeprefix("xl/"), _looks(package), Survey()
    plain, where = True, f"{file}, sheet {sheet!r}"
    for piece in _pieces(package, member):
        plain = plain and not (
            (looks and not looks.keys().isdisjoint(map(int, {b"0", *_STYLE.findall(piece)})))
            or _AN_ERROR.search(piece)
            or _GROUPED.search(piece)
            or ((b"/f>" in piece or b":f>" in piece) and _lacks_result(piece))
        )
        if cells := _FILLED.findall(piece):
            columns, rows = map(set, zip(*cells, strict=True))
            survey.rows, survey.filled = max(survey.rows, *map(int, rows)), survey.filled + len(cells)
            survey.columns = max(survey.columns, *(_column(letters.decode()) + 1 for letters in columns))
            limits.check_area(where, survey.rows, survey.columns)
    return survey if survey.filled and plain else _parsed(package, member, looks, where)


def _lacks_result(piece: bytes) -> bool:
    return any(
        b"/" in piece[piece.rfind(b"<", 0, it.start()) : it.start()] for it in _NO_RESULT.finditer(piece)
    )


def _looks(package: ZipFile) -> dict[int, Look]:
    """By the number of a style, where it shows anything."""
    if "xl/styles.xml" not in package.namelist():
        return {}
    styles = ElementTree.fromstring(package.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN | {int(it.get("numFmtId", 0)): it.get("formatCode", "") for it in own}
    fonts = enumerate(styles.iterfind("{*}fonts/{*}font"))
    struck = {
        at for at, font in fonts for it in font.iterfind("{*}strike") if it.get("val") not in ("0", "false")
    }
    looks = {}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        aligned = (
            it for it in style.iterfind("{*}alignment") if it.get("horizontal", "left") in ("left", "general")
        )
        looks[number] = Look.of(
            codes.get(int(style.get("numFmtId", 0)), ""),
            sum(int(it.get("indent", 0)) for it in aligned),
            int(style.get("fontId", 0)) in struck,
        )
    return {number: it for number, it in looks.items() if any(it)}


def _parsed(package: ZipFile, member: str, looks: dict[int, Look], where: str) -> Survey:
    survey, cell, inside = Survey(), dict[str, str](), dict[str, str]()
    row, column, opened = 0, -1, ""

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal row, column, cell, inside, opened
        opened = tag.rpartition(":")[2]
        if opened == "row":
            row, column = int(given.get("r", row + 1)), -1
            limits.check_area(where, survey.rows, survey.columns)
            survey.grouped |= given.get("outlineLevel", "0") != "0"
        elif opened == "c":
            place = _PLACE.fullmatch(given.get("r", ""))
            row, column = (int(place[2]), _column(place[1])) if place else (row, column + 1)
            cell, inside = given, {}
        else:
            inside.setdefault(opened, "")

    def text(data: str) -> None:
        if opened in inside:
            inside[opened] += data.strip()

    def end(tag: str) -> None:
        if tag.rpartition(":")[2] != "c" or not inside:
            return
        survey.rows, survey.columns = max(survey.rows, row), max(survey.columns, column + 1)
        survey.filled += 1
        if cell.get("t") == "e":
            survey.errors[row, column] = inside.get("v") or "#VALUE!"
        elif "f" in inside and not inside.get("v") and cell.get("t", "n") == "n":
            survey.errors[row, column] = UNCALCULATED
        elif look := looks.get(int(cell.get("s", 0))):
            survey.looks[row, column] = look

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = start, text, end
    with package.open(member) as content:
        parser.ParseFile(content)
    return survey


def survey_ods(package: ZipFile, file: str) -> dict[str, Survey]:
    """Every sheet, as the library loads them all at once. Refuses one that is too large."""
    surveys: dict[str, Survey] = {}
    survey, indents, defaults = Survey(), dict[str, int](), list[str]()
    top = bottom = left = column = 0
    style, kind, shown = "", "", ""

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal survey, top, bottom, left, column, style, kind, shown
        repeated = int(given.get("table:number-columns-repeated", 1))
        if tag == "style:style":
            style = given.get("style:name", "")
        elif tag == "style:paragraph-properties" and given.get("fo:text-align", "start") in ("start", "left"):
            indents[style] = _steps(given.get("fo:margin-left", ""))
        elif tag == "table:table":
            survey, bottom, defaults[:] = surveys.setdefault(given.get("table:name", ""), Survey()), 0, []
        elif tag == "table:table-column" and len(defaults) < limits.COLUMNS:
            defaults.extend([given.get("table:default-cell-style-name", "")] * min(repeated, limits.COLUMNS))
        elif tag == "table:table-row":
            limits.check_area(file, survey.rows, survey.columns)
            top, bottom, column = bottom + 1, bottom + int(given.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            left, column, kind, shown = column, column + repeated, given.get("office:value-type", ""), ""
            style = given.get("table:style-name") or "".join(defaults[left : left + 1])
            if not any(key.startswith("office:") for key in given):
                return
            survey.rows, survey.columns = bottom, max(survey.columns, column)
            survey.filled += (bottom - top + 1) * repeated
            kind = "error" if given.get("calcext:value-type") == "error" else kind
            down, across = (int(given.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                survey.merges.append((top, left, top + down - 1, left + across - 1))

    def text(data: str) -> None:
        nonlocal shown
        shown += data.strip() if kind and len(shown) < 100 else ""

    def end(tag: str) -> None:
        if tag != "table:table-cell" or not kind:
            return
        padded = kind == "float" and shown.startswith("0") and shown.isdecimal()
        look = Look(kind == "percentage", "0" * len(shown) * padded, indents.get(style, 0))
        if kind == "error" or any(look):
            limits.check_area(file, bottom, column)
            for place in ((row, at) for row in range(top, bottom + 1) for at in range(left, column)):
                survey.looks[place] = look
                survey.errors |= {place: "#VALUE!"} if kind == "error" else {}

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = start, text, end
    with package.open("content.xml") as content:
        parser.ParseFile(content)
    for name, sheet in surveys.items():
        limits.check_sheet(f"{file}, sheet {name!r}", sheet.rows, sheet.columns, sheet.filled)
    limits.check(file, sum(sheet.rows * sheet.columns for sheet in surveys.values()), limits.CELLS, "cells")
    return surveys


def _steps(margin: str) -> int:
    """An indent, of which one step is 10 points."""
    match = re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]+)?)(cm|mm|in|pt)", margin)
    return round(float(match[1]) * {"cm": 2.83, "mm": 0.283, "in": 7.2, "pt": 0.1}[match[2]]) if match else 0


def survey_xls(data: bytes) -> dict[str, Survey]:
    """Nothing, for a file that is too loosely written for this second reader."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception:  # it has no error class for these
        return {}
    codes = {key: it.format_str or "" for key, it in book.format_map.items()}
    looks = [
        Look.of(
            codes.get(it.format_key, ""),
            it.alignment.indent_level * (it.alignment.hor_align < 2),
            bool(book.font_list[it.font_index].struck_out),
        )
        for it in book.xf_list
    ]
    surveys = {sheet.name: Survey() for sheet in book.sheets()}
    for sheet in book.sheets():
        for place, cell in (
            ((at + 1, n), it) for at in range(sheet.nrows) for n, it in enumerate(sheet.row(at))
        ):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                surveys[sheet.name].errors[place] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            elif cell.value != "" and any(looks[cell.xf_index]):
                surveys[sheet.name].looks[place] = looks[cell.xf_index]
    return surveys


def _pieces(package: ZipFile, member: str) -> Iterator[bytes]:
    """A sheet's XML, a few whole rows at a time."""
    rest = b""
    with package.open(member) as content:
        while block := content.read(1 << 22):
            head, end, tail = block.rpartition(b"row>")
            if end:
                yield rest + head
                rest = b""
            rest += tail
    yield rest


def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
