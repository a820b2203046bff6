"""An accelerator never makes a run worse. Mock processes and plug-ins stand in for one."""

import os
import time

import numpy as np
import pytest

from helpers import Running, alive, normalised, random_sat, run, verdict, wait_for
from rbmsat._board import Board
from rbmsat._messages import Failed, Job
from rbmsat._options import ENGINES, Options
from rbmsat._rbm import plugins
from rbmsat._run import process, workers

PROBLEM = random_sat(200, 2000)
PAIRS = normalised(random_sat(30, 200, size=2).formula())


@pytest.fixture
def make_group(monkeypatch):
    """A group of mock processes, on a machine with a plug-in."""
    shared = Board.create(PAIRS)

    class Worker:
        stopped, virtual = False, 0

        def __init__(self, job, _):
            self.job, self.heard, self.moved = job, time.monotonic(), time.monotonic()

        def observe(self):
            return 1, 0 if self.job.accelerator else 2**20, self.virtual

        kill = wait = lambda *_: 0

    def make(address_space=np.inf, **options):
        monkeypatch.setattr(workers.limits, "virtual_memory_limit", lambda: address_space)
        job = Job(chosen := Options(**options), shared.layout, 0, 1, (), 0, None, chosen.chosen_engines, False)
        group = workers.WorkerGroup(job, print, (notes := []).append, False)
        group.watch()
        return group, notes

    monkeypatch.setattr(plugins, "present", lambda: True)
    monkeypatch.setattr(workers.limits, "memory_limit", lambda: 2**34)
    monkeypatch.setattr(workers, "WorkerProcess", Worker)
    monkeypatch.setattr(workers, "STAGGER", 0)
    monkeypatch.setattr(workers, "WATCH_INTERVAL", 0)
    monkeypatch.setattr(workers.WorkerGroup, "_move", lambda *_, **__: None)
    yield make
    shared.close()


def roles(group):
    return [(worker.job.engines, worker.job.accelerator) for worker in group._workers]


def test_the_accelerator_gets_a_process_beside_the_workers_of_a_cpu_run(make_group):
    assert roles(make_group(threads=2)[0]) == [(ENGINES, False), (("collapsed",), True), (ENGINES, False)]
    assert roles(make_group(threads=1, engines=("block", "propagate", "sat"))[0])[1] == (("block", "propagate"), True)
    assert roles(make_group(steps=10)[0]) == [(ENGINES, True)]
    for options in ({"competition": True}, {"kernel": "vector"}, {"engines": ("local", "propagate")}):
        assert [accelerator for _, accelerator in roles(make_group(threads=1, **options)[0])] == [False]


def test_of_many_cpus_one_is_left_to_the_accelerator_unless_the_threads_are_given(make_group, monkeypatch):
    monkeypatch.setattr("rbmsat._run.limits.cpu_count", lambda: 8)
    for options, count in (({}, 7), ({"threads": 8}, 8)):
        jobs = [worker.job for worker in make_group(**options)[0]._workers if not worker.job.device_only]
        assert [(job.index, job.workers) for job in jobs] == [(index, count) for index in range(count)]


@pytest.mark.parametrize("options", [{"threads": 1}, {"steps": 10}])
def test_a_plug_in_that_does_not_fit_in_the_address_space_is_given_up(make_group, options):
    group, notes = make_group(4000 * 2**20, **options)
    assert roles(group) == [(ENGINES, False)]
    assert "no room for the accelerator" in notes[0]
    memory = group._workers[0].job.memory

    group, notes = make_group(2**40, **options)
    group._workers[-1].virtual = 2**41
    group.watch()
    assert (roles(group), group._workers[0].job.memory) == ([(ENGINES, False)], memory)


def test_the_process_of_an_accelerator_is_replaced_once(make_group):
    group, notes = make_group(threads=1)
    first = group._workers[0]
    group._workers[-1].heard -= 1000
    group.watch()
    group.handle(group._workers[-1], Failed("lost", False))
    assert group._workers == [first]
    assert notes == [
        "worker 1 hangs; starting another",
        "worker 1 failed (lost); the run goes on without the accelerator",
    ]


def test_the_cpu_stays_available_when_the_user_names_a_platform(monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "cuda")
    assert process.environment(accelerator=True)["JAX_PLATFORMS"] == "cuda,cpu"


def with_plugin(folder, code):
    (folder / "jax_plugins").mkdir()
    (folder / "jax_plugins" / "mock.py").write_text(code)
    return {name: value for name, value in os.environ.items() if name != "JAX_PLATFORMS"} | {"PYTHONPATH": str(folder)}


def test_only_one_process_loads_a_plug_in_and_its_reason_for_failing_is_printed(tmp_path):
    log = tmp_path / "loaded"
    code = f"""
import os
print(os.getpid(), file=open({str(log)!r}, "a"), flush=True)
def initialize():
    raise RuntimeError("Unable to load cuDNN.") from OSError("libcudnn.so.9:\\nno such file")
"""
    environment = with_plugin(tmp_path, code)
    with Running(
        tmp_path, PROBLEM.write(tmp_path), "--threads", 1, "--engines", "collapsed", env=environment
    ) as command:
        command.until("on the CPU: RuntimeError: Unable to load cuDNN.; OSError: libcudnn.so.9: no such file")
        command.until("collapsed: device cpu")
        wait_for(lambda: len(command.workers()) == 1)
        (worker,), (loader,) = command.workers(), log.read_text().split()
        assert alive(worker) and worker.pid != int(loader)
        assert command.stop() == 10


def test_a_plug_in_that_aborts_has_its_last_words_printed(tmp_path):
    words = b"F0101 Check failed: no driver\n*** Check failure stack trace: ***\n    @ 0x1\n"
    environment = with_plugin(tmp_path, f"import os\nos.write(2, {words!r})\nos.abort()")
    result = run(PROBLEM.write(tmp_path), "--engines", "collapsed", "--steps", 50, env=environment)
    assert verdict(PROBLEM, result.stdout, result.returncode)[0] == "SATISFIABLE"
    assert "SIGABRT (F0101 Check failed: no driver); starting another, on the CPU" in result.stdout
    assert "collapsed: device cpu" in result.stdout
