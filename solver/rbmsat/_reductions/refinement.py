"""From the optimum for rounded weights to a program whose costs are the bits that were rounded away.

The exact cost is `(rounded << shift) + rest`. Once the least rounded cost is proved, a better model can exceed
it only by a little. A new integer counts that excess, and a row ties it to the rounded cost. The new costs are
about 60 bits shorter, so repeating this ends with costs that need no rounding.
"""

import math
from dataclasses import replace

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import linear_of, narrowed, stacked
from rbmsat._problem.program import Program, costs_of
from rbmsat._problem.rows import Domains
from rbmsat._reductions.reduction import Extension
from rbmsat._reductions.rounding import Rounding
from rbmsat._reductions.selectors import SelectorForm


class Refinement(Extension):
    """It takes the place of a rounding. The costs of `program` are Python's integers, and it has no soft clause."""

    def __init__(self, rounding: Rounding, least: int, best: Array) -> None:
        """`least` is the rounded optimum. Only the models that cost no more than `best` are kept."""
        source = rounding.program
        super().__init__(source.variables)
        self._form = form = SelectorForm(source.formula)
        self._source_dtype = source.dtype
        paying = np.flatnonzero(rounding.costs)
        literals = np.concatenate([form.selectors ^ 1, 2 * paying + (rounding.costs[paying] < 0)])
        weights = np.concatenate([rounding.weights[~source.formula.hard], np.abs(rounding.costs[paying])])
        is_paid = form.project(best)[literals >> 1] != literals & 1
        self._literals = literals
        self._rounded = weights >> rounding.shift
        self._least = least
        self._unit = math.gcd(*self._rounded.tolist()) or 1
        most_excess = ((int(weights[is_paid].sum()) >> rounding.shift) - least) // self._unit

        costs, always_paid = costs_of(literals, weights % (1 << rounding.shift), form.variables + 1)
        costs[-1] = self._unit << rounding.shift
        self.step = rounding.divisor
        self.offset = rounding.divisor * ((least << rounding.shift) + always_paid)

        factors, _ = costs_of(literals, self._rounded // self._unit, form.variables + 1)
        factors[-1] = -1
        constant = int(self._rounded[literals & 1 == 1].sum()) // self._unit
        terms = {variable: factor for variable, factor in enumerate(factors.tolist()) if factor}
        row = Domains({form.variables: (0, most_excess)}).row(terms, None, least // self._unit - constant)
        upper = narrowed([*source.upper.tolist(), *[1] * (form.variables - source.variables), most_excess])
        linear = stacked([source.linear, linear_of([row], upper)], upper)
        self.program = Program(replace(form.hard(), variables=len(upper)), linear, upper, costs)

    def lift(self, values: Array) -> Array:
        return super().lift(values).astype(self._source_dtype)

    def project(self, values: Array) -> Array:
        values = self._form.project(values)
        rounded = int(self._rounded[values[self._literals >> 1] != self._literals & 1].sum())
        excess = min((rounded - self._least) // self._unit, int(self.program.upper[-1]))
        return np.append(values, max(excess, 0)).astype(self.program.dtype)
