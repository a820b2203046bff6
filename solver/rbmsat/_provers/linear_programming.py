"""Bounds from the linear relaxation, which are checked in integers, and models from the branch and bound of HiGHS.

The relaxation keeps what an encoding as clauses loses: it adds constraints up. So it suits covering and counting.
HiGHS computes in floating point, and is at times wrong about even a tiny program with small numbers. So it only
suggests multipliers and models, and the end of its search proves nothing.
"""

import math
from collections.abc import Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Formula, from_dimacs
from rbmsat._problem.linear import stacked
from rbmsat._problem.program import Program
from rbmsat._provers.dual_bound import DualBound, refutes
from rbmsat._provers.facts import Fact, Fixed, Model
from rbmsat._provers.highs import Branch, Ended, Matrix, Multipliers, Progress, Relax, Solution
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.prover import Facts, Known, Prover, Stage
from rbmsat._reductions.row_form import RowForm, counting_rows
from rbmsat._reductions.simplify import tidied
from rbmsat._result import Basis

LARGEST_BITS = 30  # of a cost or a factor that HiGHS gets; larger ones are scaled down
MARGIN = 0.25  # by which a node's bound must pass the next cheaper cost, so that rounding errors lose no model


class Settings(NamedTuple):
    finds_models: bool  # whether the branch and bound of HiGHS follows the relaxation
    seed: int = 0


class _Scaled(NamedTuple):
    """A program as HiGHS gets it: its costs and each of its rows are divided by a power of two."""

    matrix: Matrix
    cost_shift: int
    row_shifts: Array

    @classmethod
    def of(cls, program: Program) -> "_Scaled":
        def shift(number: int) -> int:
            return max(number.bit_length() - LARGEST_BITS, 0)

        linear = program.linear
        largest = np.zeros(len(linear), linear.factors.dtype)
        np.maximum.at(largest, linear.owners, np.abs(linear.factors))
        cost_shift = shift(int(np.abs(program.costs).max(initial=0)))
        row_shifts = np.array([*map(shift, largest.tolist())], np.int64)
        scales = 1 << row_shifts.astype(linear.factors.dtype)
        lowest, highest = linear.extremes(program.upper)
        least = np.where(linear.least > lowest, np.minimum(linear.least, highest + scales) / scales, -np.inf)
        most = np.where(linear.most < highest, np.maximum(linear.most, lowest - scales) / scales, np.inf)
        costs = program.costs / (1 << cost_shift)
        factors = linear.factors / scales[linear.owners]
        costs, upper, least, most, factors = (x.astype(float) for x in (costs, program.upper, least, most, factors))
        matrix = Matrix(costs, upper, least, most, linear.starts, linear.columns, factors)
        return cls(matrix, cost_shift, row_shifts)


class LinearProgramming(Prover):
    def __init__(self, problem: Formula | Program, known: Known, highs: HighsProcess, settings: Settings) -> None:
        super().__init__(known)
        self._problem = problem
        self._highs = highs
        self._settings = settings
        self._cores_taken = 0
        self._dual: DualBound | None = None
        self._fixed: set[int] = set()
        self._fixed_for: int | None = None  # the cutoff

    def steps(self) -> Facts:
        self._form = RowForm(self._problem)
        self._program = self._form.program
        yield Stage.LOADED
        if (yield from self._relax()) and self._settings.finds_models:
            yield from self._branch()

    def _updated(self) -> _Scaled:
        """With the other provers' fixed literals and cores."""
        clauses = [[literal] for literal in self._newly_fixed()]
        for core in self.known.cores[self._cores_taken :]:
            self._restrict(core.cutoff)
            clauses.append([-literal for literal in core.literals])
        self._cores_taken = len(self.known.cores)
        learnt = tidied(Formula.of_lists([from_dimacs(np.array(clause)).tolist() for clause in clauses]))
        program = self._program
        self._program = replace(program, linear=stacked([program.linear, counting_rows(learnt, 1)], program.upper))
        return _Scaled.of(self._program)

    def _relax(self) -> Generator[Fact | None, None, bool]:
        """Whether anything is left to prove."""
        scaled = self._updated()
        self._highs.send(Relax(scaled.matrix))
        while not isinstance(reply := self._highs.turn(), Multipliers):
            yield None
        if len(reply.values) != len(scaled.row_shifts):
            return True
        if reply.is_ray:
            if refuted := refutes(self._program, reply.values, -scaled.row_shifts):
                yield self._exhausted(Basis.LINEAR_RELAXATION)
            return not refuted
        self._dual = DualBound(self._program, reply.values, scaled.cost_shift - scaled.row_shifts)
        self.estimate = bound = self._form.lift_cost(self._dual.cost)
        yield self._bound(bound, Basis.LINEAR_RELAXATION)
        yield from self._fix()
        return self.known.cost is None or bound < self.known.cost

    def _fix(self) -> Generator[Fixed, None, None]:
        cutoff = self.known.cost
        if self._dual is None or cutoff is None or cutoff == self._fixed_for:
            return
        if self._form.lift_cost(self._dual.cost) >= cutoff:
            return
        self._fixed_for = cutoff
        if literals := [
            literal for literal in self._dual.fixed(self._form.project_cost(cutoff)) if literal not in self._fixed
        ]:
            self._fixed.update(literals)
            yield Fixed(literals, min(cutoff, cutoff if self._cutoff is None else self._cutoff))

    def _branch(self) -> Facts:
        scaled, known = self._updated(), self.known
        constant = self._form.offset - int((self._program.costs.astype(object) * self._program.cheapest).sum())
        told = known.cost  # the best cost that HiGHS knows of
        most = math.inf if told is None else math.ldexp(told - 1 - constant + MARGIN, -scaled.cost_shift)
        self._highs.send(Branch(scaled.matrix, most, self._settings.seed))
        while not isinstance(reply := self._highs.turn(), Ended):
            if isinstance(reply, Progress):
                self.estimate = max(self.estimate, constant + math.ldexp(reply.bound, scaled.cost_shift))
            elif isinstance(reply, Solution):
                yield Model(self._form.lift(reply.values))
                if self._form.lift_cost(self._program.objective(reply.values)) == known.cost:
                    told = known.cost
            if known.cost != told and known.model is not None:
                told = known.cost
                self._highs.send(Solution(self._form.project(known.model)))
            yield from self._fix()
            yield None
