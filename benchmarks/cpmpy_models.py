"""Races CP-SAT on CPMpy models that `Model.to_file` has saved: `python -m benchmarks.cpmpy_models [FILE ...]`.

Without a file it takes the models of `cpmpy_families.py`.
Both get one core and 10 s, and CP-SAT has one worker. The seconds include CPMpy's transformations.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cpmpy
import numpy as np
from cpmpy.transformations.normalize import toplevel_list

import rbmsat.cpmpy
from benchmarks.cpmpy_families import FAMILIES

SECONDS, RUNS = 10, 3


def outcome(make: Callable[[], cpmpy.Model], solver: str, **options: int) -> tuple[float, bool, float]:
    model, began = make(), time.perf_counter()
    found = model.solve(solver=solver, time_limit=SECONDS, **options)
    seconds = time.perf_counter() - began
    assert not found or all(constraint.value() for constraint in toplevel_list(model.constraints))
    return model.objective_value() if found else np.nan, model.status().exitstatus.name == "OPTIMAL", seconds


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    rbmsat.cpmpy.register()
    print("| objective, runs proved, seconds | RbmSAT | CP-SAT |\n|---|---|---|")
    saved = {Path(path).stem: partial(cpmpy.Model.from_file, path) for path in sys.argv[1:]}
    for name, make in (saved or {family.__name__: family for family in FAMILIES}).items():
        ours = [outcome(make, "rbmsat", seed=seed) for seed in range(RUNS)]
        theirs = [outcome(make, "ortools", num_workers=1, random_seed=seed) for seed in range(RUNS)]
        means = (np.mean(runs, 0) for runs in (ours, theirs))
        cells = (f"{value:,.0f}, {proved * RUNS:.0f} of {RUNS}, {seconds:.2f}" for value, proved, seconds in means)
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
