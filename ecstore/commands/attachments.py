"""The commands that attach files and get them back."""

from typing import Annotated

from ecstore.commands.flags import command
from ecstore.commands.redlines import show_outcome
from ecstore.commands.terminal import Terminal
from ecstore.reports import attachments as files
from ecstore.reports.requests import Option


class _Attaching(files.Attaching):
    remove: Annotated[bool, Option("Take the attachment of that name off.")] = False


@command()
def attach(terminal: Terminal, request: _Attaching) -> None:
    """Attach a file to a part or a proposal.

    It takes the place of any attachment that has its name. Earlier dates keep that one.

    \b
    Example:
      ecstore attach arm.pdf --part ARM --effective 2025-03-01
    """
    if request.remove:
        done = files.detach(
            terminal, files.Detaching(**vars(request), name=request.called or request.file.name)
        )
    else:
        done = files.attach(terminal, request)
    show_outcome(terminal, request, done)


@command()
def attachments(terminal: Terminal, request: files.Owner) -> None:
    """List or save the files of a part, a proposal or a change.

    \b
    Example:
      ecstore attachments ARM --save drawings
    """
    terminal.show(files.attachments(terminal, request))
