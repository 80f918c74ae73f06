"""Store, the front door."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Self, TextIO, Unpack

from ecstore.errors import InputError
from ecstore.events import MAIN
from ecstore.history.recorder import How as How
from ecstore.history.recorder import HowOrProposed as HowOrProposed
from ecstore.history.reviewer import Reviewer
from ecstore.history.versions import opening
from ecstore.history.versions.lineage import exists, lineage, on_day, pointer
from ecstore.history.versions.lookup import KnownAt, position_of
from ecstore.storage.connecting import connect
from ecstore.values import fields

if TYPE_CHECKING:
    from ecstore.drafts import Draft
    from ecstore.generation.running.results import Generated
    from ecstore.history.audit.verification import Verified
    from ecstore.history.branching.three_way import Resolution
    from ecstore.history.versions.pivot_upkeep import PivotInfo, Progress
    from ecstore.history.writing.receipts import Receipt
    from ecstore.history.writing.staging import Staging

Day = date | str


def create(location: str | PathLike[str]) -> "Store":
    """Make a new, empty store at a path or a postgresql:// URL. Raises StoreError if anything is there."""
    return Store(connect(location, create=True))


def open(location: str | PathLike[str]) -> "Store":
    """Open the store at a path or a postgresql:// URL. Raises StoreError if there is none."""
    return Store(connect(location))


def restore(
    source: str | PathLike[str], location: str | PathLike[str], progress: "Progress | None" = None
) -> "Verified":
    """Fill a new or empty store from a dump, a backup or another store: with all of its log, or with none."""
    from ecstore.history.audit import backups

    return backups.restore(source, location, progress)


class Store(Reviewer):
    """An open store. Every call sees all that any process had recorded when it began.

    A write is validated against everything before it, and is recorded whole or not at all.
    """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the database. Neither the store nor its versions may be used afterwards."""
        self._replay.before_closing()
        self._database.close()

    def record(
        self,
        draft: "Draft",
        *,
        author: str,
        branch: str = MAIN,
        base: KnownAt = None,
        **how: Unpack[HowOrProposed],
    ) -> "Receipt":
        """Record one change, and return its receipt.

        Raises InputError or NotFoundError for an edit that cannot be made, CycleError if a part would go into
        itself, and ApprovalError if the branch takes only proposals.
        """
        return self.record_all([draft], author=author, branch=branch, base=base, **how)

    def record_all(
        self,
        drafts: "Sequence[Draft] | Callable[[], Sequence[Draft]]",
        *,
        author: str,
        branch: str = MAIN,
        differences_only: bool = False,
        progress: "Progress | None" = None,
        made_from: bytes | None = None,
        base: KnownAt = None,
        **how: Unpack[HowOrProposed],
    ) -> "Receipt":
        """Record several changes in the order given, all or none.

        Drafts that depend on what the store holds are best given as a function: it is called inside the
        write, and again if another writer comes first. With `differences_only`, edits that change nothing
        on their date are dropped, and so are changes left empty. `progress` is told (done, total).
        `base` is the known-at of the view that they were made from: a line or cell that has changed since is refused.
        A function cannot be compared with a repeat of itself, so with a `key` give `made_from` too: its input.
        """
        from ecstore.history.writing.draft_to_change import record

        fields.flag(differences_only, "differences_only")
        if not (progress is None or callable(progress)):
            raise InputError(f"progress {progress!r} must be a function")
        if callable(drafts) and how.get("key") is not None and made_from is None:
            raise InputError("drafts that are given as a function need `made_from` as well as a key")
        given = drafts if callable(drafts) else _listed(drafts)
        asked = given if made_from is None else made_from

        def plan(staging: "Staging") -> None:
            ready = _listed(given()) if callable(given) else given
            seen = None if base is None else position_of(staging.journal, base)
            for done, draft in enumerate(ready, 1):
                record(staging, draft, differences_only=differences_only, base=seen)
                if progress:
                    progress(done, len(ready))

        return self._write(
            "record",
            branch,
            author,
            how,
            plan,
            (asked, differences_only, *([] if base is None else [base])),
            progress,
        )

    def withdraw(
        self, id: str, *, author: str, branch: str | None = None, **how: Unpack[HowOrProposed]
    ) -> "Receipt":
        """From now on the change has no effect on any date. Earlier known-ats still show it.

        Given a proposal that has not been released, its author withdraws that.
        """
        from ecstore.history.review.verdicts import retract
        from ecstore.history.writing.amendments import amend

        if self._kind(id) == "propose":
            return self._decide("review", id, author, how, retract, "retract")
        change = self.change(id)
        return self._write(
            f"withdraw {id}", branch or change.branch, author, how, lambda w: amend(w, change.id, None)
        )

    def reschedule(
        self, id: str, effective: Day, *, author: str, branch: str | None = None, **how: Unpack[HowOrProposed]
    ) -> "Receipt":
        """Move a change to another effective date."""
        from ecstore.history.writing.amendments import amend

        change, day = self.change(id), fields.day(effective, "effective date")
        action = f"reschedule {id} {day}"
        return self._write(action, branch or change.branch, author, how, lambda w: amend(w, change.id, day))

    def revert(
        self,
        id: str,
        *,
        author: str,
        branch: str | None = None,
        effective: Day | None = None,
        new_id: str | None = None,
        **how: Unpack[HowOrProposed],
    ) -> "Receipt":
        """Record a change that undoes an old one, from today or from when that takes effect, if later."""
        from ecstore.history.writing.amendments import revert

        change, day = self.change(id), _day(effective, "effective date")
        name = None if new_id is None else fields.name(new_id, "change id")
        return self._write(
            f"revert {id}",
            branch or change.branch,
            author,
            how,
            lambda w: revert(w, change.id, day, name),
            (day, name),
        )

    def create_branch(
        self, name: str, *, author: str, parent: str = MAIN, as_of: Day | None = None, **how: Unpack[How]
    ) -> "Receipt":
        """A branch sees its parent as known now. With `as_of`, what it inherits is frozen at that date."""
        from ecstore.history.branching import branches

        day = _day(as_of, "as-of date")
        return self._write(
            "branch create", parent, author, how, lambda w: branches.create(w, name, day), (name, day)
        )

    def update_branch(
        self,
        name: str,
        *,
        author: str,
        as_of: Day | None = None,
        resolve: "Resolution" = None,
        **how: Unpack[HowOrProposed],
    ) -> "Receipt":
        """Take in the parent's newer changes. `as_of` moves the frozen date. Raises ConflictError."""
        from ecstore.history.branching.updating import update

        day = _day(as_of, "as-of date")
        return self._write(
            "branch update", name, author, how, lambda w: update(w, day, resolve), (day, resolve or None)
        )

    def close_branch(self, name: str, *, author: str, **how: Unpack[HowOrProposed]) -> "Receipt":
        """End writing, for good. The branch can still be read, merged and branched from."""
        from ecstore.history.branching import branches

        return self._write("branch close", name, author, how, branches.close)

    def merge(
        self,
        source: str,
        *,
        author: str,
        into: str | None = None,
        effective: Day | None = None,
        resolve: "Resolution" = None,
        **how: Unpack[HowOrProposed],
    ) -> "Receipt":
        """Copy a branch's unmerged changes into its parent, or `into` another branch. Raises ConflictError.

        `resolve` is "ours" (the target), "theirs", or a side for each `Conflict.cell`, with "*" for the rest.
        """
        from ecstore.history.branching.merging import merge

        source, given = fields.name(source, "branch name"), _day(effective, "effective date")
        day, asked = given or date.today(), (given, resolve or None)
        with self._current():
            target = into or pointer(self._journal, source, self._journal.head).parent or MAIN
        return self._write(
            f"merge {source}", target, author, how, lambda w: merge(w, source, day, resolve), asked
        )

    def pick(
        self,
        id: str,
        *,
        author: str,
        branch: str = MAIN,
        effective: Day | None = None,
        resolve: "Resolution" = None,
        **how: Unpack[HowOrProposed],
    ) -> "Receipt":
        """Copy one change, from any branch, as `merge` would. Raises ConflictError.

        Nothing is recorded if the branch has it already. A replacement also reaches the branch's own uses of its part.
        """
        from ecstore.history.branching.merging import pick

        id, given = fields.name(id, "change id"), _day(effective, "effective date")
        day, asked = given or date.today(), (given, resolve or None)
        return self._write(f"pick {id}", branch, author, how, lambda w: pick(w, id, day, resolve), asked)

    def tag(
        self,
        name: str,
        *,
        author: str,
        branch: str = MAIN,
        as_of: Day | None = None,
        known_at: KnownAt = None,
        serial: str | None = None,
        **how: Unpack[How],
    ) -> "Receipt":
        """Name a version for good. Read it with `version(branch=name)`."""
        from ecstore.history.branching import tags

        given = _day(as_of, "as-of date")
        day, asked = given or date.today(), (name, given, known_at, serial)
        return self._write(
            "tag", branch, author, how, lambda w: tags.create(w, name, day, known_at, serial), asked
        )

    def order(
        self,
        name: str,
        item: str,
        specification: Mapping[str, object] | None = None,
        *,
        author: str,
        branch: str = MAIN,
        as_of: Day | None = None,
        serial: str | None = None,
        share: str | None = None,
        resolve: "Resolution" = None,
        **how: Unpack[How],
    ) -> "tuple[Receipt, Generated]":
        """Generate a variant onto a new branch `name`, on which `item` is then that variant, as ordinary lines.

        If the order exists, it is updated and generated again, keeping its choices and its tailoring, or raising
        ConflictError. `share` is "store" (the default) or "order": where equal variants share a part number.
        """
        from ecstore.history.branching.orders import place, result_at
        from ecstore.history.writing.receipts import events_of

        if share not in (None, "store", "order"):
            raise InputError(f"share must be store or order, not {share!r}")
        name, item, day = fields.name(name, "branch name"), fields.name(item), _day(as_of, "as-of date")
        if not isinstance(specification, Mapping | None):
            raise InputError(f"specification {specification!r:.80} must be a mapping of parameters to values")
        scope = None if share is None else name if share == "order" else ""
        results = []
        with self._current():
            again = exists(self._journal, name, self._journal.head)

        def plan(staging: "Staging") -> None:
            results.append(place(staging, name, item, specification or {}, day, serial, scope, resolve))

        # A repeat finds the branch made, so neither the action nor the branch written can be compared.
        asked = ("order", name, item, specification or {}, branch, day, serial, share, resolve or None)
        action, target = ("order", name) if again else ("branch create", branch)
        receipt = self._write(action, target, author, how, plan, asked, whole=True)
        if receipt.repeated:
            with self._current():
                results.append(result_at(self._replay, name, events_of(receipt)[-1].position))
        return receipt, results[-1]

    def create_pivot(self, *, as_of: date | str | None = None, branch: str = MAIN) -> "PivotInfo | None":
        """Store a pivot of this version, so that it opens at once. None if no change is in force then."""
        from ecstore.history.versions import pivot_upkeep

        with self._current():
            branch, day, known, _ = opening.located(self._replay, branch, as_of, None, None)
            self._replay.release_memory()
            cut = on_day(lineage(self._journal, branch, known), (day or date.today()).toordinal())
            return pivot_upkeep.create(self._replay, cut)

    def rebuild_pivots(self, progress: "Progress | None" = None) -> None:
        """Throw away all pivots and indexes, and make them again from the log."""
        from ecstore.history.versions import pivot_upkeep

        with self._current():
            pivot_upkeep.rebuild(self._replay, progress)

    def backup(self, file: str | PathLike[str], progress: "Progress | None" = None) -> "Verified":
        """Copy the store to a new SQLite file, which appears only once verified. Others may write meanwhile."""
        from ecstore.history.audit import backups

        return backups.backup(self._database, file, progress)

    def dump(self, file: str | PathLike[str] | TextIO) -> int:
        """Write the log as JSON Lines, to a new file or a text stream. Returns the number of events."""
        from ecstore.history.audit import backups

        with self._current():
            count, head = self._journal.head, self._journal.hash
        backups.dump(self._journal, count, head, file)
        return count


def _listed(drafts: "Iterable[Draft]") -> "list[Draft]":
    if not isinstance(drafts, Iterable):
        raise InputError(f"{drafts!r:.80} is not a list of drafts")
    return list(drafts)


def _day(value: Day | None, what: str) -> date | None:
    return None if value is None else fields.day(value, what)
