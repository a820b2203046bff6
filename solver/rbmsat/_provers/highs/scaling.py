"""From a program in integers to one in floating point."""

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Linear
from rbmsat._problem.program import Program
from rbmsat._provers.highs import Matrix

LARGEST_BITS = 30  # of a cost or a factor that HiGHS gets; larger ones are scaled down
SUM_BITS = 64  # the same for a row's sum. HiGHS takes a side of 1e20 for infinite, and may then refuse the row


def shift_for(largest: int, bits: int) -> int:
    return max(largest.bit_length() - bits, 0)


def scaled_costs(costs: Array, bits: int) -> tuple[Array, int]:
    """Divided by two to the power of the shift, which comes second, so that the largest has so many bits at most."""
    shift = shift_for(int(np.abs(costs).max(initial=0)), bits)
    return (costs / (1 << shift)).astype(float), shift


def scaled_rows(linear: Linear, upper: Array, bits: int) -> tuple[Linear, Array]:
    """The same for the factors of each row. A side that cannot be broken becomes infinite."""
    lowest, highest = linear.extremes(upper)
    sizes = zip(linear.largest_factors().tolist(), np.maximum(-lowest, highest).tolist(), strict=True)
    shifts = np.array([max(shift_for(factor, bits), shift_for(reach, SUM_BITS)) for factor, reach in sizes], np.int64)
    scales = 1 << shifts.astype(linear.factors.dtype)
    least = np.where(linear.least > lowest, np.clip(linear.least, lowest, highest + scales) / scales, -np.inf)
    most = np.where(linear.most < highest, np.clip(linear.most, lowest - scales, highest) / scales, np.inf)
    factors = linear.factors / scales[linear.owners]
    return Linear(linear.columns, factors.astype(float), linear.starts, least.astype(float), most.astype(float)), shifts


def matrix_of(costs: Array, upper: Array, rows: Linear) -> Matrix:
    """From costs and rows that are scaled."""
    return Matrix(costs, upper.astype(float), rows.least, rows.most, rows.starts, rows.columns, rows.factors)


def scaled(program: Program) -> Matrix:
    costs, _ = scaled_costs(program.costs, LARGEST_BITS)
    rows, _ = scaled_rows(program.linear, program.upper, LARGEST_BITS)
    return matrix_of(costs, program.upper, rows)
