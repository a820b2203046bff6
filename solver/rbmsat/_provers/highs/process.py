"""HiGHS in a process of its own, as its prover sees it.

HiGHS can run for many seconds without a callback, so a thread could not be held to its turns. A process is
stopped by a signal wherever it is, and what it prints or how it fails does no harm.
"""

import signal
import subprocess
import weakref
from collections.abc import Callable

from rbmsat._children import start_child
from rbmsat._launch import HIGHS_FLAG, environment
from rbmsat._provers.highs import Reply, Request

TURN = 0.03  # seconds


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


class HighsProcess:
    """It starts at the first request, runs only inside these methods, and ends with this object."""

    def __init__(self, on_start: Callable[[int], None] = lambda pid: None) -> None:
        self._on_start = on_start
        self._process: subprocess.Popen[bytes] | None = None

    def _start(self) -> subprocess.Popen[bytes]:
        # A group with a stopped member gets SIGHUP when its shell ends, so this process has a group of its own.
        how = {"stderr": subprocess.DEVNULL, "env": environment(), "process_group": 0}
        process, self._connection = start_child("rbmsat._provers.highs", HIGHS_FLAG, **how)
        self._end = weakref.finalize(self, _end, process)
        self._on_start(process.pid)
        self._connection.recv()  # from here on it ends with its parent, even while it is stopped
        return process

    @property
    def is_open(self) -> bool:
        return self._process is not None

    def send(self, request: Request) -> None:
        self._process = process = self._process or self._start()
        process.send_signal(signal.SIGCONT)
        self._connection.send(request)
        process.send_signal(signal.SIGSTOP)

    def turn(self) -> Reply | None:
        """Let it run until its next reply, or for a turn. Raises EOFError if it has ended."""
        assert self._process is not None
        self._process.send_signal(signal.SIGCONT)
        try:
            reply: Reply | None = self._connection.recv() if self._connection.poll(TURN) else None
        except (EOFError, ConnectionResetError):
            raise EOFError(f"the process of HiGHS has ended with code {self._process.wait()}") from None
        finally:
            self._process.send_signal(signal.SIGSTOP)
        return reply

    def close(self) -> None:
        if self._process:
            self._end()
            self._process = None
