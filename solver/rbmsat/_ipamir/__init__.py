"""The server behind the C library in `ipamir/`. This is its entry, which sets up the process before NumPy loads."""

import gc
import os
import sys
from typing import NoReturn

from rbmsat._launch import IPAMIR_FLAG


def main() -> NoReturn:
    """The library starts it with a flag and the id of the host's process, and with a socket as stdin."""
    if len(sys.argv) != 3 or sys.argv[1] != IPAMIR_FLAG:
        sys.exit("rbmsat: only the IPAMIR library starts this program")
    os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # a pipe of the host's must end when the host closes it
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.dont_write_bytecode = True  # the Evaluation allows no file
    gc.set_threshold(200_000)  # imports and clauses make many objects and few cycles
    from rbmsat._ipamir.server import Server

    Server(host=int(sys.argv[2])).serve()
