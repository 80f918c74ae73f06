"""Plans of variants, against sums of the sheet's rows."""

from collections import Counter
from fractions import Fraction

import pytest
from bikes import DRIVES, EVERY, by_hand
from lamps import JAN, JUN

HEADER = "part,quantity,due,specification\n"
SHARES = {
    "size": {"S": 25, "L": 75},
    "drive": {"chain": 50, "belt": 30, "motor": 20},
    "lights": {"yes": 10, "no": 90},
}


def summed(counts):
    total = Counter()
    for choices, count in counts:
        total.update({part: each * count for part, each in by_hand(**choices).items()})
    return dict(total)


def row(choices, count, due=JUN):
    return f'BIKE,{count},{due},"{", ".join(map("=".join, choices.items()))}"\n'


def test_rows_with_a_specification_each_share_one_stock(bikes):
    counts = [(it, count) for count, it in enumerate(EVERY, 1)]
    sales = bikes.file("sales.csv", HEADER + "".join(row(*it) for it in counts))
    stock = bikes.file("stock.csv", "part,quantity\nRIM,100\n")
    found = bikes.bought(f"{sales} --as-of {JAN} --method net --stock {stock}")
    assert found == summed(counts) | {"RIM": 2 * 78 - 100}


def test_a_mix_is_the_sum_of_its_combinations_and_a_rows_own_value_wins(bikes):
    mix = " ".join(
        f"--mix {name}=" + ",".join(f"{value}:{share}%" for value, share in shares.items())
        for name, shares in SHARES.items()
    )

    def share(choices, *names):
        product = Fraction(1)
        for name in names:
            product *= Fraction(SHARES[name][choices[name]], 100)
        return product

    assert bikes.bought(f"--demand BIKE=1000 --as-of {JAN} {mix}") == summed(
        (it, 1000 * share(it, *SHARES)) for it in EVERY
    )
    assert bikes.bought(f"--demand BIKE[size=S]=1000 --as-of {JAN} {mix}") == summed(
        (it, 1000 * share(it, "drive", "lights")) for it in EVERY if it["size"] == "S"
    )


@pytest.mark.parametrize(
    ("mix", "words"),
    [
        ("drive=chain:70%,belt:20%", "90%"),
        ("drive=chain:70%,shaft:30%", "shaft"),
        ("drive=chain:70%,motor:30%", "30% to drive=motor"),
        ("drive=chain:120%,belt:-20%", "negative"),
        ("colour=red:100%", "colour"),
    ],
)
def test_a_mix_that_cannot_be_planned_is_refused_with_the_cause(bikes, cli, mix, words):
    bikes.load(DRIVES, "--rule BIKE", name="drives.csv")
    given = f"--demand BIKE=10 --as-of {JAN} --set size=S --set lights=no --mix {mix}"
    assert words in cli.refused(f"requirements {given}")


def test_each_order_uses_the_definition_of_its_own_start(bikes, cli):
    """The bike starts ten days before it is due, and the change falls between the two."""
    cli(f"record --effective {JAN} --part BIKE lead_time=10")
    cli(f"record --effective {JUN} --set BIKE LAMP 5")
    lit = EVERY[0]
    sales = bikes.file("sales.csv", HEADER + row(lit, 1, "2031-06-10") + row(lit, 1, "2031-06-11"))
    found = cli.rows(f"requirements {sales} --time-phased --only LAMP", "due", "quantity")
    assert found == [("2031-05-31", "2"), (JUN, "5")]


def test_a_start_on_which_the_variant_is_not_valid_is_refused(bikes, cli):
    bikes.load("size\nL\n", "--rule BIKE", JUN)
    sales = bikes.file("sales.csv", HEADER + row(EVERY[0], 1, "2031-07-01"))
    assert "2031-07-01" in cli.refused(f"requirements {sales} --time-phased")


@pytest.mark.parametrize("how", [f"--as-of {JAN}", "--time-phased"])
def test_stock_of_a_variant_goes_by_its_number(bikes, cli, how):
    sales = bikes.file("sales.csv", HEADER + row(EVERY[0], 10) + row(EVERY[2], 10))
    numbers = cli.rows("generate BIKE[size=S,drive=chain,lights=yes] --as-of " + JAN, "part", "number")
    stock = bikes.file("stock.csv", f"part,quantity\n{dict(numbers)['WHEEL']},15\nWHEEL-AAAAAAAAAA,3\n")
    plan = f"requirements {sales} {how} --method net --stock {stock} --only SPOKE"
    assert sum(int(count) for (count,) in cli.rows(plan, "quantity")) == 5 * 32 + 20 * 36
    assert "WHEEL-AAAAAAAAAA" in cli(plan).stderr


def test_a_bad_specification_is_refused_with_its_row(bikes, cli):
    sales = bikes.file("sales.csv", HEADER + row(EVERY[0], 1) + row(EVERY[0] | {"size": "XL"}, 1))
    assert "sales.csv, row 3" in cli.refused(f"requirements {sales} --as-of {JAN}")
