"""Generating one variant of a generic item, and ordering it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import ecstore
from ecstore.errors import UsageError
from ecstore.reports.branching import Resolving
from ecstore.reports.context import Context
from ecstore.reports.outcomes import Outcome, outcome
from ecstore.reports.requests import (
    Amount,
    AsOf,
    Branch,
    Levels,
    Option,
    Serial,
    Total,
    Versioned,
    Where,
    Write,
    branch_or_main,
)
from ecstore.reports.specifications import OneItem, named
from ecstore.reports.structure import PATH
from ecstore.reports.table import (
    PART_UNIT,
    Row,
    Table,
    about,
    assignments,
    data_of,
    serial_notes,
    vague_notes,
)
from ecstore.values.fields import FITTED
from ecstore.wording import setting

View = Literal["attributes", "conventional", "items", "relationships", "identification", "paths"]
BOM_VIEWS = ("attributes", "conventional")


class Identifying(OneItem):
    """A variant that is given by its parameters, by its components, or by both."""

    file: Annotated[Path | None, Option(argument=True)] = None
    components: Annotated[
        list[str], Option("Identify the variant by its components.", "PART", "--component")
    ] = []

    def specification(self) -> dict[str, Amount]:
        return {**(ecstore.read_specification(self.file) if self.file else {}), **super().specification()}


class Variant(Identifying, Versioned):
    view: Annotated[View, Option("The form of the result. Default: attributes.")] = "attributes"
    levels: Levels = None
    total: Total = False

    def refuse_if_unclear(self) -> None:
        """Before any work, or any write."""
        if (self.total and self.levels) or ((self.total or self.levels) and self.view not in BOM_VIEWS):
            raise UsageError(
                f"{setting('total')} and {setting('levels')} go with neither each other nor this {setting('view')}"
            )


class NewOrder(Identifying, Resolving, Write):
    name: Annotated[
        str | None, Option("Record it on a new branch, or generate that order again.", "NAME", "--order")
    ] = None
    share: Annotated[
        Literal["store", "order"] | None, Option("Where equal variants share a number. Default: store.")
    ] = None
    branch: Branch = None
    as_of: AsOf = None
    serial: Serial = None


@dataclass
class OrderOutcome(Outcome):
    """With the variant, and whether the order was there before."""

    result: "ecstore.Generated"
    again: bool


def variant(context: Context, request: Variant) -> Table:
    """The BOM of the variant that the choices specify."""
    request.refuse_if_unclear()
    request = named(context, request, where := context.where(request))
    result = ecstore.generate(context.version(where), request.item, _specification(context, request, where))
    return viewed(context, request, result)


def viewed(context: Context, request: Variant, result: "ecstore.Generated") -> Table:
    """A result, in the view asked for."""
    version, numbers = context.version(request), request.view == "conventional"
    if request.view not in BOM_VIEWS:
        table = _VIEWS[request.view](result)
    else:
        table = _totals(result, numbers) if request.total else _tree(result, numbers, request.levels)
    table.title, table.remarks = f"{result.number}: {version}", result.displays
    table.notes = [*table.notes, *serial_notes([version], result.item)]
    table.facts = about(version) | {"number": result.number, "specification": result.specification}
    return table


def order(context: Context, request: NewOrder) -> OrderOutcome:
    """Generate a variant onto a new branch, or generate that order again."""
    if (name := request.name) is None:
        raise UsageError("name the order")
    where = Where(branch_or_main(request.branch), request.as_of, None, request.serial)
    request = named(context, request, where)
    again = any(branch.name == name for branch in context.store.branches())
    receipt, result = context.store.order(
        name,
        request.item,
        _specification(context, request, where),
        branch=where.branch,
        as_of=where.as_of,
        serial=where.serial,
        share=request.share,
        resolve=request.sides(),
        **context.how(request),
    )
    again = again and not receipt.repeated
    what = f"new result for order {name}" if again else f"order {name}"
    done = outcome(context, request, receipt, what, f"Order {name} is up to date")
    return OrderOutcome(receipt, done.summary, done.redline, {"number": result.number}, result, again)


def _specification(context: Context, request: Identifying, where: Where) -> dict[str, Amount]:
    given = request.specification()
    if not request.components:
        return given
    return {
        **ecstore.identified(context.version(where), request.item, request.components, given).specification
    }


def _tree(result: "ecstore.Generated", numbers: bool, levels: int | None) -> Table:
    def rows() -> Iterator[Row]:
        for level, number, line, total in result.bom_tree(levels):
            item, attributes = result.identify(number)
            names = (line.parent, number) if numbers else (result.identify(line.parent)[0], item)
            yield (
                *(level, *names, line.quantity, total, assignments(attributes), line.fields.get("unit")),
                *(
                    line.position,
                    item if numbers else number,
                    result.description(number),
                    line.fields.get(FITTED),
                ),
            )

    extra = ("attributes", "unit", "position", "item" if numbers else "number", "description", FITTED)
    unit, at = data_of(result.version, "unit"), 2 if numbers else len(PATH) + extra.index("number")
    return Table((*PATH, *extra), rows(), sparse=extra, details={PART_UNIT: lambda row: unit(str(row[at]))})


def _totals(result: "ecstore.Generated", numbers: bool) -> Table:
    totals, rows = result.total_bom(), []
    for number, quantity in totals.items():
        item, attributes = result.identify(number)
        part, other = (number, item) if numbers else (item, number)
        rows.append((part, quantity, assignments(attributes), other, result.description(number)))
    extra = ("attributes", "item" if numbers else "number", "description")
    return Table(("part", "quantity", *extra), rows, notes=vague_notes(totals), sparse=extra)


def _items(result: "ecstore.Generated") -> Table:
    rows = [(it.node, it.item, assignments(it.attributes), it.number) for it in result.result_items()]
    return Table(("node", "item", "specification", "number"), rows)


def _relationships(result: "ecstore.Generated") -> Table:
    rows = [(it.parent, it.position, it.component, it.quantity) for it in result.relationships()]
    return Table(("parent", "position", "component", "quantity"), rows)


def _identification(result: "ecstore.Generated") -> Table:
    rows = [
        (
            "direct" if direct else "indirect",
            "with" if parameters else "without",
            " ".join(ecstore.identification(result, direct=direct, parameters=parameters)),
        )
        for direct in (True, False)
        for parameters in (False, True)
    ]
    return Table(("kind", "parameters", "identification"), rows)


def _paths(result: "ecstore.Generated") -> Table:
    rows = [
        (it.level, it.item, result.description(it.item), assignments(it.attributes))
        for it in ecstore.identification_paths(result)
    ]
    return Table(("level", "item", "description", "parameters"), rows)


_VIEWS = {
    "items": _items,
    "relationships": _relationships,
    "identification": _identification,
    "paths": _paths,
}
