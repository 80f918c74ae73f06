"""The `ecstore` command. Each subcommand is imported only when it runs."""

import gc
import io
import sys
from importlib import import_module
from typing import Any

import click

from ecstore.commands.endings import discard_output, orderly
from ecstore.commands.screen import ACTIVITY, printable, watched
from ecstore.errors import EcstoreError

# Section of the help: {command: "module:function" in ecstore.commands}
COMMANDS = {
    "Start": {"init": "stores:init", "demo": "demo:demo"},
    "Record": {
        "record": "recording:record",
        "import": "importing:import_",
        "profiles": "importing:profiles",
        "withdraw": "amendments:withdraw",
        "reschedule": "amendments:reschedule",
        "revert": "amendments:revert",
        "attach": "attachments:attach",
    },
    "Look up": {
        "status": "status:status",
        "bom": "structure:bom",
        "where-used": "structure:where_used",
        "selective": "structure:selective",
        "levels": "structure:levels",
        "parts": "structure:parts",
        "sources": "sourcing:sources",
        "substitutes": "sourcing:substitutes",
        "revisions": "audit:revisions",
        "attachments": "attachments:attachments",
        "matrix": "structure:matrix",
        "graph": "structure:graph",
        "export": "structure:export",
    },
    "Plan": {
        "cost": "costs:cost",
        "requirements": "planning:requirements",
        "buildable": "planning:buildable",
        "pick-list": "planning:pick_list",
        "horizons": "planning:horizons",
        "lint": "sourcing:lint",
    },
    "Configure": {
        "generate": "variants:generate",
        "orders": "variants:orders",
        "options": "advice:options",
        "configure": "variants:configure",
        "advise": "advice:advise",
        "check": "advice:check",
    },
    "Branch": {
        "branch": "branching:branch",
        "merge": "branching:merge",
        "pick": "branching:pick",
        "tag": "branching:tag",
    },
    "Approve": {
        "request": "review:request",
        "requests": "review:requests",
        "propose": "recording:propose",
        "proposals": "review:proposals",
        "comment": "review:comment",
        "approve": "review:approve",
        "return": "review:return_",
        "reject": "review:reject",
        "release": "review:release",
        "policy": "review:policy",
    },
    "Audit": {
        "log": "change_log:log",
        "show": "change_log:show",
        "diff": "audit:diff",
        "blame": "audit:blame",
        "timeline": "audit:timeline",
        "impact": "audit:impact",
        "reviews": "review:reviews",
        "notice": "evidence:notice",
        "prove": "evidence:prove",
        "checkpoint": "evidence:checkpoint",
        "key": "evidence:key",
        "verify": "stores:verify",
    },
    "Serve": {"serve": "serve:serve", "user": "user:user"},
    "Look after a store": {
        "backup": "stores:backup",
        "dump": "stores:dump",
        "restore": "stores:restore",
        "pivot": "pivot:pivot",
    },
}
_HOMES = {name: home for section in COMMANDS.values() for name, home in section.items()}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_HOMES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _HOMES:
            from ecstore.values.spelling import near

            guess = near(cmd_name, _HOMES)
            ctx.fail(f"No such command {cmd_name!r}." + (f" Did you mean {guess[0]!r}?" if guess else ""))
        module, function = _HOMES[cmd_name].split(":")
        command: click.Command = getattr(import_module(f"ecstore.commands.{module}"), function)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for section, names in COMMANDS.items():
            with formatter.section(section):
                helps = [self.get_command(ctx, name).get_short_help_str(80) for name in names]
                formatter.write_dl([(name.ljust(12), text) for name, text in zip(names, helps, strict=True)])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
            return result
        except BrokenPipeError:
            discard_output()  # the reader has all it wants (`| head`)
            ctx.exit(0)
        except (EcstoreError, OSError, MemoryError, KeyboardInterrupt) as error:
            from ecstore.commands.output import discreet

            ACTIVITY.stop()
            try:
                sys.stdout.flush()
            except OSError:
                discard_output()
            lines = discreet(_explained(error, _recorded(ctx))).split("\n")
            raise click.ClickException("\n".join(map(printable, lines))) from error
        except Exception as error:
            ACTIVITY.stop()
            if isinstance(error, click.ClickException):
                from ecstore.commands.output import discreet

                vars(error).update(message=discreet(error.message))
            if note := _recorded(ctx):
                error.add_note(note)
                if isinstance(error, click.ClickException | click.Abort):
                    click.echo(note, err=True)
            raise


def _recorded(context: click.Context) -> str:
    """What to add to any failure that comes after a write."""
    store = context.meta.get("ecstore.store")
    if store is None:
        return ""
    from ecstore.history.reader import last_written

    if not last_written(store):
        return ""
    from ecstore.history.writer import recorded_note

    return recorded_note(last_written(store))


def _explained(error: BaseException, recorded: str) -> str:
    if isinstance(error, OSError):
        message = f"{error.filename or 'output'}: {error.strerror or error}"
    elif isinstance(error, KeyboardInterrupt):
        unsure = ". A write is recorded whole or not at all; `ecstore log` shows which"
        message = "interrupted" + ("" if recorded else unsure)
    else:
        message = "out of memory" if isinstance(error, MemoryError) else str(error)
    return f"{message}\n{recorded}" if recorded else message


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.option("--store", metavar="PATH|URL", help="The store. Default: $ECSTORE_STORE, or else ecstore.db.")
@click.option("--no-pager", is_flag=True, help="Print a long table straight to the terminal.")
@click.version_option(package_name="ecstore")
def cli(store: str | None, no_pager: bool) -> None:
    """Version control for bills of materials.

    New here? Run `ecstore demo`. Every command has its own --help, with an example.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8",
                errors="backslashreplace",
                write_through=stream is sys.stderr,
            )
    gc.set_threshold(200_000, 50, 100)  # commands make many small objects and few cycles
    try:
        with orderly(), watched():
            cli(prog_name="ecstore", windows_expand_args=False)  # a reason or a part number stays as typed
    finally:
        gc.freeze()  # or Python would search all that was read for cycles as it exits
