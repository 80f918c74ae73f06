from copy import deepcopy
from pathlib import Path

import click

import ecstore
from ecstore.commands.options import Write, assignment, given, proposable
from ecstore.commands.receipts import print_receipt
from ecstore.values import fields
from ecstore.values.serials import Serials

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
@click.option(
    "--replace", "swaps", nargs=2, multiple=True, metavar="OLD NEW", help="Swap a part wherever it is used."
)
@click.option(
    "--define", "models", multiple=True, metavar="FILE.gbom", help="Set the generic definitions in a file."
)
@click.option(
    "--undefine", "dropped", multiple=True, metavar="ITEM", help="Remove an item's generic definition."
)
@click.option("--until", metavar="DATE", help="The last day of a temporary deviation.")
@click.option(
    "--serials", metavar="A..B", help="Only for these units: 100..199, 100.., SN9..SN100, or a list."
)
@proposable
def record(
    write: Write,
    file: Path | None,
    id: str | None,
    effective: str | None,
    sets: Triples,
    removals: Pairs,
    lines: Triples,
    parts: Pairs,
    swaps: Pairs,
    models: tuple[str, ...],
    dropped: tuple[str, ...],
    until: str | None,
    serials: str | None,
) -> None:
    """Record one engineering change.

    The edits come from options, from a change file, or from both. An empty VALUE clears a field.

    \b
    Example:
      ecstore record --id ECO-7 --effective 2025-03-01 --set LAMP SCREW-M4 6 --reason "Base works loose"
    """
    if not (file or sets or removals or lines or parts or swaps or models or dropped):
        raise click.UsageError("give a change file, or at least one edit such as --set PARENT PART QTY")
    draft = ecstore.read_change(file) if file else ecstore.Draft()
    header = ecstore.Draft(id=id, effective=effective, reason=write.reason, until=until, serials=serials)
    for name in ("id", "effective", "reason", "until", "serials"):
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
    for old, new in swaps:
        draft.replace(old, new)
    if not (models or dropped):
        print_receipt(write, write.store.record(draft, branch=write.branch, **write.how))
        return
    from ecstore.history.writing.idempotency import fingerprint

    texts = (
        None if write.key is None else fingerprint(draft, [Path(it).read_bytes() for it in models], dropped)
    )
    receipt = write.store.record_all(
        lambda: [_defining(write, deepcopy(draft), models, dropped)],
        branch=write.branch,
        made_from=texts,
        **write.how,
    )
    print_receipt(write, receipt)


def _defining(
    write: Write, draft: ecstore.Draft, models: tuple[str, ...], dropped: tuple[str, ...]
) -> ecstore.Draft:
    serial = str(Serials.parse(draft.serials).first) if draft.serials else None
    version = write.store.version(branch=write.branch, as_of=draft.effective, serial=serial)
    ecstore.read_definitions(models, version, draft)
    for item in dropped:
        if not version.definition(item):
            raise ecstore.NotFoundError(f"{item} has no generic definition on {version.as_of}")
        draft.define(item, None)
    return draft


@click.command(params=[option for option in record.params if option.name != "propose"])
@click.pass_context
def propose(context: click.Context, /, **options: object) -> None:
    """Propose a change, for someone else to approve.

    It takes what `record` takes. To propose an import, merge, update, revert, withdrawal or new date,
    add --propose to that command.

    \b
    Example:
      ecstore propose --id ECO-9 --replace SCREW-M4 SCREW-M4-TORX --effective 2025-06-01
    """
    assert record.callback is not None
    context.invoke(record.callback, propose=True, **options)
