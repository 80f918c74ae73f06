"""The products of the three papers give the results printed there."""

from itertools import product

import pytest
from models import define, example, parts, totals

import ecstore

CHAIR = "--set texture=wool --set seatColor=red"


def specifications(store, item, **fixed):
    return [it.specification for it in ecstore.variants(store.version(), item, fixed)]


def test_olsen_has_63_chairs_and_18_stools(cli, store):
    define(cli, example("olsen"))
    names = ("texture", "seatColor", "type", "baseType", "armRest")
    seats = (("wool", "vinyl", "leather"), ("red", "blue", "white"))
    chairs = product(*seats, ("swivel", "fixed"), ("wheels", "feet"), ("low", "high"))
    chairs = sorted(it for it in chairs if it[2:] != ("swivel", "wheels", "low"))
    stools = sorted(product(*seats, ("swivel", "fixed"), ["feet"]))
    assert (len(chairs), len(stools)) == (63, 18)
    assert sorted(tuple(it[name] for name in names) for it in specifications(store, "100")) == chairs
    assert sorted(tuple(it[name] for name in names[:4]) for it in specifications(store, "200")) == stools
    assert len({it.number for it in ecstore.variants(store.version(), "100")}) == 63


def test_a_stool_must_have_feet(cli):
    define(cli, example("olsen"))
    stool = f"generate 200 {CHAIR} --set type=swivel"
    assert cli.rows(stool, "level", "part", "quantity", "attributes") == [
        ("1", "400", "1", "texture=wool, seatColor=red"),
        ("2", "410", "1", ""),
        ("2", "420", "1", ""),
        ("2", "450", "1", "coverColor=red, size=50x60"),
        ("1", "500", "1", "type=swivel"),
        ("2", "501", "1", ""),
        ("2", "600", "1", "baseType=feet"),
        ("3", "620", "1", ""),
        ("3", "622", "5", ""),
    ]
    assert "Feet required" in cli(stool).stderr
    assert '"Feet required", 200 line 7' in cli.refused(f"{stool} --set baseType=wheels")


def test_a_swivel_chair_with_wheels_must_have_high_arm_rests(cli):
    define(cli, example("olsen"))
    chair = f"generate 100 {CHAIR} --set baseType=wheels"
    assert "702" in parts(cli, f"{chair} --set type=swivel")
    assert "High arm rests required" in cli.refused(f"{chair} --set type=swivel --set armRest=low")
    assert "701" in parts(cli, f"{chair} --set type=fixed --set armRest=low")


def test_the_masters_version_number_switches_the_structure(cli, store):
    define(cli, example("olsen"))
    assert totals(store, "300", versionNumber=1) == {"310": 1, "320": 1}
    assert totals(store, "300", versionNumber=2) == {"311": 1, "320": 1}
    define(cli, example("olsen").replace("versionNumber(1)", "versionNumber(2)"), "--effective 2025-06-01")
    chair = f"generate 100 {CHAIR} --set type=swivel --set baseType=wheels"
    assert parts(cli, f"{chair} --as-of 2025-05-31").keys() & {"310", "311"} == {"310"}
    assert parts(cli, f"{chair} --as-of 2025-06-01").keys() & {"310", "311"} == {"311"}


def test_a_base_is_the_same_part_whatever_it_constrains(cli, store):
    define(cli, example("olsen"))
    results = ecstore.variants(store.version(), "100")
    assert len({it.number for result in results for it in result.result_items() if it.item == "600"}) == 2


def test_van_veen_tables_2_and_6(cli, store):
    define(cli, example("van-veen"))
    found = list(ecstore.variants(store.version(), "AB"))
    lines = [line for it in found for _, _, line, _ in it.bom_tree(1)]
    assert [(it.parent, it.position, it.component, it.quantity) for it in lines] == [
        ("a", "10", "p", 1),
        ("a", "20", "q", 1),
        ("b", "10", "p", 1),
        ("b", "20", "r", 1),
    ]
    for y, i in (("y1", 456), ("y2", 789)):
        assert ("RQ", f"I={i}") in cli.rows(f"generate AB --set Y={y}", "part", "attributes")


def test_van_veen_tables_8_and_9(cli):
    define(cli, example("van-veen"))
    abc = "generate ABC --set X=x1 --set Y=y2"
    assert cli.rows(f"{abc} --view items", "node", "item", "specification") == [
        ("001", "ABC", "X=x1, Y=y2"),
        ("002", "PT", "I=123"),
        ("003", "Z", "F=f1, G=g2"),
        ("004", "RQ", "I=789"),
        ("005", "Z", "F=f2, G=g1"),
    ]
    assert cli.rows(f"{abc} --view relationships", "parent", "position", "component", "quantity") == [
        ("001", "10", "002", "1"),
        ("001", "20", "004", "1"),
        ("002", "10", "003", "1"),
        ("003", "10", "E", "1"),
        ("004", "10", "005", "1"),
        ("005", "10", "E", "1"),
    ]
    assert parts(cli, abc)["E"] == "2"
    assert "forbid X = x2 and Y = y2" in cli.refused("generate ABC --set X=x2 --set Y=y2")


def test_hegge_figure_3(cli):
    define(cli, example("hegge-simple"))
    assert cli.rows("generate 5612G --set colour=red --view identification", "identification") == [
        ("5612R",),
        ("5612G[colour=red]",),
        ("7419R 7453 7832R 7579",),
        ("7419G[colour=red] 7453G 7832G[colour=red] 7579G",),
    ]
    for components in (["7419R", "7453", "7832R", "7579"], ["7419R"], ["7832G[red]"]):
        command = "generate 5612G " + " ".join(f"--component {it}" for it in components)
        assert parts(cli, command) == {"7419R": "1", "7453": "1", "7832R": "1", "7579": "2"}
    assert "no valid variant" in cli.refused("generate 5612G --component 7419R --component 7832B")
    assert "also set colour" in cli.refused("generate 5612G --component 7453")


def test_hegge_figures_4_to_7(cli, store):
    define(cli, example("hegge"))

    def paths(item, **specification):
        result = ecstore.generate(store.version(), item, specification)
        return [tuple(it) for it in ecstore.identification_paths(result)]

    red, blue = {"colour": "red"}, {"colour": "blue"}
    seat = ecstore.generate(store.version(), "7419G", red)
    assert ecstore.identification_paths(seat, common=True) == [
        (0, "7419G", {}),
        (1, "3265G", {}),
        (1, "8113G", red),
    ]
    assert paths("7419G", **red) == [(0, "7419G", {}), (1, "8113G", red)]

    base = {"movable": "yes", "swivel": "yes"}
    base_rows = [(1, "7453G", {"movable": "yes"}), (2, "7291G", base)]
    assert paths("5613G", **base, **{"7419G/8113G.colour": "red", "7832G/8113G.colour": "blue"}) == [
        (0, "5613G", {}),
        (1, "7419G", {}),
        (2, "8113G", red),
        *base_rows,
        (1, "7832G", {}),
        (2, "8113G", blue),
    ]
    assert paths("5612G", **red, **base) == [(0, "5612G", red), *base_rows]
    assert paths("5612G", **blue, **base) == [(0, "5612G", blue), *base_rows]


@pytest.mark.parametrize(("chair", "count"), [("5612G", 8), ("5613G", 16)])
def test_hegge_counts_and_the_way_back_from_every_identification(cli, store, chair, count):
    define(cli, example("hegge"))
    version = store.version()
    found = list(ecstore.variants(version, chair))
    assert len(found) == len({it.number for it in found}) == count
    for result, parameters in product(found, (False, True)):
        components = ecstore.identification(result, direct=False, parameters=parameters)
        assert ecstore.identified(version, chair, components).specification == result.specification


def test_a_base_that_is_not_movable_has_no_wheel_line(cli):
    define(cli, example("hegge"))
    base = "generate 7453G --set swivel=no --set movable"
    assert cli.rows(f"{base}=yes", "part", "quantity") == [("7291G", "1"), ("7292G", "5")]
    assert cli.rows(f"{base}=no", "part", "quantity") == [("7291G", "1")]
    assert "is empty" in cli.refused("generate 7292G --set movable=no")
