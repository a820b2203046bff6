"""From a program on Boolean variables to a formula."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from pysat.solvers import Solver

from rbmsat._problem.formula import Assignment, Formula, join, to_dimacs
from rbmsat._reductions.encoding.encoders import Encoder, choose
from rbmsat._reductions.encoding.inequalities import Clauses, Inequalities, Inequality
from rbmsat._reductions.reduction import Extension


class Encoding(Extension):
    """If an inequality is left out, the formula is a relaxation: its bounds lift, but its models may not."""

    formula: Formula
    size: int  # the literals that the inequalities will take, as predicted
    left_out: int  # inequalities

    def __init__(self, inequalities: Inequalities, room: float = math.inf) -> None:
        """The inequalities may take `room` literals."""
        super().__init__(inequalities.program.variables)
        self._inequalities = inequalities
        self._room = room
        self._chosen: list[tuple[Inequality, Encoder]] | None = None

    def plan(self) -> Iterator[None]:
        """Sets `size` and `left_out`. Short of room, it takes the smallest encoders, and then omits the largest."""
        rows = self._inequalities.rows
        for compact in (False, True):
            encoders = []
            for row in rows:
                encoders.append(choose(row, compact))
                yield
            sizes = np.array([encoder.size for encoder in encoders], np.int64)
            if sizes.sum() <= self._room:
                break
        order = np.argsort(sizes, kind="stable")
        kept = np.sort(order[np.cumsum(sizes[order]) <= self._room])
        self._chosen = [(rows[index], encoders[index]) for index in kept.tolist()]
        self.size = int(sizes[kept].sum())
        self.left_out = len(rows) - len(kept)

    def build(self) -> Iterator[None]:
        """Sets `formula`, in short steps. The inequalities and their clauses stay as they are."""
        if self._chosen is None:
            yield from self.plan()
        assert self._chosen is not None
        clauses = Clauses(self._inequalities.clauses.variables)
        for row, encoder in self._chosen:
            yield from encoder.encode(row, clauses)
        self.formula = join([self._inequalities.program.clauses(), self._inequalities.clauses.formula()])
        self._first_encoded = len(self.formula)
        self.formula = join([self.formula, clauses.formula()])

    @cached_property
    def _solver(self) -> Solver:
        solver = Solver(name="minisat-gh")
        for batch in self.formula.take(np.arange(self._first_encoded, len(self.formula))).dimacs():
            solver.append_formula(batch)
        return solver

    def project(self, values: Assignment) -> Assignment:
        """The new variables stay false where the values break an inequality."""
        projected = np.zeros(self.formula.variables, np.uint8)
        if self._chosen and self._solver.solve(to_dimacs(2 * np.arange(len(values)) + 1 - values).tolist()):
            known = np.array(self._solver.get_model(), np.int32) > 0
            projected[: len(known)] = known
        projected[: len(values)] = values
        return projected
