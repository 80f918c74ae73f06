"""What the rows of one run share: the plant in ecstore, in each peer, and in the last release."""

import subprocess
import sys
from functools import cached_property
from pathlib import Path

import peers
from timing import Run, run
from workspace import Workspace

HERE = Path(__file__).resolve().parent
RELEASE = "40c00ff"


class Sides:
    def __init__(self, work: Workspace, samples: int, seconds: int) -> None:
        self.work, self.samples, self.seconds = work, work.samples(samples), seconds
        self._table = work.folder / "sqlite.db"

    def load(self) -> Run:
        """Fill SQLite's table afresh."""
        path = self.work.scratch("loading.db")
        done = run(sys.executable, HERE / "sqlite_peer.py", path, "load", *self.work.files)
        path.replace(self._table)
        return done

    @cached_property
    def table(self) -> Path:
        if not self._table.exists():
            self.load()
        return self._table

    @cached_property
    def sqlite(self) -> peers.SQLite:
        return peers.SQLite(self.table)

    @cached_property
    def duckdb(self) -> peers.DuckDB:
        return peers.DuckDB(self.sqlite)

    @cached_property
    def commonest(self) -> list[str]:
        query = "SELECT component FROM line GROUP BY component ORDER BY count(*) DESC, component LIMIT 3"
        return [part for (part,) in self.sqlite.database.execute(query)]

    @cached_property
    def release(self) -> Path:
        """The folder in which `python -m ecstore` is the release. It is taken from this clone's history."""
        folder = self.work.folder.parent / RELEASE
        if not folder.exists():
            archive = subprocess.check_output(["git", "archive", RELEASE, "ecstore"], cwd=HERE.parent)
            folder.mkdir()
            subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        return folder

    @cached_property
    def released_store(self) -> Path:
        """The plant, as the release imports it."""
        path = self.work.folder / "released.db"
        if not path.exists():
            self.work.import_into(new := self.work.scratch("importing.db"), self.work.files[1], self.release)
            new.replace(path)
        return path
