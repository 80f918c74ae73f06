"""Importing files."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Literal

import ecstore
from ecstore.errors import UsageError
from ecstore.events import MAIN
from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome, outcome
from ecstore.reports.recording import NewChange, record
from ecstore.reports.requests import Based, Option, Proposable, Request, declared
from ecstore.reports.table import Facts, Table
from ecstore.reports.table_files import TableFiles
from ecstore.wording import setting


class Import(TableFiles, Based, Proposable):
    files: Annotated[list[Path], Option(metavar="FILE...", argument=True)]
    effective: Annotated[str | None, Option("The date of rows that have none. Default: today.", "DATE")] = (
        None
    )
    id: Annotated[str | None, Option("Your own id for the change. Default: the next number.", "ID")] = None
    parent: Annotated[
        str | None, Option("The assembly, where the file names none. Default: the file's name.", "PART")
    ] = None
    keep: Annotated[bool, Option("Leave the lines that the file lacks.")] = False
    distinguish: Annotated[bool, Option("Give distinct names to assemblies that share one.")] = False
    layout: Annotated[
        Literal["flat", "matrix", "parts"] | None, Option("What the rows are, where that is in doubt.")
    ] = None
    family: Annotated[
        str | None, Option("The file is a 150% BOM of this item, with a condition on each row.", "ITEM")
    ] = None
    rule: Annotated[
        str | None, Option("Each file is a table of this item's allowed combinations.", "ITEM")
    ] = None
    ignore: Annotated[
        list[str], Option("A column not to read, by header or by number from 1.", "COLUMN")
    ] = []
    profile: Annotated[
        str | None, Option("Read by this saved profile. Default: the one that has the file's header.", "NAME")
    ] = None
    save_profile: Annotated[str | None, Option("Keep how the file was read, for files like it.", "NAME")] = (
        None
    )
    branch: Annotated[str, Option("The branch. Default: main.", "NAME")] = MAIN


class Glance(TableFiles):
    files: list[Path]
    ignore: list[str] = []
    profile: str | None = None
    branch: str = MAIN


@dataclass
class ImportOutcome(Outcome):
    """With how each file was read."""

    readings: "tuple[ecstore.Reading, ...]"


def import_file(context: Context, request: Import) -> ImportOutcome:
    """Import files of BOMs, parts, history or definitions, and say how each was read."""
    if any(map(_is_change_file, request.files)):
        return _change_file(context, request)
    own = ("branch", "effective", "id", "parent", "keep", "distinguish", "layout", "family", "rule")
    with context.progress("Recording") as progress:
        imported = ecstore.import_files(
            context.store,
            request.files,
            sole_author=context.signed_in,
            progress=progress,
            base=request.seen(),
            **{name: getattr(request, name) for name in own},
            ignore=request.ignore,
            profile=request.profile,
            save_profile=request.save_profile,
            **request.reading(),
            **context.how(request),
        )
    done = outcome(context, request, imported.receipt)
    facts: dict[str, object] = {"readings": [asdict(it) for it in imported.readings]}
    return ImportOutcome(done.receipt, done.summary, done.redline, facts, imported.readings)


def _is_change_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _change_file(context: Context, request: Import) -> ImportOutcome:
    given = {it.name for it in declared(Import) if getattr(request, it.name) != it.default}
    shared = given.intersection(it.name for it in declared(NewChange))
    if request.files[1:]:
        raise UsageError("a change file is one change; import it by itself")
    if others := sorted(given - shared - {"files"}):
        raise UsageError(f"{setting(others[0])} is for tables, and {request.files[0].name} is a change file")
    done = record(context, NewChange(file=request.files[0], **{it: getattr(request, it) for it in shared}))
    return ImportOutcome(done.receipt, done.summary, done.redline, {"readings": []}, ())


def file_rows(context: Context, request: Glance) -> Facts:
    """A table's own first rows, with the field that each column is read as and the rows that are left out."""
    from ecstore.exchange.first_rows import first_rows
    from ecstore.exchange.profiles import Settings

    given = Settings(**request.reading(), ignore=tuple(request.ignore))
    version = context.store.version(branch=request.branch)
    return first_rows(request.files[0], given, context.store.profiles(), request.profile, version)._asdict()


def profiles(context: Context, request: Request) -> Table:
    """The saved ways to read a file, the latest first."""
    rows = [
        (it.name, ", ".join(it.settings), ", ".join(it.header), it.recorded, it.author)
        for it in context.store.profiles()
    ]
    return Table(
        ("profile", "settings", "header", "recorded", "author"), rows, "profiles", empty="No profiles"
    )
