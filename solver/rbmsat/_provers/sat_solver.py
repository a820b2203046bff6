"""What core-guided search asks of a SAT solver, and our own. PySAT's are in `oracle.py`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Assignment

TICKS = 2_000_000  # in a call: about 10 ms, which is how late an interrupt is heard


class IncrementalSolver(ABC):
    """Its literals are as in DIMACS."""

    add_clause: Callable[[Sequence[int]], object]
    top = 0  # the highest variable in use

    def fresh(self) -> int:
        self.top += 1
        return self.top

    @abstractmethod
    def solve(self, assumptions: Sequence[int], conflicts: int, decisions: int | None = None) -> bool | None:
        """None when a budget ran out."""

    @abstractmethod
    def values(self, variables: int) -> Assignment:
        """Of the first so many, in the last model."""

    @abstractmethod
    def core(self) -> list[int]:
        """Assumptions that the last call has refuted."""


class OwnSolver(IncrementalSolver):
    """It takes clauses in bulk, keeps to its budget, and leaves signals alone. It is in `solver/native/sat/`."""

    def __init__(self) -> None:
        self.native = _native.Incremental()
        self.add_clause = self.native.add_clause

    def solve(self, assumptions: Sequence[int], conflicts: int, decisions: int | None = None) -> bool | None:
        return self.native.solve(assumptions, min(conflicts, TICKS), decisions or TICKS, TICKS)

    def values(self, variables: int) -> Assignment:
        return np.frombuffer(self.native.values(variables), np.uint8)

    def core(self) -> list[int]:
        return self.native.core()
