"""Exact bounds from the multipliers of a linear program (Neumaier and Shcherbina, 2004).

Any multipliers give a true bound. So those from floating point are rounded, and all that
follows is done in integers: a poor solution makes the bound weak, but never false.
"""

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.program import Program

PRECISION = 48  # bits that a multiplier keeps below the point


def _combine(program: Program, multipliers: Array, shifts: Array, costs: Array) -> tuple[int, Array, int]:
    """The least that the costs less the weighted rows can be, the reduced costs, and the scale of both.

    A row's weight is its multiplier times two to the power of its shift.
    """
    linear = program.linear
    lowest = min(int(shifts.min(initial=0)), 0)
    usable = np.where(np.abs(multipliers) < 2.0**900, multipliers, 0)
    weights = np.array([round(y) for y in np.ldexp(usable, PRECISION).tolist()], object)
    weights <<= (shifts - lowest).astype(object)
    scale = 1 << PRECISION - lowest
    used = np.flatnonzero(weights)
    rows = linear.take(used)
    reduced = costs.astype(object) * scale
    np.subtract.at(reduced, rows.columns, weights[used][rows.owners] * rows.factors)
    sides = np.where(weights > 0, linear.least, linear.most)
    return int((weights * sides).sum() + (np.minimum(reduced, 0) * program.upper).sum()), reduced, scale


def refutes(program: Program, ray: Array, shifts: Array) -> bool:
    """Whether the rows add up to one that no values within the bounds satisfy (Farkas)."""
    return _combine(program, ray, shifts, np.zeros(len(program.costs), object))[0] > 0


class DualBound:
    def __init__(self, program: Program, duals: Array, shifts: Array) -> None:
        least, self._reduced, self._scale = _combine(program, duals, shifts, program.costs)
        self._least = least - int((program.costs.astype(object) * program.cheapest).sum()) * self._scale
        self._is_boolean = program.upper == 1
        self.cost = -(-self._least // self._scale)  # no model costs less

    def fixed(self, cutoff: int) -> list[int]:
        """The literals whose reduced costs no model under the cutoff can afford (as in Bacchus et al., 2017)."""
        slack = max((cutoff - 1) * self._scale - self._least, 0)
        columns = np.flatnonzero((np.abs(self._reduced) > slack) & self._is_boolean)
        literals: list[int] = np.where(self._reduced[columns] > 0, -1 - columns, 1 + columns).tolist()
        return literals
