"""The command in place of another solver's, in a program that starts it for each of many tiny files."""

import os
import subprocess
import sys

import pytest

from helpers import Problem, awkward_problem, pigeons, random_sat, run, verdict

CHOICE = Problem([[1, 2], [-4]], [(3, [-1]), (5, [-2])])
ASKING = os.environ | {"RBMSAT_LITERALS": "1"}
SLOW_TO_LOAD = ("jax", "pysat", "xopen", "psutil", "rbmsat._run.round", "rbmsat._readers.mps")


def lines(done, letter):
    return [line for line in done.stdout.splitlines() if line[0] == letter]


def loaded(path):
    words = [sys.executable, "-X", "importtime", "-m", "rbmsat", path]
    done = subprocess.run(words, capture_output=True, text=True, timeout=120)
    return done, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_file_needs_no_worker_and_few_imports(tmp_path, seed):
    problem = Problem([], awkward_problem(seed).soft)
    done, modules = loaded(problem.write(tmp_path))
    assert verdict(problem, done.stdout, done.returncode) == ("OPTIMUM FOUND", problem.optimum())
    assert "numpy" in modules and modules.isdisjoint(SLOW_TO_LOAD)


def test_a_refutation_is_left_to_a_worker_which_has_a_second_solver(tmp_path):
    done, modules = loaded(pigeons(3).write(tmp_path))
    assert lines(done, "s") == ["s UNSATISFIABLE"] and "rbmsat._run.round" in modules


@pytest.mark.parametrize(("words", "environment"), [(["--literals"], None), (["-cpu-lim=0"], ASKING)])
def test_one_line_of_literals(tmp_path, words, environment):
    path = CHOICE.write(tmp_path)
    done = run(*words, path, env=environment)
    assert (done.returncode, lines(done, "v")) == (30, ["v 1 -2 -3 -4"])
    assert run(path, "--check", "-", input=done.stdout, env=environment).returncode == 0


def test_a_line_of_literals_may_be_long(tmp_path):
    [line] = lines(run(Problem([[70_000], [-1, 65_537]], [(1, [1])]).write(tmp_path), "--literals"), "v")
    assert line.split(" ")[1:] == [str(v if v in (1, 65_537, 70_000) else -v) for v in range(1, 70_001)]


def test_cpu_lim_is_a_time_limit(tmp_path):
    done = run(random_sat(200, 2000).write(tmp_path), "-cpu-lim=1", env=ASKING)
    assert (done.returncode, len(lines(done, "v"))) == (10, 1)


@pytest.mark.parametrize(
    ("words", "value", "cause"),
    [
        (["5", "-cpu-lim=5"], "", "time limit once"),
        (["-cpu-lim=soon"], "", "number of seconds"),
        (["--literals", "--json"], "", "--json is the whole output"),
        ([], "no", "RBMSAT_LITERALS must be 0 or 1"),
    ],
)
def test_bad_usage(tmp_path, words, value, cause):
    done = run(CHOICE.write(tmp_path), *words, env=os.environ | {"RBMSAT_LITERALS": value})
    assert done.returncode == 2 and cause in done.stderr
