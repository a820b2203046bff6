"""Reads a pickled model from stdin. Writes pickled states to stdout, or the text of a failure."""

import os
import pickle
import sys

from rbmsat._launch import end_with_parent
from rbmsat._messages import Failed


def _send(message: object) -> None:
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def main(parent: int) -> None:
    end_with_parent(parent)
    from rbmsat._bifurcation.dynamics import search
    from rbmsat._rbm.samplers import devices

    found, cause = devices.find()
    model = pickle.load(sys.stdin.buffer)
    if cause:
        _send(cause)
    elif devices.is_accelerator(found[0]):
        for state in search(*model):
            _send(state)


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]))
    except Exception as error:  # plug-ins raise many kinds
        _send(Failed.of(error).cause)
    os._exit(0)
