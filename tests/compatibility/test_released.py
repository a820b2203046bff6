"""What was made with version 0.1.0, at commit 1bc0b1b, still works. `released/` holds its own output.

The program has had only the upgrade steps of CHANGELOG.md.
"""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import rbmsat
from helpers import random_sat, run, verdict
from rbmsat import Improvement, Result, Status

RELEASED = Path(__file__).with_name("released")
RING, SOLUTION = RELEASED / "ring.wcnf", RELEASED / "solution.txt"


def test_a_program_prints_what_it_did():
    result = subprocess.run(
        [sys.executable, RELEASED / "program.py", RING], capture_output=True, text=True, timeout=120
    )
    assert (result.stdout, result.stderr) == ((RELEASED / "program.txt").read_text(), "")


def test_pickled_results_and_errors_load():
    best, refuted, errors = pickle.loads((RELEASED / "results.pickle").read_bytes())
    assert best == Result(Status.OPTIMUM, 13, 13, [1, -2, 3, -4, 5], best.history, best.log)
    assert best.status is Status.OPTIMUM
    assert {type(entry) for entry in best.history} == {Improvement}
    assert (best.history[0].cost, best.history[0].engine, best.history[-1].cost) == (25, "start", 13)
    assert (refuted.status, refuted.model) == (Status.UNSATISFIABLE, None)
    kinds = rbmsat.RbmSatError, rbmsat.InputError, rbmsat.OptionError, rbmsat.WeightsError
    assert [(type(error), str(error)) for error in errors] == [(kind, "a cause") for kind in kinds]
    assert rbmsat.solve(RING, initial=best, on_improve=lambda _: True).model == best.model


def test_a_solution_passes_the_check():
    result = run(RING, "--check", SOLUTION)
    assert (result.returncode, result.stdout.splitlines()[0]) == (
        0,
        "c right: every hard clause holds, and the cost is 13",
    )


def test_a_solution_starts_a_run_whose_trace_replaces_an_old_one_in_the_same_format(tmp_path):
    trace = Path(shutil.copy(RELEASED / "trace.jsonl", tmp_path))
    old = json.loads(trace.read_text().splitlines()[-1])
    assert run(RING, "--initial", SOLUTION, "--trace", trace).returncode == 30
    (new,) = map(json.loads, trace.read_text().splitlines())
    assert [(key, type(value)) for key, value in new.items()] == [(key, type(value)) for key, value in old.items()]
    assert (new["format"], new["cost"], new["engine"]) == (old["format"], old["cost"], "initial")


def test_a_weight_file_drives_the_sampler(tmp_path):
    problem = random_sat(60, 500)
    result = run(problem.write(tmp_path), "--weights", RELEASED / "gates.npz", "--engines", "block", "--steps", 200)
    _, cost = verdict(problem, result.stdout, result.returncode)
    assert cost < min(problem.cost([0] * 60), problem.cost([1] * 60)) / 2
