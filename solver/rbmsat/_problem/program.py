"""An integer program in arrays, with its clauses kept as clauses."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbmsat._problem.formula import HARD, Array, Formula, join
from rbmsat._problem.linear import Linear


@dataclass(frozen=True, eq=False)
class Program:
    """Each variable goes from 0 to its entry of `upper`, and is Boolean where that is 1. All rows are hard.

    A variable pays the size of its entry of `costs` for each unit that it lies from its cheaper bound. So no cost is
    negative, and all of them sum to less than HARD, together with the weights of the soft clauses.
    """

    formula: Formula  # it has all variables, and uses only Boolean ones
    linear: Linear
    upper: Array
    costs: Array

    @property
    def variables(self) -> int:
        return len(self.upper)

    @property
    def size(self) -> int:
        """In literals and terms."""
        return self.formula.size + len(self.linear.columns) + int(np.count_nonzero(self.costs))

    @cached_property
    def dtype(self) -> np.dtype[np.generic]:
        """The type of a model's values."""
        return np.dtype(np.uint8) if self.upper.max(initial=0) <= 1 else self.upper.dtype

    @cached_property
    def cheapest(self) -> Array:
        """Each variable at its cheaper bound."""
        return np.where(self.costs < 0, self.upper, 0)

    def objective(self, values: Array) -> int:
        """What the variables pay, whether or not they are a model."""
        return int(np.abs(self.costs * (values - self.cheapest)).sum(dtype=np.uint64))

    def cost(self, values: Array) -> int:
        """The exact cost, or HARD when the values are no model."""
        cost = self.formula.cost(values)
        if cost == HARD or (values < 0).any() or (values > self.upper).any():
            return HARD
        return HARD if self.linear.misses(self.linear.sums(values)).any() else cost + self.objective(values)

    def clauses(self) -> Formula:
        """The formula with a soft unit clause for each cost. The variables that have one must be Boolean."""
        paying = np.flatnonzero(self.costs)
        literals = (2 * paying + (self.costs[paying] > 0)).astype(np.int32)
        weights = np.abs(self.costs[paying]).astype(np.uint64)
        return join([self.formula, Formula(self.variables, literals, np.arange(len(paying) + 1), weights)])


def costs_of(literals: Array, weights: Array, variables: int) -> tuple[Array, int]:
    """From weights that are paid where their literals are true: the variables' costs, and what is always paid."""
    prices = np.zeros(2 * variables, object)
    np.add.at(prices, literals, weights.astype(object))
    return prices[0::2] - prices[1::2], int(np.minimum(prices[0::2], prices[1::2]).sum())
