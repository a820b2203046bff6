"""Starts a process of our own, with a connection to it. The child has its end as descriptor 0."""

import os
import subprocess
from multiprocessing.connection import Connection, Pipe
from typing import Any

from rbmsat._launch import command, end_with_parent


def start_child(module: str, flag: str, **how: Any) -> tuple[subprocess.Popen[bytes], Connection]:
    """The keywords go to `Popen`."""
    ours, theirs = Pipe()
    words = [*command(module, flag), str(os.getpid())]
    with theirs:
        return subprocess.Popen(words, stdin=theirs.fileno(), stdout=subprocess.DEVNULL, **how), ours


def join_parent(parent: int) -> Connection:
    """The first thing that a child does."""
    end_with_parent(parent)
    return Connection(0)
