"""The wheel holds all that an installed ecstore needs."""

import os
import subprocess
import sys
import zipfile
from importlib.metadata import distributions
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    (wheel,) = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    folder = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    return folder


def test_the_wheel_holds_the_type_marker_and_the_examples(unpacked):
    def examples(root):
        return {path.name for path in (root / "ecstore" / "examples").iterdir()}

    assert (unpacked / "ecstore" / "py.typed").is_file()
    assert examples(unpacked) == examples(ROOT)


def test_the_wheel_installs_one_package(unpacked):
    assert [path.name for path in unpacked.iterdir() if path.suffix != ".dist-info"] == ["ecstore"]


def test_demo_runs_from_the_wheel_outside_the_checkout(unpacked, tmp_path):
    (distribution,) = distributions(path=[str(unpacked)])
    script = distribution.entry_points["ecstore"]
    program = f"import {script.module} as entry; print(entry.__file__); entry.{script.attr}()"
    result = subprocess.run(
        [sys.executable, "-c", program, "demo"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(unpacked), "TMPDIR": str(tmp_path)},
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == 0, result.stderr
    assert Path(result.stdout.splitlines()[0]).is_relative_to(unpacked)
    assert "Recorded ECO-1" in result.stdout
