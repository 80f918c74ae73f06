"""A table as the reader hands it on: trimmed text cells, and an account of how they were found."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from ecstore.wording import some

Row = tuple[str, ...]

SEPARATORS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}
SAMPLE = 2000  # rows that are looked at to tell what a column holds


@dataclass
class Table:
    """The rows of one file, all of one width. `numbers` holds each row's number as a spreadsheet shows it.

    A spreadsheet has its kind (`XLSX`) as `encoding`, no `separator`, and the spellings of its numeric cells
    in `numeric`. `own` marks a file that ecstore exported, in which nothing is guessed or left out.
    `titles` are the rows above the header, and `sections` the headings among the rows, by row number.
    `left_out` gives the rows left out for each reason; `notes` says the same, and all that was assumed.
    `dropped` holds the cells of those that were taken for headings, totals and the like, by row number.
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
    titles: list[Row] = field(default_factory=list)
    sections: dict[int, str] = field(default_factory=dict)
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
        return f"{self.encoding}, {SEPARATORS.get(self.separator, repr(self.separator))}"

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0])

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
