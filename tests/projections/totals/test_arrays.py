"""The arrays behind a sweep. Sums are held to plain fractions, above all where 64 bits are not enough."""

import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from ecstore.projections.totals import integer_arrays
from ecstore.projections.totals.exact_sums import LIMIT, MOST_PLACES, Sums
from ecstore.projections.totals.integer_arrays import Coded
from ecstore.projections.totals.numbering import STRIDE, Names
from ecstore.values.exact import Ratio, from_fraction

EDGES = [LIMIT - 1, LIMIT, 2**63 - 1, 2**63, 2**64, 2**64 + 1, 2**32, 2**31 + 1, 10**18, 3_037_000_500]
KINDS = {
    "small": lambda draw: Decimal(draw.choice(["0", "1", "2", "7", "0.5", "0.125", "12.30"])),
    "near the limit": lambda draw: Decimal(f"{draw.choice(EDGES)}e-{draw.choice([0, 0, 3, 19])}"),
    "any size": lambda draw: Decimal(f"{draw.getrandbits(draw.randint(1, 70))}e{draw.randint(-22, 2)}"),
    "tiny": lambda draw: Decimal(f"{draw.randint(0, 9)}e-{draw.randint(9, MOST_PLACES + 2)}"),
    "thirds": lambda draw: from_fraction(Fraction(draw.randint(1, 9), draw.choice([1, 3, 7]))),
}


def sums_of(terms):
    """For each part, its (source, factor) pairs."""
    sources = np.array([source for own in terms for source, _ in own], np.int64)
    factors = [factor for own in terms for _, factor in own]
    return Sums(np.array(list(map(len, terms))), sources, Coded(factors, np.arange(len(factors))))


def solved(terms, own):
    return sums_of(terms).solved(Coded(own, np.arange(len(own))))


@pytest.mark.parametrize("kind", KINDS)
def test_sums_are_exact(kind):
    draw = random.Random(kind)

    def number():
        return KINDS[draw.choice([kind, "small"])](draw)

    for _ in range(300):
        order = draw.sample(range(9), 9)
        terms, own, expected = [[] for _ in order], [number() for _ in order], {}
        own = [it.copy_negate() if isinstance(it, Decimal) and draw.random() < 0.2 else it for it in own]
        for done, part in enumerate(order):
            terms[part] = [
                (draw.choice(order[:done]), number()) for _ in range(draw.randint(0, min(done, 3)))
            ]
            expected[part] = Fraction(own[part]) + sum(expected[it] * Fraction(f) for it, f in terms[part])
        found = solved(terms, own)
        assert dict(enumerate(map(Fraction, found))) == expected
        assert list(map(type, found)) == [type(from_fraction(expected[part])) for part in range(9)]


def test_terms_that_each_fit_may_have_a_sum_that_does_not():
    most = Decimal(LIMIT - 1000)
    assert solved([[], [(0, Decimal(1))] * 5], [most, Decimal(0)]) == [most, 5 * (LIMIT - 1000)]


def test_a_zero_times_a_wide_number_is_zero():
    assert solved([[], [(0, Decimal(0))], [(1, Decimal(3))]], [Ratio(1, 3), Decimal(2), Decimal(0)])[2] == 6


def test_a_cycle_is_seen_wherever_it_is():
    one = Decimal(1)
    assert sums_of([[(1, one)], [(2, one)], [(1, one)]]).cyclic
    assert sums_of([[], [(1, one)]]).cyclic
    assert not sums_of([[(1, one), (2, one)], [(2, one)], []]).cyclic


@pytest.mark.parametrize("highest", [0, 255, 256, 65_535, 65_536, 2**24, 2**32 - 1])
def test_numbers_come_back_at_every_width(highest):
    numbers = np.array([highest, 0, highest // 3])
    stored = integer_arrays.unpacked_numbers(integer_arrays.packed_numbers(numbers))
    tape = integer_arrays.Tape()
    tape.extend([(np.array([200], np.uint8), 0)], 200)
    tape.extend([(stored, 0), (np.array([255], np.uint8), highest)], highest + 255)
    assert tape.array.tolist() == [200, highest, 0, highest // 3, highest + 255]


@pytest.mark.parametrize("texts", [[], [""], ["", ""], ["\0", "\1a", "Ø 1"], ["a\nb", ""]])
def test_texts_come_back_whatever_they_hold(texts):
    assert integer_arrays.unpacked_texts(integer_arrays.packed_texts(texts)) == texts


@pytest.mark.parametrize("letters", ["AB-", "AØ😀\0"])
def test_each_name_is_found_at_its_place_and_no_other_is_found(letters):
    draw = random.Random(1)
    texts = sorted({"".join(draw.choices(letters, k=draw.randint(1, 6))) for _ in range(600)})
    for size in (0, 1, STRIDE - 1, STRIDE, STRIDE + 1, 200):
        held = sorted(draw.sample(texts, size))
        names = Names(packed := integer_arrays.packed_texts(held))
        assert names.listed() == held == names.at(np.arange(size))
        for text in [*texts, packed[:1].join(held[:2]), ""]:
            assert names.find(text) == names.search(text) == (held.index(text) if text in held else None)
