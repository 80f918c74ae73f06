"""Policies."""

from typing import Annotated, Any

from ecstore.errors import UsageError
from ecstore.events import PolicySet
from ecstore.history.review.policies import SWITCHES, rules
from ecstore.history.writing.receipts import events_of
from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome, outcome
from ecstore.reports.requests import Branch, Option, Proposable, Request, branch_or_main, refuse_together
from ecstore.reports.table import Table
from ecstore.wording import counted, setting

RULES = ("require", "exempt", *SWITCHES)


class Branched(Request):
    branch: Branch = None


class NewPolicy(Proposable):
    approvals: Annotated[int | None, Option("How many people must approve.", "N", least=0)] = None
    require: Annotated[list[str], Option("A group that must sign. Give them all.", "GROUP")] = []
    no_require: Annotated[bool, Option("No group must sign.")] = False
    exempt: Annotated[list[str], Option("A field that needs no approval. Give them all.", "FIELD")] = []
    no_exempt: Annotated[bool, Option("No field is exempt.")] = False
    revise: Annotated[bool | None, Option("Each change gives the next revision to what it alters.")] = None
    strict: Annotated[bool | None, Option("Refuse a write in which a check finds something.")] = None
    locked: Annotated[bool | None, Option("It takes approval to weaken the policy.", "", "--lock")] = None
    branch: Branch = None

    def rules(self) -> dict[str, Any]:
        """Those that are given."""
        given = {name: getattr(self, name) for name in ("approvals", *RULES)}
        for name in ("require", "exempt"):
            if given[name] and getattr(self, f"no_{name}"):
                raise refuse_together(f"no_{name}", name, "leaves none")
            given[name] = [] if getattr(self, f"no_{name}") else given[name] or None
        return {name: it for name, it in given.items() if it is not None}


def policies(context: Context, request: Branched) -> Table:
    """A branch's changes of policy, oldest first."""
    branch = branch_or_main(request.branch)
    rows = (
        (*it, ", ".join(it.require), ", ".join(it.exempt), it.revise, it.strict, it.locked)
        for it in context.store.policies(branch=branch)
    )
    columns = ("approvals", "recorded", "author", "reason", *RULES)
    return Table(
        columns, rows, f"policies of {branch}", empty=f"{branch} has never had a policy", sparse=RULES
    )


def set_policy(context: Context, request: NewPolicy) -> Outcome:
    """Change some rules of a branch's policy. Over HTTP, a change that weakens it must be proposed."""
    branch, given = branch_or_main(request.branch), request.rules()
    if not given:
        raise UsageError(f"give at least one rule, such as {setting('approvals')}")
    receipt = context.store.set_policy(
        given.pop("approvals", None),
        branch=branch,
        as_if_locked=context.signed_in,
        **given,
        **context.how(request),
    )
    staged = next((it.fact for it in events_of(receipt) if isinstance(it.fact, PolicySet)), None)
    held = context.store.policies(branch=branch)
    policy = staged or (held[-1] if held else PolicySet(branch, 0))
    rule = ", ".join(
        [
            f"{branch} needs {counted(policy.approvals or int(bool(policy.require)), 'approval')}",
            *rules(policy),
        ]
    )
    return outcome(context, request, receipt, f"policy: {rule}", f"{rule} already")
