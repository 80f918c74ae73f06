"""Histories: every edit of an assembly's lines, of the lines to a part, and of a part's data, kept together.

They are in the index, as records that are packed one after another. So a history grows, and two runs of it are
joined, without being unpacked. A record starts with `day << 32 | position`, and ends with the change's limit.
"""

from collections import defaultdict
from typing import Any

from msgpack import Unpacker

from ecstore.deltas import Delta, packer
from ecstore.events import FOREVER, MAIN, Changed
from ecstore.values.fields import COMPONENT, NUMBER, UNIFIED

# Each is followed by `of_branch`, and then by a name. No other key of the index starts with a digit.
COLUMN = "1"  # + parent: (when, component, position, quantity, fields, limit)
ROW = "2"  # + each part that an edit's place is born with or given: (when, parent, position, quantity, fields, limit)
DATA = "3"  # + part: (when, cells, limit)
ALIASES = "4"  # + one of ALIAS_FIELDS: (when, part, value, limit)

ALIAS_FIELDS = (NUMBER, UNIFIED)

Limit = tuple[int, str | None] | None
"""The last day and the serials."""


def is_history(key: str) -> bool:
    return key[0].isdigit()


def of_branch(branch: str) -> str:
    return "" if branch == MAIN else f"\n{branch}\n"


def file(histories: defaultdict[str, bytearray], position: int, fact: Changed, delta: Delta) -> None:
    """Add a change's edits. Those of generic definitions are left out."""
    when, pack, branch = fact.effective << 32 | position, packer(), of_branch(fact.branch)
    limit: Limit = (fact.until or FOREVER, fact.serials) if fact.limited else None
    column, row = COLUMN + branch, ROW + branch
    for parent, component, slot, quantity, fields in delta.lines:
        histories[column + parent] += pack((when, component, slot, quantity, fields, limit))
        use = pack((when, parent, slot, quantity, fields, limit))
        histories[row + component] += use
        if fields and fields.get(COMPONENT, component) != component:
            histories[row + fields[COMPONENT]] += use
    for part, cells in delta.parts:
        histories[DATA + branch + part] += pack((when, cells, limit))
        for field in ALIAS_FIELDS:
            if field in cells:
                histories[ALIASES + branch + field] += pack((when, part, cells[field], limit))


def unpacked(history: bytes) -> list[Any]:
    if not history:
        return []
    unpacker = Unpacker(use_list=False, max_buffer_size=len(history))
    unpacker.feed(history)
    return [*unpacker]
