"""Import tables of parts, lines and dated history into a store, all or nothing."""

import copy
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Literal

from ecstore.drafts import Draft, Statement, edits_of, mark_imported
from ecstore.errors import InputError, UsageError
from ecstore.exchange import profiles
from ecstore.exchange.boms.entries import Defaults
from ecstore.exchange.boms.old_numbers import renumbered
from ecstore.exchange.boms.updating import Update
from ecstore.exchange.columns.mapping import ColumnMap, check_map, describe, find
from ecstore.exchange.models.gbom import ModelFiles, is_model
from ecstore.exchange.profiles import Settings
from ecstore.exchange.readings import Reading, noted, read
from ecstore.exchange.tables.encodings import read_text
from ecstore.exchange.tables.table import Table
from ecstore.gc_pause import collector_paused
from ecstore.history.versions.lookup import KnownAt
from ecstore.history.writing.idempotency import fingerprint
from ecstore.history.writing.receipts import Receipt
from ecstore.projections.version import Version, lasting
from ecstore.store import Store
from ecstore.values import fields
from ecstore.wording import setting, some

FilePath = str | PathLike[str]


@dataclass(frozen=True)
class Imported:
    """What an import recorded, and how it read each file."""

    receipt: Receipt
    readings: tuple[Reading, ...]


_File = tuple[Table, Settings]
_Drafts = (
    Callable[[], list[Draft]] | list[Draft]
)  # a function reads the store, so it is called inside the write
_Read = tuple[_Drafts, Callable[[], list[Reading]]]  # the readings are asked for after the write


def import_files(
    store: Store,
    paths: Iterable[FilePath],
    *,
    author: str,
    branch: str = "main",
    reason: str = "",
    effective: date | str | None = None,
    id: str | None = None,
    parent: str | None = None,
    keep: bool = False,
    distinguish: bool = False,
    layout: Literal["flat", "matrix", "parts"] | None = None,
    columns: ColumnMap | None = None,
    sheet: str | int | None = None,
    header: bool = True,
    header_row: int | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["dmy", "mdy", "ymd"] | None = None,
    sole_author: bool = False,
    dry_run: bool = False,
    propose: bool = False,
    key: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    base: KnownAt = None,
    family: str | None = None,
    rule: str | None = None,
    rework: str | None = None,
    resolves: Sequence[str] = (),
    profile: str | None = None,
    save_profile: str | None = None,
    ignore: Iterable[str | int] = (),
) -> Imported:
    """Make the assemblies in the files what the files say, and record the difference in one transaction.

    `effective` (default today), `id`, `parent` and `reason` serve the rows that have none of their own.
    `keep` leaves the lines that the files lack. `distinguish` renames assemblies that share a name.
    `base` is the known-at of the view that the files were made from: what has changed since is refused.
    With `family`, the one table is a 150% BOM of that item. With `rule`, each is a table of its allowed combinations.
    With `sole_author`, every change is by `author`, whatever authors the files name.
    `columns` maps a field to a header, to a number from 1, or to None if no column is that field. It and
    the options after `layout` settle what a file leaves open. `progress(done, total)` follows the recording.
    `ignore` gives columns, by header or number, that are not to be read at all.
    `save_profile` keeps those answers under a name. A file with the same header then uses them, as does one that
    is given that `profile`. The name `none` uses none.
    """
    if layout not in (None, "flat", "matrix", "parts"):
        raise InputError(f"layout {layout!r} is not one of flat, matrix and parts")
    flags = {"keep": keep, "distinguish": distinguish, "header": header, "sole_author": sole_author}
    for name, flag in flags.items():
        fields.flag(flag, name)
    if not isinstance(header_row, int | None):
        raise InputError(f"header_row {header_row!r} must be a whole number")
    defaults = Defaults(
        today=date.today(),
        effective=None if effective is None else fields.day(effective, "effective date"),
        change="" if id is None else fields.name(id, "change id"),
        parent="" if parent is None else fields.name(parent, "parent"),
        layout=layout,
        distinguish=distinguish,
    )
    chosen, files = columns or {}, _distinct(paths)
    _refuse_together(family, rule, files, keep=keep, parent=parent, distinguish=distinguish and not family)

    saving = save_profile if save_profile is None else fields.name(save_profile, "profile name")
    if saving == profiles.NONE:
        raise InputError(f"{setting('profile', saving)} means no profile; save it under another name")
    skipped = _columns(ignore)
    own = Settings(chosen, sheet, header, header_row, encoding, decimal, dates, layout, distinguish, skipped)
    saved, learnt = store.profiles(), list[tuple[tuple[str, ...], list[str]]]()

    applied: set[str] = set()
    unfound = dict.fromkeys(skipped)

    def table(path: Path) -> _File:
        found, settings = profiles.read(path, own, saved, profile, whole=rule is not None)
        learnt.append((profiles.signature(found), settings.spelt()))
        applied.update(filter(None, [settings.profile]))
        for column in (it for it in skipped if find(found, it) is not None):
            unfound.pop(column, None)
        if unfound and path == [it for it in files if not _is_definitions(it)][-1]:
            given = setting("ignore", next(iter(unfound)))
            raise InputError(f"{given}: there is no such column; {path} has {describe(found)}")
        return found, settings.without_ignored(found)

    versions = partial(store.version, branch=branch)
    update = Update(store, branch, {}, defaults, reason, keep)
    try:
        if rule is not None:
            drafts, account = _rules(fields.name(rule), [table(it)[0] for it in files], versions, defaults)
        elif family is not None:
            drafts, account = _family(fields.name(family), *table(files[0]), update, versions)
        else:
            drafts, account = _tables_and_models(files, table, encoding, update, versions)
    except InputError as error:
        if applied and profile is None:
            error.args = (f"{error}. It was {profiles.used(some(sorted(applied)))}",)
        raise
    if saving and len({it for it, _ in learnt}) != 1:
        raise UsageError(
            f"{setting('save_profile')} is for tables with one header; import them by themselves"
        )
    if sole_author:
        drafts = partial(_unattributed, drafts)
    made_from = None
    if key is not None:
        reading = (dict(chosen), sheet, header, header_row, encoding, decimal, dates)
        made_from = fingerprint(
            [(path.name, path.read_bytes()) for path in files],
            (
                defaults.effective,
                id,
                parent,
                keep,
                distinguish,
                layout,
                *reading,
                *([family, rule] if family or rule else ()),
                *([profile] if profile else ()),
                *([skipped] if skipped else ()),
            ),
        )
    receipt = store.record_all(
        drafts,
        author=author,
        branch=branch,
        reason=reason,
        dry_run=dry_run,
        propose=propose,
        rework=rework,
        resolves=resolves,
        key=key,
        made_from=made_from,
        differences_only=True,
        progress=progress,
        base=base,
    )
    if (
        saving
        and not dry_run
        and (saving, learnt[0][0], tuple(learnt[0][1])) not in (it[:3] for it in saved[:1])
    ):
        store.save_profile(saving, *learnt[0], author=author)
    ignored = f"the author column is not used: every change is recorded as by {author}"
    readings = (
        replace(it, notes=(*it.notes, ignored)) if sole_author and "author" in it.columns else it
        for it in account()
    )
    return Imported(receipt, tuple(noted(reading, update.notes) for reading in readings))


def _columns(given: Iterable[str | int]) -> tuple[str | int, ...]:
    found = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(type(it) in (str, int) and it != "" for it in found):
        raise InputError(f"{setting('ignore')} takes headers, or column numbers from 1")
    return found


def _refuse_together(family: str | None, rule: str | None, files: list[Path], **others: object) -> None:
    if family is None and rule is None:
        return
    own = setting("family" if rule is None else "rule")
    for name, given in ({"family": family} if rule else {}).items() | others.items():
        if given:
            raise UsageError(f"{own} does not go with {setting(name)}")
    if any(_is_definitions(path) for path in files) or (family and len(files) > 1):
        raise UsageError(
            f"{own} reads {'one table' if family else 'tables'}; import other files by themselves"
        )


def _is_definitions(path: Path) -> bool:
    return is_model(path) or path.suffix.lower() == ".uvl"


def _tables_and_models(
    files: list[Path],
    table: Callable[[Path], _File],
    encoding: str | None,
    update: Update,
    versions: Callable[..., Version],
) -> _Read:
    defining = list(filter(_is_definitions, files))
    models, model_readings = _read_models(defining, encoding, update.defaults)
    if any(reading.format == "UVL" for reading in model_readings):
        update.defaults = replace(update.defaults, parent="")  # it names the feature model
    with collector_paused():
        tables = [table(path) for path in files if path not in defining]
        for found, settings in tables:
            if any(
                re.search("varian|attribute_value|condition", it, re.IGNORECASE) for it in found.header or ()
            ):
                from ecstore.exchange.families.conditions import refuse_variants  # it loads the parser

                refuse_variants(found, settings.columns)
        contents, readings = read(tables, update.defaults, versions(as_of=update.defaults.day))
        del tables
        update.files = dict(zip((it.file for it in readings), contents, strict=True))
        drafts: _Drafts = update.drafts
        if all(found.log or not found.lines for found in contents) and not any(
            found.exact for found in contents
        ):
            drafts = update.drafts()  # edits, whatever the store holds: the rows need not be kept for a retry
            update.release()

    def define(draft: Draft, version: Version) -> set[str]:
        models.add_to(draft, version)
        return models.defined()

    if models:
        drafts = partial(_with_definitions, drafts, define, versions, update.defaults)
    return drafts, lambda: [*readings, *model_readings]


def _family(
    item: str, table: Table, settings: Settings, update: Update, versions: Callable[..., Version]
) -> _Read:
    from ecstore.exchange.families.sheets import OWN_COLUMNS, FamilySheet  # it loads the parser

    check_map([table], chosen := settings.columns)
    sheet = FamilySheet(item, table, chosen)
    update.defaults = replace(update.defaults, parent=item)
    others = {name: column for name, column in chosen.items() if name not in OWN_COLUMNS}
    (found,), (reading,) = read(
        [(table, replace(settings, columns=others))],
        update.defaults,
        versions(as_of=update.defaults.day),
        is_family=True,
    )

    def drafts() -> list[Draft]:
        version = lasting(versions(as_of=update.defaults.day))
        update.files = {table.file: sheet.plain(renumbered(found, version, []), version)}
        return _with_definitions(update.drafts, sheet.add_to, versions, update.defaults)

    def readings() -> list[Reading]:
        return [
            replace(
                reading, columns={**reading.columns, **sheet.labels}, notes=(*reading.notes, *sheet.notes)
            )
        ]

    return drafts, readings


def _rules(item: str, tables: list[Table], versions: Callable[..., Version], defaults: Defaults) -> _Read:
    from ecstore.exchange.families.rules import with_tables  # it loads the parser

    def drafts() -> list[Draft]:
        rows = (f"{it.file}, rows {it.numbers[0]} to {it.numbers[-1]}" for it in tables if it.rows)
        draft = Draft(id=defaults.change or None, effective=defaults.day, source=some(rows))
        mark_imported(draft, Statement())  # it edits its tables, and states nothing of the rest
        return [draft.define(item, with_tables(item, tables, lasting(versions(as_of=defaults.day))))]

    readings = [
        Reading(
            it.file,
            it.format,
            "allowed combinations",
            {name: name for name in it.header or () if name},
            len(it.rows),
            tuple(it.told),
        )
        for it in tables
    ]
    return drafts, lambda: readings


def _unattributed(drafts: _Drafts) -> list[Draft]:
    ready = drafts() if callable(drafts) else drafts
    for draft in ready:
        draft.author = None
    return ready


def _with_definitions(
    tables: _Drafts,
    define: Callable[[Draft, Version], set[str]],
    version: Callable[..., Version],
    defaults: Defaults,
) -> list[Draft]:
    """Definitions go into the change that holds the rows without a date or id of their own."""
    drafts = [copy.deepcopy(draft) for draft in tables] if isinstance(tables, list) else tables()
    day, id = defaults.day, defaults.change or None
    same = next((it for it in drafts if (it.effective or defaults.today) == day and it.id == id), None)
    if same is None:
        same = Draft(id=id, effective=day)
        drafts.insert(sum((it.effective or defaults.today) <= day for it in drafts), same)
    defined = define(same, lasting(version(as_of=day)))
    stated = edits_of(same).statement or Statement()
    mark_imported(same, replace(stated, bounded=True, definitions=defined))
    return drafts


def _read_models(
    paths: list[Path], encoding: str | None, defaults: Defaults
) -> tuple[ModelFiles, list[Reading]]:
    texts = {str(path): read_text(path, encoding).content for path in paths}
    readings: dict[str, Reading] = {}
    items: dict[str, str] = {}
    for path in paths:
        if not is_model(path):
            from ecstore.exchange.models.uvl import translated

            file, item = str(path), defaults.parent or fields.name(path.stem, "file name")
            if items.setdefault(item, file) != file:
                raise InputError(f"{items[item]} and {file} would both be {item}; import one at a time")
            texts[file], count, notes = translated(file, texts[file], item)
            if not defaults.parent:
                notes.append(f"the item is {item}, after the file's name; {setting('parent')} gives another")
            readings[file] = Reading(file, "UVL", "features", {}, count, tuple(notes))
    models = ModelFiles(texts.items())
    return models, [
        readings.get(file) or Reading(file, "gbom", "declarations", {}, count, ())
        for file, count in models.counts.items()
    ]


def _distinct(paths: Iterable[FilePath]) -> list[Path]:
    files: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | PathLike) else paths):
        if path.absolute() in files:
            raise InputError(f"{path} is given twice; name each file once")
        files[path.absolute()] = path
    if not files:
        raise InputError("there is nothing to import; name at least one file")
    return list(files.values())
