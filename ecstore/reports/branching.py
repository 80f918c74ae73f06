"""Branches, merges and tags."""

from collections.abc import Iterable
from typing import Annotated, Literal

import ecstore
from ecstore.errors import UsageError
from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome, outcome
from ecstore.reports.requests import (
    AsOf,
    Branch,
    KnownAt,
    Option,
    Proposable,
    Request,
    Serial,
    Versioned,
    Write,
    branch_or_main,
)
from ecstore.reports.table import Row, Table
from ecstore.wording import setting

BRANCHES = ("branch", "parent", "status", "frozen", "behind", "unmerged", "approvals")
TAGS = ("tag", "branch", "as_of", "position", "serial", "recorded", "author", "reason")
NAMED_COPIES = 10

Side = Literal["ours", "theirs"]
Name = Annotated[str | None, Option(metavar="[BRANCH]", argument=True)]
Alias = Annotated[str | None, Option("Another way to name the branch.", "NAME", only="command")]


def _sides(typed: Iterable[str]) -> dict[str, str]:
    sides = {}
    for written in typed:
        cell, _, side = written.rpartition("=")
        if not cell or side not in ("ours", "theirs"):
            raise UsageError(f"{setting('resolve')} takes CELL=ours or CELL=theirs, not {written!r}")
        sides[cell] = side
    return sides


class Resolving(Request):
    """A request that may meet conflicts."""

    ours: Annotated[bool, Option("Resolve conflicts for the branch being written.")] = False
    theirs: Annotated[bool, Option("Resolve conflicts for the other branch.")] = False
    resolve: Annotated[
        dict[str, Side], Option("Resolve one conflict.", "CELL=ours|theirs", words=_sides)
    ] = {}

    def sides(self) -> dict[str, Side]:
        """In the form that the store takes."""
        if self.ours and self.theirs:
            either = f"{setting('ours')} or {setting('theirs')}"
            raise UsageError(f"give {either}, not both; {setting('resolve')} settles single cells")
        rest: dict[str, Side] = {"*": "ours"} if self.ours else {"*": "theirs"} if self.theirs else {}
        return rest | self.resolve


class NewBranch(Write):
    name: Annotated[str, Option(argument=True)]
    parent: Annotated[str | None, Option("The parent. Default: main.", "BRANCH", "--from")] = None
    as_of: Annotated[str | None, Option("Freeze what it inherits at this date.", "DATE")] = None
    branch: Alias = None


class Closing(Proposable):
    name: Name = None
    branch: Alias = None


class Update(Resolving, Closing):
    as_of: Annotated[str | None, Option("Move the date at which it is frozen.", "DATE")] = None


class Merge(Resolving, Proposable):
    name: Annotated[str, Option(metavar="SOURCE", argument=True)]
    into: Annotated[str | None, Option("The target. Default: the parent of SOURCE.", "BRANCH")] = None
    effective: Annotated[
        str | None, Option("The earliest day on which its changes take effect. Default: today.", "DATE")
    ] = None
    branch: Alias = None


class Pick(Resolving, Proposable):
    id: Annotated[str, Option(metavar="CHANGE", argument=True)]
    branch: Annotated[str | None, Option("The branch that takes it. Default: main.", "NAME")] = None
    effective: Annotated[
        str | None, Option("The earliest day on which it takes effect. Default: today.", "DATE")
    ] = None


class NewTag(Write):
    name: Name = None
    branch: Branch = None
    as_of: AsOf = None
    known_at: KnownAt = None
    serial: Serial = None


def branches(context: Context, request: Versioned) -> Table:
    """Every branch, each followed by its children."""
    known = context.known(request)
    found = {it.name: it for it in context.store.branches(known_at=known)}
    return Table(
        BRANCHES,
        map(_branch, found.values()),
        f"branches, known at event {known}",
        sparse=("parent", "frozen", "approvals"),
        details={"depth": lambda row: found[str(row[0])].depth},
    )


def create_branch(context: Context, request: NewBranch) -> Outcome:
    """Create a branch. With `as_of`, what it inherits is frozen at that date."""
    parent, day = branch_or_main(_one(request.parent, request.branch)), request.as_of
    receipt = context.store.create_branch(request.name, parent=parent, as_of=day, **context.how(request))
    done = f"new branch {request.name}, from {parent}" + (f", frozen at {day}" if day else "")
    return outcome(context, request, receipt, done)


def update_branch(context: Context, request: Update) -> Outcome:
    """Take in the parent's newer changes. `resolve` gives a side for each conflict's cell, or `*`."""
    name = _named(request)
    receipt = context.store.update_branch(
        name, as_of=request.as_of, resolve=request.sides(), **context.how(request)
    )
    return outcome(context, request, receipt, f"update of {name}", f"{name} is up to date")


def close_branch(context: Context, request: Closing) -> Outcome:
    """End writing to a branch, for good."""
    name = _named(request)
    return outcome(
        context, request, context.store.close_branch(name, **context.how(request)), f"closing of {name}"
    )


def merge(context: Context, request: Merge) -> Outcome:
    """Merge a branch into its parent, or another. `resolve` gives a side for each conflict's cell, or `*`."""
    source, into = request.name, _one(request.into, request.branch)
    receipt = context.store.merge(
        source, into=into, effective=request.effective, resolve=request.sides(), **context.how(request)
    )
    done = f"merge of {source} into {receipt.branch}{_copies(receipt)}"
    return outcome(context, request, receipt, done, f"{source} has nothing to merge into {receipt.branch}")


def pick(context: Context, request: Pick) -> Outcome:
    """Copy one change from any branch. `resolve` gives a side for each conflict's cell, or `*`."""
    id, branch = request.id, branch_or_main(request.branch)
    receipt = context.store.pick(
        id, branch=branch, effective=request.effective, resolve=request.sides(), **context.how(request)
    )
    return outcome(
        context,
        request,
        receipt,
        f"pick of {id} onto {branch}{_copies(receipt)}",
        f"{branch} has {id} already",
    )


def tags(context: Context, request: Versioned) -> Table:
    """Every tag."""
    found = context.store.tags(known_at=context.known(request))
    return Table(TAGS, found, "tags", empty="No tags", sparse=("serial", "reason"))


def tag(context: Context, request: NewTag) -> Outcome:
    """Name a version for good."""
    if request.name is None:
        raise UsageError("name the tag")
    receipt = context.store.tag(
        request.name,
        branch=branch_or_main(request.branch),
        as_of=request.as_of,
        known_at=request.known_at,
        serial=request.serial,
        **context.how(request),
    )
    return outcome(context, request, receipt, f"tag {request.name}")


def _copies(receipt: "ecstore.Receipt") -> str:
    copies = [f"{it.id} effective {it.effective}" for it in receipt.changes if not it.follow_up]
    return f": {', '.join(copies[:NAMED_COPIES])}{', ...' * (len(copies) > NAMED_COPIES)}" if copies else ""


def _branch(it: "ecstore.Branch") -> Row:
    status = "closed" if it.closed else "behind" if it.behind else "current"
    return it.name, it.parent, status, it.frozen, it.behind, it.unmerged, it.approvals or None


def _named(request: Closing) -> str:
    if name := _one(request.name, request.branch):
        return name
    raise UsageError("name the branch")


def _one(name: str | None, alias: str | None) -> str | None:
    """The branch that is named in either of two ways, which may not disagree."""
    if name and alias not in (None, name):
        raise UsageError(f"two branches are named: {name} and {alias}")
    return alias if name is None else name
