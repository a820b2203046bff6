"""From a program in integers to one in floating point."""

from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.program import Program
from rbmsat._provers.highs import Matrix

LARGEST_BITS = 30  # of a cost or a factor that HiGHS gets; larger ones are scaled down


class Scaled(NamedTuple):
    """A program as HiGHS gets it: its costs and each of its rows are divided by a power of two."""

    matrix: Matrix
    cost_shift: int
    row_shifts: Array

    @classmethod
    def of(cls, program: Program) -> "Scaled":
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
