"""The commands that review proposals, and `policy`."""

import click

import ecstore
from ecstore.commands import options
from ecstore.commands.audit import print_impact
from ecstore.commands.log import known_at
from ecstore.commands.options import Query, Write, reading, writing
from ecstore.commands.output import counted, note, print_rows, say, text
from ecstore.commands.receipts import print_receipt, print_redline
from ecstore.exchange import reports


@click.command()
@click.option("--all", "everything", is_flag=True, help="Rejected and released ones too.")
@reading
def proposals(query: Query, everything: bool) -> None:
    """List the open proposals.

    \b
    Example:
      ecstore proposals
    """
    rows = (
        reports.proposal(it)
        for it in query.store.proposals(known_at=known_at(query))
        if (everything or it.status == "open") and (it.branch == query.branch or not options.given("branch"))
    )
    if not query.print(reports.PROPOSALS, rows):
        note("No proposals" if everything else "No open proposals")


def print_proposal(query: Query, proposal: "ecstore.Proposal") -> None:
    """What a reviewer needs: the redline that a release would give now, and what it reaches."""
    tell = say if query.format == "table" else note
    tell(f"Proposal {proposal.id} on {proposal.branch}: {proposal.action} ({proposal.status})")
    tell(f"Proposed {text(proposal.recorded)} by {proposal.author}")
    if proposal.reason:
        tell(f"Reason: {proposal.reason}")
    tell(_tally(proposal))
    tell(f"Hash: {proposal.hash}")
    query.title = f"Proposal {proposal.id}"
    try:
        receipt = query.store.review(proposal.id)
    except (ecstore.InputError, ecstore.CycleError) as error:
        if proposal.status == "open":
            tell(f"It can no longer be released: {error}")
        print_redline(query, ())
        return
    for change in receipt.changes[:10]:
        tell(reports.heading(change))
    tell("")
    print_redline(query, receipt.redline())
    for line in (*reports.warnings(query.store, receipt), *(f"Note: {line}" for line in receipt.notes)):
        tell(line)
    if query.format == "table":
        say("")
        print_impact(query, query.store.impact(proposal.id, kind="change", branch=proposal.branch))


@click.command()
@click.argument("id")
@writing
def approve(write: Write, id: str) -> None:
    """Approve someone else's proposal.

    `ecstore show ID` gives its redline and its impact.

    \b
    Example:
      ecstore approve ECO-9 --author quality
    """
    _check_branch(write, id)
    print_receipt(write, write.store.approve(id, **write.how), f"approval of {id}")
    (say if write.format == "table" else note)(_tally(write.store.proposal(id)))


@click.command()
@click.argument("id")
@writing
def reject(write: Write, id: str) -> None:
    """Reject a proposal, for good.

    \b
    Example:
      ecstore reject ECO-9 --author quality --reason "Not tested"
    """
    _check_branch(write, id)
    print_receipt(write, write.store.reject(id, **write.how), f"rejection of {id}")


@click.command()
@click.argument("id")
@writing
def release(write: Write, id: str) -> None:
    """Record an approved proposal.

    It is validated again, and refused if a cell that it touches has changed since it was proposed.

    \b
    Example:
      ecstore release ECO-9
    """
    _check_branch(write, id)
    receipt = write.store.release(id, **write.how)
    action = write.store.proposal(id).action
    print_receipt(write, receipt, "" if action == "record" else f"release of {id}: {action}")


@click.command()
@click.option("--approvals", type=click.IntRange(min=0), metavar="N", help="0 lifts the policy.")
@writing
def policy(write: Write, approvals: int | None) -> None:
    """Require approvals for every change to a branch.

    Without --approvals, list the changes of policy on record.

    \b
    Example:
      ecstore policy --approvals 1
    """
    if approvals is not None:
        receipt = write.store.set_policy(approvals, branch=write.branch, **write.how)
        rule = f"{write.branch} needs {counted(approvals, 'approval')}"
        print_receipt(write, receipt, f"policy: {rule}", f"{rule} already")
        return
    rows = write.store.policies(branch=write.branch)
    if not print_rows(write.format, ("approvals", "recorded", "author", "reason"), rows):
        note(f"{write.branch} has never had a policy")


def _check_branch(write: Write, id: str) -> None:
    if write.named_branch and (branch := write.store.proposal(id).branch) != write.named_branch:
        raise ecstore.InputError(f"{id} is proposed for {branch}, not {write.branch}; leave out --branch")


def _tally(proposal: "ecstore.Proposal") -> str:
    names = f" ({', '.join(proposal.approved_by)})" if proposal.approved_by else ""
    return f"Approvals: {len(proposal.approved_by)} of {proposal.approvals_needed}{names}"
