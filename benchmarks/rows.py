"""A benchmark's result, and the check that both of its sides gave one answer."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

HEADER = "| work | ecstore | against | ratio | aim | |\n|---|--:|---|--:|--:|---|"
_SCALES = {"ms": 1e3, "µs": 1e6}


class Row(NamedTuple):
    """Times are in seconds, whatever unit they are shown in."""

    work: str
    ours: float
    peer: str
    theirs: float
    aim: float | None  # the highest ratio that meets it, or for a rate the lowest
    unit: str = "ms"

    def __str__(self) -> str:
        ratio, rate, verdict = self.ours / self.theirs, self.unit.endswith("/s"), "|"
        if self.aim is not None:
            met = ratio >= self.aim if rate else ratio <= self.aim
            verdict = f"{'≥' if rate else '≤'} {self.aim:g}× | {'met' if met else '**missed**'}"
        ours, theirs = (f"{figure(it * _SCALES.get(self.unit, 1))} {self.unit}" for it in self[1:4:2])
        return f"| {self.work} | {ours} | {self.peer} {theirs} | {figure(ratio)}× | {verdict} |"


def figure(value: float) -> str:
    digits = 3 if 1 <= value < 1.5 else 2
    return f"{value:,.0f}" if value >= 10 else f"{value:#.{digits}g}".rstrip(".")


def agree(what: str, ours: Mapping[Any, Any], theirs: Mapping[Any, Any]) -> None:
    for key in ours.keys() | theirs.keys():
        if not math.isclose(ours.get(key, math.nan), theirs.get(key, math.nan), rel_tol=1e-9):
            raise SystemExit(f"{what}: for {key}, ecstore has {ours.get(key)} and its peer {theirs.get(key)}")


def same(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise SystemExit(f"{what}: the two sides differ")
