"""What the command and the API say of a proof."""

import itertools
import os
import random
import signal

import psutil
import pytest

import rbmsat
from helpers import Problem, Running, alive, pigeons, run, verdict, wait_for
from linear_problems import Constraint, opb
from small_programs import MISLEADING


@pytest.mark.parametrize("threads", [1, 2])
def test_an_exact_run_proves_a_dense_cut_by_branch_and_bound(tmp_path, threads):
    """The best cut of a complete graph halves it."""
    edges = itertools.combinations(range(1, 19), 2)
    problem = Problem([], [(1, [sign * a, sign * b]) for a, b in edges for sign in (1, -1)])
    done = run(problem.write(tmp_path), "--exact", "--threads", threads)
    assert verdict(problem, done.stdout, done.returncode) == ("OPTIMUM FOUND", 2 * 36)
    assert "\nc proof: branch and bound\n" in done.stdout


def test_counting_refutes_what_sat_solvers_cannot(tmp_path):
    """Fifteen people cannot cover eight shifts of two, and neither can sixteen holes hold seventeen pigeons."""
    seats = [[(1, [8 * person + shift + 1]) for shift in range(8)] for person in range(15)]
    rota = [Constraint(row, "<=", 1) for row in seats] + [Constraint(c, ">=", 2) for c in zip(*seats, strict=True)]
    for text in (opb(rota), pigeons(16).text()):
        done = run("-", "--exact", input=text)
        assert (done.returncode, "\nc proof: linear relaxation\n" in done.stdout) == (20, True)


@pytest.mark.parametrize(("make", "seed"), MISLEADING)
def test_programs_that_mislead_highs_get_their_optimum(make, seed):
    program = make(seed)
    done = run("-", "--competition", input=program.text())
    objectives = [int(line[2:]) for line in done.stdout.splitlines() if line.startswith("o ")]
    assert (done.returncode, objectives[-1], "defect" in done.stdout) == (30, program.objectives[0], False)


@pytest.mark.parametrize(("make", "seed"), MISLEADING[::3])
def test_the_workers_of_maxsat_get_that_optimum_too(monkeypatch, make, seed):
    monkeypatch.setattr("rbmsat._run.solver.Solver._begin_proof", lambda *_: None)
    program, solver = make(seed), rbmsat.MaxSAT()
    for factors, relation, bound in program.rows:
        solver.add_linear([(factor, v) for v, factor in enumerate(factors, 1)], relation, bound)
    for variable, cost in enumerate(program.costs, 1):
        solver.add_clause([-variable if cost > 0 else variable], abs(cost))
    model = solver.compute()
    objective = sum(program.costs[literal - 1] for literal in model if literal > 0)
    assert (solver.status, objective) == ("OPTIMUM FOUND", program.objectives[0])


def test_an_exact_run_needs_the_provers():
    with pytest.raises(rbmsat.OptionError, match="engine sat"):
        rbmsat.solve(hard=[[1]], exact=True, engines=["local"])


@pytest.mark.parametrize("victim", ["nobody", "highs", "worker"])
def test_the_process_of_highs_is_never_left_behind_and_its_loss_is_no_harm(tmp_path, victim):
    rng = random.Random(0)
    rows = [Constraint([(rng.randint(1, 3), [v]) for v in rng.sample(range(1, 1001), 8)], ">=", 3) for _ in range(3000)]
    (path := tmp_path / "cover.opb").write_text(opb(rows, f"min: {' '.join(f'+1 x{v}' for v in range(1, 1001))} ;"))
    with Running(tmp_path, path, "--competition") as running:
        (worker,) = running.workers()
        highs = wait_for(worker.children)[0]
        wait_for(lambda: highs.status() == psutil.STATUS_STOPPED)
        assert os.getpgid(highs.pid) != os.getpgid(worker.pid)
        if victim == "nobody":  # as at Ctrl-Z, in the middle of its turn
            os.killpg(running.process.pid, signal.SIGSTOP)
            wait_for(lambda: worker.status() == psutil.STATUS_STOPPED)
            highs.resume()
            wait_for(lambda: highs.status() == psutil.STATUS_STOPPED)
            os.killpg(running.process.pid, signal.SIGCONT)
        else:
            (highs if victim == "highs" else worker).kill()
            running.until("failed and is left out" if victim == "highs" else "starting another")
        code = running.stop()
    assert code == 10 and "\ns SATISFIABLE\n" in running.output
    wait_for(lambda: not alive(highs))
