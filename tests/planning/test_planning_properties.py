"""Planning on random factories, against (I − N)⁻¹ in fractions and a simulation of stock."""

import random
from collections import Counter
from datetime import timedelta
from fractions import Fraction

import pytest
from naive_planning import MONDAY, Factory, exact

import ecstore
from ecstore import Calendar, Demand, Plan, Supply

STANDARD = ("main", None)
HOLIDAYS = [MONDAY + timedelta(days) for days in (-4, 2, 7, 12)]
seeds = pytest.mark.parametrize("seed", range(15))


@pytest.fixture(autouse=True)
def odd_seeds_sweep(request, seed):
    if seed % 2:
        request.getfixturevalue("sweeping")


def nonzero(figures):
    return {key: exact(figure) for key, figure in dict(figures).items() if figure}


def orders_of(plan, only=()):
    found = Counter()
    for order in plan.orders(only):
        found[order.part, order.start, order.due] += exact(order.quantity)
    return dict(found)


def by_part(orders):
    totals = Counter()
    for (part, *_), quantity in orders.items():
        totals[part] += quantity
    return dict(totals)


def some(factory, count, due):
    draw = factory.draw
    return [(draw.choice(factory.parts[:5]), draw.randint(1, 20), due()) for _ in range(count)]


def days_back(day, days):
    return day - timedelta(days)


def workdays_back(day, days):
    while days:
        day -= timedelta(1)
        days -= day.weekday() < 5 and day not in HOLIDAYS
    return day


@seeds
def test_every_total_is_a_row_or_column_of_the_inverse(store, seed):
    factory = Factory(random.Random(seed), phantoms=False).record(store)
    version, total, parts = store.version(), factory.total_matrix(), factory.parts
    vector = {part: factory.draw.randint(1, 9) for part in factory.draw.sample(parts, 3)}
    down = nonzero({i: sum(total[i][j] * count for j, count in vector.items()) for i in parts})
    assert nonzero(version.explode(vector)) == down
    assert nonzero((row.part, row.quantity) for row in Plan(version, vector).requirements()) == down
    up = {j: sum(total[i][j] * count for i, count in vector.items()) for j in parts}
    assert nonzero(version.implode(vector)) == nonzero(up)
    for part in parts:
        column = nonzero({i: total[i][part] for i in parts if i != part})
        row = nonzero({j: total[part][j] for j in parts if j != part})
        assert nonzero(version.total_bom(part)) == column
        assert nonzero(version.total_where_used(part)) == row
        assert set(ecstore.boolean_reference(version, [part])) == set(column)
        assert set(ecstore.boolean_reference(version, [part], upward=True)) == set(row)


@seeds
def test_every_report_agrees_with_the_inverse_and_so_with_every_other(cli, store, seed):
    factory = Factory(random.Random(seed)).record(store)
    total, top, bottom = factory.total_matrix(), factory.parts[0], factory.parts[-1]

    def summed(command, name, figure):
        sums = Counter()
        for part, text in cli.rows(command, name, figure):
            sums[part] += float(text)
        return pytest.approx({part: figure for part, figure in sums.items() if figure}, rel=1e-5, abs=1e-5)

    column = {i: float(total[i][top]) for i in total if i != top and total[i][top]}
    assert column == summed(f"bom {top}", "part", "total")
    assert column == summed(f"bom {top} --total", "part", "quantity")
    real = {part: figure for part, figure in (column | {top: 1}).items() if not factory.data[part]["phantom"]}
    assert real == summed(f"requirements --demand {top}=1", "part", "quantity")
    assert real == summed(f"requirements --demand {top}=1@9 --time-phased --check", "part", "quantity")
    row = {j: float(figure) for j, figure in total[bottom].items() if j != bottom and figure}
    assert row == summed(f"where-used {bottom}", "parent", "total")
    assert row == summed(f"where-used {bottom} --total", "part", "quantity")
    for field in ("labor", "cost"):
        rolled = {j: sum(Fraction(factory.data[i][field]) * total[i][j] for i in total) for j in total}
        assert {j: float(v) for j, v in rolled.items() if v} == summed("cost --check", "part", field)
    assert sum(exact(share.cost) for share in ecstore.cost_breakdown(store.version(), top)) == rolled[top]


@seeds
@pytest.mark.parametrize("method", ["simple", "net", "reorder"])
def test_a_plan_is_what_watching_the_shelves_gives(store, seed, method):
    factory = Factory(random.Random(seed)).record(store)
    draw, version = factory.draw, store.version()
    demands = some(factory, 5, lambda: draw.randint(1, 12))
    receipts = [] if method == "simple" else some(factory, 3, lambda: draw.randint(1, 12))
    given = {"method": method, "receipts": [Supply(*row) for row in receipts]}

    plan = Plan(version, [Demand(*row) for row in demands], time_phased=True, **given)
    expected, _ = factory.simulate([(*row, STANDARD) for row in demands], receipts, method, back=int.__sub__)
    assert orders_of(plan) == expected
    assert all(order.late == (order.start < 1) for order in plan.orders())
    assert nonzero((row.part, row.quantity) for row in plan.requirements()) == by_part(expected)
    for part in factory.parts:
        assert orders_of(plan, [part]) == {key: value for key, value in expected.items() if key[0] == part}
    plan.check()

    plan = Plan(version, [Demand(*row) for row in demands], **given)
    at_once = [(part, quantity, 1, STANDARD) for part, quantity, _ in demands]
    expected, closing = factory.simulate(at_once, [(*row[:2], 1) for row in receipts], method)
    ordered = by_part(expected)
    assert nonzero((row.part, row.quantity) for row in plan.requirements()) == ordered
    for row in plan.requirements() if method != "simple" else ():
        assert exact(row.stock_left) == max(closing[row.part] - ordered.get(row.part, 0), 0)
    plan.check()


@seeds
@pytest.mark.parametrize("method", ["net", "reorder"])
def test_scheduled_and_temporary_changes_phase_in_by_start_date(store, seed, method):
    factory = Factory(random.Random(seed)).record(store)
    draw = factory.draw
    for _ in range(8):
        first = MONDAY + timedelta(draw.randint(-8, 15))
        factory.change(store, first, draw.choice([None, first + timedelta(draw.randrange(6))]))
    demands = some(factory, 8, lambda: MONDAY + timedelta(draw.randrange(20)))
    rows = [(*row, STANDARD) for row in demands]
    for calendar, back in ((None, days_back), (Calendar(holidays=HOLIDAYS), workdays_back)):
        for phase_in, bom_day in ((True, lambda start: start), (False, lambda start: MONDAY)):
            how = {"method": method, "phase_in": phase_in, "calendar": calendar, "today": MONDAY}
            plan = Plan(
                store.version(as_of=MONDAY), [Demand(*row) for row in demands], time_phased=True, **how
            )
            expected, _ = factory.simulate(rows, (), method, back=back, bom_day=bom_day)
            assert orders_of(plan) == expected
            last = factory.parts[-1]
            assert orders_of(plan, [last]) == {
                key: value for key, value in expected.items() if key[0] == last
            }
            assert all(order.late == (order.start < MONDAY) for order in plan.orders())
            plan.check()


@seeds
def test_branches_and_serials_keep_their_own_boms_and_share_one_stock(store, seed):
    factory = Factory(random.Random(seed)).record(store)
    draw = factory.draw
    for serial in (None, "7", "7"):
        factory.change(store, MONDAY + timedelta(draw.randint(-8, 5)), serial=serial)
    store.create_branch("order", author="sales")
    for _ in range(4):
        factory.change(store, MONDAY + timedelta(draw.randint(-8, 5)), branch="order")
    variants = [STANDARD, ("order", None), ("main", "7"), ("order", "7")]
    versions = {key: store.version(as_of=MONDAY, branch=key[0], serial=key[1]) for key in variants}
    rows = some(factory, 8, lambda: MONDAY + timedelta(draw.randrange(9)))
    rows = [(*row, variants[at // 2]) for at, row in enumerate(rows)]
    demands = [Demand(*row[:3], versions[row[3]]) for row in rows]

    plan = Plan(versions[STANDARD], demands, method="net", time_phased=True, phase_in=True)
    assert orders_of(plan) == factory.simulate(rows, back=days_back, bom_day=lambda start: start)[0]
    plan.check()
    plan = Plan(versions[STANDARD], demands, method="net")
    expected, _ = factory.simulate([(part, quantity, 1, variant) for part, quantity, _, variant in rows])
    assert nonzero((row.part, row.quantity) for row in plan.requirements()) == by_part(expected)


@seeds
def test_pegs_add_up_to_the_gross_requirement(store, seed):
    factory = Factory(random.Random(seed)).record(store)
    total, rows = factory.total_matrix(), some(factory, 4, lambda: factory.draw.randint(1, 6))
    demands = [Demand(*row, source=f"row {at}") for at, row in enumerate(rows)]
    for method in ("simple", "net", "reorder"):
        plan = Plan(store.version(), demands, method=method, time_phased=seed % 2 == 0)
        for row in plan.requirements():
            pegs = plan.pegging(row.part)
            assert sum(exact(peg.quantity) for peg in pegs) == exact(row.gross)
            for demand in demands if method == "simple" else ():
                share = sum(exact(peg.quantity) for peg in pegs if peg.demand == demand)
                assert share == total[row.part][demand.part] * demand.quantity


@seeds
def test_buildable_is_the_last_quantity_that_needs_no_purchase(store, seed):
    factory = Factory(random.Random(seed))
    top = factory.edits[0].parent
    for part, data in factory.data.items():
        data["stock"] = factory.draw.randint(0, 15) if factory.column(part) else factory.draw.randint(0, 60)
    factory.record(store)
    found = ecstore.buildable(store.version(), top)
    factory.data[top]["stock"] = 0

    def bought(count):
        orders, _ = factory.simulate([(top, count, 1, STANDARD)])
        return {part for part, *_ in orders if not factory.column(part)}

    assert not any(bought(count) for count in range(found.quantity + 1))
    assert bought(found.quantity + 1) == {row.part for row in found.limits} != set()
