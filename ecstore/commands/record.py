from pathlib import Path

import click

import ecstore
from ecstore import fields
from ecstore.commands.options import Write, assignment, given, writing
from ecstore.commands.receipts import print_receipt

Pairs = tuple[tuple[str, str], ...]
Triples = tuple[tuple[str, str, str], ...]


@click.command()
@click.argument("file", required=False, metavar="[FILE.toml]", type=click.Path(path_type=Path))
@click.option("--id", metavar="ID", help="Your own change id. Default: the next number.")
@click.option("--effective", metavar="DATE", help="When it takes effect: past or future. Default: today.")
@click.option(
    "--set",
    "sets",
    nargs=3,
    multiple=True,
    metavar="PARENT PART QTY",
    help="Set a line. QTY AR is as required.",
)
@click.option("--remove", "removals", nargs=2, multiple=True, metavar="PARENT PART", help="Remove a line.")
@click.option(
    "--line", "lines", nargs=3, multiple=True, metavar="PARENT PART FIELD=VALUE", help="Set line data."
)
@click.option("--part", "parts", nargs=2, multiple=True, metavar="PART FIELD=VALUE", help="Set part data.")
@writing
def record(
    write: Write,
    file: Path | None,
    id: str | None,
    effective: str | None,
    sets: Triples,
    removals: Pairs,
    lines: Triples,
    parts: Pairs,
) -> None:
    """Record one engineering change.

    The edits come from options, from a change file, or from both. An empty VALUE clears a field.

    \b
    Example:
      ecstore record --id ECO-7 --effective 2025-03-01 --set LAMP SCREW-M4 6 --reason "Base works loose"
    """
    if not (file or sets or removals or lines or parts):
        raise click.UsageError("give a change file, or at least one edit such as --set PARENT PART QTY")
    draft = ecstore.read_change(file) if file else ecstore.Draft()
    header = ecstore.Draft(id=id, effective=effective, reason=write.reason)
    for name in ("id", "effective", "reason"):
        setattr(draft, name, getattr(header, name) or getattr(draft, name))
    if given("author"):
        draft.author = fields.name(write.author, "author")
    for parent, part, quantity in sets:
        draft.set_line(parent, part, quantity)
    for parent, part in removals:
        draft.remove_line(parent, part)
    for parent, part, written in lines:
        field, value = assignment(written, "--line")
        draft.set_line(parent, part, fields={field: value})
    for part, written in parts:
        field, value = assignment(written, "--part")
        draft.set_part(part, {field: value})
    print_receipt(write, write.store.record(draft, branch=write.branch, **write.how))
