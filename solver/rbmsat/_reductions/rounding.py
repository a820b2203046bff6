"""From weights of any size to those that the searches can add up in 64 bits."""

import math
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import HARD, Array
from rbmsat._problem.program import Program
from rbmsat._reductions.reduction import Reduction


def fits(program: Program, weights: Array, divisor: int) -> bool:
    """Whether the searches can take these weights and the program's costs, once they are divided."""
    most = np.concatenate([weights, np.abs(program.costs) * np.maximum(program.upper, 1)])
    return bool(most.sum() < HARD * divisor and most.max(initial=0) < divisor << 63)


def common_divisor(program: Program, weights: Array) -> int:
    return math.gcd(*{*weights.tolist(), *program.costs.tolist()}) or 1


class Rounding(Reduction):
    """The weights lose their common divisor, and if they are still too large their last `shift` bits.

    A bound then still lifts to a bound, but a model may cost more than its cost lifts to.
    """

    def __init__(self, source: Program, weights: Array) -> None:
        """Unless the weights fit, each variable with a cost must be Boolean."""
        self.divisor = common_divisor(source, weights)
        self.weights = weights // self.divisor
        self.costs = source.costs // self.divisor
        sizes = np.abs(self.costs)
        total = int(self.weights.sum() + sizes.sum())
        self.shift = 0 if fits(source, weights, self.divisor) else total.bit_length() - 63
        self.step = self.divisor << self.shift
        rounded = np.where(source.formula.hard, np.uint64(HARD), (self.weights >> self.shift).astype(np.uint64))
        costs = (sizes >> self.shift).astype(np.int64) * np.where(self.costs < 0, -1, 1)
        self.program = replace(source, formula=source.formula.with_weights(rounded), costs=costs)
