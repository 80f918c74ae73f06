"""The commands that record a change."""

from ecstore.commands.flags import command
from ecstore.commands.redlines import show_outcome
from ecstore.commands.terminal import Terminal
from ecstore.reports import recording


@command()
def record(terminal: Terminal, request: recording.NewChange) -> None:
    """Record one engineering change.

    The edits come from options, from a change file, or from both. An empty VALUE clears a field.

    \b
    Example:
      ecstore record --id ECO-7 --effective 2025-03-01 --set LAMP SCREW-M4 6 --reason "Base works loose"
    """
    show_outcome(terminal, request, recording.record(terminal, request))


@command(propose=True)
def propose(terminal: Terminal, request: recording.NewChange) -> None:
    """Propose a change, for someone else to approve.

    It takes what `record` takes. To propose an import, merge, update, revert, withdrawal or new date,
    add --propose to that command. With --again, it reworks the proposal that --id names.

    \b
    Example:
      ecstore propose --id ECO-9 --replace SCREW-M4 SCREW-M4-TORX --effective 2025-06-01
    """
    show_outcome(terminal, request, recording.record(terminal, request))
