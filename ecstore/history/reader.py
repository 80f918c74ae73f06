"""The half of a Store that only reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import TYPE_CHECKING, Literal

from ecstore.changes import Change
from ecstore.errors import InputError
from ecstore.events import MAIN, Changed
from ecstore.gc_pause import collector_paused
from ecstore.history.log import index, keys
from ecstore.history.log.journal import Journal
from ecstore.history.versions import lookup, opening, visibility
from ecstore.history.versions.lookup import KnownAt
from ecstore.history.versions.numbers import part_named
from ecstore.history.versions.replay import Replay
from ecstore.projections.redline import Difference
from ecstore.projections.version import Version
from ecstore.storage.database import Database
from ecstore.values import fields
from ecstore.values.serials import Serials
from ecstore.values.spelling import near

if TYPE_CHECKING:
    from eventsourcing.application import NotificationLog

    from ecstore.generation.running.results import Generated
    from ecstore.history.audit.change_log import Happening
    from ecstore.history.audit.impact import Impact
    from ecstore.history.audit.timeline import LineSpan
    from ecstore.history.audit.verification import Verified
    from ecstore.history.branching.branches import Branch
    from ecstore.history.branching.orders import CustomOrder
    from ecstore.history.branching.tags import Tag
    from ecstore.history.versions.pivot_upkeep import PivotInfo, Progress
    from ecstore.history.versions.revisions import Revision
    from ecstore.values.attachments import Attachment

RENEWED_BYTES = 200_000  # a store with a smaller index is read from its log in a moment


class Reader:
    """Each method imports what only it needs, so that a query does not pay for loading the rest."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._journal = Journal(database)
        self._replay = Replay(self._journal)
        self._unchecked = True  # whether the derived data may be that of an earlier release

    def version(
        self,
        *,
        as_of: date | str | None = None,
        branch: str = MAIN,
        known_at: KnownAt = None,
        serial: str | None = None,
    ) -> Version:
        """The version in force on `as_of` (default today), as it was known at `known_at` (default now).

        `known_at` is a time (UTC unless it has a zone), a date (its end), a change id or a position.
        `branch` may be a tag, which fixes the other three.
        """
        with self._current():
            return opening.open_version(
                self._replay, *opening.located(self._replay, branch, as_of, known_at, serial)
            )

    def log(
        self,
        part: str | None = None,
        *,
        branch: str = MAIN,
        as_of: date | str | None = None,
        known_at: KnownAt = None,
        serial: str | None = None,
        last: int | None = None,
    ) -> list[Change]:
        """The changes that a branch has or inherits, in the order of recording; with `part`, those that name it.

        Future and withdrawn changes are listed too. `as_of` leaves out those that take effect after it,
        and `last` all but so many of those recorded last.
        """
        from ecstore.history.audit import change_log

        if last is not None and (type(last) is not int or last < 1):
            raise InputError(f"last must be 1 or more, not {last!r}")
        with self._current():
            branch, day, known, serial = opening.located(self._replay, branch, as_of, known_at, serial)
            return change_log.changes(
                self._journal, branch, known, None if part is None else fields.name(part), day, serial, last
            )

    def timeline(
        self,
        parent: str,
        part: str | None = None,
        *,
        branch: str = MAIN,
        as_of: date | str | None = None,
        known_at: KnownAt = None,
        serial: str | None = None,
    ) -> "list[LineSpan]":
        """Every value that an assembly's lines have had or will have; with `part`, the lines that it ever fills.

        `as_of` leaves out the changes that take effect after it. Raises NotFoundError for an unknown part.
        """
        from ecstore.history.audit import timeline

        with self._current():
            branch, day, known, serial = opening.located(self._replay, branch, as_of, known_at, serial)
            parent = part_named(self._journal, fields.name(parent), branch, known)
            part = None if part is None else part_named(self._journal, fields.name(part), branch, known)
            return timeline.timeline(self._journal, branch, known, day, serial, parent, part)

    def revisions(
        self,
        part: str,
        *,
        branch: str = MAIN,
        as_of: date | str | None = None,
        known_at: KnownAt = None,
        serial: str | None = None,
    ) -> "list[Revision]":
        """A part's revisions in date order: future ones too, unless `as_of` is given."""
        from ecstore.history.versions import revisions

        with self._current():
            branch, day, known, serial = opening.located(self._replay, branch, as_of, known_at, serial)
            return revisions.listed(self._replay, fields.name(part), branch, known, day, serial)

    def at_revision(
        self,
        part: str,
        revision: str,
        *,
        branch: str = MAIN,
        known_at: KnownAt = None,
        serial: str | None = None,
    ) -> Version:
        """The version in which a revision of a part took effect. Raises NotFoundError."""
        from ecstore.history.versions import revisions

        with self._current():
            branch, _, known, serial = opening.located(self._replay, branch, None, known_at, serial)
            part, revision = fields.name(part), fields.name(revision, "revision")
            return revisions.version_at(self._replay, part, revision, branch, known, serial)

    def events(
        self, *, after: int = 0, limit: int | None = None, known_at: KnownAt = None
    ) -> "list[Happening]":
        """Every event on every branch past position `after`: the whole audit trail."""
        from ecstore.history.audit import change_log

        with self._current():
            known, after = lookup.position_of(self._journal, known_at), max(0, after)
            return change_log.happenings(
                self._journal, after, known if limit is None else min(known, after + limit)
            )

    def notification_log(self) -> "NotificationLog":
        """The log, for an `eventsourcing` follower, whose policy then gets each event as a `Recorded`."""
        from ecstore.history.audit.following import Notifications

        return Notifications(self._journal, self._current)

    def position(self) -> int:
        """The position of the last event recorded, or 0."""
        with self._current():
            return self._journal.head

    def change(self, id: str, *, known_at: KnownAt = None) -> Change:
        """One change, on any branch, as it stood at `known_at`. Raises NotFoundError."""
        with self._current():
            known = lookup.position_of(self._journal, known_at)
            position = lookup.change_event(self._journal, fields.name(id, "change id"), known).position
            return lookup.changes(self._journal, [position], known)[position]

    def redline(self, id: str) -> list[Difference]:
        """What a change did: its cells and levels before and after, as known when it was recorded."""
        from ecstore.history.audit import change_log

        with self._current():
            return list(change_log.redline(self._replay, self.change(id).position))

    def similar_parts(self, *parts: str) -> dict[str, list[str]]:
        """For each of these, the closest other part numbers in the store, if any is a slip or two away."""
        with self._current():
            names = sorted(lookup.every_number(self._journal).difference(parts))
        return {part: near(part, names) for part in parts}

    def branches(self, *, known_at: KnownAt = None) -> "list[Branch]":
        """Every branch, each followed by its children."""
        from ecstore.history.branching import branches

        with self._current():
            return branches.tree(self._journal, lookup.position_of(self._journal, known_at))

    def orders(self, *, known_at: KnownAt = None) -> "list[CustomOrder]":
        """The generated orders, each with its specification and the version that it came from."""
        from ecstore.history.branching import orders

        with self._current():
            return orders.listed(self._replay, lookup.position_of(self._journal, known_at))

    def variant(self, number: str, *, known_at: KnownAt = None) -> "Generated":
        """The variant behind a number in any order, as it was ordered. Raises NotFoundError if none has it."""
        from ecstore.history.branching.ordered_variants import variant_numbered

        with self._current():
            known = lookup.position_of(self._journal, known_at)
            return variant_numbered(self._replay, fields.name(number), known)

    def tags(self, *, known_at: KnownAt = None) -> "list[Tag]":
        """Every tag, oldest first."""
        from ecstore.history.branching import tags

        with self._current():
            return tags.listed(self._journal, lookup.position_of(self._journal, known_at))

    def impact(
        self,
        name: str,
        *,
        kind: Literal["part", "change"] | None = None,
        branch: str | None = None,
        as_of: date | str | None = None,
        known_at: KnownAt = None,
        serial: str | None = None,
        closed: bool = False,
    ) -> "Impact":
        """What a part, a change or a proposal reaches. A name that is both is the part, unless `kind` says.

        A change is followed on its own branch and serials, today or when it takes effect if that is later.
        With `closed`, as for a recall, the branches are all that have held it for any unit, closed ones too.
        """
        from ecstore.history.audit import impact

        with self._current():
            where, day, known, serial = opening.located(self._replay, branch or MAIN, as_of, known_at, serial)
            parts, change, position = impact.starts(self._journal, fields.name(name), where, known, kind)
            if change is not None:
                moved = (
                    visibility.amended(self._journal, change.branch, known).get(position) or change.effective
                )
                where = where if branch else change.branch
                day = day or max(date.today(), date.fromordinal(moved))
                serial = serial or (str(Serials.parse(change.serials).first) if change.serials else None)
            version = opening.recorded_version(self._replay, where, day, known, serial)
            return impact.impact(self._replay, version, parts, position, fields.flag(closed, "closed"))

    def verify(self, head: str | None = None, progress: "Progress | None" = None) -> "Verified":
        """Check the hash chain, the attachments, and every index, pivot and ΔLF. Raises StoreError at a fault.

        `head` is a hash noted earlier, which must still be in the chain.
        """
        from ecstore.history.audit import verification

        with collector_paused():
            return verification.verify(self._database, head, progress)

    def pivots(self) -> "list[PivotInfo]":
        """The stored pivots, damaged ones included."""
        from ecstore.history.versions import pivot_upkeep

        with self._current():
            return pivot_upkeep.listed(self._replay)

    @contextmanager
    def _current(self) -> Iterator[None]:
        if self._unchecked:
            self._renew()
        with collector_paused(), self._replay.current():
            yield

    def _renew(self) -> None:
        """Replace the index and pivots of an earlier release."""
        with self._replay.lock:
            self._unchecked = False
            if not self._journal.pinned and index.outdated_bytes(self._database) >= RENEWED_BYTES:
                from ecstore.history.versions import pivot_upkeep

                with collector_paused():
                    pivot_upkeep.renew(self._replay)


def last_written(store: Reader) -> int:
    """The position at which this store's own last write ended, or 0 if it has made none."""
    return store._journal.written


def around(store: Reader, id: str) -> tuple[Version, Version] | None:
    """The versions before and after a change or a proposal, for the rest of ecstore."""
    from ecstore.history.review import sections, trail

    with store._current():
        return sections.around(store._replay, trail.subject(store._journal, id, store._journal.head))


def files_of(store: Reader, id: str) -> "list[Attachment]":
    """Those of a change or a proposal, even if a part has its id for a number. Likewise."""
    from ecstore.history.review import attachments

    with store._current():
        return attachments.of_write(store._journal, id, store._journal.head)


def names_from(store: Reader, kind: str, start: str) -> set[str]:
    """Every `part`, `branch`, `tag` or `id` that starts so, on any date and branch. Likewise."""
    with store._current():
        return lookup.names_from(store._journal, kind, start)


def withdrawn_ids(store: Reader) -> set[str]:
    """On any branch. Likewise."""
    with store._current():
        journal = store._journal
        amended = (visibility.amended(journal, it, journal.head) for it in journal.index.names(keys.AMENDED))
        return {journal.fact(at, Changed).id for days in amended for at, day in days.items() if day is None}


def database_of(store: Reader) -> Database:
    """Likewise."""
    return store._database


def changes_under(
    store: Reader, part: str, *, branch: str, as_of: str | None, known_at: KnownAt, serial: str | None
) -> list[Change]:
    """Those that edit what is in a part's BOM, at any level, on the day that they take effect. Likewise."""
    from ecstore.history.audit import change_log

    with store._current():
        branch, day, known, serial = opening.located(store._replay, branch, as_of, known_at, serial)
        return change_log.changes_under(store._replay, branch, known, fields.name(part), day, serial)
