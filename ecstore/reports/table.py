"""What a report gives back, and the pieces that many reports put in it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Self

import ecstore
from ecstore.errors import NotFoundError
from ecstore.projections.version import contents
from ecstore.wording import setting, some

Row = Sequence[object]
Facts = dict[str, object]
"""An answer, or a part of one, that is no table."""
Detail = Callable[[Row], object]

PART_UNIT = "part_unit"
FOR_PAGES = ("expandable", PART_UNIT, "line_unit")  # details that a download leaves out

CHECKED = "The back solution and the checksum hold"


@dataclass
class Table:
    """Rows stream, so they can be read once, and the notes are read after them."""

    columns: Sequence[str]
    rows: Iterable[Row]
    title: str = ""  # for a workbook
    notes: Iterable[str] = ()  # what the answer leaves out or assumes
    remarks: Sequence[str] = ()  # what else there is to say of it
    empty: str = ""  # what it means if there is no row
    sparse: Collection[str] = ()  # the columns that are worth room only where they have a value
    details: Mapping[str, Detail] = field(default_factory=dict)  # more columns, worked out only if wanted
    facts: Facts = field(default_factory=dict)  # about the answer as a whole

    @property
    def is_tree(self) -> bool:
        """Whether each row lies under the last one before it that has a lower `level`."""
        return self.columns[0] == "level"

    def detailed(self, *names: str) -> Self:
        """With these details as its last columns."""
        if not names:
            return self
        details = [self.details[name] for name in names]
        rows = ((*row, *(detail(row) for detail in details)) for row in self.rows)
        return replace(self, columns=(*self.columns, *names), rows=rows, sparse=(*self.sparse, *names))


@dataclass
class Download:
    """An answer that is a file."""

    name: str
    media: str
    write: Callable[[Path], object]


def about(version: "ecstore.Version") -> Facts:
    """Which version answered. Its position asks for the same one again, as for the next page."""
    return {"version": {name: getattr(version, name) for name in ("branch", "as_of", "position", "serial")}}


def titled(version: "ecstore.Version", *words: str | None) -> str:
    """`bom LAMP: main as of ...`"""
    return f"{' '.join(filter(None, words))}: {version}"


def data_of(version: "ecstore.Version", field: str) -> Callable[[str], str | None]:
    """One text field of parts that are named as the version names them. A table may ask this of thousands."""
    held = contents(version)
    return lambda part: held.near.state.part_data.cell(part, field)[0] or None


def described(columns: Sequence[str], version: "Callable[[], ecstore.Version]") -> dict[str, Detail]:
    """The description and unit of each row's `part`. The version is opened only if there is a row."""
    at, opened, redline = columns.index("part"), cache(version), "field" in columns

    @cache
    def cell(field: str, part: str) -> object:
        try:
            return data_of(opened(), field)(contents(opened()).number(part))
        except NotFoundError:  # a dry run's branch
            return None

    def detail(field: str, row: Row) -> object:
        return None if redline and row[0] in ("value", "order") else cell(field, str(row[at]))

    return {"description": partial(detail, "description"), PART_UNIT: partial(detail, "unit")}


def serial_notes(
    versions: "Iterable[ecstore.Version]", *parts: str | None, upward: bool = False
) -> Iterator[str]:
    """Say when changes limited to some units bear on an answer that was asked for no unit."""
    named = list(filter(None, parts))
    found = {it.id: it for version in versions for it in version.serial_changes(*named, upward=upward)}
    if found:
        limited = some(f"{it.id} ({it.serials})" for it in found.values())
        yield f"some units differ; give {setting('serial')} to see {limited}"


def vague_notes(totals: "ecstore.Totals") -> Iterator[str]:
    """Say which totals leave out a line that has no quantity."""
    if totals.as_required:
        yield f'lines that are "as required" add nothing to the totals of {some(sorted(totals.as_required))}'


def assignments(values: Mapping[str, object]) -> str:
    """`reach=700, finish=black`"""
    return ", ".join(f"{name}={value}" for name, value in values.items())
