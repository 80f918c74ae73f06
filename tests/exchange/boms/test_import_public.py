"""Public exports, against the counts published with them and a direct reading of the files."""

import csv
from collections import Counter
from decimal import Decimal

import pytest

import ecstore

EXPORTS = {
    "syteline.xlsx": (171, "303.26"),
    "django-bom.csv": (34, "45.7"),
    "planktoscope.xlsx": (66, "200"),  # 190, and one row of 10cm
    "tlaser.ods": (40, "151"),
    "kibom.csv": (62, "141"),
    "eagle.csv": (22, "98"),
    "easyeda.csv": (22, "33"),
    "fusion-electronics.csv": (12, "42"),
}


@pytest.mark.parametrize("file", EXPORTS)
def test_an_export_has_its_published_rows_and_sum(store, shared_data, file):
    paths = [shared_data / "exports" / file]
    ecstore.import_files(store, paths, author="planning", parent="TOP")
    version = store.version()
    (root,) = (part for part, level in version.levels().items() if level == 1)
    quantities = [row.line.quantity for row in version.bom_tree(root)]
    assert (len(quantities), sum(quantities)) == (EXPORTS[file][0], Decimal(EXPORTS[file][1]))
    assert ecstore.import_files(store, paths, author="planning", parent="TOP").receipt.empty


@pytest.mark.parametrize(
    ("series", "named_by"), [("lumenpnp", ["Part Name"]), ("system76-launch", ["Value", "Footprint"])]
)
def test_the_bom_of_each_date_is_that_dates_last_revision(store, shared_data, series, named_by):
    last = {}
    for path in sorted((shared_data / "revisions" / series).iterdir()):
        day = path.stem.partition("_")[2]
        ecstore.import_files(store, [path], author="planning", parent="TOP", effective=day)
        last[day] = path
    for day, path in last.items():
        with path.open(encoding="utf-8", newline="") as file:
            rows = [row for row in csv.DictReader(file, skipinitialspace=True) if row[named_by[0]]]
        expected = Counter(
            (
                " ".join(" ".join(row[column] for column in named_by).split()),
                Decimal(row["Quantity"]) if row["Quantity"].strip("- ") else None,
            )
            for row in rows
        )
        assert (
            Counter((line.component, line.quantity) for line in store.version(as_of=day).bom("TOP"))
            == expected
        )
