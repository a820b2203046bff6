"""A refutation by the linear relaxation alone, for a process that must not load HiGHS itself."""

from collections.abc import Generator

import numpy as np

from rbmsat._problem.program import Program
from rbmsat._provers.branch_and_cut.rows import Rows
from rbmsat._provers.highs import Multipliers, Relax
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.highs.scaling import matrix_of


def relaxation_refutes(highs: HighsProcess, program: Program) -> Generator[None, None, bool]:
    """Whether the rows add up, in integers, to one that no values within the bounds satisfy (Farkas)."""
    rows = Rows(program.linear, program.upper)
    highs.send(Relax(matrix_of(np.zeros(program.variables), program.upper, rows.scaled)))
    while not isinstance(reply := highs.turn(), Multipliers):
        yield None
    if not reply.is_ray or len(reply.values) != len(rows):
        return False
    sides, multipliers, _ = rows.rounded(reply.values)
    factors, least = rows.combine(sides, multipliers)
    return int((np.maximum(factors, 0) * program.upper).sum()) < least
