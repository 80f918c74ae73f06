"""A folder that holds one size of the plant, as CSV files and as a store. What is already there is used again."""

import csv
import random
import shutil
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import plant
from timing import ECSTORE, Run, run

import ecstore
from ecstore.exchange.tables import limits


class Workspace:
    def __init__(self, folder: Path, parts: int, changes: int) -> None:
        self.folder = folder.resolve() / f"{parts}-{changes}"
        self.parts, self.changes = parts, changes
        self.tiers = plant.Plant(parts).tiers
        self.files = [self.folder / "parts.csv", self.folder / "changes.csv"]
        if not self.files[1].exists():
            plant.write(self.folder / "new", parts, changes)
            for file in self.files:
                (self.folder / "new" / file.name).replace(file)
            (self.folder / "new").rmdir()

    @cached_property
    def store(self) -> Path:
        if not (self.folder / "plant.db").exists():
            _ = self.imported
        return self.folder / "plant.db"

    @cached_property
    def imported(self) -> Run:
        """Import afresh. The store takes its name only when it is whole."""
        path = self.scratch("importing.db")
        done = self.import_into(path, self.files[1])
        path.replace(self.scratch("plant.db"))
        return done

    def import_into(self, location: Path | str, changes: Path, checkout: Path | None = None) -> Run:
        run(*ECSTORE, "init", "--store", location, cwd=checkout)
        options = ["--effective", plant.FIRST_DAY, "--author", "engineering", "--store", location]
        return run(*ECSTORE, "import", self.files[0], *_pieces(changes), *options, cwd=checkout)

    @cached_property
    def first_load(self) -> Path:
        """A store of the plant before any change."""
        path = self.folder / "first.db"
        if not path.exists():
            (first,) = plant.read_changes(self.files[1], 0)
            with (source := self.folder / "first.csv").open("w", newline="") as file:
                csv.writer(file).writerow(("change", "effective", "parent", "component", "quantity"))
                csv.writer(file).writerows((first.id, first.effective, *edit) for edit in first.edits)
            self.import_into(new := self.scratch("importing.db"), source)
            new.replace(path)
        return path

    def scratch(self, name: str, copy: Path | None = None) -> Path:
        """A free name for a database, or a copy of one under that name."""
        for suffix in ("", "-wal", "-shm"):
            (self.folder / f"{name}{suffix}").unlink(missing_ok=True)
        return Path(shutil.copy(copy, self.folder / name)) if copy else self.folder / name

    def samples(self, count: int, tier: int = 0, seed: int = 1) -> list[tuple[str, date]]:
        """Random parts of one tier, each with a random date. Tier 0 holds the final products."""
        return _drawn(self.tiers[tier], count, seed)

    def anywhere(self, count: int, *, made: bool, seed: int = 1) -> list[tuple[str, date]]:
        """The same, of all assemblies, or else of all parts below the final products."""
        final, bought = self.tiers[0], self.tiers[-1]
        return _drawn(range(bought.start) if made else range(final.stop, bought.stop), count, seed)


def _drawn(parts: range, count: int, seed: int) -> list[tuple[str, date]]:
    draw = random.Random(seed)
    return [
        (plant.number(draw.choice(parts)), plant.FIRST_DAY + timedelta(draw.randint(0, plant.DAYS)))
        for _ in range(count)
    ]


def _pieces(path: Path) -> list[Path]:
    """A file with more rows than an import takes is split, and one command reads all the pieces."""
    with path.open("rb") as file:
        header, *rows = file
    size = limits.ROWS - 1
    if len(rows) <= size:
        return [path]
    pieces = {start: path.with_stem(f"{path.stem}-{start}") for start in range(0, len(rows), size)}
    for start, piece in pieces.items():
        piece.write_bytes(header + b"".join(rows[start : start + size]))
    return list(pieces.values())


def draft_of(change: plant.Change) -> ecstore.Draft:
    draft = ecstore.Draft(id=change.id, effective=change.effective)
    for edit in change.edits:
        draft.set_line(*edit)
    return draft


def first_bom(location: Path | str, part: str, day: date, known: int | str | None) -> list[ecstore.Line]:
    """A version reads as it goes, so opening one is timed up to its first answer."""
    with ecstore.open(location) as store:
        return store.version(as_of=day, known_at=known).bom(part)
