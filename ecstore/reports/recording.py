"""Recording a change, from edits and files."""

from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Annotated, Any, Literal

import ecstore
from ecstore.errors import InputError, NotFoundError, UsageError
from ecstore.events import MAIN
from ecstore.history.writing.idempotency import fingerprint
from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome, outcome
from ecstore.reports.requests import Amount, Based, Option, Proposable, Request, assignment, each
from ecstore.values import fields
from ecstore.values.serials import Serials
from ecstore.wording import setting

ON_RELEASE = "on-release"
EVERYWHERE = ""  # as the parent of a substitute
_SOURCE = "PART MANUFACTURER NUMBER"

Values = dict[str, Amount | bool | None]


class Removal(Request):
    parent: str
    part: str
    position: str | None = None


class LineEdit(Removal):
    quantity: Amount | None = None
    fields: Values = {}


class PartEdit(Request):
    part: str
    fields: Values = {}


class Replacement(Request):
    old: str
    new: str


class Swap(Replacement):
    within: Annotated[list[str], Option("Only in these assemblies, whatever `in` says.")] = []


class Unification(Request):
    duplicate: str
    kept: str


class Maker(Request):
    part: str
    manufacturer: str
    number: str


class Sourced(Maker):
    status: Literal["preferred", "approved", "barred"] | None = None


class StandIn(Request):
    parent: Annotated[str | None, Option("Left out, it holds everywhere.")] = None
    part: str
    substitute: str
    position: str | None = None


class Attached(Request):
    part: str
    name: str


def _field(written: str, name: str) -> Values:
    field, value = assignment(written, setting(name))
    return {field: value}


def _sourced(status: Literal["preferred", "barred"] | None) -> Callable[[Any], object]:
    return each(lambda part, maker, it: Sourced(part=part, manufacturer=maker, number=it, status=status))


def _stand_in(parent: str, part: str, other: str) -> StandIn:
    return StandIn(parent=None if parent == EVERYWHERE else parent, part=part, substitute=other)


class NewChange(Based, Proposable):
    file: Annotated[Path | None, Option(metavar="[FILE.toml]", argument=True)] = None
    id: Annotated[str | None, Option("Your own change id. Default: the next number.", "ID")] = None
    effective: Annotated[
        str | None, Option("When it takes effect: past, future or on-release. Default: today.", "DATE")
    ] = None
    set: Annotated[
        list[LineEdit],
        Option(
            "Set a line. QTY AR is as required.",
            "PARENT PART QTY",
            words=each(lambda parent, part, quantity: LineEdit(parent=parent, part=part, quantity=quantity)),
        ),
    ] = []
    remove: Annotated[
        list[Removal],
        Option(
            "Remove a line.",
            "PARENT PART",
            words=each(lambda parent, part: Removal(parent=parent, part=part)),
        ),
    ] = []
    line: Annotated[
        list[LineEdit],
        Option(
            "Set line data.",
            "PARENT PART FIELD=VALUE",
            words=each(
                lambda parent, part, it: LineEdit(parent=parent, part=part, fields=_field(it, "line"))
            ),
            only="command",
        ),
    ] = []
    parts: Annotated[
        list[PartEdit],
        Option(
            "Set part data.",
            "PART FIELD=VALUE",
            "--part",
            words=each(lambda part, it: PartEdit(part=part, fields=_field(it, "parts"))),
        ),
    ] = []
    replace: Annotated[
        list[Swap],
        Option(
            "From that date, use NEW wherever OLD would be used.",
            "OLD NEW",
            words=each(lambda old, new: Swap(old=old, new=new)),
        ),
    ] = []
    within: Annotated[list[str], Option("Replace only in this assembly.", "PARENT", "--in", key="in")] = []
    use_up: Annotated[bool, Option("Let mrp spend the stock of each replaced part first.")] = False
    rename: Annotated[
        list[Replacement],
        Option(
            "Give a part another number.",
            "OLD NEW",
            words=each(lambda old, new: Replacement(old=old, new=new)),
        ),
    ] = []
    unify: Annotated[
        list[Unification],
        Option(
            "Make two parts one, with the uses and stock of both.",
            "DUPLICATE KEPT",
            words=each(lambda duplicate, kept: Unification(duplicate=duplicate, kept=kept)),
        ),
    ] = []
    sources: Annotated[
        list[Sourced], Option("Say who makes a part.", _SOURCE, "--source", words=_sourced(None))
    ] = []
    prefer: Annotated[
        list[Sourced],
        Option("The same, as a preferred source.", _SOURCE, words=_sourced("preferred"), only="command"),
    ] = []
    bar: Annotated[
        list[Sourced],
        Option(
            "The same, as one that must not be bought.", _SOURCE, words=_sourced("barred"), only="command"
        ),
    ] = []
    drop_sources: Annotated[
        list[Maker],
        Option(
            "Take a source off.",
            _SOURCE,
            "--drop-source",
            words=each(lambda part, maker, number: Maker(part=part, manufacturer=maker, number=number)),
        ),
    ] = []
    substitutes: Annotated[
        list[StandIn],
        Option(
            'Let OTHER stand in for PART. PARENT "" is everywhere.',
            "PARENT PART OTHER",
            "--substitute",
            words=each(_stand_in),
        ),
    ] = []
    drop_substitutes: Annotated[
        list[StandIn],
        Option(
            "End a substitute or a use-up.", "PARENT PART OTHER", "--drop-substitute", words=each(_stand_in)
        ),
    ] = []
    define: Annotated[list[Path], Option("Set the generic definitions in a file.", "FILE.gbom")] = []
    definitions: Annotated[str | None, Option("Generic definitions, as in a .gbom file.", only="http")] = None
    undefine: Annotated[list[str], Option("Remove an item's generic definition.", "ITEM")] = []
    revise: Annotated[list[str], Option("Give a part its next revision.", "PART")] = []
    attach: Annotated[
        list[tuple[str, str]], Option("Attach a file to a part.", "PART FILE", words=list, only="command")
    ] = []
    detach: Annotated[
        list[Attached],
        Option(
            "Take an attachment off.",
            "PART NAME",
            words=each(lambda part, name: Attached(part=part, name=name)),
        ),
    ] = []
    again: Annotated[bool, Option("Rework the proposal with this id. With no edits, propose the same.")] = (
        False
    )
    until: Annotated[str | None, Option("The last day of a temporary deviation.", "DATE")] = None
    serials: Annotated[
        str | None, Option("Only for these units: 100..199, 100.., SN9..SN100, or a list.", "A..B")
    ] = None
    branch: Annotated[str, Option("The branch. Default: main.", "NAME")] = MAIN


def record(context: Context, request: NewChange) -> Outcome:
    """Record or propose one change. A dry run with `definitions` compiles them."""
    defining = request.define or request.undefine or request.definitions is not None
    edits = (request.file, request.set, request.remove, request.line, request.parts, request.replace)
    of_life = (
        "rename",
        "unify",
        "sources",
        "prefer",
        "bar",
        "drop_sources",
        "substitutes",
        "drop_substitutes",
    )
    has_edits = bool(
        defining or any(edits) or any(getattr(request, it) for it in (*of_life, "revise", "attach", "detach"))
    )
    if request.again:
        request = _reworking(context, request, has_edits)
    how: dict[str, Any] = context.how(request) | (
        {"on_release": True} if request.effective == ON_RELEASE else {}
    )
    request = request.but(effective=None) if request.effective == ON_RELEASE else request
    if request.again and not has_edits:
        return outcome(
            context, request, context.store.propose_again(how["rework"], effective=request.effective, **how)
        )
    if not has_edits:
        raise UsageError(
            f"give a change file, or at least one edit such as {setting('set', 'PARENT PART QTY')}"
        )
    if request.within and not request.replace:
        raise UsageError(f"{setting('in')} narrows {setting('replace')}, which is not given")
    if request.use_up and not request.replace:
        raise UsageError(f"{setting('use_up')} goes with {setting('replace')}, which is not given")
    draft, made_from = _draft(context, request), context.made_from
    if defining and context.key is not None and made_from is None:
        made_from = fingerprint(draft, [path.read_bytes() for path in request.define], request.undefine)
    receipt = context.store.record_all(
        (lambda: _with_definitions(context, request, deepcopy(draft))) if defining else [draft],
        branch=request.branch,
        made_from=made_from,
        base=request.seen(),
        **how,
    )
    return outcome(context, request, receipt)


def _reworking(context: Context, request: NewChange, has_edits: bool) -> NewChange:
    """New edits keep the date and limits of the last round, but for those that they or their file give."""
    if request.id is None:
        raise UsageError(f"{setting('again')} needs {setting('id')}, to say which proposal")
    it = context.store.proposal(request.id)
    if request.branch not in (MAIN, it.branch):
        raise InputError(f"{it.id} is proposed for {it.branch}, not for {request.branch}")
    if not has_edits and (request.until or request.serials):
        raise UsageError("to give it another last day or other serials, give its edits again too")
    request = request.but(
        rework=it.id, id=None, branch=it.branch if request.branch == MAIN else request.branch
    )
    changes = [one for one in it.changes if not one.follow_up]
    if not (has_edits and len(changes) == 1):
        return request
    own, (was,) = _from_file(context, request), changes
    kept = {
        "effective": ON_RELEASE if it.on_release else was.effective,
        "until": was.until,
        "serials": was.serials,
    }
    return request.but(
        **{
            name: str(value)
            for name, value in kept.items()
            if value and not (getattr(request, name) or getattr(own, name))
        }
    )


def _from_file(context: Context, request: NewChange) -> "ecstore.Draft":
    if not request.file:
        return ecstore.Draft()
    from ecstore.exchange.change_file import change_in

    return change_in(request.file, may_attach=not context.signed_in)


def _draft(context: Context, request: NewChange) -> "ecstore.Draft":
    """The change file, if there is one, with the request's own heading and edits over it."""
    draft = _from_file(context, request)
    names = ("id", "effective", "reason", "until", "serials")
    heading = ecstore.Draft(**{name: getattr(request, name) for name in names})
    for name in names:
        setattr(draft, name, getattr(heading, name) or getattr(draft, name))
    if context.named_author or (context.signed_in and request.file):
        draft.author = fields.name(context.author, "author")
    for it in request.set:
        draft.set_line(it.parent, it.part, it.quantity, it.fields, position=it.position)
    for gone in request.remove:
        draft.remove_line(gone.parent, gone.part, position=gone.position)
    for it in request.line:
        draft.set_line(it.parent, it.part, fields=it.fields)
    for data in request.parts:
        draft.set_part(data.part, data.fields)
    for swap in request.replace:
        draft.replace(swap.old, swap.new, within=swap.within or request.within, use_up=request.use_up)
    for numbers in request.rename:
        draft.rename(numbers.old, numbers.new)
    for pair in request.unify:
        draft.unify(pair.duplicate, pair.kept)
    for source in (*request.sources, *request.prefer, *request.bar):
        draft.set_source(source.part, source.manufacturer, source.number, source.status)
    for maker in request.drop_sources:
        draft.remove_source(maker.part, maker.manufacturer, maker.number)
    for edit, given in (
        (draft.set_substitute, request.substitutes),
        (draft.remove_substitute, request.drop_substitutes),
    ):
        for one in given:
            edit(one.parent or None, one.part, one.substitute, position=one.position)
    for part in request.revise:
        draft.revise(part)
    for part, file in request.attach:
        draft.attach(part, file)
    for attached in request.detach:
        draft.detach(attached.part, attached.name)
    return draft


def _with_definitions(context: Context, request: NewChange, draft: "ecstore.Draft") -> "list[ecstore.Draft]":
    """Definitions are compared with the version that they land on, so this is called inside the write."""
    from ecstore.exchange.models.gbom import ModelFiles

    serial = str(Serials.parse(draft.serials).first) if draft.serials else None
    version = context.store.version(branch=request.branch, as_of=draft.effective, serial=serial)
    if request.definitions is None:
        ecstore.read_definitions(request.define, version, draft)
    else:
        ModelFiles([("definitions", request.definitions)]).add_to(draft, version)
    for item in request.undefine:
        if not version.definition(item):
            raise NotFoundError(f"{item} has no generic definition on {version.as_of}")
        draft.define(item, None)
    # An editor may send back the text that it was given, which is no mistake.
    return [draft] if draft or request.definitions is None else []
