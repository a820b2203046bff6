"""Signals, lost workers and lost readers. None may cost an answer or leave a process behind."""

import os
import signal
import socket
import subprocess

import numpy as np
import psutil
import pytest

import soak
from helpers import Problem, Running, alive, random_sat, run, verdict, wait_for
from rbmsat import Status
from rbmsat._readers.files import parse
from rbmsat._run import limits
from rbmsat._run.incumbent import Defect
from stub_supervisor import bound

PROBLEM = random_sat(200, 2000)


def ends_well(command, problem, workers):
    code = command.process.wait(20)
    status, cost = verdict(problem, command.output, code)
    wait_for(lambda: not any(map(alive, workers)), 10)
    return status, cost


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGXCPU, signal.SIGHUP])
def test_a_signal_to_children_first_and_twice_gives_the_best_model(tmp_path, number):
    with Running(tmp_path, PROBLEM.write(tmp_path), "--competition") as command:
        command.until("\no ", 2)
        workers = command.workers()
        for process in [*workers, command.process, command.process]:
            process.send_signal(number)
        assert ends_well(command, PROBLEM, workers)[0] == "SATISFIABLE"
        assert command.process.stderr.read() == b""


def test_a_signal_while_reading_and_inside_a_sat_call(tmp_path):
    with Running(tmp_path, "-", stdin=subprocess.PIPE) as command:
        command.until("c RbmSAT")
        assert (command.stop(), command.output.splitlines()[-1]) == (0, "s UNKNOWN")
    # It has no model, and no prover can show that within a test.
    crowded = Problem([clause for _, clause in random_sat(800, 4000).soft], [(1, [-1])])
    with Running(tmp_path, crowded.write(tmp_path), "--engines", "sat") as command:
        workers = command.workers()
        wait_for(lambda: sum(workers[0].cpu_times()[:2]) > 1)
        command.stop()
        assert ends_well(command, crowded, workers) == ("UNKNOWN", None)


def test_no_worker_outlives_a_killed_supervisor(tmp_path):
    with Running(tmp_path, PROBLEM.write(tmp_path)) as command:
        command.until("\no ", 2)
        workers = command.workers()
        workers[0].suspend()
        command.process.kill()
        assert wait_for(lambda: not any(map(alive, workers)), 10)


def test_workers_are_replaced_a_bounded_number_of_times(tmp_path):
    with Running(tmp_path, PROBLEM.write(tmp_path), "--threads", 1, "--engines", "local") as command:
        command.until("\no ", 2)
        seen = []
        for number in (signal.SIGSTOP, signal.SIGABRT, signal.SIGKILL, signal.SIGKILL):
            seen.append(wait_for(lambda: [worker for worker in command.workers() if worker not in seen])[0])
            seen[-1].send_signal(number)
        assert ends_well(command, PROBLEM, seen)[0] == "SATISFIABLE"
        assert [line for line in command.output.splitlines() if line.startswith("c worker")] == [
            "c worker 0 hangs; starting another",
            "c worker 0 ended with SIGABRT; starting another, on the CPU",
            "c worker 0 ended with SIGKILL; starting another, with less memory",
            "c worker 0 ended with SIGKILL; it is not replaced again",
        ]


def test_the_other_engines_go_on_when_one_cannot_load(tmp_path):
    (tmp_path / "jax.py").write_text("raise ImportError('broken')")
    with Running(
        tmp_path, PROBLEM.write(tmp_path), "--kernel", "gather", env=os.environ | {"PYTHONPATH": str(tmp_path)}
    ) as command:
        command.until("c search collapsed failed and is left out (ImportError: broken)")
        assert command.stop() == 10
        assert "c worker" not in command.output


def test_collapsed_needs_no_jax_on_the_cpu(tmp_path):
    (tmp_path / "jax.py").write_text("raise ImportError('broken')")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = run(PROBLEM.write(tmp_path), "--engines", "collapsed", "--steps", 200, env=environment)
    assert verdict(PROBLEM, result.stdout, result.returncode)[0] == "SATISFIABLE"
    assert "kernel vector" in result.stdout


def test_engines_that_do_not_fit_are_left_out(tmp_path):
    result = run(PROBLEM.write(tmp_path), 3, env=os.environ | {"STAREXEC_MAX_MEM": "600"})
    assert verdict(PROBLEM, result.stdout, result.returncode)[0] == "SATISFIABLE"
    assert "c left out, as too large for the memory set aside: block" in result.stdout
    assert "c engine local" in result.stdout


def test_a_closed_stdout_ends_the_run_quietly(tmp_path):
    with Running(tmp_path, PROBLEM.write(tmp_path), "--models", "final", stdout=subprocess.PIPE) as command:
        workers = command.workers()
        command.process.stdout.close()
        command.process.wait(20)
        assert command.process.stderr.read() == b""
        assert wait_for(lambda: not any(map(alive, workers)), 10)


@pytest.mark.parametrize("seed", range(len(soak.FAULTS)))
def test_soak(tmp_path, seed):
    soak.trial(seed, tmp_path)


def test_false_claims_never_count(new_supervisor):
    supervisor = new_supervisor(Problem([[1, 2]], [(3, [-1]), (5, [-2])]))
    claims, incumbent = supervisor.checker, supervisor.incumbent
    for model, claim in (([0, 0], 0), ([0, 1], 3)):
        with pytest.raises(Defect):
            claims.offer(np.array(model, np.uint8), "local", claim)
    assert (incumbent.status, incumbent.history) == (Status.UNKNOWN, [])
    claims.offer(np.array([0, 1], np.uint8), "local", 5)
    with pytest.raises(Defect):
        incumbent.raise_bound(bound(6))
    claims.receive(bound(5))  # after one false bound, none is believed
    assert (incumbent.status, [entry.cost for entry in incumbent.history]) == (Status.SATISFIABLE, [5])


def test_a_model_that_only_the_reduced_problem_admits_never_counts(new_supervisor):
    problem = parse([b"min: +1 x1 +1 x2 ; +1 x1 +1 x2 >= 1 ;"], "f")
    supervisor = new_supervisor(problem)
    problem.add_clause([1])
    with pytest.raises(Defect, match="a reduction has lost"):
        supervisor.checker.offer(np.uint8([1, 0]), "local", 1)
    assert supervisor.incumbent.model is None


def test_a_worker_that_lies_is_reported_and_not_printed(tmp_path):
    lie = """
from rbmsat._messages import Candidate
honest = Candidate.__init__
Candidate.__init__ = lambda self, engine, cost, packed: honest(self, engine, cost - 1, packed)
"""
    (tmp_path / "sitecustomize.py").write_text(lie)
    result = run(PROBLEM.write(tmp_path), "--threads", 1, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert verdict(PROBLEM, result.stdout, result.returncode)[0] == "SATISFIABLE"
    assert "c defect, please report it: a model from local was said to cost" in result.stdout


FALSE_PROVER = """
from rbmsat._provers import core_search, facts
from rbmsat._result import Basis
def steps(self):  # a generator, as the cost is known only from its first turn on
    yield facts.Bound(self.known.cost + 1, Basis.CORES)
core_search.CoreSearch.steps = steps
"""
FALSE_SIMPLIFIER = """
from rbmsat._worker import optimisation
honest = optimisation.simplify
optimisation.simplify = lambda formula, cost, go_on: None if go_on() else honest(formula, cost, go_on)
"""


@pytest.mark.parametrize("fault", [FALSE_PROVER, FALSE_SIMPLIFIER], ids=["prover", "simplifier"])
def test_after_a_false_bound_the_search_goes_on(tmp_path, fault):
    """Each new worker would make the same false claim, if it were to prove."""
    (tmp_path / "sitecustomize.py").write_text(fault)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    arguments = PROBLEM.write(tmp_path), "--threads", 1, "--exact", "--engines", "sat,local"
    with Running(tmp_path, *arguments, env=environment) as command:
        command.until("c defect, please report it")
        wait_for(lambda: any(sum(worker.cpu_times()[:2]) > 1.5 for worker in command.workers()))
        code = command.stop()
    assert verdict(PROBLEM, command.output, code)[0] == "SATISFIABLE"
    assert command.output.count("c defect") == 1


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/cpu.max": "150000 100000", "a/b/cpu.max": "max 100000", "a/memory.max": "1000000"}),
        (
            "2:cpu,cpuacct:/a\n1:memory:/",
            {
                "cpu/a/cpu.cfs_quota_us": "100",
                "cpu/a/cpu.cfs_period_us": "100",
                "memory/memory.limit_in_bytes": "1000000",
            },
        ),
    ],
)
def test_cgroup_limits_are_found(tmp_path, monkeypatch, membership, files):
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(limits, "CGROUPS", tmp_path)
    monkeypatch.setattr(limits, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(limits, "allowed_cpus", lambda: list(range(64)))
    assert (limits.cpu_count(), limits.memory_limit()) == (1, 1_000_000)


def host(folder, index, port, *arguments, detected, **how):
    """One of two on this machine. With `detected`, only the variables of Slurm tell it so."""
    place, variables = ["--coordinator", f"127.0.0.1:{port}", "--host-count", 2, "--host-index", index], {}
    if detected:
        slurm = {"JOB_ID": 1, "STEP_NODELIST": "127.0.0.1", "NTASKS": 2, "PROCID": index, "LOCALID": index}
        variables = {f"SLURM_{name}": str(value) for name, value in slurm.items()} | {"JAX_COORDINATOR_PORT": str(port)}
        place = ["--distributed"]
    return Running(folder, *arguments, "--threads", 1, *place, env=os.environ | variables, **how)


@pytest.mark.parametrize(("kill_the_helper", "detected"), [(False, False), (True, True)])
def test_two_hosts(tmp_path, kill_the_helper, detected):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    path = PROBLEM.write(tmp_path)
    trace = tmp_path / "trace"
    with (
        host(tmp_path, 0, port, path, "--engines", "propagate", "--trace", trace, detected=detected) as first,
        host(tmp_path, 1, port, path, "--engines", "local", detected=detected, name="helper") as helper,
    ):
        wait_for(lambda: trace.exists() and "host 1" in trace.read_text())
        workers = first.workers() + helper.workers()
        listening = {c.laddr.ip for w in workers for c in w.net_connections() if c.status == psutil.CONN_LISTEN}
        assert listening in ({"127.0.0.1"}, {"::ffff:127.0.0.1"})
        (found, *_) = [
            int(line.split('"cost": ')[1].split(",")[0]) for line in trace.read_text().splitlines() if "host 1" in line
        ]
        if kill_the_helper:
            helper.stop(signal.SIGKILL)
            first.until("going on alone")
            assert first.process.poll() is None
        else:
            assert (helper.stop(), helper.output) == (0, "")
        first.stop()
        assert ends_well(first, PROBLEM, workers)[1] <= found
