"""One worker process, as the supervisor sees it."""

import contextlib
import os
import pickle
import random
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO

import psutil

from rbmsat._board import above_stdio
from rbmsat._errors import one_line
from rbmsat._launch import STOP_SIGNALS, WORKER_FLAG, command, environment
from rbmsat._messages import Child, Job, Message
from rbmsat._run.fork import Fork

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
                assert self._process.stdin is not None
                with contextlib.suppress(BrokenPipeError):
                    self._process.stdin.close()
            raise

    def _launch(self, job: Job, channel: int) -> subprocess.Popen[bytes] | Fork:
        arguments, kept = (channel, os.getpid()), (channel, job.layout.descriptor)
        variables = environment(job.accelerator, job.options.competition)
        if job.forked:
            return Fork(arguments, kept, variables)
        return subprocess.Popen(
            [*command("rbmsat._worker", WORKER_FLAG), *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE if job.accelerator else subprocess.DEVNULL,
            pass_fds=kept,
            env=variables,
        )

    def _start(self, job: Job, deliver: Callable[["WorkerProcess", Message | None], None]) -> None:
        ours, theirs = os.pipe()
        pipe = os.fdopen(ours, "rb")  # the listener closes it, or else the last reference does
        theirs = above_stdio(theirs)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # the child inherits it
        try:
            self._process = self._launch(job, theirs)
            if self._process.stderr:
                self._stderr_reader.start()
            threading.Thread(target=self._listen, args=(pipe, deliver), daemon=True).start()
        except (OSError, RuntimeError):
            pipe.close()
            raise
        finally:
            os.close(theirs)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)  # a Ctrl-C that was held back is raised here
        self.pid = self._process.pid
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError), self._process.stdin as stdin:
            pickle.dump(job, stdin)

    def _listen(self, pipe: BinaryIO, deliver: Callable[["WorkerProcess", Message | None], None]) -> None:
        with pipe, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                message = pickle.load(pipe)
                self.heard = self.moved = time.monotonic()
                if isinstance(message, Child):
                    with contextlib.suppress(psutil.Error):
                        self._children.append(psutil.Process(message.pid))
                else:
                    deliver(self, message)
        deliver(self, None)

    def _read_stderr(self) -> None:
        assert self._process.stderr is not None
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
        for child in self._children:
            with contextlib.suppress(psutil.Error):
                child.kill()
        self._process.kill()

    def wait(self, seconds: float | None) -> int | None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode
