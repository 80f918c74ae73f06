"""The soundness of a store: its hash chain and its pivots."""

from pathlib import Path
from typing import Annotated

import ecstore
from ecstore.errors import StoreError, UsageError
from ecstore.reports.context import Context
from ecstore.reports.evidence import signed_text
from ecstore.reports.requests import Option, Request, Versioned
from ecstore.reports.table import Facts, Table
from ecstore.wording import action, counted, setting


class Noted(Request):
    head: Annotated[
        str | None, Option("A head hash noted earlier, which must still be in the chain.", "HASH")
    ] = None


class Verification(Noted):
    checkpoint: Annotated[
        Path | None, Option("A checkpoint or proof kept from earlier: the log must only have grown.", "FILE")
    ] = None
    proof: Annotated[Path | None, Option("Check this proof instead. It needs no store.", "FILE")] = None
    public_key: Annotated[str | None, Option("The key that signed either.", "KEY")] = None

    @property
    def needs_store(self) -> bool:
        return self.proof is None


def verify(context: Context, request: Verification) -> Table:
    """Prove the log, the indexes and the pivots. The one row is a `Verified`."""
    if bool(request.checkpoint) != bool(request.public_key):
        raise UsageError(
            f"{setting('public_key')} and {setting('checkpoint')} or {setting('proof')} go together"
        )
    remarks = []
    if request.checkpoint and request.public_key:
        size = context.store.grown_from(signed_text(request.checkpoint), request.public_key)
        remarks = [f"The log starts with the {counted(size, 'event')} of the checkpoint, unaltered"]
    with context.progress("Verifying") as progress:
        return Table(
            ecstore.Verified._fields, [context.store.verify(request.head, progress)], remarks=remarks
        )


def verify_log(context: Context, request: Noted) -> Facts:
    """Prove the log, the indexes and the pivots. Damage is an answer here, and not a failure of the server."""
    try:
        return {"holds": True, **context.store.verify(request.head)._asdict()}
    except StoreError as error:
        context.store.position()  # or else it cannot be read at all
        return {"holds": False, "message": str(error)}


def pivots(context: Context, request: Versioned) -> Table:
    """The pivots of all branches."""
    known = context.known(request)
    found = context.store.pivots()
    damage = f"a damaged pivot only slows queries down; {action('pivot rebuild')} makes it again"
    return Table(
        ("branch", "as_of", "position", "bytes", "status"),
        [(it.branch, it.as_of, it.position, it.size, "ok" if it.sound else "damaged") for it in found],
        f"pivots, at event {known}",
        [] if all(it.sound for it in found) else [damage],
        empty="No pivots: a store this small replays faster without one",
    )
