"""A worker as a copy of the command's own process. That saves loading Python and NumPy again: a third of a short run.

It is safe because the command has loaded neither JAX nor a solver, and its other threads only read and print.
A library must not do it to its caller. Linux only.
"""

import ctypes
import gc
import os
import warnings
from collections.abc import Mapping
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from multiprocessing.context import ForkProcess

_M_ARENA_MAX = -8


def _become_worker(parent: int, channel: int, board: int, environment: Mapping[str, str]) -> None:
    gc.freeze()  # the objects of the command are not to be collected here, with their files
    nothing = os.open(os.devnull, os.O_WRONLY)
    for descriptor, source in enumerate((channel, nothing, nothing)):
        os.dup2(source, descriptor)
    highest = max(map(int, os.listdir("/proc/self/fd")))
    os.closerange(3, board)
    os.closerange(board + 1, highest + 1)
    os.environ.update(environment)
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):  # the C library has read its variables already
        mallopt(_M_ARENA_MAX, int(environment["MALLOC_ARENA_MAX"]))
    import_module("rbmsat._worker.entry").main(parent)


def fork_worker(board: int, environment: Mapping[str, str]) -> tuple[ForkProcess, Connection]:
    """It inherits the descriptor of the board."""
    ours, theirs = Pipe()
    process = ForkProcess(target=_become_worker, args=(os.getpid(), theirs.fileno(), board, environment))
    with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about the threads
        process.start()
    return process, ours
