"""A whole problem as one formula, and the way from the problem's models to the formula's."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from pysat.solvers import Solver

from rbmsat._problem.formula import Assignment, Formula, join, to_dimacs
from rbmsat._reductions.encoding.encoders import Encoder, choose
from rbmsat._reductions.encoding.inequalities import Clauses, Inequalities, Inequality


class Encoding:
    """The formula's first variables are the problem's.

    If no inequality is left out, a model of the formula costs the problem no more. Otherwise the formula is a
    relaxation: its lower bounds hold for the problem, but its models may be none of the problem's.
    """

    formula: Formula
    size: int  # the literals that the inequalities will take, as predicted
    left_out: int  # inequalities

    def __init__(self, inequalities: Inequalities, room: float = math.inf) -> None:
        """The inequalities may take `room` literals."""
        self._inequalities, self.problem, self._room = inequalities, inequalities.problem, room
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
        self.size, self.left_out = int(sizes[kept].sum()), len(rows) - len(kept)

    def build(self) -> Iterator[None]:
        """Sets `formula`, in short steps. The inequalities and their clauses stay as they are."""
        if self._chosen is None:
            yield from self.plan()
        assert self._chosen is not None
        clauses = Clauses(self._inequalities.clauses.variables)
        for row, encoder in self._chosen:
            yield from encoder.encode(row, clauses)
        self.formula = join([self.problem.formula, self._inequalities.clauses.formula(), clauses.formula()])

    @cached_property
    def _solver(self) -> Solver:
        solver, added = Solver(name="minisat-gh"), self.formula.hard.copy()
        added[: len(self.problem.formula)] = False
        for batch in self.formula.select(added).dimacs():
            solver.append_formula(batch)
        return solver

    def extend(self, values: Assignment) -> Assignment | None:
        """A model of the problem, as one of the formula at the same cost. None if the encoding has lost it."""
        assert self.problem.linear is not None
        false, relaxations = self.problem.linear.unsatisfied(values), self._inequalities.relaxations
        given = to_dimacs(2 * np.arange(len(values)) + 1 - values).tolist()
        if not self._solver.solve(given + [v if false[index] else -v for index, v in relaxations.items()]):
            return None
        model = np.zeros(self.formula.variables, np.uint8)
        known = np.array(self._solver.get_model(), np.int32) > 0
        model[: len(known)] = known
        return model
