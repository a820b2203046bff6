"""Takes slack variables out of their rows, so that a move need not keep them in step."""

from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import narrowed
from rbmsat._problem.program import Program
from rbmsat._reductions.reduction import Reduction
from rbmsat._reductions.restriction import Restriction, program_of


class Slacks(Reduction):
    """A slack is in one row only, with the factor 1 or -1, and that row settles its best value: it is an equation, or
    the slack's cost presses it against one side whatever the other variables are.

    In `program`, the slack's range has widened the row, and its cost has gone to the row's other variables.
    It serves searches for models, so it tracks no offset of the cost. The source has no clauses.
    """

    kept: Array

    def __init__(self, source: Program) -> None:
        linear = source.linear
        terms, self._sides = _slack_terms(source)
        rows = linear.owners[terms]
        self._slacks = linear.columns[terms]
        self._signs = linear.factors[terms]
        self._upper = source.upper[self._slacks]
        self._rows = linear.take(rows)

        least = linear.least.copy()
        most = linear.most.copy()
        least[rows] = self._sides - np.maximum(self._signs * self._upper, 0)
        most[rows] = self._sides - np.minimum(self._signs * self._upper, 0)
        costs = source.costs.astype(object)
        prices = costs[self._slacks] * self._signs
        np.subtract.at(costs, self._rows.columns, prices[self._rows.owners] * self._rows.factors)
        widened = program_of(replace(linear, least=least, most=most), source.upper, narrowed(costs))
        upper = source.upper.copy()
        upper[self._slacks] = 0
        self._rest = Restriction(widened, np.zeros_like(upper), upper)
        self.kept = self._rest.kept
        self.program = self._rest.program

    def lift(self, values: Array) -> Array:
        lifted = self._rest.lift(values)
        lifted[self._slacks] = np.clip(self._signs * (self._sides - self._rows.sums(lifted)), 0, self._upper)
        return lifted

    def project(self, values: Array) -> Array:
        return self._rest.project(values)


def _slack_terms(program: Program) -> tuple[Array, Array]:
    """The term of the widest slack of each row that has one, and the sum at which that row then stands."""
    linear = program.linear
    is_alone = np.bincount(linear.columns, minlength=program.variables) == 1
    terms = np.flatnonzero(is_alone[linear.columns] & (np.abs(linear.factors) == 1))
    rows = linear.owners[terms]
    widths = program.upper[linear.columns[terms]]
    pull = program.costs[linear.columns[terms]] * linear.factors[terms]  # a positive one lowers the sum
    least = linear.least[rows]
    most = linear.most[rows]
    lowest, highest = linear.extremes(program.upper)
    rests_on_least = (pull > 0) & (highest[rows] - widths <= least)
    rests_on_most = (pull < 0) & (lowest[rows] + widths >= most)
    slacks = np.flatnonzero((least == most) | rests_on_least | rests_on_most)
    slacks = slacks[np.lexsort((np.abs(pull[slacks]).astype(float), -widths[slacks]))]
    slacks = slacks[np.unique(rows[slacks], return_index=True)[1]]
    return terms[slacks], np.where(rests_on_most, most, least)[slacks]
