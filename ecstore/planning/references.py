"""Loewner's computed references, other than totals (see Version) and costs."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal

from ecstore.projections.level_order import level_order, reach
from ecstore.projections.lines import Line, check_levels
from ecstore.projections.version import Version, contents
from ecstore.values.exact import ZERO, unrounded

Kind = Literal["detail", "subassembly", "final assembly", "unused"]


def boolean_reference(
    version: Version, parts: Iterable[str], *, levels: int | None = None, upward: bool = False
) -> list[str]:
    """The parts under these, or with `upward` above them: the non-zero entries of T·V or V·T, less I.

    With one level it is the Boolean BOM or where-used list, and with no limit the total one.
    """
    held = contents(version)
    onward = held.matrix.row if upward else held.matrix.column
    graph = reach(held.all_known(parts), onward, _steps(levels))
    return sorted({part for neighbours in graph.values() for part in neighbours})


def selective_reference(version: Version, parts: Iterable[str], *, levels: int | None = None) -> list[Line]:
    """The lines of every assembly within `levels` of these parts, each assembly once, in level order."""
    held = contents(version)
    graph = reach(held.all_known(parts), held.matrix.column, _steps(levels))
    assemblies = sorted((part for part in graph if graph[part]), key=lambda part: (version.level(part), part))
    return [line for assembly in assemblies for line in version.bom(assembly)]


def kind(version: Version, part: str) -> Kind:
    """A detail has a row in N and no column, a final assembly a column and no row, and a subassembly both."""
    held = contents(version)
    part = held.known(part)
    if held.matrix.column(part):
        return "subassembly" if held.matrix.row(part) else "final assembly"
    return "detail" if held.matrix.row(part) else "unused"


def horizons(
    version: Version, parts: Iterable[str] | None = None, *, only: Iterable[str] = ()
) -> dict[str, Decimal]:
    """Planning horizons: h(j) = b(j) + max h(i) over the components i of j, where b is the lead time.

    With `only`, just the paths down to those parts count. A phantom has no lead time of its own.
    """
    held = contents(version)
    matrix, cell = held.matrix, held.state.part_data.cell
    within = reach(chosen, matrix.row) if (chosen := held.all_known(only)) else None
    wanted = sorted(within or held.numbers()) if parts is None else held.all_known(parts)
    graph = reach(
        wanted, lambda part: [below for below in matrix.column(part) if within is None or below in within]
    )
    found: dict[str, Decimal] = {}
    with unrounded():
        for part in reversed(level_order(graph)):
            phantom = cell(part, "phantom")[0] and matrix.column(part)
            own = ZERO if phantom else Decimal(cell(part, "lead_time")[0] or 0)
            found[part] = own + max((found[below] for below in graph[part]), default=ZERO)
    return {part: found[part] for part in wanted}


def _steps(levels: int | None) -> int | None:
    check_levels(levels)
    return None if levels is None else levels - 1
