"""The kinds of value that an event can hold: what each must look like, and how a dump spells it.

A hash shows that bytes are unaltered, not that they make sense. These checks run on every event that is read
or appended, so they are kept cheap.
"""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any, NamedTuple

from ecstore.errors import InputError
from ecstore.values.serials import Serial, Serials

ADMIN = "admin"  # it needs format 2
ROLES = ("viewer", "engineer", "approver", ADMIN)
_LAST_DAY = date.max.toordinal()


def _same(value: Any) -> Any:
    return value


class Form(NamedTuple):
    """`holds` is given a decoded value and its event's position. It may also raise ValueError or TypeError."""

    holds: Callable[[Any, int], bool]
    spelt: Callable[[Any], Any] = _same  # as JSON
    read: Callable[[Any], Any] = _same  # and back


def or_none(form: Form) -> Form:
    """The same, or nil."""
    holds, spelt, read = form
    return Form(
        lambda value, at: value is None or holds(value, at),
        lambda value: None if value is None else spelt(value),
        lambda value: None if value is None else read(value),
    )


def several(form: Form) -> Form:
    """An array of one or more, each spelt as it is stored."""
    return Form(
        lambda value, at: type(value) is tuple and bool(value) and all(form.holds(it, at) for it in value),
        list,
        tuple,
    )


def one_of(*words: str) -> Form:
    """One of a few words."""
    return Form(lambda value, _: type(value) is str and value in words)


def exactly(record: Any, names: tuple[str, ...]) -> list[Any]:
    """The values of a JSON object, in this order. An extra name is refused too, as no hash would cover it."""
    if isinstance(record, dict) and record.keys() == set(names):
        return [record[name] for name in names]
    raise ValueError(f"expected an object with just {', '.join(names)}")


def _parsed_by(parse: Callable[[str], object]) -> Form:
    def holds(value: Any, _: int) -> bool:
        try:
            return type(value) is str and bool(parse(value))
        except InputError:
            return False

    return Form(holds)


_TEXT = Form(lambda value, _: type(value) is str)
_EARLIER = Form(lambda value, at: type(value) is int and 0 < value < at)
_DAY = Form(
    lambda value, _: type(value) is int and 0 < value <= _LAST_DAY,
    lambda day: date.fromordinal(day).isoformat(),
    lambda written: date.fromisoformat(written).toordinal(),
)

Text = Annotated[str, _TEXT]
AnyText = Annotated[str | None, or_none(_TEXT)]
AnyTexts = Annotated[tuple[str, ...] | None, or_none(several(_TEXT))]
Flag = Annotated[bool | None, Form(lambda value, _: value is None or value is True)]
Main = Annotated[str, one_of("main")]
Child = Annotated[str, Form(lambda value, _: type(value) is str and value != "main")]
Role = Annotated[str, one_of(*ROLES)]
Count = Annotated[int, Form(lambda value, _: type(value) is int and value >= 0)]
Hash = Annotated[bytes, Form(lambda value, _: type(value) is bytes, bytes.hex, bytes.fromhex)]
Day = Annotated[int, _DAY]
AnyDay = Annotated[int | None, or_none(_DAY)]
AnySerial = Annotated[str | None, or_none(_parsed_by(Serial.parse))]
AnySerials = Annotated[str | None, or_none(_parsed_by(Serials.parse))]

Earlier = Annotated[int, _EARLIER]
"""The position of an event before this one, or how many of the events just before it."""
AnyEarlier = Annotated[int | None, or_none(_EARLIER)]
EarlierOrZero = Annotated[int, Form(lambda value, at: type(value) is int and 0 <= value < at)]
AllEarlier = Annotated[
    tuple[int, ...],
    Form(lambda value, at: type(value) is tuple and all(_EARLIER.holds(it, at) for it in value)),
]
