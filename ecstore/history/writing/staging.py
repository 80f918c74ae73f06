"""One write to one branch, while its events are staged: they read like recorded ones, and are not committed."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from itertools import count
from typing import NamedTuple

from ecstore.deltas import Delta, LineEdit, Place, Subject
from ecstore.errors import CycleError, InputError
from ecstore.events import FOREVER, Changed, Event, Fact
from ecstore.history.log import keys
from ecstore.history.versions import lookup
from ecstore.history.versions.lineage import lineage, on_day, pointer
from ecstore.history.versions.meaning import Course
from ecstore.history.versions.moving_state import MovingState
from ecstore.history.versions.numbers import numbers_on
from ecstore.history.versions.replay import Replay
from ecstore.history.versions.traces import Trace, Tracer
from ecstore.intents import NO_INTENT, Intent, Named, Numbered, Written
from ecstore.pivots import Cut, Layer
from ecstore.projections.cell_precedence import ABSENT, Entry, edited, line_values, stamp
from ecstore.projections.places import filler, labels, renames
from ecstore.projections.redline import Effect
from ecstore.projections.state import State
from ecstore.values.attachments import Upload
from ecstore.values.definitions import mentions
from ecstore.values.fields import COMPONENT, KEYED, NUMBER, REMOVED
from ecstore.values.renumbering import Renumbering
from ecstore.values.serials import first_unit

FOLLOWS = "Follows from "  # opens the reason of a change that ecstore adds to a write


class Staged(NamedTuple):
    """A change of this write."""

    fact: Changed
    effect: Effect
    source: str  # where its draft came from, to open an error
    final: bool  # whether what it leaves is also the state of every later day, and of every serial
    acyclic: bool  # False if N now holds a cycle on its own day, and so has no levels


class Comparison(NamedTuple):
    """For a write that is not just its changes, the redline is how the branch differs from this, on one day."""

    before: Cut
    day: int
    serials: str | None = None
    under: str | None = None  # only what is under this part


class Staging:
    """Checks and the report read `changes` and `disturbed`, and add to `notes`."""

    def __init__(self, replay: Replay, state: MovingState, branch: str, author: str, reason: str) -> None:
        self.replay = replay
        self.journal = replay.journal
        self.author = author
        self.reason = reason
        self.start = self.journal.head
        if lookup.tag(self.journal, branch):
            raise InputError(f"{branch} is a tag, which names one version for good; write to a branch")
        self.move_to(branch)
        self.changes: list[Staged] = []
        self.disturbed: set[Subject] = set()  # what the write alters without editing it
        self.restored: dict[Subject, Trace] = {}  # for a revert, the changes whose values it brings back
        self.comparison: Comparison | None = None
        self.notes: list[str] = []
        self.tracer = Tracer(self.journal)
        self.first_day = FOREVER  # before which the write alters nothing
        self.cause = ""  # the write, as a note names it
        self.reworked: set[int] = set()  # the earlier rounds of a proposal, whose ids it may use again
        self.lent: str | None = None  # the id for its first change, if that is given none
        self.locked = False  # whether it takes approval for it to weaken the policy
        self.lettered: set[str] = set()  # the parts whose revisions it gives, and that settling leaves alone
        self.uploads: dict[str, Upload] = {}  # by SHA-256, the files to be stored before it is recorded
        self._state = state
        self._day = 0  # of the state last asked for

    @property
    def lineage(self) -> Cut:
        """What the branch sees, with all that is staged so far."""
        return (*self._inherited, Layer(self.branch, self.journal.head, FOREVER))

    def move_to(self, branch: str) -> None:
        """Go on with a branch, such as one that this write has just created."""
        self.branch = branch
        self.before = self.journal.head  # where it stood before this write altered it
        self.pointer = pointer(self.journal, branch, self.before)
        self.lineage_before = lineage(self.journal, branch, self.before)
        self._inherited = self.lineage_before[:-1]

    def state(self, day: int, serials: str | None = None) -> State:
        """A change limited to some serials is shown on, and takes its ΔLF from, the first of them."""
        cut: Cut = (Layer(self.branch, self.journal.head, day),)
        self._day = day
        if self._inherited:
            cut = on_day(self._inherited, day) + cut
        return self._state.at(cut, first_unit(serials))

    def numbers(self, day: int = 0) -> Renumbering:
        """What parts were called before this write, on a day or else on the one that it has come to."""
        return numbers_on(self.replay, self.lineage_before, day or max(self._day, date.today().toordinal()))

    @property
    def is_order(self) -> bool:
        """An order's branch has its product as plain lines, and is generated again from its family's definitions."""
        return any(self.journal.index.get(keys.ORDERED + it.branch) for it in self.lineage)

    @property
    def state_is_final(self) -> bool:
        """Whether the state last asked for is also that of every later day, and of every serial."""
        return self._state.final

    def trace(self, subject: Subject) -> Trace:
        """With all that is staged so far."""
        return self.tracer.trace(self.lineage, subject)

    def course(self, subject: Subject, *, before: bool = False) -> Course:
        """What a subject's changes mean: with all that is staged so far, or `before` this write."""
        return Course(
            self.tracer, subject, self.tracer.trace(self.lineage_before if before else self.lineage, subject)
        )

    def stage(self, fact: Fact, author: str | None = None, reason: str | None = None) -> Event:
        """Stage any event but a change."""
        event = self.journal.stage(fact, author or self.author, self.reason if reason is None else reason)
        self._inherited = lineage(self.journal, self.branch, self.journal.head)[:-1]
        return event

    def warn(self, text: str) -> None:
        """The finding of a check: a note, or under a strict policy a refusal."""
        if self.pointer.policy.strict:
            raise InputError(f"{text}. The policy of {self.branch} is strict, so this is refused")
        self.notes.append(text)

    def is_free(self, id: str) -> bool:
        return self.reworked.issuperset(self.journal.index.get(keys.ID + id))

    def header(
        self, day: int, until: int | None = None, serials: str | None = None, id: str | None = None
    ) -> Changed:
        """A change without its body. It has the user's id if that is free, or else the next numbered one."""
        index = self.journal.index
        if id is None and self.lent and self.is_free(self.lent):
            id = self.lent
        elif id is None:
            numbered = (f"CHG-{number:04}" for number in count(self.journal.head + 1))
            id = next(name for name in numbered if not index.get(keys.ID + name))
        elif not self.is_free(id):
            event, *_ = self.journal.filed(keys.ID + id, self.journal.head)
            user = "this write" if event.position > self.start else f"{event.author} on {event.time:%Y-%m-%d}"
            raise InputError(f"change id {id} is already used, by {user}; choose another")
        return Changed(id, self.branch, day, until, serials, None, b"")

    def change(
        self,
        header: Changed,
        delta: Delta,
        author: str | None = None,
        reason: str | None = None,
        source: str = "",
        intent: Intent = NO_INTENT,
    ) -> Staged:
        """Stage a change, with the ΔLF that it causes."""
        state = self.state(header.effective, header.serials)
        at = stamp(len(self._inherited), header.effective, self.journal.head + 1)
        intent = _with_names(state, at, delta, intent)
        if any(KEYED in field for _, cells in delta.parts for field in cells):
            intent = intent._replace(keyed=True)
        effect = Effect.before(state, at, delta, intent)
        if delta.statements or intent.written:
            intent = intent._replace(written=[Written(item, after) for item, _, after in effect.texts])
        reshapes = any(map(_adds_or_removes, delta.lines, effect.entries))
        try:
            if reshapes:
                state.levels.repair()
            self._state.take(at, delta, header.limited)
            delta, acyclic = delta._replace(levels=state.levels.repair() if reshapes else ()), True
        except CycleError:
            self._state.clear()
            delta, acyclic = delta._replace(levels=()), False
        if NUMBER in state.part_data.kinds:
            intent = intent._replace(numbers=_numbers(state, delta, intent, effect))
        fact = Changed(*header[:-2], delta.packed(), intent.packed())
        staged = Staged(
            fact,
            Effect(at, delta, effect.entries, effect.cells, effect.texts, intent),
            source,
            self._state.final,
            acyclic,
        )
        self.journal.stage(fact, author or self.author, self.reason if reason is None else reason, delta)
        if self._state.pivot_due:
            with suppress(CycleError):  # the check for cycles has the last word on that
                self._state.make_pivot()
        self.changes.append(staged)
        self.first_day, self.cause = min(self.first_day, fact.effective), self.cause or fact.id
        return staged

    def disturb(self, subjects: Iterable[Subject], day: int, cause: str) -> None:
        """Have the checks look at lines and parts that this write alters from a day on, without editing them."""
        self.first_day, self.cause = min(self.first_day, day), self.cause or cause
        self.disturbed.update(subjects)


def _adds_or_removes(edit: LineEdit, line: Entry) -> bool:
    """Whether the edit changes the shape of N, and so perhaps some levels."""
    if edit.fields and COMPONENT in edit.fields:
        return True
    return edit.quantity is not None and (edit.quantity == REMOVED) == line.present


def _numbers(state: State, delta: Delta, intent: Intent, effect: Effect) -> list[Numbered]:
    """What each renamed part that a change names is called, once that is applied."""
    named = {part for part, _, _ in delta.levels}
    for edit in delta.places:
        named.update((edit.parent, edit.component, (edit.fields or {}).get(COMPONENT, "")))
    for part, cells in delta.parts:
        named.update((part, *keys.named_in(cells)))
    named.update(part for it in intent.named for part in (it.parent, it.component, it.successor))
    named.update(part for _, *texts in effect.texts for text in texts for part, _ in mentions(text))
    found = (Numbered(part, state.part_data.cell(part, NUMBER)[0]) for part in sorted(named - {""}))
    return [it for it in found if it.number not in ("", it.first)]


def _with_names(state: State, at: int, delta: Delta, intent: Intent) -> Intent:
    """With what each edited place is called before and after, wherever that is not its key."""
    structure = state.structure
    parents = {it.parent for it in delta.lines if (it.fields or it.position) and renames(it)}
    if structure.some_renamed:
        parents.update(filter(structure.renamed, {it.parent for it in delta.lines}))
    if not parents:
        return intent
    named = {it.place: it for it in intent.named}
    edits: dict[str, list[LineEdit]] = {parent: [] for parent in sorted(parents)}
    for edit in delta.lines:
        edits.get(edit.parent, []).append(edit)
    for parent, own in edits.items():
        before = structure.places(parent)
        after = before | {it.component: dict(before.get(it.component, {})) for it in own}
        for _, born, slot, quantity, fields in own:
            after[born][slot] = edited(after[born].get(slot, ABSENT), at, quantity, fields)
        was, now = labels(before), labels(after)
        for _, born, slot, _, _ in own:
            place, entry, key = Place(parent, born, slot), after[born][slot], (born, slot)
            name = Named(
                *place, *(was.get(key) or now.get(key) or (filler(born, entry), place.shown_position))
            )
            successor, position = now.get(key, (name.component, ""))
            if successor != name.component:
                values = {field: value for field, value in line_values(entry).items() if field != COMPONENT}
                named[place] = name._replace(successor=successor, new_position=position, values=values)
            elif key in was or place not in named:
                named[place] = name
    # Whatever renames a place needs format 2, and so is named even if it changes nothing today.
    marked = {Place(*it[:3]) for it in delta.lines if renames(it)}
    return intent._replace(
        named=[
            it
            for it in named.values()
            if it.successor or it.place in marked or (it.component, it.position) != it.place[1:]
        ]
    )
