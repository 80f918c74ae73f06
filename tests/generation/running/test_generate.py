"""Generating the office family, against arithmetic done here."""

import random
from decimal import Decimal
from math import ceil

import pytest
from models import define, example, parts, write

import ecstore
from ecstore.generation.family import Family
from ecstore.generation.running.results import Generated
from ecstore.generation.running.reuse import ReusingRun
from ecstore.generation.running.run import Run


@pytest.fixture(autouse=True)
def office(cli):
    define(cli, example("office"))


def test_the_family_has_the_variants_that_it_claims(store):
    def count(item, **fixed):
        return sum(1 for _ in ecstore.variants(store.version(), item, fixed))

    desk = {"width": 1200, "depth": 600, "frame": "fixed", "screen": "no"}
    rest = {"finish": "oak", "monitors": 0, "lamp": "no", "market": "eu", **desk}
    plain = {"seating": "visitor", "fabric": "wool", "colour": "black"}
    factors = [
        count("DESK", finish="oak"),
        count("OFFICE", storage="none", **rest),
        count("OFFICE", **plain, **rest),
        count("ELECTRICS", market="eu"),
    ]
    assert factors == [176, 36, 9, 11]
    assert f"{3 * 176 * 36 * 9 * 11:,} variants" in example("office")


def test_the_dearest_workplace_is_within_the_budget(store):
    dearest = {"width": 2000, "depth": 900, "frame": "motor", "screen": "yes", "fabric": "leather"}
    dearest |= {"storage": "shelf", "boards": 5, "monitors": 3, "lamp": "yes"}
    cost = 81 + 360 + 100 + 180 + 28 + 15 + Decimal("75.6") + 540 + 40
    assert ecstore.generate(store.version(), "OFFICE", dearest).total("cost") == cost


def test_random_workplaces(store):
    draw, version = random.Random(6), store.version()
    for _ in range(100):
        width, depth = draw.randrange(1200, 2001, 100), draw.choice([600, 700, 800, 900])
        frame, boards, monitors = draw.choice(["fixed", "motor"]), draw.choice([3, 5]), draw.randrange(4)
        chosen = {"width": width, "depth": depth, "frame": frame, "boards": boards, "monitors": monitors}
        result = ecstore.generate(version, "OFFICE", chosen | {"storage": "shelf"})
        found = result.total_bom()
        area = Decimal(width * depth + (boards + 2) * 800 * 300) / 10**6
        assert found["CHIPBOARD"] == area * Decimal("1.05")
        assert found["SCREW-M6"] == 4 * ceil(width / 400) + 4 * boards
        assert found["LEG-300" if frame == "motor" else "LEG-100"] == (3 if width >= 1800 else 2)
        assert ("BEAM" in found, "CONTROLLER" in found) == (width >= 1800, frame == "motor")
        assert found.get("MONITOR", 0) == monitors
        assert dict(result.version.total_bom(result.number)) == dict(found)
        assert ecstore.generate(version, "OFFICE", result.specification).number == result.number


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--set frame=crank", "A crank cannot lift a wide top"),
        ("--set fabric=leather --set colour=blue", "Leather comes in black and grey"),
        ("--set monitors=3 --set lamp=yes --set light=halogen", "total(power) = 215"),
        ("--set seating=visitor --set tread=hard", "Visitors' chairs get soft castors"),
        ("--set width=1250", "width cannot be 1250; it is 1200|1300"),
        ("--set widht=1200", "did you mean width"),
        ("--set drawers=2 --set storage=none", "drawers does not apply"),
        ("--set width=1200 --set DESK.width=1300", "set twice"),
        ("--set PAD.colour=grey", "ambiguous"),
    ],
)
def test_an_invalid_specification_names_the_rule(cli, options, said):
    assert said in cli.refused(f"generate OFFICE {options}")


def test_an_incomplete_specification_lists_what_is_open(cli):
    assert cli.refused("generate BOARD --set depth=300").splitlines()[1:3] == [
        "  finish: oak|walnut|white",
        "  width: 400|500|600|...|2000",
    ]


def test_equal_variants_share_a_number_and_others_do_not(cli):
    def pads(command):
        return [number for part, number in cli.rows(command, "part", "number") if part == "PAD"]

    black, same = pads("generate CHAIR")
    grey, back = pads("generate OFFICE --set colour=grey")
    assert black == same == back != grey
    assert parts(cli, "generate CHAIR")[black] == "2"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("order.toml", 'DESK.width = 1800\nframe = "motor"\nlamp = true\n'),
        ("order.csv", "parameter,value\nDESK.width,1800\nframe,motor\nlamp,yes\n"),
        ("order.csv", "\ufeffValue;Parameter\r\n1800.0;width\r\n motor ;frame\r\n;\r\nyes;lamp\r\n"),
    ],
)
def test_a_specification_file(cli, name, text):
    expected = cli("generate OFFICE --set width=1800 --set frame=motor --set lamp=yes").stdout
    assert cli(f"generate OFFICE {write(text, name)}").stdout == expected
    assert "LEG-100" in parts(cli, f"generate OFFICE --spec {name} --set frame=fixed")


def test_a_translation_table_is_versioned(cli):
    define(cli, example("office").replace("LEG-100", "LEG-101"), "--effective 2025-06-01")
    desk = "generate DESK --set finish=oak --as-of"
    assert (parts(cli, f"{desk} 2025-05-31")["LEG-100"], parts(cli, f"{desk} 2025-06-01")["LEG-101"]) == (
        "2",
        "2",
    )


def test_only_the_chosen_options_are_costed_and_planned(cli):
    cli("record --effective 2025-01-01 --part CORD-UK cost=7 --part CORD-EU cost=1000")
    chosen = "--set market=uk --set monitors=2"
    assert "367" in cli(f"cost ELECTRICS {chosen}").stdout
    planned = dict(cli.rows(f"requirements --demand ELECTRICS=10 {chosen}", "part", "gross"))
    assert {part: it for part, it in planned.items() if "ELECTRICS" not in part} == {
        "CORD-UK": "10",
        "MONITOR": "20",
    }


@pytest.mark.parametrize(("name", "item"), [("office", "OFFICE"), ("olsen", "100"), ("hegge", "5612G")])
def test_reusing_subassemblies_alters_no_result_and_no_refusal(cli, store, name, item):
    if name != "office":
        cli("branch create other --as-of 2024-01-01")
        define(cli, example(name), "--branch other")
    family, draw = (
        Family.of(store.version(branch="main" if name == "office" else "other"), item),
        random.Random(7),
    )
    free = [it for it in family.parameters if not it.bound]

    def outcome(run):
        try:
            result = Generated(family, run.run(), run.decided, run.displays, "")
        except ecstore.SpecificationError as error:
            return str(error)
        return (
            list(result.bom_tree()),
            list(result.specification.items()),
            result.displays,
            result.total("cost"),
        )

    kinds = set()
    for _ in range(300):
        share = 0.3 if name == "office" else 0.9
        given = {it: draw.choice(it.attribute.values) for it in free if draw.random() < share}
        expected = outcome(Run(family, given))
        assert outcome(ReusingRun(family, given)) == expected
        kinds.add(type(expected))
    assert kinds == {str, tuple}


@pytest.mark.parametrize(
    ("rows", "said"), [("", "sets no parameter"), ("frame,motor\n,1800\n", "1800 has no parameter")]
)
def test_a_specification_file_with_gaps_is_refused(cli, rows, said):
    name = write(f"parameter,value\n{rows}", "order.csv")
    assert said in cli.refused(f"generate OFFICE {name}")
