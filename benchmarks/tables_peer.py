"""Tables of allowed combinations, encoded directly for the solver and the counter that ecstore uses.

    python benchmarks/tables_peer.py FOLDER options|count

A value is a variable. Each start of a row is a clause: those values allow only these in the next column. On a real
car model, that is ten times quicker to count than a variable for each row.
"""

import csv
import json
import sys
from collections import defaultdict
from itertools import combinations
from pathlib import Path


def encoded(folder: Path) -> tuple[dict[tuple[str, str], int], list[list[int]]]:
    domains = json.loads((folder / "domains.json").read_text())
    pairs = [(name, value) for name, values in domains.items() for value in values]
    numbers = {pair: number for number, pair in enumerate(pairs, 1)}
    clauses = []
    for name, values in domains.items():
        own = [numbers[name, value] for value in values]
        clauses += [own, *([-one, -other] for one, other in combinations(own, 2))]
    for path in sorted(folder.glob("table-*.csv")):
        header, *rows = csv.reader(path.read_text().splitlines())
        following = defaultdict(set)
        for row in rows:
            literals = [numbers[pair] for pair in zip(header, row, strict=True)]
            for at, literal in enumerate(literals):
                following[tuple(literals[:at])].add(literal)
        clauses += [[*(-it for it in start), *allowed] for start, allowed in following.items()]
    return numbers, clauses


def options(numbers: dict[tuple[str, str], int], clauses: list[list[int]]) -> None:
    """Each solution is steered to values that none has shown yet."""
    from pysat.solvers import Solver

    unseen, excluded = set(numbers.values()), set()
    with Solver(name="minisat22", bootstrap_with=clauses) as solver:
        while unseen:
            solver.set_phases(list(unseen))
            if solver.solve([wanted := unseen.pop()]):
                unseen.difference_update(solver.get_model())
            else:
                excluded.add(wanted)
                solver.add_clause([-wanted])
    for (name, value), number in numbers.items():
        print(f"{name},{value},{'excluded' if number in excluded else 'possible'}")


def count(size: int, clauses: list[list[int]]) -> None:
    import pyganak

    counter = pyganak.Counter()
    counter.new_vars(size)
    counter.add_clauses(clauses)
    print(f"\n{counter.count()}")


if __name__ == "__main__":
    values, formula = encoded(Path(sys.argv[1]))
    options(values, formula) if sys.argv[2] == "options" else count(len(values), formula)
