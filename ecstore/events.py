"""What is recorded. `sealing.py` gives it its stored bytes.

An event is one fact, with who stated it, why and when. Events are numbered from 1 in the order of
recording, and each holds the hash of the one before. Days are proleptic Gregorian ordinals.

Each kind of fact is declared once, below. Its fields give its packing, and their forms its checks and its dump.
"""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, NamedTuple, Protocol, TypeVar, cast

from ecstore import intents
from ecstore.deltas import BODY, Delta, unpacked
from ecstore.errors import DamagedError
from ecstore.intents import Intent
from ecstore.values.stored_forms import (
    ADMIN,
    AllEarlier,
    AnyDay,
    AnyEarlier,
    AnySerial,
    AnySerials,
    AnyText,
    AnyTexts,
    Child,
    Count,
    Day,
    Earlier,
    EarlierOrZero,
    Flag,
    Form,
    Hash,
    Main,
    Role,
    Text,
    exactly,
    or_none,
)

FORMAT = 2  # the latest. Each event is stored in the earliest format that can hold it
MAIN = "main"
FOREVER = date.max.toordinal()
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
LAST_MOMENT = 253_402_300_799_999_999  # the end of the year 9999, in microseconds since 1970


class Fact(Protocol):
    """Any of the named tuples that are declared with `@_fact`."""

    @property
    def branch(self) -> str: ...

    def _asdict(self) -> dict[str, Any]: ...


class Declaration(NamedTuple):
    """One kind of fact."""

    kind: Any
    forms: tuple[Form, ...]  # one for each field
    format: int  # that brought it in
    oldest: int  # how many of its fields it had then. The rest came with format 2, and default to None
    proposable: bool
    rule: Callable[[Any], bool] | None  # what must hold between its fields


FACTS: dict[str, Declaration] = {}  # a closed table: a stored topic never names code to import
TOPICS: dict[type, str] = {}

_F = TypeVar("_F", bound=type)


def _fact(
    topic: str, *, format: int = 1, proposable: bool = True, rule: Callable[[Any], bool] | None = None
) -> Callable[[_F], _F]:
    def declare(kind: _F) -> _F:
        forms = tuple(form for hint in kind.__annotations__.values() for form in hint.__metadata__)
        oldest = len(forms) - len(vars(kind)["_field_defaults"])
        FACTS[topic], TOPICS[kind] = Declaration(kind, forms, format, oldest, proposable, rule), topic
        return kind

    return declare


@_fact("change")
class Changed(NamedTuple):
    """One engineering change."""

    id: Text
    branch: Text
    effective: Day
    until: AnyDay  # the last day of a temporary change
    serials: AnySerials
    origin: AnyText  # the id of the change that a merge copied
    body: Annotated[bytes, BODY]
    intent: Annotated[bytes | None, or_none(intents.INTENT)] = None

    @property
    def limited(self) -> bool:
        return self.until is not None or self.serials is not None

    @property
    def delta(self) -> Delta:
        return self.delta_at(0)

    def delta_at(self, position: int) -> Delta:
        """The position serves only to name the event if its body is damaged."""
        try:
            return unpacked(self.body)
        except (ValueError, TypeError):
            raise DamagedError(position, f"of change {self.id} holds edits that cannot be decoded") from None

    def intent_at(self, position: int) -> Intent:
        """Likewise."""
        try:
            return intents.unpacked(self.intent)
        except (ValueError, TypeError):
            raise DamagedError(
                position, f"of change {self.id} holds an intent that cannot be decoded"
            ) from None


@_fact("withdraw")
class Withdrawn(NamedTuple):
    """A change no longer takes effect at all."""

    branch: Text
    change: Earlier
    was: Day  # its effective day until now


@_fact("reschedule")
class Rescheduled(NamedTuple):
    """A change takes effect on another day."""

    branch: Text
    change: Earlier
    was: Day
    effective: Day


@_fact("branch", rule=lambda it: it.parent != it.branch)
class Branched(NamedTuple):
    """A new branch, which sees its parent as known at position `known`."""

    branch: Child
    parent: Text
    known: EarlierOrZero
    frozen: AnyDay  # the last day whose inherited changes it sees


@_fact("update")
class Updated(NamedTuple):
    """A branch now sees its parent as known at a later position."""

    branch: Child
    known: EarlierOrZero
    frozen: AnyDay


@_fact("close")
class Closed(NamedTuple):
    """A branch takes no more writes."""

    branch: Text


@_fact("merge")
class Merged(NamedTuple):
    """These changes of `source` are now in `branch`."""

    branch: Text
    source: Text
    changes: AllEarlier
    written: EarlierOrZero  # how many of the events just before this one are the merge's changes
    effective: AnyDay = None  # from when they are, unless the days of the copies show that


@_fact("pick", format=2)
class Picked(NamedTuple):
    """One change of another branch is now in `branch`."""

    branch: Text
    change: Earlier
    effective: Day
    written: EarlierOrZero


@_fact("tag")
class Tagged(NamedTuple):
    """A name for one version."""

    branch: Text
    name: Text
    known: EarlierOrZero
    as_of: Day
    serial: AnySerial


@_fact("policy")
class PolicySet(NamedTuple):
    """What it takes to alter a branch."""

    branch: Text
    approvals: Count
    require: AnyTexts = None  # the groups that must sign
    exempt: AnyTexts = None  # the fields that need no approval
    revise: Flag = None
    strict: Flag = None
    locked: Flag = None  # whether it takes approval to weaken this


class Step(NamedTuple):
    """A fact with who stated it and why, as a proposal holds it and a dump spells it."""

    topic: str
    author: str
    reason: str
    fact: Fact

    @staticmethod
    def of(fact: Fact, author: str, reason: str) -> "Step":
        return Step(TOPICS[type(fact)], author, reason, fact)

    @staticmethod
    def checked(position: int, topic: Any, author: Any, reason: Any, fields: Any) -> "Step":
        """From decoded values. Raises ValueError, TypeError or KeyError unless they make sense at this position."""
        return Step(topic, author, reason, checked_fact(position, topic, author, reason, fields))

    def stored(self) -> tuple[object, ...]:
        """As a proposal holds it."""
        return self.topic, self.author, self.reason, stored_fields(self.fact)

    def spelt(self) -> dict[str, Any]:
        """As JSON."""
        fields = zip(self.fact._asdict(), stored_fields(self.fact), FACTS[self.topic].forms, strict=False)
        return self._asdict() | {"fact": {name: form.spelt(value) for name, value, form in fields}}

    @staticmethod
    def read(spelt: Any) -> "Step":
        """The inverse of `spelt`. The result is not checked."""
        topic, author, reason, fact = exactly(spelt, Step._fields)
        if topic not in FACTS:
            raise ValueError(f"there is no topic {topic!r}")
        kind, forms, _, oldest, _, _ = FACTS[topic]
        values = zip(exactly(fact, kind._fields[: max(oldest, len(fact))]), forms, strict=False)
        return Step(topic, author, reason, kind(*(form.read(value) for value, form in values)))


def _steps(stored: Any) -> list[Step]:
    return [
        Step(topic, author, reason, FACTS[topic].kind(*fields)) for topic, author, reason, fields in stored
    ]


def _steps_hold(stored: Any, at: int) -> bool:
    """Each step is checked at the position that it would have had."""
    steps = [Step.checked(position, *step) for position, step in enumerate(stored, at)]
    return type(stored) is tuple and bool(steps) and all(FACTS[step.topic].proposable for step in steps)


_STEPS = Form(
    _steps_hold,
    lambda stored: [it.spelt() for it in _steps(stored)],
    lambda it: [Step.read(step).stored() for step in it],
)


@_fact("propose", proposable=False)
class Proposed(NamedTuple):
    """Events that wait for approval."""

    branch: Text
    id: Text
    action: Text
    steps: Annotated[tuple[tuple[Any, ...], ...], _STEPS]
    resolves: AnyTexts = None  # the ids of requests
    earlier: AnyEarlier = None  # the round that this reworks
    on_release: Flag = None  # whether its changes take effect on the day of their release

    @property
    def held(self) -> list[Step]:
        """The steps, with their facts named."""
        return _steps(self.steps)


@_fact("approve")
class Approved(NamedTuple):
    """The author approves the proposal at this position. `content` is its hash, or that of its last attaching."""

    branch: Text
    proposal: Earlier
    content: Hash
    groups: AnyTexts = None  # for which the author signs


@_fact("unapprove", format=2, proposable=False)
class Unapproved(NamedTuple):
    """The author takes their approval back."""

    branch: Text
    proposal: Earlier


@_fact("return", format=2, proposable=False)
class Returned(NamedTuple):
    """A proposal goes back for rework, and its approvals are void."""

    branch: Text
    proposal: Earlier


@_fact("retract", format=2, proposable=False)
class Retracted(NamedTuple):
    """A proposal is withdrawn by its author."""

    branch: Text
    proposal: Earlier


@_fact("attach", format=2, proposable=False)
class Attached(NamedTuple):
    """A proposal has a file under this name, or with empty text no longer has. Its approvals are void."""

    branch: Text
    proposal: Earlier
    name: Text
    sha256: Text


@_fact("request", format=2, proposable=False)
class Requested(NamedTuple):
    """Someone reports a problem, which is the event's reason."""

    branch: Main
    id: Text
    parts: AnyTexts


@_fact("decline", format=2, proposable=False)
class Declined(NamedTuple):
    """A request will not be acted on."""

    branch: Main
    request: Earlier


@_fact("comment", format=2, proposable=False)
class Commented(NamedTuple):
    """The event's reason is a remark on a request, a proposal or a change."""

    branch: Text
    subject: Earlier


@_fact("reject")
class Rejected(NamedTuple):
    """A proposal will not be released."""

    branch: Text
    proposal: Earlier


@_fact("release")
class Released(NamedTuple):
    """A proposal's steps are the events just before."""

    branch: Text
    proposal: Earlier


@_fact("key")
class Keyed(NamedTuple):
    """The events just before are one write, which was given this idempotency key."""

    branch: Text
    key: Text
    request: Hash  # of what was asked for
    written: Earlier  # how many events


@_fact("admit", proposable=False)
class Admitted(NamedTuple):
    """Whoever holds the token with this SHA-256 may sign in to a server under this name."""

    branch: Main
    name: Text
    role: Role
    digest: Hash
    groups: AnyTexts = None


@_fact("revoke", proposable=False)
class Revoked(NamedTuple):
    """A user's token no longer signs anyone in."""

    branch: Main
    name: Text


@_fact("profile", format=2, proposable=False)
class ProfileSaved(NamedTuple):
    """How to read files that have this header, under a name. Each setting is `NAME=VALUE`."""

    branch: Main
    name: Text
    header: AnyTexts
    settings: AnyTexts


Stored = tuple[int, str, bytes]
"""Position, topic and bytes: a row of the database."""


class Event(NamedTuple):
    """A fact in its place in the log."""

    position: int
    hash: bytes
    previous: bytes
    recorded: int  # microseconds since 1970, UTC; the same for all events of one write
    author: str
    reason: str
    fact: Fact

    @property
    def time(self) -> datetime:
        return EPOCH + timedelta(microseconds=self.recorded)

    @property
    def delta(self) -> Delta:
        """The edits of a change. Other events have none."""
        return self.fact.delta_at(self.position) if isinstance(self.fact, Changed) else Delta()

    @property
    def intent(self) -> Intent:
        """What a change meant by them."""
        return self.fact.intent_at(self.position) if isinstance(self.fact, Changed) else intents.NO_INTENT


def stored_fields(fact: Fact) -> tuple[Any, ...]:
    """Without the later fields, if none is set."""
    fields, oldest = cast(tuple[Any, ...], fact), FACTS[TOPICS[type(fact)]].oldest
    return fields if any(fields[oldest:]) else fields[:oldest]


def format_of(fact: Fact) -> int:
    """The earliest that can hold it."""
    declaration = FACTS[TOPICS[type(fact)]]
    own = 2 if any(cast(tuple[Any, ...], fact)[declaration.oldest :]) else declaration.format
    if isinstance(fact, Admitted) and fact.role == ADMIN:
        return 2
    return max(own, *(format_of(step.fact) for step in fact.held)) if isinstance(fact, Proposed) else own


def checked_fact(position: int, topic: Any, author: Any, reason: Any, fields: Any) -> Fact:
    """Raises ValueError, TypeError or KeyError unless a release could have recorded it there."""
    kind, forms, _, oldest, _, rule = FACTS[topic]
    if not (type(author) is type(reason) is str and type(fields) is tuple):
        raise ValueError(topic)
    fact = kind(*fields)
    for value, form in zip(fields, forms, strict=False):
        if not form.holds(value, position):
            raise ValueError(topic)
    if (rule and not rule(fact)) or (len(fields) > oldest and not any(fields[oldest:])):
        raise ValueError(topic)
    return cast(Fact, fact)
