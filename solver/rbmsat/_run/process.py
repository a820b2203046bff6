"""One worker process, as the supervisor sees it."""

import contextlib
import os
import random
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from multiprocessing.connection import Connection
from multiprocessing.context import ForkProcess

import psutil

from rbmsat._children import start_child
from rbmsat._errors import one_line
from rbmsat._launch import STOP_SIGNALS, WORKER_FLAG, environment
from rbmsat._messages import Child, Job, Message
from rbmsat._run.fork import fork_worker

CROWDED = 0.75  # a pinned worker that gets less of its CPU than this may be sharing it


def pin(pid: int, cpu: int) -> None:
    with contextlib.suppress(OSError, psutil.Error, AttributeError):
        for thread in psutil.Process(pid).threads():
            os.sched_setaffinity(thread.id, {cpu})


class WorkerProcess:
    def __init__(self, job: Job, deliver: Callable[["WorkerProcess", Message | None], None]) -> None:
        """`deliver` gets each message on another thread, and None once the process has closed its pipe."""
        self.job = replace(job, forked=False)  # whatever takes its place starts afresh
        self.cpu: int | None = None
        self.heard = self.moved = time.monotonic()  # when it last spoke, and last spoke or used the CPU
        self.stopped = False  # by a signal, when it was last observed
        self._sample = self.heard, 0.0
        self._complaint = b""
        self._children: list[psutil.Process] = []  # what they use counts as the worker's
        self._stderr_reader = threading.Thread(target=self._read_stderr, daemon=True)
        try:
            self._start(job, deliver)
        except BaseException:  # such as Ctrl-C. Nobody else knows of the process yet, so it has to end here
            if hasattr(self, "_process"):
                self.kill()
                self.wait(None)
            raise

    def _launch(self, job: Job) -> tuple[subprocess.Popen[bytes] | ForkProcess, Connection]:
        variables = environment(job.accelerator, job.options.competition)
        if job.forked:
            return fork_worker(job.layout.descriptor, variables)
        stderr = subprocess.PIPE if job.accelerator else subprocess.DEVNULL
        return start_child(
            "rbmsat._worker", WORKER_FLAG, stderr=stderr, pass_fds=[job.layout.descriptor], env=variables
        )

    def _start(self, job: Job, deliver: Callable[["WorkerProcess", Message | None], None]) -> None:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # the child and the threads inherit it
        try:
            self._process, connection = self._launch(job)
            self.pid = self._process.pid or 0
            if getattr(self._process, "stderr", None):
                self._stderr_reader.start()
            threading.Thread(target=self._talk, args=(connection, job, deliver), daemon=True).start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)  # a Ctrl-C that was held back is raised here

    def _talk(
        self, connection: Connection, job: Job, deliver: Callable[["WorkerProcess", Message | None], None]
    ) -> None:
        with connection, contextlib.suppress(EOFError, OSError):
            connection.send(job)
            while True:
                message = connection.recv()
                self.heard = self.moved = time.monotonic()
                if isinstance(message, Child):
                    with contextlib.suppress(psutil.Error):
                        self._children.append(psutil.Process(message.pid))
                else:
                    deliver(self, message)
        deliver(self, None)

    def _read_stderr(self) -> None:
        assert not isinstance(self._process, ForkProcess) and self._process.stderr is not None
        with self._process.stderr as stderr:
            for line in stderr:
                if not line[:1].isspace() and not line.startswith(b"***"):  # those belong to a stack trace
                    self._complaint = line

    def last_words(self) -> str:
        """Of a worker that has ended. A plug-in that aborts the process gives its reason only on stderr."""
        if self._stderr_reader.is_alive():
            self._stderr_reader.join(0.05)
        return one_line(self._complaint.decode("ascii", "ignore"))

    def observe(self) -> tuple[float, int, int]:
        """Its share of a CPU since the last call, and its private resident and its virtual bytes."""
        try:
            process = psutil.Process(self.pid)
            used, memories = sum(process.cpu_times()[:4]), [process.memory_info()]
            self.stopped = process.status() == psutil.STATUS_STOPPED
        except psutil.Error:
            return 0, 0, 0
        for child in self._live_children():
            with contextlib.suppress(psutil.Error):
                used += sum(child.cpu_times()[:2])
                memories.append(child.memory_info())
        (then, used_then), now = self._sample, time.monotonic()
        self._sample = now, used
        if used > used_then:
            self.moved = now
        resident = sum(memory.rss - getattr(memory, "shared", 0) for memory in memories)
        return (used - used_then) / max(now - then, 1e-3), resident, sum(memory.vms for memory in memories)

    def _live_children(self) -> list[psutil.Process]:
        return [child for child in self._children if child.is_running()]

    def move(self, free_cpus: list[int]) -> None:
        self.cpu = random.choice(free_cpus)
        for pid in (self.pid, *(child.pid for child in self._live_children())):
            pin(pid, self.cpu)

    def kill(self) -> None:
        self._process.kill()  # first, or it could still report the end of a child as a failure
        for child in self._children:
            with contextlib.suppress(psutil.Error):
                child.kill()

    def wait(self, seconds: float | None) -> int | None:
        """Its exit code, if it has ended by then."""
        if isinstance(self._process, ForkProcess):
            self._process.join(seconds)
            return self._process.exitcode
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode
