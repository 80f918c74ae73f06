"""Microsoft's AdventureWorks BOMs, against published answers and a direct filter of the source."""

import csv
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

import pytest

COLUMNS = "parent=2,component=3,effective=4,end=5,unit=6,quantity=8"


@pytest.fixture
def source(cli, shared_data):
    """The source file, once it is imported."""
    path = shared_data / "adventureworks" / "BillOfMaterials.csv"
    result = cli("import", path, "--no-header", "--map", COLUMNS)
    assert "rows 1, 2, 3, 4, 5 and 98 more: a row without a parent" in result.stderr
    return path


def test_product_749_has_the_published_boms(cli, source):
    assert sorted(cli.rows("bom 749 --as-of 2010-05-26", "parent", "part", "quantity")) == [
        ("401", "524", "1"),
        ("749", "820", "1"),
        ("749", "828", "1"),
        ("749", "948", "1"),
        ("820", "401", "1"),
        ("820", "506", "2"),
        ("828", "491", "36"),
        ("828", "527", "36"),
    ]
    assert len(cli.rows("bom 749 --as-of 2011-01-01")) == 89
    totals = [Decimal(row["quantity"]) for row in cli.rows("bom 749 --total --as-of 2011-01-01")]
    assert (len(totals), sum(totals)) == (74, 464)


def test_every_bom_on_every_date_is_a_direct_filter_of_the_source(store, source):
    with source.open(newline="") as file:
        rows = [
            (parent, part, Decimal(quantity), unit.strip(), start[:10], end[:10])
            for _, parent, part, start, end, unit, _, quantity, _ in csv.reader(file, delimiter="\t")
            if parent
        ]
    assert len(rows) == 2576
    dates = {date.fromisoformat(day) for row in rows for day in row[4:] if day}
    for day in sorted({day + timedelta(shift) for day in dates for shift in (-1, 0, 1)}):
        expected, found = defaultdict(list), defaultdict(list)
        for parent, part, quantity, unit, start, end in rows:
            if start <= str(day) <= (end or "9999"):
                expected[parent].append((part, quantity, unit))
        version = store.version(as_of=day)
        for line in version.lines():
            found[line.parent].append((line.component, line.quantity, line.fields["unit"]))
        assert found.keys() == expected.keys(), day
        for parent, lines in expected.items():
            assert sorted(found[parent]) == sorted(lines), (day, parent)
            assert len(version.bom(parent)) == len(lines), (day, parent)


def test_importing_it_again_records_nothing(cli, source):
    assert "nothing is recorded" in cli("import", source, "--no-header", "--map", COLUMNS).stdout
