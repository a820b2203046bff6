"""A worker as a copy of the command's own process. That saves loading Python and NumPy again: a third of a short run.

It is safe because the command has loaded neither JAX nor a solver, and its other threads only read and print.
A library must not do it to its caller. Linux only.
"""

import ctypes
import gc
import math
import os
import signal
import time
import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from itertools import pairwise
from typing import NoReturn

_M_ARENA_MAX = -8


def _become_worker(
    stdin: int, arguments: Sequence[int], kept: Sequence[int], environment: Mapping[str, str]
) -> NoReturn:
    try:
        gc.freeze()  # the objects of the command are not to be collected here, with their files
        nothing = os.open(os.devnull, os.O_WRONLY)
        for descriptor, source in enumerate((stdin, nothing, nothing)):
            os.dup2(source, descriptor)
        for low, high in pairwise([2, *sorted(kept), max(map(int, os.listdir("/proc/self/fd"))) + 1]):
            os.closerange(low + 1, high)
        os.environ.update(environment)
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):  # the C library has read its variables already
            mallopt(_M_ARENA_MAX, int(environment["MALLOC_ARENA_MAX"]))
        import_module("rbmsat._worker.entry").main(*arguments)
    finally:
        os._exit(1)


class Fork:
    """As much of `subprocess.Popen` as a worker needs."""

    stderr = None

    def __init__(self, arguments: Sequence[int], kept: Sequence[int], environment: Mapping[str, str]) -> None:
        """`arguments` are for the worker's entry, and `kept` are the descriptors that it inherits."""
        theirs, ours = os.pipe()
        self.stdin = os.fdopen(ours, "wb")
        self.returncode: int | None = None
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about the threads
                self.pid = os.fork()
            if not self.pid:
                _become_worker(theirs, arguments, kept, environment)
        finally:
            os.close(theirs)

    def kill(self) -> None:
        if not self._has_ended():
            os.kill(self.pid, signal.SIGKILL)

    def _has_ended(self) -> bool:
        if self.returncode is None:
            try:
                pid, status = os.waitpid(self.pid, os.WNOHANG)
            except ChildProcessError:  # the caller left SIGCHLD ignored
                pid, status = self.pid, 0
            self.returncode = os.waitstatus_to_exitcode(status) if pid else None
        return self.returncode is not None

    def wait(self, seconds: float | None) -> None:
        """It may return with the process still running."""
        end = time.monotonic() + (math.inf if seconds is None else seconds)
        while not self._has_ended() and time.monotonic() < end:
            time.sleep(0.001)
