"""What goes to a customer or an auditor: notices, proofs and checkpoints."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import ecstore
from ecstore.errors import InputError
from ecstore.reports.change_log import Shown, moment, said
from ecstore.reports.context import Context
from ecstore.reports.outcomes import change_facts, heading
from ecstore.reports.requests import Option, Request
from ecstore.reports.table import Download, Facts, Row, Table
from ecstore.wording import action, counted, setting

EDITS = ("change", "parent", "part", "field", "value", "position")
MOST_BYTES = 100_000_000  # of a proof
TEXT = "text/plain; charset=utf-8"


class Notice(Request):
    id: Annotated[str, Option(argument=True)]
    fonts: Annotated[Path | None, Option("More fonts, for other scripts.", "FOLDER")] = None
    paper: Annotated[Literal["a4", "letter"], Option("Default: a4.")] = "a4"


class Signed(Request):
    signing_key: Annotated[Path | None, Option("A file that `key create` made.", "FILE")] = None


class Proving(Signed):
    id: Annotated[str, Option(argument=True)]


class Proof(Request):
    file: Path
    public_key: str


def notice(context: Context, request: Notice) -> Download:
    """The engineering change notice of a change or proposal, as a PDF."""
    write = partial(ecstore.notice, context.store, request.id, fonts=request.fonts, paper=request.paper)
    return Download("notice.pdf", "application/pdf", write)


def proof(context: Context, request: Proving) -> Download:
    """A proof of one change and its approvals, that can be checked without the store."""
    return _text_file("proof.txt", context.store.prove(request.id, _key(context, request)))


def checkpoint(context: Context, request: Signed) -> Download:
    """A signed statement of the log as it is now."""
    return _text_file("checkpoint.txt", context.store.checkpoint(_key(context, request)))


def check_proof(_: Context, request: Proof) -> Shown:
    """What a proof shows, if all of it holds under a public key."""
    it = ecstore.check_proof(signed_text(request.file), request.public_key)
    lines = [f"The proof holds: this is in {it.origin}, as it was with {counted(it.events, 'event')}"]
    for change in it.changes:
        lines += [heading(change) + " (withdrawn)" * change.withdrawn]
        lines += [f"Recorded {moment(change.recorded)} by {change.author}, as event {change.position}"]
        lines += [f"Reason: {change.reason}"] * bool(change.reason)
    lines += [said(one, "") for one in it.reviews if one.action != "recorded"]
    approved = {one.subject for one in it.reviews if one.action == "approved"}
    lines += [f"{one.id} was recorded without approval" for one in it.changes if one.id not in approved]
    facts: Facts = {
        "origin": it.origin,
        "events": it.events,
        "changes": list(map(change_facts, it.changes)),
        "reviews": [one._asdict() for one in it.reviews],
    }
    rows = (row for change in it.changes for row in _edits(change))
    return Shown([*lines, ""], Table(EDITS, rows, "proof", sparse=("parent", "position"), facts=facts))


def check_checkpoint(context: Context, request: Proof) -> Facts:
    """Whether the log has only grown since a checkpoint or a proof was signed."""
    from ecstore.history.audit.proofs import Diverged

    try:
        return {
            "holds": True,
            "events": context.store.grown_from(signed_text(request.file), request.public_key),
        }
    except Diverged as error:
        return {"holds": False, "message": str(error)}


def signed_text(file: Path) -> bytes:
    """Of a proof or a checkpoint."""
    with file.open("rb") as stream:
        text = stream.read(MOST_BYTES + 1)
    if len(text) > MOST_BYTES:
        raise InputError(f"{file} has over {MOST_BYTES:,} bytes, so it is no proof and no checkpoint")
    return text


def _edits(change: "ecstore.Change") -> Iterator[Row]:
    for (parent, part, position), cells in change.lines.items():
        yield from ((change.id, parent, part, *it, position) for it in cells.items())
    for part, cells in change.parts.items():
        yield from ((change.id, None, part, *it, None) for it in cells.items())


def _key(context: Context, request: Signed) -> Path:
    if key := request.signing_key or context.signing_key:
        return key
    if context.signed_in:
        raise InputError("this server has no signing key; whoever starts it can give one")
    raise InputError(f"give {setting('signing_key', 'FILE')}; {action('key create')} makes one")


def _text_file(name: str, text: str) -> Download:
    return Download(name, TEXT, lambda path: path.write_bytes(text.encode()))
