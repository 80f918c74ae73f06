"""Write commands.md from the command line's own help. `make docs` runs this."""

from collections.abc import Iterator
from pathlib import Path

import click

from ecstore.cli import cli

OPENING = """# Commands

Generated from `--help` by `make docs`. [Concepts](concepts.md#output) lists the columns and exit codes.
"""


def contexts(
    command: click.Command = cli, name: str = "ecstore", parent: click.Context | None = None
) -> Iterator[click.Context]:
    """The context of a command, then those of all the commands under it."""
    context = click.Context(command, parent, name, terminal_width=100, **command.context_settings)
    yield context
    if isinstance(command, click.Group):
        for word in command.list_commands(context):
            yield from contexts(command.get_command(context, word), word, context)


def reference() -> str:
    sections = (
        f"## {context.command_path}\n\n```text\n{context.get_help()}\n```\n" for context in contexts()
    )
    return "\n".join((OPENING, *sections))


if __name__ == "__main__":
    Path(__file__).with_name("commands.md").write_text(reference(), encoding="utf-8")
