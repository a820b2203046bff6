"""Exact bounds from the multipliers of a linear program (Neumaier and Shcherbina, 2004).

Any multipliers that are not negative give a true bound. So those from floating point are rounded, and all that
follows is done in integers: a poor solution makes the bound weak, but never false.
"""

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.program import Program, sums_by

PRECISION = 48  # bits that a multiplier keeps below the point


def _combine(program: Program, multipliers: Array, shifts: Array, costs: Array) -> tuple[int, Array, int]:
    """The least that the costs less the weighted rows can be, the reduced costs, and the scale of both.

    A row's weight is its multiplier times two to the power of its shift.
    """
    lowest = min(int(shifts.min(initial=0)), 0)
    usable = np.where((multipliers > 0) & (multipliers < 2.0**900), multipliers, 0)
    weights = np.array([round(y) for y in np.ldexp(usable, PRECISION).tolist()], object)
    weights, scale = weights << (shifts - lowest).astype(object), 1 << PRECISION - lowest
    used = (usable > 0)[program.rows]
    taken = sums_by(program.columns[used], weights[program.rows[used]] * program.factors[used], len(costs))
    reduced = costs * scale - taken
    return int((weights * program.least).sum() + reduced[reduced < 0].sum()), reduced, scale


def refutes(program: Program, ray: Array, shifts: Array) -> bool:
    """Whether the rows add up to one that no values between 0 and 1 satisfy (Farkas)."""
    return _combine(program, ray, shifts, np.zeros(len(program.costs), object))[0] > 0


class DualBound:
    def __init__(self, program: Program, duals: Array, shifts: Array) -> None:
        least, self._reduced, self._scale = _combine(program, duals, shifts, program.costs)
        self._least = least + program.constant * self._scale
        self.cost = -(-self._least // self._scale)  # no model costs less

    def fixed(self, cutoff: int) -> list[int]:
        """The literals whose reduced costs no model under the cutoff can afford (as in Bacchus et al., 2017)."""
        slack = max((cutoff - 1) * self._scale - self._least, 0)
        columns = np.flatnonzero(np.abs(self._reduced) > slack)
        literals: list[int] = np.where(self._reduced[columns] > 0, -1 - columns, 1 + columns).tolist()
        return literals
