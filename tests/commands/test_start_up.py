"""A query pays for what it uses: the modules that it imports, and the pages that it reads."""

import subprocess
import sys

import pytest

import ecstore
from ecstore.storage import pages

UNUSED = {
    *("eventsourcing", "psycopg", "lark", "pysat", "rapidfuzz", "sortedcontainers", "numpy"),
    *("python_calamine", "xlsxwriter", "charset_normalizer", "json"),
    *("ecstore.generation", "ecstore.exchange.importing", "ecstore.history.writer"),
}
PROGRAM = """
import sys
from ecstore.cli import main
try:
    main()
finally:
    print(*sys.modules, file=sys.stderr)
"""


@pytest.mark.parametrize("query", ["bom A --total", "bom A", "where-used B --total", "cost A", "log A"])
def test_a_plain_query_loads_nothing_heavy(cli, tmp_path, query):
    cli("record --set A B 2")
    words = [*query.split(), "--format", "csv", "--store", tmp_path / "ecstore.db"]
    done = subprocess.run([sys.executable, "-c", PROGRAM, *words], capture_output=True, text=True, check=True)
    loaded = set(done.stderr.split())
    assert "ecstore.store" in loaded
    assert not UNUSED & loaded


def test_a_small_assembly_reads_a_few_pages_of_a_large_catalogue(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "PAGE_BYTES", 256)
    draft = ecstore.Draft(effective="2025-01-01")
    for number in range(1_000):
        draft.set_line(f"A{number:03}", f"B{number:03}", 2).set_line(f"B{number:03}", f"C{number:03}", 3)
    with ecstore.create(tmp_path / "store.db") as store:
        store.record(draft, author="engineering")
    with ecstore.open(tmp_path / "store.db") as store:
        read, derived = [], store._database.derived
        monkeypatch.setattr(store._database, "derived", lambda key: read.append(key) or derived(key))
        assert store.version().total_bom("A500") == {"B500": 2, "C500": 6}
        assert len(store._database.derived_keys("index-page/")) > 200
        assert 1 <= sum("page/" in key for key in read) <= 8
