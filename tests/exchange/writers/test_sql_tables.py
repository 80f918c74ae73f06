"""The history as plain tables. One query for a day must give what that day's version holds."""

import random
import sqlite3
from contextlib import closing, suppress
from datetime import date, timedelta
from fractions import Fraction

import pytest
from lamps import BY, FEB, JAN, MAR

import ecstore
from ecstore import Draft

ON_DAY = "effective <= :day AND (until IS NULL OR until >= :day)"
DAYS = [str(date(2031, 1, 1) + timedelta(number)) for number in range(9)]


def ask(file, statement, **values):
    with closing(sqlite3.connect(file)) as database:
        return database.execute(statement, values).fetchall()


def write_at_random(store, rng):
    day, branch = rng.choice(DAYS[:-1]), rng.choice([it.name for it in store.branches()])
    limits = rng.choice(
        [{}, {}, {}, {"until": rng.choice([it for it in DAYS if it >= day])}, {"serials": "1..5"}]
    )
    draft, (parent, part) = Draft(effective=day, **limits), sorted(rng.sample("ABCDEF", 2))
    line = rng.choice([None, {"scrap": "5%"}, {"unit": "m"}, {"finish": "matt"}, {"fitted": "no"}])
    data = rng.choice([{"unit": "mm"}, {"batch": 3}, {"cost": rng.randint(1, 9)}, {"maker": "Acme"}])
    rng.choice(
        [
            *[lambda: draft.set_line(parent, part, rng.choice([1, 2, "0.1", "AR"]), line)] * 6,
            lambda: draft.set_line(parent, part, 7, position="10"),
            lambda: draft.set_line(parent, part, 0),
            *[lambda: draft.set_part(part, data)] * 2,
            lambda: draft.replace(parent, part),
            lambda: draft.rename(part, f"{part}{rng.randrange(99)}"),
            lambda: draft.unify(part, parent),
        ]
    )()
    ids = [it.id for it in store.log(branch=branch)] or [""]
    rng.choice(
        [
            *[lambda: store.record(draft, branch=branch, **BY)] * 12,
            lambda: store.withdraw(rng.choice(ids), **BY),
            lambda: store.reschedule(rng.choice(ids), day, **BY),
            lambda: store.create_branch("study", as_of=rng.choice([None, day]), **BY),
        ]
    )()


@pytest.mark.parametrize("seed", range(12))
def test_a_days_rows_are_that_days_version(store, tmp_path, seed):
    rng, file, seen = random.Random(seed), tmp_path / "history.sqlite", 0
    for _ in range(45):
        with suppress(ecstore.EcstoreError):
            write_at_random(store, rng)
    for where in ({"branch": it.name, "serial": serial} for it in store.branches() for serial in (None, "3")):
        ecstore.export(store.version(**where), file)
        assert [it for (it,) in ask(file, "SELECT change FROM changes ORDER BY position")] == [
            it.id for it in store.log(branch=where["branch"])
        ]
        for day in DAYS:
            version = store.version(as_of=day, **where)
            own = "(SELECT value FROM line_fields f WHERE f.id = lines.id AND field = 'finish')"
            rows = ask(
                file,
                f"SELECT parent, part, position, exact_quantity, unit, {own} FROM lines WHERE {ON_DAY}",
                day=day,
            )
            assert sorted(rows, key=str) == sorted(
                (
                    (
                        *line[:2],
                        line.position or None,
                        line.quantity and str(line.quantity),
                        *map(line.fields.get, ("unit", "finish")),
                    )
                    for line in version.lines()
                ),
                key=str,
            )
            sums = ask(
                file,
                f"SELECT part, parent, total(per_parent) FROM lines WHERE {ON_DAY} GROUP BY 1, 2",
                day=day,
            )
            matrix = {it[:2]: float(Fraction(str(it[2]))) for it in version.matrix()}
            assert {it[:2]: it[2] for it in sums} == pytest.approx(matrix)
            costs = dict(ask(file, f"SELECT part, cost FROM parts WHERE {ON_DAY}", day=day))
            assert {it: costs[it] for it in version.parts()} == {
                it: one.get("cost") for it, one in version.parts().items()
            }
            seen += len(rows)
    assert seen


def test_a_deviation_cuts_a_line_in_three_and_numbers_stay_text(lamp, cli, tmp_path):
    lamp.set(FEB, "LAMP CORD 3", until="2031-02-10", id="DEV")
    lamp.set(MAR, "CORD 007 1, OTHER 1e3 1", id="LATER")
    lamp.set(MAR, "LAMP SHADE 9", serials="4..5", id="UNITS")
    assert "give --serial to take in UNITS (4..5)" in cli("export LAMP --output lamp.sqlite").stderr
    assert ask(tmp_path / "lamp.sqlite", "SELECT part, quantity, effective, until, change FROM lines") == [
        ("007", 1, MAR, None, "LATER"),
        ("CORD", 1, JAN, "2031-01-31", "FIRST"),
        ("CORD", 3, FEB, "2031-02-10", "DEV"),
        ("CORD", 1, "2031-02-11", None, "FIRST"),
        ("SHADE", 2, JAN, None, "FIRST"),
    ]
    assert ask(tmp_path / "lamp.sqlite", "SELECT effective FROM parts WHERE part = '007'") == [(MAR,)]


def test_it_never_takes_the_place_of_a_store_or_of_a_database_in_use(lamp, cli, tmp_path):
    ecstore.create(tmp_path / "other.sqlite").close()
    assert "is a store" in cli.refused("export --output other.sqlite")
    (tmp_path / "open.sqlite-wal").write_bytes(b"pages")
    assert "close the program" in cli.refused("export --output open.sqlite")
    assert "holds all dates" in cli.run("export --output a.sqlite --as-of 2031-01-01").stderr
