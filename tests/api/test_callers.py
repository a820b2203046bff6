"""The live prover shares the caller's process, with its threads, forks and signals."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import rbmsat
from helpers import awkward_problem, pigeons, random_sat, wait_for
from rbmsat._problem.formula import HARD
from rbmsat._provers.sat_solver import OwnSolver


def right(seed):
    problem = awkward_problem(seed)
    result, optimum = rbmsat.solve(hard=problem.hard, soft=problem.soft), problem.optimum()
    return (result.status, result.cost) == (("UNSATISFIABLE", None) if optimum == HARD else ("OPTIMUM FOUND", optimum))


def test_twelve_threads_solve_small_formulas_without_any_process(monkeypatch):
    monkeypatch.setattr(subprocess.Popen, "__init__", None)  # modules that load later still name the class
    with ThreadPoolExecutor(12) as pool:
        assert all(pool.map(right, range(96)))


def test_stopped_processes_do_not_defeat_the_limit():
    """Every child is stopped as soon as it is a worker, so the calls could never end if they waited for one."""
    done, stopped = threading.Event(), set()

    def stop_children():
        while not done.wait(0.005):
            for child in set(psutil.Process().children()) - stopped:
                with contextlib.suppress(psutil.NoSuchProcess):
                    if "rbmsat._worker" in child.cmdline():  # stopped before its `exec`, it would block `Popen` itself
                        child.suspend()
                        stopped.add(child)

    with ThreadPoolExecutor() as pool:
        pool.submit(stop_children)
        results = pool.map(
            lambda _: rbmsat.solve(soft=random_sat(2000, 16000).soft, time_limit=1), range(2), timeout=30
        )
        statuses = [result.status for result in results]
        done.set()
    assert (statuses, bool(stopped), psutil.Process().children()) == (["SATISFIABLE"] * 2, True, [])


def run(program):
    done = subprocess.run(
        [sys.executable, "-W", "error::ResourceWarning", "-c", program], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_child_that_is_forked_during_the_first_import_can_solve():
    run("""
import os, signal, sys, threading, time, warnings, rbmsat
warnings.simplefilter("ignore", DeprecationWarning)
begun = threading.Event()
def wait(event, arguments):
    if event == "import" and arguments[0] == "rbmsat._run.solver":
        begun.set()
        time.sleep(0.2)
sys.addaudithook(wait)
threading.Thread(target=lambda: rbmsat.solve).start()
begun.wait()
if not (child := os.fork()):
    signal.alarm(20)
    os._exit(rbmsat.solve(soft=[(3, [1]), (4, [-1])]).cost)
assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3
""")


def test_a_forked_child_goes_on_with_its_own_copy_of_a_solver():
    run("""
import os, rbmsat
solver = rbmsat.MaxSAT()
solver.add_clause([1, 2]), solver.add_clause([-1], 3), solver.add_clause([-2], 4), solver.compute()
if not (child := os.fork()):
    solver.add_clause([-1]), solver.compute()
    os._exit(solver.cost)
assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 4
assert solver.compute(assumptions=[-2]) == [1, -2]
""")


def test_the_callers_own_handler_gets_a_signal_in_a_sat_call(monkeypatch):
    solver, begun, solve = rbmsat.MaxSAT(), threading.Event(), OwnSolver.solve
    for clause in pigeons(13).hard:
        solver.add_clause(clause)
    monkeypatch.setattr("rbmsat._run.proving.ALONE", 1e9)
    monkeypatch.setattr(OwnSolver, "solve", lambda *arguments: begun.set() or solve(*arguments))
    handler = signal.signal(signal.SIGINT, lambda *_: solver.interrupt())
    try:
        threading.Thread(target=lambda: begun.wait() and os.kill(os.getpid(), signal.SIGINT)).start()
        assert (solver.compute(), solver.status, solver.log) == (None, "UNKNOWN", ())
    finally:
        signal.signal(signal.SIGINT, handler)


def test_pysats_encoders_never_run_on_the_main_thread(monkeypatch):
    from pysat.card import CardEnc

    threads, encode, solver = [], CardEnc.atmost, rbmsat.MaxSAT()
    monkeypatch.setattr(
        CardEnc, "atmost", lambda *a, **k: threads.append(threading.current_thread()) or encode(*a, **k)
    )
    solver.add_linear([(1, variable) for variable in range(1, 9)], "==", 3)
    assert sum(literal > 0 for literal in solver.compute()) == 3
    assert threads and threading.main_thread() not in threads
    wait_for(lambda: not any(thread.is_alive() for thread in threads))


@pytest.mark.parametrize("rule", [{"target": 170}, {"gap": 0.99}])
def test_a_stopping_rule_ends_a_search_that_has_no_end(rule):
    soft, bounds = random_sat(200, 2000).soft + [(1, [1]), (1, [-1])] * 2, []
    result = rbmsat.solve(soft=soft, on_bound=lambda now: bounds.append(now.lower_bound), **rule)
    assert result.status == "SATISFIABLE" and bounds == sorted(set(bounds))
    assert result.cost <= 170 if "target" in rule else result.lower_bound == bounds[-1] >= 0.01 * result.cost


def test_the_callback_on_bounds_can_stop_a_call_and_improvements_hear_of_none():
    improvements, soft = [], random_sat(200, 2000).soft
    result = rbmsat.solve(soft=soft, on_improve=improvements.append, on_bound=lambda now: now.lower_bound >= 1)
    assert result.lower_bound >= 1 and [now.cost for now in improvements] == [entry.cost for entry in result.history]
