"""The command that specifies a variant by question and answer."""

from pathlib import Path

import click

import ecstore
from ecstore.commands import options
from ecstore.commands.families import time_limit_option
from ecstore.commands.generate import place_order
from ecstore.commands.options import Query, Write
from ecstore.commands.output import say
from ecstore.commands.specifications import specifying


@click.command()
@click.argument("item")
@click.argument("file", required=False, type=click.Path(path_type=Path))
@specifying
@click.option(
    "--save", type=click.Path(path_type=Path), metavar="FILE.toml", help="Save the answers at the end."
)
@click.option("--order", metavar="NAME", help="The name to offer for the order's branch.")
@time_limit_option
@options.as_of_option
@click.option("--serial", metavar="S", help="For this unit.")
@options.writing
def configure(
    write: Write,
    item: str,
    file: Path | None,
    specification: dict[str, str],
    save: Path | None,
    order: str | None,
    time_limit: float,
    as_of: str | None,
    serial: str | None,
) -> None:
    """Specify a variant by question and answer, and order it.

    It asks only what is open. FILE holds saved answers to resume from. Type :help at any question.

    \b
    Example:
      ecstore configure DESK-LAMP --save lamp.toml
    """
    from ecstore.commands.dialogue import Dialogue

    if save and save.suffix.lower() != ".toml":
        raise click.UsageError(f"--save writes TOML, so {save} must end in .toml")
    query = Query(write.store, write.branch, as_of, None, serial, "table")
    specification = (ecstore.read_specification(file) if file else {}) | specification
    dialogue = Dialogue(query.version, item, specification, time_limit)
    say("Type :help for undo, defaults and saving.")

    def finish(answer: str) -> None:
        name = answer or order
        if name and any(branch.name == name for branch in write.store.branches()):
            raise ecstore.InputError(f"there is a branch {name} already; give another name")
        if name:
            placing = Write(
                write.store, name, write.author, write.reason, write.dry_run, False, "table", write.key
            )
            result = place_order(query, placing, item, dialogue.specification)
        else:
            result = ecstore.generate(query.version, item, dialogue.specification)
            say(f"This is {result.number}. No order is recorded")
        for text in result.displays if result else ():
            say(text)

    if not dialogue.run(finish, f"Name of the order [{order or 'none'}]: "):
        say("Stopped. No order is recorded")
    if save and dialogue.choices:
        dialogue.save(save)
