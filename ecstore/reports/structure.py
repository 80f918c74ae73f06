"""Questions about N, PDF and LF."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Annotated

import ecstore
from ecstore.errors import UsageError
from ecstore.projections.version import contents, lasting
from ecstore.reports.context import Context
from ecstore.reports.requests import AnyPart, Levels, Option, Part, Total, Versioned, Where, refuse_together
from ecstore.reports.table import (
    PART_UNIT,
    Download,
    Facts,
    Row,
    Table,
    about,
    data_of,
    serial_notes,
    titled,
    vague_notes,
)
from ecstore.values.definitions import FUNCTION, HOLDS
from ecstore.values.fields import FITTED, PART_FIELDS
from ecstore.wording import action, counted, setting, some

PATH = ("level", "parent", "part", "quantity", "total")
LINE = ("unit", "position", "designators", "scrap", "note", "description")
GENERIC = "generic: "  # opens the note of a row that has no quantity until a variant is generated


class OnePart(Versioned):
    part: Part


class Tree(OnePart):
    levels: Levels = None
    total: Total = False
    boolean: Annotated[bool, Option("Only which parts, each once, with no quantities.")] = False
    show: Annotated[
        list[str], Option("Add a column: a field of the line or the part, sources or substitutes.", "FIELD")
    ] = []


class Bom(Tree):
    generic: Annotated[bool, Option("Every line that some variant may have, with its condition.")] = False
    revision: Annotated[str | None, Option("As it was when this revision of PART took effect.", "R")] = None


class Search(Versioned):
    search: Annotated[str, Option(metavar="[TEXT]", argument=True)] = ""


class Selection(Versioned):
    parts: Annotated[list[str], Option(metavar="PART...", argument=True)]
    levels: Levels = None


class Export(Versioned):
    written_to = "The file: .csv, .json, .xlsx, .gbom or .sqlite."

    part: AnyPart = None


@dataclass
class TotalsTable(Table):
    """One row for each part."""

    vague: bool = False  # whether some total leaves out a line that is "as required"


def bom(context: Context, request: Bom) -> Table:
    """What goes into a part or a variant, as a tree or in total; or into any variant of a generic item."""
    part = request.part
    if request.revision is not None and request.as_of is not None:
        raise refuse_together("revision", "as_of", "gives its own date")
    where = context.where(request)
    version = (
        context.version(where)
        if request.revision is None
        else context.at_revision(where, part, request.revision)
    )
    request = request.but(part=(part := context.part(version, part)))
    if request.generic:
        return _generic(version, request)
    if part.strip() not in version:
        from ecstore.reports.specifications import Variants

        version, part = Variants(context, {}).of(version, part)
        request = request.but(part=part)
    table = _listed(
        version, request, "bom", version.total_bom, lambda: version.bom_tree(part, request.levels)
    )
    if generic := version.generic_items(part):
        note = f"what goes into {some(generic)} depends on a specification; see {action('generate', part)}"
        table.notes = [*table.notes, note]
    else:
        table.empty = f"{part} has no lines on {version.branch} as of {version.as_of}"
    table.notes = chain(table.notes, serial_notes([version], part))
    return table


def _generic(version: "ecstore.Version", request: Bom) -> Table:
    from ecstore.reports.generic_boms import generic_bom

    if request.total or request.boolean:
        raise refuse_together(
            "generic", "total" if request.total else "boolean", "lists lines that exclude each other"
        )
    if request.show:
        raise refuse_together("generic", "show", "has columns of its own")
    table = generic_bom(version, request.part, request.levels)
    table.title, table.facts = titled(version, "generic bom", request.part), about(version)
    table.empty = f"{request.part} has no lines on {version.branch} as of {version.as_of}"
    table.notes = chain(table.notes, serial_notes([version], request.part))
    return table


def where_used(context: Context, request: Tree) -> Table:
    """What a part goes into, as a tree or in total."""
    version = context.version(request)
    request = request.but(part=(part := context.part(version, request.part)))
    uses = version.generic_uses(part)

    def tree() -> "Iterator[ecstore.TreeRow]":
        direct = [use for use in uses if use.part == part.strip() or request.levels is None]
        return chain(version.where_used_tree(part, request.levels), _generic_tree(direct))

    table = _listed(version, request, "where-used", version.total_where_used, tree)
    if uses and (request.boolean or request.total):
        note = f"this leaves out the generic items {some(dict.fromkeys(use.item for use in uses))}"
        table.notes = [*table.notes, note]
    else:
        table.empty = f"{part} is not used on {version.branch} as of {version.as_of}"
    table.notes = chain(table.notes, serial_notes([version], part, upward=True))
    return table


def selective(context: Context, request: Selection) -> Table:
    """The lines of each assembly under some parts, once."""
    version = context.version(request)
    rows = (
        (line.parent, line.component, line.quantity, line.fields.get("unit"), line.position or None)
        for line in ecstore.selective_reference(version, request.parts, levels=request.levels)
    )
    return Table(
        ("parent", "part", "quantity", "unit", "position"),
        rows,
        titled(version, "selective"),
        serial_notes([version], *request.parts),
        empty=f"No lines as of {version.as_of}",
        sparse=("unit", "position"),
    )


def levels(context: Context, request: Versioned) -> Table:
    """The level file."""
    version = context.version(request)
    return Table(
        ("part", "level"),
        version.levels().items(),
        titled(version, "levels"),
        serial_notes([version]),
        empty=f"There are no lines as of {version.as_of}",
    )


def matrix(context: Context, request: Versioned) -> Table:
    """N, by rows."""
    version = context.version(request)
    columns = ("part", "parent", "quantity")
    return Table(columns, version.matrix(), titled(version, "matrix"), serial_notes([version]))


def parts(context: Context, request: Search) -> Table:
    """The parts whose number, sources or text data hold each word of `search`."""
    version, search = context.version(request), request.search
    records = version.parts(search)
    own = sorted({field for record in records.values() for field in record}.difference(PART_FIELDS))
    names = [*PART_FIELDS, *own]
    return Table(
        ("part", *names),
        ((part, *map(record.get, names)) for part, record in records.items()),
        titled(version, "parts", search),
        serial_notes([version]),
        empty=f"No part matches {search!r}" if search else f"There are no parts as of {version.as_of}",
        sparse=names,
        facts=about(version),
    )


def part(context: Context, request: OnePart) -> Facts:
    """One part's data."""
    version = context.version(request)
    name = version.number(request.part)
    return {
        "part": name,
        "fields": version.part(name),
        "level": version.level(name),
        "generic": bool(version.generic_items(name)),
        "defined": bool(version.definition(name)),
        "notes": list(serial_notes([version], name)),
        **about(version),
    }


def export(context: Context, request: Export, file: Path) -> Table:
    """Write a version to a file that `import` reads back. The table has no rows, only what there is to say."""
    from ecstore.exchange.writers.export import SQL_SUFFIXES

    all_dates = file.suffix.lower() in SQL_SUFFIXES
    if all_dates and request.as_of is not None:
        raise UsageError(f"a {file.suffix} file holds all dates, so it does not go with {setting('as_of')}")
    version, part = context.version(request), request.part
    count, definitions = ecstore.export(version, file, part), file.suffix.lower() == ".gbom"
    if all_dates:
        version, limited = _for_all_dates(context, version)
        notes = [f"some units differ; give {setting('serial')} to take in {some(limited)}"] * bool(limited)
    else:
        notes = list(serial_notes([version], part))
        if (usual := lasting(version)) is not version and any(
            it.kind != "level" for it in usual.diff(version, part)
        ):
            notes.append("this includes deviations that are in force, and importing it would make those last")
    if not definitions and version.generic_items(*([part] if part else [])):
        notes.insert(0, "a table does not hold generic definitions; export those to a .gbom file")
    wrote = f"Wrote {counted(count, 'definition' if definitions else 'row')} to {file}"
    return Table((), (), notes=notes, remarks=[wrote])


def history(context: Context, request: Export) -> Download:
    """All dates of one branch and serial, as a SQLite file of plain tables."""
    return Download("history.sqlite", "application/vnd.sqlite3", partial(export, context, request))


def _for_all_dates(context: Context, version: "ecstore.Version") -> "tuple[ecstore.Version, list[str]]":
    """The last version, and the changes of any date that it leaves out for lack of a serial."""
    where = Where(version.branch, None, version.position, version.serial)
    changes = [] if version.serial else context.store.log(**where._asdict())
    limited = [
        f"{it.id} ({it.serials})" for it in changes if it.serials and not (it.withdrawn or it.follow_up)
    ]
    return context.version(where._replace(as_of=str(date.max))), limited


def _listed(
    version: "ecstore.Version",
    request: Tree,
    what: str,
    totals: "Callable[[str], ecstore.Totals]",
    tree: "Callable[[], Iterable[ecstore.TreeRow]]",
) -> Table:
    if request.total and request.levels is not None:
        raise refuse_together("total", "levels", "sums all levels")
    upward = what != "bom"
    if request.boolean:
        reached = ecstore.boolean_reference(version, [request.part], levels=request.levels, upward=upward)
        table = Table(["part"], zip(reached))
    elif request.total:
        table = _totals(version, totals(request.part))
    else:
        table = _tree(version, tree(), upward)
    table.title, table.facts = titled(version, what, request.part), about(version)
    if not request.show:
        return table
    from ecstore.reports.shown_fields import with_fields

    return with_fields(table, version, request.show, upward=upward)


def _totals(version: "ecstore.Version", totals: "ecstore.Totals") -> Table:
    unit, description = (data_of(version, it) for it in ("unit", "description"))
    return TotalsTable(
        ("part", "quantity"),
        totals.items(),
        notes=vague_notes(totals),
        details={
            "unit": lambda row: unit(str(row[0])),
            "as_required": lambda row: row[0] in totals.as_required,
            "description": lambda row: description(str(row[0])),
        },
        vague=bool(totals.as_required),
    )


def _tree(version: "ecstore.Version", tree: "Iterable[ecstore.TreeRow]", upward: bool) -> Table:
    describe = data_of(version, "description")
    held = contents(version)
    reached = PATH.index("parent" if upward else "part")

    def row(it: "ecstore.TreeRow") -> Row:
        line = it.line
        values = line.fields | {"position": line.position}
        details = (values.get(name) or None for name in LINE[:-1])
        return (
            it.level,
            line.parent,
            line.component,
            line.quantity,
            it.total,
            *details,
            describe(it.part),
            values.get(FITTED),
        )

    @cache
    def expandable(part: str) -> bool:
        if not upward:
            return bool(held.near.state.structure.components(part))
        return not part.endswith(FUNCTION) and bool(
            held.near.state.structure.row(part) or version.generic_uses(part)
        )

    unit = data_of(version, "unit")
    details = {"expandable": lambda row: expandable(row[reached]), PART_UNIT: lambda row: unit(row[2])}
    return Table((*PATH, *LINE, FITTED), map(row, tree), sparse=(*LINE, FITTED), details=details)


def _generic_tree(uses: "Iterable[ecstore.GenericUse]") -> "Iterator[ecstore.TreeRow]":
    levels: dict[str, int] = {}
    for item, use, part in uses:
        level = levels.get(part, 0) + 1
        if use in HOLDS:
            levels.setdefault(item, level)
        line = ecstore.Line(item, part, "", None, {"note": f"{GENERIC}{use} {part}"})
        yield ecstore.TreeRow(level, item, line, None)
