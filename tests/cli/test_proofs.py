"""What the command and the API say of a proof."""

import itertools
import os
import random
import signal

import psutil
import pytest

import rbmsat
from helpers import Problem, Running, alive, pigeons, run, verdict, wait_for
from linear_problems import Constraint, opb, written


def knapsack(count=40):
    """Its sums are too many for cores, and its relaxation leaves a gap."""
    rng = random.Random(0)
    sizes = [rng.randint(1000, 9999) for _ in range(count)]
    return [(size, size + rng.randint(0, 2000)) for size in sizes], sum(sizes) // 2


def knapsack_file(folder):
    items, capacity = knapsack()
    sizes, worths = ([(item[side], [v]) for v, item in enumerate(items, 1)] for side in (0, 1))
    (path := folder / "knapsack.opb").write_text(opb([Constraint(sizes, "<=", capacity)], f"max: {written(worths)};"))
    return path


@pytest.mark.parametrize("threads", [1, 2])
def test_an_exact_run_proves_a_dense_cut_by_branch_and_bound(tmp_path, threads):
    """The best cut of a complete graph halves it."""
    edges = itertools.combinations(range(1, 19), 2)
    problem = Problem([], [(1, [sign * a, sign * b]) for a, b in edges for sign in (1, -1)])
    done = run(problem.write(tmp_path), "--exact", "--threads", threads, "--integer-proofs")
    assert verdict(problem, done.stdout, done.returncode) == ("OPTIMUM FOUND", 2 * 36)
    assert "\nc proof: branch and bound\n" in done.stdout


def test_counting_refutes_what_sat_solvers_cannot(tmp_path):
    """Fifteen people cannot cover eight shifts of two, and neither can sixteen holes hold seventeen pigeons."""
    seats = [[(1, [8 * person + shift + 1]) for shift in range(8)] for person in range(15)]
    rota = [Constraint(row, "<=", 1) for row in seats] + [Constraint(c, ">=", 2) for c in zip(*seats, strict=True)]
    for text in (opb(rota), pigeons(16).text()):
        done = run("-", "--integer-proofs", "--exact", input=text)
        assert (done.returncode, "\nc proof: linear relaxation\n" in done.stdout) == (20, True)


def test_a_proof_in_floating_point_says_so_and_can_be_forbidden(tmp_path):
    path = knapsack_file(tmp_path)
    assert "\nc proof: floating point\n" in run(path, "--competition").stdout
    allowed, forbidden = rbmsat.solve(path), rbmsat.solve(path, integer_proofs=True, exact=True, time_limit=3)
    assert (allowed.status, allowed.proof) == ("OPTIMUM FOUND", "floating point")
    assert forbidden.proof != "floating point" and forbidden.lower_bound <= allowed.cost <= forbidden.cost
    assert (forbidden.proof is None) == (forbidden.status == "SATISFIABLE")


def test_a_later_call_remembers_what_its_bound_rests_on(monkeypatch):
    monkeypatch.setattr("rbmsat._api.session.Session._prove", lambda *_: iter(()))
    (items, capacity), solver = knapsack(), rbmsat.MaxSAT()
    solver.add_linear([(size, v) for v, (size, _) in enumerate(items, 1)], "<=", capacity)
    for variable, (_, worth) in enumerate(items, 1):
        solver.add_clause([variable], worth)
    for _ in range(2):
        solver.compute(exact=True)
        assert solver.proof == "floating point"
    solver.compute(integer_proofs=True, time_limit=0.2)
    assert (solver.status, solver.proof) == ("SATISFIABLE", None)


def test_an_exact_run_needs_the_provers():
    with pytest.raises(rbmsat.OptionError, match="engine sat"):
        rbmsat.solve(hard=[[1]], exact=True, engines=["local"])


@pytest.mark.parametrize("victim", ["nobody", "highs", "worker"])
def test_the_process_of_highs_is_never_left_behind_and_its_loss_is_no_harm(tmp_path, victim):
    rng = random.Random(0)
    problem = Problem([rng.sample(range(1, 1001), 8) for _ in range(3000)], [(1, [-v]) for v in range(1, 1001)])
    with Running(tmp_path, problem.write(tmp_path), "--exact", "--competition") as running:
        (worker,) = running.workers()
        (highs,) = wait_for(worker.children)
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
            running.until("linear programming failed" if victim == "highs" else "starting another")
        code = running.stop()
    assert verdict(problem, running.output, code)[0] == "SATISFIABLE"
    wait_for(lambda: not alive(highs))
