"""A formula as SAT solvers and linear programs take it: hard clauses, and a literal for each soft clause."""

from functools import cached_property

import numpy as np

from rbmsat._problem.formula import HARD, Array, Assignment, Formula, join
from rbmsat._reductions.reduction import Extension


class SelectorForm(Extension):
    """A soft clause's selector implies it. A unit is its own selector, and any other clause gets a new variable.

    A model pays for its false selectors at least what it costs.
    """

    def __init__(self, formula: Formula) -> None:
        super().__init__(formula.variables)
        self.formula = formula
        self.soft = soft = formula.select(~formula.hard)
        self._is_guarded = soft.lengths != 1
        self._bodies = soft.select(self._is_guarded)
        self.variables = formula.variables + len(self._bodies)
        self.selectors: Array = np.empty(len(soft), np.int32)
        self.selectors[~self._is_guarded] = soft.literals[soft.starts[:-1][~self._is_guarded]]
        self.selectors[self._is_guarded] = 2 * np.arange(formula.variables, self.variables)

    def hard(self) -> Formula:
        """The formula's hard clauses, and then each soft one that is no unit, with its selector's negation."""
        rows = self._bodies.ending_in(self.selectors[self._is_guarded] ^ 1).rows
        guarded = Formula(self.variables, *rows, np.full(len(self._bodies), HARD, np.uint64))
        return join([self.formula.select(self.formula.hard), guarded])

    @cached_property
    def prices(self) -> Array:
        """What each literal costs when it is true."""
        prices = np.zeros(2 * self.variables, np.uint64)
        np.add.at(prices, self.selectors ^ 1, self.soft.weights)
        return prices

    def project(self, values: Assignment) -> Assignment:
        """With each new variable true where its clause is."""
        return np.concatenate([values, ~self._bodies.unsatisfied(values)])
