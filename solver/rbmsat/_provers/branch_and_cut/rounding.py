"""The one rule that makes cuts, in exact integers. `steps.Rounding` states it."""

import math
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.branch_and_cut.rows import Dense, Rows
from rbmsat._provers.branch_and_cut.steps import Cut, Inequality, Rounding, Sum
from rbmsat._reductions.propagation import Box

CUT_BITS = 16  # of a cut's largest factor. More lose less in rounding, but make its sums too large for int64
NOTHING = Sum(np.zeros(0, np.int64), np.zeros(0, np.int64))


class Measured(NamedTuple):
    """An inequality on the distances of its variables from their `anchors`, which are bounds."""

    columns: Array
    is_flipped: Array  # whether the anchor is the upper bound
    anchors: Array
    factors: Array
    least: int

    @classmethod
    def of(cls, inequality: Inequality, is_flipped: Array, box: Box) -> "Measured":
        columns, factors, least = inequality
        anchors = np.where(is_flipped, box.upper[columns], box.lower[columns])
        least -= int((factors * anchors).sum())
        free = box.lower[columns] < box.upper[columns]
        return cls(columns[free], is_flipped[free], anchors[free], np.where(is_flipped, -factors, factors)[free], least)

    def remainder(self, divisor: int) -> int:
        """The largest that a rounding may take."""
        return (self.least - 1) % divisor + 1

    def rounded(self, divisor: int, remainder: int) -> tuple[Inequality, Rounding]:
        factors = round_factors(self.factors, divisor, remainder)
        factors = np.where(self.is_flipped, -factors, factors)
        least = remainder * -(-self.least // divisor) + int((factors * self.anchors).sum())
        used = factors != 0
        rounding = Rounding(self.columns[self.is_flipped], divisor, remainder)
        return Inequality(self.columns[used], factors[used], least), rounding


def round_factors(factors: Array, divisor: int, remainder: int) -> Array:
    """No factor grows in size."""
    rounded: Array = remainder * (factors // divisor) + np.minimum(factors % divisor, remainder)
    return rounded


def sparse(dense: Dense) -> Inequality:
    columns = np.flatnonzero(dense.factors)
    return Inequality(columns, dense.factors[columns], dense.least)


def added(first: Dense, second: Inequality) -> Dense:
    factors = first.factors.astype(np.result_type(first.factors, second.factors))
    factors[second.columns] += second.factors
    return Dense(factors, first.least + second.least)


def rounded_sum(rows: Rows, plain: Sum, with_slacks: Sum, measured: Measured, divisor: int, remainder: int) -> Cut:
    """`measured` is the sum of both. The cut has no number yet, and its sums name the sides by their places."""
    inequality, rounding = measured.rounded(divisor, remainder)
    if len(with_slacks.numbers):
        slacks = rows.combine(with_slacks.numbers, round_factors(-with_slacks.multipliers, divisor, remainder))
        inequality = sparse(added(slacks, inequality))
    return Cut(0, plain, with_slacks, (rounding,), inequality)


def _rounded_again(cut: Cut, measured: Measured, divisor: int, remainder: int) -> Cut:
    inequality, rounding = measured.rounded(divisor, remainder)
    return cut._replace(roundings=(*cut.roundings, rounding), inequality=inequality)


def tidied(cut: Cut, box: Box) -> Cut:
    """Saturated, and divided so that its factors are small."""
    measured = Measured.of(cut.inequality, cut.inequality.factors < 0, box)
    largest = int(measured.factors.max(initial=0))
    if 0 < measured.least < largest:
        cut = _rounded_again(cut, measured, largest + 1, measured.least)
    factors = cut.inequality.factors
    largest = int(np.abs(factors).max(initial=0))
    divisor = math.gcd(*set(factors.tolist())) or 1
    if largest // divisor >> CUT_BITS:
        divisor = -(-largest >> CUT_BITS)
    if divisor == 1:
        return cut
    rounds_down = 2 * (factors % divisor) < divisor  # so each factor goes to the nearest multiple
    return _rounded_again(cut, Measured.of(cut.inequality, rounds_down, box), divisor, 1)
