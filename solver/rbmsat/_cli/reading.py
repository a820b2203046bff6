"""The command's input file."""

import os
import shlex

from rbmsat._errors import InputError
from rbmsat._problem.problem import Problem
from rbmsat._readers.files import read
from rbmsat._run import limits


def read_input(path: str, format: str | None, places: bool = False) -> Problem:
    mount = os.environ.get("RBMSAT_MOUNT")  # set in the Docker image
    if mount and path != "-" and not os.path.exists(path):
        folder, name = os.path.split(path)
        source = shlex.quote(f"{folder}:{mount}") if os.path.isabs(path) else f'"$PWD:{mount}"'
        inside = shlex.quote(name if os.path.isabs(path) else path)
        raise InputError(
            f"{path}: no such file in the container; mount its folder: docker run -v {source} rbmsat {inside}"
            f" (or pipe it in: docker run -i rbmsat - < {shlex.quote(path)})"
        )
    return read(path, limits.formula_limit(), format=format, places=places)
