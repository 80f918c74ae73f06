"""The commands that review proposals, and `policy`."""

from typing import Annotated

from ecstore.commands.flags import command
from ecstore.commands.redlines import show_outcome
from ecstore.commands.terminal import Terminal
from ecstore.reports import review
from ecstore.reports.requests import Option
from ecstore.reports.table import Table


class _Proposals(review.ByStatus):
    all: Annotated[bool, Option("Rejected and released ones too.")] = False


@command()
def proposals(terminal: Terminal, request: _Proposals) -> None:
    """List the open proposals.

    \b
    Example:
      ecstore proposals
    """
    terminal.show(review.proposals(terminal, request if request.all else request.but(status="open")))


@command()
def approve(terminal: Terminal, request: review.Verdict) -> None:
    """Approve someone else's proposal.

    `ecstore show ID` gives its redline and its impact.

    \b
    Example:
      ecstore approve ECO-9 --author quality
    """
    show_outcome(terminal, request, review.approve(terminal, request))
    terminal.tell(review.tally(terminal.store.proposal(request.id)))


@command()
def reject(terminal: Terminal, request: review.Verdict) -> None:
    """Reject a proposal, for good.

    \b
    Example:
      ecstore reject ECO-9 --author quality --reason "Not tested"
    """
    show_outcome(terminal, request, review.reject(terminal, request))


@command()
def release(terminal: Terminal, request: review.Verdict) -> None:
    """Record an approved proposal.

    It is validated again, and refused if a cell that it touches has changed since it was proposed.

    \b
    Example:
      ecstore release ECO-9
    """
    show_outcome(terminal, request, review.release(terminal, request))


@command()
def policy(terminal: Terminal, request: review.NewPolicy) -> None:
    """Require approvals for every change to a branch.

    Without --approvals, list the changes of policy on record.

    \b
    Example:
      ecstore policy --approvals 1
    """
    answer = review.policy(terminal, request)
    if isinstance(answer, Table):
        terminal.show(answer)
    else:
        show_outcome(terminal, request, answer)
