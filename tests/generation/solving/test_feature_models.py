"""The published figures of industrial feature models. benchmarks/feature_models.py has the slow ones."""

from collections import Counter

import pytest

import ecstore

FINANCIAL = {
    "2017-05-22": (557, 29, 0, 430),
    "2017-09-28": (704, 18, 0, None),
    "2018-03-26": (771, 25, 3, None),
    "2018-05-09": (771, 22, 0, 97451212554676),
}


def figures(configurator):
    statuses = Counter(it.status for it in configurator.options({}) if it.value == "yes")
    assert "unknown" not in statuses
    return statuses.total(), statuses["implied"], statuses["excluded"]


def test_each_date_of_one_store_gives_that_files_figures(store, shared_data):
    for day in FINANCIAL:
        path = shared_data / "feature-models" / f"FinancialServices01_{day}.uvl"
        ecstore.import_files(store, [path], author="engineer", parent="FS", effective=day)
    assert len(store.log()) == 4
    for day, (*expected, count) in FINANCIAL.items():
        configurator = ecstore.Configurator(store.version(as_of=day), "FS")
        assert figures(configurator) == tuple(expected)
        assert count is None or configurator.count({}) == count


@pytest.mark.parametrize(
    ("name", "expected", "count"),
    [
        ("pc-richmond", (364, 9, 0), 554424990964054425600),
        ("automotive01", (2513, 100, 195), None),
    ],
)
def test_core_and_dead_features(store, shared_data, name, expected, count):
    ecstore.import_files(store, [shared_data / "feature-models" / f"{name}.uvl"], author="engineer")
    configurator = ecstore.Configurator(store.version(), name)
    assert figures(configurator) == expected
    assert count is None or configurator.count({}) == count
