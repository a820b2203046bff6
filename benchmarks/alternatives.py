"""Compares `alternatives` with blocking clauses: `python -m benchmarks.alternatives FILE ...`.

Both look for 20 models within 2% of the best cost. Blocking starts from the best model, and has 10 s for each.
"""

import argparse
import itertools
import lzma
import time
from functools import partial
from pathlib import Path

import numpy as np
from pysat.formula import WCNF

import rbmsat
from rbmsat._api import maxsat

COUNT, WITHIN, SECONDS = 20, 0.02, 10


def smallest_distance(models: list[list[int]], over: list[int]) -> int:
    bits = np.array(models)[:, np.array(over) - 1] > 0
    return min((int((a != b).sum()) for a, b in itertools.combinations(bits, 2)), default=0)


def by_blocking(wcnf: WCNF, best: list[int], most: int, over: list[int]) -> list[list[int]]:
    """Each next model is the first that the solver finds under the bound, once those before it are excluded."""
    solver, models = rbmsat.MaxSAT(wcnf), []
    while len(models) < COUNT:
        model = solver.compute(target=most, time_limit=SECONDS, hint=() if models else best)
        if model is None or solver.cost > most:
            break
        models.append(model)
        solver.add_clause([-model[variable - 1] for variable in over])
    return models


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--without-chains", action="store_true", help="and without the comparison")
    arguments = parser.parse_args()
    if arguments.without_chains:
        maxsat.Options = partial(maxsat.Options, without=frozenset({"chains"}))
    print("| instance | best cost | models | smallest distance | seconds | by blocking: models | smallest distance |")
    print("|---|---|---|---|---|---|---|")
    for path in arguments.files:
        text = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        wcnf, rows = WCNF(from_string=text.decode()), []
        over = sorted({abs(literal) for clause in wcnf.soft for literal in clause})
        within = int(WITHIN * rbmsat.solve(wcnf, time_limit=SECONDS / 2).cost)
        for _ in range(arguments.runs):
            solver, began = rbmsat.MaxSAT(wcnf), time.perf_counter()
            results = solver.alternatives(COUNT, within=within, time_limit=SECONDS)
            seconds, best, models = time.perf_counter() - began, results[0], [result.model for result in results]
            blocked = (
                [best.model] if arguments.without_chains else by_blocking(wcnf, best.model, best.cost + within, over)
            )
            ours, theirs = ((len(each), smallest_distance(each, over)) for each in (models, blocked))
            rows.append((best.cost, *ours, seconds, *theirs))
        print(f"| `{path.name.split('.wcnf')[0]}` | {' | '.join(f'{x:,.1f}' for x in np.mean(rows, 0))} |", flush=True)


if __name__ == "__main__":
    main()
