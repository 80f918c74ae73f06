"""A table as the reader hands it on: trimmed text cells, and an account of how they were found."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from operator import itemgetter

from ecstore.wording import some

Row = tuple[str, ...]

SEPARATORS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}
MARKDOWN, ALIGNED = "markdown", "aligned"  # stand for a separator
_LAYOUTS = {MARKDOWN: "Markdown", ALIGNED: "aligned columns"}
_LISTED = 30  # rows that a note names
SAMPLE = 2000  # rows that are looked at to tell what a column holds


@dataclass
class Table:
    """The rows of one file, all of one width. `numbers` holds each row's number as a spreadsheet shows it.

    A spreadsheet has its kind (`XLSX`) as `encoding`, no `separator`, and the spellings of its numeric cells
    in `numeric`. `own` marks a file that ecstore exported, in which nothing is guessed or left out.
    `left_out` gives the rows left out for each reason, `dropped` their cells, and `notes` all that was assumed.
    `banners` are rows that the format sets across the table, and `breaks` those where a later header stood.
    `products` are the columns of quantities that a header of two rows gives to different products.
    `struck` are the rows of a sheet with a cell struck through, and `grouped` says that it has an outline.
    `links` gives the Markdown behind a row's cell, and `date_cells` the spellings of a spreadsheet's dates.
    `decimal` (`point`, `comma`) and `dates` (`dmy`, `mdy`, `ymd`) are what the user said of the values.
    """

    file: str
    encoding: str
    separator: str
    header: Row | None = None
    rows: list[Row] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    sheet: str | None = None
    own: bool = False
    header_row: int = 0
    banners: set[int] = field(default_factory=set)
    products: list[int] = field(default_factory=list)
    struck: set[int] = field(default_factory=set)
    grouped: bool = False
    breaks: set[int] = field(default_factory=set)
    links: dict[tuple[int, str], str] = field(default_factory=dict)
    date_cells: set[str] = field(default_factory=set)
    left_out: dict[str, list[int]] = field(default_factory=dict)
    dropped: dict[int, Row] = field(default_factory=dict)
    decimal: str | None = None
    dates: str | None = None
    numeric: set[str] = field(default_factory=set)
    depths: dict[int, dict[int, int]] = field(default_factory=dict)  # column, row number: see `indents`
    carried: dict[int, str] = field(default_factory=dict)  # by row number, what a reader has taken out of it

    @property
    def format(self) -> str:
        if self.sheet is not None:
            return f"{self.encoding}, sheet {self.sheet!r}"
        return f"{self.encoding}, {(SEPARATORS | _LAYOUTS).get(self.separator, repr(self.separator))}"

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0])

    @property
    def told(self) -> list[str]:
        """Its notes, with the rows that were left out."""
        gone = (f"left out {row_list(sorted(rows), _LISTED)}: {why}" for why, rows in self.left_out.items())
        return [*self.notes, *gone]

    def leave_out(self, gone: Mapping[int, str]) -> None:
        """Take out some rows, given by index, each with its reason."""
        for at, why in sorted(gone.items()):
            self.left_out.setdefault(why, []).append(self.numbers[at])
            self.dropped[self.numbers[at]] = self.rows[at]
        if gone:
            kept = [at not in gone for at in range(len(self.rows))]
            self.rows, self.numbers = list(compress(self.rows, kept)), list(compress(self.numbers, kept))

    def empty(self, places: Collection[int]) -> None:
        """Clear some columns, with their headers."""

        def cleared(row: Row) -> Row:
            return tuple("" if at in places else cell for at, cell in enumerate(row))

        self.notes.append(f"columns ignored: {', '.join(map(self.label, sorted(places)))}")
        self.header, self.rows = self.header and cleared(self.header), list(map(cleared, self.rows))
        self.products = [at for at in self.products if at not in places]
        self.depths = {at: it for at, it in self.depths.items() if at not in places}

    def column(self, index: int) -> list[str]:
        return list(map(itemgetter(index), self.rows))

    def sample(self, index: int) -> list[str]:
        """The first cells of a column: enough to tell what it holds."""
        return list(map(itemgetter(index), self.rows[:SAMPLE]))

    def indents(self, index: int) -> list[int]:
        """How far each cell of a column stood to the right: in leading blanks, or in columns."""
        depths = self.depths.get(index, {})
        return [depths.get(number, 0) for number in self.numbers]

    def label(self, index: int) -> str:
        """A column as a message names it: by its header, or else by its number."""
        return repr(self.header[index]) if self.header and self.header[index] else str(index + 1)


def row_list(numbers: Sequence[int], most: int = 5) -> str:
    """Row numbers for a message: `row 7`, `rows 7, 9`, or the first few of many."""
    return f"{'row' if len(numbers) == 1 else 'rows'} {some(map(str, numbers), most)}"
