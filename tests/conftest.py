import csv
import io
import os
import shlex
from pathlib import Path

import pytest
from bikes import Bikes
from click.testing import CliRunner
from lamps import Lamp
from postgres_server import Server, program

import ecstore
from ecstore.cli import cli as command_line

ROOT = Path(__file__).parent.parent


def need(name):
    """A program that the tests start. `.ci/run` installs them all."""
    if not program(name):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


@pytest.fixture
def store(tmp_path):
    with ecstore.create(tmp_path / "ecstore.db") as made:
        yield made


@pytest.fixture
def lamp(store, tmp_path):
    """Whatever a test does to its history, the store must verify afterwards."""
    yield Lamp(store, tmp_path)
    store.verify()


@pytest.fixture
def sweeping(monkeypatch):
    """Even a tiny store gets pivots, and sweeps their arrays for every total."""
    monkeypatch.setattr("ecstore.pivots.SPACING", 2)
    monkeypatch.setattr("ecstore.history.log.index.TAIL_EVENTS", 1)
    for name in ("LEAST_SWEPT", "SWEEP_PARTS", "NUMPY_PARTS"):
        monkeypatch.setattr(f"ecstore.projections.totals.matrix.{name}", 0)


@pytest.fixture(scope="session")
def running_server():
    need("initdb")
    with Server() as server:
        yield server


@pytest.fixture
def postgres(running_server):
    """The session's own PostgreSQL server. A test may crash it, and need not start it again."""
    running_server.start()
    return running_server


@pytest.fixture
def pooler(postgres):
    """A transaction pooler in front of it."""
    need("pgbouncer")
    with postgres.pooler() as made:
        yield made


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """A place with no store yet, on each database in turn."""
    if request.param == "sqlite":
        return str(tmp_path / "store.db")
    return request.getfixturevalue("postgres").location()


class CommandLine:
    """Runs `ecstore` in the test's folder. Arguments are one shell-quoted string, or several plain ones."""

    def run(self, *arguments):
        words = shlex.split(arguments[0]) if len(arguments) == 1 else [str(word) for word in arguments]
        return CliRunner().invoke(command_line, words, catch_exceptions=False, prog_name="ecstore")

    def __call__(self, *arguments):
        result = self.run(*arguments)
        assert result.exit_code == 0, result.output
        return result

    def refused(self, *arguments):
        """The message of a command that must exit 1 and print no result."""
        result = self.run(*arguments)
        assert (result.exit_code, result.stdout) == (1, ""), result.output
        return result.stderr

    def rows(self, command, *columns):
        """A command's CSV as dicts, or as tuples of the columns named."""
        rows = list(csv.DictReader(io.StringIO(self(f"{command} --format csv").stdout)))
        return [tuple(row[column] for column in columns) for row in rows] if columns else rows


@pytest.fixture
def cli(store, tmp_path, monkeypatch):
    """The command line, with the `store` fixture as its default store."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECSTORE_STORE", raising=False)
    return CommandLine()


@pytest.fixture
def bikes(cli, store):
    """The family is on record from January. Whatever a test does to it, the store must verify afterwards."""
    made = Bikes(cli)
    made.load()
    yield made
    store.verify()


@pytest.fixture(scope="session")
def shared_data():
    """Public data that is kept beside the project, not in it."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


@pytest.fixture
def from_histories(monkeypatch):
    """Even on a tiny store, a writer reads levels and traces from the histories, as it would on a large one."""
    monkeypatch.setattr("ecstore.history.versions.moving_state.LEAST_SPENT", -(10**9))
    monkeypatch.setattr("ecstore.history.versions.bodies.BYTES_FOR_EACH", 1)


@pytest.fixture(scope="module")
def browser():
    from workbench import chromium

    with chromium() as launched:
        yield launched


@pytest.fixture
def workbench(browser, cli, store, tmp_path):
    """The desk lamp, a change to it and its family, with a user for each role."""
    from workbench import EXAMPLES, opened

    files = [EXAMPLES / name for name in ("lamp-parts.csv", "lamp-bom.csv")]
    cli("import", *files, "--id", "LAMP-1", "--effective", "2025-01-06")
    cli(
        "record --id ECO-1 --effective 2025-03-01 --remove JOINT SPRING-40 --set JOINT SPRING-60 1 "
        "--author design --reason 'Arm sags'"
    )
    cli("import", EXAMPLES / "desk-lamp.gbom", "--id", "FAMILY-1", "--effective", "2025-05-01")
    (tmp_path / "public.key").write_text(cli("key create signing.key --name plant.example").stdout)
    with opened(browser, store, tmp_path / "ecstore.db", signing_key=tmp_path / "signing.key") as bench:
        yield bench


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would start with the files that have most tests


def pytest_collection_modifyitems(items):
    """The browser's few tests take longest, so they go first, and no process is left with them at the end."""
    items.sort(key=lambda it: it.path.parent.name != "web")
