"""A formula as the samplers see it: float weights, and a penalty for each hard clause.

    energy = cost + penalty * broken

`cost` sums the scaled weights of the false soft clauses, and `broken` the levels of the false hard
ones. Levels are whole numbers from 1 up, so a state is feasible exactly when `broken` is below 1/2.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbmsat._problem.formula import Array, Assignment, Formula

LEVEL_RANGE = 4096  # highest level over lowest: wider would make `broken` inexact in float32
LEVELS_PER_OCTAVE = 4  # fewer distinct levels make larger term groups in the vector kernel
NEVER = 1e5  # in median weights, a rise that is never taken


@dataclass(frozen=True, eq=False)
class Energy:
    formula: Formula  # no clause is empty or repeats a variable
    weights: Array  # [clauses]: scaled weight, or level
    scale: float  # the cost that one unit of energy stands for
    penalty: float  # at this penalty a hard clause weighs about as much as its cheapest repair

    @classmethod
    def of(cls, formula: Formula) -> "Energy":
        soft = formula.weights[~formula.hard]
        scale = float(np.median(soft)) if len(soft) else 1.0
        weights = formula.weights / scale
        if not formula.hard.any():
            return cls(formula, weights, scale, 1.0)
        hard = formula.select(formula.hard)
        # To make a literal true costs at most the soft clauses that hold its negation.
        price = (formula.soft_support() / scale).take(hard.literals ^ 1)
        repair = np.minimum.reduceat(price, hard.starts[:-1])
        repair[repair == 0] = 1  # the price lies further away, so take the median weight
        unit = max(repair.min(), repair.max() / LEVEL_RANGE)
        octaves = np.ceil(np.log2(np.maximum(repair / unit, 1)) * LEVELS_PER_OCTAVE - 1e-9) / LEVELS_PER_OCTAVE
        weights[formula.hard] = np.ceil(2**octaves - 1e-9)
        return cls(formula, weights, scale, float(unit))

    @cached_property
    def strict_penalty(self) -> float:
        """The penalty that no move can pay."""
        return float(self.weights[~self.formula.hard].sum()) + NEVER

    def by_kind(self) -> Array:
        """[2, clauses]: the weights of soft clauses and the levels of hard ones, with zeros elsewhere."""
        table: Array = (self.weights * np.stack([~self.formula.hard, self.formula.hard])).astype(np.float32)
        return table

    def split(self, shards: int) -> list["Energy"]:
        """Parts of one shape, whose energies sum to this one. Copies without weight fill them up."""
        if shards == 1:
            return [self]
        lengths = self.formula.lengths
        order = np.argsort(lengths, kind="stable")
        counts = np.unique(lengths, return_counts=True)[1]
        ends = np.repeat(counts.cumsum(), -counts % shards)
        clauses, weights = np.insert(order, ends, order[ends - 1]), np.insert(self.weights[order], ends, 0)
        return [
            Energy(self.formula.take(clauses[i::shards]), weights[i::shards], self.scale, self.penalty)
            for i in range(shards)
        ]

    def of_state(self, state: Assignment, penalty: float) -> float:
        false = self.formula.unsatisfied(state)
        return float((self.weights[false] * np.where(self.formula.hard[false], penalty, 1)).sum())
