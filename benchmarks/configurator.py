"""A choice in the configurator, against a plain python-sat loop that tests each remaining value.

    python benchmarks/configurator.py MODEL.uvl ... [--choices N] [--seed N] [--count]

Each model is imported and loaded, and its first options are found. Then open values are chosen at random, one
after another. Both sides answer each choice in turn, on the same clauses, and must agree. Times are CPU times.

The loop keeps one solver, and is not naive: it skips values that an earlier choice has settled, and values that
a solution found on the way has already shown to be possible, and it steers each solution to values not yet seen.
"""

import argparse
import random
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from pysat.solvers import Solver

import ecstore
from ecstore.generation.solving import search


class Loop:
    def __init__(self, configurator: ecstore.Configurator) -> None:
        problem = configurator._plain
        clauses = [(1,), *problem.encoding.clauses()]
        clauses += list(problem.circuit.definitions([it for clause in clauses for it in clause], set()))
        wanted = {
            (parameter.name, value): literal
            for parameter, cases in problem.values.items()
            for value, literal in cases.items()
        }
        used = sorted({abs(it) for clause in (*clauses, wanted.values()) for it in clause})
        number = {sign * it: sign * dense for dense, it in enumerate(used, 1) for sign in (1, -1)}
        self.literals = {setting: number[it] for setting, it in wanted.items()}
        self.solver = Solver(name=search.SOLVER, bootstrap_with=[[number[it] for it in c] for c in clauses])
        self.solver.add_clause([len(used) + 1])  # so that a solution has every variable

    def possible(
        self, choices: dict[str, str], remaining: set[tuple[str, str]], patience: float
    ) -> set[tuple[str, str]]:
        """When patience runs out, only those found so far."""
        end = time.process_time() + patience
        assumed = [self.literals[it] for it in choices.items()]
        unseen = {self.literals[it] for it in remaining}
        self.solver.solve(assumed)
        unseen.difference_update(self.solver.get_model())
        self.solver.set_phases(list(unseen))
        for literal in list(unseen):
            if time.process_time() > end:
                break
            if literal in unseen and self.solver.solve([*assumed, literal]):
                seen = unseen.intersection(self.solver.get_model())
                unseen -= seen
                self.solver.set_phases([-it for it in seen])
        return {it for it in remaining if self.literals[it] not in unseen}


def measure(model: Path, steps: int, seed: int, count: bool, patience: float) -> None:
    with TemporaryDirectory() as folder, ecstore.create(Path(folder) / "ecstore.db") as store:
        ecstore.import_files(store, [model], parent="MODEL", author="benchmark")
        version, start = store.version(), time.process_time()
        configurator = ecstore.Configurator(version, "MODEL")
        loaded = time.process_time()
        options = configurator.options({})
        print(
            f"{model.name}: loaded in {loaded - start:.2f} s, first options in {time.process_time() - loaded:.2f} s"
        )
        loop, draw, choices = Loop(configurator), random.Random(seed), dict[str, str]()
        ours, theirs = [], []
        while len(choices) < steps and (remaining := {it[:2] for it in options if it.status == "open"}):
            choices.update([draw.choice(sorted(remaining))])
            start = time.process_time()
            options = configurator.options(choices)
            ours.append(time.process_time() - start)
            start = time.process_time()
            possible = loop.possible(choices, remaining, patience)
            theirs.append(time.process_time() - start)
            left = remaining & {it[:2] for it in options if it.status != "excluded"}
            assert possible <= left if theirs[-1] > patience else possible == left
        print(
            f"  {len(ours)} choices: {statistics.mean(ours):.3f} s each (worst {max(ours):.3f} s), "
            f"the loop {statistics.mean(theirs):.3f} s; ratio {sum(ours) / sum(theirs):.3f}, "
            f"worst {max(a / b for a, b in zip(ours, theirs, strict=True)):.3f}"
        )
        if stopped := sum(it > patience for it in theirs):
            print(f"  the loop was stopped unfinished {stopped} times, so the true ratio is lower")
        if count:
            start = time.monotonic()
            digits = str(configurator.count({}))
            print(
                f"  {len(digits)} digits, starting {digits[:21]}: {time.monotonic() - start:.1f} s by the clock"
            )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--choices", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", action="store_true", help="also count the variants")
    parser.add_argument("--solver", default=search.SOLVER, help="one of python-sat's, for both sides")
    parser.add_argument("--patience", type=float, default=8, help="seconds that the loop gets for a choice")
    arguments = parser.parse_args()
    search.SOLVER = arguments.solver
    for model in arguments.models:
        measure(model, arguments.choices, arguments.seed, arguments.count, arguments.patience)


if __name__ == "__main__":
    main()
