"""What a run returns. Pickles name this module."""

import enum
from collections.abc import Iterable
from typing import Any, NamedTuple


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
    BRANCH_AND_CUT = "branch and cut"


class Improvement(NamedTuple):
    """A checked model that beat all before it."""

    seconds: float
    cost: int
    lower_bound: int
    engine: str


class Clash(list[Any]):
    """Constraints or assumptions with no model together. If it is `minimal`, they have one without any member."""

    def __init__(self, members: Iterable[Any], minimal: bool) -> None:
        super().__init__(members)
        self.minimal = minimal


# The command's, and IPAMIR's.
EXIT_CODES = {Status.OPTIMUM: 30, Status.UNSATISFIABLE: 20, Status.SATISFIABLE: 10, Status.UNKNOWN: 0}
