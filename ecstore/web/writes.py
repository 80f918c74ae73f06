"""The routes that record. The author is always the user who is signed in."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, StrictBool

import ecstore
from ecstore.exchange import reports
from ecstore.exchange.models.gbom import ModelFiles
from ecstore.history.writing.idempotency import fingerprint
from ecstore.web import limits
from ecstore.web.records import logged
from ecstore.web.replies import Json, Table
from ecstore.web.routes import Amount, Call, Fields, Upload, described, route

Values = dict[str, Amount | StrictBool | None]
Sides = dict[str, Literal["ours", "theirs"]]


class Write(Fields):
    reason: str = ""
    dry_run: bool = False


class Proposable(Write):
    propose: bool = False


class Removal(Fields):
    parent: str
    part: str
    position: str | None = None


class LineEdit(Removal):
    quantity: Amount | None = None
    fields: Values = Field({})


class PartEdit(Fields):
    part: str
    fields: Values = Field({})


class Replacement(Fields):
    old: str
    new: str


class NewChange(Proposable):
    branch: str = "main"
    id: str | None = None
    effective: str | None = None
    until: str | None = None
    serials: str | None = None
    set: list[LineEdit] = Field([])
    remove: list[Removal] = Field([])
    parts: list[PartEdit] = Field([])
    replace: list[Replacement] = Field([])
    definitions: str | None = Field(None, description="Generic definitions, as in a .gbom file.")


class Import(Upload, Proposable):
    branch: str = "main"
    effective: str | None = None
    id: str | None = None
    parent: str | None = None
    keep: bool = False
    distinguish: bool = False
    layout: Literal["flat", "matrix", "parts"] | None = None


class Withdrawal(Proposable):
    id: str


class Rescheduling(Withdrawal):
    effective: str


class Reversal(Withdrawal):
    effective: str | None = None


class NewBranch(Write):
    name: str
    parent: str = "main"
    as_of: str | None = None


class Closing(Proposable):
    name: str


class Update(Closing):
    as_of: str | None = None
    resolve: Sides = Field({})


class Merge(Closing):
    into: str | None = None
    effective: str | None = None
    resolve: Sides = Field({})


class NewTag(Write):
    name: str
    branch: str = "main"
    as_of: str | None = None
    known_at: str | None = None
    serial: str | None = None


class NewOrder(Write):
    name: str
    item: str
    choices: dict[str, Amount] = Field({})
    branch: str = "main"
    as_of: str | None = None
    serial: str | None = None
    resolve: Sides = Field({})


class Verdict(Write):
    id: str


@route("POST", "/api/changes", "engineer")
def record(call: Call, body: NewChange) -> Json:
    """Record or propose one change. A dry run with `definitions` compiles them."""

    def drafts() -> list[ecstore.Draft]:
        draft = ecstore.Draft(**body.model_dump(include={"id", "effective", "reason", "until", "serials"}))
        for line in body.set:
            draft.set_line(line.parent, line.part, line.quantity, line.fields, position=line.position)
        for gone in body.remove:
            draft.remove_line(gone.parent, gone.part, position=gone.position)
        for part in body.parts:
            draft.set_part(part.part, part.fields)
        for swap in body.replace:
            draft.replace(swap.old, swap.new)
        if body.definitions is None:
            return [draft]
        version = call.store.version(branch=body.branch, as_of=draft.effective)
        ModelFiles([("definitions", body.definitions)]).add_to(draft, version)
        return [draft] if draft else []

    asked = fingerprint(body.model_dump(exclude_defaults=True, exclude={"dry_run"}))
    how = _keywords(call, body, "branch", "reason", "dry_run", "propose")
    return _receipt(call, call.store.record_all(drafts, made_from=asked, **how))


@route("POST", "/api/imports", "engineer")
def import_file(call: Call, query: Import, body: Path) -> Json:
    """Import a file of BOMs, parts, history or definitions, and say how it was read."""
    own = Import.model_fields.keys() - Upload.model_fields.keys()
    imported = ecstore.import_files(
        call.store, [body], sole_author=True, **query.how, **_keywords(call, query, *own)
    )
    return _receipt(call, imported.receipt) | {"readings": [asdict(it) for it in imported.readings]}


@route("POST", "/api/changes/withdraw", "engineer")
def withdraw(call: Call, body: Withdrawal) -> Json:
    """From now on the change has no effect on any date."""
    return _receipt(call, call.store.withdraw(**_keywords(call, body)))


@route("POST", "/api/changes/reschedule", "engineer")
def reschedule(call: Call, body: Rescheduling) -> Json:
    """Move a change to another effective date."""
    return _receipt(call, call.store.reschedule(**_keywords(call, body)))


@route("POST", "/api/changes/revert", "engineer")
def revert(call: Call, body: Reversal) -> Json:
    """Record a change that undoes an old one."""
    return _receipt(call, call.store.revert(**_keywords(call, body)))


@route("POST", "/api/branches", "engineer")
def create_branch(call: Call, body: NewBranch) -> Json:
    """Create a branch. With `as_of`, what it inherits is frozen at that date."""
    return _receipt(call, call.store.create_branch(**_keywords(call, body)))


@route("POST", "/api/branches/update", "engineer")
def update_branch(call: Call, body: Update) -> Json:
    """Take in the parent's newer changes. `resolve` gives a side for each conflict's cell, or `*`."""
    return _receipt(call, call.store.update_branch(**_keywords(call, body)))


@route("POST", "/api/branches/close", "engineer")
def close_branch(call: Call, body: Closing) -> Json:
    """End writing to a branch, for good."""
    return _receipt(call, call.store.close_branch(**_keywords(call, body)))


@route("POST", "/api/branches/merge", "engineer")
def merge(call: Call, body: Merge) -> Json:
    """Merge a branch into its parent, or another. `resolve` gives a side for each conflict's cell, or `*`."""
    keywords = _keywords(call, body)
    return _receipt(call, call.store.merge(keywords.pop("name"), **keywords))


@route("POST", "/api/tags", "engineer")
def tag(call: Call, body: NewTag) -> Json:
    """Name a version for good."""
    return _receipt(call, call.store.tag(**_keywords(call, body)))


@route("POST", "/api/orders", "engineer")
def order(call: Call, body: NewOrder) -> Json:
    """Generate a variant onto a new branch, or generate that order again."""
    keywords = _keywords(call, body)
    receipt, result = call.store.order(specification=keywords.pop("choices"), **keywords)
    return _receipt(call, receipt) | {"number": result.number}


@route("POST", "/api/proposals/approve", "approver")
def approve(call: Call, body: Verdict) -> Json:
    """Approve someone else's proposal."""
    return _receipt(call, call.store.approve(**_keywords(call, body)))


@route("POST", "/api/proposals/reject", "approver")
def reject(call: Call, body: Verdict) -> Json:
    """Reject a proposal, for good."""
    return _receipt(call, call.store.reject(**_keywords(call, body)))


@route("POST", "/api/proposals/release", "engineer")
def release(call: Call, body: Verdict) -> Json:
    """Record an approved proposal."""
    return _receipt(call, call.store.release(**_keywords(call, body)))


def _keywords(call: Call, fields: Write, *only: str) -> dict[str, Any]:
    """A request's fields have the names of the store's own arguments."""
    return fields.model_dump(include=set(only) or None) | {"author": call.user, "key": call.key}


def _receipt(call: Call, receipt: ecstore.Receipt) -> Json:
    redline = Table(reports.REDLINE, map(reports.difference, receipt.redline()))
    day = max((change.effective for change in receipt.changes), default=None)
    return {
        **{name: getattr(receipt, name) for name in ("branch", "recorded", "repeated", "empty", "proposal")},
        "changes": [logged(change) for change in receipt.changes[: limits.PAGE_ROWS]],
        "new_parts": list(receipt.new_parts),
        "notes": [*reports.warnings(call.store, receipt), *receipt.notes],
        "redline": described(redline, lambda: call.store.version(branch=receipt.branch, as_of=day)).page(),
    }
