"""The three files of one version, while changes are still being applied to them."""

from ecstore.deltas import Delta
from ecstore.projections.levels import LevelFile
from ecstore.projections.part_data import PartData
from ecstore.projections.structure import Structure
from ecstore.projections.tables import ARRAYS, Revisions, Tables


class State:
    def __init__(self, base: Tables) -> None:
        self.base = base
        self.structure = Structure(base)
        self.part_data = PartData(base)
        self.levels = LevelFile(base, self.structure)

    def apply(self, at: int, delta: Delta) -> None:
        """Apply one change, stamped `at`. Changes may come in any order."""
        if delta.lines:
            self.structure.apply(at, delta.lines)
            self.levels.apply(delta.lines)
        if delta.parts:
            self.part_data.apply(at, delta.parts)

    def take_revisions(self) -> Revisions:
        """What has changed in the tables since this was last called, or else since the start."""
        lines, parts = self.structure.take_revisions(), self.part_data.take_revisions()
        return lines | parts | self.levels.take_revisions() | {ARRAYS: lines[ARRAYS] | parts[ARRAYS]}
