"""A forecast by option shares. The shares of different parameters are taken as independent."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from math import prod

from ecstore.errors import InputError
from ecstore.values import exact

MOST_COMBINATIONS = 10_000

Shares = dict[str, dict[str, Fraction]]
"""By parameter, and then by value."""


def checked(mix: Mapping[str, Mapping[str, object]]) -> Shares:
    """A share is a number from 0 to 1, or a percentage. Raises InputError unless each parameter's add up to 1."""
    if not isinstance(mix, Mapping) or not all(isinstance(it, Mapping) for it in mix.values()):
        raise InputError(f"the mix {mix!r:.80} must give a share for each value of each parameter")
    shares = {
        name: {value: _share(share, f"the share of {name}={value}") for value, share in own.items()}
        for name, own in mix.items()
    }
    for name, own in shares.items():
        if (total := sum(own.values(), Fraction())) != 1:
            raise InputError(f"the shares of {name} add up to {percent(total)}, not 100%")
    return shares


def _share(written: object, what: str) -> Fraction:
    if isinstance(written, str) and written.strip().endswith("%"):
        return Fraction(exact.taken(written.strip()[:-1], what)) / 100
    return Fraction(exact.taken(written, what))


def percent(share: Fraction) -> str:
    return f"{exact.text(exact.from_fraction(100 * share))}%"


def combinations(shares: Shares) -> Iterator[tuple[dict[str, str], Fraction]]:
    """Each set of values that has a share, with the product of their shares."""
    sold = [[(value, share) for value, share in own.items() if share] for own in shares.values()]
    if (count := prod(map(len, sold))) > MOST_COMBINATIONS:
        raise InputError(
            f"the mix has {count:,} combinations, and at most {MOST_COMBINATIONS:,} are planned; "
            "set the parameters that matter least, or plan the subassemblies by themselves"
        )
    for chosen in product(*sold):
        values = dict(zip(shares, (value for value, _ in chosen), strict=True))
        yield values, prod((share for _, share in chosen), start=Fraction(1))
