"""A program within narrower bounds."""

from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import NO_CLAUSES, Array, offsets
from rbmsat._problem.linear import Linear, sums_between
from rbmsat._problem.program import Program
from rbmsat._reductions.reduction import Reduction


def program_of(linear: Linear, upper: Array, costs: Array) -> Program:
    """A program without clauses."""
    return Program(replace(NO_CLAUSES, variables=len(upper)), linear, upper, costs)


class Restriction(Reduction):
    """`program` lacks the variables that the bounds fix, and the rows that always hold within them.

    It tracks no offset of the cost. The source has no clauses.
    """

    kept: Array

    def __init__(self, source: Program, lower: Array, upper: Array) -> None:
        is_free = lower < upper
        self.kept = np.flatnonzero(is_free)
        self._lower = lower
        widths = (upper - lower)[self.kept]
        linear = source.linear
        constants = linear.sums(lower)
        stays = is_free[linear.columns]
        columns = (np.cumsum(is_free, dtype=np.int32) - 1)[linear.columns[stays]]
        starts = offsets(sums_between(stays.astype(np.int64), linear.starts))
        linear = Linear(columns, linear.factors[stays], starts, linear.least - constants, linear.most - constants)
        lowest, highest = linear.extremes(widths)
        linear = replace(linear, least=np.maximum(linear.least, lowest), most=np.minimum(linear.most, highest))
        self.rows = np.flatnonzero((linear.least > lowest) | (linear.most < highest))  # the source's that stay
        self.program = program_of(linear.take(self.rows), widths, source.costs[self.kept])

    def lift(self, values: Array) -> Array:
        lifted = self._lower.copy()
        lifted[self.kept] += values
        return lifted

    def project(self, values: Array) -> Array:
        """A value outside the bounds goes to the nearer one."""
        projected: Array = np.clip((values - self._lower)[self.kept], 0, self.program.upper)
        return projected
