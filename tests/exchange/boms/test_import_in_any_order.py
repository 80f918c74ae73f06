"""An import states whole assemblies, so each date shows its own file, whatever the order of importing."""

import random
from itertools import permutations

import pytest
from lamps import APR, BY, FEB, JAN, JUL, JUN, MAR, MAY, Lamp, said

import ecstore

FILES = {
    JAN: "Pos,Part number,Qty,Note,Description\n1,A,2,,Arm\n2,B,1,glued,Base\n",
    MAR: "Pos,Part number,Qty,Note,Description\n1,A,5,,Long arm\n3,D,1,,Dome\n",
    JUN: "Pos,Part number,Qty,Note,Description\n1,A,2,,Arm\n2,B,1,glued,Base\n4,C,1,,Cord\n",
}


@pytest.fixture
def bare(store, tmp_path):
    yield Lamp(store, tmp_path, first="")
    store.verify()


@pytest.mark.parametrize("days", list(permutations(FILES)), ids=str)
def test_each_date_shows_its_own_lines_and_part_data(bare, days):
    for day in days:
        bare.load(day, FILES[day])
    base = ("B", "2", 1, {"note": "glued"})
    assert [bare.lines(day) for day in (FEB, APR, JUL)] == [
        [("A", "1", 2, {}), base],
        [("A", "1", 5, {}), ("D", "3", 1, {})],
        [("A", "1", 2, {}), base, ("C", "4", 1, {})],
    ]
    described = [bare.store.version(as_of=day).part("A")["description"] for day in (FEB, APR, JUL)]
    assert described == ["Arm", "Long arm", "Arm"]
    assert all(bare.load(day, FILES[day]).receipt.empty for day in days)


def test_the_bound_is_said_and_goes_with_the_import_that_sets_it(bare):
    bare.load(JAN, FILES[JAN])
    bare.load(JUN, FILES[JUN], id="JUNE")
    assert "from 2031-06-01, the import JUNE takes over again" in said(bare.load(MAR, FILES[MAR]).receipt)
    bare.store.reschedule("JUNE", JUL, **BY)
    assert [bare.on(day) for day in (JUN, JUL)] == [{"A": 5, "D": 1}, {"A": 2, "B": 1, "C": 1}]
    bare.store.withdraw("JUNE", **BY)
    assert bare.on(JUL) == {"A": 5, "D": 1}


def test_an_import_still_gives_its_file_when_an_earlier_one_is_withdrawn(bare):
    bare.load(JAN, "part,qty\nA,2\n")
    bare.load(MAR, "part,qty\nA,5\n", id="MARCH")
    bare.load(JUN, "part,qty\nA,5\nC,1\n")
    bare.store.withdraw("MARCH", **BY)
    assert [bare.on(day) for day in (APR, JUL)] == [{"A": 2}, {"A": 5, "C": 1}]


def test_a_back_dated_record_or_log_row_holds_through_a_later_import(bare):
    bare.load(JAN, "part,qty\nA,2\nB,1\n")
    bare.load(JUN, "part,qty\nA,2\nB,1\nC,1\n")
    bare.set(MAR, "LAMP A 9")
    bare.load(None, f"effective,parent,part,qty\n{APR},LAMP,B,7\n")
    assert bare.on(JUL) == {"A": 9, "B": 7, "C": 1}


def test_an_edit_of_a_line_that_a_later_import_ends_does_not_keep_it(bare):
    for day in (JAN, JUN, MAR):
        bare.load(day, FILES[day])
    bare.set(APR, "LAMP D 4")
    assert [bare.on(day).get("D") for day in (MAY, JUL)] == [4, None]


def test_an_unchanged_file_bounds_nothing(bare):
    bare.load(JAN, FILES[JAN])
    assert bare.load(JUN, FILES[JAN]).receipt.empty
    bare.load(MAR, FILES[MAR])
    assert bare.on(JUL) == {"A": 5, "D": 1}


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("Pos,Part number,Qty\n1,SHADE,2\n2,CORD,1\n", "Pos,Part number,Qty\n2,CORD,1\n1,DOME,2\n"),
        (
            'Part number,Designators\nSHADE,"S1,S2"\nCORD,W1\n',
            'Part number,Designators\nDOME,"S2, S1"\nCORD,W1\n',
        ),
    ],
)
def test_a_swap_in_the_file_is_a_replacement(bare, before, after):
    bare.load(JAN, before)
    bare.set(JUN, "LAMP SHADE 3")
    (reading,) = bare.load(MAR, after).readings
    assert "DOME is where SHADE was, so it replaces that on its line" in "\n".join(reading.notes)
    assert [bare.on(day) for day in (APR, JUL)] == [{"DOME": 2, "CORD": 1}, {"DOME": 3, "CORD": 1}]


def test_a_file_is_compared_with_the_lasting_state(lamp):
    lamp.set(FEB, "LAMP SHADE 5, LAMP BULB 1, LAMP CORD 0", until="2031-03-31", id="TRIAL")
    assert "not with the deviation TRIAL" in said(lamp.load(MAR, "part,qty\nSHADE,5\nBULB,1\n").receipt)
    assert lamp.on(APR) == {"SHADE": 5, "BULB": 1}


def test_a_line_added_early_is_the_line_that_a_later_file_has(lamp):
    lamp.load(JUN, "Pos,Part number,Qty\n1,SHADE,2\n2,CORD,1\n3,SCREW,8\n")
    lamp.set(MAR, "LAMP SCREW 8")
    assert [lamp.on(day)["SCREW"] for day in (APR, JUL)] == [8, 8]


def test_a_merged_import_bounds_too(bare):
    bare.load(JAN, FILES[JAN])
    bare.branch("study")
    bare.load(JUN, FILES[JUN], branch="study")
    bare.store.merge("study", effective=JAN, **BY)
    bare.load(MAR, FILES[MAR])
    assert bare.on(JUL) == {"A": 2, "B": 1, "C": 1}


def test_definitions_are_stated_whole_too(bare):
    def family(legs, feet):
        body = "body {} is include {} with quantity({}); end include; end body;\n"
        heads = "component STOOL; component TABLE; component LEG; component FOOT;\n"
        return heads + body.format("STOOL", "LEG", legs) + body.format("TABLE", "FOOT", feet)

    for day, text in ((JAN, family(3, 4)), (JUN, family(3, 6)), (MAR, family(5, 4))):
        bare.load(day, text, "family.gbom")
    versions = (bare.store.version(as_of=day) for day in (FEB, APR, JUL))
    assert [ecstore.generate(it, "STOOL", {}).total_bom()["LEG"] for it in versions] == [3, 5, 3]


@pytest.mark.parametrize("series", ["lumenpnp", "system76-launch"])
def test_public_revisions_in_shuffled_order_give_what_each_file_gives_alone(shared_data, tmp_path, series):
    def held(store, day):
        lines = store.version(as_of=day).bom("TOP")
        return sorted((it.component, str(it.quantity), sorted(it.fields.items())) for it in lines)

    def load(store, day, path):
        ecstore.import_files(store, [path], parent="TOP", effective=day, **BY)

    by_day, alone = {}, {}
    for path in sorted((shared_data / "revisions" / series).iterdir()):
        by_day.setdefault(path.stem.partition("_")[2], []).append(path)
    for day, paths in by_day.items():
        with ecstore.create(tmp_path / f"{day}.db") as store:
            load(store, day, paths[-1])
            alone[day] = held(store, day)
    for seed in range(4):
        days = [day for day, paths in by_day.items() for _ in paths]
        random.Random(seed).shuffle(days)
        waiting = {day: iter(paths) for day, paths in by_day.items()}
        with ecstore.create(tmp_path / f"shuffled-{seed}.db") as store:
            for day in days:
                load(store, day, next(waiting[day]))
            assert {day: held(store, day) for day in by_day} == alone, days


def test_a_swap_is_found_where_a_spreadsheet_has_written_the_position_with_a_point(bare):
    bare.load(JAN, "position,part,quantity\n10,SHADE,2\n20,CORD,1\n")
    bare.set(JUN, "LAMP SHADE 3")
    bare.load(MAR, "position,part,quantity\n10.0,DOME,2\n20.0,CORD,1\n")
    assert bare.on(JUL) == {"DOME": 3, "CORD": 1}
