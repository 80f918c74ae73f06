"""Renames, duplicates, sources and substitutes, where they meet dates, branches, review and files."""

from decimal import Decimal
from pathlib import Path

import pytest
from lamps import APR, BY, FEB, JAN, JUL, JUN, MAR, MAY, said

import ecstore
from ecstore import ConflictError, Draft, InputError, NotFoundError, Substitute


def rename(lamp, day, old, new, branch="main", **heading):
    return lamp.record(Draft(effective=day, **heading).rename(old, new), branch=branch)


def stock(lamp, day, part, **where):
    return lamp.store.version(as_of=day, **where).part(part).get("stock")


def test_a_part_is_found_by_each_of_its_numbers_on_every_date(lamp):
    rename(lamp, MAR, "SHADE", "10-1")
    rename(lamp, JUN, "SHADE", "20-1")
    for name in ("SHADE", "10-1", "20-1"):
        assert [lamp.store.version(as_of=day).number(name) for day in (FEB, APR, JUL)] == [
            "SHADE",
            "10-1",
            "20-1",
        ]
        assert len(lamp.store.log(name)) == 3
        assert list(lamp.store.version(as_of=JUL).parts(name)) == ["20-1"]
    with pytest.raises(NotFoundError):
        lamp.store.version(known_at="FIRST").number("10-1")
    spans = [(it.part, str(it.first)) for it in lamp.store.timeline("LAMP", "20-1")]
    assert spans == [("SHADE", JAN), ("10-1", MAR), ("20-1", JUN)]


def test_redlines_have_the_numbers_of_their_day_and_a_rename_is_one_row(lamp):
    receipt = rename(lamp, MAR, "SHADE", "10-1")
    assert [it[:6] for it in receipt.redline()] == [("part", "", "10-1", "number", "SHADE", "10-1")]
    receipt = lamp.set(APR, "LAMP SHADE 3", id="MORE")
    assert "SHADE is taken as 10-1" in said(receipt) and not receipt.new_parts
    assert [it[:6] for it in lamp.store.redline("MORE")] == [("line", "LAMP", "10-1", "quantity", "2", "3")]
    assert lamp.store.change("MORE").lines == {("LAMP", "10-1", ""): {"quantity": "3"}}
    before, after = (lamp.store.version(as_of=day) for day in (FEB, MAY))
    assert [(it.part, it.field) for it in before.diff(after)] == [("10-1", "quantity"), ("10-1", "number")]


def test_a_rename_is_undone_and_moved_like_any_change(lamp):
    rename(lamp, MAR, "SHADE", "10-1", id="WRONG")
    lamp.store.reschedule("WRONG", MAY, **BY)
    lamp.store.revert("WRONG", effective=JUL, new_id="BACK", **BY)
    assert [min(lamp.on(day), key=len) for day in (APR, JUN, JUL)] == ["CORD", "10-1", "CORD"]
    with pytest.raises(InputError, match="a number of the part SHADE"):
        rename(lamp, JUL, "CORD", "10-1")
    lamp.store.withdraw("BACK", **BY)
    lamp.store.withdraw("WRONG", **BY)
    rename(lamp, MAR, "CORD", "10-1")
    assert lamp.on(JUN) == {"10-1": 1, "SHADE": 2}


def test_a_number_that_is_taken_while_a_proposal_waits_stops_its_release(lamp):
    lamp.record(Draft(id="NAME", effective=MAR).rename("SHADE", "10-1"), propose=True)
    lamp.record(Draft(id="PART", effective=MAR).set_line("LAMP", "20-1", 1), propose=True)
    lamp.set(FEB, "LAMP 10-1 1")
    rename(lamp, FEB, "CORD", "20-1")
    for id in ("NAME", "PART"):
        lamp.store.approve(id, author="quality")
        with pytest.raises(InputError, match="cannot number"):
            lamp.store.release(id, **BY)


def test_two_renames_of_one_part_conflict_and_a_number_holds_on_every_branch(lamp):
    lamp.branch("study")
    rename(lamp, MAR, "SHADE", "10-1")
    lamp.set(APR, "LAMP 10-1 5", branch="study")
    assert lamp.on(APR, branch="study") == {"CORD": 1, "SHADE": 5}
    rename(lamp, MAR, "SHADE", "20-1", branch="study")
    with pytest.raises(ConflictError, match=r"number from 2031-03-01.*ours 10-1; theirs 20-1"):
        lamp.store.merge("study", effective=MAR, **BY)
    lamp.store.merge("study", effective=MAR, resolve="ours", **BY)
    assert lamp.on(APR) == {"CORD": 1, "10-1": 5}


def test_a_refusal_says_what_a_part_is_called_now(lamp):
    rename(lamp, MAR, "LAMP", "10-1")
    with pytest.raises(ecstore.CycleError, match="LAMP is now 10-1"):
        lamp.set(APR, "SHADE 10-1 1")


def test_two_lines_of_one_part_keep_their_positions_through_a_rename(lamp):
    lamp.replace(FEB, "SHADE", "DOME")
    lamp.replace(FEB, "CORD", "DOME")
    lines = lamp.lines(APR)
    rename(lamp, MAR, "CORD", "ZZ")
    assert lamp.lines(APR) == lines


@pytest.fixture
def twice(lamp):
    """HOOD is a second number for SHADE."""
    lamp.set(JAN, "SCONCE HOOD 3")
    lamp.data(JAN, "SHADE", stock=5)
    lamp.data(JAN, "HOOD", stock=7, cost=2)
    lamp.record(Draft(effective=JAN).set_source("HOOD", "Northwind", "NW-1"))
    lamp.branch("order")
    lamp.set(FEB, "LAMP HOOD 4", branch="order")
    receipt = lamp.record(Draft(id="ONE", effective=MAY).unify("HOOD", "SHADE"))
    assert "the stock of HOOD, 7, is added to that of SHADE, 5" in said(receipt) and "cost 2" in said(receipt)
    return lamp


def test_the_stock_of_unified_parts_stays_their_sum_until_it_is_counted(twice):
    assert [stock(twice, day, "HOOD") for day in (APR, MAY)] == [7, 12]
    twice.data(MAR, "HOOD", stock=1)
    twice.data(APR, "SHADE", stock=20)
    assert [stock(twice, day, "SHADE") for day in (APR, MAY)] == [20, 21]
    twice.store.reschedule("ONE", FEB, **BY)
    assert [stock(twice, day, "SHADE") for day in (FEB, MAR)] == [12, 6]
    twice.data(JUN, "HOOD", stock=9)
    assert stock(twice, JUL, "SHADE") == 9
    twice.store.withdraw("ONE", **BY)
    assert [stock(twice, MAY, part) for part in ("SHADE", "HOOD")] == [20, 1]


def test_a_duplicate_is_gone_from_lists_and_found_as_the_part_that_is_kept(twice):
    version = twice.store.version(as_of=JUN)
    assert "HOOD" not in version.parts() and list(version.parts("hood")) == ["SHADE"]
    assert "HOOD" not in ecstore.costs(version)
    assert [it.number for it in version.sources("SHADE")] == ["NW-1"]
    assert {it.id for it in twice.store.log("HOOD")} <= {it.id for it in twice.store.log("SHADE")}
    assert twice.store.impact("SHADE", as_of=JUN).branches == ["order"]


def test_uses_that_a_unifying_never_saw_follow_it_too(twice):
    receipt = twice.set(FEB, "POST HOOD 2")
    assert "ONE unifies HOOD with SHADE from 2031-05-01, and so also in POST" in said(receipt)
    assert [twice.on(day, "POST") for day in (APR, MAY)] == [{"HOOD": 2}, {"SHADE": 2}]
    twice.store.update_branch("order", **BY)
    assert twice.on(JUN, branch="order") == {"CORD": 1, "SHADE": 6}
    assert "stays; withdraw it too" in said(twice.store.withdraw("ONE", **BY))


def test_a_duplicate_gets_no_line_that_would_outlast_it(twice):
    for units in (None, "5..9"):
        with pytest.raises(
            InputError, match="puts CLIP in HOOD, which ONE unifies with SHADE from 2031-05-01"
        ):
            twice.set(FEB, "HOOD CLIP 5", serials=units)
    twice.set(FEB, "HOOD CLIP 5", until=MAR)
    twice.set(MAR, "HOOD PIN 1", branch="order")
    with pytest.raises(InputError, match="puts PIN in HOOD"):
        twice.store.update_branch("order", **BY)
    assert [twice.on(day, "HOOD") for day in (FEB, JUN)] == [{"CLIP": 5}, {}]


def test_an_order_that_still_has_the_duplicate_draws_on_the_one_stock(twice):
    main, order = (twice.store.version(as_of=JUN, branch=it) for it in ("main", "order"))
    plan = ecstore.Plan(main, [ecstore.Demand("LAMP", 10, version=order)], method="net")
    assert {it.part: it.quantity for it in plan.requirements()} == {"LAMP": 10, "CORD": 10, "SHADE": 48}


def test_a_file_with_both_numbers_gives_two_lines_and_one_stock(twice):
    rows = "Part,Qty,Stock,Cost\nSHADE,2,5,1\nHOOD,1,6,9\n"
    twice.load(JUN, rows)
    assert twice.on(JUN) == {"SHADE": 3}
    assert twice.store.version(as_of=JUN).part("SHADE") == {"cost": 1, "stock": 11}
    assert twice.load(JUN, rows).receipt.empty


def test_parts_that_differ_are_not_unified(lamp):
    lamp.set(JAN, "SHADE CLOTH 1, HOOD CLOTH 2, CAP CLOTH 1, LID CLOTH 1, LAMP CAP 1")
    lamp.set(JUN, "LID CLOTH 3", id="LATER")
    lamp.data(JAN, "CORD", unit="m")
    for duplicate, cause in (
        ("HOOD", "BOMs differ in CLOTH"),
        ("CORD", "its unit is m"),
        ("LID", "LATER edits its lines"),
    ):
        with pytest.raises(InputError, match=cause):
            lamp.record(Draft(effective=MAR).unify(duplicate, "SHADE"))
    lamp.record(Draft(effective=MAR).unify("CAP", "SHADE"))
    assert lamp.on(APR) == {"CLOTH": 3, "CORD": 1, "SHADE": 3}
    assert "CAP" not in lamp.store.version(as_of=APR).levels()


def test_imported_fields_are_sources_and_a_cell_gives_their_status(lamp):
    rows = "Part,Qty,Manufacturer,MPN,Manufacturer 2,MPN 2\nSHADE,2,Northwind,NW-1,Contoso,CT-1\nCORD,1,,,,\n"
    assert not [it for it in lamp.load(FEB, rows).receipt.redline() if it.field.startswith("source")]
    lamp.record(
        Draft(effective=MAR)
        .set_source("SHADE", "northwind", "nw-1", "barred")
        .set_source("SHADE", "Fabrikam", "F", "preferred")
    )
    assert lamp.load(APR, rows).receipt.empty
    version = lamp.store.version(as_of=APR)
    assert [it[1:] for it in version.sources("CT-1")] == [
        ("Fabrikam", "F", "preferred"),
        ("Contoso", "CT-1", "approved"),
        ("Northwind", "NW-1", "barred"),
    ]
    with pytest.raises(InputError, match="is in the fields of SHADE"):
        lamp.record(Draft(effective=MAR).remove_source("SHADE", "Contoso", "CT-1"))
    lamp.record(Draft(effective=MAR).set_source("CORD", "Other", "CT-1"))
    with pytest.raises(NotFoundError, match="several parts; name one of CORD, SHADE"):
        lamp.store.version(as_of=APR).number("CT-1")


@pytest.mark.parametrize(
    "rows",
    [
        "Part,Qty,Ref Des,Notes\nREG-A,1,U1,\nCAP,2,C1 C2,\nREG-B,1,U1,Alternate\n",
        "Part,Qty,Notes\nREG-A,1,\nCAP,2,\nREG-B,1,Alternative to REG-A\n",
        "Part,Qty,Alternate\nREG-A,1,no\nREG-B,1,yes\nCAP,2,no\n",
        "Item,Part number,Qty\n1,REG-A,1\nALT,REG-B,1\n2,CAP,2\n",
        "Part,Qty,Substitutes\nREG-A,1,REG-B\nCAP,2,\n",
    ],
)
def test_an_alternate_in_a_file_is_a_substitute_and_no_line(lamp, rows):
    lamp.load(FEB, rows, parent="BOARD")
    assert lamp.on(FEB, "BOARD") == {"REG-A": 1, "CAP": 2}
    assert [it[:3] for it in lamp.store.version(as_of=FEB).substitutes()] == [("BOARD", "REG-A", "REG-B")]
    assert lamp.load(MAR, rows, parent="BOARD").receipt.empty


def test_one_part_at_other_designators_or_a_mere_remark_is_still_a_line(lamp):
    rows = "Part,Qty,Ref Des,Manufacturer,Notes\nRES,1,R1,Northwind,\nRES,1,R2,Contoso,\n"
    rows += "CAP,1,C1,,Substitute for the old one\n"
    lamp.load(FEB, rows, parent="BOARD")
    assert lamp.on(FEB, "BOARD") == {"RES": 2, "CAP": 1}
    assert [it.manufacturer for it in lamp.store.version(as_of=FEB).sources("RES")] == [
        "Contoso",
        "Northwind",
    ]


def test_a_substitute_stays_with_its_place_and_goes_with_its_line(lamp):
    lamp.record(Draft(effective=FEB).set_substitute("LAMP", "SHADE", "HOOD"))
    assert "HOOD in LAMP" in said(lamp.replace(MAR, "SHADE", "DOME"))
    lamp.set(MAY, "LAMP DOME 0")
    lamp.set(JUN, "LAMP DOME 1")
    found = [lamp.store.version(as_of=day).substitutes() for day in (JAN, FEB, APR, JUL)]
    assert found == [[], [Substitute("LAMP", "SHADE", "HOOD")], [Substitute("LAMP", "DOME", "HOOD")], []]
    receipt = lamp.record(Draft(effective=APR).remove_substitute("LAMP", "DOME", "HOOD"))
    assert [it[:6] for it in receipt.redline()] == [
        ("line", "LAMP", "DOME", "substitute HOOD", "approved", "")
    ]
    with pytest.raises(NotFoundError, match="no line of FUSE"):
        lamp.record(Draft(effective=APR).set_substitute("LAMP", "FUSE", "HOOD"))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_an_export_gives_sources_and_substitutes_back(lamp, tmp_path, ending):
    draft = (
        Draft(effective=FEB).set_source("SHADE", "Northwind", "007", "barred").set_source("LAMP", "Us", "L")
    )
    lamp.record(draft.set_substitute("LAMP", "SHADE", "HOOD").set_substitute(None, "SHADE", "CAP"))
    lamp.record(Draft(effective=FEB).replace("CORD", "FLEX", use_up=True).rename("SHADE", "10-1"))
    version, file = lamp.store.version(as_of=MAR), tmp_path / f"all.{ending}"
    ecstore.export(version, file)
    assert ecstore.import_files(lamp.store, [file], effective=MAR, **BY).receipt.empty
    with ecstore.create(tmp_path / "other.db") as other:
        ecstore.import_files(other, [file], effective=MAR, **BY)
        copy = other.version(as_of=MAR)
        assert (copy.sources(), sorted(copy.substitutes())) == (
            version.sources(),
            sorted(version.substitutes()),
        )
    lamp.record(Draft(effective=APR).set_source("10-1", "Contoso", "C").set_substitute("LAMP", "10-1", "LID"))
    ecstore.import_files(lamp.store, [file], effective=MAY, **BY)
    again = lamp.store.version(as_of=MAY)
    assert (again.sources(), again.substitutes()) == (version.sources(), version.substitutes())


def test_designators_are_a_set(lamp):
    lamp.set(FEB, "LAMP SHADE 3", fields={"designators": "R1-R3"})
    lamp.branch("study")
    receipt = lamp.set(MAR, "LAMP SHADE -", fields={"designators": "r1, R3..R5"})
    assert [it.detail for it in receipt.redline()] == ["added R4, R5; removed R2"]
    lamp.set(MAR, "LAMP SHADE -", fields={"designators": "R5 R4 R3 R1"}, branch="study")
    assert not list(lamp.store.version(as_of=APR).diff(lamp.store.version(as_of=APR, branch="study")))
    lamp.store.merge("study", effective=MAR, **BY)


def test_a_change_file_holds_each_of_these(lamp, tmp_path):
    lamp.set(JAN, "LAMP HOOD 1, LAMP PLUG 1")
    (file := tmp_path / "change.toml").write_text(
        f'effective = {MAR}\n[[rename]]\nold = "LAMP"\nnew = "10-1"\n[[unify]]\nduplicate = "HOOD"\nkept = "SHADE"\n'
        '[[replace]]\nold = "CORD"\nnew = "FLEX"\nuse_up = true\n'
        '[[source]]\npart = "FLEX"\nmanufacturer = "Northwind"\nnumber = "NW"\nstatus = "preferred"\n'
        '[[substitute]]\nparent = "10-1"\npart = "PLUG"\nsubstitute = "JACK"\n'
    )
    lamp.record(ecstore.read_change(file), key="once")
    assert lamp.record(ecstore.read_change(file), key="once").repeated
    version = lamp.store.version(as_of=APR)
    assert version.total_bom("10-1") == {"FLEX": 1, "PLUG": 1, "SHADE": Decimal(3)}
    assert {(it.substitute, it.use_up) for it in version.substitutes("10-1")} == {
        ("CORD", True),
        ("JACK", False),
    }
    assert version.sources() == [("FLEX", "Northwind", "NW", "preferred")]


def test_a_family_follows_a_rename_and_a_file_with_the_old_numbers_records_nothing(bikes, cli, store):
    cli(f"generate BIKE --set size=S --set drive=belt --set lights=no --as-of {JAN} --order first")
    (number,) = cli.rows("orders", "number")
    cli(f"record --effective {MAR} --rename BIKE B-1 --rename WHEEL W/1 --rename BELT 40-7")
    assert bikes.one(APR, item="B-1", size="S", drive="belt", lights="no") == {
        "FRAME-S": 1,
        "RIM": 2,
        "SPOKE": 72,
        "40-7": 1,
    }
    assert "nothing is recorded" in bikes.load(day=APR).output
    cli(f"export --as-of {APR} --output new.gbom")
    assert "nothing is recorded" in cli(f"import new.gbom --effective {APR}").output
    assert cli.rows("orders B-1", "number") == [number]
    cli(f"record --effective {APR} --set B-1 40-7 2")
    assert bikes.one(MAY, size="S", drive="belt", lights="no")["40-7"] == 2


def test_a_recall_finds_orders_that_held_a_part_for_a_time_or_for_some_units(lamp):
    lamp.set("2020-01-01", "POST BOLT 4, MAST PIN 1")
    lamp.branch("reworked", "some-units", "other-product", "stood-in")
    lamp.record(Draft(effective="2020-03-01").set_line("POST", "BOLT", 5), branch="reworked")
    lamp.replace("2020-06-01", "BOLT", "SCREW", branch="reworked")
    lamp.set("2020-03-01", "MAST BOLT 1", serials="7", branch="some-units")
    lamp.set("2020-03-01", "MAST PIN 2", branch="other-product")
    lamp.record(Draft(effective="2020-03-01").set_substitute("MAST", "PIN", "BOLT"), branch="stood-in")
    lamp.store.close_branch("stood-in", **BY)
    assert lamp.store.impact("BOLT").branches == []
    assert lamp.store.impact("BOLT", closed=True).branches == ["reworked", "some-units", "stood-in"]


@pytest.mark.parametrize("day", ["2020-02-01", "2020-06-01"])
@pytest.mark.parametrize("unify_first", [False, True])
def test_a_kept_part_has_its_duplicates_sources_and_substitutes_whenever_given(cli, store, day, unify_first):
    cli("record --effective 2020-01-01 --set A D 1 --set B K 1 --source D Acme D1 --part S stock=100")
    steps = [
        f"record --effective {day} --bar D Acme D1 --substitute '' D S",
        "record --effective 2020-03-01 --unify D K",
    ]
    for step in steps[:: -1 if unify_first else 1]:
        cli(step)
    assert cli.rows("sources K", "part", "status") == [("K", "barred")]
    assert cli.rows("substitutes K", "part", "substitute") == [("K", "S")]
    assert ("K", "0") in cli.rows("requirements --demand A=10 --method mrp", "part", "quantity")
    cli("export --output all.csv")
    assert "barred" in Path("all.csv").read_text() and "nothing is recorded" in cli("import all.csv").output
    cli("record --effective 2020-09-01 --drop-source K Acme D1 --drop-substitute '' K S")
    assert cli.rows("sources") == cli.rows("substitutes") == []
    store.verify()


def test_lint_finds_a_substitute_that_has_outlived_its_part(cli, store):
    cli("record --effective 2020-01-01 --set A X 1 --part X cost=1 --part Y cost=1")
    cli("record --effective 2020-05-01 --replace X Y")
    cli("record --effective 2020-03-01 --substitute A X S")
    assert [it[:3] for it in ecstore.lint(store.version())] == [("old substitute", "A", "Y")]
    cli("record --effective 2020-06-01 --substitute A Y S")
    assert ecstore.lint(store.version()) == []


def test_what_would_silently_alter_a_plan_is_told(cli):
    cli("record --effective 2020-01-01 --set A W 2 --line A W unit=m --part W unit=m --part W min_order=100")
    assert "min_order" in cli("record --effective 2020-02-01 --part W unit=mm").stderr
    cli("record --effective 2020-03-01 --part W 'Min order=5' --part D unit=mm --part D stock=20")
    assert "disagree" in cli.refused("requirements --demand A=1 --method mrp")
    cli("record --effective 2020-04-01 --unify D W")
    Path("s.csv").write_text("part,stock\nD,20\n")
    assert "D is unified with W" in cli("requirements --demand A=1 --method net --stock s.csv").stderr


def test_a_part_whose_use_up_is_scheduled_is_not_bought_for_its_safety_stock(cli):
    cli("record --effective 2020-01-01 --set A OLD 2 --part OLD safety_stock=4 --part OLD min_order=500")
    cli("record --effective 2031-03-01 --replace OLD NEW --use-up")
    rows = cli.rows("requirements --demand A=10@2031-04-01 --method mrp --time-phased", "part", "quantity")
    assert rows == [("A", "10"), ("NEW", "20")]
