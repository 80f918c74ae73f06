"""Attaching files to parts and proposals, and getting them back."""

import hashlib
import os
from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated

import ecstore
from ecstore.errors import InputError, UsageError
from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome, outcome
from ecstore.reports.requests import Based, Option, Proposable, Request, Versioned, branch_or_main
from ecstore.reports.table import Download, Table, titled
from ecstore.values.attachments import file_name
from ecstore.wording import counted, setting


class Target(Based, Proposable):
    part: Annotated[str | None, Option("The part. It is a change like any other.", "PART")] = None
    to: Annotated[str | None, Option("The proposal. Its approvals are then void.", "ID")] = None
    id: Annotated[str | None, Option("Your own change id. Default: the next number.", "ID")] = None
    effective: Annotated[str | None, Option("From when the part has it. Default: today.", "DATE")] = None
    until: Annotated[str | None, Option("Its last day, for a deviation.", "DATE")] = None
    serials: Annotated[str | None, Option("Only for these units.", "A..B")] = None
    revise: Annotated[bool, Option("Give the part its next revision too.")] = False
    branch: Annotated[str | None, Option("The branch. Default: main.", "NAME")] = None


class Attaching(Target):
    file: Annotated[Path, Option(argument=True)]
    called: Annotated[
        str | None, Option("Its name. Default: the file's.", "NAME", "--name", only="command")
    ] = None


class Detaching(Target):
    name: str


class Owner(Versioned):
    name: Annotated[str, Option(metavar="PART|ID", argument=True)]
    revision: Annotated[str | None, Option("As when this revision of PART took effect.", "R")] = None
    save: Annotated[Path | None, Option("Write the files into this folder.", "FOLDER")] = None


class Content(Request):
    sha256: str
    name: Annotated[str, Option("The name to save it under.")] = "attachment"


def attach(context: Context, request: Attaching) -> Outcome:
    """Attach a file to a part or a proposal, in the place of any that has its name."""
    if proposal := _proposal(request):
        receipt = context.store.attach(proposal, request.file, name=request.called, **context.how(request))
        name = request.called or request.file.name
        return outcome(
            context, request, receipt, f"attachment {name} of {proposal}", f"{proposal} has it already"
        )
    return _recorded(
        context, request, _draft(request).attach(request.part or "", request.file, name=request.called)
    )


def detach(context: Context, request: Detaching) -> Outcome:
    """Take an attachment off a part, from a date, or off a proposal."""
    if proposal := _proposal(request):
        receipt = context.store.detach(proposal, request.name, **context.how(request))
        return outcome(context, request, receipt, f"removal of {request.name} from {proposal}")
    return _recorded(context, request, _draft(request).detach(request.part or "", request.name))


def attachments(context: Context, request: Owner) -> Table:
    """The files of a part, or of a proposal or change."""
    where, name = context.where(request), request.name
    version = (
        context.at_revision(where, name, request.revision) if request.revision else context.version(where)
    )
    found = context.store.attachments(name, version)
    table = Table(ecstore.Attachment._fields, found, titled(version, "attachments", name))
    table.empty = f"{name} has no attachments" + f" as of {version.as_of}" * (name.strip() in version)
    if request.save is not None and found:
        _save_all(context.store, found, request.save)
        table.remarks = [f"Saved {counted(len(found), 'file')} in {request.save}"]
    return table


def attachment(context: Context, request: Content) -> Download:
    """The bytes of one attachment."""
    pieces = context.store.attached(request.sha256)
    return Download(file_name(request.name), "application/octet-stream", partial(_write, pieces))


def _proposal(request: Target) -> str | None:
    if (request.part is None) == (request.to is None):
        raise UsageError(f"give either {setting('part')} or {setting('to')}")
    names = ("id", "effective", "until", "serials", "revise", "branch", "propose", "rework", "resolves")
    if request.to is not None and (given := [it for it in names if getattr(request, it)]):
        raise UsageError(
            f"{setting(given[0])} is for a part's attachment, and does not go with {setting('to')}"
        )
    return request.to


def _draft(request: Target) -> "ecstore.Draft":
    draft = ecstore.Draft(
        id=request.id, effective=request.effective, until=request.until, serials=request.serials
    )
    return draft.revise(request.part or "") if request.revise else draft


def _recorded(context: Context, request: Target, draft: "ecstore.Draft") -> Outcome:
    branch = branch_or_main(request.branch)
    return outcome(
        context,
        request,
        context.store.record(draft, branch=branch, base=request.seen(), **context.how(request)),
    )


def _save_all(store: "ecstore.Store", found: "list[ecstore.Attachment]", folder: Path) -> None:
    """Only new files are made, so nothing is overwritten and no link is followed out of the folder."""
    counts, paths = Counter(it.name.casefold() for it in found), {}
    for it in found:
        path = folder / file_name(it.name)
        if counts[it.name.casefold()] > 1:  # of two parts, or differing only by case
            path = path.with_name(f"{path.stem} ({it.sha256[:8]}){path.suffix}")
        if os.path.lexists(path) and not _holds(path, it.sha256):
            raise InputError(f"{path} is already there, and is not this attachment; save to another folder")
        paths[path] = it.sha256
    folder.mkdir(parents=True, exist_ok=True)
    for path, sha256 in paths.items():
        if not os.path.lexists(path):
            _write(store.attached(sha256), path)


def _holds(path: Path, sha256: str) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == sha256


def _write(pieces: Iterable[bytes], path: Path) -> None:
    """A file that turns out to be damaged is not left behind."""
    file = path.open("xb")
    try:
        with file:
            file.writelines(pieces)
    except BaseException:
        path.unlink()
        raise
