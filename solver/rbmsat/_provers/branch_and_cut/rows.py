"""The rows of a search, and their exact sums.

Any multipliers give a true sum (Neumaier and Shcherbina, 2004). So those from floating point are rounded, and all that
follows is done in integers: a poor solution of the relaxation makes a bound weak, but never false.
"""

import math
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, spans
from rbmsat._problem.linear import Linear, sums_between
from rbmsat._provers.highs.scaling import scaled_rows
from rbmsat._reductions.propagation import binding_sides

SAFE_BITS = 59  # a sum of this size stays in int64 through a rounding, and through the sum with another
FACTOR_BITS = 10  # of the largest factor of a row in floating point. More make the relaxation ill-conditioned
FEWEST_GUARD_BITS = 6  # rounding the multipliers loses a unit over two to this power, at worst
GUARD_BITS = 24  # and so little where int64 has the room, or is too small anyway


class Dense(NamedTuple):
    """An inequality with a factor for every variable."""

    factors: Array
    least: int


def whole(values: Array, exponents: Array) -> Array:
    """Each value times two to the power of its exponent, as a whole number near that."""
    mantissas, powers = np.frexp(values)
    powers = powers + exponents
    if powers.max(initial=0) <= SAFE_BITS:
        return np.rint(np.ldexp(mantissas, powers)).astype(np.int64)
    digits = np.ldexp(mantissas, 53).astype(np.int64).astype(object)
    numbers: Array = digits << np.maximum(powers, 0).astype(object) >> 53 + np.maximum(-powers, 0).astype(object)
    return numbers


class Rows:
    """`scaled` has the rows in floating point, each divided by two to the power of its entry of `shifts`."""

    def __init__(self, linear: Linear, upper: Array) -> None:
        self.linear = linear
        self.upper = upper
        self.lengths = linear.lengths
        self.binds = binding_sides(linear, upper)
        self.sides = np.column_stack([linear.least, -linear.most]).ravel()
        self.largest = linear.largest_factors()
        self.scaled, self.shifts = scaled_rows(linear, upper, FACTOR_BITS)
        reach = np.bincount(
            linear.owners, np.abs(self.scaled.factors) * np.maximum(upper[linear.columns], 1), len(linear)
        )
        self._scaled_sizes = reach + 1
        self._bits = np.log2(self._scaled_sizes) + self.shifts
        self._sizes = np.zeros(0)  # what no sum of a row and neither of its sides exceeds, for rows in int64
        if linear.factors.dtype != object:
            self._sizes = np.maximum(np.exp2(self._bits), np.maximum(np.abs(linear.least), np.abs(linear.most)))

    def __len__(self) -> int:
        return len(self.linear)

    def activities(self, point: Array) -> Array:
        """The sums of the scaled rows."""
        return sums_between(self.scaled.factors * point[self.scaled.columns], self.scaled.starts)

    def combine(self, sides: Array, multipliers: Array) -> Dense:
        """In int64 only if every sum of the result stays below SAFE_BITS."""
        rows = sides >> 1
        fits = len(self._sizes) == len(self) and multipliers.dtype != object
        if not (fits and np.abs(multipliers) @ self._sizes[rows] < 2.0**SAFE_BITS):
            multipliers = multipliers.astype(object)
        lengths = self.lengths[rows]
        terms = spans(self.linear.starts[rows], lengths)
        signed = np.where(sides & 1, -multipliers, multipliers)
        factors = np.zeros(len(self.upper), multipliers.dtype)
        np.add.at(factors, self.linear.columns[terms], np.repeat(signed, lengths) * self.linear.factors[terms])
        return Dense(factors, int((multipliers * self.sides[sides]).sum()))

    def rounded(self, duals: Array, shift: int = 0, beside: float = 0) -> tuple[Array, Array, int]:
        """Sides and positive whole multipliers, from duals of the scaled rows that are to be taken 2^shift times.

        The multipliers are larger than that by the scale, which comes third. If it can, that leaves room in int64
        for one more row, of the size `beside` times 2^shift.
        """
        rows = np.flatnonzero(duals)
        sides = 2 * rows + (duals[rows] < 0)
        values = np.abs(duals[rows])
        usable = self.binds[sides] & (values < 1e100)
        rows, sides, values = rows[usable], sides[usable], values[usable]
        error_bits = math.ceil(self._bits[rows].max(initial=0)) + len(rows).bit_length()
        room = SAFE_BITS - 1 - shift - math.ceil(math.log2(values @ self._scaled_sizes[rows] + beside + 1))
        precision = error_bits + GUARD_BITS
        if room >= error_bits + FEWEST_GUARD_BITS:
            precision = min(precision, room)
        multipliers = whole(values, precision + shift - self.shifts[rows])
        used = multipliers > 0
        return sides[used], multipliers[used], 1 << precision
