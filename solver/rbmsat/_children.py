"""Starts a process of our own, with a connection to it. The child has its end as descriptor 0."""

import contextlib
import os
import subprocess
from multiprocessing.connection import Connection, Pipe
from typing import Any

from rbmsat._launch import command, end_with_parent


def _end_unknown_child(its_end: Connection) -> None:
    """Ctrl-C can come between the start of a process and the moment when `Popen` learns its id.

    Blocking the signal does not prevent that, as any other thread may take it. On Linux, its pipe gives the child away.
    """
    import psutil

    for child in psutil.Process().children():
        with contextlib.suppress(OSError, psutil.Error):
            if os.path.samestat(os.stat(f"/proc/{child.pid}/fd/0"), os.fstat(its_end.fileno())):
                child.kill()
                child.wait()


def start_child(module: str, flag: str, **how: Any) -> tuple[subprocess.Popen[bytes], Connection]:
    """The keywords go to `Popen`."""
    ours, theirs = Pipe()
    words = [*command(module, flag), str(os.getpid())]
    with theirs:
        try:
            return subprocess.Popen(words, stdin=theirs.fileno(), stdout=subprocess.DEVNULL, **how), ours
        except BaseException:
            _end_unknown_child(theirs)
            ours.close()
            raise


def join_parent(parent: int) -> Connection:
    """The first thing that a child does."""
    end_with_parent(parent)
    return Connection(0)
