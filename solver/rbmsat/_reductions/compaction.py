"""A program as the searches for its models see it."""

from functools import cached_property

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, offsets
from rbmsat._problem.linear import Linear, sums_between
from rbmsat._problem.program import Program
from rbmsat._reductions.presolve import Presolve
from rbmsat._reductions.reduction import Stack
from rbmsat._reductions.restriction import Restriction, program_of
from rbmsat._reductions.row_form import RowForm
from rbmsat._reductions.slacks import Slacks

SUM_BITS = 60  # a row with a larger sum is rounded, so that the native loops can count in 64 bits
SLACK_ROUNDS = 3  # taking out one slack can leave another alone in its row; each round passes over all terms
PROPAGATION_PASSES = 30  # over all terms, after which a call of the propagator stops propagating
SETTLING_PASSES = 4  # a variable that moves can make room for an earlier one; each pass visits the columns with a cost


def _rounded(program: Program) -> Program:
    """Each row sums to less than 2 ** SUM_BITS. One with a single side gets stricter, while that leaves it a model."""
    linear = program.linear
    upper = program.upper.astype(np.int64)
    lowest, highest = linear.extremes(upper)
    least = np.minimum(np.maximum(linear.least, lowest), highest + 1)
    most = np.maximum(np.minimum(linear.most, highest), lowest - 1)
    shifts = np.zeros_like(least)
    for row in np.flatnonzero(highest - lowest >= 1 << SUM_BITS):
        shifts[row] = int(highest[row] - lowest[row]).bit_length() - SUM_BITS
    ways = np.where(least > lowest, 1, -1)[linear.owners]
    factors = (ways * (ways * linear.factors >> shifts[linear.owners])).astype(np.int64)
    stays = factors != 0
    starts = offsets(sums_between(stays.astype(np.int64), linear.starts))
    columns = linear.columns[stays]
    low, high = Linear(columns, factors[stays], starts, least, most).extremes(upper)
    least = np.where(least > lowest, np.minimum(-(-least >> shifts), high + (least > highest)), low)
    most = np.where(most < highest, np.maximum(most >> shifts, low - (most < lowest)), high)
    linear = Linear(columns, factors[stays], starts, least.astype(np.int64), most.astype(np.int64))
    return program_of(linear, upper, program.costs)


def _matrix_of(program: Program) -> _native.IntegerMatrix:
    linear = program.linear
    members = linear.columns, linear.starts
    costs = program.costs.astype(float)
    return _native.IntegerMatrix(members, linear.factors, linear.least, linear.most, program.upper, costs)


class Domains:
    """The bounds of the variables of a program without clauses, which its rows narrow as variables are fixed."""

    def __init__(self, program: Program, matrix: _native.IntegerMatrix) -> None:
        self._propagator = propagator = _native.BoundPropagator(matrix, PROPAGATION_PASSES * (program.size + 1000))
        self.mark = propagator.mark
        self.undo = propagator.undo
        self.decide = propagator.decide

    @property
    def bounds(self) -> tuple[Array, Array]:
        return np.frombuffer(self._propagator.lower(), np.int64), np.frombuffer(self._propagator.upper(), np.int64)

    def after_fixing(self, order: Array, wanted: Array) -> tuple[Array, Array]:
        """The bounds that hold if these variables are fixed in turn, each as near to its wanted value as it can be."""
        mark = self.mark()
        self._propagator.fix(order, wanted)
        bounds = self.bounds
        self.undo(mark)
        return bounds


class Compaction(Stack):
    """`program` has rows alone, in 64 bits, and no variable that is a slack or that the presolve fixes.

    Huge factors are rounded, so what lifts from here has to be checked, and no bound lifts. Values are int64 here.
    """

    def __init__(self, source: Program) -> None:
        form = RowForm(source)
        presolve = Presolve(form.program)
        exact: list[RowForm | Presolve] = [form] if presolve.conflict is not None else [form, presolve]
        program = _rounded(exact[-1].program)
        steps: list[Restriction | Slacks] = [Restriction(program, np.zeros_like(program.upper), program.upper)]
        for _ in range(SLACK_ROUNDS):
            slacks = Slacks(steps[-1].program)
            if slacks.program.variables == steps[-1].program.variables:
                break
            steps.append(slacks)
        super().__init__(*exact, *steps)
        self.program = steps[-1].program
        self.costs = self.program.costs.astype(float)
        self.matrix = _matrix_of(self.program)

    def new_domains(self) -> Domains:
        return Domains(self.program, self.matrix)

    @cached_property
    def _settler(self) -> _native.Settler:
        return _native.Settler(self.matrix)

    def settle(self, values: Array) -> Array:
        """With each dependent variable at its best value. No row gets worse, and nothing moves without a gain."""
        settled = values.copy()
        return settled if self._settler.settle(settled, SETTLING_PASSES) else values
