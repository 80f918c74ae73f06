"""The commands that withdraw, move or undo a change."""

from ecstore.commands.flags import command
from ecstore.commands.redlines import show_outcome
from ecstore.commands.terminal import Terminal
from ecstore.reports import amendments


@command()
def withdraw(terminal: Terminal, request: amendments.Withdrawal) -> None:
    """Cancel a change on all dates, or your own proposal.

    It stays in the log, and an earlier --known-at still shows it. If it was really in force for a time,
    use `revert`.

    \b
    Example:
      ecstore withdraw ECO-9 --reason "Supplier fell through"
    """
    show_outcome(terminal, request, amendments.withdraw(terminal, request))


@command()
def reschedule(terminal: Terminal, request: amendments.Rescheduling) -> None:
    """Move a change to another effective date.

    \b
    Example:
      ecstore reschedule ECO-9 2025-07-01
    """
    show_outcome(terminal, request, amendments.reschedule(terminal, request))


@command()
def revert(terminal: Terminal, request: amendments.Reversal) -> None:
    """Record a new change that undoes an old one.

    It is refused if a later change touches the same cells.

    \b
    Example:
      ecstore revert ECO-1 --effective 2025-09-01
    """
    show_outcome(terminal, request, amendments.revert(terminal, request))
