"""An energy in the whole numbers that the bit-sliced sweep adds. Each bit of a weight or of a sum costs time."""

import math
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Formula
from rbmsat._rbm.kernels.sliced.tiles import whole_unit
from rbmsat._rbm.model.energy import Energy

HEAVIEST = 2**15 - 1  # of a soft term; the next bit marks a level
LARGEST_SUM = 2**29 - 1  # of a variable's soft terms, and of its hard ones
LEAST_PENALTY = 16  # at first, so that it can change in steps of 6%
PENALTY_ROOM = 16  # the factor by which it can then grow


def _largest_sum(formula: Formula, weights: Array) -> float:
    """The most that one literal can gain."""
    return float(formula.support(weights).max()) if weights.any() else 0


class Weights(NamedTuple):
    of_clauses: Array  # weights, and the levels of hard clauses
    unit: float  # whole numbers for an energy of 1
    most_penalty: int
    planes: int  # bits of a sum, with a threshold and a sign

    @classmethod
    def of(cls, energy: Energy) -> "Weights":
        """Exact unless the soft weights span more than 15 bits. No weight is rounded to nothing."""
        formula, hard = energy.formula, energy.formula.hard
        soft, unit = np.where(hard, 0, energy.weights), whole_unit(energy)
        if hard.any():
            unit *= math.ceil(LEAST_PENALTY / (energy.penalty * unit) - 1e-9)
        exact_unit = unit
        soft_sum = _largest_sum(formula, soft)
        if soft_sum:
            unit = min(unit, HEAVIEST / soft.max(), LARGEST_SUM / 2 / soft_sum)
        whole = np.maximum(np.rint(np.where(hard, energy.weights, soft * unit)), 1).astype(np.int32)
        if unit < exact_unit:  # rounding may have raised it
            soft_sum = _largest_sum(formula, whole * ~hard) / unit
        level_sum = round(_largest_sum(formula, whole * hard))
        if level_sum > LARGEST_SUM:
            raise ValueError("a variable is in too many hard clauses")
        most_penalty = level_sum and min(PENALTY_ROOM * math.ceil(energy.penalty * unit), LARGEST_SUM // level_sum)
        return cls(whole, unit, most_penalty, (round(soft_sum * unit) + most_penalty * level_sum).bit_length() + 2)
