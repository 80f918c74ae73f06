"""A picture of a product's structure."""

from functools import partial
from pathlib import Path
from typing import Annotated

import ecstore
from ecstore.exchange.writers.table_files import replacing
from ecstore.reports.context import Context
from ecstore.reports.requests import Levels, Option
from ecstore.reports.structure import OnePart
from ecstore.reports.table import Download, Table, serial_notes


class Picture(OnePart):
    written_to = "The .svg file."

    levels: Levels = None
    earlier: Annotated[
        str | None,
        Option(
            "Mark what differs from this BRANCH, DATE, BRANCH@DATE, TAG or rev:R.",
            "VERSION",
            "--from",
            key="from",
        ),
    ] = None


def draw(context: Context, request: Picture, file: Path) -> Table:
    """The table has no rows, only what there is to say."""
    from ecstore.reports.audit import named_version

    version = context.version(request)
    part, earlier = context.part(version, request.part), None
    if request.earlier is not None:
        where = context.where(request)
        where = where._replace(branch=version.branch, as_of=str(version.as_of), serial=version.serial)
        earlier = named_version(context, request.earlier, where, part)
    elif part.strip() not in version:
        from ecstore.reports.specifications import Variants

        version, part = Variants(context, {}).of(version, part)
    picture = ecstore.graph(version, part, earlier=earlier, levels=request.levels)
    with replacing(file) as scratch:
        scratch.write_text(picture, encoding="utf-8")
    notes = list(serial_notes(filter(None, (earlier, version)), part))
    return Table((), (), notes=notes, remarks=[f"Wrote {file}"])


def graph(context: Context, request: Picture) -> Download:
    """A product's structure as SVG, perhaps with what differs from another version marked."""
    return Download("structure.svg", "image/svg+xml", partial(draw, context, request))
