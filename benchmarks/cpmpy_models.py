"""Races CP-SAT on CPMpy models that `Model.to_file` has saved: `python -m benchmarks.cpmpy_models FILE ...`.

Both get one core and 10 s, and CP-SAT has one worker. The seconds include CPMpy's transformations.
"""

import os
import sys
import time
from pathlib import Path

import cpmpy
import numpy as np
from cpmpy.transformations.normalize import toplevel_list

import rbmsat.cpmpy

SECONDS, RUNS = 10, 3


def outcome(path: Path, solver: str, **options: int) -> tuple[float, bool, float]:
    model, began = cpmpy.Model.from_file(str(path)), time.perf_counter()
    found = model.solve(solver=solver, time_limit=SECONDS, **options)
    seconds = time.perf_counter() - began
    assert not found or all(constraint.value() for constraint in toplevel_list(model.constraints))
    return model.objective_value() if found else np.nan, model.status().exitstatus.name == "OPTIMAL", seconds


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rbmsat.cpmpy.register()
    print("| objective, runs proved, seconds | RbmSAT | CP-SAT |\n|---|---|---|")
    for path in map(Path, sys.argv[1:]):
        ours = [outcome(path, "rbmsat") for _ in range(RUNS)]
        theirs = [outcome(path, "ortools", num_workers=1, random_seed=seed) for seed in range(RUNS)]
        means = (np.mean(runs, 0) for runs in (ours, theirs))
        cells = (f"{value:,.0f}, {proved * RUNS:.0f} of {RUNS}, {seconds:.2f}" for value, proved, seconds in means)
        print(f"| `{path.stem}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
