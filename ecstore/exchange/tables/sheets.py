"""From an XLSX, XLS or ODS file to the cells of its sheets, as text."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time
from decimal import Decimal
from typing import Any, BinaryIO
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ecstore.errors import InputError
from ecstore.exchange.tables import limits, surveys, written_numbers
from ecstore.exchange.tables.grid import Grid, Trimmed, is_own

_DAMAGE = (CalamineError, BadZipFile, ParseError, ExpatError, zlib.error, EOFError, OSError)
_ODDITIES = (KeyError, ValueError, StopIteration, RuntimeError, OverflowError)


class Workbook:
    """A spreadsheet file. Its kind is told by its content, never by its name."""

    def __init__(self, file: str, data: BinaryIO) -> None:
        """`data` must stay open while sheets are read."""
        self.file, self.kind = file, "XLS"
        self._surveys: dict[str, surveys.Survey] = {}
        with self._reading():
            data.seek(0)
            if data.read(2) == b"PK":
                self._open_package(data)
            else:
                data.seek(0)
                self._surveys = surveys.survey_xls(data.read())
            data.seek(0)
            self._book = CalamineWorkbook.from_filelike(data)
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def grid(self, name: str, rows: int | None = None) -> Grid:
        """The cells of one sheet, or of its first rows."""
        with self._reading():
            if self.kind == "XLSX" and name not in self._surveys:
                self._surveys[name] = surveys.survey_xlsx(self._package, self.file, name)
            survey = self._surveys.get(name, surveys.Survey())
            limits.check_sheet(f"{self.file}, sheet {name!r}", survey.rows, survey.columns, survey.filled)
            merging = self.kind != "ODS"  # for which the survey has the merged cells
            sheet = self._book.get_sheet_by_name(name, load_merged_cells=merging)
            raw = sheet.to_python(skip_empty_area=False, nrows=rows)
            merged = sheet.merged_cell_ranges if merging else []
        for number, place in {*survey.errors, *(() if any(map(is_own, raw[:3])) else survey.looks)}:
            if number <= len(raw) and place < len(row := raw[number - 1]):
                row[place] = survey.errors.get((number, place)) or _shown(
                    row[place], survey.looks[number, place]
                )
        grid = _as_text(raw)
        grid.struck, grid.grouped = (
            {row for (row, _), it in survey.looks.items() if it.struck},
            survey.grouped,
        )
        grid.merges = survey.merges or [(a + 1, left, b + 1, right) for (a, left), (b, right) in merged]
        return grid

    def _open_package(self, data: BinaryIO) -> None:
        self._package = ZipFile(data)
        unpacked = sum(member.file_size for member in self._package.infolist())
        limits.check(self.file, unpacked, limits.UNPACKED_BYTES, "bytes when unpacked")
        if "xl/workbook.xml" in self._package.namelist():
            self.kind = "XLSX"
        else:
            self.kind, self._surveys = "ODS", surveys.survey_ods(self._package, self.file)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except BaseException as error:  # the library's panic is no Exception, and cannot be imported
            if not isinstance(error, _DAMAGE + _ODDITIES) and type(error).__name__ != "PanicException":
                raise
            raise InputError(
                f"{self.file} is damaged, has a password, or is not an XLSX, XLS or ODS spreadsheet; "
                "open it and save it as CSV or XLSX"
            ) from None


def _shown(cell: Any, look: surveys.Look) -> Any:
    """A percentage keeps all its digits, however few its format shows."""
    if type(cell) in (int, float):
        if look.percent:
            return written_numbers.without_noise(format((Decimal(repr(cell)) * 100).normalize(), "f")) + "%"
        digits = f"{cell:0{look.digits.count('0')}.0f}"
        if (
            cell >= 0
            and cell % 1 == 0
            and len(digits) == look.digits.count("0")
            and digits != "0" * len(digits)
        ):
            cell = look.digits.replace("0", "{}").format(*digits)
        elif look.indent and cell % 1 == 0:
            cell = f"{cell:.0f}"
    return "  " * look.indent + cell if isinstance(cell, str) and cell else cell


def _as_text(raw: Sequence[Sequence[object]]) -> Grid:
    own = any(map(is_own, raw[:3]))
    trimmed = Trimmed(own=own, delimited=False)
    numbers: dict[float, str] = {}
    dates: set[str] = set()

    def text(cell: object) -> str:
        if isinstance(cell, str):
            return trimmed[cell]
        if isinstance(cell, bool):
            return "TRUE" if cell else "FALSE"
        if isinstance(cell, int | float):
            if cell not in numbers:
                written = format(Decimal(repr(cell)), "f").removesuffix(".0")
                numbers[cell] = written if own else written_numbers.without_noise(written)
            return numbers[cell]
        dates.add(
            written := str(cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell)
        )
        return written

    grid = Grid.of([tuple(map(text, row)) for row in raw], own)
    grid.numeric, grid.dates = set(numbers.values()), dates
    if trimmed.indents:
        grid.measure_indents(raw, trimmed.indents)
    return grid
