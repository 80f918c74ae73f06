"""What goes back to a client: JSON, pages of tables, downloads and refusals."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, repeat
from pathlib import Path
from typing import NamedTuple, cast

from ecstore import errors
from ecstore.exchange.tables.doubts import Doubt
from ecstore.exchange.writers.table_files import text, write_table
from ecstore.history.writing.receipts import causes
from ecstore.reports.outcomes import LISTED_CHANGES, Outcome, change_facts
from ecstore.reports.replacements import replacements
from ecstore.reports.table import FOR_PAGES, Facts, Row, Table
from ecstore.web import limits

MEDIA = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
STATUSES = {
    **dict.fromkeys(("input", "model", "specification", "incomplete"), 400),
    "unauthenticated": 401,
    "forbidden": 403,
    "not_found": 404,
    "method": 405,
    "timeout": 408,
    **dict.fromkeys(("cycle", "approval", "conflict"), 409),
    "too_large": 413,
    "undecided": 422,
    "busy": 429,
    "fault": 500,
    "store": 503,
}

UNSURE = "A write is recorded whole or not at all; the change log shows which"

log = logging.getLogger("ecstore.web")


class Reply(NamedTuple):
    content: bytes
    status: int = 200
    media: str = "application/json"
    file: Path | None = None  # to be sent in the place of `content`, and saved under its name


class Refusal(Exception):
    """One that comes from the server itself, and not from the store."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def page(table: Table, offset: int = 0, limit: int = limits.PAGE_ROWS) -> Facts:
    """Some rows of a table, with all its details and notes."""
    # A tree can be exponentially long, and every page starts from its top.
    rows = list(islice(_bounded(table.rows) if table.is_tree else table.rows, offset, offset + limit + 1))
    columns, shown = (*table.columns, *table.details), rows[:limit]
    cells = (*zip(*shown, strict=True), *(map(detail, shown) for detail in table.details.values()))
    return {
        "columns": columns,
        "rows": list(map(dict, map(zip, repeat(columns), zip(*cells, strict=True)))),
        "next": offset + limit if len(rows) > limit else None,
        "notes": [*table.remarks, *table.notes],
        **table.facts,
    }


def download(table: Table, path: Path) -> Reply:
    """A whole table, as a file of this name."""
    table = table.detailed(*(name for name in table.details if name not in FOR_PAGES))
    write_table(path, table.title, table.columns, _bounded(table.rows), outline=table.is_tree)
    return Reply(b"", media=MEDIA[path.suffix[1:]], file=path)


def receipt(outcome: Outcome) -> Facts:
    """What a write did, with the first page of its redline."""
    it, redline = outcome.receipt, page(outcome.redline)
    for row, change in zip(cast(list[Facts], redline["rows"]), causes(it), strict=False):
        row |= {"change": change.id} | {
            name: getattr(change, name) for name in ("effective", "until", "serials")
        }
        redline["one_span"] = False
    return {
        **{name: getattr(it, name) for name in ("branch", "recorded", "repeated", "empty", "proposal")},
        "changes": [change_facts(change) for change in it.changes[:LISTED_CHANGES]],
        "new_parts": list(it.new_parts),
        "notes": redline["notes"],
        "redline": redline | {"notes": [], "replacements": replacements(it.changes[:LISTED_CHANGES])},
        **outcome.facts,
    }


def _bounded(rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows):
        if count == limits.TABLE_ROWS:
            raise Refusal(
                "too_large",
                f"this table has over {limits.TABLE_ROWS:,} rows; ask for fewer levels, parts or totals only, "
                "or use the command line",
            )
        yield row


def encoded(content: Mapping[str, object], status: int = 200) -> Reply:
    """Exact numbers, dates and times are strings, spelt as on the command line."""
    return Reply(json.dumps(content, default=text, separators=(",", ":")).encode(), status)


def refused(error: Exception, folder: str = "", *, writing: bool = False) -> Reply:
    """`folder` is where an upload was put, which is no business of the client's."""
    kind, details = _described(error)
    message = str(error).replace(folder, "")
    if kind == "store":
        log.error("%s", error)
        message = "the store cannot be read or written just now; the server's log has the cause"
    elif kind == "fault":
        log.error("a request failed", exc_info=error)
        message = "this is a fault in ecstore; the server's log has the cause"
    if isinstance(error, errors.ModelError):
        details["problems"] = [
            it._replace(where=it.where.replace(folder, ""))._asdict() for it in error.problems
        ]
    unsure = [UNSURE] if writing and STATUSES[kind] >= 500 else []
    message = "\n".join([message, *getattr(error, "__notes__", unsure)])
    return encoded({"error": kind, "message": message, **details}, STATUSES[kind])


def _described(error: Exception) -> tuple[str, Facts]:
    match error:
        case Refusal():
            return error.kind, {}
        case errors.ModelError():
            return "model", {}
        case errors.IncompleteError():
            return "incomplete", {"open": error.open}
        case errors.SpecificationError():
            return "specification", {}
        case errors.StaleError():
            return "input", {"stale": True, "change": error.change}
        case Doubt():
            return "input", {"choices": [it._asdict() for it in error.choices]}
        case errors.InputError():
            return "input", {}
        case errors.NotFoundError():
            return "not_found", {"near": error.near}
        case errors.CycleError():
            return "cycle", {"path": error.path}
        case errors.ConflictError():
            return "conflict", {"conflicts": [{"cell": it.cell, **it._asdict()} for it in error.conflicts]}
        case errors.ApprovalError():
            return "approval", {}
        case errors.UndecidedError():
            return "undecided", {}
        case errors.StoreError():
            return "store", {}
    return "fault", {}
