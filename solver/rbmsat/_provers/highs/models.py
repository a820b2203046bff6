"""Models from the branch and bound of HiGHS. It is at times wrong, so they have to be checked."""

import math
from collections.abc import Iterator

from rbmsat._problem.formula import Array
from rbmsat._problem.program import Program
from rbmsat._provers.highs import Branch, Ended, Solution
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.highs.scaling import scaled


class WholeSolutions:
    """Ever better values for a program without clauses, or None after a turn without any.

    Whoever leaves the search before its end has to close the process.
    """

    def __init__(
        self,
        highs: HighsProcess,
        program: Program,
        seed: int = 0,
        start: Array | None = None,
        seconds: float = math.inf,
    ) -> None:
        self.is_complete = False  # whether the search has come to its end in time
        self._highs = highs
        highs.send(Branch(scaled(program), seed, start, seconds))

    def __iter__(self) -> Iterator[Array | None]:
        while not isinstance(reply := self._highs.turn(), Ended):
            yield reply.values if isinstance(reply, Solution) else None
        self.is_complete = reply.is_complete
