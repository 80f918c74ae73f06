"""The benchmarks still run, on a tiny plant. Their times mean nothing here, but their answers must agree."""

import subprocess
import sys
from importlib.util import find_spec

import pytest
from conftest import ROOT


@pytest.mark.skipif(not all(map(find_spec, ("doltlite", "duckdb", "scipy"))), reason="needs the bench extra")
def test_every_peer_gives_the_same_answers(tmp_path):
    size = ["--parts", "300", "--changes", "100", "--samples", "1", "--work", tmp_path]
    rows = [
        "import",
        "one-level",
        "bom",
        "where-used",
        "cost",
        "commit",
        "review",
        "process",
        "export",
        "orders",
    ]
    done = subprocess.run(
        [sys.executable, ROOT / "benchmarks" / "compare.py", *rows, *size], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert all(peer in done.stdout for peer in ("SQLite", "DuckDB", "DoltLite", "SciPy", "All answers agree"))
