"""Ctrl-C at the moments when a worker exists, but the supervisor does not hold it yet."""

import _thread
import signal
import subprocess

import psutil
import pytest

import rbmsat
from helpers import random_sat
from rbmsat._run.process import WorkerProcess
from rbmsat._run.workers import WorkerGroup


@pytest.mark.parametrize(
    ("moment", "worker"), [("unknown", 1), ("spawned", 1), ("spawned", 2), ("heard", 1), ("heard", 2), ("listed", 1)]
)
def test_ctrl_c_while_a_worker_starts_leaves_no_process(monkeypatch, moment, worker):
    processes, popen, start = [], subprocess.Popen, WorkerGroup._start

    def interrupt(now):
        if (now, len(processes)) == (moment, worker):
            signal.raise_signal(signal.SIGINT)

    def spawn(*arguments, **how):
        processes.append(process := popen(*arguments, **how))
        if moment == "unknown":
            _thread.interrupt_main()  # as when another thread takes the signal, which this one has blocked
        interrupt("spawned")
        return process

    monkeypatch.setattr(subprocess, "Popen", spawn)
    begin = WorkerProcess._start
    monkeypatch.setattr(WorkerProcess, "_start", lambda *arguments: begin(*arguments) or interrupt("heard"))
    monkeypatch.setattr(WorkerGroup, "_start", lambda *arguments: start(*arguments) or interrupt("listed"))
    monkeypatch.setattr("rbmsat._run.limits.memory_limit", lambda: 2**34)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
    try:
        result = rbmsat.solve(soft=random_sat(200, 2000).soft, engines=["local"], threads=2, time_limit=30)
        assert result.log[-1] == "interrupted"
        assert len(processes) == worker and not any(psutil.pid_exists(process.pid) for process in processes)
        assert moment == "unknown" or [process.returncode for process in processes] == [-signal.SIGKILL] * worker
    finally:
        signal.signal(signal.SIGINT, handler)
        for process in processes:
            process.kill()
            process.wait()
