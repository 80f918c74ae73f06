"""The routes that read a version."""

from collections.abc import Iterable
from functools import cache
from itertools import chain
from typing import Literal

from pydantic import Field

import ecstore
from ecstore.exchange import reports
from ecstore.web import limits
from ecstore.web.replies import Json, Table, bounded, record
from ecstore.web.routes import Call, Listing, Position, Versioned, about, described, route, serial_notes


class Search(Listing):
    search: str = ""


class OnePart(Versioned):
    part: str


class PartListing(Listing):
    part: str


class Tree(PartListing):
    levels: int | None = Field(None, ge=1)
    total: bool = False


class Costing(Listing):
    part: str | None = None
    breakdown: bool = False


class Reach(Listing):
    name: str
    kind: Literal["part", "change"] | None = None


class Comparison(Listing):
    part: str | None = None
    total: bool = False
    from_branch: str | None = None
    from_as_of: str | None = None
    from_known_at: str | None = None
    from_position: Position | None = None
    from_serial: str | None = None


@route("GET", "/api/parts", "viewer")
def parts(call: Call, query: Search) -> Table:
    """The parts whose number or data hold each word of `search`."""
    version = call.version(query)
    return Table(
        *reports.parts(version, query.search), f"parts: {version}", serial_notes([version]), about(version)
    )


@route("GET", "/api/part", "viewer")
def part(call: Call, query: OnePart) -> Json:
    """One part's data."""
    version, name = call.version(query), query.part.strip()
    return {
        "part": name,
        "fields": version.part(name),
        "level": version.level(name),
        "generic": bool(version.generic_items(name)),
        "defined": bool(version.definition(name)),
        "notes": serial_notes([version], name),
        **about(version),
    }


@route("GET", "/api/bom", "viewer")
def bom(call: Call, query: Tree) -> Table:
    """What goes into a part, as a tree or in total."""
    version = call.version(query)
    notes = serial_notes([version], query.part)
    if generic := version.generic_items(query.part):
        notes.append(f"what goes into {reports.some(generic)} depends on a specification")
    if query.total:
        return _totals("bom", version, query, version.total_bom(query.part), notes)
    return _tree("bom", version, query, version.bom_tree(query.part, query.levels), notes)


@route("GET", "/api/where-used", "viewer")
def where_used(call: Call, query: Tree) -> Table:
    """What a part goes into, as a tree or in total."""
    version = call.version(query)
    uses, notes = version.generic_uses(query.part), serial_notes([version], query.part, upward=True)
    if query.total:
        if uses:
            notes.append(
                f"this leaves out the generic items {reports.some(dict.fromkeys(it.item for it in uses))}"
            )
        return _totals("where-used", version, query, version.total_where_used(query.part), notes)
    direct = (use for use in uses if use.part == query.part.strip() or query.levels is None)
    tree = chain(version.where_used_tree(query.part, query.levels), reports.generic_tree(direct))
    return _tree("where-used", version, query, tree, notes)


@route("GET", "/api/cost", "viewer")
def cost(call: Call, query: Costing) -> Table:
    """Accumulated cost and labor: of every part, of one, or of one by component."""
    version, named = call.version(query), [] if query.part is None else [query.part]
    if query.breakdown and not named:
        raise ecstore.InputError("a breakdown is of one part; give `part`")
    costs = ecstore.costs(version, named or None)
    notes = [*reports.cost_gaps(costs), *serial_notes([version], *named)]
    if costs.generic:
        notes.append(f"the cost of {reports.some(costs.generic)} depends on a specification")
    title = f"{' '.join(['cost', *named])}: {version}"
    if not query.breakdown:
        return described(
            Table(reports.COSTS, reports.costs(costs), title, notes, about(version)), lambda: version
        )
    total = record(reports.COSTS, next(reports.costs(costs)))
    rows = reports.breakdown(ecstore.cost_breakdown(version, named[0]))
    return described(
        Table(reports.BREAKDOWN, rows, title, notes, about(version) | {"total": total}), lambda: version
    )


@route("GET", "/api/blame", "viewer")
def blame(call: Call, query: PartListing) -> Table:
    """The change behind each line of a part, and behind its data."""
    version, part = call.version(query), query.part.strip()
    rows, notes = reports.blame(version, part), serial_notes([version], part)
    return described(
        Table(reports.BLAME, rows, f"blame {part}: {version}", notes, about(version)), lambda: version
    )


@route("GET", "/api/impact", "viewer")
def impact(call: Call, query: Reach) -> Table:
    """What a part, a change or a proposal reaches."""
    branch = query.branch if "branch" in query.model_fields_set else None
    reached = call.store.impact(query.name, kind=query.kind, **query.where | {"branch": branch})
    return Table(reports.IMPACT, reports.impact(reached), f"impact of {query.name}")


@route("GET", "/api/diff", "viewer")
def diff(call: Call, query: Comparison) -> Table:
    """The redline between two versions, and its effect on cost. A `from_` that is left out is as in the other."""
    names = Versioned.model_fields.keys()
    earlier = {name: value for name in names if (value := getattr(query, f"from_{name}")) is not None}
    shared = names - ({"known_at", "position"} if earlier.keys() & {"known_at", "position"} else set())
    if tag := next((it for it in call.store.tags() if it.name == query.from_branch), None):
        shared = set() if tag.serial else {"serial"}
    before = call.version(Versioned(**query.model_dump(include=shared) | earlier))
    after, part = call.version(query), query.part
    differences = chain(
        before.diff_totals(after, part) if query.total else before.diff(after, part),
        ecstore.cost_effect(before, after, part),
        ecstore.family_effect(
            before,
            after,
            part,
            orders=lambda: call.store.orders(known_at=query.where["known_at"]),
            time_limit=limits.SOLVER_SECONDS,
        ),
    )
    return described(
        Table(
            reports.REDLINE,
            map(reports.difference, differences),
            f"{part or 'All parts'}: from {before}, to {after}",
            serial_notes([before, after], *([part] if part else [])),
            about(after) | {"from_version": about(before)["version"]},
        ),
        lambda: after,
    )


def _totals(
    what: str, version: ecstore.Version, query: Tree, totals: ecstore.Totals, notes: list[str]
) -> Table:
    if query.levels is not None:
        raise ecstore.InputError("`total` sums all levels, so it does not go with `levels`")
    notes = [*notes, *reports.vague_totals(totals)]
    title = f"{what} {query.part}: {version}"
    return Table(reports.TOTALS, reports.totals(version, totals), title, notes, about(version))


def _tree(
    what: str, version: ecstore.Version, query: Tree, tree: Iterable[ecstore.TreeRow], notes: list[str]
) -> Table:
    @cache
    def expandable(part: str) -> bool:
        if what == "bom":
            return bool(version.bom(part))
        return not part.endswith("()") and bool(version.where_used(part) or version.generic_uses(part))

    columns, row = (*reports.PATH, *reports.LINE), reports.tree_rows(version)
    title = f"{what} {query.part}: {version}"
    if query.format != "json":
        return Table(columns, map(row, tree), title)
    rows = bounded((*row(it), expandable(it.part)) for it in tree)
    return Table((*columns, "expandable"), rows, title, notes, about(version))
