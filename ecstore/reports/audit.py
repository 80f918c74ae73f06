"""Comparing versions, and tracing a part or a change to its causes and its effects."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import chain
from typing import Annotated, Literal

import ecstore
from ecstore.errors import CycleError, InputError, NotFoundError, UsageError
from ecstore.reports.context import Context
from ecstore.reports.outcomes import redline
from ecstore.reports.replacements import replaced_between
from ecstore.reports.requests import AnyPart, Option, Position, Versioned, Where
from ecstore.reports.structure import OnePart
from ecstore.reports.table import Row, Table, about, assignments, described, serial_notes, titled
from ecstore.values.serials import Serials
from ecstore.values.spelling import near
from ecstore.wording import setting

BLAME = (
    "parent",
    "part",
    "quantity",
    "change",
    "effective",
    "author",
    "reason",
    "fields",
    "position",
    "origin",
)
TIMELINE = ("part", "quantity", "from", "until", "serials", "change", "line", "position", "fields")
REACHED = ("assembly", "final product", "proposal", "branch", "generic item")  # the fields of Impact

TimeLimit = Annotated[
    float, Option("For the effect on product families. Default: 20.", "SECONDS", only="command", least=0)
]


class Comparison(Versioned):
    """A `from_` that is left out is as in the later version."""

    part: AnyPart = None
    total: Annotated[bool, Option("The net effect on total quantities.")] = False
    from_branch: Annotated[str | None, Option(only="http")] = None
    from_as_of: Annotated[str | None, Option(only="http")] = None
    from_known_at: Annotated[str | None, Option("For the earlier version alone.", "TIME|CHANGE")] = None
    from_position: Position = None
    from_serial: Annotated[str | None, Option("For the earlier version alone.", "S")] = None
    revision: Annotated[str | None, Option("Of the part, in place of a date.", only="http")] = None
    from_revision: Annotated[str | None, Option(only="http")] = None
    time_limit: TimeLimit = 20


class Lines(Versioned):
    parent: Annotated[str, Option(argument=True)]
    part: AnyPart = None


class Reach(Versioned):
    name: Annotated[str, Option(metavar="PART|CHANGE", argument=True)]
    kind: Annotated[Literal["part", "change"] | None, Option("For a name that is both. Default: part.")] = (
        None
    )
    closed: Annotated[bool, Option("For a recall: every branch that has held it, closed ones too.")] = False
    time_limit: TimeLimit = 20


def diff(context: Context, request: Comparison) -> Table:
    """The redline between two versions, and its effect on cost. A `from_` that is left out is as in the other."""
    later = context.where(request)
    earlier = _earlier(context, request, later, request.from_branch or later.branch)
    before, after = (
        context.version(where) if revision is None else _at_revision(context, request.part, where, revision)
        for where, revision in ((earlier, request.from_revision), (later, request.revision))
    )
    return _compared(context, request, before, after)


def revisions(context: Context, request: OnePart) -> Table:
    """A part's revisions in date order: future ones too, unless `as_of` is given."""
    where = context.where(request)
    rows = (
        (revision, day, it.id, it.author, it.reason, it.until, it.serials)
        for revision, day, it in context.store.revisions(request.part, **where._asdict())
    )
    return Table(
        ("revision", "effective", "change", "author", "reason", "until", "serials"),
        rows,
        f"revisions of {request.part} on {where.branch}",
        empty=f"{request.part} has no revision on {where.branch}",
        sparse=("until", "serials"),
    )


def diff_named(context: Context, request: Comparison, earlier: str, later: str) -> Table:
    """The same, for versions written BRANCH, DATE, BRANCH@DATE, TAG or rev:R. The request gives the rest."""
    where = context.where(request)
    before = named_version(context, earlier, _earlier(context, request, where, earlier), request.part)
    return _compared(context, request, before, named_version(context, later, where, request.part))


def blame(context: Context, request: OnePart) -> Table:
    """The change behind each line of a part, and behind its data."""
    version = context.version(request)
    part = context.part(version, request.part).strip()

    units: dict[tuple[object, object], str | None] = {}

    def rows() -> Iterator[Row]:
        for line, names, change in version.blame(part):
            units.update({(line.component, line.position): line.fields.get("unit")} if line else {})
            yield (
                *((line.parent, line.component, line.quantity) if line else (None, part, None)),
                *(change.id, change.effective, change.author, change.reason, " ".join(names)),
                *(line.position if line else None, change.origin),
            )

    return Table(
        BLAME,
        rows(),
        titled(version, "blame", part),
        serial_notes([version], part),
        empty=f"{part} has no lines and no data as of {version.as_of}",
        sparse=("position", "origin"),
        details=described(BLAME, lambda: version) | {"line_unit": lambda row: units.get((row[1], row[8]))},
        facts=about(version),
    )


def timeline(context: Context, request: Lines) -> Table:
    """Every value that an assembly's lines have had or will have, on all dates and serials."""
    where, parent, part = context.where(request), request.parent, request.part
    rows = (
        (
            *(it.part, it.quantity, it.first, it.last, it.serials, it.change, it.line, it.position),
            assignments(it.fields),
        )
        for it in context.store.timeline(parent, part, **where._asdict())
    )
    return Table(
        TIMELINE,
        rows,
        f"timeline of {parent} on {where.branch}",
        empty=f"{parent} never has a line{f' of {part}' if part else ''} on {where.branch}",
        sparse=("until", "serials", "position", "fields"),
        details=described(TIMELINE, partial(context.version, where)),
    )


def impact(context: Context, request: Reach) -> Table:
    """What a part, a change or a proposal reaches."""
    name, where = request.name, context.where(request)
    reached = context.store.impact(
        name,
        kind=request.kind,
        closed=request.closed,
        **where._asdict() | {"branch": request.tag or request.branch},
    )
    version = context.version(where)
    is_part = request.kind != "change" and name in version
    table = _reached(reached)
    if not (is_part or request.kind == "part"):
        table.rows = chain(table.rows, _family_rows(_family_effect(context, request, where)))
    table.title = titled(version, "impact", name)
    table.notes = serial_notes([version], name if is_part else None, upward=is_part)
    return table


def reach_of_proposal(context: Context, id: str) -> Table:
    """The same, for a reviewer who already has the effect on families in the proposal's redline."""
    return _reached(context.store.impact(id, kind="change", branch=context.store.proposal(id).branch))


def _reached(reached: "ecstore.Impact") -> Table:
    rows = ((kind, name) for kind, names in zip(REACHED, reached, strict=True) for name in names)
    return Table(("kind", "name"), rows, empty="It reaches no assembly, open proposal or branch")


def _earlier(context: Context, request: Comparison, later: Where, name: str) -> Where:
    """The later version, but for what the request says of the earlier, which `name` stands for."""
    if request.from_position is not None and request.from_known_at is not None:
        raise InputError(f"give {setting('from_known_at')} or {setting('from_position')}, not both")
    known = request.from_known_at if request.from_position is None else request.from_position
    serial = request.from_serial or later.serial
    if tag := context.tag(name):
        fixed = ("from_as_of", "from_known_at", "from_position", *(["from_serial"] if tag.serial else []))
        for option in fixed:
            if getattr(request, option) is not None:
                raise InputError(f"tag {name} names one version for good, so it takes no {setting(option)}")
        return Where(name, serial=None if tag.serial else serial)
    day = request.from_as_of or later.as_of
    return Where(request.from_branch or later.branch, day, later.known_at if known is None else known, serial)


def _at_revision(context: Context, part: str | None, where: Where, revision: str) -> "ecstore.Version":
    if part is None:
        raise UsageError(f"name the part whose revision {revision} is meant")
    return context.at_revision(where, part, revision)


def named_version(context: Context, written: str, otherwise: Where, part: str | None) -> "ecstore.Version":
    """One that is written BRANCH, DATE, BRANCH@DATE, TAG, or rev:R of the part."""
    if written.startswith("rev:"):
        return _at_revision(context, part, otherwise, written.removeprefix("rev:"))
    if tag := context.tag(written):
        return context.version(Where(written, serial=None if tag.serial else otherwise.serial))
    branch, at, day = written.partition("@")
    if not at and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", written):
        branch, day = "", written
    try:
        return context.version(
            otherwise._replace(branch=branch or otherwise.branch, as_of=day or otherwise.as_of)
        )
    except NotFoundError:
        names = [*(it.name for it in context.store.tags()), *(it.name for it in context.store.branches())]
        if not branch or branch in names:
            raise
        raise NotFoundError(
            f"{branch} is not a branch, a tag or a date (YYYY-MM-DD)", near(branch, names)
        ) from None


def _compared(
    context: Context, request: Comparison, before: "ecstore.Version", after: "ecstore.Version"
) -> Table:
    part = request.part
    differences = chain(
        before.diff_totals(after, part) if request.total else before.diff(after, part),
        ecstore.cost_effect(before, after, part),
        _on_families(context, request, before, after, part),
    )
    table = redline(differences, lambda: after)
    table.title, table.empty = f"{part or 'All parts'}: from {before}, to {after}", "No difference"
    table.notes = serial_notes([before, after], part)
    table.facts = about(after) | {"from_version": about(before)["version"]}
    if context.signed_in:
        table.facts["replacements"] = replaced_between(before, after)
    return table


def _on_families(
    context: Context,
    request: Comparison | Reach,
    before: "ecstore.Version",
    after: "ecstore.Version",
    part: str | None = None,
) -> "Iterable[ecstore.Difference]":
    orders = partial(context.store.orders, known_at=context.where(request).known_at)
    seconds = min(request.time_limit, context.solver_seconds)
    return ecstore.family_effect(before, after, part, orders=orders, time_limit=seconds)


def _family_effect(context: Context, request: Reach, where: Where) -> "Iterable[ecstore.Difference]":
    """Of a change, on its effective date as known when it was recorded; of a proposal, if released now."""
    store, id = context.store, request.name
    with suppress(NotFoundError):
        change = store.change(id, known_at=where.known_at)
        serial = str(Serials.parse(change.serials).first) if change.serials else None
        at = partial(store.version, branch=change.branch, as_of=change.effective, serial=serial)
        if not (after := at(known_at=change.position)).generic_items():
            return ()
        return _on_families(context, request, at(known_at=change.position - 1), after)
    with suppress(NotFoundError, InputError, CycleError):  # it cannot be released
        if store.version(branch=store.proposal(id).branch, as_of=date.max).generic_items():
            return store.review(id).redline()
    return ()


def _family_rows(differences: "Iterable[ecstore.Difference]") -> Iterator[Row]:
    for it in differences:
        if it.kind == "value":
            yield f"{it.after} value", f"{it.parent}: {it.part}={it.field}"
        elif it.kind == "order":
            yield f"{it.after} order", it.part
        elif it.kind == "family" and it.after != "some":
            yield "no valid product" if it.after == "none" else "unknown effect", it.part
