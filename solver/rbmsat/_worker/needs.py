"""What a search takes, roughly. Its bytes decide whether it fits in memory, and its seconds when it starts."""

from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Formula
from rbmsat._problem.program import Program

JAX_BYTES = 700 << 20  # of address space, once it has compiled a sampler
JAX_SECONDS = 1.2  # to import it and to compile a sampler
SELECTOR_LITERALS = 4  # a selector takes as long to load as this many literals
SLOW_LOAD = 5.0  # seconds; a SAT solver that loads for longer also answers slowly, and is charged for that


class Needs(NamedTuple):
    bytes_per_literal: int = 0
    bytes_per_variable: int = 0
    seconds_per_literal: float = 0
    seconds: float = 0
    selectors: bool = False  # whether it adds a variable for each soft clause of two or more literals
    solver: str | None = None  # searches that name the same one load it once

    def _selectors(self, problem: Formula | Program) -> int:
        formula = problem.formula if isinstance(problem, Program) else problem
        return int(np.count_nonzero((formula.lengths > 1) & ~formula.hard)) if self.selectors else 0

    def bytes(self, problem: Formula | Program) -> int:
        variables = problem.variables + self._selectors(problem)
        return self.bytes_per_literal * problem.size + self.bytes_per_variable * variables

    def loading(self, problem: Formula | Program) -> float:
        size = problem.size + SELECTOR_LITERALS * self._selectors(problem)
        seconds = self.seconds + self.seconds_per_literal * size
        return seconds * max(1, self.selectors * seconds / SLOW_LOAD) ** 2


MOVER = Needs(60, 350, 2e-7, selectors=True, solver="mover")  # the built-in SAT solver
PYSAT = Needs(120, 200, 6e-7, selectors=True)
HIGHS = Needs(1500, 1000, 3e-6, 0.1, selectors=True)  # in the worker itself
ROWS = Needs(200, 100, solver="rows")  # the compact form of a program, and the local searches on it
HIGHS_ON_ROWS = Needs(600, 1000, 0, 0.2)  # with the start of its process
