"""Tables of allowed combinations, against a list of every combination."""

import random
from itertools import product

import pytest
from bikes import DRIVES
from lamps import BY, FEB, JAN, JUN

import ecstore

VALUES = {
    "a": ["x", "y", "z"],
    "b": ["yes", "no"],
    "c": ["1", "2", "10", "2.5"],
    "d": ["p", "q"],
    "e": list("klmno"),
}


def random_table(draw):
    def cell(name):
        return draw.sample(VALUES[name], draw.choice([1, 1, 1, 2, len(VALUES[name])]))

    columns = draw.sample(list(VALUES), draw.randint(1, 4))
    return columns, [[cell(name) for name in columns] for _ in range(draw.randint(1, 8))]


def written(columns, rows):
    def cell(name, values):
        return "any" if len(values) == len(VALUES[name]) else "|".join(values)

    return "\n".join(",".join(row) for row in [columns, *(map(cell, columns, row) for row in rows)]) + "\n"


def allowed(tables):
    every = (dict(zip(VALUES, values, strict=True)) for values in product(*VALUES.values()))
    return [
        it
        for it in every
        if all(
            any(all(it[name] in cell for name, cell in zip(columns, row, strict=True)) for row in rows)
            for columns, rows in tables.values()
        )
    ]


@pytest.mark.parametrize("seed", range(20))
def test_tables_allow_what_matches_a_row_of_each(store, tmp_path, seed):
    draw, tables, file = random.Random(seed), {}, tmp_path / "rule.csv"
    head = " ".join(f"{name}({'|'.join(values)});" for name, values in VALUES.items())
    store.record(ecstore.Draft(effective=JAN).define("CAR", f"component CAR is {head} end component;"), **BY)
    for _ in range(6):
        columns, _ = table = random_table(draw)
        file.write_text(written(*table), encoding="utf-8")
        if allowed(after := tables | {frozenset(columns): table}):
            ecstore.import_files(store, [file], rule="CAR", effective=JAN, **BY)
            tables = after
        else:
            with pytest.raises(ecstore.EcstoreError, match="no valid product"):
                ecstore.import_files(store, [file], rule="CAR", effective=JAN, **BY)
    version, valid = store.version(as_of=JAN), allowed(tables)
    assert len(list(ecstore.variants(version, "CAR"))) == len(valid)
    configurator = ecstore.Configurator(version, "CAR")
    for size in (0, 1, 1, 2, 3, 5):
        choices = {name: draw.choice(VALUES[name]) for name in draw.sample(list(VALUES), size)}
        left = [it for it in valid if choices.items() <= it.items()]
        assert configurator.count(choices) == len(left)
        assert configurator.judge(choices) == ("invalid", "valid", "semi-valid")[min(len(left), 2)]
        if left:
            offered = {it[:2] for it in configurator.options(choices) if it.status != "excluded"}
            assert offered == {pair for it in left for pair in it.items()}
            assert configurator.complete(choices) in left


def test_a_table_with_the_same_columns_in_any_order_replaces_the_old_one_from_its_date(bikes, cli):
    bikes.load(DRIVES, "--rule BIKE", FEB)
    bikes.load("lights,size,drive\n*,S,belt\n", "--rule BIKE", JUN)
    counts = [cli(f"options BIKE --count --as-of {day}").stdout.split()[0] for day in (JAN, FEB, JUN)]
    assert counts == ["12", "9", "2"]
    assert "table" in cli.refused(
        f"generate BIKE --as-of {JUN} --set size=L --set drive=belt --set lights=no"
    )


def test_importing_the_sheet_again_keeps_the_tables(bikes, cli):
    bikes.load(DRIVES, "--rule BIKE", name="drives.csv")
    bikes.load(day=FEB)
    assert cli(f"options BIKE --count --as-of {FEB}").stdout.split()[0] == "9"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("size,colour\nS,red\n", ["row 1", "colour"]),
        ("size,drive\nS,belt\nL,shaft\n", ["row 3", "shaft"]),
        ("size,drive\nS,belt\nL,\n", ["row 3", "empty"]),
        ("size,size\nS,L\n", ["size"]),
        ("size,drive\n", ["no row"]),
        ("size,drive\nS,motor\n", ["no valid product"]),
    ],
)
def test_a_bad_table_is_refused_with_its_file_and_row(bikes, table, words):
    bikes.load(DRIVES, "--rule BIKE", name="drives.csv")
    message = bikes.refused(table, "--rule BIKE")
    assert [it for it in ("bad.csv", *words) if it not in message] == [], message
