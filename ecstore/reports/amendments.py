"""Withdrawing, moving and undoing a change."""

from typing import Annotated

from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome, outcome
from ecstore.reports.requests import Option, Proposable


class Withdrawal(Proposable):
    id: Annotated[str, Option(metavar="CHANGE", argument=True)]
    branch: Annotated[str | None, Option("The branch. Default: the change's own.", "NAME")] = None


class Rescheduling(Withdrawal):
    effective: Annotated[str, Option(metavar="DATE", argument=True)]


class Reversal(Withdrawal):
    effective: Annotated[
        str | None, Option("Default: today, or the change's own date if that is later.", "DATE")
    ] = None
    new_id: Annotated[str | None, Option("Your own id for the new change.", "ID", "--id")] = None


def withdraw(context: Context, request: Withdrawal) -> Outcome:
    """From now on the change has no effect on any date. Its author can withdraw a proposal too."""
    receipt = context.store.withdraw(request.id, branch=request.branch, **context.how(request))
    return outcome(context, request, receipt, f"withdrawal of {request.id}")


def reschedule(context: Context, request: Rescheduling) -> Outcome:
    """Move a change to another effective date."""
    id, day = request.id, request.effective
    receipt = context.store.reschedule(id, day, branch=request.branch, **context.how(request))
    return outcome(context, request, receipt, f"move of {id} to {day}", f"{id} already takes effect on {day}")


def revert(context: Context, request: Reversal) -> Outcome:
    """Record a change that undoes an old one."""
    receipt = context.store.revert(
        request.id,
        branch=request.branch,
        effective=request.effective,
        new_id=request.new_id,
        **context.how(request),
    )
    return outcome(context, request, receipt)
