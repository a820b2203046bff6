"""`--check-device` needs JAX, which the command never loads, so another program takes over its process."""

import json
import os
from typing import NoReturn

from rbmsat._launch import DEVICE_CHECK_FLAG, command, environment
from rbmsat._options import Options

OPTIONS = ("engines", "kernel", "chains", "seed", "weights")  # those that it heeds


def start(options: Options) -> NoReturn:
    """With a worker's environment, so that the speeds are those of a run."""
    words = command("rbmsat._device_check", DEVICE_CHECK_FLAG)
    os.execve(
        words[0],
        [*words, json.dumps({name: getattr(options, name) for name in OPTIONS})],
        environment(accelerator=True),
    )
