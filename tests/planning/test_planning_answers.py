"""Known answers: the figures in Loewner's paper, small cases of the trade, and AdventureWorks in SQL."""

import csv
import sqlite3
from pathlib import Path

import pytest

import ecstore
from ecstore import Demand, Plan

FIGURE_1 = "--set 1 2 2 --set 1 3 1 --set 3 2 3 --set 4 2 1 --set 4 5 2"
FIGURE_3 = "--set 1 3 1 --set 1 4 1 --set 2 3 1 --set 4 3 2 --set 4 5 1"
TABLE_5 = {"1": "22233322222", "2": "11222111100", "3": "22222221111", "4": "00001010000", "5": "00000010000"}


def needs(cli, options):
    return dict(cli.rows(f"requirements {options} --check", "part", "quantity"))


def test_figure_1_has_the_papers_requirements_and_total_matrix(cli, store):
    cli(f"record {FIGURE_1}")
    assert needs(cli, "--demand 1=5 --demand 4=10") == {"1": "5", "2": "35", "3": "5", "4": "10", "5": "20"}
    total = [[1, 0, 0, 0, 0], [5, 1, 3, 1, 0], [1, 0, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 2, 1]]
    version = store.version()
    assert [[version.explode({j: 1}).get(i, 0) for j in "12345"] for i in "12345"] == total
    assert [[version.implode({i: 1}).get(j, 0) for j in "12345"] for i in "12345"] == total


def test_figure_1_has_the_papers_references(cli, store):
    cli(f"record {FIGURE_1}")

    def selective(options):
        return ["".join(row) for row in cli.rows(f"selective {options}", "parent", "quantity", "part")]

    assert selective("1") == ["122", "113", "332"]
    assert selective("4") == ["412", "425"]
    assert selective("1 4 --levels 1") == ["122", "113", "412", "425"]
    assert sorted(cli.rows("where-used 2 --boolean --total", "part")) == [("1",), ("3",), ("4",)]
    assert sorted(cli.rows("bom 4 --boolean --levels 1", "part")) == [("2",), ("5",)]
    kinds = [ecstore.kind(store.version(), part) for part in "12345"]
    assert kinds == ["final assembly", "detail", "subassembly", "final assembly", "detail"]


def test_figure_3_has_the_papers_horizons_and_r_3_1(cli, store):
    lead_times = " ".join(
        f"--part {part} lead_time={days}" for part, days in zip("12345", "63041", strict=True)
    )
    cli(f"record {FIGURE_3} {lead_times}")
    version = store.version()
    assert ecstore.horizons(version, only=["3"]) == {"1": 10, "2": 3, "3": 0, "4": 4}
    assert ecstore.horizons(version) == {"1": 11, "2": 3, "3": 0, "4": 5, "5": 1}
    demands = [Demand(part, int(n), due) for part, row in TABLE_5.items() for due, n in enumerate(row, 1)]
    plan = Plan(version, demands, time_phased=True)
    first = {order.part: order.quantity for order in plan.orders() if order.start == 1 and order.part != "5"}
    assert first == {"1": 2, "2": 2, "3": 12, "4": 3}
    Path("d.csv").write_text(
        "part,quantity,due\n" + "".join(f"{d.part},{d.quantity},{d.due}\n" for d in demands)
    )
    rows = cli.rows("requirements d.csv --time-phased --only 3 --check", "part", "start", "quantity")
    assert [row for row in rows if row[1] == "1"] == [("3", "1", "12")]


def test_a_part_below_its_reorder_point_is_ordered_though_nothing_wants_it(cli):
    cli(
        "record --set A B 1 --set X Y 2 --part X stock=1 --part X reorder_point=5 --part X reorder_quantity=10"
    )
    assert needs(cli, "--demand A=1 --method reorder") == {"A": "1", "B": "1", "X": "10", "Y": "20"}


def test_nine_make_a_batch_of_three_and_two_take_six(cli):
    cli("record --set CAKE EGG 9 --set CAKE TIN 1 --part CAKE batch=3")
    assert needs(cli, "--demand CAKE=2")["EGG"] == "6"
    assert needs(cli, "--demand CAKE=3")["TIN"] == "1"


def test_three_needs_of_20_make_one_minimum_order_of_100(cli):
    cli("record --set A X 20 --set B X 20 --set C X 20 --part X reorder_quantity=100")
    assert needs(cli, "--demand A=1 --demand B=1 --demand C=1 --method reorder")["X"] == "100"
    phased = (
        "requirements --demand A=1@1 --demand B=1@2 --demand C=1@3 --method reorder --time-phased --only X"
    )
    assert cli.rows(phased, "due", "quantity") == [("1", "100")]


def test_needs_of_200_and_50_against_a_stock_of_200_are_short_50(cli):
    cli("record --set A X 200 --set B X 50 --part X stock=200")
    assert needs(cli, "--demand A=1 --demand B=1 --shortages")["X"] == "50"


@pytest.mark.parametrize(("unit", "used"), [("box of 10", "each"), ("box", "box")])
def test_two_boxes_of_ten_at_5_a_box_cost_10(cli, store, unit, used):
    draft = ecstore.Draft().set_part("SCREW", {"unit": unit, "cost": 5})
    store.record(draft.set_line("KIT", "SCREW", 20 if used == "each" else 2, {"unit": used}), author="buyer")
    assert cli.rows("cost KIT", "cost") == [("10",)]
    assert needs(cli, "--demand KIT=1")["SCREW"] == "2"


TOTALS = """
    with recursive line as (select * from bom where parent != '' and first <= :day and (last = '' or last >= :day)),
    path(top, part, quantity, depth) as (
        select id, id, 1.0, 0 from product union all
        select top, component, path.quantity * line.quantity, depth + 1 from path join line on parent = part)
"""
NET = """
    insert into net
    select id, max(gross - stock, 0), max(stock - gross, 0) from (
        select id, (select total(quantity) from inventory where product = id) as stock,
            (select total(quantity) from demand where part = id) + (
                select total(bom.quantity * net.quantity) from bom join net on net.part = parent
                where component = id and first <= :day and (last = '' or last >= :day)) as gross
        from product where id in (select part from level where depth = :depth))
"""


def test_adventureworks_net_requirements_and_costs_equal_sql_over_the_source(cli, shared_data):
    folder, sql = shared_data / "adventureworks", sqlite3.connect(":memory:")
    for table, file, columns in (
        ("bom", "BillOfMaterials", {"parent": 1, "component": 2, "first": 3, "last": 4, "quantity": 7}),
        ("product", "Product", {"id": 0, "cost": 8}),
        ("price", "ProductCostHistory", {"product": 0, "first": 1, "last": 2, "cost": 3}),
        ("inventory", "ProductInventory", {"product": 0, "quantity": 4}),
    ):
        sql.execute(f"create table {table} ({', '.join(columns)})")
        with (folder / f"{file}.csv").open(newline="", encoding="utf-8") as text:
            rows = [
                [row[at].split(" ")[0] for at in columns.values()] for row in csv.reader(text, delimiter="\t")
            ]
        sql.executemany(f"insert into {table} values ({', '.join('?' * len(columns))})", rows)
    sql.executescript("create index down on bom (parent); create index up on bom (component)")
    for file, *options in (
        ("Product", "part=1,cost=9", "--effective", "2008-01-01"),
        ("BillOfMaterials", "parent=2,component=3,effective=4,end=5,unit=6,quantity=8"),
    ):
        cli("import", folder / f"{file}.csv", "--no-header", "--map", *options)
    prices = sql.execute(
        "select first, group_concat(' --part ' || product || ' cost=' || cost, '') from price group by 1"
    )
    for first, edits in prices.fetchall():
        cli(f"record --effective {first} {edits}")
    stock = f"--stock '{folder / 'ProductInventory.csv'}' --no-header --map part=1,quantity=5"
    sql.execute(
        "create table demand as select distinct parent as part, 700 as quantity from bom where parent >= '749'"
    )
    demands = " ".join(
        f"--demand {part}={quantity}" for part, quantity in sql.execute("select * from demand")
    )

    answers = []
    for day in ("2010-08-01", "2013-07-01"):
        given = {"day": day}
        costs = sql.execute(
            f"""{TOTALS} select top, total(quantity * coalesce(
                (select cost from price where product = part and first <= :day order by first desc limit 1), cost))
            from path join product on id = part group by top""",
            given,
        ).fetchall()
        printed = {
            part: float(cost) for part, cost in cli.rows(f"cost --as-of {day} --check", "part", "cost")
        }
        assert printed == pytest.approx(dict(costs))

        sql.executescript(
            "drop table if exists net; drop table if exists level; create table net (part, quantity, left)"
        )
        sql.execute(
            f"create table level as {TOTALS} select part, max(depth) as depth from path group by part", given
        )
        for (depth,) in sql.execute("select distinct depth from level order by 1").fetchall():
            sql.execute(NET, given | {"depth": depth})
        net = {part: rest for part, *rest in sql.execute("select * from net")}
        rows = cli.rows(f"requirements {demands} {stock} --method net --as-of {day} --check")
        found = {row["part"]: [float(row["quantity"]), float(row["stock_left"])] for row in rows}
        assert found == {part: rest for part, rest in net.items() if rest[0] or part in found}
        assert len(found) > 200
        answers.append((printed, found))
    assert answers[0][0] != answers[1][0] and answers[0][1] != answers[1][1]
