"""`--check-device` needs JAX, which the command never loads, so another program takes over its process."""

import json
import os
import sys
from typing import NoReturn

from rbmsat._launch import DEVICE_CHECK_FLAG, command
from rbmsat._options import Options

OPTIONS = ("engines", "kernel", "chains", "seed", "weights")  # those that it heeds


def _environment() -> dict[str, str]:
    """As in a worker, so that the speeds are those of a run: one thread on the CPU, beside any accelerator."""
    defaults = {"JAX_CPU_ENABLE_ASYNC_DISPATCH": "false", "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    forced = {"PJRT_NPROC": "1", "JAX_ENABLE_X64": "false", "JAX_NUMPY_RANK_PROMOTION": "allow"}
    forced["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    if (platforms := os.environ.get("JAX_PLATFORMS")) and "cpu" not in platforms.split(","):
        forced["JAX_PLATFORMS"] = f"{platforms},cpu"
    return defaults | dict(os.environ) | forced


def start(options: Options) -> NoReturn:
    words = command("rbmsat._device_check", DEVICE_CHECK_FLAG)
    os.execve(words[0], [*words, json.dumps({name: getattr(options, name) for name in OPTIONS})], _environment())
