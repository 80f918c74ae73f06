"""One write to one branch: staging its events, and the checks that every write must pass."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from itertools import count

from ecstore.drafts import Draft
from ecstore.errors import CycleError, EcstoreError, InputError, located
from ecstore.events import FOREVER, Changed, Delta, Event, Fact
from ecstore.generation.effects import Ordered, family_effect
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.lineage import lineage, on_day, pointer
from ecstore.history.versions.moving_state import Bench
from ecstore.history.versions.opening import open_version
from ecstore.history.versions.replay import Replay
from ecstore.history.versions.traces import Subject, one_of, traces, unit_runs, values_on
from ecstore.history.writing.checks.cycles import Pair, refuse_cycles
from ecstore.history.writing.checks.definitions import refuse_broken_models
from ecstore.history.writing.checks.units import refuse_mixed_units
from ecstore.history.writing.receipts import Receipt, overrides
from ecstore.history.writing.resolving import Key, Resolver
from ecstore.pivots import Cut, Layer
from ecstore.planning.costs import cost_effect
from ecstore.projections.cells import stamp
from ecstore.projections.diff import differences
from ecstore.projections.level_order import reach
from ecstore.projections.redline import Difference, Effect
from ecstore.projections.state import State
from ecstore.values import fields
from ecstore.values.fields import DEFINITION, REMOVED
from ecstore.values.serials import Serials


class Writing:
    def __init__(self, replay: Replay, bench: Bench, branch: str, author: str, reason: str = "") -> None:
        self.replay = replay
        self.journal = replay.journal
        self.branch = branch
        self.author = fields.name(author, "author")
        self.reason = fields.free_text(reason, "reason")
        self.start = self.journal.head
        if lookup.tag(self.journal, branch):
            raise InputError(f"{branch} is a tag, which names one version for good; write to a branch")
        self._before = self.start  # where the branch stood before this write altered it
        self.pointer = pointer(self.journal, branch, self.start)
        self.notes: list[str] = []
        self.effects: list[Effect] = []
        self._shown: list[Difference] | None = None
        self._shown_on: tuple[int, str] | None = None
        self._bench = bench
        self._inherited = lineage(self.journal, branch, self.start)
        self._changes: list[tuple[Changed, Delta]] = []
        self._measured: set[str] = set()  # parts whose units may no longer agree
        self._defined: set[str] = set()  # items whose generic definitions may have changed
        self._new_parts: list[str] = []
        self._overridable = False  # whether any change may be dated before one that is on record
        self._linked: dict[Pair, str] = {}  # pairs that may have gained a line, and the source to blame

    @property
    def lineage(self) -> Cut:
        """What the branch sees, with all that is staged so far."""
        return (*self._inherited[:-1], Layer(self.branch, self.journal.head, FOREVER))

    def move_to(self, branch: str) -> None:
        """Go on with a branch that this write has just created."""
        self.branch = branch
        self.pointer = pointer(self.journal, branch, self.journal.head)
        self._inherited = lineage(self.journal, branch, self.journal.head)
        self._before = self.journal.head

    def state(self, day: int, serials: str | None = None) -> State:
        """A change limited to some serials is shown on, and takes its ΔLF from, the first of them."""
        cut: Cut = (Layer(self.branch, self.journal.head, day),)
        if len(self._inherited) > 1:
            cut = on_day(self._inherited[:-1], day) + cut
        return self._bench.at(cut, Serials.parse(serials).first if serials else None)

    def stage(self, fact: Fact, author: str | None = None, reason: str | None = None) -> Event:
        event = self.journal.stage(fact, author or self.author, self.reason if reason is None else reason)
        self._inherited = lineage(self.journal, self.branch, self.journal.head)
        return event

    def record(self, draft: Draft, *, differences_only: bool = False) -> None:
        try:
            day = (draft.effective or date.today()).toordinal()
            if draft.until is not None and draft.until.toordinal() < day:
                raise InputError(
                    f"the last day, {draft.until}, is before the effective date, {date.fromordinal(day)}"
                )
            resolver = Resolver(
                self.state(day, draft.serials),
                day,
                self._require,
                lambda key: self._elsewhere(key, day, draft.serials),
            )
            delta = resolver.delta(draft, differences_only)
            if not (delta.lines or delta.parts):
                if differences_only:
                    return
                raise InputError("the change holds no edit; set or remove a line, or set part data")
            until = draft.until.toordinal() if draft.until else None
            header = Changed(self.claim(draft.id), self.branch, day, until, draft.serials, None, b"")
        except EcstoreError as error:
            raise located(error, draft.source) from None
        self.notes += resolver.notes
        if not self.change(header, delta, draft.author, draft.reason or None, draft.source):
            self.check()

    def claim(self, wanted: str | None) -> str:
        """The user's id if it is free, or else the next numbered one."""
        index = self.journal.index
        if wanted is None:
            numbered = (f"CHG-{number:04}" for number in count(self.journal.head + 1))
            return next(name for name in numbered if not index.get(keys.ID + name))
        if taken := index.get(keys.ID + wanted):
            event = self.journal.event(taken[0])
            user = "this write" if event.position > self.start else f"{event.author} on {event.time:%Y-%m-%d}"
            raise InputError(f"change id {wanted} is already used, by {user}; choose another")
        return wanted

    def change(
        self, header: Changed, delta: Delta, author: str | None, reason: str | None, source: str = ""
    ) -> bool:
        """Stage a change with the ΔLF that it causes. False if N now holds a cycle, and so has no levels."""
        state = self.state(header.effective, header.serials)
        at = stamp(len(self._inherited) - 1, header.effective, self.journal.head + 1)
        effect = Effect.before(state, at, delta)
        reshapes = any(
            edit[3] is not None and (edit[3] == REMOVED) != (entry[0] == REMOVED)
            for edit, entry in zip(delta.lines, effect.entries, strict=True)
        )
        try:
            if reshapes:
                state.levels.repair()
            self._bench.take(at, delta, header.limited)
            delta = Delta(delta.lines, delta.parts, state.levels.repair() if reshapes else ())
            acyclic = True
        except CycleError:
            self._bench.clear()
            delta, acyclic = Delta(delta.lines, delta.parts), False
        self._overridable = self._overridable or not self._bench.final
        # If no later day or serial has another N, its levels have just proved that there is no cycle on any.
        if not self._bench.final or self.journal.index.get(keys.DEFINED):
            for parent, component, _, quantity, _ in delta.lines:
                if quantity is not None and quantity != REMOVED:
                    self._linked[parent, component] = source
        self._measured.update([edit[1] for edit in delta.lines])
        for part, cells in delta.parts:
            if "unit" in cells:
                self._measured.add(part)
            if DEFINITION in cells:
                self.recheck([(part,)])
        self._note_new_parts(delta)
        fact = Changed(*header[:-1], delta.packed())
        self.journal.stage(fact, author or self.author, self.reason if reason is None else reason, delta)
        if self._bench.pivot_due:
            with suppress(CycleError):  # `check` has the last word on that
                self._bench.make_pivot()
        self.effects.append(Effect(at, delta, effect.entries, effect.cells))
        self._changes.append((fact, delta))
        return acyclic

    def recheck(self, subjects: Iterable[Subject]) -> None:
        """Have `check` look at lines and parts that this write alters without editing them."""
        for subject in subjects:
            self._measured.add(subject[len(subject) == 3])
            if len(subject) == 3:
                self._linked.setdefault((subject[0], subject[1]), "")
            else:
                self._defined.add(subject[0])

    def show_effect(self, before: Cut, day: int, serials: str | None, under: str | None = None) -> None:
        """For a write that is not just its changes, the redline is how the branch differs on one day."""
        self.check()
        serial = Serials.parse(serials).first if serials else None
        states = [self.replay.state(on_day(cut, day), serial) for cut in (before, self.lineage)]
        self._shown_on = (day, serials or "")
        within = (
            {part for state in states for part in reach([under], state.structure.components)}
            if under
            else None
        )
        self._shown = list(differences(states[0], states[1], within))

    def check(self) -> None:
        for item in self._defined:
            for component in self.journal.index.get(keys.USES + item):
                self._linked.setdefault((item, component), "")
        try:
            refuse_cycles(self.journal, self.lineage, self._linked)
        except CycleError as error:
            raise located(error, self._linked[error.path[0], error.path[1]]) from None
        refuse_mixed_units(self.journal, self.lineage, self._measured)
        refuse_broken_models(self.journal, self.lineage, self._defined)

    def receipt(self, *, recorded: bool) -> Receipt:
        events = list(self.journal.staged)
        return Receipt(
            self.branch,
            recorded and bool(events),
            None,
            sorted(self._new_parts),
            overrides(self.journal, self.branch, self.start, self._changes) if self._overridable else [],
            self.notes,
            self.effects,
            self._shown,
            () if recorded else self._cost_effect(),
            events,
        )

    def _cost_effect(self) -> list[Difference]:
        """For a write that is not made yet: what it would do to costs and families, once all of it is in force."""
        day, serials = self._shown_on or max(
            ((fact.effective, fact.serials or "") for fact, _ in self._changes), default=(0, "")
        )
        if not day:
            return []
        serial = str(Serials.parse(serials).first) if serials else None
        before, after = (
            open_version(self.replay, self.branch, date.fromordinal(day), known, serial)
            for known in (self._before, self.journal.head)
        )
        return [*cost_effect(before, after), *family_effect(before, after, orders=self._orders)]

    def _orders(self) -> Sequence[Ordered]:
        from ecstore.history.branching.orders import recorded

        return recorded(self.journal, self._before)

    def _require(self, part: str) -> None:
        lookup.require_part(self.journal, part, self.journal.head)

    def _elsewhere(self, key: Key, day: int, serials: str | None) -> bool:
        trace = traces(self.journal, self.lineage, {key[0]})[key]
        runs = unit_runs([*trace, *(touch._replace(serials=serials) for touch in trace[:1])])
        return any(
            values_on(key, trace, day, one_of(run))
            for run in runs
            if serials is None or Serials.parse(serials).covers(one_of(run))
        )

    def _note_new_parts(self, delta: Delta) -> None:
        # A part that was on a line before this change is not new, so only those entering N are looked up.
        if not (delta.levels or delta.parts):
            return
        entering = {part for part, before, _ in delta.levels if not before}
        entering.update(part for part, _ in delta.parts)
        self._new_parts += [part for part in entering if not self.journal.index.get(keys.PART + part)]
