"""Every error that ecstore raises on purpose. A message says what is wrong, where, and what to do."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ecstore.wording import setting


class EcstoreError(Exception):
    """A request was refused or failed. Nothing was recorded, unless it says that the outcome is unknown."""


class InputError(EcstoreError):
    """A value, a file or an edit cannot be accepted as given."""


class UsageError(InputError):
    """A request's settings do not go together, or one that it needs is missing."""


class StaleError(InputError):
    """What a write was made from has changed. `change` names what did that, where one change did."""

    def __init__(self, message: str, change: str | None = None) -> None:
        super().__init__(message)
        self.change = change


class NotFoundError(EcstoreError):
    """A part, change, branch, tag or proposal is not in the store."""

    def __init__(self, message: str, near: Sequence[str] = ()) -> None:
        super().__init__(f"{message}; did you mean {' or '.join(near)}?" if near else message)
        self.near = tuple(near)


class CycleError(EcstoreError):
    """A part would go into itself. `path` runs from that part down to it again."""

    def __init__(self, path: Sequence[str], on: date | None = None, context: str = "") -> None:
        shown = list(path) if len(path) <= 40 else [*path[:20], f"({len(path) - 30} more)", *path[-10:]]
        when = f" on {on}" if on else ""
        super().__init__(f"cycle{when}{context}: {' -> '.join(shown)}; a part cannot go into itself")
        self.path = tuple(path)
        self.on = on


class Conflict(NamedTuple):
    """A cell that two branches set differently. Ours is the branch being written. Empty text is no value."""

    parent: str  # empty for part data
    part: str
    position: str
    field: str  # `line` where one side edits a line that the other removed
    on: date  # the first day on which they disagree
    serials: str | None
    base: str
    ours: str
    theirs: str

    @property
    def cell(self) -> str:
        """The name by which this conflict is resolved."""
        subject = f"{self.parent}/{self.part}" if self.parent else self.part
        return subject + (f"@{self.position}" if self.position else "") + f":{self.field}"

    def __str__(self) -> str:
        none = "(no line)" if self.field == "line" else "(none)"
        base, ours, theirs = (" ".join(value.split())[:200] or none for value in self[-3:])
        units = f" for serials {self.serials}" if self.serials else ""
        later = " (ours sets it again, on a later date than theirs)" if self.base == self.ours else ""
        return f"{self.cell} from {self.on}{units}: base {base}; ours {ours}; theirs {theirs}{later}"


class ConflictError(EcstoreError):
    """A merge or update has conflicts that were not resolved."""

    def __init__(self, conflicts: Sequence[Conflict], ours: str, theirs: str) -> None:
        count = "1 conflict" if len(conflicts) == 1 else f"{len(conflicts)} conflicts"
        remedy = (
            f"Resolve them with {setting('ours')} or {setting('theirs')}, "
            f"or one by one with {setting('resolve', 'CELL=ours')} or CELL=theirs."
        )
        rows = (f"  {conflict}" for conflict in conflicts)
        super().__init__("\n".join([f"{count} between ours ({ours}) and theirs ({theirs}):", *rows, remedy]))
        self.conflicts = tuple(conflicts)


class Problem(NamedTuple):
    """One error in a generic definition."""

    where: str  # the file, or for a definition on record, the item
    line: int
    column: int
    message: str
    hint: str

    def __str__(self) -> str:
        return f"{self.where}:{self.line}:{self.column}: {self.message}; {self.hint}"


class ModelError(InputError):
    """Generic definitions do not compile. `problems` holds every error found."""

    def __init__(self, problems: Sequence[Problem], heading: str = "") -> None:
        heading = heading or (f"{len(problems)} errors in the model" if len(problems) > 1 else "")
        lines = [f"  {problem}" for problem in problems[:200]]
        super().__init__("\n".join([f"{heading}:", *lines]) if heading else str(problems[0]))
        self.problems = tuple(problems)


class SpecificationError(InputError):
    """A specification is invalid. The message names the rule that it breaks."""


class IncompleteError(SpecificationError):
    """A specification leaves parameters open. `open` gives the values of each, with None for any."""

    def __init__(self, item: str, open: Mapping[str, Sequence[str] | None], more: bool) -> None:
        lines = [f"the specification of {item} is incomplete. Still open:"]
        for name, values in list(open.items())[:100]:
            shown = (
                ["any"]
                if values is None
                else values
                if len(values) <= 12
                else [*values[:3], "...", values[-1]]
            )
            lines.append(f"  {name}: {'|'.join(shown)}")
        lines += [f"  and {len(open) - 100:,} more"] * (len(open) > 100)
        super().__init__("\n".join(lines + ["Other parameters may depend on these."] * more))
        self.open = dict(open)
        self.more = more


class UndecidedError(EcstoreError):
    """The answer is unknown: a time limit ran out, or it depends on a value that can be anything."""


class ApprovalError(EcstoreError):
    """The branch's policy does not let this be written directly."""


class CheckError(EcstoreError):
    """A result fails its back solution or checksum. That is a fault in ecstore: do not use the result."""


class StoreError(EcstoreError):
    """The store cannot be opened, read or written."""


class DamagedError(StoreError):
    """An event in the log is missing or is not what was recorded. `position` is 0 if only its id is known."""

    def __init__(self, position: int, fault: str) -> None:
        super().__init__(
            f"{f'event {position}' if position else 'the event'} {fault}; restore the store from a backup"
        )
        self.position = position


def located(error: EcstoreError, source: str) -> EcstoreError:
    """The same error, opened by where it comes from."""
    if source:
        error.args = (f"{source}: {error}",)
    return error
