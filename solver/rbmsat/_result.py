"""What a run returns. Pickles name this module."""

import enum
from typing import NamedTuple


class Status(enum.StrEnum):
    """The values are the words of the Evaluation's `s` line."""

    OPTIMUM = "OPTIMUM FOUND"
    SATISFIABLE = "SATISFIABLE"
    UNSATISFIABLE = "UNSATISFIABLE"
    UNKNOWN = "UNKNOWN"


class Basis(enum.StrEnum):
    """What gave a bound or a refutation. All of them compute in integers."""

    SIMPLIFICATION = "simplification"
    SAT_SOLVER = "SAT solver"
    CORES = "cores"
    LINEAR_RELAXATION = "linear relaxation"
    BRANCH_AND_BOUND = "branch and bound"


class Improvement(NamedTuple):
    """A checked model that beat all before it."""

    seconds: float
    cost: int
    lower_bound: int
    engine: str
