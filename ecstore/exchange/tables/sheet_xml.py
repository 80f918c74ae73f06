"""What an XLSX or ODS file says that the spreadsheet library does not tell, or tells too late.

The library sets aside memory for a sheet's whole rectangle, so its size is measured first. It also gives
an error cell as an empty one, which would turn a broken quantity into "as required".
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from ecstore.exchange.tables import limits

UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its result

_FILLED = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)??r=["']([A-Za-z]+)([0-9]+)["'][^>]*(?<!/)>""")
_ERROR = re.compile(rb'<c r="([A-Z]+)([0-9]+)"[^>]* t="e"[^>]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]*)')
_NO_RESULT = re.compile(rb'<c r="([A-Z]+)([0-9]+)"(?: s="\d+")?><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


@dataclass
class Survey:
    """One sheet's size, its error cells by (row from 1, column from 0), and its merges as in `Grid`."""

    rows: int = 0
    columns: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    merges: list[tuple[int, int, int, int]] = field(default_factory=list)


def survey_xlsx(package: ZipFile, sheet: str) -> Survey:
    book = ElementTree.fromstring(package.read("xl/workbook.xml"))
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(entry.get("Target", "") for entry in links if entry.get("Id") == link)
    survey = Survey()
    for piece in _pieces(package, "xl/" + target.lstrip("/").removeprefix("xl/")):
        if cells := _FILLED.findall(piece):
            columns, rows = map(set, zip(*cells, strict=True))
            survey.rows = max(survey.rows, *map(int, rows))
            survey.columns = max(survey.columns, *(_column(letters) + 1 for letters in columns))
        if b't="e"' in piece:
            for letters, row, error in _ERROR.findall(piece):
                survey.errors[int(row), _column(letters)] = error.decode()
        if b"</f>" in piece:
            for letters, row in _NO_RESULT.findall(piece):
                survey.errors[int(row), _column(letters)] = UNCALCULATED
    return survey


def survey_ods(package: ZipFile, file: str) -> dict[str, Survey]:
    """Every sheet, as the library loads them all at once. Refuses one that is too large."""
    surveys: dict[str, Survey] = {}
    survey = Survey()
    top = bottom = column = 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal survey, top, bottom, column
        if tag == "table:table":
            survey, bottom = surveys.setdefault(given.get("table:name", ""), Survey()), 0
        elif tag == "table:table-row":
            top, bottom, column = bottom + 1, bottom + int(given.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            left, column = column, column + int(given.get("table:number-columns-repeated", 1))
            if not any(key.startswith("office:") for key in given):
                return
            survey.rows, survey.columns = bottom, max(survey.columns, column)
            if given.get("calcext:value-type") == "error":
                survey.errors[top, left] = "#VALUE!"
            down, across = (int(given.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                survey.merges.append((top, left, top + down - 1, left + across - 1))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with package.open("content.xml") as content:
        parser.ParseFile(content)
    for name, sheet in surveys.items():
        limits.check_area(f"{file}, sheet {name!r}", sheet.rows, sheet.columns)
    limits.check(file, sum(sheet.rows * sheet.columns for sheet in surveys.values()), limits.CELLS, "cells")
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


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number - 1
