"""The engineering change notice: what it says is gathered here, and `notice.typ` sets it as a PDF.

The template is given JSON, so that no text of a user's is ever read as markup.
"""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from difflib import unified_diff
from functools import cache
from itertools import groupby, islice
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from ecstore.changes import Change, fact_of
from ecstore.errors import InputError, NotFoundError
from ecstore.events import FOREVER
from ecstore.history.reader import around, files_of
from ecstore.history.review.sections import Section
from ecstore.history.review.trail import Review
from ecstore.planning.cost_effects import cost_effect
from ecstore.projections.generic_bom import GenericBom
from ecstore.projections.level_order import level_order, reach
from ecstore.projections.lines import position_order
from ecstore.projections.redline import Difference
from ecstore.projections.sourcing import kept, substitutes
from ecstore.projections.version import Version, contents, numbered_like
from ecstore.store import Store
from ecstore.values import exact, fields
from ecstore.values.renumbering import Renumbering
from ecstore.wording import counted, setting, some

TEMPLATE = Path(__file__).with_name("notice.typ")
COST_PLACES = 4

_UNSHOWN = re.compile(r'the text `"(.+?)"` (?:could not be displayed|contains the disallowed)')
_SIGNED = {
    "proposed": "Proposed",
    "proposed again": "Proposed",
    "recorded": "Author",
    "approved": "Approved",
    "released": "Released",
    "rejected": "Rejected",
    "returned": "Returned for rework",
    "withdrew proposal": "Withdrew",
    "rescheduled": "Moved it",
    "withdrew": "Withdrew",
}
_AMENDED = {"rescheduled": "move", "withdrew": "withdrawal"}
Row = list[str]
Describe = Callable[[str], str]


def notice(
    store: Store,
    id: str,
    file: str | PathLike[str],
    *,
    fonts: str | PathLike[str] | None = None,
    paper: Literal["a4", "letter"] = "a4",
) -> None:
    """Write the notice of a change or a proposal as a PDF/A file.

    It uses the machine's fonts too, and any in the folder `fonts`. Raises InputError, naming the characters,
    if none of them has some.
    """
    import typst

    if paper not in ("a4", "letter"):
        raise InputError(f"paper {paper!r} is neither a4 nor letter")
    if fonts is not None and not Path(fonts).is_dir():
        raise InputError(f"{fonts} is not a folder of fonts")
    said = _gathered(store, fields.name(id, "id")) | {"paper": "a4" if paper == "a4" else "us-letter"}
    try:
        document = typst.compile(
            TEMPLATE.read_bytes(),
            sys_inputs={"notice": json.dumps(_printable(said))},
            font_paths=typst.Fonts(font_paths=[str(fonts)] if fonts else []),
            pdf_standards=["a-2b"],
        )
    except typst.TypstError as error:
        if not (lacking := dict.fromkeys("".join(map(_unescaped, _UNSHOWN.findall(error.diagnostic))))):
            raise
        named = some((f"{it} (U+{ord(it):04X})" for it in lacking), 40)
        raise InputError(
            f"no font here can show {named}; install one that does, such as Noto, or give {setting('fonts')}"
        ) from None
    Path(file).write_bytes(document)


def _unescaped(text: str) -> str:
    return re.sub(r"\\u\{([0-9a-f]+)\}", lambda it: chr(int(it[1], 16)), text)


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return "".join(" " if it != "\n" and unicodedata.category(it) == "Cc" else it for it in value)
    if isinstance(value, dict):
        return {name: _printable(it) for name, it in value.items()}
    return [*map(_printable, value)] if isinstance(value, list | tuple) else value


def _gathered(store: Store, id: str) -> dict[str, Any]:
    if id in (it.id for it in store.requests()):
        raise InputError(f"{id} is a request; a notice is of the change that resolves it")
    reviews, sections, versions = store.reviews(id), store.sections(id), around(store, id)
    head, changes = _head(store, id)
    versions = versions and (numbered_like(*versions), versions[1])

    known = [contents(it).state.part_data for it in (versions or [store.version()])[::-1]]

    @cache
    def describe(part: str) -> str:
        return next(filter(None, (it.cell(part, "description")[0] for it in known)), "")

    rows = [row for it in sections for row in it.differences]
    swaps = {
        (numbers(it.parent), numbers(it.component), numbers(it.successor))
        for intent in (fact_of(change).intent_at(0) for change in changes)
        for numbers in [Renumbering(dict(intent.numbers))]
        for it in intent.named
    }
    reached = store.impact(id, kind="change")
    return head | {
        "revisions": [
            [it.part, describe(it.part), it.before, it.after]
            for it in rows
            if it.kind == "part" and it.field == fields.REVISION and it.before != it.after
        ],
        "sections": [_section(it, swaps, describe) for it in sections],
        "costs": versions and [_cost(it, describe) for it in cost_effect(*versions)],
        "stock": versions and list(_stranded(*versions, sections, describe)),
        "products": [[it, describe(it)] for it in reached.final_products],
        "orders": reached.branches,
        "files": [[it.name, f"{it.bytes:,}", it.sha256] for it in files_of(store, id)],
        "signatures": list(_signatures(reviews, head["reason"])),
    }


def _head(store: Store, id: str) -> tuple[dict[str, Any], Sequence[Change]]:
    status: str
    try:
        proposal = store.proposal(id)
    except NotFoundError:
        proposal = None
    try:
        change = store.change(id)
    except NotFoundError:
        assert proposal
        changes = [it for it in proposal.changes if not it.follow_up]
        status, branch, reason, digest = proposal.status, proposal.branch, proposal.reason, proposal.hash
        kind = "" if proposal.action == "record" else proposal.action
    else:
        changes, status = (
            [change],
            "withdrawn" if change.withdrawn else "released" if proposal else "recorded",
        )
        branch, reason, digest = change.branch, change.reason, change.hash
        kind = f"copy of {change.origin}" if change.origin else ""
    days = sorted({str(it.effective) for it in changes})
    on_release = proposal and proposal.on_release and proposal.status != "released"
    only = changes[0] if len(changes) == 1 else None
    facts = {
        "Status": {"open": "Proposed, not released", "returned": "Returned for rework"}.get(
            status, status.title()
        ),
        "Effective": "On release" if on_release else " to ".join(dict.fromkeys([*days[:1], *days[-1:]])),
        "Values as of": str(first)
        if only and (first := date.fromordinal(fact_of(only).effective)) != only.effective
        else "",
        "Last day": str(only.until) if only and only.until else "",
        "Serials": _units(only.serials or "All") if only else "",
        "Branch": branch,
        "Kind": kind,
    }
    resolved = [it for it in store.requests() if proposal and it.id in proposal.resolves]
    return {
        "id": id,
        "facts": [it for it in facts.items() if it[1]],
        "stamp": "" if status in ("released", "recorded") else "not released" if status == "open" else status,
        "reason": reason,
        "requests": [[it.id, it.text, it.author] for it in resolved],
        "hash": digest,
    }, changes


def _section(section: Section, swaps: set[tuple[str, str, str]], describe: Describe) -> dict[str, Any]:
    span = (
        f"from {section.effective}" + f" to {section.until}" * bool(section.until)
        if section.effective
        else ""
    )
    rows = [it for it in section.differences if it.before != it.after]
    lines = list(_lines([it for it in rows if it.kind == "line"], swaps, describe))
    return {
        "title": ", ".join(
            filter(None, [section.change, span, section.serials and f"serials {_units(section.serials)}"])
        ),
        "count": ", ".join(
            f"{counted(len(list(some_lines)), 'line')} {action}"
            for action, some_lines in groupby(sorted(it["action"] for it in lines))
        ),
        "lines": lines,
        "data": [
            [
                it.part,
                describe(it.part) if it.kind == "part" else "",
                it.field.replace("_", " "),
                *_values(it),
            ]
            for it in rows
            if it.kind in ("part", "date", "policy") and (it.kind, it.field) != ("part", fields.REVISION)
        ],
        "definitions": [
            [
                it.part,
                list(
                    islice(
                        unified_diff(it.before.split("\n"), it.after.split("\n"), n=1, lineterm=""), 2, None
                    )
                ),
            ]
            for it in rows
            if it.kind == "definition"
        ],
    }


def _units(serials: str) -> str:
    """`100 to 199, 300 onward`"""
    return re.sub(r"\.\.(?=,|$)", " onward", serials).replace("..", " to ")


def _values(it: Difference) -> Row:
    """The start of a file's hash tells it from another, and the list of attachments has the whole."""
    is_file = it.field.startswith(fields.shown(fields.ATTACHMENT))
    return [value[:12] if is_file else value for value in (it.before, it.after)]


def _lines(
    rows: Iterable[Difference], swaps: set[tuple[str, str, str]], describe: Describe
) -> list[dict[str, str]]:
    """One for each line, and for a replacement one for both of its parts."""
    lines: list[dict[str, str]] = []
    for (parent, part, position), group in groupby(rows, lambda it: (it.parent, it.part, it.position)):
        cells = list(group)
        action = next((it.action for it in cells if it.field == "quantity"), "changed")
        was, now = (_spelt((it.field, getattr(it, side)) for it in cells) for side in ("before", "after"))
        now = "\n".join(filter(None, [now, *(it.detail for it in cells)]))
        last = lines[-1] if lines and lines[-1]["action"] == "removed" else {}
        if action == "added" and last.get("parent") == parent and (parent, last["part"], part) in swaps:
            last |= {"action": "replaced", "new": part, "new_text": describe(part), "now": now}
            continue
        line = {
            "parent": parent,
            "position": position,
            "part": part,
            "text": describe(part),
            "action": action,
        }
        lines.append(line | {"was": was, "now": now})
    return sorted(lines, key=lambda it: (it["parent"], position_order(it["position"])))


def _spelt(cells: Iterable[tuple[str, str]]) -> str:
    given = {field: value for field, value in cells if value}
    amount = f"{given.pop('quantity')} {given.pop('unit', '')}".strip() if "quantity" in given else ""
    return "\n".join(filter(None, [amount, *(f"{field}: {value}" for field, value in given.items())]))


def _cost(it: Difference, describe: Describe) -> Row:
    figures = [exact.parse(side or "0", "cost") for side in (it.before, it.after)]
    with exact.unrounded():
        figures.append(figures[1] - figures[0])
    places = max(2, *(len(exact.text(exact.rounded(one, COST_PLACES)).partition(".")[2]) for one in figures))
    was, now, change = (exact.rounded(one, places) for one in figures)
    shown = [f"{one:,.{places}f}" if side else "" for one, side in ((was, it.before), (now, it.after))]
    return [it.part, describe(it.part), *shown, f"{change:+,.{places}f}", "partial" * (it.field != "cost")]


def _stranded(
    before: Version, after: Version, sections: Iterable[Section], describe: Describe
) -> Iterator[Row]:
    """The stock of parts that were in use, and that in the end go only into what has lost its use too.

    A change for some days or units leaves the part its use on the others.
    """
    state, _ = contents(after).past.on(FOREVER)
    old, new = contents(before).generic, GenericBom(state)
    rows = (row for it in sections if not (it.until or it.serials) for row in it.differences)
    dropped = {
        it.part for it in rows if it.kind == "line" and it.field == "quantity" and it.action == "removed"
    }
    unused: set[str] = set()
    standing_in = {it.substitute for it in substitutes(state)}
    for part in level_order(
        reach(dropped, lambda it: [one for one in old.needs(it) if it in old.users(one)])
    ):
        if (
            old.users(part)
            and unused.issuperset(new.users(part))
            and part not in standing_in
            and kept(state, part) == part
        ):
            unused.add(part)
    for part in sorted(unused):
        if stock := (data := after.part(part)).get("stock"):
            yield [part, describe(part), f"{stock:,} {data.get('unit', '')}".strip()]


def _signatures(reviews: Sequence[Review], reason: str) -> Iterator[Row]:
    """Of its last round, and of any move or withdrawal that has been released. Void approvals are left out."""
    last = {it.subject: at for at, it in enumerate(reviews) if it.action.startswith("proposed")}
    own, made = reviews[0].subject, {it.recorded: it for it in reviews if it.action in _AMENDED}
    amended = {it.subject: made.get(it.recorded) for it in reviews if it.action == "released"}
    proposers = {it.author for it in reviews if it.subject == own and it.action.startswith("proposed")}
    for at, it in enumerate(reviews):
        if it.action not in _SIGNED or it.void or at < last.get(it.subject, 0):
            continue
        meaning, amendment = _SIGNED[it.action], amended.get(it.subject)
        if amendment and it.action == "approved":
            meaning += f" the {_AMENDED[amendment.action]}"
        elif (
            it.author in proposers
            if it.action == "recorded"
            else it.subject != own and it.action not in _AMENDED
        ):
            continue
        detail = it.detail if it.action in ("approved", "rescheduled") else ""
        remark = "" if it.text == reason else it.text
        yield [f"{meaning} {detail}".strip(), it.author, f"{it.recorded:%Y-%m-%d %H:%M:%S}", remark]
