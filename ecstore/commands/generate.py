"""The command that generates one variant of a generic item."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import ecstore
from ecstore.commands import options
from ecstore.commands.branch import resolving
from ecstore.commands.options import Query, Write, reading
from ecstore.commands.output import Row, note, say
from ecstore.commands.receipts import print_receipt
from ecstore.commands.specifications import specifying
from ecstore.commands.structure import DEEPEST_INDENT, levels_option, total_option
from ecstore.exchange import reports
from ecstore.values.fields import AS_REQUIRED

VIEWS = ("attributes", "conventional", "items", "relationships", "identification", "paths")


@click.command()
@click.argument("item")
@click.argument("file", required=False, type=click.Path(path_type=Path))
@specifying
@click.option(
    "--component", "components", multiple=True, metavar="PART", help="Identify the variant by its components."
)
@click.option(
    "--view",
    type=click.Choice(VIEWS),
    default="attributes",
    help="The form of the result. Default: attributes.",
)
@levels_option
@total_option
@click.option("--order", metavar="NAME", help="Record it on a new branch, or generate that order again.")
@click.option(
    "--share",
    type=click.Choice(["store", "order"]),
    help="Where equal variants share a number. Default: store.",
)
@click.option("--author", metavar="NAME", help="For --order. Default: the login name.")
@click.option("--reason", default="", metavar="TEXT", help="For --order.")
@click.option("--dry-run", is_flag=True, help="For --order: show it, but record nothing.")
@options.key_option
@resolving
@reading
def generate(
    query: Query,
    item: str,
    file: Path | None,
    specification: dict[str, str],
    components: tuple[str, ...],
    view: str,
    levels: int | None,
    total: bool,
    order: str | None,
    share: str | None,
    resolve: Any,
    **how: Any,
) -> None:
    """Generate the BOM of one variant of a generic item.

    FILE is a specification, as for --spec. The `attributes` view names each item with its values, and
    `conventional` gives part numbers. `items` and `relationships` are the result items and their lines,
    and `identification` and `paths` the ways to identify the variant.

    \b
    Example:
      ecstore generate DESK-LAMP --set reach=700 --set finish=black
    """
    if (total and levels) or ((total or levels) and view not in VIEWS[:2]):
        raise click.UsageError("--total and --levels go with neither each other nor this --view")
    if not order and (resolve or share == "order" or any(how.values())):
        raise click.UsageError(
            "--share order, --author, --reason, --dry-run, --key and resolving conflicts need --order"
        )
    specification = (ecstore.read_specification(file) if file else {}) | specification
    if components:
        specification = ecstore.identified(query.version, item, components, specification).specification
    if order:
        write = Write(
            query.store,
            order,
            options.author_name(how["author"]),
            how["reason"],
            how["dry_run"],
            False,
            query.format,
            how["key"],
        )
        result = place_order(query, write, item, specification, share, resolve)
        if result is None:
            return
    else:
        result = ecstore.generate(query.version, item, specification)
    if view in VIEWS[:2]:
        (_print_totals if total else _print_tree)(query, result, view == "conventional", levels)
    else:
        query.print(*_VIEWS[view](result))
    for text in result.displays:
        note(text)
    query.note_serials(item)


def place_order(
    query: Query,
    write: Write,
    item: str,
    specification: dict[str, str],
    share: str | None = None,
    resolve: Any = None,
) -> "ecstore.Generated | None":
    """Returns the result of a new order. An order that is generated again shows its redline instead."""
    if query.known_at:
        raise click.UsageError(
            "an order is made from what is known now, so --order does not go with --known-at"
        )
    name = write.branch
    again = any(branch.name == name for branch in query.store.branches())
    receipt, result = query.store.order(
        name,
        item,
        specification,
        branch=query.branch,
        as_of=query.as_of,
        serial=query.serial,
        share=share,
        resolve=resolve,
        **write.how,
    )
    if again and not receipt.repeated:
        print_receipt(write, receipt, f"new result for order {name}", f"Order {name} is up to date")
        return None
    done = (
        "Already recorded:" if receipt.repeated else "Dry run, not recorded:" if write.dry_run else "Recorded"
    )
    (say if query.format == "table" else note)(
        f"{done} order {name}: see `ecstore bom {result.item} --branch {name}`"
    )
    return result


def _print_tree(query: Query, result: "ecstore.Generated", numbers: bool, levels: int | None) -> None:
    table = query.format == "table"
    unset = AS_REQUIRED if table else None

    def rows() -> Iterator[Row]:
        for level, number, line, total in result.bom_tree(levels):
            item, attributes = result.identify(number)
            part, parent = (number, line.parent) if numbers else (item, result.identify(line.parent)[0])
            place = ["  " * min(level - 1, DEEPEST_INDENT) + part] if table else [parent, part]
            other = (item if numbers else number) if item != number or not table else None
            amounts = (line.quantity or unset, unset if total is None else total)
            yield (
                level,
                *place,
                *amounts,
                reports.assignments(attributes),
                line.fields.get("unit"),
                line.position,
                other,
                result.description(number),
            )

    if table:
        say(f"{result.number}  {reports.assignments(result.specification)}".rstrip())
    extra = ("attributes", "unit", "position", "item" if numbers else "number", "description")
    query.print(
        (*(name for name in reports.PATH if name != "parent" or not table), *extra), rows(), sparse=extra
    )


def _print_totals(query: Query, result: "ecstore.Generated", numbers: bool, _: int | None) -> None:
    totals = result.total_bom()
    rows = []
    for number, quantity in totals.items():
        item, attributes = result.identify(number)
        other = (item if numbers else number) if item != number or query.format != "table" else None
        rows.append(
            (
                number if numbers else item,
                quantity,
                reports.assignments(attributes),
                other,
                result.description(number),
            )
        )
    extra = ("attributes", "item" if numbers else "number", "description")
    query.print(("part", "quantity", *extra), rows, sparse=extra)
    for line in reports.vague_totals(totals):
        note(f"Note: {line}")


def _items(result: "ecstore.Generated") -> tuple[tuple[str, ...], list[Row]]:
    rows: list[Row] = [
        (it.node, it.item, reports.assignments(it.attributes), it.number) for it in result.result_items()
    ]
    return ("node", "item", "specification", "number"), rows


def _relationships(result: "ecstore.Generated") -> tuple[tuple[str, ...], list[Row]]:
    rows: list[Row] = [(it.parent, it.position, it.component, it.quantity) for it in result.relationships()]
    return ("parent", "position", "component", "quantity"), rows


def _identification(result: "ecstore.Generated") -> tuple[tuple[str, ...], list[Row]]:
    rows: list[Row] = [
        (
            "direct" if direct else "indirect",
            "with" if parameters else "without",
            " ".join(ecstore.identification(result, direct=direct, parameters=parameters)),
        )
        for direct in (True, False)
        for parameters in (False, True)
    ]
    return ("kind", "parameters", "identification"), rows


def _paths(result: "ecstore.Generated") -> tuple[tuple[str, ...], list[Row]]:
    rows: list[Row] = [
        (it.level, it.item, result.description(it.item), reports.assignments(it.attributes))
        for it in ecstore.identification_paths(result)
    ]
    return ("level", "item", "description", "parameters"), rows


_VIEWS = {
    "items": _items,
    "relationships": _relationships,
    "identification": _identification,
    "paths": _paths,
}
