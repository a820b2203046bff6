"""Models from the branch and bound of HiGHS. It is at times wrong, so they have to be checked."""

import math
from collections.abc import Generator

from rbmsat._problem.formula import Array
from rbmsat._problem.program import Program
from rbmsat._provers.highs import Branch, Ended, Solution
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.highs.scaling import scaled


def whole_solutions(
    highs: HighsProcess, program: Program, seed: int = 0, start: Array | None = None, seconds: float = math.inf
) -> Generator[Array | None, None, bool]:
    """Ever better values for a program without clauses, or None after a turn without any.

    Returns whether the search came to its end in time. Whoever leaves it earlier has to close the process.
    """
    highs.send(Branch(scaled(program), seed, start, seconds))
    while not isinstance(reply := highs.turn(), Ended):
        yield reply.values if isinstance(reply, Solution) else None
    return reply.is_complete
