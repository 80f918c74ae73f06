"""Generating a variant of the office family, against exploding the same BOM stored as plain lines.

    python benchmarks/generation.py [--variants N] [--rounds N]

Each variant is drawn at random, and its result is recorded as plain lines in a store that holds nothing else.
Both sides must give the same totals. They run by turns, and the least CPU time of each counts.

- batch: `generate(version, ...).total_bom()` against `version.total_bom(...)`, on open versions. The variant
  is one that the version has not generated, but a thousand others have been, and subassemblies are reused
- no reuse: the same, with no subassembly kept from an earlier run
- reopened: the same, each after opening the store and the version again, so the family is compiled each time
- process: `ecstore generate --total` against `ecstore bom --total`, which includes building the parser
"""

import argparse
import random
import statistics
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import cpu_seconds

import ecstore
from ecstore.generation.family import Family

MODEL = Path(__file__).parent.parent / "examples" / "office.gbom"
ITEM = "OFFICE"
EARLIER = 1000
CHOICES: dict[str, list[object]] = {
    "finish": ["oak", "walnut", "white"],
    "width": list(range(1200, 2001, 100)),
    "depth": [600, 700, 800, 900],
    "frame": ["fixed", "crank", "motor"],
    "screen": ["yes", "no"],
    "fabric": ["wool", "mesh", "leather"],
    "colour": ["black", "grey", "blue"],
    "arms": ["yes", "no"],
    "storage": ["none", "pedestal", "shelf"],
    "monitors": [0, 1, 2, 3],
    "lamp": ["yes", "no"],
}
Work = Callable[[], object]


def drawn(version: ecstore.Version, draw: random.Random) -> ecstore.Generated:
    while True:
        with suppress(ecstore.SpecificationError):
            return ecstore.generate(version, ITEM, {name: draw.choice(it) for name, it in CHOICES.items()})


def store_plain(result: ecstore.Generated, path: Path) -> None:
    draft = ecstore.Draft()
    for _, _, line, _ in result.bom_tree():
        draft.set_line(
            line.parent, line.component, str(line.quantity or "AR"), line.fields, position=line.position
        )
    with ecstore.create(path) as store:
        store.record(draft, author="engineering")


def measured(
    family: Path, plain: Path, result: ecstore.Generated, rounds: int
) -> dict[str, tuple[float, float]]:
    specification = result.specification

    def generated(version: ecstore.Version) -> object:
        return ecstore.generate(version, ITEM, specification).total_bom()

    def exploded(version: ecstore.Version) -> object:
        return version.total_bom(result.number)

    def reopened(path: Path, work: Callable[[ecstore.Version], object]) -> None:
        with ecstore.open(path) as store:
            work(store.version())

    def command(path: Path, *words: str) -> None:
        line = [sys.executable, "-m", "ecstore", *words, "--total", "--store", str(path)]
        subprocess.run(line, check=True, capture_output=True)

    sets = [f"--set={name}={value}" for name, value in specification.items()]

    def after(earlier: dict[object, object]) -> None:
        kept.clear()
        kept.update(earlier)

    with ecstore.open(family) as one, ecstore.open(plain) as other:
        generic, flat = one.version(), other.version()
        assert generated(generic) == exploded(flat)
        kept = Family.of(generic, ITEM).kept
        nothing = {key: it for key, it in kept.items() if not isinstance(key, tuple)}
        after(nothing)
        draw = random.Random(2)
        assert result.number not in {drawn(generic, draw).number for _ in range(EARLIER)}
        batch = dict(kept)
        pairs: dict[str, tuple[dict[object, object], Work, Work]] = {
            "batch": (batch, lambda: generated(generic), lambda: exploded(flat)),
            "no reuse": (nothing, lambda: generated(generic), lambda: exploded(flat)),
            "reopened": ({}, lambda: reopened(family, generated), lambda: reopened(plain, exploded)),
            "process": (
                {},
                lambda: command(family, "generate", ITEM, *sets),
                lambda: command(plain, "bom", result.number),
            ),
        }
        found = {}
        for name, (earlier, ours, theirs) in pairs.items():
            times = []
            for _ in range(1 if name == "process" else rounds):
                after(earlier)
                times.append((cpu_seconds(ours), cpu_seconds(theirs)))
            found[name] = (min(it[0] for it in times), min(it[1] for it in times))
        return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--variants", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=15)
    arguments, draw, figures = parser.parse_args(), random.Random(1), []
    with TemporaryDirectory() as folder, ecstore.create(family := Path(folder, "family.db")) as store:
        draft = ecstore.Draft()
        ecstore.read_definitions([MODEL], store.version(), draft)
        store.record(draft, author="engineering")
        for number in range(arguments.variants):
            result, plain = drawn(store.version(), draw), Path(folder, f"plain-{number}.db")
            store_plain(result, plain)
            figures.append(measured(family, plain, result, arguments.rounds))
    print(f"{'':10}{'generate':>12}{'explode':>12}{'median':>9}{'worst':>9}")
    for name in figures[0]:
        ours, theirs = (1000 * statistics.median(it[name][side] for it in figures) for side in (0, 1))
        ratios = [it[name][0] / it[name][1] for it in figures]
        print(f"{name:10}{ours:9.3f} ms{theirs:9.3f} ms{statistics.median(ratios):8.1f}x{max(ratios):8.1f}x")


if __name__ == "__main__":
    main()
