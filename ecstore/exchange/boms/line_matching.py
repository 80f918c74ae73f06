"""Making the store's assemblies what the files say, while every line that stays keeps its identity.

The edits may restate what the store already holds: recording drops those.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from datetime import date
from itertools import chain, count

from ecstore.exchange.boms.entries import Contents, Entry, Note
from ecstore.projections.lines import Line
from ecstore.projections.version import Version
from ecstore.values import exact
from ecstore.values.fields import AS_REQUIRED, REMOVED

SECOND_LINE = "the part is on another row of the same parent at the same time, so this is a line of its own"

_Likeness = Callable[[str, str, dict[str, str]], Hashable]  # of a position, a quantity and fields

_CLOSEST_FIRST: tuple[_Likeness, ...] = (
    lambda position, quantity, cells: (position, quantity, *cells.values()),
    lambda position, quantity, cells: (quantity, *cells.values()),
    lambda position, quantity, cells: cells.get("designators") or None,
    lambda position, quantity, cells: tuple(cells.values()) if any(cells.values()) else None,
    lambda position, quantity, cells: quantity,
    lambda position, quantity, cells: position,
    lambda position, quantity, cells: True,
)


def restate(
    rows: list[Entry], found: Contents, version: Version, notes: list[Note], *, keep: bool
) -> Iterator[Entry]:
    """The edits that turn one assembly into these rows."""
    held = _by_component(version, rows[0].parent)
    pairs = defaultdict(list)
    for row in rows:
        pairs[row.part].append(row)
    for part, listed in pairs.items():
        lines = held.pop(part, [])
        wanted = [row for row in listed if row.quantity != REMOVED]
        if not lines and len(wanted) == 1:
            yield wanted[0]
            continue
        if not found.exact:
            notes += [(row, SECOND_LINE) for row in wanted[1:]]
        matched = _matches(wanted, lines, (_by_position,) if found.exact else _CLOSEST_FIRST)
        kept = {line.position for line in matched.values()}
        taken = {line.position for line in lines}
        for index, row in enumerate(wanted):
            line = matched.get(index)
            if line is None:
                yield row._replace(position=_free(row.position, taken))
                continue
            if row.position not in ("", line.position):
                notes.append((row, "renumbered in the file; the line keeps the position that it has"))
            cells = row.fields or {}
            if not found.exact:
                cells = spelt_as(line.fields, cells)
            stale = {name: "" for name in found.of_parts if name in line.fields}
            yield row._replace(position=line.position, fields=stale | cells)
        if not keep or len(wanted) < len(listed):
            yield from (removal(rows[0], line) for line in lines if line.position not in kept)
    if not keep:
        yield from (removal(rows[0], line) for lines in held.values() for line in lines)


def spelt_as(held: Collection[str], cells: dict[str, str]) -> dict[str, str]:
    """A header that has changed its case is still the field that the store has."""
    if not held or all(name in held for name in cells):
        return cells
    known = {name.casefold(): name for name in held if name not in cells}
    return {
        name if name in held else known.pop(name.casefold(), name): value for name, value in cells.items()
    }


def removal(like: Entry, line: Line) -> Entry:
    return like._replace(part=line.component, position=line.position, quantity=REMOVED, fields=None)


def _by_component(version: Version, parent: str) -> dict[str, list[Line]]:
    held = defaultdict(list)
    for line in version.bom(parent) if parent in version else ():
        held[line.component].append(line)
    return held


def _by_position(position: str, quantity: str, cells: dict[str, str]) -> Hashable:
    return position


def _matches(rows: list[Entry], lines: list[Line], likenesses: Sequence[_Likeness]) -> dict[int, Line]:
    """For each row of one pair, by index, the line that it is."""
    if len(rows) == len(lines) == 1 and likenesses is _CLOSEST_FIRST:
        return {0: lines[0]}
    names = sorted({name for row in rows for name in row.fields or ()})

    def cells(fields: dict[str, str] | None) -> dict[str, str]:
        found = spelt_as(names, fields or {})
        return {name: found.get(name, "") for name in names}

    matched: dict[int, Line] = {}
    for likeness in likenesses:
        used = {line.position for line in matched.values()}
        free: defaultdict[Hashable, deque[Line]] = defaultdict(deque)
        for line in lines:
            if line.position not in used:
                quantity = AS_REQUIRED if line.quantity is None else exact.text(line.quantity)
                free[likeness(line.position, quantity, cells(line.fields))].append(line)
        free.pop(None, None)
        for index, row in enumerate(rows):
            if index not in matched and (
                alike := free.get(likeness(row.position, row.quantity, cells(row.fields)))
            ):
                matched[index] = alike.popleft()
    return matched


def _free(wanted: str, taken: set[str]) -> str:
    others = (f"{wanted}#{number}" for number in count(max(2, len(taken) + 1)))
    position = next(position for position in chain([wanted], others) if position not in taken)
    taken.add(position)
    return position


def part_edits(entries: Iterable[Entry], version: Version, on_lines: Collection[str]) -> Iterator[Entry]:
    """The part data of an export of ours. A part that has none, here or in the store, is listed only if need be."""
    for entry in entries:
        known = entry.part in version
        if (
            any((entry.fields or {}).values())
            or (known and version.part(entry.part))
            or not (known or entry.part in on_lines)
        ):
            yield entry


def first_units(lines: Iterable[Entry], given: Collection[str], version: Version) -> Iterator[Entry]:
    """A unit for each part that has none, and whose lines come in several: the first."""
    firsts: dict[str, Entry] = {}
    mixed: dict[str, Entry] = {}
    for line in lines:
        if line.fields and (unit := line.fields.get("unit")) and line.part not in given:
            first = firsts.setdefault(line.part, line)
            if first.fields and first.fields["unit"].casefold() != unit.casefold():
                mixed[line.part] = first._replace(
                    start=min(line.start, mixed.get(line.part, first).start),
                    fields={"unit": first.fields["unit"]},
                )
    for part, first in mixed.items():
        if part not in version or "unit" not in version.part(part):
            change = first.change if first.start == firsts[part].start else ""
            yield first._replace(change=change, end=date.max, parent="", position="", quantity="")
