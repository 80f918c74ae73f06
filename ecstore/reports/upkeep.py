"""The soundness of a store: its hash chain and its pivots."""

from typing import Annotated

import ecstore
from ecstore.reports.context import Context
from ecstore.reports.requests import Option, Request, Versioned
from ecstore.reports.table import Table
from ecstore.wording import action


class Verification(Request):
    head: Annotated[
        str | None, Option("A head hash noted earlier, which must still be in the chain.", "HASH")
    ] = None


def verify(context: Context, request: Verification) -> Table:
    """Prove the log, the indexes and the pivots. The one row is a `Verified`."""
    with context.progress("Verifying") as progress:
        return Table(ecstore.Verified._fields, [context.store.verify(request.head, progress)])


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
