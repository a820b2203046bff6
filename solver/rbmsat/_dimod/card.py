"""Hands a large dense model to an accelerator, beside the annealer. JAX stays out of the caller's process."""

import contextlib
import threading
import time
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection
from subprocess import DEVNULL

import numpy as np

from rbmsat._children import start_child
from rbmsat._dimod.biases import Biases
from rbmsat._launch import environment
from rbmsat._problem.formula import Assignment
from rbmsat._rbm import plugins

SPINS = range(1000, 50_000)  # the annealer solves fewer before the device has started, and more need over 10 GB
LEAST_SECONDS = 5.0  # starting the device takes most of these
MARGIN = 0.1  # seconds before the deadline, by which the last state must be there


def suits(biases: Biases, deadline: float) -> bool:
    return biases.variables in SPINS and deadline - time.monotonic() >= LEAST_SECONDS and plugins.present()


def _talk(connection: Connection, biases: Biases, deadline: float, seed: int, replies: list[object]) -> None:
    fields, couplings = biases.fields() / biases.total, biases.quadratic / biases.total
    force = np.sqrt((fields @ fields + 2 * couplings @ couplings) / biases.variables)
    model = (fields / force).astype(np.float32), biases.rows, biases.columns, (couplings / force).astype(np.float32)
    with connection, contextlib.suppress(EOFError, OSError):
        connection.send((*model, deadline - MARGIN, seed))
        while True:
            replies.append(connection.recv())


@contextlib.contextmanager
def searching(biases: Biases, deadline: float, seed: int) -> Iterator[list[Assignment]]:
    """The device searches during the block. After it, the list has the states that it found."""
    states: list[Assignment] = []
    replies: list[object] = []
    how = {"stderr": DEVNULL, "env": environment(accelerator=True), "process_group": 0}  # Ctrl-C is for the caller
    process, connection = start_child("rbmsat._bifurcation", "", **how)
    talker = threading.Thread(target=_talk, args=(connection, biases, deadline, seed, replies), daemon=True)
    try:
        talker.start()
        yield states
    finally:
        code = process.poll()
        process.kill()
        threading.Thread(target=process.wait, daemon=True).start()  # a driver takes a while to let go
    states += [reply for reply in replies if isinstance(reply, np.ndarray)]
    for cause in [reply for reply in replies if isinstance(reply, str)] + [f"it ended with code {code}"] * bool(code):
        warnings.warn(f"the accelerator failed, so the model was annealed on the CPU: {cause}", RuntimeWarning, 2)
