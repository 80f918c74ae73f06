"""From what the files say to the changes that make the store agree."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache, partial
from itertools import chain, count
from typing import Any

from ecstore.drafts import Draft, Statement
from ecstore.errors import InputError, NotFoundError
from ecstore.exchange.boms import assemblies, dated_rows, drafting, line_matching, sourcing
from ecstore.exchange.boms.entries import Alternates, Contents, Defaults, Entry, Note
from ecstore.exchange.boms.known_parts import as_known
from ecstore.exchange.boms.old_numbers import renumbered
from ecstore.exchange.tables.doubts import Caution
from ecstore.history.reader import withdrawn_ids
from ecstore.projections.version import Version, lasting
from ecstore.projections.version import contents as contents_of
from ecstore.store import Store
from ecstore.values.fields import PART_FIELDS, REMOVED
from ecstore.wording import setting

_Pair = tuple[str, str]


@dataclass
class Update:
    """`drafts` reads the store, so it is called inside the write. `notes` are those of its last call."""

    store: Store
    branch: str
    files: dict[str, Contents]
    defaults: Defaults
    reason: str
    keep: bool
    notes: list[Note] = field(default_factory=list)
    _read: dict[str, Contents] = field(default_factory=dict)  # the files, under the store's numbers
    _alternates: dict[tuple[str, int], Alternates] = field(default_factory=dict)
    _successors: line_matching.Successors = field(default_factory=dict)

    def drafts(self) -> list[Draft]:
        self.notes, self._successors = [], {}
        version = self._version(self.defaults.day)
        together = {line.parent for it in self.files.values() if it.unnumbered for line in it.lines}
        self._read = {
            file: renumbered(as_known(it, version, together, self.notes), version, self.notes)
            for file, it in self.files.items()
        }
        self._note_namesakes()
        self._alternates = {
            (file, row): it
            for file, found in self._read.items()
            for row, it in sourcing.against(found, version).items()
        }
        contents = self._read.values()
        logs = [dated_rows.from_log(found.lines, self.notes) for found in contents if found.log]
        edits = chain(self._parts(version), *logs, self._snapshots(version), self._spans(version))
        undated = {
            file for file, it in self._read.items() if not (it.log or it.spans or "effective" in it.columns)
        }
        return drafting.gather(
            self._under_free_ids(edits),
            list(self._read),
            self._has,
            partial(self._state, undated, Statement(successors=self._successors)),
            id=self.defaults.change,
            reason=self.reason,
            loose=self._loose(logs) if version.position else None,
            alternates=self._alternates,
        )

    def _note_namesakes(self) -> None:
        """Between files of one call, which the store cannot yet tell apart."""
        files: dict[str, Contents] = {}
        for found in self._read.values() if len(self._read) > 1 else ():
            for line in (it for it in found.lines if it.part in found.unnumbered):
                if (first := files.setdefault(line.part, found)).root != found.root:
                    told = f"the part has no number, and is taken for the one of that name in {first.root}"
                    self.notes.append((line, Caution(told)))

    def release(self) -> None:
        self.files = self._read = {}

    def _version(self, day: date) -> Version:
        return lasting(self.store.version(as_of=day, branch=self.branch))

    def _state(self, undated: set[str], unstated: Statement, edits: list[Entry]) -> Statement:
        """Rows without dates give things as they are on one day. Dated rows are edits, and state nothing."""
        stating = [edit for edit in edits if edit.file in undated] if undated else ()
        if not stating:
            return unstated
        statement = Statement(bounded=True, successors=self._successors)
        for edit in stating:
            if not edit.parent:
                statement.parts.add(edit.part)
            elif not self.keep:
                statement.assemblies.setdefault(edit.parent, set()).update(edit.fields or ())
        return statement

    def _under_free_ids(self, edits: Iterable[Entry]) -> Iterable[Entry]:
        """A withdrawn change keeps its id for good, so the file's EC-1 is then EC-1.2, as a merge would name it."""
        withdrawn, again = withdrawn_ids(self.store), dict[str, str]()

        def freed(edit: Entry) -> Entry:
            if (id := edit.change) not in withdrawn:
                return edit
            if id not in again:
                again[id] = next(it for number in count(2) if (it := f"{id}.{number}") not in withdrawn)
                self.notes.append(
                    (edit, f"{id} is withdrawn and keeps its id, so this change is {again[id]}")
                )
            return edit._replace(change=again[id])

        return map(freed, edits) if withdrawn else edits

    def _has(self, id: str, effective: date) -> bool:
        try:
            return self.store.change(id).effective == effective
        except NotFoundError:
            return False

    def _loose(self, logs: list[list[Entry]]) -> drafting.Loose:
        placed = {(edit.parent, edit.part) for edit in chain(*logs) if edit.position}
        files = {file for file, found in self._read.items() if found.log and "position" not in found.columns}
        return lambda edit: edit.file in files and (edit.parent, edit.part) not in placed

    def _parts(self, version: Version) -> Iterator[Entry]:
        contents = self._read.values()
        for found in contents:
            if found.exact:
                on_lines = {part for line in found.lines for part in (line.parent, line.part)}
                yield from line_matching.part_edits(found.parts, version, on_lines, self._alternates)
            elif found.lines or not found.spans:
                self._note_batches(found, version)
                for entry in found.parts:
                    own = version.position and entry.fields and entry.fields.keys() - PART_FIELDS
                    if own and entry.fields and entry.part in version:
                        yield entry._replace(
                            fields=line_matching.spelt_as(version.part(entry.part), entry.fields)
                        )
                    else:
                        yield entry
        measured = [
            found.lines for found in contents if not found.exact and any(line.fields for line in found.lines)
        ]
        if measured:
            given = {
                entry.part
                for found in contents
                for entry in found.parts
                if entry.fields and entry.fields.get("unit")
            }
            for entry in line_matching.first_units(chain(*measured), given, version):
                self.notes.append(
                    (entry, f"{entry.part} has no unit and its lines have several, so it takes this row's")
                )
                yield entry

    def _note_batches(self, found: Contents, version: Version) -> None:
        """In a planner's list, a batch size may only be a lot size."""
        made = (
            {line.parent for it in self._read.values() for line in it.lines}
            if "batch" in found.columns
            else None
        )
        for entry in found.parts if made is not None else ():
            batch, is_held = (entry.fields or {}).get("batch"), entry.part in version
            held = str(version.part(entry.part).get("batch", 1)) if is_held else "1"
            if batch not in (None, held) and (
                entry.part in (made or ()) or (is_held and version.bom(entry.part))
            ):
                how = f"if it is only a lot size, give {setting('map', 'batch=,min_order=COLUMN')}"
                self.notes.append(
                    (entry, Caution(f"the quantities on this part's BOM are now divided by its batch; {how}"))
                )

    def _snapshots(self, version: Version) -> Iterator[Entry]:
        stated: dict[str, list[Entry]] = {}
        for found in self._read.values():
            if found.log or found.spans:
                continue
            for parent, rows in _by_parent(found.lines).items():
                first = stated.setdefault(parent, rows)
                if first is rows:
                    continue
                if self.defaults.parent and parent == found.root == self._read[first[0].file].root:
                    first += rows  # one assembly in several files
                elif assemblies.content(first) == assemblies.content(rows):
                    self.notes += [(row, assemblies.REPEATED) for row in rows]
                else:
                    raise InputError(
                        f"{rows[0].where}: {parent} has other components or quantities than in "
                        f"{first[0].where}; make them agree, or import one file at a time"
                    )
        for rows in stated.values():
            yield from line_matching.restate(
                rows, self._read[rows[0].file], version, self.notes, self._successors, keep=self.keep
            )
            if version.position and self._read[rows[0].file].exact:
                self.notes += [
                    (row, "the store has lines for this part and the file has none; they stay")
                    for row in rows
                    if row.part not in stated and row.part in version and version.bom(row.part)
                ]

    def _spans(self, version: Version) -> Iterable[Entry]:
        """Spans are resolved across files, as a line may end in one file and go on in the next."""
        spans = [
            entry for found in self._read.values() if found.spans for entry in found.lines or found.parts
        ]
        edits = dated_rows.from_spans(spans, self.notes)
        timed = _by_parent(edit for edit in edits if edit.parent)
        if not (version.position and timed):
            return edits
        positions: defaultdict[_Pair, dict[str, None]] = defaultdict(dict)
        days: defaultdict[str, set[date]] = defaultdict(set)
        renamed = contents_of(version).renamed
        for change in self.store.log(branch=self.branch):
            for assembly, part, position in () if change.withdrawn or change.serials else change.lines:
                if (parent := renamed(assembly)) in timed:
                    positions[parent, renamed(part)][position] = None
                    days[parent].add(change.effective)
        versions = cache(self._version)
        edits = [edit for edit in edits if not edit.parent]
        for parent, own in timed.items():
            own = _at_known_positions(own, positions)
            edits += own
            if parent in days:
                on = sorted({self.defaults.day, *days[parent], *(edit.start for edit in own)})
                edits += self._corrections(own, [versions(day) for day in on])
        return edits

    def _corrections(self, edits: list[Entry], versions: list[Version]) -> Iterator[Entry]:
        """Where the store has a history of an assembly, its rows are stated again on each day that either changes.

        What the file lacks goes only from the import's date, as an export may leave out rows that have ended.
        """
        waiting = sorted(edits, key=lambda edit: edit.start, reverse=True)
        parent = edits[0].parent
        in_force: dict[_Pair, Entry] = {}
        for version in versions:
            day = version.as_of
            while waiting and waiting[-1].start <= day:
                edit = waiting.pop()
                in_force[edit.part, edit.position] = edit
            dated: dict[str, Any] = {"start": day, "change": "", "reason": "", "author": ""}
            held = contents_of(version)
            unified = {held.number(it) for it, _ in in_force if held.number(it) != held.renamed(it)}
            yield from (
                edit._replace(**dated)
                for edit in in_force.values()
                if edit.start < day and held.number(edit.part) not in unified
            )
            if self.keep:
                continue
            number = held.number
            given = {(number(part), position) for part, position in in_force}
            listed = {number(part) for (part, _), edit in in_force.items() if edit.quantity != REMOVED}
            for line in version.bom(parent) if parent in version else ():
                if (
                    (line.component, line.position) not in given
                    and line.component not in unified
                    and (day >= self.defaults.day or line.component in listed)
                ):
                    yield line_matching.removal(edits[0]._replace(**dated), line)


def _by_parent(lines: Iterable[Entry]) -> dict[str, list[Entry]]:
    parents = defaultdict(list)
    for line in lines:
        parents[line.parent].append(line)
    return parents


def _at_known_positions(edits: list[Entry], known: dict[_Pair, dict[str, None]]) -> list[Entry]:
    """A renumbered row goes on as the line that the store has."""
    written: defaultdict[_Pair, dict[str, None]] = defaultdict(dict)
    for edit in edits:
        written[edit.parent, edit.part][edit.position] = None
    moved: dict[tuple[str, str, str], str] = {}
    for pair, positions in written.items():
        held = known.get(pair, {})
        new, old = sorted(positions.keys() - held.keys()), sorted(held.keys() - positions.keys())
        moved |= {(*pair, position): before for position, before in zip(new, old, strict=False)}
    return [
        edit._replace(position=moved.get((edit.parent, edit.part, edit.position), edit.position))
        for edit in edits
    ]
