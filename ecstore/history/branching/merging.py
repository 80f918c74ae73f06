"""Merging one branch's changes into another, and updating a branch from its parent."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from itertools import count

from ecstore import wording
from ecstore.changes import Change, fact_of
from ecstore.deltas import Setting, Subject, delta_of, settings
from ecstore.errors import InputError
from ecstore.events import FOREVER, Changed, Merged, Updated
from ecstore.history.branching.three_way import Reconciler, Resolution, Sides
from ecstore.history.log import keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import lookup, visibility
from ecstore.history.versions.lineage import lineage
from ecstore.history.versions.traces import Touch, Trace, last_day, one_of, subjects_of, traces, values_on
from ecstore.history.writing.settling import Wanted, settle
from ecstore.history.writing.staging import Comparison, Staging
from ecstore.pivots import Cut
from ecstore.projections.cells import stamp
from ecstore.values.fields import REMOVED


def merge(staging: Staging, source: str, effective: date, resolve: Resolution) -> None:
    journal, target, start = staging.journal, staging.lineage, effective.toordinal()
    theirs = lineage(journal, source, journal.head)
    if source == staging.branch:
        raise InputError(
            f"cannot merge {source} into itself; name the other branch with {wording.setting('into')}"
        )
    if source in (layer.branch for layer in target):
        raise InputError(
            f"{staging.branch} inherits from {source}; {wording.action('branch update')} takes in its changes"
        )
    own = _changes_apart(journal, theirs, target)
    merged = merges(journal, (change.position for change in own), target)
    unmerged = [change for change in own if change.position not in merged]
    if not unmerged:
        return
    # Until an update brings a merge's copies back, each side's base holds its own form of those changes.
    pending = _outstanding(journal, merged, theirs)
    copies = _copies_as_recorded(journal, target, pending)
    apart = {change.position for change in own}

    headers = [_copy_header(change, staging.branch, start) for change in unmerged]
    planned: dict[Subject, Trace] = {}
    for number, (change, header) in enumerate(zip(unmerged, headers, strict=True), journal.head + 1):
        at = stamp(len(target) - 1, header.effective, number)
        for subject, setting in settings(fact_of(change).delta):
            touch = Touch(at, header.effective, header.until or FOREVER, header.serials, *setting)
            planned.setdefault(subject, []).append(touch)

    parts = {subject.owner for subject in planned}
    our_traces, their_traces = traces(journal, target, parts), traces(journal, theirs, parts)
    reconciler = Reconciler(resolve)
    wanted = {}
    for subject, touches in planned.items():
        ours, their = our_traces[subject], their_traces[subject]
        inherited = _without(their, apart)
        sides = Sides(
            our_base=inherited + copies[subject],
            ours=ours,
            their_base=inherited + _only(their, pending),
            theirs=their,
            taken=ours + touches,
        )
        wanted[subject] = reconciler.wanted(subject, sides, start)
    staging.notes += reconciler.finish(staging.branch, source)

    altered = {subject: _altered_fields(subject, our_traces[subject], wanted[subject]) for subject in planned}
    for change, header in zip(unmerged, headers, strict=True):
        edits = [
            (subject, kept)
            for subject, setting in settings(fact_of(change).delta)
            if (kept := _pruned(setting, altered[subject], wanted[subject]))
        ]
        if edits and header.effective <= (header.until or FOREVER):
            header = header._replace(id=_free_id(journal, header.id))
            staging.change(header, delta_of(edits), change.author, change.reason)
        else:
            staging.notes.append(
                f"{change.id} alters nothing on {staging.branch} from {effective}, so it has no copy"
            )
    settle(staging, wanted, f"Settles the merge of {source}")
    positions = tuple(sorted(change.position for change in unmerged))
    staging.stage(Merged(staging.branch, source, positions, journal.head - staging.start))


def update(staging: Staging, frozen: date | None, resolve: Resolution | Reconciler) -> None:
    """Whoever passes a Reconciler has more to reconcile, and finishes it."""
    journal, link, old = staging.journal, staging.pointer, staging.lineage
    if link.parent is None:
        raise InputError("main has no parent to update from; name a branch")
    day = link.frozen if frozen is None else frozen.toordinal()
    if day == link.frozen and not visibility.news(journal, link.parent, link.known, day or FOREVER):
        return
    staging.stage(Updated(staging.branch, journal.head, day))
    new = staging.lineage
    own = visibility.recorded_on(journal, old[-1])
    subjects = subjects_of(journal.events(own))
    # Any cycle that the update could close runs through one of the branch's own parents.
    staging.disturb(subjects)

    merged = merges(journal, own, new[:-1])
    returning = _outstanding(journal, merged, old[:-1]) - _outstanding(journal, merged, new[:-1])
    copies = _copies_as_recorded(journal, new[:-1], returning)
    parts, ownership = {subject.owner for subject in subjects}, set(own)
    before, after = traces(journal, old, parts), traces(journal, new[:-1], parts)
    reconciler = resolve if isinstance(resolve, Reconciler) else Reconciler(resolve)
    wanted = {}
    for subject in sorted(subjects):
        ours, theirs = before[subject], after[subject]
        inherited = _without(ours, ownership)
        if inherited != theirs or copies[subject]:
            sides = Sides(
                inherited + _only(ours, returning), ours, inherited + copies[subject], theirs, theirs
            )
            wanted[subject] = reconciler.wanted(subject, sides)
    if reconciler is not resolve:
        staging.notes += reconciler.finish(staging.branch, link.parent)
    settle(staging, wanted, f"Settles the update from {link.parent}")
    staging.comparison = Comparison(old, date.today().toordinal())


def merges(journal: Journal, changes: Iterable[int], into: Cut) -> dict[int, int]:
    """For those of these changes that a merge has brought into a lineage, the position of that merge."""
    known = {layer.branch: layer.known for layer in into}
    return {
        change: at
        for change in changes
        for at, branch in journal.index.get(f"{keys.MERGED}{change}")
        if at <= known.get(branch, 0)
    }


def _changes_apart(journal: Journal, source: Cut, target: Cut) -> list[Change]:
    """In stamp order, the source's changes on the branches that the target does not descend from."""
    shared = {layer.branch for layer in target}
    return [
        change
        for layer in source
        if layer.branch not in shared
        for change in sorted(
            lookup.changes_seen(journal, source, visibility.recorded_on(journal, layer)),
            key=lambda change: (change.effective, change.position),
        )
        if not change.withdrawn
    ]


def _outstanding(journal: Journal, merged: Mapping[int, int], cut: Cut) -> set[int]:
    """The copies that a lineage does not see, being too new or dated after it froze, and their originals."""
    layers = {layer.branch: layer for layer in cut}
    found: set[int] = set()
    for at in set(merged.values()):
        fact = journal.fact(at, Merged)
        originals = [position for position in fact.changes if merged.get(position) == at]
        written, layer = range(at - fact.written, at), layers.get(fact.branch)
        if layer is None or layer.known < at:
            found.update(originals, written)
        elif layer.day < FOREVER:
            facts = {position: journal.fact(position, Changed) for position in (*originals, *written)}
            hidden = [position for position in written if facts[position].effective > layer.day]
            origins = {facts[position].origin for position in hidden}
            found.update(hidden, (p for p in originals if (facts[p].origin or facts[p].id) in origins))
    return found


def _copies_as_recorded(journal: Journal, cut: Cut, positions: Iterable[int]) -> defaultdict[Subject, Trace]:
    """The traces of those of these changes that are on a lineage, as the merge wrote them.

    To withdraw or reschedule a copy is a change of that side's own, so it must not reach the base.
    """
    depths = {layer.branch: depth for depth, layer in enumerate(cut)}
    found: defaultdict[Subject, Trace] = defaultdict(list)
    for position in positions:
        fact = journal.fact(position, Changed)
        depth = depths.get(fact.branch)
        if depth is not None and fact.effective <= cut[depth].day:
            at, last = stamp(depth, fact.effective, position), last_day(fact, cut[depth].day)
            for subject, setting in settings(fact.delta):
                found[subject].append(Touch(at, fact.effective, last, fact.serials, *setting))
    return found


def _copy_header(change: Change, target: str, start: int) -> Changed:
    origin = change.origin or change.id
    day = max(change.effective.toordinal(), start)
    return fact_of(change)._replace(id=f"{origin}@{target}", branch=target, effective=day, origin=origin)


def _free_id(journal: Journal, wanted: str) -> str:
    names = (wanted if number == 1 else f"{wanted}.{number}" for number in count(1))
    return next(name for name in names if not journal.index.get(keys.ID + name))


def _only(trace: Trace, positions: Collection[int]) -> Trace:
    return [touch for touch in trace if touch.position in positions]


def _without(trace: Trace, positions: Collection[int]) -> Trace:
    return [touch for touch in trace if touch.position not in positions]


def _altered_fields(subject: Subject, ours: Trace, wanted: Wanted) -> set[str]:
    altered = set()
    for (day, run), values in wanted.items():
        held = values_on(subject, ours, day, one_of(run))
        altered |= {field for field in held | values if held.get(field) != values.get(field)}
    return altered


def _pruned(setting: Setting, altered: set[str], wanted: Wanted) -> Setting | None:
    """A copy leaves out the cells that the merge does not alter, so that it cannot undo the target's work."""
    quantity, cells = setting
    if "quantity" not in altered or (quantity == REMOVED and all(wanted.values())):
        quantity = None
    kept = {field: value for field, value in (cells or {}).items() if field in altered}
    only_listed = setting == (None, {})
    return Setting(quantity, kept or None) if quantity or kept or only_listed else None
