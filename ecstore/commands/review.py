"""The commands that review proposals, and `policy`."""

from typing import Annotated

from ecstore.commands.flags import command
from ecstore.commands.redlines import show_outcome
from ecstore.commands.terminal import Terminal
from ecstore.reports import policies, review
from ecstore.reports.change_log import Identified
from ecstore.reports.policies import Branched
from ecstore.reports.requests import Option
from ecstore.reports.table import Table


class _Proposals(review.ByStatus):
    all: Annotated[bool, Option("Those that have ended too.")] = False


@command()
def proposals(terminal: Terminal, request: _Proposals) -> None:
    """List the proposals that are open, or returned for rework.

    \b
    Example:
      ecstore proposals
    """
    terminal.show(review.proposals(terminal, request, () if request.all else ("open", "returned")))


@command()
def approve(terminal: Terminal, request: review.Approval) -> None:
    """Approve someone else's proposal.

    `ecstore show ID` gives its redline and its impact.

    \b
    Example:
      ecstore approve ECO-9 --author quality
    """
    show_outcome(terminal, request, review.approve(terminal, request))
    terminal.tell(review.tally(terminal.store.proposal(request.id)))


@command("return")
def return_(terminal: Terminal, request: review.Verdict) -> None:
    """Send a proposal back for rework.

    Its approvals are void. Its author answers with `propose --id ID --again`.

    \b
    Example:
      ecstore return ECO-9 --author quality --reason "Use the longer screw"
    """
    show_outcome(terminal, request, review.return_for_rework(terminal, request))


@command()
def request(terminal: Terminal, request: review.NewRequest) -> None:
    """Report a problem, for a proposal to resolve.

    `propose --resolves ID` takes it up, and `reject ID --reason TEXT` declines it.

    \b
    Example:
      ecstore request "The arm sags" --id ECR-1 --part SPRING-40
    """
    show_outcome(terminal, request, review.report_problem(terminal, request))


@command()
def requests(terminal: Terminal, request: review.Requests) -> None:
    """List the problems reported: all, or those of one part.

    \b
    Example:
      ecstore requests --status open
    """
    terminal.show(review.requests(terminal, request))


@command()
def comment(terminal: Terminal, request: review.Comment) -> None:
    """Remark on a request, a proposal or a change.

    \b
    Example:
      ecstore comment ECO-9 "Is the new screw in stock?"
    """
    show_outcome(terminal, request, review.comment(terminal, request))


@command()
def reviews(terminal: Terminal, request: Identified) -> None:
    """List all that was said and signed of a request, a proposal or a change.

    \b
    Example:
      ecstore reviews ECO-9
    """
    terminal.show(review.reviews(terminal, request))


@command()
def reject(terminal: Terminal, request: review.Verdict) -> None:
    """Reject a proposal for good, or decline a request.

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
def policy(terminal: Terminal, request: policies.NewPolicy) -> None:
    """Say what it takes to change a branch.

    The rules that are not given stay as they are. With none, list the changes of policy on record.

    \b
    Example:
      ecstore policy --approvals 1 --require quality --exempt stock
    """
    answer = (
        policies.set_policy(terminal, request)
        if request.rules()
        else policies.policies(terminal, Branched(branch=request.branch))
    )
    if isinstance(answer, Table):
        terminal.show(answer)
    else:
        show_outcome(terminal, request, answer)
