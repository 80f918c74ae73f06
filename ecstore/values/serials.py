"""Unit effectivity. A serial is a prefix and a number, compared as a number within its prefix."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ecstore.errors import InputError

OPEN = 10**30  # the last number of a range with no end

_SERIAL = re.compile(r"([^\s,]*?)([0-9]{1,29})")
_DASHED = re.compile(r"(([^0-9]*)[0-9]+)-(\2[0-9]+)")


class Serial(NamedTuple):
    """One unit. `SN007` and `sn7` are the same unit."""

    prefix: str
    number: int

    @staticmethod
    def parse(written: object) -> "Serial":
        written = str(written).strip()
        match = _SERIAL.fullmatch(written) if len(written) < 200 and written.isprintable() else None
        if not match or ".." in written or match[1][-1:].isdigit():
            raise InputError(f"serial {written!r} is not a prefix and a number, such as 100 or SN100")
        return Serial(match[1].upper(), int(match[2]))

    def __str__(self) -> str:
        return f"{self.prefix}{self.number}"


class Span(NamedTuple):
    """The units from `first` to `last`, both included."""

    prefix: str
    first: int
    last: int

    def __str__(self) -> str:
        start = f"{self.prefix}{self.first}"
        if self.last == self.first and not _DASHED.fullmatch(start):
            return start
        return f"{start}.." if self.last == OPEN else f"{start}..{self.prefix}{self.last}"


class Serials(NamedTuple):
    """A set of units: `100..199`, `100..`, `..99`, `SN9..SN100`, or a list of these with commas."""

    spans: tuple[Span, ...]

    @staticmethod
    @lru_cache(maxsize=4096)
    def parse(written: str) -> "Serials":
        return Serials(tuple(sorted({_span(item.strip()) for item in str(written).split(",")})))

    def covers(self, serial: Serial | None) -> bool:
        return serial is not None and any(
            span.prefix == serial.prefix and span.first <= serial.number <= span.last for span in self.spans
        )

    @property
    def first(self) -> Serial:
        return Serial(self.spans[0].prefix, self.spans[0].first)

    def __str__(self) -> str:
        return ",".join(map(str, self.spans))


def first_unit(limit: str | None) -> Serial | None:
    """The unit on which a change with this limit is shown. None is no limit, and no unit."""
    return Serials.parse(limit).first if limit else None


def run_of(limit: str | None) -> Serials | None:
    """A limit's units. None is no limit."""
    return Serials.parse(limit) if limit else None


def joined(runs: Iterable[Serials]) -> Serials:
    """The same units, with neighbouring ranges as one."""
    spans: list[Span] = []
    for span in sorted(span for run in runs for span in run.spans):
        if spans and (spans[-1].prefix, spans[-1].last + 1) == (span.prefix, span.first):
            span = spans.pop()._replace(last=span.last)
        spans.append(span)
    return Serials(tuple(spans))


def partition(limits: Iterable[str]) -> list[Serials]:
    """Cut the units that these limits name into runs that every limit covers wholly or not at all."""
    spans = {span for limit in limits for span in Serials.parse(limit).spans}
    cuts = sorted({(span.prefix, edge) for span in spans for edge in (span.first, span.last + 1)})
    named = Serials(tuple(spans))
    return [
        Serials((Span(prefix, first, cuts[index + 1][1] - 1),))
        for index, (prefix, first) in enumerate(cuts)
        if named.covers(Serial(prefix, first))
    ]


def overlap(one: str | None, other: str | None) -> bool:
    """Whether two limits have a unit in common. None is no limit."""
    return (
        one is None
        or other is None
        or any(
            ours.prefix == theirs.prefix and ours.first <= theirs.last and theirs.first <= ours.last
            for ours in Serials.parse(one).spans
            for theirs in Serials.parse(other).spans
        )
    )


def _span(written: str) -> Span:
    start, dots, end = (piece.strip() for piece in written.partition(".."))
    if not dots and (dashed := _DASHED.fullmatch(start)):
        raise InputError(
            f"serials {written!r} could be a range or one unit; write a range as {dashed[1]}..{dashed[3]}, "
            f"or one unit as {written}..{written}"
        )
    if dots and not start:
        last = Serial.parse(end)
        return Span(last.prefix, 0, last.number)
    first = Serial.parse(start)
    if dots and not end:
        return Span(first.prefix, first.number, OPEN)
    last = Serial.parse(end) if dots else first
    if last.prefix != first.prefix:
        raise InputError(f"serials {written!r}: both ends of a range need the same prefix")
    if last.number < first.number:
        raise InputError(f"serials {written!r}: the range ends before it starts")
    return Span(first.prefix, first.number, last.number)
